"""Values of a barycentric function, by the plain formula.

    r(x) = s + Σ w_k c_k (f_k - s) / Σ w_k c_k,    c_k = 1 / (x - z_k)

Unlike its derivatives, this is stable beside a node (Higham, IMA J. Numer. Anal. 24, 2004): the
rounding error of a large c_k is the same in both sums, and cancels. So no node is held out, and
none has to be searched for. The shift s keeps the digits of values that sit on a large offset.

The formula fails on a node, far from all nodes, and where a sum overflows. The result is NaN there,
and the general recurrence takes over.
"""

import numpy as np
from numba import njit

from .._lanes.compiling import INLINE, INLINE_FOR_ONE_POINT
from .._lanes.lanes import (
    any_lane,
    convert,
    is_complex,
    magnitude,
    reciprocal,
    where,
    width_of,
    zero_for,
)
from .._lanes.memory import load, store, view
from .._lanes.runs import (
    ROUND,
    accumulate,
    add_runs,
    following,
    runs,
    slot,
    term,
    term_lanes,
    terms_at_once,
)
from .._types import Array
from . import Block
from .results import any_nan
from .terms import FAR, Terms, terms_in


@njit(**INLINE_FOR_ONE_POINT)
def fill_values(x: Array, table: Array, weighted: Array, out: Array, lanes: Block) -> bool:
    """Fill ``out[0, i, component]``, and tell whether any result is NaN.

    `weighted` is room for each w_k c_k.
    """
    terms, zero, has_failed = terms_in(table, x, out), zero_for(lanes, out), False
    reach, places = FAR * terms.span * terms.scale, terms.nodes.size
    for start in range(0, x.size, width_of(lanes)):
        point = load(x, start, lanes) * terms.scale
        is_near = magnitude(point - terms.scaled_nodes[0]) < reach
        is_wanted, top, bottom = any_lane(is_near), zero, zero + 1.0
        for component in range(out.shape[2]):
            values = view(terms.values, component * places, places, out)
            shift = terms.shifts[component]
            if is_wanted and component == 0:
                top, bottom = _both_sums(terms, values, shift, point, weighted, zero, lanes)
            elif is_wanted:
                top = _numerator(terms.n, values, shift, weighted, zero, lanes)
            result = (top / bottom + shift) * terms.unit
            is_finite = 0.0 * result + 0.0 * bottom == zero
            result = where(is_near, where(is_finite, result, np.nan), np.nan)
            store(out[0, :, component], start, result)
            has_failed |= any_nan(result)
    return has_failed


@njit(**INLINE)
def _both_sums(
    terms: Terms,
    values: Array,
    shift: complex,
    point: Block,
    weighted: Array,
    zero: Block,
    lanes: Block,
) -> tuple[Block, Block]:
    """Return the numerator and the denominator, and keep each w_k c_k."""
    top = bottom = zero
    for start in runs(lanes):
        sums = term_lanes(zero), term_lanes(zero)
        for k in range(start, terms.n, ROUND):
            first = point - term(terms.scaled_nodes, k, lanes)
            second = point - term(terms.scaled_nodes, k + 1, lanes)
            if is_complex(terms.nodes):
                inverses = reciprocal(first), reciprocal(second)
            else:  # The divider is the bottleneck, so two terms share a division.
                both = first * second
                # In users' own ufuncs, which take one point, a division by zero would warn.
                if width_of(lanes) == 1 and any_lane(both == zero_for(both)):
                    return zero + np.nan, zero + np.nan
                shared = reciprocal(both)
                inverses = second * shared, first * shared
            sums = _add_term(terms, values, shift, k, inverses[0], weighted, sums, lanes)
            if terms_at_once(lanes) == 1:  # For a single point, one step takes whole pairs.
                sums = _add_term(terms, values, shift, k + 1, inverses[1], weighted, sums, lanes)
        top, bottom = add_runs(top, sums[0]), add_runs(bottom, sums[1])
    return top, bottom


@njit(**INLINE)
def _add_term(
    terms: Terms,
    values: Array,
    shift: complex,
    k: int,
    inverse: Block,
    weighted: Array,
    sums: tuple[Block, Block],
    lanes: Block,
) -> tuple[Block, Block]:
    weighted[slot(k, lanes)] = product = inverse * term(terms.weights, k, lanes)
    top = accumulate(sums[0], product, convert(term(values, k, lanes) - shift, product), lanes)
    return top, accumulate(sums[1], product, None, lanes)


@njit(**INLINE)
def _numerator(
    n: int, values: Array, shift: complex, weighted: Array, zero: Block, lanes: Block
) -> Block:
    """Return that of a further component."""
    top = zero
    for start in runs(lanes):
        k, run_top = start, term_lanes(zero)
        while k < n:
            difference = convert(term(values, k, lanes) - shift, run_top)
            run_top = accumulate(run_top, weighted[slot(k, lanes)], difference, lanes)
            k = following(k, lanes)
        top = add_runs(top, run_top)
    return top
