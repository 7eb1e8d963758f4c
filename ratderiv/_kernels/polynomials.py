"""The numerator and denominator of a rational function as polynomials, for finding their zeros.

All arrays are complex, and the nodes have a span near 1. Values and slopes are computed in
double-double arithmetic, because their terms cancel at a zero. Both come multiplied by the same
factor, which depends on the point. That avoids overflow, and leaves the Newton step unchanged.
"""

from typing import Any

from numba import njit, none

from .._lanes.calling import from_python
from .._lanes.compiling import KERNEL, overload_by_type
from .._lanes.lanes import (
    convert,
    extended_lanes,
    is_extended,
    magnitude,
    one_lane,
    reciprocal,
    width_of,
    zero_for,
)
from .._lanes.memory import load, scratch, store
from .._types import Array
from . import Block
from .infinity import THIELE_WORK_SIZE, barycentric_leading_term, thiele_leading_term
from .thiele import backward_recurrence


@overload_by_type
def value_and_slope(
    point: Any, nodes: Any, values: Any, weights: Any, of_numerator: Any, work: Any
) -> Any:
    """Return the value and the slope of the numerator, or else of the denominator, at `point`.

    `values` is None for a Thiele fraction. `work` holds four items of the type of `point`.
    """
    return _thiele_value_and_slope if values == none else _barycentric_value_and_slope


def _thiele_value_and_slope(
    point: Block, nodes: Array, values: None, weights: Array, of_numerator: bool, work: Array
) -> tuple[Block, Block]:
    """Evaluate w_0 p + q or p, which are the numerator and denominator of r = w_0 + q / p.

    q / p is the tail of the fraction. The recurrence runs for two orders, the value and the slope,
    and rescales after every second term. In double precision, where an overflow only means that the
    work is repeated, it does so less often.
    """
    p, q = work[:2], work[2:]
    interval = 2 if is_extended(point) else 8
    backward_recurrence(
        point, nodes, weights, p, q, 2, interval, convert(1.0, magnitude(point)), False
    )
    if of_numerator:
        return weights[0] * p[0] + q[0], weights[0] * p[1] + q[1]
    return p[0], p[1]


def _barycentric_value_and_slope(
    point: Block, nodes: Array, values: Array, weights: Array, of_numerator: bool, work: Array
) -> tuple[Block, Block]:
    """Evaluate ℓ S and its slope, both divided by ℓ = Π(x - z_k).

    S is Σ w_k f_k / (x - z_k) for the numerator, and the same without f_k for the denominator. The
    results are S and S' + S Σ 1 / (x - z_k).
    """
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
def values_and_slopes(
    nodes: Array, values: Array | None, weights: Array, of_numerator: bool, x: Array, out: Array
) -> None:
    """Write the results of `value_and_slope` at ``x[i]`` to ``out[0, i]`` and ``out[1, i]``."""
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
    """Return the degrees of numerator and denominator, without terms that are only rounding."""
    term = barycentric_leading_term(nodes, values, weights, 1.0, scratch(one_lane(0j), nodes.size))
    return term.numerator_degree, term.denominator_degree


@from_python
@njit(**KERNEL)
def thiele_degrees(nodes: Array, weights: Array) -> tuple[int, int]:
    """Return the degrees of numerator and denominator, without terms that are only rounding."""
    term = thiele_leading_term(nodes, weights, scratch(one_lane(0j), THIELE_WORK_SIZE))
    return term.numerator_degree, term.denominator_degree
