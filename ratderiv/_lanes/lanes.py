"""`Lanes`: the numba type that holds one number for each of several points.

A recurrence written in plain arithmetic on lanes compiles for real, complex and
double-double numbers, at any width. Scalars and single lanes mix with wider lanes as they do
with arrays in NumPy. LLVM splits the vectors into whatever registers the CPU has.
"""

import inspect
import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from . import arithmetic
from .arithmetic import Complex, Double, DoubleDouble, Number


class Lanes(types.Type):
    """`width` numbers, real or complex, in double or extended (double-double) precision.

    A value is stored as `parts` LLVM vectors of `width` doubles: the real part and then any
    imaginary part, each as its high and then any low half.
    """

    def __init__(self, width: int, extended: bool = False, is_complex: bool = False) -> None:
        self.width, self.extended, self.is_complex = width, extended, is_complex
        self.vector = ir.VectorType(ir.DoubleType(), width)
        self.parts = (1 + extended) * (1 + is_complex)
        super().__init__(f"Lanes({width}, {extended}, {is_complex})")


class Mask(types.Type):
    """The result of comparing lanes."""

    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Mask({width})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, ir.ArrayType(kind.vector, kind.parts))


@register_model(Mask)
class _MaskModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Mask) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.IntType(1), kind.width))


def promote(*kinds: types.Type) -> Lanes:
    """Return the lanes that can hold all the given lanes, scalars and arrays' items."""
    items = [getattr(kind, "dtype", kind) for kind in kinds]
    lanes = [item for item in items if isinstance(item, Lanes)]
    return Lanes(
        max(item.width for item in lanes),
        any(item.extended for item in lanes),
        any(isinstance(item, types.Complex) or getattr(item, "is_complex", 0) for item in items),
    )


def splat(builder: ir.IRBuilder, scalar: ir.Value, width: int) -> ir.Value:
    """Emit a vector with `scalar` in every lane."""
    vector = ir.VectorType(scalar.type, width)(ir.Undefined)
    vector = builder.insert_element(vector, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), width)(None))


def as_number(context: Any, builder: ir.IRBuilder, kind: Any, value: ir.Value, width: int) -> Any:
    """Turn an LLVM value of the numba type `kind` into a `Number` with `width` lanes.

    A scalar or a single lane is repeated in every lane.
    """
    parts: list[Any]
    if isinstance(kind, Lanes):
        vectors = [builder.extract_value(value, i) for i in range(kind.parts)]
        if kind.width != width:
            assert kind.width == 1
            scalars = [builder.extract_element(vector, ir.IntType(32)(0)) for vector in vectors]
            vectors = [splat(builder, scalar, width) for scalar in scalars]
        parts = [Double(builder, vector) for vector in vectors]
        if kind.extended:
            parts = [DoubleDouble(*parts[i : i + 2]) for i in range(0, kind.parts, 2)]
    else:
        if isinstance(kind, types.Complex):
            value = context.cast(builder, value, kind, types.complex128)
            scalars = [builder.extract_value(value, i) for i in range(2)]
        else:
            scalars = [context.cast(builder, value, kind, types.float64)]
        parts = [Double(builder, splat(builder, scalar, width)) for scalar in scalars]
    return Complex(*parts) if len(parts) == 2 else parts[0]


def vectors_of(number: Number, kind: Lanes) -> list[ir.Value]:
    """List the LLVM vectors that store `number` as the type `kind`. Parts it lacks are zero."""
    zero = kind.vector(None)
    vectors = []
    for part in (number.real, number.imag) if isinstance(number, Complex) else (number,):
        low = part.low.vector if isinstance(part, DoubleDouble) else zero
        vectors += [arithmetic.to_double(part).vector, low][: 1 + kind.extended]
    return vectors + [zero] * (kind.parts - len(vectors))


def from_vectors(builder: ir.IRBuilder, vectors: Sequence[ir.Value]) -> ir.Value:
    """Join the LLVM vectors of all parts into one value of a `Lanes` type."""
    value = ir.ArrayType(vectors[0].type, len(vectors))(ir.Undefined)
    for i, vector in enumerate(vectors):
        value = builder.insert_value(value, vector, i)
    return value


def _register(name: Any, emit: Callable[..., Any], result: Callable[[Lanes], Any]) -> None:
    """Let compiled code call the function or operator `name` on any mix of lanes and scalars.

    `emit` does the operation on `Number` objects. `result` maps the promoted type of the operands
    to the type of the result.
    """

    def result_type(*kinds: types.Type) -> Any:
        numeric = all(isinstance(kind, Lanes | types.Number) for kind in kinds)
        is_ours = numeric and any(isinstance(kind, Lanes) for kind in kinds)
        return result(promote(*kinds)) if is_ours else None

    # numba would pass the operands of a typer with *args as one tuple.
    typers = (
        lambda a: result_type(a),
        lambda a, b: result_type(a, b),
        lambda a, b, c: result_type(a, b, c),
    )
    type_callable(name)(lambda context: typers[len(inspect.signature(emit).parameters) - 1])

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        kind = signature.return_type
        operands = zip(signature.args, values, strict=True)
        number = emit(*[as_number(context, builder, *each, kind.width) for each in operands])
        return number if isinstance(kind, Mask) else from_vectors(builder, vectors_of(number, kind))

    lower_builtin(name, Lanes, types.VarArg(types.Any))(lower)
    lower_builtin(name, types.Number, Lanes, types.VarArg(types.Any))(lower)


def _kernel_function(
    emit: Callable[..., Any], result: Callable[[Lanes], Any]
) -> Callable[..., Any]:
    """Make a function of `arithmetic` callable from kernels, and return it."""
    _register(emit, emit, result)
    return emit


def _same(kind: Lanes) -> Lanes:
    return kind


def _real(kind: Lanes) -> Lanes:
    return Lanes(kind.width)


def _mask(kind: Lanes) -> Mask:
    return Mask(kind.width)


def _comparison(symbol: str) -> Callable[[Double, Double], ir.Value]:
    return lambda a, b: a.builder.fcmp_ordered(symbol, a.vector, b.vector)


def _equal(a: Any, b: Any) -> ir.Value:
    if isinstance(a, Complex):
        return arithmetic.real_part(a).builder.and_(_equal(a.real, b.real), _equal(a.imag, b.imag))
    return _comparison("==")(a, b)


for _operator in (operator.add, operator.sub, operator.mul, operator.neg):
    _register(_operator, _operator, _same)
_register(operator.iadd, operator.add, _same)
_register(operator.isub, operator.sub, _same)
_register(operator.imul, operator.mul, _same)
_register(operator.truediv, arithmetic.divide, _same)
_register(operator.lt, _comparison("<"), _mask)
_register(operator.gt, _comparison(">"), _mask)
_register(operator.eq, _equal, _mask)

multiply_add = _kernel_function(arithmetic.multiply_add, _same)
reciprocal = _kernel_function(arithmetic.reciprocal, _same)
rescale = _kernel_function(arithmetic.rescale, _same)
direction = _kernel_function(arithmetic.direction, _same)
to_infinity = _kernel_function(arithmetic.to_infinity, _same)
real_part = _kernel_function(arithmetic.real_part, _real)
conjugate = _kernel_function(arithmetic.conjugate, _same)
abs_squared = _kernel_function(arithmetic.abs_squared, _real)
magnitude = _kernel_function(arithmetic.magnitude, _real)
modulus_rank = _kernel_function(arithmetic.modulus_rank, _real)
maximum = _kernel_function(arithmetic.maximum, _real)
minimum = _kernel_function(arithmetic.minimum, _real)
unit_scale = _kernel_function(arithmetic.unit_scale, _real)


@intrinsic
def zero_for(typing: Any, *kinds: Any) -> Any:
    """Return zeros of a type that can hold all the given lanes, scalars and arrays' items."""
    kind = promote(*kinds)
    signature = kind(types.StarArgTuple.from_types(kinds))
    return signature, lambda context, *_: context.get_constant_null(kind)


@intrinsic
def convert(typing: Any, number: Any, like: Lanes) -> Any:
    """Convert a scalar or lanes to the type of `like`."""

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        unpacked = as_number(context, builder, number, values[0], like.width)
        return from_vectors(builder, vectors_of(unpacked, like))

    return like(number, like), lower


@intrinsic
def one_lane(typing: Any, scalar: types.Number) -> Any:
    """Return a scalar as a single lane."""
    kind = promote(Lanes(1), scalar)

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        return from_vectors(
            builder, vectors_of(as_number(context, builder, scalar, values[0], 1), kind)
        )

    return kind(scalar), lower


@intrinsic
def extended_lanes(typing: Any) -> Any:
    """Return four double-double zeros, for kernels that always work in that precision."""
    kind = Lanes(4, extended=True)
    return kind(), lambda context, *_: context.get_constant_null(kind)


@intrinsic
def first_lane(typing: Any, lanes: Lanes) -> Any:
    """Return the first of some real lanes, as a double."""

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        return builder.extract_element(builder.extract_value(values[0], 0), ir.IntType(32)(0))

    return types.float64(lanes), lower


@intrinsic
def width_of(typing: Any, lanes: Lanes) -> Any:
    """Return the number of lanes, as a constant."""
    return types.intp(lanes), lambda context, *_: context.get_constant(types.intp, lanes.width)


@intrinsic
def is_extended(typing: Any, lanes: Lanes) -> Any:
    """Tell, as a constant, whether the lanes are double-double."""
    return types.boolean(lanes), lambda *_: ir.IntType(1)(lanes.extended)


@intrinsic
def is_complex(typing: Any, array: types.Array) -> Any:
    """Tell, as a constant, whether the array is complex."""
    return types.boolean(array), lambda *_: ir.IntType(1)(promote(Lanes(1), array).is_complex)


@intrinsic
def where(typing: Any, mask: Mask, chosen: Any, other: Any) -> Any:
    """Choose lane by lane, as `numpy.where` does."""
    kind = promote(Lanes(mask.width), chosen, other)

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        yes = vectors_of(as_number(context, builder, chosen, values[1], kind.width), kind)
        no = vectors_of(as_number(context, builder, other, values[2], kind.width), kind)
        pairs = zip(yes, no, strict=True)
        return from_vectors(builder, [builder.select(values[0], *pair) for pair in pairs])

    return kind(mask, chosen, other), lower


@intrinsic
def any_lane(typing: Any, mask: Mask) -> Any:
    """Tell whether the comparison holds in some lane."""

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        bits = ir.IntType(mask.width)
        return builder.icmp_unsigned("!=", builder.bitcast(values[0], bits), bits(0))

    return types.boolean(mask), lower
