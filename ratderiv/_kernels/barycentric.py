"""Derivatives of a barycentric rational function, accurate also on and beside its nodes.

The function has nodes z_k, values f_k and weights w_k:

    r(x) = Σ w_k f_k / (x - z_k)  /  Σ w_k / (x - z_k)

Schneider and Werner (Math. Comp. 47, 1986) give its derivatives by a recurrence on divided
differences, which loses all digits near a node. Driscoll and Zhou (2026) cure that by treating the
nearest node apart. The *term-wise* recurrence here is our own combination of the two, and
docs/recurrence.md derives it. With z_j the node nearest to x, and sums over k ≠ j:

    (1)  c_k = 1 / (x - z_k),    ε = x - z_j                   `_fill_reciprocals`
    (2)  g_k = f_k - f_j,        a_k = w_k c_k (z_k - z_j)     `_first_sums`
    (3)  D   = w_j + ε Σ w_k c_k
    (4)  t_0 = ε Σ w_k c_k g_k / D,    r(x) = f_j + t_0

and then, for each order m = 1, 2, …:

    (5)  g_k ← (t_{m-1} - g_k) c_k                             `_next_sum`
    (6)  t_m = Σ a_k g_k / D,          r⁽ᵐ⁾(x) = m! t_m

`_run_recurrence` carries out these steps, and its comments give their numbers. It sets c_j = 0, so
that the sums can run over all k. The entry points are `termwise_from_arrays` and `termwise`.

The f_j that is subtracted in (2) and added back in (4) is the *offset*. If it is far larger than
r(x), that costs digits. The offset is then 0 instead: g_k = f_k, and w_j f_j joins the numerator of
t_0.

Lengths and weights are scaled by powers of two to be near 1. That changes no bit of the result, and
keeps every step from overflow and underflow.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from .._lanes.compiling import INLINE, INLINE_EARLY, INLINE_FOR_ONE_POINT, KERNEL, overload_by_type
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
    next_in_run,
    pair_starts,
    round_up_to_groups,
    run_starts,
    slot,
    term,
    term_lanes,
    terms_at_once,
)
from .._types import Array
from . import Block
from .infinity import LeadingTerm, barycentric_leading_term, fill_limits
from .nearest import advance_cell
from .packing import FAR_SPANS, Terms, nearest_term, pack_terms, packed_size, unpack_terms
from .results import any_nan, fill_nan, highest_order, store_orders
from .scaling import scalar_magnitude, scalar_unit_scale, scale_into
from .values import fill_values

# In spans of the nodes. A point beyond this distance is *remote*: its lengths are scaled by that
# distance rather than by the span, or products of its c_k could underflow. The value is a round
# number with wide latitude. A smaller one would send more points down this slow path.
_REMOTE_SPANS = 2.0**64
# The largest |f_j / r(x)| at which f_j serves as the offset. It then costs the value at most
# 2^9 EPSILON, or 1e-13. A smaller limit would make more blocks repeat their first sums.
_MAX_OFFSET_RATIO = 2.0**9
# This is added to x - z_k, because a zero gap would also spoil the other reciprocal that shares its
# division. It changes no gap above 1e-153. Its digits are those of the golden ratio, so that no
# likely point is exactly this far from a node.
_GAP_GUARD = 1.6180339887498949 * 2.0**-562


class Work(NamedTuple):
    """What the loops over terms share, for one block of points.

    The last three arrays hold lanes, and term k is at the index ``slot(k, lanes)``.
    """

    lanes: Block  # Zeros, whose type gives the number of points and the precision.
    n: int  # The number of terms.
    scaled_nodes: Array  # z_k, in the unit of length of this block.
    weights: Array  # w_k
    reciprocals: Array  # c_k
    factors: Array  # a_k
    differences: Array  # g_k


@njit(**INLINE_EARLY)
def termwise(
    x: Array, orders: Array, taylor: bool, packed: Array, out: Array, lanes: Block
) -> None:
    """Fill ``out[row, i, component]`` with the derivative of order ``orders[row]`` at ``x[i]``.

    `packed` is the function, as `pack_terms` wrote it. With `taylor`, each derivative is divided by
    the factorial of its order. An order outside 0..170 gives NaN.
    """
    terms, zero = unpack_terms(packed, x, out), term_lanes(zero_for(lanes, out))
    # The work space holds c_k, a_k and g_k, and then one result for each order.
    workspace, handle = reserve(zero, 3 * _slot_count(terms.n, lanes) + highest_order(orders) + 1)
    # For values alone, the recurrence is needed only where the plain formula leaves a NaN.
    values_only = orders.size == 1 and orders[0] == 0 and not is_extended(lanes)
    if not values_only or _try_plain_formula(x, packed, workspace, out, lanes):
        nodes, scale = terms.scaled_nodes, terms.scale
        if _run_recurrence(
            x, orders, taylor, packed, nodes, scale, values_only, workspace, out, lanes
        ):
            _redo_remote(x, orders, taylor, packed, workspace, out, lanes)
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
    """Pack a function for this call alone, and run `termwise` on it.

    `nodes` and `weights` have the shape (n,), and `values` (n, components). If all weights are
    zero, the results are NaN.
    """
    cells = 0 if is_complex(x) or width_of(lanes) == 1 else nodes.size
    size = packed_size(
        round_up_to_groups(nodes.size), out.shape[2], cells, is_complex(x), is_complex(out)
    )
    packed, handle = reserve(0.0, size)
    if pack_terms(nodes, values, weights, cells, x, out, packed):
        termwise(x, orders, taylor, packed, out, lanes)
    else:
        fill_nan(out)
    release(handle)


@overload_by_type
def _try_plain_formula(x: Any, packed: Any, workspace: Any, out: Any, lanes: Any) -> Any:
    """Fill `out` by `fill_values`, and tell whether any point still needs the recurrence.

    In extended precision all points do, since the plain formula is for double precision only.
    """
    if lanes.extended:
        return lambda x, packed, workspace, out, lanes: True

    def plain(x: Array, packed: Array, workspace: Array, out: Array, lanes: Block) -> bool:
        reciprocals = view(workspace, 0, workspace.size, term_lanes(zero_for(lanes, x)))
        return fill_values(x, packed, reciprocals, out, lanes)

    return plain


@njit(**INLINE)
def _has_nan(out: Array, start: int, lanes: Block) -> bool:
    """Tell whether any value is NaN in the block of points that begins at `start`."""
    for component in range(out.shape[2]):
        if any_nan(load(out[0, :, component], start, lanes)):
            return True
    return False


@njit(**INLINE)
def _slot_count(n: int, lanes: Block) -> int:
    """Return the length of an array of lanes that holds a number for each of `n` terms."""
    return round_up_to_groups(n) // terms_at_once(lanes)


@njit(**KERNEL)
def _redo_remote(
    x: Array, orders: Array, taylor: bool, packed: Array, workspace: Array, out: Array, lanes: Block
) -> None:
    """Evaluate each remote point again in its own unit of length, and infinite ones as limits."""
    terms = unpack_terms(packed, x, out)
    nodes, n, span = terms.nodes, terms.n, terms.span
    scaled = scratch(x, nodes.size)
    for i in range(x.size):
        distance = scalar_magnitude(x[i] - nodes[0])
        if distance / _REMOTE_SPANS > span:
            scale = scalar_unit_scale(distance)
            scale_into(scaled, nodes, scale)
            point, target = x[i : i + 1], out[:, i : i + 1]
            _run_recurrence(
                point, orders, taylor, packed, scaled, scale, np.False_, workspace, target, lanes
            )
    moments = view(workspace, 0, n, one_lane(terms.weights[0]))
    for component in range(out.shape[2]):
        column = terms.values[component * nodes.size :]
        stored = barycentric_leading_term(nodes[:n], column, terms.weights, span, moments)
        degrees = stored.numerator_degree, stored.denominator_degree
        leading = LeadingTerm(stored.coefficient * terms.unit, degrees[0], degrees[1], span)
        fill_limits(x, orders, taylor, leading, out[:, :, component])


@njit(**INLINE_FOR_ONE_POINT)
def _run_recurrence(
    x: Array,
    orders: Array,
    taylor: bool,
    packed: Array,
    scaled_nodes: Array,
    scale: float,
    only_nan: bool,
    workspace: Array,
    out: Array,
    lanes: Block,
) -> bool:
    """Run steps (1) to (6) on all points, and tell whether any point was remote.

    All lengths are multiplied by `scale`, as `scaled_nodes` already are. With `only_nan`, `out`
    holds values from the plain formula, and only those that are NaN are replaced.
    """
    terms = unpack_terms(packed, x, out)
    nodes, span, slots = terms.nodes, terms.span, _slot_count(terms.n, lanes)
    point_zero, zero = zero_for(lanes, x), zero_for(lanes, out)
    results = view(workspace, 3 * slots, workspace.size - 3 * slots, zero)
    work = Work(
        lanes,
        terms.n,
        scaled_nodes,
        terms.weights,
        reciprocals=view(workspace, 0, slots, term_lanes(point_zero)),
        factors=view(workspace, slots, slots, workspace),
        differences=view(workspace, 2 * slots, slots, workspace),
    )
    met_remote = False

    for start in range(0, x.size, width_of(lanes)):
        if only_nan and not _has_nan(out, start, lanes):
            continue
        points = load(x, start, lanes)
        point = convert(points * scale, point_zero)
        # Step (1). `points` and `nearest` are as given; `point` and `z_j` are scaled.
        j, nearest = _fill_reciprocals(work, points, point, scale, terms)
        z_j = convert(nearest * scale, point_zero)
        epsilon = point - z_j

        w_j, denominator = convert(gather(terms.weights, j), zero), zero
        for component in range(out.shape[2]):
            values = view(terms.values, component * nodes.size, nodes.size, out)
            f_j = offset = convert(gather(values, j), zero)
            is_first = component == 0
            # This loop runs a second time only if some lane must change its offset to 0.
            while True:
                # Step (2). The a_k are needed only for derivatives, and are the same for all
                # components. A constant flag gives each case a loop without branches. It is NumPy's
                # boolean, since numba would compile the callee once for each of Python's.
                if is_first and results.size > 1:
                    weight_sum, total = _first_sums(work, values, z_j, offset, np.True_)
                else:
                    weight_sum, total = _first_sums(work, values, z_j, offset, np.False_)
                if is_first:
                    # Step (3).
                    denominator = multiply_add(epsilon, weight_sum, w_j)
                    # This is |ε|, but in double precision. In double-double arithmetic, an infinite
                    # point would give NaN.
                    distance = magnitude(points * scale - nearest * scale)
                    far = distance > span * scale * FAR_SPANS
                    if any_lane(far):
                        far_denominator = _far_denominator(work, z_j, zero)
                        denominator = where(far, far_denominator, denominator)
                        met_remote |= any_lane(distance > span * scale * _REMOTE_SPANS)
                # Step (4). `coefficient` is t_0, and the first term is 0 if the offset is f_j.
                numerator = multiply_add(w_j, f_j - offset, epsilon * total)
                coefficient = numerator / denominator
                results[0] = offset + coefficient
                has_cancelled = magnitude(offset) > magnitude(results[0]) * _MAX_OFFSET_RATIO
                if not any_lane(has_cancelled):
                    break
                offset, is_first = where(has_cancelled, zero, offset), False

            for m in range(1, results.size):
                # Steps (5) and (6). `multiplier` undoes the scaling of lengths. It also builds up
                # m! one factor at a time, since t_m may underflow where m! t_m does not.
                multiplier = scale * (1 if taylor else m)
                is_last = m == results.size - 1
                total = _next_sum(work, values, offset, coefficient, multiplier, m == 1, is_last)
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


@overload_by_type
def _fill_reciprocals(work: Any, points: Any, point: Any, scale: Any, terms: Any) -> Any:
    """Store each c_k in `work`, with c_j = 0. Return j and the unscaled nearest node z_j.

    `points` is the block as given, and `point` is the same times `scale`, in working precision.
    """
    is_real_double = not (point.is_complex or point.extended)

    def search_while_dividing(
        work: Work, points: Block, point: Block, scale: float, terms: Terms
    ) -> Any:
        # Division is slow, and the CPU can search for the nearest nodes while it waits.
        lanes, j = work.lanes, convert(terms.cell_nodes[0], points)
        for k in pair_starts(work.n, lanes):
            first, second = _reciprocal_pair(work, point, k)
            work.reciprocals[slot(k, lanes)], work.reciprocals[slot(k + 1, lanes)] = first, second
            j = advance_cell(points, j, terms.borders, terms.cell_nodes, k)
            j = advance_cell(points, j, terms.borders, terms.cell_nodes, min(k + 1, work.n - 1))
        clear(work.reciprocals, j)
        return j, gather(terms.nodes, j)

    def search_then_divide(
        work: Work, points: Block, point: Block, scale: float, terms: Terms
    ) -> Any:
        lanes, (j, nearest) = work.lanes, nearest_term(points, scale, terms, work.scaled_nodes)
        for k in range(0, work.n, terms_at_once(lanes)):
            # For a single point, the lanes hold both terms of each pair.
            if is_real_double:
                inverse = _reciprocal_pair(work, point, k)[0]
            else:
                inverse = reciprocal(point - term(work.scaled_nodes, k, lanes))
            is_nearest = nearest == term(terms.nodes, k, lanes)
            work.reciprocals[slot(k, lanes)] = where(is_nearest, 0.0, inverse)
        return j, nearest

    return search_while_dividing if is_real_double and point.width > 1 else search_then_divide


@njit(**INLINE)
def _reciprocal_pair(work: Work, point: Block, k: int) -> tuple[Block, Block]:
    """Return c_k and c_{k+1} from one division, by 1 / a = b / (ab) and 1 / b = a / (ab).

    Division is the bottleneck for real numbers in double precision.
    """
    first = point - term(work.scaled_nodes, k, work.lanes) + _GAP_GUARD
    second = point - term(work.scaled_nodes, k + 1, work.lanes) + _GAP_GUARD
    shared = reciprocal(first * second)
    return second * shared, first * shared


@njit(**INLINE)
def _first_sums(
    work: Work, values: Array, z_j: Block, offset: Block, keep_factors: bool
) -> tuple[Block, Block]:
    """Return Σ w_k c_k and Σ w_k c_k g_k, where g_k = f_k - offset.

    With `keep_factors`, also store each a_k in `work`. The two nested loops visit every k once, in
    the order that `_lanes.runs` explains.
    """
    lanes = work.lanes
    weight_sum = total = zero_for(offset)
    for start in run_starts(lanes):
        k, run_weight_sum, run_total = start, term_lanes(total), term_lanes(total)
        while k < work.n:
            weighted = work.reciprocals[slot(k, lanes)] * term(work.weights, k, lanes)
            run_weight_sum = accumulate(run_weight_sum, weighted, None, lanes)
            run_total = accumulate(run_total, weighted, term(values, k, lanes) - offset, lanes)
            if keep_factors:
                gap = term(work.scaled_nodes, k, lanes) - z_j
                work.factors[slot(k, lanes)] = weighted * gap
            k = next_in_run(k, lanes)
        weight_sum, total = add_runs(weight_sum, run_weight_sum), add_runs(total, run_total)
    return weight_sum, total


@njit(**INLINE)
def _next_sum(
    work: Work,
    values: Array,
    offset: Block,
    coefficient: Block,
    multiplier: float,
    is_first: bool,
    is_last: bool,
) -> Block:
    """Set g_k ← multiplier (t - g_k) c_k, where t is `coefficient`, and return Σ a_k g_k.

    `is_first` and `is_last` tell whether this is order 1, and whether it is the highest order.
    """
    lanes, scaled_coefficient, total = work.lanes, coefficient * multiplier, zero_for(coefficient)
    # With many nodes memory is the bottleneck, so the first and the last g_k are not stored.
    for start in run_starts(lanes):
        k, run_total = start, term_lanes(total)
        while k < work.n:
            at = slot(k, lanes)
            difference = term(values, k, lanes) - offset if is_first else work.differences[at]
            difference = (
                multiply_add(-multiplier, difference, scaled_coefficient) * work.reciprocals[at]
            )
            run_total = accumulate(run_total, work.factors[at], difference, lanes)
            if not is_last:
                work.differences[at] = difference
            k = next_in_run(k, lanes)
        total = add_runs(total, run_total)
    return total


@njit(**INLINE)
def _far_denominator(work: Work, z_j: Block, zero: Block) -> Block:
    """Return D as Σ w_k + Σ a_k, where the first sum includes w_j.

    Far from the nodes, the two parts of step (3) cancel if the weights sum to 0. This equal form
    keeps its digits there.
    """
    lanes, weight_sum, factor_sum = work.lanes, zero, zero
    for k in range(work.n):
        weight_sum += work.weights[k]
    for start in run_starts(lanes):
        k, run_sum = start, term_lanes(zero)
        while k < work.n:
            weighted = work.reciprocals[slot(k, lanes)] * term(work.weights, k, lanes)
            gap = term(work.scaled_nodes, k, lanes) - z_j
            run_sum = accumulate(run_sum, weighted, gap, lanes)
            k = next_in_run(k, lanes)
        factor_sum = add_runs(factor_sum, run_sum)
    return weight_sum + factor_sum
