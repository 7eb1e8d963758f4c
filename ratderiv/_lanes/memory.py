"""Moving numbers between arrays and lanes, and scratch space for the kernels."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from .lanes import Lanes, pack, promote, splat, unpack, vectors_of

REGISTER_ITEMS = 5
_STACK_BYTES = 16384
_DOUBLE, _INT = ir.DoubleType(), ir.IntType(32)


def _array_at(context: Any, builder: ir.IRBuilder, kind: Any, *memory: ir.Value) -> ir.Value:
    data, length, owner = memory
    array = context.make_array(kind)(context, builder)
    step = length.type(context.get_abi_sizeof(data.type.pointee))
    populate_array(array, data, [length], [step], step, owner)
    return array._getvalue()


def _on_stack(context: Any, builder: ir.IRBuilder, item: types.Type, count: int) -> ir.Value:
    with builder.goto_entry_block():
        return builder.alloca(context.get_data_type(item), count)


@intrinsic
def registers(typing: Any, like: types.Array) -> Any:
    """Return a short array, whose items LLVM keeps in registers if it can tell them apart."""

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        data = _on_stack(context, builder, like.dtype, REGISTER_ITEMS)
        length = cgutils.intp_t(REGISTER_ITEMS)
        return _array_at(context, builder, like, data, length, cgutils.voidptr_t(None))

    return like(like), lower


@intrinsic
def scratch(typing: Any, like: Any, count: types.Integer) -> Any:
    """Return an uninitialised array of `count` items like `like`, or like its items.

    A small one lives on the stack, so the function that asks for it must not return it.
    """
    kind = types.Array(types.unliteral(getattr(like, "dtype", like)), 1, "C")

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        element, length = context.get_data_type(kind.dtype), values[1]
        itemsize, alignment = context.get_abi_sizeof(element), context.get_abi_alignment(element)
        stack = _on_stack(context, builder, kind.dtype, _STACK_BYTES // itemsize)
        data = cgutils.alloca_once_value(builder, stack)
        owner = cgutils.alloca_once_value(builder, cgutils.voidptr_t(None))
        size = builder.mul(length, length.type(itemsize))
        with builder.if_then(builder.icmp_signed(">", size, size.type(_STACK_BYTES))):
            heap = context.nrt.meminfo_alloc_aligned(builder, size, alignment)
            builder.store(heap, owner)
            address = context.nrt.meminfo_data(builder, heap)
            builder.store(builder.bitcast(address, stack.type), data)
        return _array_at(context, builder, kind, builder.load(data), length, builder.load(owner))

    return kind(like, types.intp), lower


class _Row:
    """A one-dimensional array of float64 or complex128, seen as doubles."""

    def __init__(self, context: Any, builder: ir.IRBuilder, kind: Any, value: ir.Value) -> None:
        array = context.make_array(kind)(context, builder, value)
        self.builder, self.data = builder, array.data
        self.parts = kind.dtype.bitwidth // 64
        self.length = builder.extract_value(array.shape, 0)
        self.stride = builder.extract_value(array.strides, 0)
        if kind.layout == "C":
            self.stride = self.stride.type(8 * self.parts)

    def address(self, index: ir.Value, items: int = 1) -> ir.Value:
        """Point at the doubles of `items` consecutive items."""
        bytes_ = self.builder.bitcast(self.data, cgutils.voidptr_t)
        address = self.builder.gep(bytes_, [self.builder.mul(index, self.stride)])
        doubles = ir.VectorType(_DOUBLE, items * self.parts)
        return self.builder.bitcast(address, doubles.as_pointer())

    def remaining(self, start: ir.Value, width: int) -> tuple[ir.Value, ir.Value]:
        """Count the items from `start`, up to `width`; tell if they fill a contiguous block."""
        builder, size = self.builder, start.type
        left = builder.sub(self.length, start)
        full = builder.icmp_signed(">=", left, size(width))
        contiguous = builder.icmp_signed("==", self.stride, size(8 * self.parts))
        return builder.select(full, size(width), left), builder.and_(full, contiguous)

    def buffer(self, width: int) -> tuple[ir.Value, ir.Value]:
        """Reserve room for `width` items; point at the whole, and at the first item."""
        whole = cgutils.alloca_once(self.builder, ir.VectorType(_DOUBLE, width * self.parts))
        return whole, self.builder.bitcast(whole, ir.VectorType(_DOUBLE, self.parts).as_pointer())


def _shuffle(builder: ir.IRBuilder, first: ir.Value, second: ir.Value, picks: Any) -> ir.Value:
    return builder.shuffle_vector(first, second, ir.VectorType(_INT, len(picks))(list(picks)))


@intrinsic
def load(typing: Any, array: types.Array, start: types.Integer, like: Lanes) -> Any:
    """Read ``array[start:]`` into double-precision lanes, padded with the last item."""
    kind = promote(Lanes(like.width), array)

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        row, first = _Row(context, builder, array, values[0]), values[1]
        count, is_block = row.remaining(first, kind.width)
        whole, items = row.buffer(kind.width)
        with builder.if_then(builder.not_(is_block), likely=False):
            last = builder.sub(count, count.type(1))
            with cgutils.for_range(builder, count.type(kind.width)) as lane:
                offset = builder.select(
                    builder.icmp_signed("<", lane.index, last), lane.index, last
                )
                item = builder.load(row.address(builder.add(first, offset)), align=1)
                builder.store(item, builder.gep(items, [lane.index]))
        source = builder.select(is_block, row.address(first, kind.width), whole)
        block = builder.load(source, align=1)
        picks = [range(part, block.type.count, row.parts) for part in range(row.parts)]
        return pack(builder, [_shuffle(builder, block, block, each) for each in picks])

    return kind(array, types.intp, like), lower


@intrinsic
def store(typing: Any, array: types.Array, start: types.Integer, lanes: Lanes) -> Any:
    """Round lanes to double precision and write them to ``array[start:]``, as far as it goes."""
    kind = promote(Lanes(lanes.width), array)

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        row, first = _Row(context, builder, array, values[0]), values[1]
        vectors = vectors_of(unpack(context, builder, lanes, values[2], kind.width), kind)
        picks = [part * kind.width + i for i in range(kind.width) for part in range(row.parts)]
        block = _shuffle(builder, vectors[0], vectors[-1], picks)
        count, is_block = row.remaining(first, kind.width)
        whole, items = row.buffer(kind.width)
        builder.store(block, builder.select(is_block, row.address(first, kind.width), whole), 1)
        with (
            builder.if_then(builder.not_(is_block), likely=False),
            cgutils.for_range(builder, count) as lane,
        ):
            item = builder.load(builder.gep(items, [lane.index]))
            builder.store(item, row.address(builder.add(first, lane.index)), align=1)
        return context.get_dummy_value()

    return types.none(array, types.intp, lanes), lower


@intrinsic
def gather(typing: Any, array: types.Array, indices: Lanes) -> Any:
    """Return ``array[indices]`` as double-precision lanes."""
    kind = promote(indices, array)

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        row = _Row(context, builder, array, values[0])
        positions = builder.extract_value(values[1], 0)
        positions = builder.fptosi(positions, ir.VectorType(_INT, kind.width))
        vectors = [splat(builder, _DOUBLE(0), kind.width)] * row.parts
        for lane in map(_INT, range(kind.width)):
            index = builder.zext(builder.extract_element(positions, lane), row.stride.type)
            item = builder.load(row.address(index), align=1)
            vectors = [
                builder.insert_element(vector, builder.extract_element(item, _INT(part)), lane)
                for part, vector in enumerate(vectors)
            ]
        return pack(builder, vectors)

    return kind(array, indices), lower


@intrinsic
def filled(typing: Any, *given: Any) -> Any:
    """Return a stack array that holds the first argument, a scalar.

    With more arguments, its type is the float64 or complex128 that can hold them all.
    """
    item = types.unliteral(given[0])
    if len(given) > 1:
        item = types.complex128 if promote(Lanes(1), *given).is_complex else types.float64
    kind = types.Array(item, 1, "C")

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, packed: Any) -> ir.Value:
        data = _on_stack(context, builder, item, 1)
        scalar = builder.extract_value(packed[0], 0)
        builder.store(context.cast(builder, scalar, given[0], item), data)
        return _array_at(context, builder, kind, data, cgutils.intp_t(1), cgutils.voidptr_t(None))

    return kind(types.StarArgTuple.from_types(given)), lower
