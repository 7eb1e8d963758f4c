"""Piecewise polynomials along a path, for antiderivatives and the tables of ``r.tabulate()``.

A real parameter runs along the path, and *breaks* divide its range into pieces, as in SciPy's
`PPoly`. Each piece has a power series in u = (x - centre) / radius, which is valid on the disc
|u| ≤ 1. To find a piece quickly, the range is also divided into equal *cells*.

All this is stored in one vector of doubles, the *layout*, which `_calculus.layout` writes. After a
header come the four arrays of `Pieces`.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from .._lanes.calling import from_python
from .._lanes.compiling import INLINE, NO_REFCOUNT
from .._lanes.gil import release_gil, restore_gil
from .._lanes.lanes import (
    any_lane,
    convert,
    maximum,
    minimum,
    modulus_rank,
    multiply_add,
    real_part,
    where,
    width_of,
    zero_for,
)
from .._lanes.loops import piecewise_lanes
from .._lanes.memory import gather, gather_pairs, load, store, view
from .._types import Array
from . import Block
from .results import any_nan

#: The doubles in the header. Six hold integers: the numbers of cells, pieces, powers, leading zeros
#: and orders, and the index where the series start. Two hold the ends of the parameter.
HEADER_SIZE = 8
# So many results take a few microseconds. A shorter call keeps the GIL, since it might wait
# milliseconds to get it back.
_MAX_RESULTS_WITH_GIL = 2048
# A point is on a disc if |u|, or |u|² for complex u, is below this. It is a little above 1, so that
# rounding leaves no point between two discs.
_DISC_LIMIT = 1.1


class Pieces(NamedTuple):
    """The header of a layout, and views of its arrays."""

    piece_count: int  # The number of pieces.
    powers: int  # The number of coefficients in each series, which is even.
    padding: int  # The number of leading zeros that make it even: 0 or 1.
    orders: int  # Derivatives of the orders below this have series.
    start: float  # The parameter runs from `start` to `end`.
    end: float
    cells_per_unit: float  # The reciprocal of the width of a cell.
    cell_pieces: Array  # 0, and then the index of the piece at the start of each cell.
    breaks: Array  # The parameter at the start of each piece, then twice as many infinities.
    frames: Array  # The centre and 1 / radius of each piece.
    # The coefficients, by order of derivative, component, piece and falling power. The view has
    # the length 0, since it is only read by address.
    series: Array


@njit(**INLINE)
def _read_layout(layout: Array, frame: Array, coefficient: Array) -> Pieces:
    """Read a layout whose frames and series have the types of the last two arguments."""
    counts, ends = view(layout, 0, HEADER_SIZE, 0), view(layout, HEADER_SIZE - 2, 2, 0.0)
    cells, piece_count = counts[0], counts[1]
    return Pieces(
        piece_count,
        powers=counts[2],
        padding=counts[3],
        orders=counts[4],
        start=ends[0],
        end=ends[1],
        cells_per_unit=cells / (ends[1] - ends[0]),
        cell_pieces=view(layout, HEADER_SIZE, cells + 1, 0.0),
        breaks=view(layout, HEADER_SIZE + cells + 1, 3 * piece_count, 0.0),
        frames=view(layout, HEADER_SIZE + cells + 1 + 3 * piece_count, 2 * piece_count, frame),
        series=view(layout, counts[5], 0, coefficient),
    )


@from_python
@njit(**NO_REFCOUNT)
def piecewise(
    t: Array, x: Array, layout: Array, frame: Array, coefficient: Array, out: Array
) -> None:
    """Fill ``out[i, component]`` with the value at ``x[i]``, whose parameter is ``t[i]``.

    The result is NaN if ``x[i]`` is off the disc of that piece. `frame` and `coefficient` only give
    the dtypes of the layout's frames and series.
    """
    lanes, released = piecewise_lanes(), release_gil(out.size > _MAX_RESULTS_WITH_GIL)
    pieces, zero = _read_layout(layout, frame, coefficient), zero_for(lanes, out)
    for start in range(0, x.size, width_of(lanes)):
        piece = _search(pieces, load(t, start, lanes))
        u = _local_variable(pieces, piece, load(x, start, lanes))
        for component in range(out.shape[1]):
            store(out[:, component], start, _sum_series(pieces, component, 0, piece, u, zero))
    restore_gil(released)


@from_python
@njit(**NO_REFCOUNT)
def look_up_points(
    x: Array, orders: Array, taylor: bool, layout: Array, first_missing_row: Array, out: Array
) -> None:
    """Run `look_up` on an array of points. This is called from Python."""
    released = release_gil(out.size > _MAX_RESULTS_WITH_GIL)
    look_up(x, orders, taylor, layout, first_missing_row, out, piecewise_lanes())
    restore_gil(released)


@njit(**NO_REFCOUNT)
def look_up(
    x: Array,
    orders: Array,
    taylor: bool,
    layout: Array,
    first_missing_row: Array,
    out: Array,
    lanes: Block,
) -> None:
    """Fill ``out[row, i, component]`` with the derivative of order ``orders[row]`` at ``x[i]``.

    The path is a real interval, so the points are their own parameters. Points and orders that the
    table does not cover give NaN. ``first_missing_row[0]`` is set to the first row with such a NaN,
    or to the number of rows if there is none.
    """
    pieces, zero = _read_layout(layout, x, out), zero_for(lanes, out)
    first_row, components = orders.size, out.shape[2]
    for start in range(0, x.size, width_of(lanes)):
        points = load(x, start, lanes)
        points = where(points < pieces.start, np.nan, where(points > pieces.end, np.nan, points))
        # Most points are on the disc that their cell starts with, and need no search.
        piece = gather(pieces.cell_pieces[1:], _cell(pieces, points))
        u = _local_variable(pieces, piece, points)
        if any_nan(u):
            piece = where(u == u, piece, _search(pieces, points))
            u = _local_variable(pieces, piece, points)
            first_row = 0 if any_nan(u) else first_row
        for row in range(orders.size):
            order = orders[row]
            is_known = 0 <= order < pieces.orders
            first_row = first_row if is_known else min(row, first_row)
            for component in range(components):
                total = convert(np.nan, zero)
                if is_known:
                    series_index = order * components + component
                    total = _sum_series(pieces, series_index, order, piece, u, zero)
                    for m in range(2, order * taylor + 1):
                        total = total * (1 / m)
                store(out[row, :, component], start, total)
    view(first_missing_row, 0, 1, 0)[0] = first_row


@njit(**INLINE)
def _cell(pieces: Pieces, t: Block) -> Block:
    """Return the cell of each parameter. It has a fractional part, which `gather` drops."""
    place = (t - pieces.start) * pieces.cells_per_unit
    return minimum(maximum(place, 0.0), pieces.cell_pieces.size - 2.0)


@njit(**INLINE)
def _search(pieces: Pieces, t: Block) -> Block:
    """Return the piece of each parameter, by exponential search and then bisection.

    The search starts from the cell before the parameter's own, so that it only has to move right.
    """
    piece, stride = gather(pieces.cell_pieces, _cell(pieces, t)), 1
    while any_lane(t > gather(pieces.breaks[stride:], piece)):
        stride *= 2
    while stride > 1:
        stride //= 2
        piece = where(t > gather(pieces.breaks[stride:], piece), piece + stride, piece)
    return piece


@njit(**INLINE)
def _local_variable(pieces: Pieces, piece: Block, x: Block) -> Block:
    """Return u = (x - centre) / radius for each lane's piece, or NaN off its disc."""
    centre, scale = gather_pairs(pieces.frames, piece + piece)
    u = (x - centre) * real_part(scale)
    return where(modulus_rank(u) < _DISC_LIMIT, u, np.nan)


@njit(**INLINE)
def _sum_series(
    pieces: Pieces, series_index: int, order: int, piece: Block, u: Block, zero: Block
) -> Block:
    """Evaluate the series of each lane's piece at `u`.

    `series_index` selects the order and the component. A derivative's series has `order` more
    leading zeros, which are skipped. Horner's rule in u² runs on the odd and the even powers side
    by side, because one read from memory gives a coefficient of each.
    """
    first, place, square = (
        series_index * pieces.piece_count * pieces.powers,
        piece * pieces.powers,
        u * u,
    )
    last, odd, even = first + pieces.powers - 2, zero, zero
    for k in range(first + (pieces.padding + order) // 2 * 2, last, 2):
        above, below = gather_pairs(view(pieces.series, k, 0, pieces.series), place)
        odd, even = multiply_add(odd, square, above), multiply_add(even, square, below)
    slope, constant = gather_pairs(view(pieces.series, last, 0, pieces.series), place)
    # The last step is not fused, so that a constant can cancel the other terms exactly.
    return multiply_add(even, u, multiply_add(odd, square, slope)) * u + constant
