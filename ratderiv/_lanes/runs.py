"""Summing over terms so that one point and a block of points give bitwise identical results.

A block of points has a point in each lane, and takes one term at a time. A single point would leave
most lanes idle that way, so it takes a *group* of eight terms at a time, one in each lane. The
arrays of terms are padded to whole groups for it. The argument `lanes` tells the two cases apart:
it has one lane for a single point.

Floating-point addition is not associative, so both must add in the same order. The terms are
assigned in pairs to four partial sums, called *runs*: terms 0, 1, 8, 9, … to the first, terms
2, 3, 10, 11, … to the second, and so on. Each run is summed by itself, and then the four sums are
added. Neighbours stay together because their signs often alternate, which keeps the sums small.

A kernel writes ``total = Σ a[k] * b[k]`` for both cases as:

    for start in run_starts(lanes):
        k, run_total = start, term_lanes(total)
        while k < n:
            run_total = accumulate(run_total, term(a, k, lanes), term(b, k, lanes), lanes)
            k = next_in_run(k, lanes)
        total = add_runs(total, run_total)

A *step* is one pass of the inner loop. A block takes the four runs one after another. A single
point takes them side by side, so its outer loop has only one pass.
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
from .lanes import Lanes, as_number, from_vectors, promote, vectors_of, width_of
from .memory import ArrayAccess, shuffle

#: The number of terms that a single point takes at a time: a pair for each of the four runs.
GROUP = 8
LANE_INDICES = np.arange(float(GROUP))
# The order of lanes in which the two terms of each pair change places.
_SWAPPED = [lane ^ 1 for lane in range(GROUP)]


@njit(**INLINE)
def round_up_to_groups(n: int) -> int:
    """Round a number of terms up to a multiple of `GROUP`."""
    return (n + GROUP - 1) & -GROUP


@njit(**INLINE)
def terms_at_once(lanes: Any) -> int:
    """Count the terms that one step takes."""
    return GROUP if width_of(lanes) == 1 else 1


@njit(**INLINE)
def pair_starts(n: int, lanes: Any) -> range:
    """Return the steps below `n` that take the first term of each pair."""
    return range(0, n, max(terms_at_once(lanes), 2))


@njit(**INLINE)
def run_starts(lanes: Any) -> range:
    """Return the first step of each run: 0, 2, 4 and 6 for a block, and 0 for a single point."""
    return pair_starts(GROUP, lanes)


@njit(**INLINE)
def next_in_run(k: int, lanes: Any) -> int:
    """Return the step after `k` in its run."""
    return k + GROUP if width_of(lanes) == 1 else k + 1 + (k & 1) * (GROUP - 2)


@njit(**INLINE)
def slot(k: int, lanes: Any) -> Any:
    """Return the index at which an array of `term_lanes` stores the numbers of step `k`.

    It is unsigned, which saves numba's test for a negative index.
    """
    return np.uintp(k) // np.uintp(terms_at_once(lanes))


@intrinsic
def term_lanes(typing: Any, like: Lanes) -> Any:
    """Return zeros of the type that holds one step's numbers for the points of `like`.

    That is the type of `like` for a block of points, and eight lanes for a single point.
    """
    kind = Lanes(GROUP, like.extended, like.is_complex) if like.width == 1 else like
    return kind(like), lambda context, *_: context.get_constant_null(kind)


def _permute(builder: ir.IRBuilder, value: ir.Value, picks: Any) -> ir.Value:
    vectors = cgutils.unpack_tuple(builder, value)
    return from_vectors(builder, [shuffle(builder, vector, vector, picks) for vector in vectors])


def _pick_lanes(
    context: Any, builder: ir.IRBuilder, kind: Lanes, value: ir.Value, picks: Any
) -> Any:
    """Return some of the lanes, as a number to compute with."""
    picked = Lanes(len(picks), kind.extended, kind.is_complex)
    return as_number(context, builder, picked, _permute(builder, value, picks), picked.width)


@intrinsic
def term(typing: Any, array: types.Array, k: types.Integer, lanes: Lanes) -> Any:
    """Read the numbers of step `k` from a contiguous array of terms.

    For a block of points, that is ``array[k]``. For a single point it is the group that holds item
    `k`, with each pair swapped if `k` is odd. So in both cases, step ``k + 1`` gives the other term
    of the pair.
    """
    kind = promote(Lanes(GROUP if lanes.width == 1 else 1), array)

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        access, step = ArrayAccess(context, builder, array, values[0]), values[1]
        if kind.width == 1:
            return access.read(step, 1)
        items = access.read(builder.and_(step, step.type(-GROUP)), GROUP)
        is_odd = builder.trunc(step, ir.IntType(1))
        return builder.select(is_odd, _permute(builder, items, _SWAPPED), items)

    return kind(array, types.intp, lanes), lower


@intrinsic
def accumulate(typing: Any, sums: Lanes, a: Lanes, b: Any, lanes: Lanes) -> Any:
    """Add ``a * b`` of one step to the sum of its run; if `b` is None, add `a`."""
    factors = [(1, a), (2, b)][: 1 + isinstance(b, Lanes)]

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        total = as_number(context, builder, sums, values[0], sums.width)
        # For a single point, the even lanes hold the runs. Each adds its own term, and then that of
        # its neighbour.
        for picks in [range(sums.width), _SWAPPED][: 1 + (lanes.width == 1)]:
            first, *second = (
                _pick_lanes(context, builder, k, values[i], picks) for i, k in factors
            )
            total = arithmetic.multiply_add(first, second[0], total) if second else total + first
        return from_vectors(builder, vectors_of(total, sums))

    return sums(sums, a, b, lanes), lower


@intrinsic
def add_runs(typing: Any, total: Lanes, sums: Lanes) -> Any:
    """Add the sum of one run to `total`, or for a single point those of all four runs in turn."""
    each_run = [[lane] for lane in range(0, GROUP, 2)] if total.width == 1 else [range(sums.width)]

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        parts = [_pick_lanes(context, builder, sums, values[1], picks) for picks in each_run]
        first = as_number(context, builder, total, values[0], total.width)
        return from_vectors(
            builder, vectors_of(functools.reduce(operator.add, parts, first), total)
        )

    return total(total, sums), lower


@intrinsic
def min_over_lanes(typing: Any, lanes: Lanes) -> Any:
    """Return the minimum of eight real lanes, none of them NaN, in every lane."""

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        least = values[0]
        for bit in (1, 2, 4):
            orders = range(GROUP), [lane ^ bit for lane in range(GROUP)]
            own, other = (_pick_lanes(context, builder, lanes, least, picks) for picks in orders)
            least = from_vectors(builder, [arithmetic.minimum(own, other).vector])
        return least

    return lanes(lanes), lower


@intrinsic
def as_one_lane(typing: Any, lanes: Lanes) -> Any:
    """Return the first lane as a single lane."""
    kind = Lanes(1, lanes.extended, lanes.is_complex)
    return kind(lanes), lambda _, builder, __, values: _permute(builder, values[0], [0])


@intrinsic
def load_group(typing: Any, array: types.Array, k: types.Integer) -> Any:
    """Read eight items from ``array[k:]``, of any dtype and stride, padded with the last item."""
    kind = promote(Lanes(GROUP), array)
    item = types.complex128 if kind.is_complex else types.float64

    def itemwise(
        context: Any, builder: ir.IRBuilder, access: ArrayAccess, start: ir.Value
    ) -> ir.Value:
        last, vectors = builder.sub(access.length, start.type(1)), [kind.vector(None)] * kind.parts
        pointer = context.get_data_type(array.dtype).as_pointer()
        for lane in range(GROUP):
            index = builder.add(start, start.type(lane))
            index = builder.select(builder.icmp_signed("<", index, last), index, last)
            address = builder.bitcast(access.byte_address(index), pointer)
            number = context.unpack_value(builder, array.dtype, address, align=1)
            number = context.cast(builder, number, array.dtype, item)
            parts = cgutils.unpack_tuple(builder, number, 2) if kind.is_complex else [number]
            each = zip(vectors, parts, strict=True)
            vectors = [builder.insert_element(*pair, cgutils.int32_t(lane)) for pair in each]
        return from_vectors(builder, vectors)

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        access, start = ArrayAccess(context, builder, array, values[0]), values[1]
        if array.dtype != item:
            return itemwise(context, builder, access, start)
        result = cgutils.alloca_once(builder, context.get_value_type(kind))
        with builder.if_else(access.remaining(start, GROUP)[1]) as (is_block, otherwise):
            with is_block:
                builder.store(access.read(start, GROUP), result)
            with otherwise:
                builder.store(itemwise(context, builder, access, start), result)
        return builder.load(result)

    return kind(array, types.intp), lower


@intrinsic
def store_group(typing: Any, array: types.Array, k: types.Integer, lanes: Lanes) -> Any:
    """Write eight lanes to a contiguous array, from item `k` on."""

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        access = ArrayAccess(context, builder, array, values[0])
        block = access.interleave(as_number(context, builder, lanes, values[2], GROUP), GROUP)
        builder.store(block, access.address(values[1], GROUP), align=1)
        return context.get_dummy_value()

    return types.none(array, types.intp, lanes), lower
