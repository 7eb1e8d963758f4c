"""Points of the imaginary axis that resolve every function with some stable poles.

The all-pass function with those poles turns its phase by 2π for each. Any function with the same
poles is band-limited in that phase, so its values at even steps of it, more than one to a pole,
bound it on the whole axis. The steps crowd at a sharp resonance, however narrow.
"""

import numpy as np

from .._types import Array

_FLANKS = np.array([-30, -6, -2, -0.6, 0.6, 2, 6, 30])  # Half widths: under 1.1 radians apart.


def axis_frequencies(poles: Array, per_pole: int, is_real: bool) -> Array:
    """Return rising ω at nearly even steps of the phase; if `is_real`, only the positive ones."""
    if not poles.size:
        return np.empty(0)
    centres, widths = poles.imag, np.abs(poles.real)
    far = np.abs(poles).max() * 2.0 ** np.arange(1, 4 + np.log2(per_pole * poles.size))
    grid = np.concatenate([(centres + widths * _FLANKS[:, None]).ravel(), far, -far, [0]])
    grid = np.sort(grid[grid >= 0] if is_real else grid)
    turns = np.arctan2(grid[:, None] - centres, widths).sum(axis=1) / np.pi
    steps = (np.arange(per_pole * poles.size) + 0.5) / per_pole - poles.size / 2
    return np.interp(steps[steps > 0] if is_real else steps, turns, grid)


def phase_slopes(poles: Array, frequencies: Array) -> Array:
    """Return how fast the phase turns. Its inverse is the weight of a quadrature on the axis."""
    return (2 * np.abs(poles.real) / np.abs(1j * frequencies[:, None] - poles) ** 2).sum(axis=1)
