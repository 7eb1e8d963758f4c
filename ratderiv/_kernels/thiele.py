"""Derivatives of a Thiele continued fraction, with a single division for each point.

    r(x) = w_0 + (x - z_0) / (w_1 + (x - z_1) / (w_2 + …))

This is Algorithm 2 of Driscoll and Zhou (2026), applied to Taylor coefficients. The tail of the
fraction is a quotient q / p of polynomials, whose Taylor coefficients at x are q_m and p_m. Start
from p = 1 and q = 0. Then for each k from n - 2 down to 0, with old values on the right:

    (1)  p_m ← w_{k+1} p_m + q_m,    q_m ← (x - z_k) p_m + p_{m-1}     `backward_recurrence`

Leibniz's rule gives the Taylor coefficients t_m of q / p, with the sum over i < m:

    (2)  t_m = (q_m - Σ p_{m-i} t_i) / p_0                             `_derivatives`
    (3)  r(x) = w_0 + t_0,           r⁽ᵐ⁾(x) = m! t_m

The guard against overflow and underflow is our own. p and q are rescaled by a power of two at
intervals, and their *drift* is the largest factor by which they differed from 1 at those times. A
point with too large a drift is computed again, with rescaling at every term.

The entry points are `one_division_from_arrays` and `one_division`.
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
    rescale,
    unit_scale,
    where,
    width_of,
    zero_for,
)
from .._lanes.memory import REGISTER_ITEMS, load, registers, release, reserve, scratch, view
from .._types import Array
from . import Block
from .infinity import THIELE_WORK_SIZE, fill_limits, thiele_leading_term
from .results import MAX_ORDER, fill_nan, highest_order, store_orders
from .scaling import extent

# The limits on the drift, and on the factor between p_m and p_0, beyond which a point is computed
# again. Their product, 2^900, is within the range of doubles with a margin.
_MAX_DRIFT = 2.0**400
_MAX_SPREAD = 2.0**500
# p_m / p_0 scales as a length to the power -m. So for derivatives up to order m, lengths must be
# within a factor of _MAX_LENGTHS[m] of 1.
_MAX_LENGTHS = _MAX_SPREAD ** (1 / np.arange(1, MAX_ORDER + 2))


def pack_thiele(nodes: Array, weights: Array) -> Array:
    """Return the packed array of a fraction: the number of nodes, the span, nodes and weights.

    This is called from Python. A complex number takes two doubles.
    """
    with np.errstate(over="ignore"):
        distances = np.abs((nodes - nodes[0]).view(float))
    span = distances.item(distances.argmax()) or 1.0  # The same as `extent` gives.
    return np.concatenate([[nodes.size, span], nodes.view(float), weights.view(float)])


@njit(**NO_REFCOUNT)
def one_division(
    x: Array, orders: Array, taylor: bool, packed: Array, out: Array, lanes: Block
) -> None:
    """Fill ``out[row, i, 0]`` with the derivative of order ``orders[row]`` at ``x[i]``.

    `packed` comes from `pack_thiele`. With `taylor`, each derivative is divided by the factorial of
    its order. An order outside 0..170 gives NaN.
    """
    n, span = int(packed[0]), packed[1]
    nodes, weights = view(packed, 2, n, x), view(packed, 2 + n * (1 + is_complex(x)), n, out)
    _fill_derivatives(x, orders, taylor, nodes, weights, span, out[:, :, 0], lanes)


@njit(**INLINE_EARLY)
def one_division_from_arrays(
    x: Array, orders: Array, taylor: bool, nodes: Array, weights: Array, out: Array, lanes: Block
) -> None:
    """Fill ``out[row, i]`` as `one_division` does, from the nodes and weights themselves.

    Infinite weights at the end are terms that vanish. They pad fractions of different lengths.
    """
    n = nodes.size
    while n and weights[n - 1].real == np.inf:
        n -= 1
    if n == 0:
        fill_nan(out)
    else:
        span = extent(nodes[:n], nodes[0])
        _fill_derivatives(x, orders, taylor, nodes[:n], weights[:n], span, out, lanes)


@njit(**INLINE_EARLY)
def _fill_derivatives(
    x: Array,
    orders: Array,
    taylor: bool,
    nodes: Array,
    weights: Array,
    span: float,
    out: Array,
    lanes: Block,
) -> None:
    """Run the recurrence in new work space, and replace results at infinite points by limits."""
    zero, count = zero_for(lanes, out), highest_order(orders) + 1
    workspace, handle = reserve(zero, 3 * count)
    work = workspace[:count], workspace[count : 2 * count], workspace[2 * count :]
    if _run_recurrence(x, orders, taylor, nodes, weights, span, work, out, lanes):
        _fill_limits(x, orders, taylor, nodes, weights, out)
    release(handle)


@njit(**KERNEL)
def _fill_limits(
    x: Array, orders: Array, taylor: bool, nodes: Array, weights: Array, out: Array
) -> None:
    work = scratch(zero_for(one_lane(0.0), out), THIELE_WORK_SIZE)
    fill_limits(x, orders, taylor, thiele_leading_term(nodes, weights, work), out)


@njit(**UNROLL)
def _run_recurrence(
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
    """Run steps (1) to (3) on all points, and tell whether any point was infinite.

    `work` is three arrays with an item for each order: p, q and the results.
    """
    p, q, results = work
    in_registers = registers(p), registers(q), results
    count = results.size
    max_length = _MAX_LENGTHS[count - 1]
    # Two terms multiply p and q by about one length. With a span within a factor of 64 of 1, 64
    # terms thus drift by about 2^192, well within the limit. Other spans are rescaled more often.
    interval = 64 if 1 / 64 < span < 64 else 16
    met_infinity = False

    for start in range(0, x.size, width_of(lanes)):
        points = load(x, start, lanes)
        point = convert(points, zero_for(lanes, x))
        distance = maximum(magnitude(points - nodes[0]), span)
        one = convert(1.0, distance)

        # Constant counts unroll the loops over orders, so that p and q stay in registers. They are
        # NumPy's integers, since numba would compile the callee again for each Python literal.
        arguments = point, nodes, weights, taylor, interval, one, np.False_
        if count > REGISTER_ITEMS or is_extended(lanes):
            drift = _derivatives(work, count, *arguments)
        elif count == 5:
            drift = _derivatives(in_registers, np.intp(5), *arguments)
        elif count == 4:
            drift = _derivatives(in_registers, np.intp(4), *arguments)
        elif count == 3:
            drift = _derivatives(in_registers, np.intp(3), *arguments)
        elif count == 2:
            drift = _derivatives(in_registers, np.intp(2), *arguments)
        else:
            drift = _derivatives(in_registers, np.intp(1), *arguments)

        # The drift misses a NaN from an overflow, which fails all comparisons, so test for it here.
        last = magnitude(results[count - 1])
        drift = where(last < np.inf, drift, np.inf)
        # Lengths too far from 1 for this order also count as an infinite drift.
        drift = (
            where(distance < max_length, drift, np.inf) if span * max_length > 1 else one * np.inf
        )
        unsafe = where(magnitude(points) < np.inf, drift, 1.0) > _MAX_DRIFT
        if any_lane(unsafe):
            # The second attempt rescales at every term, and scales each point's lengths to be near
            # 1. It leaves its results in q, so that the safe lanes keep those of the first.
            _derivatives(
                (p, q, q),
                count,
                point,
                nodes,
                weights,
                taylor,
                np.intp(1),
                unit_scale(distance),
                np.True_,
            )
            for m in range(count):
                results[m] = where(unsafe, q[m], results[m])

        # Step (3).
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
    interval: int,
    scale: Block,
    scale_lengths: bool,
) -> Block:
    """Write `count` derivatives of q / p to the last array of `work`, and return the drift.

    With `taylor`, they are Taylor coefficients. The other arguments are those of
    `backward_recurrence`.
    """
    p, q, results = work
    drift = backward_recurrence(point, nodes, weights, p, q, count, interval, scale, scale_lengths)
    inverse = 1.0 / p[0]
    for m in range(count):
        p[m] *= inverse
        total = q[m] * inverse
        # Step (2), where q[i] already holds the result of order i. Horner's scheme builds up m! one
        # factor at a time, since t_m may underflow where m! t_m does not.
        for i in range(m):
            total = multiply_add(-p[m - i], q[i], total) * (scale * (1 if taylor else i + 1))
        q[m] = results[m] = total
    return drift


@njit(**INLINE)
def backward_recurrence(
    point: Block,
    nodes: Array,
    weights: Array,
    p: Array,
    q: Array,
    count: int,
    interval: int,
    scale: Block,
    scale_lengths: bool,
) -> Block:
    """Run step (1) for the first `count` Taylor coefficients of p and q, and return the drift.

    They are rescaled after every `interval` terms. With `scale_lengths`, all lengths are multiplied
    by `scale`, and so are the weights of odd index, which are lengths divided by values.
    """
    for m in range(count):
        p[m] = q[m] = zero_for(p)
    # The product with 0 passes on a NaN point, even if the fraction has only one term.
    p[0] = convert(0.0 * point + 1.0, p[0])
    drift = convert(1.0, scale)

    for last in range(nodes.size - 2, -1, -interval):
        for back in range(min(interval, last + 1)):
            # An unsigned index saves numba's test for a negative one.
            k = np.uintp(last - back)
            gap = point - nodes[k]
            weight = convert(weights[k + np.uintp(1)], zero_for(scale, weights))
            if scale_lengths:
                gap = point * scale - scale * nodes[k]
                weight = weight if (last - back) % 2 else weight * scale
            for m in range(count - 1, 0, -1):
                p[m], q[m] = multiply_add(weight, p[m], q[m]), multiply_add(gap, p[m], p[m - 1])
            p[0], q[0] = multiply_add(weight, p[0], q[0]), gap * p[0]

        size = maximum(magnitude(p[0]), magnitude(q[0]))
        factor = unit_scale(size)  # A power of two, so rescaling adds no rounding error.
        drift = maximum(drift, maximum(size, factor))
        if last >= interval:
            for m in range(count):
                p[m], q[m] = rescale(p[m], factor), rescale(q[m], factor)
    return drift
