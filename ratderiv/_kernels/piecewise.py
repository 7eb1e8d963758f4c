"""Piecewise polynomials along a path."""

import numpy as np

from .._lanes.compiling import borrowing, inlined
from .._lanes.lanes import (
    any_lane,
    convert,
    maximum,
    minimum,
    modulus_rank,
    multiply_add,
    where,
    width_of,
    zero_for,
)
from .._lanes.memory import gather, load, store
from .._types import Array
from . import Block

_OVERLAP = 1.1  # So that rounding leaves no point between two discs.


@borrowing
def piecewise(
    t: Array,
    x: Array,
    index: Array,
    breaks: Array,
    centres: Array,
    scales: Array,
    series: Array,
    out: Array,
    lanes: Block,
) -> None:
    """Fill ``out[i, component]`` with the series of the piece that holds the parameter ``t[i]``.

    ``series[piece, component]`` is in powers of (x - centre) scale, the highest first. Where that
    is off the unit disc, the result is NaN.
    """
    zero, last = zero_for(lanes, out), series.shape[2] - 1
    cells_per_unit = (index.size - 1) / (breaks[centres.size - 1] - breaks[0])
    for start in range(0, x.size, width_of(lanes)):
        piece = _find_pieces(load(t, start, lanes), index, breaks, cells_per_unit)
        step = (load(x, start, lanes) - gather(centres, piece)) * gather(scales, piece)
        is_on_disc = modulus_rank(step) < _OVERLAP
        for component in range(out.shape[1]):
            total = convert(gather(series[:, component, 0], piece), zero)
            for k in range(1, last):
                total = multiply_add(total, step, gather(series[:, component, np.uintp(k)], piece))
            # Not fused, so that a constant can cancel the other terms exactly.
            total = total * step + gather(series[:, component, last], piece)
            store(out[:, component], start, where(is_on_disc, total, np.nan))


@inlined
def _find_pieces(t: Block, index: Array, breaks: Array, cells_per_unit: float) -> Block:
    """Start from `index`, which has the piece at each of some even steps; gallop, and bisect.

    `breaks` has the start of each piece, and then twice as many infinities.
    """
    cell = minimum(maximum((t - breaks[0]) * cells_per_unit, 0.0), index.size - 1.0)
    piece, stride = gather(index, cell), 1
    while any_lane(t > gather(breaks, piece + stride)):
        stride *= 2
    while stride > 1:
        stride //= 2
        piece = where(t > gather(breaks, piece + stride), piece + stride, piece)
    return piece
