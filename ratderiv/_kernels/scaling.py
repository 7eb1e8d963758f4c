"""Sizes of scalars and arrays, and the powers of two that bring them near 1."""

from numba import njit

from .._lanes.compiling import INLINE, NO_REFCOUNT
from .._lanes.lanes import first_lane, magnitude, one_lane, unit_scale
from .._lanes.runs import GROUP, store_group, term
from .._types import Array


@njit(**INLINE)
def scalar_magnitude(number: complex) -> float:
    """Return ``abs(number)`` to within a factor of √2, without overflow."""
    return first_lane(magnitude(one_lane(number)))


@njit(**INLINE)
def scalar_unit_scale(number: float) -> float:
    """Return the power of two that brings `number` into [1, 2)."""
    return first_lane(unit_scale(one_lane(number)))


@njit(**NO_REFCOUNT)
def extent(numbers: Array, origin: complex) -> float:
    """Return the largest distance of the numbers from `origin`, or 1 if they all equal it."""
    largest = 0.0
    for k in range(numbers.size):
        size = scalar_magnitude(numbers[k] - origin)
        largest = size if size > largest else largest
    return largest if largest > 0 else 1.0


@njit(**INLINE)
def scale_into(out: Array, numbers: Array, scale: float) -> None:
    """Write ``numbers * scale`` to `out`. Both are contiguous, and hold whole groups of eight."""
    for k in range(0, numbers.size, GROUP):
        store_group(out, k, term(numbers, k, one_lane(scale)) * scale)
