"""The packed array of a barycentric function: all that evaluation needs and no point changes.

It is one vector of doubles, so that it passes cheaply between kernels, and into users' compiled
code. A header is followed by the arrays of `Terms`, where a complex number takes two doubles.
`pack_terms` writes it, and `unpack_terms` returns views of its parts.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from .._lanes.calling import from_python
from .._lanes.compiling import INLINE, NO_REFCOUNT, overload_by_type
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
    GROUP,
    LANE_INDICES,
    load_group,
    min_over_lanes,
    round_up_to_groups,
    store_group,
    term,
    term_lanes,
)
from .._types import Array
from . import Block
from .nearest import (
    fill_cells,
    nearest_in_plane,
    nearest_on_line,
    nearest_to_point,
    nearest_to_real,
)
from .scaling import scalar_magnitude, scalar_unit_scale, scale_into

# The doubles in the header, which make one cache line. Items 0 to 2 are integers: the number of
# terms, the padded length of their arrays, and the number of components. Items 3 to 5 are the
# `span`, `scale` and `unit` of `Terms`.
_HEADER = 8
#: In spans of the nodes. Further from them, the terms of the denominator may cancel, so it is
#: summed in another way. The value is a round number; that other sum costs one more pass.
FAR_SPANS = 3.0
# This distant node pads the scaled nodes. If the last node were repeated instead, two gaps that
# share a division would both vanish at it. The fourth power of the distance is finite, as the
# reciprocal of a complex product needs.
_PADDING_NODE = 2.0**200
# Sums of differences of values above the first number could overflow, where the result does not.
# Such values are stored in units of the second, which leaves a factor of 2^128 below overflow.
_HUGE_VALUE, _HUGE_UNIT = 2.0**896, 2.0**128


class Terms(NamedTuple):
    """The terms with a nonzero weight, as views of the packed array.

    The arrays of terms are padded to whole groups of eight (see `_lanes.runs`). The padding repeats
    the last term with the weight zero, except that `scaled_nodes` has `_PADDING_NODE`.
    """

    n: int  # The number of terms, without padding.
    span: float  # The largest distance of a node from the first.
    scale: float  # The power of two that brings the span near 1.
    unit: float  # The values are stored in this unit: 1, unless they are near overflow.
    nodes: Array  # z_k
    scaled_nodes: Array  # z_k times `scale`.
    weights: Array  # w_k, scaled so that the largest is near 1.
    values: Array  # f_k, one component after another.
    # The next three serve the plain formula in `values.py`.
    products: Array  # w_k (f_k - s), laid out as `values`.
    shifts: Array  # For each component, s: its first value if all are near that, and else 0.
    product_units: Array  # For each component, the power of two that `products` are divided by.
    # The cells of `fill_cells`. Only blocks of real points need them.
    borders: Array
    cell_nodes: Array


@njit(**INLINE)
def packed_size(
    length: int, components: int, cells: int, complex_x: bool, complex_out: bool
) -> int:
    """Count the doubles in a packed array whose arrays of terms have the padded `length`."""
    per_term = 2 * (1 + complex_x) + (1 + 2 * components) * (1 + complex_out)
    return _HEADER + length * per_term + components * (2 + complex_out) + 2 * cells


@njit(**INLINE)
def unpack_terms(packed: Array, x: Array, out: Array) -> Terms:
    """Return views of a packed array. Nodes have the dtype of `x`, other numbers that of `out`."""
    counts, numbers = view(packed, 0, 3, 0), view(packed, 0, _HEADER, packed)
    n, length, components = counts[0], counts[1], counts[2]
    node_row, weight_row = length * (1 + is_complex(x)), length * (1 + is_complex(out))
    cells_start = packed_size(length, components, 0, is_complex(x), is_complex(out))
    products_start = _HEADER + 2 * node_row + (1 + components) * weight_row
    return Terms(
        n,
        span=numbers[3],
        scale=numbers[4],
        unit=numbers[5],
        nodes=view(packed, _HEADER, length, x),
        scaled_nodes=view(packed, _HEADER + node_row, length, x),
        weights=view(packed, _HEADER + 2 * node_row, length, out),
        values=view(packed, _HEADER + 2 * node_row + weight_row, length * components, out),
        products=view(packed, products_start, length * components, out),
        shifts=view(packed, products_start + components * weight_row, components, out),
        product_units=view(packed, cells_start - components, components, packed),
        borders=view(packed, cells_start, n, packed),
        cell_nodes=view(packed, cells_start + n, n, packed),
    )


@overload_by_type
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
        j = nearest_on_line(points, terms.borders, terms.cell_nodes)
        return j, gather(terms.nodes, j)

    return on_line


@njit(**INLINE)
def pack_terms(
    nodes: Array, values: Array, weights: Array, cells: int, x: Array, out: Array, packed: Array
) -> bool:
    """Write a function to `packed`, and tell whether any of its weights is nonzero.

    `values` has the shape (n, components). If `cells` is 0, the cells of the search for the nearest
    node are left out. `x` and `out` only give dtypes, as in `unpack_terms`.
    """
    counts, length, components = (
        view(packed, 0, 3, 0),
        round_up_to_groups(nodes.size),
        values.shape[1],
    )
    counts[0], counts[1], counts[2] = 0, length, components
    terms, n, has_zero_weights = unpack_terms(packed, x, out), nodes.size, False
    if n == 0:
        return False
    for k in range(0, length, GROUP):
        weight = load_group(weights, k)
        has_zero_weights |= any_lane(weight == zero_for(weight))
        store_group(terms.nodes, k, load_group(nodes, k))
        store_group(terms.weights, k, where(load_group(LANE_INDICES, 0) < n - k, weight, 0.0))
        for component in range(components):
            store_group(terms.values, component * length + k, load_group(values[:, component], k))
    if has_zero_weights:
        n = _drop_zero_weights(terms.nodes, terms.values, terms.weights)
    span = _padded_extent(terms.nodes, terms.nodes[0]) or 1.0
    counts[0], packed[3], packed[4], packed[5] = n, span, scalar_unit_scale(span), 1.0
    terms = unpack_terms(packed, x, out)
    scale_into(terms.scaled_nodes, terms.nodes, terms.scale)
    last = max(round_up_to_groups(n) - GROUP, 0)
    is_term, scaled = load_group(LANE_INDICES, 0) < n - last, load_group(terms.scaled_nodes, last)
    store_group(terms.scaled_nodes, last, where(is_term, scaled, _PADDING_NODE))
    scale_into(
        terms.weights, terms.weights, scalar_unit_scale(_padded_extent(terms.weights, 0.0) or 1.0)
    )
    if _padded_extent(terms.values, 0.0) > _HUGE_VALUE:
        packed[5] = _HUGE_UNIT
        scale_into(terms.values, terms.values, 1 / _HUGE_UNIT)
    for component in range(components):
        _fill_products(terms, component)
    if cells and not is_complex(x):
        fill_cells(terms.nodes[: terms.n], terms.borders, terms.cell_nodes)
    return n > 0


@njit(**INLINE)
def _fill_products(terms: Terms, component: int) -> None:
    """Compute one component's `shifts`, `product_units` and `products`."""
    length, lane = terms.nodes.size, one_lane(0.0)
    values = view(terms.values, component * length, length, terms.values)
    spread = _padded_extent(values, values[0])
    # Within half of the first value, all differences from it are exact (Sterbenz's lemma).
    shift = values[0] if 2 * spread <= scalar_magnitude(values[0]) else 0 * values[0]
    scale = scalar_unit_scale(spread or 1.0)
    terms.shifts[component], terms.product_units[component] = shift, 1 / scale
    for k in range(0, length, GROUP):
        product = (term(values, k, lane) - shift) * scale * term(terms.weights, k, lane)
        store_group(terms.products, component * length + k, product)


@njit(**INLINE)
def _padded_extent(numbers: Array, origin: complex) -> float:
    """Return the largest distance of the numbers from `origin`. They must fill whole groups."""
    start = one_lane(origin)
    largest = term_lanes(one_lane(0.0))
    for k in range(0, numbers.size, GROUP):
        largest = maximum(magnitude(term(numbers, k, start) - start), largest)
    return -first_lane(min_over_lanes(-largest))


@njit(**NO_REFCOUNT)
def _drop_zero_weights(nodes: Array, values: Array, weights: Array) -> int:
    """Drop the terms with weight zero, pad the others afresh, and return their number."""
    length, n = nodes.size, 0
    for k in range(length):
        if weights[k] != 0:
            _copy_term(nodes, values, k, n)
            weights[n] = weights[k]
            n += 1
    for k in range(max(n, 1), length):
        _copy_term(nodes, values, k - 1, k)
        weights[k] = 0
    return n


@njit(**INLINE)
def _copy_term(nodes: Array, values: Array, source: int, target: int) -> None:
    nodes[target] = nodes[source]
    for start in range(0, values.size, nodes.size):
        values[start + target] = values[start + source]


def pack_barycentric(nodes: Array, values: Array, weights: Array) -> Array:
    """Return a new packed array, for points of the nodes' dtype. This is called from Python."""
    complex_x, complex_out = nodes.dtype.kind == "c", values.dtype.kind == "c"
    length, cells = round_up_to_groups.py_func(nodes.size), 0 if complex_x else nodes.size
    packed = np.zeros(packed_size.py_func(length, values.shape[1], cells, complex_x, complex_out))
    _pack_with_cells(nodes, values, weights, packed)
    return packed


@from_python
@njit(**NO_REFCOUNT)
def _pack_with_cells(nodes: Array, values: Array, weights: Array, packed: Array) -> None:
    """Run `pack_terms` with the dtypes of the nodes and the values themselves."""
    pack_terms(nodes, values, weights, nodes.size, nodes, values, packed)
