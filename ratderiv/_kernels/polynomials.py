"""The numerator and denominator as polynomials, for finding their zeros.

All arrays are complex, and the nodes have a span near 1. Values and slopes are computed in
double-double arithmetic, because they cancel at a zero. They come multiplied by a factor that
depends on the point alone.
"""

from .._lanes.calling import from_python
from .._lanes.lanes import (
    convert,
    extended_lanes,
    magnitude,
    one_lane,
    reciprocal,
    width_of,
    zero_for,
)
from .._lanes.memory import load, scratch, store
from .._types import Array
from .infinity import THIELE_WORK, barycentric_leading_term, thiele_leading_term
from .thiele import sweep


@from_python
def barycentric_polynomial(
    x: Array, nodes: Array, values: Array, weights: Array, out: Array
) -> None:
    """Write the value and slope of Π(x - z_k) Σ w_k f_k / (x - z_k) to the rows of `out`."""
    lanes = extended_lanes()
    zero = zero_for(lanes, x)
    for start in range(0, x.size, width_of(lanes)):
        point = convert(load(x, start, lanes), zero)
        total = slope = reciprocals = zero
        for k in range(nodes.size):
            c = reciprocal(point - nodes[k])
            term = c * weights[k] * values[k]
            total += term
            slope -= term * c
            reciprocals += c
        store(out[0], start, total)
        store(out[1], start, slope + total * reciprocals)


@from_python
def thiele_polynomials(x: Array, nodes: Array, weights: Array, out: Array) -> None:
    """Write value and slope of the numerator, then of the denominator, to the rows of `out`."""
    lanes = extended_lanes()
    zero = zero_for(lanes, x)
    p, q = scratch(zero, 2), scratch(zero, 2)
    for start in range(0, x.size, width_of(lanes)):
        point = convert(load(x, start, lanes), zero)
        sweep(point, nodes, weights, p, q, 2, 2, convert(1.0, magnitude(zero)), False)
        for m in range(2):
            store(out[m], start, weights[0] * p[m] + q[m])
            store(out[2 + m], start, p[m])


@from_python
def barycentric_degrees(nodes: Array, values: Array, weights: Array) -> tuple[int, int]:
    """Return the degrees of numerator and denominator, less what cancels to rounding error."""
    term = barycentric_leading_term(nodes, values, weights, 1.0, scratch(one_lane(0j), nodes.size))
    return term.top_degree, term.bottom_degree


@from_python
def thiele_degrees(nodes: Array, weights: Array) -> tuple[int, int]:
    """Return the degrees of numerator and denominator, less what cancels to rounding error."""
    term = thiele_leading_term(nodes, weights, scratch(one_lane(0j), THIELE_WORK))
    return term.top_degree, term.bottom_degree
