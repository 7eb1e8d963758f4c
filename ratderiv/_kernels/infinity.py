"""The behaviour of a rational function at infinity: its leading term, and its limits.

Scalars are handled as single lanes, whose arithmetic compiles far faster than numba's own
complex numbers do.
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

# A sum of n terms counts as zero below n times this fraction of their sizes.
_ROUNDING = 2 * EPSILON
_DEPTH = 32  # The leading coefficients of a Thiele fraction that are checked for cancellation.
THIELE_WORK = 4 * _DEPTH


class LeadingTerm(NamedTuple):
    """The function tends to ``coefficient * (x / unit) ** (top_degree - bottom_degree)``."""

    coefficient: Block
    top_degree: int
    bottom_degree: int
    unit: float


@njit(**INLINE)
def barycentric_leading_term(
    nodes: Array, values: Array, weights: Array, span: float, work: Array
) -> LeadingTerm:
    """Find the leading term of a barycentric function. `work` holds a lane for each node."""
    for k in range(nodes.size):
        work[k] = one_lane(weights[k]) * values[k]
    top, top_degree = _first_moment(nodes, work, span)
    for k in range(nodes.size):
        work[k] = one_lane(weights[k])
    bottom, bottom_degree = _first_moment(nodes, work, span)
    return LeadingTerm(top / bottom, top_degree, bottom_degree, span)


@njit(**NO_REFCOUNT)
def _first_moment(nodes: Array, terms: Array, unit: float) -> tuple[Block, int]:
    """Return the leading coefficient and the degree of Π(x - z_k) Σ terms_k / (x - z_k).

    The moments are taken in a Newton basis, which loses far fewer digits than powers do.
    """
    for degree in range(nodes.size - 1, -1, -1):
        total, size, pivot = zero_for(terms), one_lane(0.0), nodes[0]
        largest = size
        for k in range(nodes.size):
            total += terms[k]
            size += magnitude(terms[k])
            if any_lane(magnitude(terms[k]) > largest):
                largest, pivot = magnitude(terms[k]), nodes[k]
        if any_lane(magnitude(total) > nodes.size * _ROUNDING * size):
            return total, degree
        for k in range(nodes.size):
            terms[k] *= (one_lane(nodes[k]) - pivot) * (1 / unit)
    return zero_for(terms), 0


@njit(**INLINE)
def thiele_leading_term(nodes: Array, weights: Array, work: Array) -> LeadingTerm:
    """Find the leading term of a Thiele fraction. `work` holds `THIELE_WORK` single lanes.

    Numerator and denominator are expanded in powers of (x - z_0) / unit, the highest first.
    The same expansion with absolute values bounds their rounding errors.
    """
    unit, n = extent(nodes, nodes[0]), nodes.size
    top, bottom = work[:_DEPTH], work[_DEPTH : 2 * _DEPTH]
    top_size, bottom_size = work[2 * _DEPTH : 3 * _DEPTH], work[3 * _DEPTH :]
    for i in range(work.size):
        work[i] = zero_for(work)
    top[0] = top_size[0] = convert(1.0, work[0])
    for k in range(n - 1, -1, -1):
        weight = convert(one_lane(weights[k]) * (1 / unit if k % 2 else 1.0), work[0])
        shift = convert((one_lane(nodes[0]) - nodes[k]) * (1 / unit), weight)
        lag = (n - 1 - k) % 2  # At every other term, the degree of top rises by one.
        _prepend_term(top, bottom, weight, shift, lag)
        sizes = convert(magnitude(weight), weight), convert(magnitude(shift), weight)
        _prepend_term(top_size, bottom_size, sizes[0], sizes[1], lag)
    i, j = _first_nonzero(top, top_size, n), _first_nonzero(bottom, bottom_size, n)
    return LeadingTerm(top[i] / bottom[j], n // 2 - i, (n - 1) // 2 - j, unit)


@njit(**NO_REFCOUNT)
def _prepend_term(top: Array, bottom: Array, weight: Block, shift: Block, lag: int) -> None:
    for i in range(_DEPTH - 1, -1, -1):
        carried = bottom[i] + shift * bottom[i - 1] if i else bottom[i]
        bottom[i] = top[i]
        top[i] = carried + weight * top[i - lag] if i >= lag else carried


@njit(**NO_REFCOUNT)
def _first_nonzero(coefficients: Array, sizes: Array, n: int) -> int:
    for i in range(_DEPTH):
        if any_lane(magnitude(coefficients[i]) > n * _ROUNDING * magnitude(sizes[i])):
            return i
    return 0


@njit(**NO_REFCOUNT)
def fill_limits(x: Array, orders: Array, taylor: bool, term: LeadingTerm, out: Array) -> None:
    """Write the limit of each derivative to ``out[row, i]`` wherever ``x[i]`` is infinite."""
    degree = term.top_degree - term.bottom_degree
    for i in range(x.size):
        if scalar_magnitude(x[i]) != np.inf or x[i] != x[i]:
            continue
        heading = direction(one_lane(x[i]))
        for row in range(orders.size):
            order, limit = orders[row], term.coefficient
            if not 0 <= order <= MAX_ORDER:
                continue
            for m in range(1, degree + 1):
                if order == degree:
                    limit *= (1 if taylor else m) / term.unit
                elif m > order:
                    limit *= heading
            if order != degree:
                limit = to_infinity(limit) if order < degree else zero_for(limit)
            store(out[row], i, limit)
