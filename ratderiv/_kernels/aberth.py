"""All zeros of a polynomial p at once, by the Ehrlich-Aberth iteration.

    x_i ← x_i - p / (p' - p Σ_j 1 / (x_i - x_j)),    with p and p' at x_i, and j ≠ i

This is Newton's method with a term that repels each estimate from the others, so that no two
converge to the same simple zero (Ehrlich, Comm. ACM 10, 1967; Aberth, Math. Comp. 27, 1973). Here p
is the numerator or denominator of a rational function, which `polynomials` evaluates. The first
guesses and the stopping rule are our own.

All arrays of numbers are complex, and the nodes are scaled to a span near 1.
"""

import math

import numpy as np
from numba import njit

from .._floats import EPSILON
from .._lanes.calling import from_python
from .._lanes.compiling import INLINE, KERNEL, NO_REFCOUNT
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
from .._lanes.loops import check_signals
from .._lanes.memory import load, scratch, store
from .._types import Array
from . import Block
from .polynomials import value_and_slope
from .scaling import scalar_magnitude

# In spans of the nodes. An estimate beyond this is taken for a zero at infinity, and no longer
# moved. It is a round number far above 1 / EPSILON, whose square is still finite.
_DIVERGED = 1e30
# A multiple zero never converges to the last digit. So after the strict iterations, the relative
# tolerance grows by this factor in each of so many further ones, from EPSILON to about 1e-4.
_TOLERANCE_GROWTH, _RELAXED_ITERATIONS = 1.4, 80
# Two zeros are made exactly conjugate if they are so to this relative accuracy, which is about
# the square root of EPSILON.
_CONJUGATE_RTOL = 1e-8
# With no more nodes than this, the whole iteration is too short to need a check for Ctrl-C.
_NODES_TO_CHECK_SIGNALS = 100


@njit(**KERNEL)
def first_guesses(sorted_nodes: Array, zeros: Array) -> None:
    """Fill `zeros` with starting points between neighbouring nodes, and a little to the side.

    They are spread evenly over the sorted nodes, since zeros and poles cluster where nodes do.
    """
    for i in range(zeros.size):
        k = (2 * i + 1) * (sorted_nodes.size - 1) // (2 * zeros.size)
        gap = one_lane(sorted_nodes[k + 1]) - sorted_nodes[k]
        # A gap of only a few rounding errors is stretched, to keep the guess off the nodes.
        stretch = 64 * EPSILON * scalar_magnitude(sorted_nodes[k]) / first_lane(magnitude(gap))
        # The offsets are irregular, since symmetric guesses would stay so and miss real zeros.
        offset = complex(0.5, (0.8 - 1.6 * (i % 2)) * (1 + 0.3 * math.sin(i)))
        store(zeros, i, gap * offset * (stretch if stretch > 1 else 1.0) + sorted_nodes[k])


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
    """Improve the estimates in `zeros`, in place.

    The first four arguments are those of `value_and_slope`. The iteration stops once the `wanted`
    zeros nearest to the first node have converged, and all others within the distance `reach` of
    it. On return, the boolean array `moving` marks the estimates that have not converged. `is_real`
    says that the zeros are real or come in conjugate pairs, and makes that exact.
    """
    lanes, count = extended_lanes(), zeros.size
    zero, width = zero_for(lanes, zeros), width_of(lanes)
    points, rows, work = scratch(zeros, width), scratch(count, width), scratch(zero, 4)
    strict_iterations, floor = 60 + 2 * count, _smallest_node(nodes)
    iteration = row = 0
    for i in range(count):
        moving[i] = True

    while iteration < strict_iterations + _RELAXED_ITERATIONS:
        if nodes.size > _NODES_TO_CHECK_SIGNALS:
            check_signals()
        # Collect the next block of estimates that still move. `row` is the next to look at.
        taken = 0
        while row < count and taken < width:
            if moving[row]:
                rows[taken], points[taken] = row, zeros[row]
                taken += 1
            row += 1
        if taken:
            x = load(points[:taken], 0, lanes)
            p, dp = value_and_slope(convert(x, zero), nodes, values, weights, of_numerator, work)
            # The step is in double-double precision. Otherwise x - step would often cancel to
            # exactly 0 after a long step, and a node may be there.
            step = aberth_step(x, zeros, p, dp)
            # The step is not finite exactly on a node, which then is a zero to rounding error.
            store(points, 0, where(magnitude(step) < np.inf, x - step, x))
        tolerance = EPSILON * (
            1.0
            if iteration < strict_iterations
            else _TOLERANCE_GROWTH ** float(iteration - strict_iterations)
        )
        for lane in range(taken):
            i, size = rows[lane], scalar_magnitude(points[lane])
            change = scalar_magnitude(points[lane] - zeros[i])
            moving[i] = tolerance * (size + floor) < change and size < _DIVERGED
            zeros[i] = points[lane]
        if row == count:
            iteration, row = iteration + 1, 0
            if _have_settled(zeros, moving, nodes[0], wanted, reach):
                break
    if is_real:
        _enforce_conjugate_pairs(zeros, scratch(count, count))


@njit(**INLINE)
def aberth_step(x: Block, zeros: Array, value: Block, slope: Block) -> Block:
    """Return the step to subtract from the estimates `x`, given p and p' there."""
    repulsion = zero_for(x)
    for j in range(zeros.size):
        repulsion += where(x == zeros[j], 0.0, reciprocal(x - zeros[j]))
    return value / (slope - value * repulsion)


@njit(**NO_REFCOUNT)
def _smallest_node(nodes: Array) -> float:
    """Return the least nonzero magnitude of a node, which scales the tolerance of a zero at 0."""
    least = np.inf
    for k in range(nodes.size):
        size = scalar_magnitude(nodes[k])
        least = size if 0 < size < least else least
    return least


@njit(**NO_REFCOUNT)
def _have_settled(zeros: Array, moving: Array, origin: complex, wanted: int, reach: float) -> bool:
    """Tell whether the `wanted` zeros nearest to `origin`, and all within `reach`, converged."""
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
def _enforce_conjugate_pairs(zeros: Array, partners: Array) -> None:
    """Make the zeros of a real polynomial exactly real or exactly conjugate.

    A zero's partner is the zero nearest to its conjugate, which for a real zero is itself. Mutual
    partners are averaged. `partners` is work space for one integer for each zero.
    """
    for i in range(zeros.size):
        least, partners[i] = np.inf, i
        for j in range(zeros.size):
            distance = scalar_magnitude(zeros[j] - zeros[i].conjugate())
            if distance < least:
                least, partners[i] = distance, j
    for i in range(zeros.size):
        j, mirrored = partners[i], zeros[partners[i]].conjugate()
        is_close = scalar_magnitude(zeros[i] - mirrored) <= _CONJUGATE_RTOL * (
            scalar_magnitude(mirrored) + _CONJUGATE_RTOL
        )
        if i <= j and partners[j] == i and is_close:
            store(zeros, i, (one_lane(zeros[i]) + mirrored) * 0.5)
            if i < j:
                zeros[j] = zeros[i].conjugate()
