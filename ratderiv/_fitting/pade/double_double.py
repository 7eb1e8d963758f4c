"""Polynomials in double-double arithmetic, where a number is the sum of a high and a low part.

Sums and products keep their rounding errors in the low part, by Knuth's two-sum and Dekker's
product (Numer. Math., 1971). Both act on real and imaginary parts separately, so they also serve
complex numbers. Coefficients come lowest first.
"""

from typing import TypeAlias

import numpy as np

from ..._types import Array

#: The high parts and the low parts of an array of numbers.
DoubleDouble: TypeAlias = tuple[Array, Array]

#: Multiplying by this splits a 53-bit number into two halves whose products are exact.
_SPLITTER = 2.0**27 + 1


def truncated_product(series: Array, factor: Array) -> DoubleDouble:
    """Return the first ``series.size`` coefficients of the product of two polynomials."""
    zeros = np.zeros_like(series)
    total = zeros, zeros
    for power, coefficient in enumerate(factor[: series.size]):
        shifted = np.append(zeros[:power], series[: series.size - power])
        total = _add(total, _multiply((shifted, zeros), coefficient))
    return total


def horner(coefficients: DoubleDouble, x: Array) -> Array:
    """Evaluate a polynomial, and round the result to double precision."""
    total = np.zeros_like(x), np.zeros_like(x)
    for high, low in zip(coefficients[0][::-1], coefficients[1][::-1], strict=True):
        total = _add(_multiply(total, x), (high, low))
    return total[0]


def _add(a: DoubleDouble, b: DoubleDouble) -> DoubleDouble:
    high = a[0] + b[0]
    from_b = high - a[0]
    low = (a[0] - (high - from_b)) + (b[0] - from_b) + (a[1] + b[1])
    rounded = high + low
    return rounded, low - (rounded - high)


def _multiply(a: DoubleDouble, factor: Array) -> DoubleDouble:
    """Multiply by ordinary doubles. The low part of the result is not normalised."""
    if np.iscomplexobj(factor):
        return _add(_multiply(a, factor.real), _multiply((1j * a[0], 1j * a[1]), factor.imag))
    (a_top, a_rest), (top, rest) = _split(a[0]), _split(factor)
    high = a[0] * factor
    error = ((a_top * top - high) + a_top * rest + a_rest * top) + a_rest * rest
    return high, error + a[1] * factor


def _split(numbers: Array) -> DoubleDouble:
    """Return a leading and a trailing part of at most 26 bits each, which sum to the numbers."""
    scaled = _SPLITTER * numbers
    top = scaled - (scaled - numbers)
    return top, numbers - top
