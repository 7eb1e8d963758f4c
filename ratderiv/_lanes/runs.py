"""Sums over terms that have the same bits whether the lanes hold points or terms.

The terms are dealt out in pairs to four runs: 0, 1, 8, 9, … to the first, 2, 3, 10, 11, … to
the second. Each run is summed by itself, and then the four sums are added. Neighbours stay
together because their signs often alternate, which keeps the partial sums small.

A block of points takes one term at a time, run after run. A single point takes a *round* of
eight terms at a time, one in each lane, so the arrays of terms must be padded to whole rounds.
The argument `lanes` tells which: it is one lane for a single point.
"""

import functools
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic

from . import arithmetic
from .compiling import INLINE
from .lanes import Lanes, pack, promote, unpack, vectors_of, width_of
from .memory import Row, shuffle

ROUND = 8
PLACES = np.arange(float(ROUND))
_SWAPPED = [lane ^ 1 for lane in range(ROUND)]


@njit(**INLINE)
def padded(n: int) -> int:
    """Round a number of terms up to whole rounds."""
    return (n + ROUND - 1) & -ROUND


@njit(**INLINE)
def terms_at_once(lanes: Any) -> int:
    """Count the terms that one step takes."""
    return ROUND if width_of(lanes) == 1 else 1


@njit(**INLINE)
def pairs(n: int, lanes: Any) -> range:
    """List the steps that take the first term of each pair."""
    return range(0, n, max(terms_at_once(lanes), 2))


@njit(**INLINE)
def runs(lanes: Any) -> range:
    """List the first step of each run that is taken by itself."""
    return pairs(ROUND, lanes)


@njit(**INLINE)
def following(k: int, lanes: Any) -> int:
    """Return the step after `k` in its run."""
    return k + ROUND if width_of(lanes) == 1 else k + 1 + (k & 1) * (ROUND - 2)


@njit(**INLINE)
def slot(k: int, lanes: Any) -> Any:
    """Return where an array of `term_lanes` keeps step `k`. Unsigned: no test for wrap-around."""
    return np.uintp(k) // np.uintp(terms_at_once(lanes))


@intrinsic
def term_lanes(typing: Any, like: Lanes) -> Any:
    """Return zeros for a number that depends on the term, and on the points of `like`."""
    kind = Lanes(ROUND, like.extended, like.is_complex) if like.width == 1 else like
    return kind(like), lambda context, *_: context.get_constant_null(kind)


def _rearranged(builder: ir.IRBuilder, value: ir.Value, picks: Any) -> ir.Value:
    vectors = cgutils.unpack_tuple(builder, value)
    return pack(builder, [shuffle(builder, vector, vector, picks) for vector in vectors])


def _number(context: Any, builder: ir.IRBuilder, kind: Lanes, value: ir.Value, picks: Any) -> Any:
    """Return some of the lanes, as a number to compute with."""
    picked = Lanes(len(picks), kind.extended, kind.is_complex)
    return unpack(context, builder, picked, _rearranged(builder, value, picks), picked.width)


@intrinsic
def term(typing: Any, array: types.Array, k: types.Integer, lanes: Lanes) -> Any:
    """Read step `k` of a contiguous array: item `k`, or a round with item ``k ^ lane`` in each."""
    kind = promote(Lanes(ROUND if lanes.width == 1 else 1), array)

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        row, step = Row(context, builder, array, values[0]), values[1]
        if kind.width == 1:
            return row.read(step, 1)
        items = row.read(builder.and_(step, step.type(-ROUND)), ROUND)
        is_odd = builder.trunc(step, ir.IntType(1))
        return builder.select(is_odd, _rearranged(builder, items, _SWAPPED), items)

    return kind(array, types.intp, lanes), lower


@intrinsic
def accumulate(typing: Any, sums: Lanes, a: Lanes, b: Any, lanes: Lanes) -> Any:
    """Add ``a * b`` of one step to the sum of its run; if `b` is None, add `a`."""
    factors = [(1, a), (2, b)][: 1 + isinstance(b, Lanes)]

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        total = unpack(context, builder, sums, values[0], sums.width)
        # In a round, each even lane takes its own term and then its neighbour's.
        for picks in [range(sums.width), _SWAPPED][: 1 + (lanes.width == 1)]:
            first, *second = (_number(context, builder, k, values[i], picks) for i, k in factors)
            total = arithmetic.multiply_add(first, second[0], total) if second else total + first
        return pack(builder, vectors_of(total, sums))

    return sums(sums, a, b, lanes), lower


@intrinsic
def add_runs(typing: Any, total: Lanes, sums: Lanes) -> Any:
    """Add to `total` the sum of one run, or in turn those of all runs."""
    each_run = [[lane] for lane in range(0, ROUND, 2)] if total.width == 1 else [range(sums.width)]

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        parts = [_number(context, builder, sums, values[1], picks) for picks in each_run]
        first = unpack(context, builder, total, values[0], total.width)
        return pack(builder, vectors_of(functools.reduce(operator.add, parts, first), total))

    return total(total, sums), lower


@intrinsic
def least_lane(typing: Any, lanes: Lanes) -> Any:
    """Return the least of a round of real lanes, none of them NaN, in every lane."""

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        least = values[0]
        for bit in (1, 2, 4):
            orders = range(ROUND), [lane ^ bit for lane in range(ROUND)]
            own, other = (_number(context, builder, lanes, least, picks) for picks in orders)
            least = pack(builder, [arithmetic.minimum(own, other).vector])
        return least

    return lanes(lanes), lower


@intrinsic
def one_of(typing: Any, lanes: Lanes) -> Any:
    """Return one of some equal lanes."""
    kind = Lanes(1, lanes.extended, lanes.is_complex)
    return kind(lanes), lambda _, builder, __, values: _rearranged(builder, values[0], [0])


@intrinsic
def load_round(typing: Any, array: types.Array, k: types.Integer) -> Any:
    """Read ``array[k:]``, of any dtype and stride, into a round padded with the last item."""
    kind = promote(Lanes(ROUND), array)
    item = types.complex128 if kind.is_complex else types.float64

    def itemwise(context: Any, builder: ir.IRBuilder, row: Row, start: ir.Value) -> ir.Value:
        last, vectors = builder.sub(row.length, start.type(1)), [kind.vector(None)] * kind.parts
        pointer = context.get_data_type(array.dtype).as_pointer()
        for lane in range(ROUND):
            index = builder.add(start, start.type(lane))
            index = builder.select(builder.icmp_signed("<", index, last), index, last)
            address = builder.bitcast(row.byte_address(index), pointer)
            number = context.unpack_value(builder, array.dtype, address, align=1)
            number = context.cast(builder, number, array.dtype, item)
            parts = cgutils.unpack_tuple(builder, number, 2) if kind.is_complex else [number]
            each = zip(vectors, parts, strict=True)
            vectors = [builder.insert_element(*pair, cgutils.int32_t(lane)) for pair in each]
        return pack(builder, vectors)

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        row, start = Row(context, builder, array, values[0]), values[1]
        if array.dtype != item:
            return itemwise(context, builder, row, start)
        result = cgutils.alloca_once(builder, context.get_value_type(kind))
        with builder.if_else(row.remaining(start, ROUND)[1]) as (is_block, otherwise):
            with is_block:
                builder.store(row.read(start, ROUND), result)
            with otherwise:
                builder.store(itemwise(context, builder, row, start), result)
        return builder.load(result)

    return kind(array, types.intp), lower


@intrinsic
def store_round(typing: Any, array: types.Array, k: types.Integer, lanes: Lanes) -> Any:
    """Write a whole round to a contiguous array, from item `k` on."""

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        row = Row(context, builder, array, values[0])
        block = row.interleaved(unpack(context, builder, lanes, values[2], ROUND), ROUND)
        builder.store(block, row.address(values[1], ROUND), align=1)
        return context.get_dummy_value()

    return types.none(array, types.intp, lanes), lower
