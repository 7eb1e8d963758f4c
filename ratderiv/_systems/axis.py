"""Frequencies ω at which the points iω resolve every function with some given stable poles p_k.

The all-pass function with those poles has, apart from its sign, the phase

    φ(ω) = 2 Σ arctan((ω - Im p_k) / |Re p_k|),

which rises by 2π for each pole. As a function of φ, any function with the same poles behaves like a
trigonometric polynomial. So its values at equal steps of φ, more than one for each pole, bound it
on the whole axis. The steps crowd together at a resonance, however narrow it is.
"""

import numpy as np

from .._types import Array

#: To invert φ by linear interpolation, it is computed at these offsets from each resonance, in
#: units of its half width |Re p|. Their arctangents are less than 1.1 radians apart.
_RESONANCE_OFFSETS = np.array([-30, -6, -2, -0.6, 0.6, 2, 6, 30])


def axis_frequencies(poles: Array, per_pole: int, is_real: bool) -> Array:
    """Return ascending frequencies at nearly equal steps of the phase, `per_pole` for each pole.

    If `is_real`, the poles are symmetric about the real axis, and only the positive half of the
    frequencies is returned.
    """
    if not poles.size:
        return np.empty(0)
    centres, widths = poles.imag, np.abs(poles.real)
    # The phase nears its limits like 1/ω, so the outermost steps lie far beyond the poles.
    far = np.abs(poles).max() * 2.0 ** np.arange(1, 4 + np.log2(per_pole * poles.size))
    grid = np.concatenate(
        [(centres + widths * _RESONANCE_OFFSETS[:, None]).ravel(), far, -far, [0]]
    )
    grid = np.sort(grid[grid >= 0] if is_real else grid)
    turns = np.arctan2(grid[:, None] - centres, widths).sum(axis=1) / np.pi  # This is φ / 2π.
    steps = (np.arange(per_pole * poles.size) + 0.5) / per_pole - poles.size / 2
    return np.interp(steps[steps > 0] if is_real else steps, turns, grid)


def phase_slopes(poles: Array, frequencies: Array) -> Array:
    """Return dφ/dω at each frequency.

    At equal steps of φ, its reciprocals are proportional to the weights of a quadrature over ω.
    """
    return (2 * np.abs(poles.real) / np.abs(1j * frequencies[:, None] - poles) ** 2).sum(axis=1)
