"""The formulas of Driscoll and Zhou as printed, without the guards of the default kernels.

They take the arguments of the default kernels, and run through the same gufuncs. All weights
are nonzero, `orders` is 0, 1, 2, … or a single order, and `taylor` is ignored.
"""

from numba import njit

from .._lanes.compiling import INLINE, KERNEL
from .._lanes.lanes import convert, where, width_of, zero_for
from .._lanes.memory import gather, load, scratch, store
from .._types import Array
from . import Block
from .nearest import nearest_in_plane
from .results import highest_order, store_orders


@njit(**KERNEL)
def algorithm_1(
    x: Array,
    orders: Array,
    taylor: bool,
    nodes: Array,
    values: Array,
    weights: Array,
    out: Array,
    lanes: Block,
) -> None:
    """Hold out the nearest node, and apply Leibniz's rule to the sums."""
    zero, count = zero_for(lanes, out), highest_order(orders) + 1
    top, bottom, r = scratch(zero, count), scratch(zero, count), scratch(zero, count)
    for component in range(out.shape[2]):
        for start in range(0, x.size, width_of(lanes)):
            points = load(x, start, lanes)
            point, j = convert(points, zero_for(lanes, x)), nearest_in_plane(points, nodes)
            for m in range(count):
                top[m] = bottom[m] = zero
            for k in range(nodes.size):
                delta = where(j == k, 1.0, point - nodes[k])
                d = where(j == k, 0.0, weights[k] / delta)
                for m in range(count):
                    top[m] += values[k, component] * d
                    bottom[m] += d
                    d = -(m + 1) * d / delta

            delta, held_weight = point - gather(nodes, j), convert(gather(weights, j), zero)
            for m in range(count - 1, 0, -1):
                top[m] = m * top[m - 1] + delta * top[m]
                bottom[m] = m * bottom[m - 1] + delta * bottom[m]
            top[0] = held_weight * gather(values[:, component], j) + delta * top[0]
            bottom[0] = held_weight + delta * bottom[0]
            _divide_derivatives(top, bottom, r)
            store_orders(out[:, :, component], start, orders, r)


@njit(**INLINE)
def _divide_derivatives(top: Array, bottom: Array, quotient: Array) -> None:
    """Apply Leibniz's rule to ``quotient * bottom = top``."""
    for m in range(top.size):
        total, binomial = top[m], 1.0
        for i in range(1, m + 1):
            binomial = binomial * (m - i + 1) / i
            total -= binomial * quotient[m - i] * bottom[i]
        quotient[m] = total / bottom[0]


@njit(**KERNEL)
def schneider_werner(
    x: Array,
    orders: Array,
    taylor: bool,
    nodes: Array,
    values: Array,
    weights: Array,
    out: Array,
    lanes: Block,
) -> None:
    """Interpolate divided differences; exactly at a node, use that they sum to zero."""
    zero = zero_for(lanes, out)
    differences, r = scratch(zero, nodes.size), scratch(zero, highest_order(orders) + 1)
    for component in range(out.shape[2]):
        for start in range(0, x.size, width_of(lanes)):
            points = load(x, start, lanes)
            point, j = convert(points, zero_for(lanes, x)), nearest_in_plane(points, nodes)
            at_node = points == gather(nodes, j)
            for m in range(r.size):
                top = bottom = plain_sum = zero
                for k in range(nodes.size):
                    delta = point - nodes[k]
                    if m == 0:
                        differences[k] = convert(values[k, component], zero)
                    else:
                        differences[k] = m * (r[m - 1] - differences[k]) / delta
                    top += weights[k] / delta * differences[k]
                    bottom += weights[k] / delta
                    plain_sum += where(j == k, 0.0, weights[k] * differences[k])
                if m == 0:
                    r[m] = where(at_node, gather(values[:, component], j), top / bottom)
                else:
                    r[m] = where(at_node, -plain_sum / gather(weights, j), top / bottom)
            store_orders(out[:, :, component], start, orders, r)


@njit(**KERNEL)
def double_sum(
    x: Array,
    orders: Array,
    taylor: bool,
    nodes: Array,
    values: Array,
    weights: Array,
    out: Array,
    lanes: Block,
) -> None:
    """Sum over all pairs of nodes, for the first derivative; at a node, take the limit."""
    zero = zero_for(lanes, out)
    terms = scratch(zero, nodes.size)
    for component in range(out.shape[2]):
        for start in range(0, x.size, width_of(lanes)):
            points = load(x, start, lanes)
            point, bottom, top, limit = convert(points, zero_for(lanes, x)), zero, zero, zero
            for k in range(nodes.size):
                terms[k] = weights[k] / (point - nodes[k])
                bottom += terms[k]
            for j in range(nodes.size):
                inner = zero
                for k in range(nodes.size):
                    if k != j:
                        inner += terms[k] * (values[k, component] - values[j, component])
                top += terms[j] * inner / (point - nodes[j])
                limit = where(points == nodes[j], inner / weights[j], limit)
            at_node = points == gather(nodes, nearest_in_plane(points, nodes))
            store(out[0, :, component], start, where(at_node, limit, top / bottom / bottom))


@njit(**KERNEL)
def tail_ordered(
    x: Array, orders: Array, taylor: bool, nodes: Array, weights: Array, out: Array, lanes: Block
) -> None:
    """Run u ← (x - z_k) / (w_{k+1} + u) from the last term, carrying its derivatives along."""
    zero, count = zero_for(lanes, out), highest_order(orders) + 1
    top, bottom, u = scratch(zero, count), scratch(zero, count), scratch(zero, count)
    for start in range(0, x.size, width_of(lanes)):
        point = convert(load(x, start, lanes), zero)
        for m in range(count):
            top[m], u[m] = convert(1.0 if m == 1 else 0.0, zero), zero
        for k in range(nodes.size - 2, -1, -1):
            for m in range(count):
                bottom[m] = u[m]
            top[0], bottom[0] = point - nodes[k], weights[k + 1] + u[0]
            _divide_derivatives(top, bottom, u)
        u[0] += weights[0]
        store_orders(out, start, orders, u)


@njit(**KERNEL)
def algorithm_2(
    x: Array, orders: Array, taylor: bool, nodes: Array, weights: Array, out: Array, lanes: Block
) -> None:
    """Run p ← w_{k+1} p + q, q ← (x - z_k) p from the last term, and divide once at the end."""
    zero, count = zero_for(lanes, out), highest_order(orders) + 1
    p, q, r = scratch(zero, count), scratch(zero, count), scratch(zero, count)
    for start in range(0, x.size, width_of(lanes)):
        point = convert(load(x, start, lanes), zero)
        for m in range(count):
            p[m], q[m] = convert(1.0 if m == 0 else 0.0, zero), zero
        for k in range(nodes.size - 2, -1, -1):
            gap = point - nodes[k]
            for m in range(count - 1, 0, -1):
                p[m], q[m] = weights[k + 1] * p[m] + q[m], gap * p[m] + m * p[m - 1]
            p[0], q[0] = weights[k + 1] * p[0] + q[0], gap * p[0]
        for m in range(count):
            p[m], q[m] = weights[0] * p[m] + q[m], p[m]
        _divide_derivatives(p, q, r)
        store_orders(out, start, orders, r)
