"""The behaviour of a rational function at infinity: its leading term, and its limits.

The leading coefficients of numerator and denominator often cancel, so that the true degrees are
below the nominal ones. A coefficient counts as zero if it is no larger than its rounding error.

Scalars are handled as single lanes, whose arithmetic compiles far faster than numba's own complex
numbers do.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from .._floats import EPSILON
from .._lanes.compiling import INLINE, NO_REFCOUNT
from .._lanes.lanes import any_lane, convert, direction, magnitude, one_lane, to_infinity, zero_for
from .._lanes.memory import store
from .._types import Array
from . import Block
from .results import MAX_ORDER
from .scaling import extent, scalar_magnitude

# A sum of n terms counts as zero below n times this fraction of the sum of their magnitudes. That
# is a small multiple of the usual bound on the rounding error of a sum.
_ZERO_SUM_RTOL = 2 * EPSILON
# So many of the highest powers of a Thiele fraction are computed. It is a round number, which
# limits the drop in degree that can be found, and keeps the cost linear in the number of nodes.
_KEPT_POWERS = 32
#: The length of the work array of `thiele_leading_term`.
THIELE_WORK_SIZE = 4 * _KEPT_POWERS


class LeadingTerm(NamedTuple):
    """The term ``coefficient * (x / unit) ** (numerator_degree - denominator_degree)``."""

    coefficient: Block  # A single lane.
    numerator_degree: int  # Both degrees are those that remain after cancellation.
    denominator_degree: int
    unit: float  # A length near the span of the nodes, which keeps the coefficient in range.


@njit(**INLINE)
def barycentric_leading_term(
    nodes: Array, values: Array, weights: Array, span: float, work: Array
) -> LeadingTerm:
    """Find the leading term of a barycentric function. `work` holds a lane for each node."""
    for k in range(nodes.size):
        work[k] = one_lane(weights[k]) * values[k]
    numerator, numerator_degree = _first_nonzero_moment(nodes, work, span)
    for k in range(nodes.size):
        work[k] = one_lane(weights[k])
    denominator, denominator_degree = _first_nonzero_moment(nodes, work, span)
    return LeadingTerm(numerator / denominator, numerator_degree, denominator_degree, span)


@njit(**NO_REFCOUNT)
def _first_nonzero_moment(nodes: Array, terms: Array, unit: float) -> tuple[Block, int]:
    """Return the leading coefficient and the degree of Π(x - z_k) Σ t_k / (x - z_k).

    The t_k are `terms`, which are overwritten. The highest coefficient is Σ t_k. If that vanishes,
    the next is Σ t_k (z_k - c) for any c, and so on. Each c is the node of the largest term. These
    moments in a Newton basis lose far fewer digits than those of the powers of z_k.
    """
    for degree in range(nodes.size - 1, -1, -1):
        total, size, pivot = zero_for(terms), one_lane(0.0), nodes[0]
        largest = size
        for k in range(nodes.size):
            total += terms[k]
            size += magnitude(terms[k])
            if any_lane(magnitude(terms[k]) > largest):
                largest, pivot = magnitude(terms[k]), nodes[k]
        if any_lane(magnitude(total) > nodes.size * _ZERO_SUM_RTOL * size):
            return total, degree
        for k in range(nodes.size):
            terms[k] *= (one_lane(nodes[k]) - pivot) * (1 / unit)
    return zero_for(terms), 0


@njit(**INLINE)
def thiele_leading_term(nodes: Array, weights: Array, work: Array) -> LeadingTerm:
    """Find the leading term of a Thiele fraction. `work` holds `THIELE_WORK_SIZE` single lanes.

    Numerator and denominator are expanded in powers of (x - z_0) / unit, the highest first. The
    same expansion with absolute values bounds their rounding errors.
    """
    unit, n = extent(nodes, nodes[0]), nodes.size
    numerator, denominator = work[:_KEPT_POWERS], work[_KEPT_POWERS : 2 * _KEPT_POWERS]
    numerator_bound, denominator_bound = (
        work[2 * _KEPT_POWERS : 3 * _KEPT_POWERS],
        work[3 * _KEPT_POWERS :],
    )
    for i in range(work.size):
        work[i] = zero_for(work)
    numerator[0] = numerator_bound[0] = convert(1.0, work[0])
    for k in range(n - 1, -1, -1):
        weight = convert(one_lane(weights[k]) * (1 / unit if k % 2 else 1.0), work[0])
        shift = convert((one_lane(nodes[0]) - nodes[k]) * (1 / unit), weight)
        # The degree of the numerator rises at every other term.
        lag = (n - 1 - k) % 2
        _prepend_term(numerator, denominator, weight, shift, lag)
        sizes = convert(magnitude(weight), weight), convert(magnitude(shift), weight)
        _prepend_term(numerator_bound, denominator_bound, sizes[0], sizes[1], lag)
    i, j = (
        _first_nonzero(numerator, numerator_bound, n),
        _first_nonzero(denominator, denominator_bound, n),
    )
    return LeadingTerm(numerator[i] / denominator[j], n // 2 - i, (n - 1) // 2 - j, unit)


@njit(**NO_REFCOUNT)
def _prepend_term(
    numerator: Array, denominator: Array, weight: Block, shift: Block, lag: int
) -> None:
    """Replace the fraction N / D by weight + (u + shift) D / N, in place.

    The arrays hold the coefficients of N and D in the variable u, the highest first. `lag` is 1 if
    the degree of N rises, which moves its old coefficients one place down, and else 0.
    """
    for i in range(_KEPT_POWERS - 1, -1, -1):
        carried = denominator[i] + shift * denominator[i - 1] if i else denominator[i]
        denominator[i] = numerator[i]
        numerator[i] = carried + weight * numerator[i - lag] if i >= lag else carried


@njit(**NO_REFCOUNT)
def _first_nonzero(coefficients: Array, sizes: Array, n: int) -> int:
    """Return the index of the first coefficient above its rounding error, or 0 if none is."""
    for i in range(_KEPT_POWERS):
        if any_lane(magnitude(coefficients[i]) > n * _ZERO_SUM_RTOL * magnitude(sizes[i])):
            return i
    return 0


@njit(**NO_REFCOUNT)
def fill_limits(x: Array, orders: Array, taylor: bool, term: LeadingTerm, out: Array) -> None:
    """Write the limit of each derivative to ``out[row, i]`` wherever ``x[i]`` is infinite.

    With d the degree of `term`, the limit is infinite for orders below d, a constant for order d,
    and 0 for higher orders.
    """
    degree = term.numerator_degree - term.denominator_degree
    for i in range(x.size):
        if scalar_magnitude(x[i]) != np.inf or x[i] != x[i]:
            continue
        sign = direction(one_lane(x[i]))
        for row in range(orders.size):
            order, limit = orders[row], term.coefficient
            if not 0 <= order <= MAX_ORDER:
                continue
            for m in range(1, degree + 1):
                if order == degree:
                    limit *= (1 if taylor else m) / term.unit
                elif m > order:
                    limit *= sign
            if order != degree:
                limit = to_infinity(limit) if order < degree else zero_for(limit)
            store(out[row], i, limit)
