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

# A double 2^e has the exponent field e + 1023, above 52 bits of fraction. Subtracting that field
# from twice the bias, 2046, gives the field of 2^-e.
_EXPONENT_BITS = 0x7FF << 52
_TWICE_THE_BIAS = 2046 << 52
# `unit_scale` limits magnitudes to this, so that its result is never zero or subnormal.
_LARGEST_SCALE = 2.0**1021


@dataclass(frozen=True)
class Double:
    """A vector of doubles, one for each point."""

    builder: ir.IRBuilder
    vector: ir.Value

    def _emit(self, instruction: str, other: Number) -> Any:
        """Apply a binary LLVM instruction, or leave the operation to the wider type of `other`."""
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
    def from_sum(cls, large: Double, small: Double) -> DoubleDouble:
        """Return ``large + small`` with `high` the nearest double, by Dekker's fast two-sum."""
        high = large + small
        return cls(high, small - (high - large))

    def __add__(self, other: Number) -> Any:
        if isinstance(other, Complex):
            return NotImplemented
        a, b = self.high, to_double(other)
        # Knuth's two-sum: total + error is exactly a + b.
        total = a + b
        b_share = total - a
        error = (a - (total - b_share)) + (b - b_share)
        low = self.low + other.low if isinstance(other, DoubleDouble) else self.low
        return self.from_sum(total, error + low)

    def __mul__(self, other: Number) -> Any:
        if isinstance(other, Complex):
            return NotImplemented
        product = _raw_product(self, other)
        return self.from_sum(product.high, product.low)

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
    """Return ``a * b`` as the rounded product of the high parts, and the remainder.

    The pair is not normalised: its `high` need not be the double nearest to the sum.
    """
    high = to_double(a) * to_double(b)
    # llvm.fma rounds once on every CPU: without the instruction it calls the C library.
    low = to_double(a).call("fma", to_double(b), -high)
    for first, second in ((a, b), (b, a)):
        if isinstance(first, DoubleDouble):
            low = multiply_add(first.low, to_double(second), low)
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
    one = to_double(a).constant(1.0)
    guess = one._emit("fdiv", to_double(a))
    if isinstance(a, Double):
        return guess
    # One Newton step doubles the number of correct digits.
    residual = multiply_add(-guess, a.low, guess.call("fma", -a.high, one))
    return DoubleDouble.from_sum(guess, guess * residual)


def divide(a: Number, b: Number) -> Any:
    """Return ``a / b``, for `b` of any size. Division by zero is not finite."""
    if isinstance(a, Double) and isinstance(b, Double):
        return a._emit("fdiv", b)
    scale = unit_scale(b)
    return rescale(a, scale) * reciprocal(rescale(b, scale))


def rescale(a: Number, power_of_two: Double) -> Any:
    """Multiply by a power of two, which is exact and so needs no error term."""
    if isinstance(a, Double):
        return a * power_of_two
    return type(a)(*(rescale(part, power_of_two) for part in vars(a).values()))


def to_double(a: Number) -> Any:
    """Round to double precision."""
    if isinstance(a, Complex):
        return Complex(to_double(a.real), to_double(a.imag))
    return a.high if isinstance(a, DoubleDouble) else a


def real_part(a: Number) -> Any:
    """Return the real part, in double precision."""
    return to_double(a.real if isinstance(a, Complex) else a)


def conjugate(a: Number) -> Any:
    """Return the complex conjugate."""
    return Complex(a.real, -a.imag) if isinstance(a, Complex) else a


def abs_squared(a: Number) -> Double:
    """Return ``|a|²``, in double precision."""
    a = to_double(a)
    return _squared_modulus(a) if isinstance(a, Complex) else a * a


def _squared_modulus(a: Complex) -> Any:
    return multiply_add(a.real, a.real, a.imag * a.imag)


def magnitude(a: Number) -> Double:
    """Return ``|a|`` to within a factor of √2, without overflow."""
    if isinstance(a, Complex):
        return maximum(magnitude(a.real), magnitude(a.imag))
    return to_double(a).call("fabs")


def modulus_rank(a: Number) -> Double:
    """Return the cheapest quantity that sorts as ``|a|`` does: |a| if real, and |a|² if complex."""
    return _squared_modulus(to_double(a)) if isinstance(a, Complex) else magnitude(a)


def _select(comparison: str, a: Double, b: Double, chosen: Double, other: Double) -> Double:
    """Return `chosen` in the lanes where `a` and `b` satisfy the comparison, and else `other`."""
    holds = a.builder.fcmp_ordered(comparison, a.vector, b.vector)
    return Double(a.builder, a.builder.select(holds, chosen.vector, other.vector))


def maximum(a: Double, b: Double) -> Double:
    """Return the larger of two reals, or `b` if either is NaN."""
    return _select(">", a, b, a, b)


def minimum(a: Double, b: Double) -> Double:
    """Return the smaller of two reals, or `b` if either is NaN."""
    return _select("<", a, b, a, b)


def direction(a: Number) -> Any:
    """Replace each infinite part by its sign, and each finite part by 0."""
    if isinstance(a, Complex):
        return Complex(direction(a.real), direction(a.imag))
    size = magnitude(a)
    return _select(
        "==",
        size,
        size.constant(math.inf),
        size.constant(1).call("copysign", to_double(a)),
        size.constant(0),
    )


def to_infinity(a: Number) -> Any:
    """Multiply each part that is not 0 by infinity."""
    if isinstance(a, Complex):
        return Complex(to_infinity(a.real), to_infinity(a.imag))
    part = to_double(a)
    return _select("==", part, part.constant(0), part, part * part.constant(math.inf))


def unit_scale(a: Number) -> Double:
    """Return the power of two that brings the magnitude of `a` into [1, 2)."""
    size = magnitude(a)
    size = minimum(size, size.constant(_LARGEST_SCALE))
    builder, count = size.builder, size.vector.type.count
    words = ir.VectorType(ir.IntType(64), count)
    exponent = builder.and_(builder.bitcast(size.vector, words), words([_EXPONENT_BITS] * count))
    negated = builder.sub(words([_TWICE_THE_BIAS] * count), exponent)
    return Double(builder, builder.bitcast(negated, size.vector.type))
