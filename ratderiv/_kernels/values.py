"""Values of a barycentric function without its derivatives, by the plain formula.

    r(x) = s + Σ w_k c_k (f_k - s) / Σ w_k c_k,    c_k = 1 / (x - z_k)

Unlike its derivatives, this is stable beside a node (Higham, IMA J. Numer. Anal. 24, 2004): the
rounding error of a large c_k is the same in both sums, and cancels. So the nearest node needs no
special treatment, and no search. The shift s keeps the digits of values that vary little about a
large constant.

Division is the bottleneck, so two terms with the gaps a = x - z_k and b = x - z_{k+1} share one:

    u / a + v / b = (u b + v a) / (ab)

The formula fails on a node, far from all nodes, and where a sum overflows. The result is NaN there,
and `barycentric.termwise` then runs the general recurrence.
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
    GROUP,
    add_runs,
    run_starts,
    slot,
    term,
    term_lanes,
)
from .._types import Array
from . import Block
from .packing import FAR_SPANS, Terms, unpack_terms
from .results import any_nan


@njit(**INLINE_FOR_ONE_POINT)
def fill_values(x: Array, packed: Array, reciprocals: Array, out: Array, lanes: Block) -> bool:
    """Fill ``out[0, i, component]`` with the value at ``x[i]``, and tell whether any is NaN.

    `reciprocals` is work space for one number for each term.
    """
    terms, zero, has_failed = unpack_terms(packed, x, out), zero_for(lanes, out), False
    max_distance, places = FAR_SPANS * terms.span * terms.scale, terms.nodes.size
    for start in range(0, x.size, width_of(lanes)):
        point = load(x, start, lanes) * terms.scale
        is_near = magnitude(point - terms.scaled_nodes[0]) < max_distance
        numerator, denominator, any_near = zero, zero + np.nan, any_lane(is_near)
        for component in range(out.shape[2]):
            if any_near and component == 0:
                # A constant flag gives each case a loop without branches.
                if out.shape[2] > 1:
                    numerator, denominator = _both_sums(
                        terms, point, reciprocals, np.True_, zero, lanes
                    )
                else:
                    numerator, denominator = _both_sums(
                        terms, point, reciprocals, np.False_, zero, lanes
                    )
                # An infinite denominator would give a finite quotient. 0 * d + d turns it into NaN.
                denominator = where(is_near, multiply_add(denominator, 0.0, denominator), np.nan)
            elif any_near:
                products = view(terms.products, component * places, places, out)
                numerator = _numerator(terms, point, products, reciprocals, zero, lanes)
            result = (
                numerator / denominator * terms.product_units[component] + terms.shifts[component]
            )
            result = multiply_add(result, 0.0, result) * terms.unit  # Infinity becomes NaN.
            store(out[0, :, component], start, result)
            has_failed |= any_nan(result)
    return has_failed


@njit(**INLINE)
def _both_sums(
    terms: Terms,
    point: Block,
    reciprocals: Array,
    keep_reciprocals: bool,
    zero: Block,
    lanes: Block,
) -> tuple[Block, Block]:
    """Return the numerator of the first component, and the denominator.

    With `keep_reciprocals`, each 1 / (ab) is stored in `reciprocals`, for the other components.
    """
    numerator = denominator = zero
    for start in run_starts(lanes):
        run_numerator = run_denominator = term_lanes(zero)
        for k in range(start, terms.n, GROUP):
            a, b = _gaps(terms, point, k, lanes)
            # In users' own ufuncs, which take one point, a division by zero would warn.
            if width_of(lanes) == 1 and any_lane(a * b == zero_for(a)):
                return zero + np.nan, zero + np.nan
            shared = reciprocal(a * b)
            run_numerator = multiply_add(
                _pair_numerator(terms.products, k, a, b, lanes), shared, run_numerator
            )
            run_denominator = multiply_add(
                _pair_numerator(terms.weights, k, a, b, lanes), shared, run_denominator
            )
            if keep_reciprocals:
                reciprocals[slot(k, lanes)] = shared
        numerator, denominator = (
            add_runs(numerator, run_numerator),
            add_runs(denominator, run_denominator),
        )
    return numerator, denominator


@njit(**INLINE)
def _numerator(
    terms: Terms, point: Block, products: Array, reciprocals: Array, zero: Block, lanes: Block
) -> Block:
    """Return the numerator of a further component, from the stored `reciprocals`."""
    numerator = zero
    for start in run_starts(lanes):
        run_numerator = term_lanes(zero)
        for k in range(start, terms.n, GROUP):
            a, b = _gaps(terms, point, k, lanes)
            shared = reciprocals[slot(k, lanes)]
            run_numerator = multiply_add(
                _pair_numerator(products, k, a, b, lanes), shared, run_numerator
            )
        numerator = add_runs(numerator, run_numerator)
    return numerator


@njit(**INLINE)
def _gaps(terms: Terms, point: Block, k: int, lanes: Block) -> tuple[Block, Block]:
    """Return a = x - z_k and b = x - z_{k+1}, in scaled lengths."""
    nodes = terms.scaled_nodes
    return point - term(nodes, k, lanes), point - term(nodes, k + 1, lanes)


@njit(**INLINE)
def _pair_numerator(numbers: Array, k: int, a: Block, b: Block, lanes: Block) -> Block:
    """Return u b + v a, where u and v are items k and k + 1 of `numbers`."""
    return multiply_add(term(numbers, k, lanes), b, term(numbers, k + 1, lanes) * a)
