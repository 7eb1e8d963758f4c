"""All zeros of a polynomial that is known through its values and slopes.

The Ehrlich-Aberth iteration needs nothing more, so it serves both representations. Unlike an
eigenvalue solver, it finds a zero among clustered nodes to full relative accuracy.
"""

import math
import warnings
from collections.abc import Callable

import numpy as np

from .._types import Array

_EPSILON = np.finfo(float).eps
_NEAR, _INFINITE = 10, 1e30  # Times the span of the nodes.
_ROWS = 256  # Bounds the memory for distances between zeros.


def length_scale(nodes: Array) -> float:
    """Return the power of two that brings the span of the nodes near 1."""
    return unit_scale(nodes - nodes[0])


def unit_scale(numbers: Array) -> float:
    """Return the power of two that brings the largest of the numbers near 1."""
    exponent = math.frexp(np.abs(numbers).max(initial=0))[1]
    return math.ldexp(1.0, -min(max(exponent, -1000), 1000))


def find_zeros(
    polynomial: Callable[[Array], Array],
    nodes: Array,
    nominal: int,
    degree: int,
    *,
    is_real: bool,
    all_nominal: bool,
) -> Array:
    """Return the `degree` zeros nearest to the nodes, whose span is near 1.

    `polynomial` returns a row of values and a row of slopes. Its other zeros, up to the
    `nominal` degree, are at infinity but for rounding. With `all_nominal`, those that rounding
    has brought near are returned too, and there is no warning.
    """
    if (nominal if all_nominal else degree) <= 0:
        return np.empty(0, complex)
    zeros, moving = _first_guesses(nodes, nominal), np.ones(nominal, bool)
    patience = 60 + 2 * nominal
    for iteration in range(patience + 80):
        # A multiple zero never settles to the last digit, so in the end we ask for less.
        tolerance = _EPSILON * 2 ** (max(iteration - patience, 0) / 2)
        for rows in np.array_split(np.flatnonzero(moving), -(-moving.sum() // _ROWS)):
            moving[rows] = _improve(polynomial, zeros, rows, nodes, tolerance)
        distances = np.abs(zeros - nodes.mean())
        wanted = distances.argsort()[: max(degree, (distances < _NEAR).sum() if all_nominal else 0)]
        if not moving[wanted].any():
            break
    if moving[wanted].any() and not all_nominal:
        warnings.warn(
            f"{moving[wanted].sum()} of {degree} zeros did not settle and may be inaccurate",
            RuntimeWarning,
            stacklevel=4,
        )
    return np.sort(_paired(zeros[wanted]) if is_real and wanted.size else zeros[wanted])


def _first_guesses(nodes: Array, count: int) -> Array:
    """Start beside the nodes, since zeros and poles cluster where nodes do."""
    ranked = np.sort(nodes)
    picks = np.linspace(0, nodes.size - 2, count).round().astype(int)
    # Irregular turns: symmetric guesses would stay symmetric, and miss real zeros.
    turns = 0.5 + 0.8j * (-1.0) ** np.arange(count) * (1 + 0.3 * np.sin(np.arange(count)))
    gaps = ranked[picks + 1] - ranked[picks]
    return ranked[picks] + turns * gaps * np.maximum(1, 64 * _EPSILON * abs(ranked[picks] / gaps))


def _improve(
    polynomial: Callable[[Array], Array], zeros: Array, rows: Array, nodes: Array, tolerance: float
) -> Array:
    """Take one step with ``zeros[rows]``, and tell which of them are still moving."""
    points = zeros[rows]
    value, slope = polynomial(points)
    with np.errstate(all="ignore"):
        gaps = points[:, None] - zeros
        gaps[gaps == 0] = np.inf
        newton = value / slope
        step = newton / (1 - newton * (1 / gaps).sum(axis=1))
    step[~np.isfinite(step)] = 0  # Exactly on a node, which then is a zero to rounding error.
    zeros[rows] = points - step
    # A zero at 0 has no size of its own to compare the step with.
    size = np.maximum(np.abs(points), np.abs(nodes[nodes != 0]).min())
    return (np.abs(step) > tolerance * size) & (np.abs(zeros[rows] - nodes[0]) < _INFINITE)


def _paired(zeros: Array) -> Array:
    """Make the zeros of a real polynomial exactly real or exactly conjugate."""
    partners = np.array([np.abs(zeros - zero.conjugate()).argmin() for zero in zeros])
    mirrored = zeros[partners].conj()
    close = np.abs(zeros - mirrored) <= 1e-8 * np.maximum(np.abs(zeros), 1e-8)
    mutual = partners[partners] == np.arange(zeros.size)
    return np.where(close & mutual, (zeros + mirrored) / 2, zeros)
