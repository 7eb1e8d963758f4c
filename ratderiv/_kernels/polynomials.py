"""The numerator and denominator as polynomials, for finding their zeros.

All arrays are complex, and the nodes have a span near 1. Values and slopes are computed in
double-double arithmetic, because they cancel at a zero. They come multiplied by a factor that
depends on the point alone.
"""

from typing import Any

from numba import njit, none

from .._lanes.calling import from_python
from .._lanes.compiling import KERNEL, by_types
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
from . import Block
from .infinity import THIELE_WORK, barycentric_leading_term, thiele_leading_term
from .thiele import sweep


@by_types
def value_and_slope(
    point: Any, nodes: Any, values: Any, weights: Any, of_numerator: Any, work: Any
) -> Any:
    """Evaluate Π(x - z_k) Σ w_k f_k / (x - z_k), or without `values` a part of a Thiele fraction.

    `work` holds four lanes.
    """
    return _of_fraction if values == none else _of_sum


def _of_fraction(
    point: Block, nodes: Array, values: None, weights: Array, of_numerator: bool, work: Array
) -> tuple[Block, Block]:
    p, q = work[:2], work[2:]
    sweep(point, nodes, weights, p, q, 2, 2, convert(1.0, magnitude(point)), False)
    if of_numerator:
        return weights[0] * p[0] + q[0], weights[0] * p[1] + q[1]
    return p[0], p[1]


def _of_sum(
    point: Block, nodes: Array, values: Array, weights: Array, of_numerator: bool, work: Array
) -> tuple[Block, Block]:
    total = slope = reciprocals = zero_for(point)
    for k in range(nodes.size):
        c = reciprocal(point - nodes[k])
        term = c * weights[k] * values[k] if of_numerator else c * weights[k]
        total += term
        slope -= term * c
        reciprocals += c
    return total, slope + total * reciprocals


@from_python
@njit(**KERNEL)
def tabulate(
    nodes: Array, values: Array | None, weights: Array, of_numerator: bool, x: Array, out: Array
) -> None:
    """Write `value_and_slope` at each point to the two rows of `out`."""
    lanes = extended_lanes()
    zero = zero_for(lanes, x)
    work = scratch(zero, 4)
    for start in range(0, x.size, width_of(lanes)):
        point = convert(load(x, start, lanes), zero)
        value, slope = value_and_slope(point, nodes, values, weights, of_numerator, work)
        store(out[0], start, value)
        store(out[1], start, slope)


@from_python
@njit(**KERNEL)
def barycentric_degrees(nodes: Array, values: Array, weights: Array) -> tuple[int, int]:
    """Return the degrees of numerator and denominator, less what cancels to rounding error."""
    term = barycentric_leading_term(nodes, values, weights, 1.0, scratch(one_lane(0j), nodes.size))
    return term.top_degree, term.bottom_degree


@from_python
@njit(**KERNEL)
def thiele_degrees(nodes: Array, weights: Array) -> tuple[int, int]:
    """Return the degrees of numerator and denominator, less what cancels to rounding error."""
    term = thiele_leading_term(nodes, weights, scratch(one_lane(0j), THIELE_WORK))
    return term.top_degree, term.bottom_degree
