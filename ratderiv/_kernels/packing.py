"""The table of a barycentric function: all that evaluation needs and no point changes.

It is one array of doubles, so that it passes cheaply between kernels, and into users' code.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from .._lanes.calling import from_python
from .._lanes.compiling import INLINE, NO_REFCOUNT, by_types
from .._lanes.lanes import (
    any_lane,
    first_lane,
    is_complex,
    magnitude,
    maximum,
    one_lane,
    where,
    width_of,
    zero_for,
)
from .._lanes.memory import gather, view
from .._lanes.runs import (
    PLACES,
    ROUND,
    least_lane,
    load_round,
    padded,
    store_round,
    term,
    term_lanes,
)
from .._types import Array
from . import Block
from .nearest import (
    divide_line,
    nearest_in_plane,
    nearest_on_line,
    nearest_to_point,
    nearest_to_real,
)
from .scaling import scalar_magnitude, scalar_unit_scale, scale_into

# A cache line: the numbers of terms, of places for them and of components; span, scale, unit.
_HEADER = 8
#: In spans of the nodes. Further from them, the plain sum of the denominator may cancel.
FAR = 3.0
# Pads the scaled nodes. On a repeated node, two gaps that share a division would both vanish.
# The fourth power of this distance is finite.
_OUT_OF_REACH = 2.0**200
# Sums of differences of values above the first number could overflow, where the result does not.
# They are stored in units of the second, which leaves room for a factor of 2^128.
_HUGE_VALUE, _HUGE_UNIT = 2.0**896, 2.0**128


class Terms(NamedTuple):
    """The terms with a nonzero weight, as views of the table.

    The first four arrays are padded to whole rounds, by the last term with weight zero.
    Only the scaled nodes do not repeat theirs.
    """

    n: int
    span: float
    scale: float  # The power of two that brings the span near 1.
    unit: float  # The values are stored in this unit: 1, unless they are near overflow.
    nodes: Array
    scaled_nodes: Array
    weights: Array  # Scaled to be near 1.
    values: Array  # One component after another.
    # For the plain formula, each w_k (f_k - s) in a unit that brings the largest near 1. Then for
    # each component s, which is a value that all others are near to or else 0, and that unit.
    products: Array
    shifts: Array
    product_units: Array
    borders: Array  # See `divide_line`. Only blocks of real points need these two.
    owners: Array


@njit(**INLINE)
def table_size(places: int, components: int, cells: int, complex_x: bool, complex_out: bool) -> int:
    """Count the doubles in a table."""
    row = 2 * (1 + complex_x) + (1 + 2 * components) * (1 + complex_out)
    return _HEADER + places * row + components * (2 + complex_out) + 2 * cells


@njit(**INLINE)
def terms_in(table: Array, x: Array, out: Array) -> Terms:
    """Read a table whose nodes have the type of `x`, and its other numbers that of `out`."""
    counts, numbers = view(table, 0, 3, 0), view(table, 0, _HEADER, table)
    n, places, components = counts[0], counts[1], counts[2]
    node_row, weight_row = places * (1 + is_complex(x)), places * (1 + is_complex(out))
    cells_start = table_size(places, components, 0, is_complex(x), is_complex(out))
    products_start = _HEADER + 2 * node_row + (1 + components) * weight_row
    return Terms(
        n,
        span=numbers[3],
        scale=numbers[4],
        unit=numbers[5],
        nodes=view(table, _HEADER, places, x),
        scaled_nodes=view(table, _HEADER + node_row, places, x),
        weights=view(table, _HEADER + 2 * node_row, places, out),
        values=view(table, _HEADER + 2 * node_row + weight_row, places * components, out),
        products=view(table, products_start, places * components, out),
        shifts=view(table, products_start + components * weight_row, components, out),
        product_units=view(table, cells_start - components, components, table),
        borders=view(table, cells_start, n, table),
        owners=view(table, cells_start + n, n, table),
    )


@by_types
def nearest_term(points: Block, scale: Any, terms: Any, scaled_nodes: Any) -> Any:
    """Return the index of the node nearest to each point, and that node."""
    if points.width == 1 and not points.is_complex:
        return lambda points, _, terms, __: nearest_to_real(points, terms.nodes)
    if points.is_complex:
        search = nearest_to_point if points.width == 1 else nearest_in_plane

        def in_plane(points: Block, scale: float, terms: Terms, scaled: Array) -> Any:
            j = search(points * scale, scaled if width_of(points) == 1 else scaled[: terms.n])
            return j, gather(terms.nodes, j)

        return in_plane

    def on_line(points: Block, scale: float, terms: Terms, scaled: Array) -> Any:
        j = nearest_on_line(points, terms.borders, terms.owners)
        return j, gather(terms.nodes, j)

    return on_line


@njit(**INLINE)
def fill_table(
    nodes: Array, values: Array, weights: Array, cells: int, x: Array, out: Array, table: Array
) -> bool:
    """Write a table, with its cells unless `cells` is 0. Tell whether it has a term."""
    counts, places, components = view(table, 0, 3, 0), padded(nodes.size), values.shape[1]
    counts[0], counts[1], counts[2] = 0, places, components
    terms, n, has_gaps = terms_in(table, x, out), nodes.size, False
    if n == 0:
        return False
    for k in range(0, places, ROUND):
        weight = load_round(weights, k)
        has_gaps |= any_lane(weight == zero_for(weight))
        store_round(terms.nodes, k, load_round(nodes, k))
        store_round(terms.weights, k, where(load_round(PLACES, 0) < n - k, weight, 0.0))
        for component in range(components):
            store_round(terms.values, component * places + k, load_round(values[:, component], k))
    if has_gaps:
        n = _close_gaps(terms.nodes, terms.values, terms.weights)
    span = _padded_extent(terms.nodes, terms.nodes[0]) or 1.0
    counts[0], table[3], table[4], table[5] = n, span, scalar_unit_scale(span), 1.0
    terms = terms_in(table, x, out)
    scale_into(terms.scaled_nodes, terms.nodes, terms.scale)
    last = max(padded(n) - ROUND, 0)
    is_term, scaled = load_round(PLACES, 0) < n - last, load_round(terms.scaled_nodes, last)
    store_round(terms.scaled_nodes, last, where(is_term, scaled, _OUT_OF_REACH))
    scale_into(
        terms.weights, terms.weights, scalar_unit_scale(_padded_extent(terms.weights, 0.0) or 1.0)
    )
    if _padded_extent(terms.values, 0.0) > _HUGE_VALUE:
        table[5] = _HUGE_UNIT
        scale_into(terms.values, terms.values, 1 / _HUGE_UNIT)
    for component in range(components):
        _fill_products(terms, component)
    if cells and not is_complex(x):
        divide_line(terms.nodes[: terms.n], terms.borders, terms.owners)
    return n > 0


@njit(**INLINE)
def _fill_products(terms: Terms, component: int) -> None:
    places, lane = terms.nodes.size, one_lane(0.0)
    values = view(terms.values, component * places, places, terms.values)
    spread = _padded_extent(values, values[0])
    # Within half of the first value, all differences from it are exact (Sterbenz's lemma).
    shift = values[0] if 2 * spread <= scalar_magnitude(values[0]) else 0 * values[0]
    scale = scalar_unit_scale(spread or 1.0)
    terms.shifts[component], terms.product_units[component] = shift, 1 / scale
    for k in range(0, places, ROUND):
        product = (term(values, k, lane) - shift) * scale * term(terms.weights, k, lane)
        store_round(terms.products, component * places + k, product)


@njit(**INLINE)
def _padded_extent(numbers: Array, origin: complex) -> float:
    """Return how far the numbers reach from `origin`. They fill whole rounds."""
    start = one_lane(origin)
    largest = term_lanes(one_lane(0.0))
    for k in range(0, numbers.size, ROUND):
        largest = maximum(magnitude(term(numbers, k, start) - start), largest)
    return -first_lane(least_lane(-largest))


@njit(**NO_REFCOUNT)
def _close_gaps(nodes: Array, values: Array, weights: Array) -> int:
    """Drop the terms with weight zero, pad the others afresh, and return their number."""
    places, n = nodes.size, 0
    for k in range(places):
        if weights[k] != 0:
            _copy_term(nodes, values, k, n)
            weights[n] = weights[k]
            n += 1
    for k in range(max(n, 1), places):
        _copy_term(nodes, values, k - 1, k)
        weights[k] = 0
    return n


@njit(**INLINE)
def _copy_term(nodes: Array, values: Array, source: int, target: int) -> None:
    nodes[target] = nodes[source]
    for start in range(0, values.size, nodes.size):
        values[start + target] = values[start + source]


def barycentric_table(nodes: Array, values: Array, weights: Array) -> Array:
    """Make a table that serves all points of the nodes' type. Python calls this."""
    complex_x, complex_out = nodes.dtype.kind == "c", values.dtype.kind == "c"
    places, cells = padded.py_func(nodes.size), 0 if complex_x else nodes.size
    table = np.zeros(table_size.py_func(places, values.shape[1], cells, complex_x, complex_out))
    _fill_for_all_points(nodes, values, weights, table)
    return table


@from_python
@njit(**NO_REFCOUNT)
def _fill_for_all_points(nodes: Array, values: Array, weights: Array, table: Array) -> None:
    fill_table(nodes, values, weights, nodes.size, nodes, values, table)
