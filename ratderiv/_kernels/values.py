"""Values of a barycentric function, by the plain formula.

    r(x) = s + Σ w_k c_k (f_k - s) / Σ w_k c_k,    c_k = 1 / (x - z_k)

Unlike its derivatives, this is stable beside a node (Higham, IMA J. Numer. Anal. 24, 2004): the
rounding error of a large c_k is the same in both sums, and cancels. So no node is held out, and
none has to be searched for. The shift s keeps the digits of values that sit on a large offset.

The divider is the bottleneck, so two terms with the gaps a and b share one division by ab.

The formula fails on a node, far from all nodes, and where a sum overflows. The result is NaN there,
and the general recurrence takes over.
"""

import numpy as np
from numba import njit

from .._lanes.compiling import INLINE, INLINE_FOR_ONE_POINT
from .._lanes.lanes import (
    any_lane,
    magnitude,
    multiply_add,
    reciprocal,
    where,
    width_of,
    zero_for,
)
from .._lanes.memory import load, store, view
from .._lanes.runs import (
    ROUND,
    add_runs,
    runs,
    slot,
    term,
    term_lanes,
)
from .._types import Array
from . import Block
from .packing import FAR, Terms, terms_in
from .results import any_nan


@njit(**INLINE_FOR_ONE_POINT)
def fill_values(x: Array, table: Array, reciprocals: Array, out: Array, lanes: Block) -> bool:
    """Fill ``out[0, i, component]``, and tell whether any result is NaN.

    `reciprocals` is room for a number for each term.
    """
    terms, zero, has_failed = terms_in(table, x, out), zero_for(lanes, out), False
    reach, places = FAR * terms.span * terms.scale, terms.nodes.size
    for start in range(0, x.size, width_of(lanes)):
        point = load(x, start, lanes) * terms.scale
        is_near = magnitude(point - terms.scaled_nodes[0]) < reach
        top, bottom, is_wanted = zero, zero + np.nan, any_lane(is_near)
        for component in range(out.shape[2]):
            if is_wanted and component == 0:
                # A constant flag gives each case a loop without branches.
                if out.shape[2] > 1:
                    top, bottom = _both_sums(terms, point, reciprocals, np.True_, zero, lanes)
                else:
                    top, bottom = _both_sums(terms, point, reciprocals, np.False_, zero, lanes)
                # An infinite denominator would give a finite quotient.
                bottom = where(is_near, multiply_add(bottom, 0.0, bottom), np.nan)
            elif is_wanted:
                products = view(terms.products, component * places, places, out)
                top = _numerator(terms, point, products, reciprocals, zero, lanes)
            result = top / bottom * terms.product_units[component] + terms.shifts[component]
            result = multiply_add(result, 0.0, result) * terms.unit  # Infinity becomes NaN.
            store(out[0, :, component], start, result)
            has_failed |= any_nan(result)
    return has_failed


@njit(**INLINE)
def _both_sums(
    terms: Terms, point: Block, reciprocals: Array, keep: bool, zero: Block, lanes: Block
) -> tuple[Block, Block]:
    """Return the first component's numerator and the denominator; if asked, keep each 1 / ab."""
    top = bottom = zero
    for start in runs(lanes):
        run_top = run_bottom = term_lanes(zero)
        for k in range(start, terms.n, ROUND):
            a, b = _gaps(terms, point, k, lanes)
            # In users' own ufuncs, which take one point, a division by zero would warn.
            if width_of(lanes) == 1 and any_lane(a * b == zero_for(a)):
                return zero + np.nan, zero + np.nan
            shared = reciprocal(a * b)
            run_top = multiply_add(_pair(terms.products, k, a, b, lanes), shared, run_top)
            run_bottom = multiply_add(_pair(terms.weights, k, a, b, lanes), shared, run_bottom)
            if keep:
                reciprocals[slot(k, lanes)] = shared
        top, bottom = add_runs(top, run_top), add_runs(bottom, run_bottom)
    return top, bottom


@njit(**INLINE)
def _numerator(
    terms: Terms, point: Block, products: Array, reciprocals: Array, zero: Block, lanes: Block
) -> Block:
    """Return that of a further component."""
    top = zero
    for start in runs(lanes):
        run_top = term_lanes(zero)
        for k in range(start, terms.n, ROUND):
            a, b = _gaps(terms, point, k, lanes)
            shared = reciprocals[slot(k, lanes)]
            run_top = multiply_add(_pair(products, k, a, b, lanes), shared, run_top)
        top = add_runs(top, run_top)
    return top


@njit(**INLINE)
def _gaps(terms: Terms, point: Block, k: int, lanes: Block) -> tuple[Block, Block]:
    nodes = terms.scaled_nodes
    return point - term(nodes, k, lanes), point - term(nodes, k + 1, lanes)


@njit(**INLINE)
def _pair(numbers: Array, k: int, a: Block, b: Block, lanes: Block) -> Block:
    """Return ab (u / a + v / b), for two neighbouring numbers u and v."""
    return multiply_add(term(numbers, k, lanes), b, term(numbers, k + 1, lanes) * a)
