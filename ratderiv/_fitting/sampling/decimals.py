"""The step to which values are rounded: the last decimal of a table, or one count of a converter.

Rounding is not like random noise. Where the rows differ by nearly a whole number of units it
forms a sawtooth, which looks like a pole, and some rows may lie exactly on one line.
"""

import numpy as np

from ..._types import Array

_LOOKED_AT = 64
_SLACK = 4  # Machine epsilons.
_SPARE_DIGITS = 3  # Without them, a number that is whole in some unit would be no surprise.
_LEAST_STAIRS = 6  # Fewer levels are more likely a function that is constant in pieces.
#: The nearest two values are sought up to so many steps apart. The foot of a peak has near ones.
_MOST_STEPS = 16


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


def stair_height(y: Array) -> float:
    """Return the least step between neighbours, if many values are each held for a while."""
    steps = np.abs(np.diff(y))
    if np.unique(y[1:][steps == 0]).size < _LEAST_STAIRS:
        return 0.0
    return float(steps[steps > 0].min())


def _common_step(y: Array, epsilon: float) -> float:
    """Return the step of values that often repeat, and differ by multiples of it; or else 0.

    A peak on a flat baseline is such data. It holds only one value for long, so it has no stairs.
    """
    gaps = np.sort(np.diff(np.unique(y)))
    if gaps.size < _LEAST_STAIRS or np.count_nonzero(y[1:] == y[:-1]) < _LEAST_STAIRS:
        return 0.0
    if gaps[-1] < 1.5 * gaps[0]:  # Evenly spaced values are those of an exact ramp.
        return 0.0
    gaps = gaps[: 2 * _LEAST_STAIRS]
    steps = gaps[0] / np.arange(1, _MOST_STEPS + 1)[:, None]
    slack = epsilon * np.abs(y).max() * (1 + gaps / gaps[0])
    is_whole = np.abs(gaps - steps * (gaps / steps).round()) <= slack
    # A gap is a test only if a random one would fail it four times in five.
    is_test = slack < steps / 10
    fits = is_whole.all(axis=1) & (is_test.sum(axis=1) >= _LEAST_STAIRS)
    return float(steps[fits.argmax(), 0]) if fits.any() else 0.0


def rounding_steps(y: Array, epsilon: float) -> Array:
    """Return the step of each column, whose rows are in spatial order, or else 0."""
    steps = last_decimals(y, epsilon)
    for k in np.flatnonzero((y[1:] == y[:-1]).any(axis=0)):
        if least := stair_height(y[:, k].real):
            # Levels that were rounded once more, for printing or to single precision, are off by
            # a little. So the least step is too small, and the usual single step is nearer.
            rises = np.abs(np.diff(y[:, k].real))
            rises = rises[rises > 0]
            height = np.median(rises[rises < 1.5 * least])
            if np.median(np.abs(rises / height - (rises / height).round())) < 0.05:
                steps[k] = max(steps[k], height)
        else:
            steps[k] = max(steps[k], _common_step(y[:, k].real, epsilon))
    return steps


def run_lengths(y: Array) -> Array:
    """Return how many rows in a run are equal to each row."""
    runs = np.append(0, (y[1:] != y[:-1]).any(axis=1).cumsum())
    return np.bincount(runs)[runs]
