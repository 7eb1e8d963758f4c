"""The term-wise Leibniz recurrence for the barycentric form.

docs/recurrence.md derives it. With z_j the node nearest to x, and sums over k ≠ j:

    c_k = 1 / (x - z_k)     g_k = f_k - f_j     a_k = w_k c_k (z_k - z_j)
    D   = w_j + (x - z_j) Σ w_k c_k
    t_0 = (x - z_j) Σ w_k c_k g_k / D                       r(x) = f_j + t_0
    g_k ← (t_{m-1} - g_k) c_k,   t_m = Σ a_k g_k / D        r⁽ᵐ⁾(x) = m! t_m

Lengths and weights are scaled by powers of two to be near 1. That changes no bit of the
result, and keeps every step in range.
"""

from typing import NamedTuple

import numpy as np

from .._lanes.compiling import borrowing, inlined, kernel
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
from .._lanes.memory import gather, load, scratch, store
from .._types import Array
from . import Block
from .infinity import barycentric_leading_term, fill_limits
from .nearest import divide_line, nearest_in_plane, nearest_on_line
from .results import fill_nan, highest_order, store_orders
from .scaling import extent, scalar_magnitude, scalar_unit_scale

# Distances from the nodes, in units of their span.
_FAR = 3.0  # From here on, D is summed in another way.
_REMOTE = 2.0**64  # From here on, a point needs a scale of its own.
_HELD_OUT = 2.0**300  # Stands for x - z_j in a shared division, so that term j drops out.


class Terms(NamedTuple):
    """The terms with a nonzero weight, and room to work on them."""

    nodes: Array
    values: Array  # One component after another.
    weights: Array
    scaled_nodes: Array
    borders: Array
    owners: Array
    reciprocals: Array  # c_k
    factors: Array  # a_k
    differences: Array  # g_k
    results: Array


@kernel
def termwise(
    x: Array,
    orders: Array,
    taylor: bool,
    nodes: Array,
    values: Array,
    weights: Array,
    out: Array,
    lanes: Block,
) -> None:
    """Fill ``out[row, i, component]`` with the derivative of order ``orders[row]`` at ``x[i]``."""
    n = 0
    for k in range(weights.size):
        n += weights[k] != 0
    if n == 0:
        fill_nan(out)
        return
    zero = zero_for(lanes, out)
    terms = Terms(
        nodes=scratch(x, n),
        values=scratch(out, n * out.shape[2]),
        weights=scratch(out, n),
        scaled_nodes=scratch(x, n),
        borders=scratch(0.0, n),
        owners=scratch(0.0, n),
        reciprocals=scratch(zero_for(lanes, x), n),
        factors=scratch(zero, n),
        differences=scratch(zero, n),
        results=scratch(zero, highest_order(orders) + 1),
    )
    _copy_terms(nodes, values, weights, terms)
    span = extent(terms.nodes, terms.nodes[0])
    if not _evaluate(x, orders, taylor, terms, span, span, out, lanes):
        return

    for i in range(x.size):
        distance = scalar_magnitude(x[i] - terms.nodes[0])
        if distance / _REMOTE > span:
            _evaluate(x[i : i + 1], orders, taylor, terms, span, distance, out[:, i : i + 1], lanes)
    work = scratch(one_lane(terms.weights[0]), n)
    for component in range(out.shape[2]):
        column = terms.values[component * n : (component + 1) * n]
        leading = barycentric_leading_term(terms.nodes, column, terms.weights, span, work)
        fill_limits(x, orders, taylor, leading, out[:, :, component])


@inlined
def _copy_terms(nodes: Array, values: Array, weights: Array, terms: Terms) -> None:
    scale, kept = scalar_unit_scale(extent(weights, 0.0)), 0
    for k in range(weights.size):
        if weights[k] != 0:
            terms.nodes[kept] = nodes[k]
            store(terms.weights, kept, one_lane(weights[k]) * scale)
            for component in range(values.shape[1]):
                terms.values[component * terms.nodes.size + kept] = values[k, component]
            kept += 1


@borrowing
def _evaluate(
    x: Array,
    orders: Array,
    taylor: bool,
    terms: Terms,
    span: float,
    unit: float,
    out: Array,
    lanes: Block,
) -> bool:
    """Run the recurrence with lengths in about `unit`. Tell whether any point was remote."""
    nodes, n, results = terms.nodes, terms.nodes.size, terms.results
    point_zero, zero = zero_for(lanes, x), zero_for(lanes, out)
    scale = scalar_unit_scale(unit)
    for k in range(n):
        store(terms.scaled_nodes, k, one_lane(nodes[k]) * scale)
    cells = 0 if is_complex(x) else divide_line(x, nodes, terms.borders, terms.owners)
    met_remote = False

    for start in range(0, x.size, width_of(lanes)):
        points = load(x, start, lanes)
        point = convert(points * scale, point_zero)
        if is_complex(x):
            j = nearest_in_plane(points * scale, terms.scaled_nodes)
        else:
            j = nearest_on_line(points, terms.borders, terms.owners[:cells])
        nearest = gather(nodes, j)
        _fill_reciprocals(point, nearest, terms)
        held_node = convert(nearest * scale, point_zero)
        epsilon = point - held_node

        denominator = zero
        for component in range(out.shape[2]):
            values = terms.values[component * n : (component + 1) * n]
            held_value = convert(gather(values, j), zero)
            # A constant flag gives each case a loop without branches.
            if component == 0 and results.size > 1:
                others, total = _first_sums(terms, values, held_node, held_value, True)
            else:
                others, total = _first_sums(terms, values, held_node, held_value, False)
            if component == 0:
                held_weight = convert(gather(terms.weights, j), zero)
                denominator = multiply_add(epsilon, others, held_weight)
                # Not from epsilon: in double-double arithmetic, an infinite sum is NaN.
                distance = magnitude(points * scale - nearest * scale)
                far = distance > span * scale * _FAR
                if any_lane(far):
                    denominator = where(far, _far_denominator(terms, held_node), denominator)
                    met_remote |= any_lane(distance > span * scale * _REMOTE)

            coefficient = epsilon * total / denominator
            results[0] = held_value + coefficient
            for m in range(1, results.size):
                # One factor of m! at a time: t_m may underflow where m! t_m does not.
                growth = scale * (1 if taylor else m)
                total = _next_sum(terms, values, held_value, m, coefficient, growth)
                coefficient = total / denominator
                results[m] = coefficient
            store_orders(out[:, :, component], start, orders, results)
    return met_remote


@inlined
def _fill_reciprocals(point: Block, nearest: Block, terms: Terms) -> None:
    """Compute each c_k, and 0 for the nearest node."""
    nodes, scaled_nodes, n = terms.nodes, terms.scaled_nodes, terms.nodes.size
    if is_complex(nodes) or is_extended(point):
        for k in range(n):
            terms.reciprocals[k] = where(
                nearest == nodes[k], 0.0, reciprocal(point - scaled_nodes[k])
            )
        return
    # For plain reals division is the bottleneck, so two nodes, one from each end, share one.
    for i in range((n + 1) // 2):
        a, b = np.uintp(i), np.uintp(n - 1 - i)  # Unsigned: no test for wrap-around.
        gap_a = where(nearest == nodes[a], _HELD_OUT, point - scaled_nodes[a])
        gap_b = where(nearest == nodes[b], _HELD_OUT, point - scaled_nodes[b])
        shared = reciprocal(gap_a * gap_b)
        terms.reciprocals[a], terms.reciprocals[b] = gap_b * shared, gap_a * shared


@inlined
def _first_sums(
    terms: Terms, values: Array, held_node: Block, held_value: Block, keep: bool
) -> tuple[Block, Block]:
    """Return Σ w_k c_k and Σ w_k c_k g_k; if asked, keep each a_k."""
    others = total = zero_for(held_value)
    for k in range(values.size):
        term = terms.reciprocals[k] * terms.weights[k]
        others += term
        total = multiply_add(term, values[k] - held_value, total)
        if keep:
            terms.factors[k] = term * (terms.scaled_nodes[k] - held_node)
    return others, total


@inlined
def _next_sum(
    terms: Terms, values: Array, held_value: Block, order: int, coefficient: Block, growth: float
) -> Block:
    """Advance each g_k to `order`, times `growth`, and return Σ a_k g_k."""
    grown, total = coefficient * growth, zero_for(coefficient)
    # With many nodes memory is the bottleneck, so the first and the last g_k are not stored.
    for k in range(values.size):
        difference = values[k] - held_value if order == 1 else terms.differences[k]
        difference = multiply_add(-growth, difference, grown) * terms.reciprocals[k]
        total = multiply_add(terms.factors[k], difference, total)
        if order < terms.results.size - 1:
            terms.differences[k] = difference
    return total


@inlined
def _far_denominator(terms: Terms, held_node: Block) -> Block:
    """Return D as Σ w_k + Σ a_k, which keeps its digits far away if the weights sum to 0."""
    weight_sum = factor_sum = zero_for(terms.factors)
    for k in range(terms.nodes.size):
        weight_sum += terms.weights[k]
        factor_sum += terms.reciprocals[k] * terms.weights[k] * (terms.scaled_nodes[k] - held_node)
    return weight_sum + factor_sum
