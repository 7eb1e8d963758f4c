"""The arithmetic of the kernels' number types.

These classes exist only while a kernel compiles: ``a * b`` emits the LLVM instructions
of a product. They nest, so a `Complex` of `DoubleDouble` parts needs no code of its own.
Each operation is spelled out and carries no fast-math flag, which is why a result has
the same bits in every lane and at every vector width.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

from llvmlite import ir
from numba.core import cgutils

_EXPONENT_BITS = 0x7FF << 52
_TWICE_THE_BIAS = 2046 << 52
_LARGEST_SCALE = 2.0**1021


@dataclass(frozen=True)
class Double:
    """A vector of doubles, one for each point."""

    builder: ir.IRBuilder
    vector: ir.Value

    def _emit(self, instruction: str, other: Number) -> Any:
        if not isinstance(other, Double):
            return NotImplemented
        return Double(self.builder, getattr(self.builder, instruction)(self.vector, other.vector))

    def call(self, intrinsic: str, *others: Double) -> Double:
        """Apply one of LLVM's floating-point intrinsics."""
        kind, operands = self.vector.type, [part.vector for part in (self, *others)]
        function = cgutils.get_or_insert_function(
            self.builder.module,
            ir.FunctionType(kind, [kind] * len(operands)),
            f"llvm.{intrinsic}.v{kind.count}f64",
        )
        return Double(self.builder, self.builder.call(function, operands))

    def constant(self, value: float) -> Double:
        """Return `value` in every lane."""
        kind = self.vector.type
        return Double(self.builder, ir.Constant(kind, [float(value)] * kind.count))

    def __add__(self, other: Number) -> Any:
        return self._emit("fadd", other)

    def __sub__(self, other: Number) -> Any:
        return self._emit("fsub", other)

    def __mul__(self, other: Number) -> Any:
        return self._emit("fmul", other)

    def __neg__(self) -> Double:
        return Double(self.builder, self.builder.fneg(self.vector))


class _Composite:
    """The operators that follow from ``+``, ``*`` and negation."""

    def __sub__(self: Any, other: Number) -> Any:
        return self + -other

    def __rsub__(self: Any, other: Number) -> Any:
        return -self + other

    def __radd__(self: Any, other: Number) -> Any:
        return self + other

    def __rmul__(self: Any, other: Number) -> Any:
        return self * other


@dataclass(frozen=True)
class DoubleDouble(_Composite):
    """The unevaluated sum ``high + low``, good to about 32 digits (Dekker, 1971)."""

    high: Double
    low: Double

    @classmethod
    def normalized(cls, large: Double, small: Double) -> DoubleDouble:
        """Return ``large + small``, with `high` the double that is nearest to it."""
        high = large + small
        return cls(high, small - (high - large))

    def __add__(self, other: Number) -> Any:
        if isinstance(other, Complex):
            return NotImplemented
        a, b = self.high, rounded(other)
        total = a + b
        b_share = total - a
        error = (a - (total - b_share)) + (b - b_share)
        low = self.low + other.low if isinstance(other, DoubleDouble) else self.low
        return self.normalized(total, error + low)

    def __mul__(self, other: Number) -> Any:
        if isinstance(other, Complex):
            return NotImplemented
        product = _raw_product(self, other)
        return self.normalized(product.high, product.low)

    def __neg__(self) -> DoubleDouble:
        return DoubleDouble(-self.high, -self.low)


@dataclass(frozen=True)
class Complex(_Composite):
    """Real and imaginary parts in separate vectors, so that no lane is shuffled."""

    real: Double | DoubleDouble
    imag: Double | DoubleDouble

    def __add__(self, other: Number) -> Complex:
        if isinstance(other, Complex):
            return Complex(self.real + other.real, self.imag + other.imag)
        return Complex(self.real + other, self.imag)

    def __mul__(self, other: Number) -> Complex:
        if isinstance(other, Complex):
            return Complex(
                multiply_add(self.real, other.real, -(self.imag * other.imag)),
                multiply_add(self.real, other.imag, self.imag * other.real),
            )
        return Complex(self.real * other, self.imag * other)

    def __neg__(self) -> Complex:
        return Complex(-self.real, -self.imag)


Number: TypeAlias = Double | DoubleDouble | Complex


def _raw_product(a: Double | DoubleDouble, b: Double | DoubleDouble) -> DoubleDouble:
    """Return ``a * b`` as the product of the high parts, and all that this leaves out."""
    high = rounded(a) * rounded(b)
    # llvm.fma rounds once on every CPU: without the instruction it calls the C library.
    low = rounded(a).call("fma", rounded(b), -high)
    for first, second in ((a, b), (b, a)):
        if isinstance(first, DoubleDouble):
            low = multiply_add(first.low, rounded(second), low)
    return DoubleDouble(high, low)


def multiply_add(a: Number, b: Number, c: Number) -> Any:
    """Return ``a * b + c``, fused where the CPU can."""
    match a, b, c:
        case Double(), Double(), Double():
            return a.call("fmuladd", b, c)
        case Double() | DoubleDouble(), Double() | DoubleDouble(), DoubleDouble():
            return _raw_product(a, b) + c
        case Complex(), Complex(), Complex():
            return multiply_add(a, b.real, multiply_add(Complex(-a.imag, a.real), b.imag, c))
        case Complex(), _, Complex():
            return Complex(multiply_add(a.real, b, c.real), multiply_add(a.imag, b, c.imag))
        case _, Complex(), Complex():
            return multiply_add(b, a, c)
        case _:
            return a * b + c


def reciprocal(a: Number) -> Any:
    """Return ``1 / a``. A complex `a` is squared, so it must lie within 1e±150."""
    if isinstance(a, Complex):
        return Complex(a.real, -a.imag) * reciprocal(_squared_modulus(a))
    one = rounded(a).constant(1.0)
    guess = one._emit("fdiv", rounded(a))
    if isinstance(a, Double):
        return guess
    residual = multiply_add(-guess, a.low, guess.call("fma", -a.high, one))
    return DoubleDouble.normalized(guess, guess * residual)


def divide(a: Number, b: Number) -> Any:
    """Return ``a / b``, for `b` of any size. Division by zero is not finite."""
    if isinstance(a, Double) and isinstance(b, Double):
        return a._emit("fdiv", b)
    scale = unit_scale(b)
    return rescaled(a, scale) * reciprocal(rescaled(b, scale))


def rescaled(a: Number, power_of_two: Double) -> Any:
    """Multiply by a power of two, which is exact and so needs no error term."""
    if isinstance(a, Double):
        return a * power_of_two
    return type(a)(*(rescaled(part, power_of_two) for part in vars(a).values()))


def rounded(a: Number) -> Any:
    """Round to double precision."""
    if isinstance(a, Complex):
        return Complex(rounded(a.real), rounded(a.imag))
    return a.high if isinstance(a, DoubleDouble) else a


def real_part(a: Number) -> Any:
    """Return the real part, in double precision."""
    return rounded(a.real if isinstance(a, Complex) else a)


def _squared_modulus(a: Complex) -> Any:
    return multiply_add(a.real, a.real, a.imag * a.imag)


def magnitude(a: Number) -> Double:
    """Return ``|a|`` to within a factor of √2, without overflow."""
    if isinstance(a, Complex):
        return maximum(magnitude(a.real), magnitude(a.imag))
    return rounded(a).call("fabs")


def modulus_rank(a: Number) -> Double:
    """Return the cheapest quantity that sorts as ``|a|`` does."""
    return _squared_modulus(rounded(a)) if isinstance(a, Complex) else magnitude(a)


def _choose(comparison: str, a: Double, b: Double, chosen: Double, other: Double) -> Double:
    holds = a.builder.fcmp_ordered(comparison, a.vector, b.vector)
    return Double(a.builder, a.builder.select(holds, chosen.vector, other.vector))


def maximum(a: Double, b: Double) -> Double:
    """Return the larger of two reals, or `b` if either is NaN."""
    return _choose(">", a, b, a, b)


def minimum(a: Double, b: Double) -> Double:
    """Return the smaller of two reals, or `b` if either is NaN."""
    return _choose("<", a, b, a, b)


def direction(a: Number) -> Any:
    """Replace each infinite part by its sign, and each finite part by 0."""
    if isinstance(a, Complex):
        return Complex(direction(a.real), direction(a.imag))
    size = magnitude(a)
    return _choose(
        "==",
        size,
        size.constant(math.inf),
        size.constant(1).call("copysign", rounded(a)),
        size.constant(0),
    )


def to_infinity(a: Number) -> Any:
    """Multiply each part that is not 0 by infinity."""
    if isinstance(a, Complex):
        return Complex(to_infinity(a.real), to_infinity(a.imag))
    part = rounded(a)
    return _choose("==", part, part.constant(0), part, part * part.constant(math.inf))


def unit_scale(a: Number) -> Double:
    """Return the power of two that brings the magnitude of `a` into [1, 2)."""
    size = magnitude(a)
    size = minimum(size, size.constant(_LARGEST_SCALE))
    builder, count = size.builder, size.vector.type.count
    words = ir.VectorType(ir.IntType(64), count)
    exponent = builder.and_(builder.bitcast(size.vector, words), words([_EXPONENT_BITS] * count))
    negated = builder.sub(words([_TWICE_THE_BIAS] * count), exponent)
    return Double(builder, builder.bitcast(negated, size.vector.type))
