"""Moving numbers between arrays and lanes, and work space for the kernels.

Work space comes from the stack where it fits, because a heap allocation would cost more than the
evaluation of one point.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from .lanes import Lanes, as_number, from_vectors, promote, splat, vectors_of

#: The length of an array from `registers`. `_kernels.thiele` has a case for each count up to it.
REGISTER_ITEMS = 5
# The largest arrays that `scratch` and `reserve` put on the stack. A thread may have only 128 KB of
# stack, as with musl, which must hold two arrays from `reserve` and several from `scratch`.
_SCRATCH_BYTES, _RESERVE_BYTES = 4 * 1024, 33 * 1024
_DOUBLE, _INT = ir.DoubleType(), ir.IntType(32)


def _array_at(context: Any, builder: ir.IRBuilder, kind: Any, *memory: ir.Value) -> ir.Value:
    """Emit a contiguous vector from `memory`: its address, its length, and its owner or null."""
    data, length, owner = memory
    array = context.make_array(kind)(context, builder)
    step = length.type(context.get_abi_sizeof(data.type.pointee))
    populate_array(array, data, [length], [step], step, owner)
    return array._getvalue()


def _on_stack(context: Any, builder: ir.IRBuilder, item: types.Type, count: int) -> ir.Value:
    """Emit the address of `count` items on the stack, allocated once for each function call."""
    with builder.goto_entry_block():
        element = context.get_data_type(item)
        memory = builder.alloca(element, count)
        memory.align = max(context.get_abi_alignment(element), 64 if count > 1 else 1)
        return memory


@intrinsic
def registers(typing: Any, like: types.Array) -> Any:
    """Return a short array, whose items LLVM keeps in registers if it can tell them apart."""

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        data = _on_stack(context, builder, like.dtype, REGISTER_ITEMS)
        length = cgutils.intp_t(REGISTER_ITEMS)
        return _array_at(context, builder, like, data, length, cgutils.voidptr_t(None))

    return like(like), lower


def _array_like(like: Any) -> types.Array:
    """Return the type of a contiguous vector of `like`, or of its items if it is an array."""
    return types.Array(types.unliteral(getattr(like, "dtype", like)), 1, "C")


@intrinsic
def scratch(typing: Any, like: Any, count: types.Integer) -> Any:
    """Return an uninitialised vector of `count` items, of the type of `like` or of its items.

    A small one lives on the stack, so the function that asks for it must not return it.
    """
    kind = _array_like(like)

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        def allocate(size: ir.Value, alignment: int) -> tuple[ir.Value, ir.Value]:
            owner = context.nrt.meminfo_alloc_aligned(builder, size, alignment)
            return context.nrt.meminfo_data(builder, owner), owner

        data, owner = _stack_or_heap(
            context, builder, kind.dtype, values[1], _SCRATCH_BYTES, allocate
        )
        return _array_at(context, builder, kind, data, values[1], owner)

    return kind(like, types.intp), lower


@intrinsic
def reserve(typing: Any, like: Any, count: types.Integer) -> Any:
    """Return a vector as `scratch` does, and a handle to pass to `release` afterwards.

    It needs no reference counts. It also takes more of the stack, so hold at most two at a time.
    """
    kind = types.Tuple([_array_like(like), types.voidptr])

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        def allocate(size: ir.Value, alignment: int) -> tuple[ir.Value, ir.Value]:
            size = builder.add(size, size.type(alignment))
            block = call_c(builder, "NRT_Allocate", cgutils.voidptr_t, size)
            cgutils.guard_memory_error(context, builder, block, "no memory for work space")
            gap = builder.and_(
                builder.neg(builder.ptrtoint(block, size.type)), size.type(alignment - 1)
            )
            return builder.gep(block, [gap]), block

        data, block = _stack_or_heap(
            context, builder, kind[0].dtype, values[1], _RESERVE_BYTES, allocate
        )
        array = _array_at(context, builder, kind[0], data, values[1], cgutils.voidptr_t(None))
        return context.make_tuple(builder, kind, [array, block])

    return kind(like, types.intp), lower


@intrinsic
def release(typing: Any, handle: Any) -> Any:
    """Free the memory from `reserve`, if it came from the heap."""

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, values[0])):
            call_c(builder, "NRT_Free", ir.VoidType(), values[0])
        return context.get_dummy_value()

    return types.none(handle), lower


def _stack_or_heap(
    context: Any,
    builder: ir.IRBuilder,
    item: types.Type,
    count: ir.Value,
    limit: int,
    allocate: Any,
) -> tuple[ir.Value, ir.Value]:
    """Emit the address of `count` items, and the heap block that owns them or else null.

    They are on the stack up to `limit` bytes. Beyond that, ``allocate(size, alignment)`` emits the
    allocation, and returns the same pair.
    """
    element = context.get_data_type(item)
    itemsize = context.get_abi_sizeof(element)
    stack = _on_stack(context, builder, item, limit // itemsize)
    data = cgutils.alloca_once_value(builder, stack)
    owner = cgutils.alloca_once_value(builder, cgutils.voidptr_t(None))
    size = builder.mul(count, count.type(itemsize))
    with builder.if_then(builder.icmp_signed(">", size, size.type(limit))):
        address, heap = allocate(size, context.get_abi_alignment(element))
        builder.store(builder.bitcast(address, stack.type), data)
        builder.store(heap, owner)
    return builder.load(data), builder.load(owner)


def call_c(builder: ir.IRBuilder, name: str, result: ir.Type, argument: ir.Value) -> ir.Value:
    """Emit a call of a C function of one argument."""
    kind = ir.FunctionType(result, [argument.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [argument])


@intrinsic
def view(typing: Any, array: types.Array, start: types.Integer, count: Any, like: Any) -> Any:
    """Reinterpret the memory from ``array[start]`` on as a vector of `count` items.

    They have the type of `like`, or of its items. So ``view(a, 0, 3, 0)`` reads three integers.
    `array` must be contiguous. Nothing is checked, and the view does not keep `array` alive.
    """
    kind = _array_like(like)

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        data = builder.gep(context.make_array(array)(context, builder, values[0]).data, [values[1]])
        data = builder.bitcast(data, context.get_data_type(kind.dtype).as_pointer())
        return _array_at(context, builder, kind, data, values[2], cgutils.voidptr_t(None))

    return kind(array, types.intp, types.intp, like), lower


class ArrayAccess:
    """Emits the reads and writes of a one-dimensional array.

    All methods but `byte_address` assume that it holds float64 or complex128.
    """

    def __init__(self, context: Any, builder: ir.IRBuilder, kind: Any, value: ir.Value) -> None:
        array = context.make_array(kind)(context, builder, value)
        self.builder, self.data = builder, array.data
        self.parts = 1 + isinstance(kind.dtype, types.Complex)
        self.length = builder.extract_value(array.shape, 0)
        self.stride = builder.extract_value(array.strides, 0)
        if kind.layout == "C":
            self.stride = self.stride.type(context.get_abi_sizeof(self.data.type.pointee))

    def byte_address(self, index: ir.Value) -> ir.Value:
        """Point at the first byte of an item."""
        bytes_ = self.builder.bitcast(self.data, cgutils.voidptr_t)
        return self.builder.gep(bytes_, [self.builder.mul(index, self.stride)])

    def address(self, index: ir.Value, items: int = 1) -> ir.Value:
        """Point at the doubles of `items` consecutive items."""
        doubles = ir.VectorType(_DOUBLE, items * self.parts)
        return self.builder.bitcast(self.byte_address(index), doubles.as_pointer())

    def read(self, index: ir.Value, items: int) -> ir.Value:
        """Read consecutive items as lanes."""
        return self.deinterleave(self.builder.load(self.address(index, items), align=1))

    def deinterleave(self, block: ir.Value) -> ir.Value:
        """Turn the doubles of consecutive items into lanes, with real and imaginary parts apart."""
        picks = [range(part, block.type.count, self.parts) for part in range(self.parts)]
        return from_vectors(
            self.builder, [shuffle(self.builder, block, block, each) for each in picks]
        )

    def interleave(self, number: Any, width: int) -> ir.Value:
        """Round a number to double precision, and lay it out as the doubles of some items."""
        vectors = vectors_of(number, Lanes(width, is_complex=self.parts == 2))
        picks = [part * width + i for i in range(width) for part in range(self.parts)]
        return shuffle(self.builder, vectors[0], vectors[-1], picks)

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


def shuffle(builder: ir.IRBuilder, first: ir.Value, second: ir.Value, picks: Any) -> ir.Value:
    """Emit a vector of chosen items of two vectors."""
    return builder.shuffle_vector(first, second, ir.VectorType(_INT, len(picks))(list(picks)))


@intrinsic
def load(typing: Any, array: types.Array, start: types.Integer, like: Lanes) -> Any:
    """Read ``array[start:]`` into double-precision lanes, padded with the last item."""
    kind = promote(Lanes(like.width), array)

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        access, first = ArrayAccess(context, builder, array, values[0]), values[1]
        count, is_block = access.remaining(first, kind.width)
        whole, items = access.buffer(kind.width)
        with builder.if_then(builder.not_(is_block), likely=False):
            last = builder.sub(count, count.type(1))
            with cgutils.for_range(builder, count.type(kind.width)) as lane:
                offset = builder.select(
                    builder.icmp_signed("<", lane.index, last), lane.index, last
                )
                item = builder.load(access.address(builder.add(first, offset)), align=1)
                builder.store(item, builder.gep(items, [lane.index]))
        source = builder.select(is_block, access.address(first, kind.width), whole)
        return access.deinterleave(builder.load(source, align=1))

    return kind(array, types.intp, like), lower


@intrinsic
def store(typing: Any, array: types.Array, start: types.Integer, lanes: Lanes) -> Any:
    """Round lanes to double precision and write them to ``array[start:]``, as far as it goes."""
    kind = promote(Lanes(lanes.width), array)

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        access, first = ArrayAccess(context, builder, array, values[0]), values[1]
        block = access.interleave(
            as_number(context, builder, lanes, values[2], kind.width), kind.width
        )
        count, is_block = access.remaining(first, kind.width)
        whole, items = access.buffer(kind.width)
        builder.store(block, builder.select(is_block, access.address(first, kind.width), whole), 1)
        with (
            builder.if_then(builder.not_(is_block), likely=False),
            cgutils.for_range(builder, count) as lane,
        ):
            item = builder.load(builder.gep(items, [lane.index]))
            builder.store(item, access.address(builder.add(first, lane.index)), align=1)
        return context.get_dummy_value()

    return types.none(array, types.intp, lanes), lower


@intrinsic
def gather(typing: Any, array: types.Array, indices: Lanes) -> Any:
    """Return ``array[indices]`` as double-precision lanes. Fractional indices are truncated."""
    kind = promote(indices, array)

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        access = ArrayAccess(context, builder, array, values[0])
        vectors = [splat(builder, _DOUBLE(0), kind.width)] * access.parts
        for lane, index in enumerate(_indices(builder, values[1])):
            item = builder.load(access.address(index), align=1)
            vectors = [
                builder.insert_element(
                    vector, builder.extract_element(item, _INT(part)), _INT(lane)
                )
                for part, vector in enumerate(vectors)
            ]
        return from_vectors(builder, vectors)

    return kind(array, indices), lower


@intrinsic
def gather_pairs(typing: Any, array: types.Array, indices: Lanes) -> Any:
    """Return ``array[indices]`` and ``array[indices + 1]`` of a contiguous array, in one read."""
    kind = promote(indices, array)

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        access = ArrayAccess(context, builder, array, values[0])
        reads = [builder.load(access.address(i, 2), align=1) for i in _indices(builder, values[1])]
        while len(reads) > 1:
            picks = range(2 * reads[0].type.count)
            reads = [
                shuffle(builder, reads[i], reads[i + 1], picks) for i in range(0, len(reads), 2)
            ]
        step, end = 2 * access.parts, reads[0].type.count
        parts = [shuffle(builder, reads[0], reads[0], range(i, end, step)) for i in range(step)]
        both = (
            from_vectors(builder, parts[: access.parts]),
            from_vectors(builder, parts[access.parts :]),
        )
        return context.make_tuple(builder, signature.return_type, both)

    return types.UniTuple(kind, 2)(array, indices), lower


@intrinsic
def clear(typing: Any, array: types.Array, indices: Lanes) -> Any:
    """Set lane i of ``array[indices[i]]`` to zero for each i. The items are real double lanes."""

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        items = context.make_array(array)(context, builder, values[0]).data
        for lane, index in enumerate(_indices(builder, values[1])):
            doubles = builder.bitcast(builder.gep(items, [index]), _DOUBLE.as_pointer())
            builder.store(_DOUBLE(0), builder.gep(doubles, [_INT(lane)]))
        return context.get_dummy_value()

    return types.none(array, indices), lower


def _indices(builder: ir.IRBuilder, lanes: ir.Value) -> list[ir.Value]:
    """Convert indices that are held as doubles to one LLVM integer for each lane."""
    numbers = builder.extract_value(lanes, 0)
    whole = builder.fptosi(numbers, ir.VectorType(_INT, numbers.type.count))
    each = (builder.extract_element(whole, _INT(lane)) for lane in range(numbers.type.count))
    return [builder.zext(index, cgutils.intp_t) for index in each]


@intrinsic
def one_item_array(typing: Any, *given: Any) -> Any:
    """Return an array on the stack whose only item is the first argument, a scalar.

    With more arguments, its dtype is complex128 if any of them is complex, and else float64.
    """
    item = types.unliteral(given[0])
    if len(given) > 1:
        item = types.complex128 if promote(Lanes(1), *given).is_complex else types.float64
    kind = types.Array(item, 1, "C")

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, star_args: Any) -> ir.Value:
        data = _on_stack(context, builder, item, 1)
        scalar = builder.extract_value(star_args[0], 0)
        builder.store(context.cast(builder, scalar, given[0], item), data)
        return _array_at(context, builder, kind, data, cgutils.intp_t(1), cgutils.voidptr_t(None))

    return kind(types.StarArgTuple.from_types(given)), lower


@intrinsic
def as_tuple(typing: Any, array: types.Array, like: types.UniTuple) -> Any:
    """Return the first items of a contiguous vector, as many as the tuple `like` has."""
    kind = types.UniTuple(array.dtype, len(like))

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        data = context.make_array(array)(context, builder, values[0]).data
        items = [builder.load(builder.gep(data, [_INT(i)])) for i in range(kind.count)]
        return context.make_tuple(builder, kind, items)

    return kind(array, like), lower


@intrinsic
def stack_array(typing: Any, like: Any, length: types.UniTuple) -> Any:
    """Return an uninitialised vector on the stack, with as many items as the tuple `length`.

    A tuple's length is part of its type, and so is known when compiling. The items have the type of
    `like`, or of its items.
    """
    kind = _array_like(like)

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        data = _on_stack(context, builder, kind.dtype, len(length))
        memory = data, cgutils.intp_t(len(length)), cgutils.voidptr_t(None)
        return _array_at(context, builder, kind, *memory)

    return kind(like, length), lower
