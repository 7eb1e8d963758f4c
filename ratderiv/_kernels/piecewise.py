"""Piecewise polynomials along a path.

Their *layout* is one vector of doubles. After a header come

- the `index`: 0, and then the piece at the start of each *cell*, an even step of the parameter;
- the `breaks`: the parameter at the start of each piece, and then twice as many infinities;
- the `frames`: each piece's centre and scale;
- the `series`, by order of derivative, component and piece. Each has the same even number of
  powers of (x - centre) scale, the highest first.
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
from .._lanes.memory import gather, gather_pairs, load, store, view
from .._lanes.sweeps import table_lanes
from .._types import Array
from . import Block
from .results import any_nan

#: The numbers of cells, pieces, powers, leading zeros and orders; where the series start; and the
#: two ends of the parameter.
HEADER = 8
#: So many take a few microseconds. A shorter call might wait milliseconds to get the GIL back.
_RESULTS_WITH_GIL = 2048
_OVERLAP = 1.1  # So that rounding leaves no point between two discs.


class Pieces(NamedTuple):
    """Views of a layout."""

    number: int
    powers: int
    padding: int
    orders: int
    start: float
    end: float
    cells_per_unit: float
    guesses: Array
    breaks: Array
    frames: Array
    series: Array


@njit(**INLINE)
def _pieces_in(layout: Array, frame: Array, coefficient: Array) -> Pieces:
    """Read a layout whose frames and series have the types of the last two arguments."""
    counts, ends = view(layout, 0, HEADER, 0), view(layout, HEADER - 2, 2, 0.0)
    cells, number = counts[0], counts[1]
    return Pieces(
        number,
        powers=counts[2],
        padding=counts[3],
        orders=counts[4],
        start=ends[0],
        end=ends[1],
        cells_per_unit=cells / (ends[1] - ends[0]),
        guesses=view(layout, HEADER, cells + 1, 0.0),
        breaks=view(layout, HEADER + cells + 1, 3 * number, 0.0),
        frames=view(layout, HEADER + cells + 1 + 3 * number, 2 * number, frame),
        series=view(layout, counts[5], 0, coefficient),
    )


@from_python
@njit(**NO_REFCOUNT)
def piecewise(
    t: Array, x: Array, layout: Array, frame: Array, coefficient: Array, out: Array
) -> None:
    """Fill ``out[i, component]`` with the series of the piece that holds the parameter ``t[i]``.

    Where ``x[i]`` is off its disc, the result is NaN. `frame` and `coefficient` only give types.
    """
    lanes, released = table_lanes(), release_gil(out.size > _RESULTS_WITH_GIL)
    pieces, zero = _pieces_in(layout, frame, coefficient), zero_for(lanes, out)
    for start in range(0, x.size, width_of(lanes)):
        piece = _search(pieces, load(t, start, lanes))
        step = _step(pieces, piece, load(x, start, lanes))
        for component in range(out.shape[1]):
            store(out[:, component], start, _sum_series(pieces, component, 0, piece, step, zero))
    restore_gil(released)


@from_python
@njit(**NO_REFCOUNT)
def tabulated_points(
    x: Array, orders: Array, taylor: bool, layout: Array, report: Array, out: Array
) -> None:
    """Run `tabulated` on an array of points."""
    released = release_gil(out.size > _RESULTS_WITH_GIL)
    tabulated(x, orders, taylor, layout, report, out, table_lanes())
    restore_gil(released)


@njit(**NO_REFCOUNT)
def tabulated(
    x: Array, orders: Array, taylor: bool, layout: Array, report: Array, out: Array, lanes: Block
) -> None:
    """Fill ``out[row, i, component]`` with the derivative of order ``orders[row]`` at ``x[i]``.

    What the layout lacks is NaN, and ``report[0]`` tells the first row that has any of that.
    """
    pieces, zero = _pieces_in(layout, x, out), zero_for(lanes, out)
    first_lacking, components = orders.size, out.shape[2]
    for start in range(0, x.size, width_of(lanes)):
        points = load(x, start, lanes)
        points = where(points < pieces.start, np.nan, where(points > pieces.end, np.nan, points))
        # Most points are on the disc that their cell starts with, and need no search.
        piece = gather(pieces.guesses[1:], _cell(pieces, points))
        step = _step(pieces, piece, points)
        if any_nan(step):
            piece = where(step == step, piece, _search(pieces, points))
            step = _step(pieces, piece, points)
            first_lacking = 0 if any_nan(step) else first_lacking
        for row in range(orders.size):
            order = orders[row]
            is_known = 0 <= order < pieces.orders
            first_lacking = first_lacking if is_known else min(row, first_lacking)
            for component in range(components):
                total = convert(np.nan, zero)
                if is_known:
                    which = order * components + component
                    total = _sum_series(pieces, which, order, piece, step, zero)
                    for m in range(2, order * taylor + 1):
                        total = total * (1 / m)
                store(out[row, :, component], start, total)
    view(report, 0, 1, 0)[0] = first_lacking


@njit(**INLINE)
def _cell(pieces: Pieces, t: Block) -> Block:
    place = (t - pieces.start) * pieces.cells_per_unit
    return minimum(maximum(place, 0.0), pieces.guesses.size - 2.0)


@njit(**INLINE)
def _search(pieces: Pieces, t: Block) -> Block:
    """Return the piece of each parameter: start from the cell before, gallop, and bisect."""
    piece, stride = gather(pieces.guesses, _cell(pieces, t)), 1
    while any_lane(t > gather(pieces.breaks[stride:], piece)):
        stride *= 2
    while stride > 1:
        stride //= 2
        piece = where(t > gather(pieces.breaks[stride:], piece), piece + stride, piece)
    return piece


@njit(**INLINE)
def _step(pieces: Pieces, piece: Block, x: Block) -> Block:
    """Return the variable of each piece's series, or NaN off its disc."""
    centre, scale = gather_pairs(pieces.frames, piece + piece)
    step = (x - centre) * real_part(scale)
    return where(modulus_rank(step) < _OVERLAP, step, np.nan)


@njit(**INLINE)
def _sum_series(
    pieces: Pieces, which: int, order: int, piece: Block, step: Block, zero: Block
) -> Block:
    """Use Horner's rule for the odd and the even powers side by side: a read gives one of each."""
    first, place, square = which * pieces.number * pieces.powers, piece * pieces.powers, step * step
    last, odd, even = first + pieces.powers - 2, zero, zero
    for k in range(first + (pieces.padding + order) // 2 * 2, last, 2):
        above, below = gather_pairs(view(pieces.series, k, 0, pieces.series), place)
        odd, even = multiply_add(odd, square, above), multiply_add(even, square, below)
    slope, constant = gather_pairs(view(pieces.series, last, 0, pieces.series), place)
    # The last step is not fused, so that a constant can cancel the other terms exactly.
    return multiply_add(even, step, multiply_add(odd, square, slope)) * step + constant
