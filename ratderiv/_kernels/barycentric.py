"""The term-wise Leibniz recurrence for the barycentric form.

docs/recurrence.md derives it. With z_j the node nearest to x, and sums over k ≠ j:

    c_k = 1 / (x - z_k)     g_k = f_k - f_j     a_k = w_k c_k (z_k - z_j)
    D   = w_j + (x - z_j) Σ w_k c_k
    t_0 = (x - z_j) Σ w_k c_k g_k / D                       r(x) = f_j + t_0
    g_k ← (t_{m-1} - g_k) c_k,   t_m = Σ a_k g_k / D        r⁽ᵐ⁾(x) = m! t_m

Where f_j towers over r(x), subtracting it would cost digits. There 0 stands in for it as the
*offset*: g_k = f_k, and w_j f_j joins the numerator of t_0.

Lengths and weights are scaled by powers of two to be near 1. That changes no bit of the
result, and keeps every step in range.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from .._lanes.compiling import INLINE, INLINE_EARLY, INLINE_FOR_ONE_POINT, KERNEL, by_types
from .._lanes.lanes import (
    any_lane,
    convert,
    is_complex,
    is_extended,
    magnitude,
    multiply_add,
    one_lane,
    reciprocal,
    where,
    width_of,
    zero_for,
)
from .._lanes.memory import clear, gather, load, release, reserve, scratch, view
from .._lanes.runs import (
    accumulate,
    add_runs,
    following,
    padded,
    pairs,
    runs,
    slot,
    term,
    term_lanes,
    terms_at_once,
)
from .._types import Array
from . import Block
from .infinity import LeadingTerm, barycentric_leading_term, fill_limits
from .nearest import past_border
from .packing import FAR, Terms, fill_table, nearest_term, table_size, terms_in
from .results import any_nan, fill_nan, highest_order, store_orders
from .scaling import scalar_magnitude, scalar_unit_scale, scale_into
from .values import fill_values

_REMOTE = 2.0**64  # In spans of the nodes. From here on, a point needs a scale of its own.
_TOWERING = 2.0**9  # So an offset costs a value at most 1e-13, and few blocks are done twice.
#: Added to x - z_k, so that a point on a node spoils no shared division. It changes no gap above
#: 1e-153, and is no number that anyone would choose as a point.
_NEVER_ZERO = 1.6180339887498949 * 2.0**-562


class Work(NamedTuple):
    """What the loops over terms share, for one block of points."""

    lanes: Block
    n: int
    scaled_nodes: Array  # In the unit of length of this block.
    weights: Array
    reciprocals: Array  # c_k
    factors: Array  # a_k
    differences: Array  # g_k


@njit(**INLINE_EARLY)
def termwise(x: Array, orders: Array, taylor: bool, table: Array, out: Array, lanes: Block) -> None:
    """Fill ``out[row, i, component]`` with the derivative of order ``orders[row]`` at ``x[i]``."""
    terms, zero = terms_in(table, x, out), term_lanes(zero_for(lanes, out))
    room, handle = reserve(zero, 3 * _slots(terms.n, lanes) + highest_order(orders) + 1)
    has_values = orders.size == 1 and orders[0] == 0 and not is_extended(lanes)
    if not has_values or _values_first(x, table, room, out, lanes):
        nodes, scale = terms.scaled_nodes, terms.scale
        if _evaluate(x, orders, taylor, table, nodes, scale, has_values, room, out, lanes):
            _redo_remote(x, orders, taylor, table, room, out, lanes)
    release(handle)


@njit(**INLINE_EARLY)
def termwise_from_arrays(
    x: Array,
    orders: Array,
    taylor: bool,
    nodes: Array,
    values: Array,
    weights: Array,
    out: Array,
    lanes: Block,
) -> None:
    """Make a table for this call alone, and do the same."""
    cells = 0 if is_complex(x) or width_of(lanes) == 1 else nodes.size
    size = table_size(padded(nodes.size), out.shape[2], cells, is_complex(x), is_complex(out))
    table, handle = reserve(0.0, size)
    if fill_table(nodes, values, weights, cells, x, out, table):
        termwise(x, orders, taylor, table, out, lanes)
    else:
        fill_nan(out)
    release(handle)


@by_types
def _values_first(x: Any, table: Any, room: Any, out: Any, lanes: Any) -> Any:
    """Try the plain formula, and tell whether it left a NaN. It is for double precision only."""
    if lanes.extended:
        return lambda x, table, room, out, lanes: True

    def plain(x: Array, table: Array, room: Array, out: Array, lanes: Block) -> bool:
        reciprocals = view(room, 0, room.size, term_lanes(zero_for(lanes, x)))
        return fill_values(x, table, reciprocals, out, lanes)

    return plain


@njit(**INLINE)
def _has_nan(out: Array, start: int, lanes: Block) -> bool:
    for component in range(out.shape[2]):
        if any_nan(load(out[0, :, component], start, lanes)):
            return True
    return False


@njit(**INLINE)
def _slots(n: int, lanes: Block) -> int:
    return padded(n) // terms_at_once(lanes)


@njit(**KERNEL)
def _redo_remote(
    x: Array, orders: Array, taylor: bool, table: Array, room: Array, out: Array, lanes: Block
) -> None:
    """Give each remote point a unit of length of its own, and each infinite one its limit."""
    terms = terms_in(table, x, out)
    nodes, n, span = terms.nodes, terms.n, terms.span
    scaled = scratch(x, nodes.size)
    for i in range(x.size):
        distance = scalar_magnitude(x[i] - nodes[0])
        if distance / _REMOTE > span:
            scale = scalar_unit_scale(distance)
            scale_into(scaled, nodes, scale)
            point, target = x[i : i + 1], out[:, i : i + 1]
            _evaluate(point, orders, taylor, table, scaled, scale, np.False_, room, target, lanes)
    moments = view(room, 0, n, one_lane(terms.weights[0]))
    for component in range(out.shape[2]):
        column = terms.values[component * nodes.size :]
        stored = barycentric_leading_term(nodes[:n], column, terms.weights, span, moments)
        degrees = stored.top_degree, stored.bottom_degree
        leading = LeadingTerm(stored.coefficient * terms.unit, degrees[0], degrees[1], span)
        fill_limits(x, orders, taylor, leading, out[:, :, component])


@njit(**INLINE_FOR_ONE_POINT)
def _evaluate(
    x: Array,
    orders: Array,
    taylor: bool,
    table: Array,
    scaled_nodes: Array,
    scale: float,
    only_nan: bool,
    room: Array,
    out: Array,
    lanes: Block,
) -> bool:
    """Run the recurrence with lengths times `scale`. Tell whether any point was remote.

    With `only_nan`, the values that `out` holds already are kept.
    """
    terms = terms_in(table, x, out)
    nodes, span, slots = terms.nodes, terms.span, _slots(terms.n, lanes)
    point_zero, zero = zero_for(lanes, x), zero_for(lanes, out)
    results = view(room, 3 * slots, room.size - 3 * slots, zero)
    work = Work(
        lanes,
        terms.n,
        scaled_nodes,
        terms.weights,
        reciprocals=view(room, 0, slots, term_lanes(point_zero)),
        factors=view(room, slots, slots, room),
        differences=view(room, 2 * slots, slots, room),
    )
    met_remote = False

    for start in range(0, x.size, width_of(lanes)):
        if only_nan and not _has_nan(out, start, lanes):
            continue
        points = load(x, start, lanes)
        point = convert(points * scale, point_zero)
        j, nearest = _fill_reciprocals(work, points, point, scale, terms)
        held_node = convert(nearest * scale, point_zero)
        epsilon = point - held_node

        held_weight, denominator = convert(gather(terms.weights, j), zero), zero
        for component in range(out.shape[2]):
            values = view(terms.values, component * nodes.size, nodes.size, out)
            held_value = offset = convert(gather(values, j), zero)
            is_first = component == 0
            while True:
                # A constant flag gives each case a loop without branches. For Python's own True
                # and False, numba would compile the callee twice.
                if is_first and results.size > 1:
                    others, total = _first_sums(work, values, held_node, offset, np.True_)
                else:
                    others, total = _first_sums(work, values, held_node, offset, np.False_)
                if is_first:
                    denominator = multiply_add(epsilon, others, held_weight)
                    # Not from epsilon: in double-double arithmetic, an infinite sum is NaN.
                    distance = magnitude(points * scale - nearest * scale)
                    far = distance > span * scale * FAR
                    if any_lane(far):
                        summed_apart = _far_denominator(work, held_node, zero)
                        denominator = where(far, summed_apart, denominator)
                        met_remote |= any_lane(distance > span * scale * _REMOTE)
                numerator = multiply_add(held_weight, held_value - offset, epsilon * total)
                coefficient = numerator / denominator
                results[0] = offset + coefficient
                is_swamped = magnitude(offset) > magnitude(results[0]) * _TOWERING
                if not any_lane(is_swamped):
                    break
                offset, is_first = where(is_swamped, zero, offset), False

            for m in range(1, results.size):
                # One factor of m! at a time: t_m may underflow where m! t_m does not.
                growth = scale * (1 if taylor else m)
                is_last = m == results.size - 1
                total = _next_sum(work, values, offset, coefficient, growth, m == 1, is_last)
                coefficient = total / denominator
                results[m] = coefficient
            if terms.unit > 1:
                for m in range(results.size):
                    results[m] = results[m] * terms.unit
            if only_nan:
                known = load(out[0, :, component], start, lanes)
                results[0] = where(known == known, known, results[0])
            store_orders(out[:, :, component], start, orders, results)
    return met_remote


@by_types
def _fill_reciprocals(work: Any, points: Any, point: Any, scale: Any, terms: Any) -> Any:
    """Compute each c_k, and 0 for the nearest node. Return that node's index, and the node."""
    is_plain = not (point.is_complex or point.extended)

    def side_by_side(work: Work, points: Block, point: Block, scale: float, terms: Terms) -> Any:
        # While the divider works, there is time to find the nearest nodes.
        lanes, j = work.lanes, convert(terms.owners[0], points)
        for k in pairs(work.n, lanes):
            first, second = _pair(work, point, k)
            work.reciprocals[slot(k, lanes)], work.reciprocals[slot(k + 1, lanes)] = first, second
            j = past_border(points, j, terms.borders, terms.owners, k)
            j = past_border(points, j, terms.borders, terms.owners, min(k + 1, work.n - 1))
        clear(work.reciprocals, j)
        return j, gather(terms.nodes, j)

    def in_turn(work: Work, points: Block, point: Block, scale: float, terms: Terms) -> Any:
        lanes, (j, nearest) = work.lanes, nearest_term(points, scale, terms, work.scaled_nodes)
        for k in range(0, work.n, terms_at_once(lanes)):
            if is_plain:  # A round holds both terms of each pair.
                inverse = _pair(work, point, k)[0]
            else:
                inverse = reciprocal(point - term(work.scaled_nodes, k, lanes))
            is_held = nearest == term(terms.nodes, k, lanes)
            work.reciprocals[slot(k, lanes)] = where(is_held, 0.0, inverse)
        return j, nearest

    return side_by_side if is_plain and point.width > 1 else in_turn


@njit(**INLINE)
def _pair(work: Work, point: Block, k: int) -> tuple[Block, Block]:
    """Return c_k and its partner from one division, which is the bottleneck for plain reals."""
    first = point - term(work.scaled_nodes, k, work.lanes) + _NEVER_ZERO
    second = point - term(work.scaled_nodes, k + 1, work.lanes) + _NEVER_ZERO
    shared = reciprocal(first * second)
    return second * shared, first * shared


@njit(**INLINE)
def _first_sums(
    work: Work, values: Array, held_node: Block, offset: Block, keep: bool
) -> tuple[Block, Block]:
    """Return Σ w_k c_k and Σ w_k c_k g_k; if asked, keep each a_k."""
    lanes = work.lanes
    others = total = zero_for(offset)
    for start in runs(lanes):
        k, run_others, run_total = start, term_lanes(total), term_lanes(total)
        while k < work.n:
            weighted = work.reciprocals[slot(k, lanes)] * term(work.weights, k, lanes)
            run_others = accumulate(run_others, weighted, None, lanes)
            run_total = accumulate(run_total, weighted, term(values, k, lanes) - offset, lanes)
            if keep:
                gap = term(work.scaled_nodes, k, lanes) - held_node
                work.factors[slot(k, lanes)] = weighted * gap
            k = following(k, lanes)
        others, total = add_runs(others, run_others), add_runs(total, run_total)
    return others, total


@njit(**INLINE)
def _next_sum(
    work: Work,
    values: Array,
    offset: Block,
    coefficient: Block,
    growth: float,
    is_first: bool,
    is_last: bool,
) -> Block:
    """Advance each g_k by one order, times `growth`, and return Σ a_k g_k."""
    lanes, grown, total = work.lanes, coefficient * growth, zero_for(coefficient)
    # With many nodes memory is the bottleneck, so the first and the last g_k are not stored.
    for start in runs(lanes):
        k, run_total = start, term_lanes(total)
        while k < work.n:
            at = slot(k, lanes)
            difference = term(values, k, lanes) - offset if is_first else work.differences[at]
            difference = multiply_add(-growth, difference, grown) * work.reciprocals[at]
            run_total = accumulate(run_total, work.factors[at], difference, lanes)
            if not is_last:
                work.differences[at] = difference
            k = following(k, lanes)
        total = add_runs(total, run_total)
    return total


@njit(**INLINE)
def _far_denominator(work: Work, held_node: Block, zero: Block) -> Block:
    """Return D as Σ w_k + Σ a_k, which keeps its digits far away if the weights sum to 0."""
    lanes, weight_sum, factor_sum = work.lanes, zero, zero
    for k in range(work.n):
        weight_sum += work.weights[k]
    for start in runs(lanes):
        k, run_sum = start, term_lanes(zero)
        while k < work.n:
            weighted = work.reciprocals[slot(k, lanes)] * term(work.weights, k, lanes)
            gap = term(work.scaled_nodes, k, lanes) - held_node
            run_sum = accumulate(run_sum, weighted, gap, lanes)
            k = following(k, lanes)
        factor_sum = add_runs(factor_sum, run_sum)
    return weight_sum + factor_sum
