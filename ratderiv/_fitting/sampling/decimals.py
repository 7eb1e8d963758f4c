"""The last decimal of a table.

Its rounding is not like random noise. Where the rows differ by nearly a whole number of units it
forms a sawtooth, which looks like a pole, and some rows may lie exactly on one line.
"""

import numpy as np

from ..._types import Array

_LOOKED_AT = 64
_SLACK = 4  # Machine epsilons.
_SPARE_DIGITS = 3  # Without them, a number that is whole in some unit would be no surprise.


def last_decimals(y: Array, epsilon: float) -> Array:
    """Return the largest power of ten that each column holds multiples of, or else 0.

    Whole numbers count as exact.
    """
    rows = y[:: max(len(y) // _LOOKED_AT, 1)]
    rows = np.abs(np.concatenate([rows.real, rows.imag]), dtype=float)
    leading = np.floor(np.log10(np.clip(rows.max(axis=0), 1e-280, 1e280)))
    units = np.zeros(y.shape[1])
    for digits in range(int(-np.log10(epsilon)) - _SPARE_DIGITS, 0, -1):
        unit = 10 ** (leading + 1 - digits)
        counts = rows / unit
        is_whole = (np.abs(counts - counts.round()) <= _SLACK * epsilon * counts).all(axis=0)
        if not is_whole.any():
            break
        units = np.where(is_whole, unit, units)
    return np.where((units < 0.5) & rows.any(axis=0), units, 0)
