"""Thiele continued fractions: Algorithm 2 of Driscoll and Zhou, on Taylor coefficients.

The tail of the fraction from term k on is q / p. From the last term to the first, for each
order m:

    p_m ← w_{k+1} p_m + q_m        q_m ← (x - z_k) p_m + p_{m-1}

Then r = w_0 + q / p, and Leibniz's rule gives the derivatives of the quotient.
"""

import numpy as np
from numba import njit

from .._lanes.compiling import INLINE, INLINE_EARLY, KERNEL, NO_REFCOUNT, UNROLL
from .._lanes.lanes import (
    any_lane,
    convert,
    is_complex,
    is_extended,
    magnitude,
    maximum,
    multiply_add,
    one_lane,
    rescaled,
    unit_scale,
    where,
    width_of,
    zero_for,
)
from .._lanes.memory import REGISTER_ITEMS, load, registers, release, reserve, scratch, view
from .._types import Array
from . import Block
from .infinity import THIELE_WORK, fill_limits, thiele_leading_term
from .results import MAX_ORDER, fill_nan, highest_order, store_orders
from .scaling import extent

# How far p and q may drift from 1 between rescalings, and p_m from p_0, in the quick sweep.
_DRIFT = 2.0**400
_SPREAD = 2.0**500
_LONGEST = _SPREAD ** (1 / np.arange(1, MAX_ORDER + 2))  # The reach that this allows, by order.


def thiele_table(nodes: Array, weights: Array) -> Array:
    """Put the count, the span, the nodes and the weights in one array. Python calls this."""
    with np.errstate(over="ignore"):
        reaches = np.abs((nodes - nodes[0]).view(float))
    span = reaches.item(reaches.argmax()) or 1.0  # As `extent`.
    return np.concatenate([[nodes.size, span], nodes.view(float), weights.view(float)])


@njit(**NO_REFCOUNT)
def one_division(
    x: Array, orders: Array, taylor: bool, table: Array, out: Array, lanes: Block
) -> None:
    """Fill ``out[row, i, 0]`` with the derivative of order ``orders[row]`` at ``x[i]``."""
    n, span = int(table[0]), table[1]
    nodes, weights = view(table, 2, n, x), view(table, 2 + n * (1 + is_complex(x)), n, out)
    _fill(x, orders, taylor, nodes, weights, span, out[:, :, 0], lanes)


@njit(**INLINE_EARLY)
def one_division_from_arrays(
    x: Array, orders: Array, taylor: bool, nodes: Array, weights: Array, out: Array, lanes: Block
) -> None:
    """Fill ``out[row, i]`` likewise."""
    if nodes.size == 0:
        fill_nan(out)
    else:
        _fill(x, orders, taylor, nodes, weights, extent(nodes, nodes[0]), out, lanes)


@njit(**INLINE_EARLY)
def _fill(
    x: Array,
    orders: Array,
    taylor: bool,
    nodes: Array,
    weights: Array,
    span: float,
    out: Array,
    lanes: Block,
) -> None:
    zero, count = zero_for(lanes, out), highest_order(orders) + 1
    room, handle = reserve(zero, 3 * count)
    work = room[:count], room[count : 2 * count], room[2 * count :]
    if _evaluate(x, orders, taylor, nodes, weights, span, work, out, lanes):
        _fill_limits(x, orders, taylor, nodes, weights, out)
    release(handle)


@njit(**KERNEL)
def _fill_limits(
    x: Array, orders: Array, taylor: bool, nodes: Array, weights: Array, out: Array
) -> None:
    work = scratch(zero_for(one_lane(0.0), out), THIELE_WORK)
    fill_limits(x, orders, taylor, thiele_leading_term(nodes, weights, work), out)


@njit(**UNROLL)
def _evaluate(
    x: Array,
    orders: Array,
    taylor: bool,
    nodes: Array,
    weights: Array,
    span: float,
    work: tuple[Array, Array, Array],
    out: Array,
    lanes: Block,
) -> bool:
    """Run the recurrence on each block of points. Tell whether any point was infinite."""
    p, q, results = work
    held = registers(p), registers(q), results
    count = results.size
    longest = _LONGEST[count - 1]
    # Two steps change p and q by about one length, so rescale less often for lengths near 1.
    steps = 64 if 1 / 64 < span < 64 else 16
    met_infinity = False

    for start in range(0, x.size, width_of(lanes)):
        points = load(x, start, lanes)
        point = convert(points, zero_for(lanes, x))
        reach = maximum(magnitude(points - nodes[0]), span)
        one = convert(1.0, reach)

        # Constant counts unroll the loops over orders, so that p and q stay in registers. They are
        # NumPy's integers, since numba would compile the callee again for each Python literal.
        fraction = point, nodes, weights, taylor, steps, one, np.False_
        if count > REGISTER_ITEMS or is_extended(lanes):
            drift = _derivatives(work, count, *fraction)
        elif count == 5:
            drift = _derivatives(held, np.intp(5), *fraction)
        elif count == 4:
            drift = _derivatives(held, np.intp(4), *fraction)
        elif count == 3:
            drift = _derivatives(held, np.intp(3), *fraction)
        elif count == 2:
            drift = _derivatives(held, np.intp(2), *fraction)
        else:
            drift = _derivatives(held, np.intp(1), *fraction)

        # NaN from an overflow fails the comparisons in the sweep, so test for it here.
        last = magnitude(results[count - 1])
        drift = where(last < np.inf, drift, np.inf)
        drift = where(reach < longest, drift, np.inf) if span * longest > 1 else one * np.inf
        unsafe = where(magnitude(points) < np.inf, drift, 1.0) > _DRIFT
        if any_lane(unsafe):
            _derivatives(
                (p, q, q),
                count,
                point,
                nodes,
                weights,
                taylor,
                np.intp(1),
                unit_scale(reach),
                np.True_,
            )
            for m in range(count):
                results[m] = where(unsafe, q[m], results[m])

        results[0] += weights[0]
        store_orders(out, start, orders, results)
        met_infinity |= any_lane(magnitude(points) == np.inf)
    return met_infinity


@njit(**INLINE)
def _derivatives(
    work: tuple[Array, Array, Array],
    count: int,
    point: Block,
    nodes: Array,
    weights: Array,
    taylor: bool,
    steps: int,
    scale: Block,
    careful: bool,
) -> Block:
    """Write `count` derivatives of q / p to the last array of `work`; return the drift."""
    p, q, results = work
    drift = sweep(point, nodes, weights, p, q, count, steps, scale, careful)
    inverse = 1.0 / p[0]
    for m in range(count):
        p[m] *= inverse
        total = q[m] * inverse
        # Leibniz's rule by Horner's scheme: one factor of m! at a time cannot underflow early.
        for i in range(m):
            total = multiply_add(-p[m - i], q[i], total) * (scale * (1 if taylor else i + 1))
        q[m] = results[m] = total
    return drift


@njit(**INLINE)
def sweep(
    point: Block,
    nodes: Array,
    weights: Array,
    p: Array,
    q: Array,
    count: int,
    steps: int,
    scale: Block,
    careful: bool,
) -> Block:
    """Compute `count` Taylor coefficients of p and q; return how far they drifted from 1.

    They are rescaled after every `steps` terms. A `careful` sweep also multiplies lengths by
    `scale`, and with them the odd weights, which are lengths divided by values.
    """
    for m in range(count):
        p[m] = q[m] = zero_for(p)
    p[0] = convert(0.0 * point + 1.0, p[0])  # NaN stays NaN, even with no term to carry it.
    drift = convert(1.0, scale)

    for last in range(nodes.size - 2, -1, -steps):
        for back in range(min(steps, last + 1)):
            k = np.uintp(last - back)  # Unsigned: no test for wrap-around.
            gap = point - nodes[k]
            weight = convert(weights[k + np.uintp(1)], zero_for(scale, weights))
            if careful:
                gap = point * scale - scale * nodes[k]
                weight = weight if (last - back) % 2 else weight * scale
            for m in range(count - 1, 0, -1):
                p[m], q[m] = multiply_add(weight, p[m], q[m]), multiply_add(gap, p[m], p[m - 1])
            p[0], q[0] = multiply_add(weight, p[0], q[0]), gap * p[0]

        size = maximum(magnitude(p[0]), magnitude(q[0]))
        factor = unit_scale(size)  # A power of two, so rescaling adds no rounding error.
        drift = maximum(drift, maximum(size, factor))
        if last >= steps:
            for m in range(count):
                p[m], q[m] = rescaled(p[m], factor), rescaled(q[m], factor)
    return drift
