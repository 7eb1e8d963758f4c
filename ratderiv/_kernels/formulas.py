"""The formulas of Driscoll and Zhou (2026) as printed, with no guard against overflow.

`ratderiv.formulas` offers them for comparison. Each takes the arguments of the default kernel of
its form, `termwise_from_arrays` or `one_division_from_arrays`, and runs through the same gufunc.
They assume that all weights are nonzero and that `orders` is 0, 1, 2, … or a single order, and they
ignore `taylor`. Item m of each work array is a derivative of order m.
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
    """Differentiate r = N / D, with the term of the nearest node z_j taken out of both sums.

        N = w_j f_j + (x - z_j) Σ w_k f_k / (x - z_k)
        D = w_j     + (x - z_j) Σ w_k / (x - z_k),        with sums over k ≠ j

    The two sums are differentiated term by term. Leibniz's rule then gives the derivatives of their
    products with x - z_j, and those of the quotient.
    """
    zero, count = zero_for(lanes, out), highest_order(orders) + 1
    numerator, denominator, r = scratch(zero, count), scratch(zero, count), scratch(zero, count)
    for component in range(out.shape[2]):
        for start in range(0, x.size, width_of(lanes)):
            points = load(x, start, lanes)
            point, j = convert(points, zero_for(lanes, x)), nearest_in_plane(points, nodes)
            for m in range(count):
                numerator[m] = denominator[m] = zero
            for k in range(nodes.size):
                delta = where(j == k, 1.0, point - nodes[k])
                d = where(j == k, 0.0, weights[k] / delta)
                for m in range(count):
                    numerator[m] += values[k, component] * d
                    denominator[m] += d
                    d = -(m + 1) * d / delta

            delta, held_weight = point - gather(nodes, j), convert(gather(weights, j), zero)
            for m in range(count - 1, 0, -1):
                numerator[m] = m * numerator[m - 1] + delta * numerator[m]
                denominator[m] = m * denominator[m - 1] + delta * denominator[m]
            numerator[0] = held_weight * gather(values[:, component], j) + delta * numerator[0]
            denominator[0] = held_weight + delta * denominator[0]
            _divide_derivatives(numerator, denominator, r)
            store_orders(out[:, :, component], start, orders, r)


@njit(**INLINE)
def _divide_derivatives(numerator: Array, denominator: Array, quotient: Array) -> None:
    """Fill `quotient` with the derivatives of r = N / D, given those of N and D.

    By Leibniz's rule for r D = N, r⁽ᵐ⁾ = (N⁽ᵐ⁾ - Σ C(m, i) r⁽ᵐ⁻ⁱ⁾ D⁽ⁱ⁾) / D, with i from 1 to m.
    """
    for m in range(numerator.size):
        total, binomial = numerator[m], 1.0
        for i in range(1, m + 1):
            binomial = binomial * (m - i + 1) / i
            total -= binomial * quotient[m - i] * denominator[i]
        quotient[m] = total / denominator[0]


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
    """Compute each derivative as a barycentric mean of divided differences, from g_k = f_k.

        r⁽ᵐ⁾ = Σ w_k g_k / (x - z_k)  /  Σ w_k / (x - z_k)
        g_k ← (m + 1) (r⁽ᵐ⁾ - g_k) / (x - z_k)

    Exactly at a node z_j, r = f_j, and r⁽ᵐ⁾ = -Σ w_k g_k / w_j with the sum over k ≠ j.
    """
    zero = zero_for(lanes, out)
    differences, r = scratch(zero, nodes.size), scratch(zero, highest_order(orders) + 1)
    for component in range(out.shape[2]):
        for start in range(0, x.size, width_of(lanes)):
            points = load(x, start, lanes)
            point, j = convert(points, zero_for(lanes, x)), nearest_in_plane(points, nodes)
            at_node = points == gather(nodes, j)
            for m in range(r.size):
                numerator = denominator = plain_sum = zero
                for k in range(nodes.size):
                    delta = point - nodes[k]
                    if m == 0:
                        differences[k] = convert(values[k, component], zero)
                    else:
                        differences[k] = m * (r[m - 1] - differences[k]) / delta
                    numerator += weights[k] / delta * differences[k]
                    denominator += weights[k] / delta
                    plain_sum += where(j == k, 0.0, weights[k] * differences[k])
                if m == 0:
                    r[m] = where(at_node, gather(values[:, component], j), numerator / denominator)
                else:
                    r[m] = where(at_node, -plain_sum / gather(weights, j), numerator / denominator)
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
    """Compute the first derivative as a sum over all pairs of nodes.

        r' = Σ_j t_j / (x - z_j) Σ_k t_k (f_k - f_j)  /  (Σ t_k)²,    t_k = w_k / (x - z_k)

    At a node z_j, the limit is Σ t_k (f_k - f_j) / w_j, with the sum over k ≠ j.
    """
    zero = zero_for(lanes, out)
    terms = scratch(zero, nodes.size)
    for component in range(out.shape[2]):
        for start in range(0, x.size, width_of(lanes)):
            points = load(x, start, lanes)
            point, denominator, numerator, limit = (
                convert(points, zero_for(lanes, x)),
                zero,
                zero,
                zero,
            )
            for k in range(nodes.size):
                terms[k] = weights[k] / (point - nodes[k])
                denominator += terms[k]
            for j in range(nodes.size):
                inner = zero
                for k in range(nodes.size):
                    if k != j:
                        inner += terms[k] * (values[k, component] - values[j, component])
                numerator += terms[j] * inner / (point - nodes[j])
                limit = where(points == nodes[j], inner / weights[j], limit)
            at_node = points == gather(nodes, nearest_in_plane(points, nodes))
            store(
                out[0, :, component],
                start,
                where(at_node, limit, numerator / denominator / denominator),
            )


@njit(**KERNEL)
def thiele_classic(
    x: Array, orders: Array, taylor: bool, nodes: Array, weights: Array, out: Array, lanes: Block
) -> None:
    """Run u ← (x - z_k) / (w_{k+1} + u) with its derivatives, from the last term to the first.

    It starts from u = 0, and ends with r = w_0 + u.
    """
    zero, count = zero_for(lanes, out), highest_order(orders) + 1
    numerator, denominator, u = scratch(zero, count), scratch(zero, count), scratch(zero, count)
    for start in range(0, x.size, width_of(lanes)):
        point = convert(load(x, start, lanes), zero)
        for m in range(count):
            numerator[m], u[m] = convert(1.0 if m == 1 else 0.0, zero), zero
        for k in range(nodes.size - 2, -1, -1):
            for m in range(count):
                denominator[m] = u[m]
            numerator[0], denominator[0] = point - nodes[k], weights[k + 1] + u[0]
            _divide_derivatives(numerator, denominator, u)
        u[0] += weights[0]
        store_orders(out, start, orders, u)


@njit(**KERNEL)
def algorithm_2(
    x: Array, orders: Array, taylor: bool, nodes: Array, weights: Array, out: Array, lanes: Block
) -> None:
    """Run (p, q) ← (w_{k+1} p + q, (x - z_k) p) with its derivatives, from the last term.

    It starts from (1, 0), and ends with the only division, r = (w_0 p + q) / p.
    """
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
