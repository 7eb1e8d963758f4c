"""The Ehrlich-Aberth iteration, which moves all zeros of a polynomial p at once.

    x_i ← x_i - p / (p' - p Σ_j 1 / (x_i - x_j)),    with p and p' at x_i, and j ≠ i

All arrays are complex, and the nodes have a span near 1.
"""

import math

import numpy as np
from numba import njit

from .._floats import EPSILON
from .._lanes.calling import from_python
from .._lanes.compiling import KERNEL, NO_REFCOUNT
from .._lanes.lanes import (
    convert,
    extended_lanes,
    first_lane,
    magnitude,
    modulus_rank,
    one_lane,
    reciprocal,
    where,
    width_of,
    zero_for,
)
from .._lanes.memory import load, scratch, store
from .._lanes.sweeps import hear_signals
from .._types import Array
from .polynomials import value_and_slope
from .scaling import scalar_magnitude

_INFINITE = 1e30
_MANY_NODES = 100  # With fewer, the whole iteration ends before Ctrl-C would be missed.


@from_python
@njit(**KERNEL)
def first_guesses(ranked: Array, zeros: Array) -> None:
    """Start beside the sorted nodes, since zeros and poles cluster where nodes do."""
    for i in range(zeros.size):
        k = (2 * i + 1) * (ranked.size - 1) // (2 * zeros.size)
        gap = one_lane(ranked[k + 1]) - ranked[k]
        least = 64 * EPSILON * scalar_magnitude(ranked[k]) / first_lane(magnitude(gap))
        # Irregular turns: symmetric guesses would stay symmetric, and miss real zeros.
        turn = complex(0.5, (0.8 - 1.6 * (i % 2)) * (1 + 0.3 * math.sin(i)))
        store(zeros, i, gap * turn * (least if least > 1 else 1.0) + ranked[k])


@from_python
@njit(**KERNEL)
def aberth(
    nodes: Array,
    values: Array | None,
    weights: Array,
    of_numerator: bool,
    zeros: Array,
    moving: Array,
    wanted: int,
    reach: float,
    is_real: bool,
) -> None:
    """Move the zeros in turns, until the `wanted` nearest and all within `reach` have settled.

    The first four arguments are those of `value_and_slope`. `moving` tells in the end which
    zeros have not settled.
    """
    lanes, count = extended_lanes(), zeros.size
    zero, width = zero_for(lanes, zeros), width_of(lanes)
    points, rows, work = scratch(zeros, width), scratch(count, width), scratch(zero, 4)
    patience, floor = 60 + 2 * count, _least_size(nodes)
    sweep = row = 0
    for i in range(count):
        moving[i] = True

    while sweep < patience + 80:
        if nodes.size > _MANY_NODES:
            hear_signals()
        taken = 0
        while row < count and taken < width:
            if moving[row]:
                rows[taken], points[taken] = row, zeros[row]
                taken += 1
            row += 1
        if taken:
            x = load(points[:taken], 0, lanes)
            p, dp = value_and_slope(convert(x, zero), nodes, values, weights, of_numerator, work)
            repulsion = zero_for(x)
            for j in range(count):
                repulsion += where(x == zeros[j], 0.0, reciprocal(x - zeros[j]))
            # In double-double, or a long step would often cancel to 0, where a node may be.
            step = p / (dp - p * repulsion)
            # Not finite exactly on a node, which then is a zero to rounding error.
            store(points, 0, where(magnitude(step) < np.inf, x - step, x))
        # A multiple zero never settles to the last digit, so in the end we ask for less.
        tolerance = EPSILON * (1.0 if sweep < patience else 1.4 ** float(sweep - patience))
        for lane in range(taken):
            i, size = rows[lane], scalar_magnitude(points[lane])
            change = scalar_magnitude(points[lane] - zeros[i])
            moving[i] = tolerance * (size + floor) < change and size < _INFINITE
            zeros[i] = points[lane]
        if row == count:
            sweep, row = sweep + 1, 0
            if _have_settled(zeros, moving, nodes[0], wanted, reach):
                break
    if is_real:
        _pair_up(zeros, scratch(count, count))


@njit(**NO_REFCOUNT)
def _least_size(nodes: Array) -> float:
    """Return a length to compare steps with, for a zero at 0 has no size of its own."""
    least = np.inf
    for k in range(nodes.size):
        size = scalar_magnitude(nodes[k])
        least = size if 0 < size < least else least
    return least


@njit(**NO_REFCOUNT)
def _have_settled(zeros: Array, moving: Array, origin: complex, wanted: int, reach: float) -> bool:
    nearest = np.inf
    for i in range(zeros.size):
        distance = _distance(zeros[i], origin)
        nearest = distance if moving[i] and distance < nearest else nearest
    for i in range(zeros.size):
        wanted -= _distance(zeros[i], origin) < nearest
    return wanted <= 0 and nearest >= reach


@njit(**NO_REFCOUNT)
def _distance(a: complex, b: complex) -> float:
    return math.sqrt(first_lane(modulus_rank(one_lane(a) - b)))


@njit(**NO_REFCOUNT)
def _pair_up(zeros: Array, partners: Array) -> None:
    """Make the zeros of a real polynomial exactly real or exactly conjugate."""
    for i in range(zeros.size):
        least, partners[i] = np.inf, i
        for j in range(zeros.size):
            distance = scalar_magnitude(zeros[j] - zeros[i].conjugate())
            if distance < least:
                least, partners[i] = distance, j
    for i in range(zeros.size):
        j, mirrored = partners[i], zeros[partners[i]].conjugate()
        is_close = scalar_magnitude(zeros[i] - mirrored) <= 1e-8 * (
            scalar_magnitude(mirrored) + 1e-8
        )
        if i <= j and partners[j] == i and is_close:
            store(zeros, i, (one_lane(zeros[i]) + mirrored) * 0.5)
            if i < j:
                zeros[j] = zeros[i].conjugate()
