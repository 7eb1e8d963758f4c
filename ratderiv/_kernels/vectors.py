"""Operations on vectors that are stored as blocks: the largest item, and Gram-Schmidt.

A matrix is a flat array of blocks, one column after another. On the small matrices of a fit, a call
of LAPACK would cost more than these loops do.
"""

import math

import numpy as np
from numba import njit

from .._lanes.blocks import BLOCK, block_lanes, lane_of, sum_lanes
from .._lanes.compiling import INLINE, KERNEL, NO_REFCOUNT
from .._lanes.lanes import (
    abs_squared,
    conjugate,
    first_lane,
    magnitude,
    multiply_add,
    one_lane,
    where,
    zero_for,
)
from .._lanes.memory import scratch, store
from .._types import Array
from . import Block
from .scaling import scalar_unit_scale

# Gram-Schmidt is repeated until a pass no longer halves the norm. Two passes are enough unless the
# column is in the span of the others to rounding error (Giraud, Langou and Rozložník, 2005). Two
# more then make that rounding error orthogonal to them.
_MAX_PASSES = 4


@njit(**INLINE)
def block_count(size: int) -> int:
    """Return the number of blocks that hold `size` items."""
    return (size + BLOCK - 1) // BLOCK


@njit(**INLINE)
def no_maximum() -> tuple[Block, Block]:
    """Return the start of a search for the largest of some numbers that are not negative."""
    return block_lanes() - 1.0, block_lanes()


@njit(**INLINE)
def track_maximum(found: tuple[Block, Block], sizes: Block, block: int) -> tuple[Block, Block]:
    """Update the largest number so far in each lane, and the index of its block."""
    is_larger = sizes > found[0]
    return where(is_larger, sizes, found[0]), where(is_larger, float(block), found[1])


@njit(**NO_REFCOUNT)
def locate_maximum(found: tuple[Block, Block]) -> tuple[float, int]:
    """Return the largest number that `track_maximum` has seen, and the first index that has it."""
    largest, index = -1.0, 0
    for lane in range(BLOCK):
        size = first_lane(lane_of(found[0], lane))
        place = int(first_lane(lane_of(found[1], lane))) * BLOCK + lane
        if size > largest or (size == largest and place < index):
            largest, index = size, place
    return largest, index


@njit(**NO_REFCOUNT)
def matvec(matrix: Array, vector: Array, out: Array) -> None:
    """Write the product of a matrix of scalars and a vector to `out`."""
    for j in range(matrix.shape[0]):
        total = vector[j] * 0.0
        for k in range(vector.size):
            total += matrix[j, k] * vector[k]
        out[j] = total


@njit(**KERNEL)
def orthonormalize(
    basis: Array, length: int, k: int, metric: Array, parts: Array, repeat: bool
) -> bool:
    """Make column `k` a unit vector that is orthogonal to the columns Q before it.

    Each column has `length` blocks. ``parts[:k + 1]`` receives the new column of R in A = Q R.
    With `repeat`, this is classical Gram-Schmidt, repeated until Q is accurate. `metric` is then
    (QᴴQ)⁻¹, or empty if Q is orthonormal, and the result tells whether two passes were enough.
    Without, it is one pass of modified Gram-Schmidt, which gives an accurate R (Björck, 1967).
    """
    column, zero = basis[k * length : (k + 1) * length], zero_for(basis)
    products, steps, found = scratch(parts, k), scratch(parts, k), no_maximum()
    for b in range(length):
        found = track_maximum(found, magnitude(column[b]), b)
    # A power of two keeps the squares in range, and adds no rounding error.
    unit = scalar_unit_scale(locate_maximum(found)[0])
    for b in range(length):
        column[b] = column[b] * unit
    for j in range(k):
        parts[j] = 0

    square, passes, group = np.inf, 0, max(k, 1) if repeat else 1
    while passes < _MAX_PASSES:
        # The products with one group of columns are all taken before any part is subtracted.
        for first in range(0, k, group):
            for j in range(first, first + group):
                total = zero
                for b in range(length):
                    # An unsigned index saves numba's test for a negative one.
                    total += conjugate(basis[np.uintp(j * length + b)]) * column[np.uintp(b)]
                store(products, j, sum_lanes(total))
                steps[j] = products[j]
            matvec(metric, products, steps)
            for j in range(first, first + group):
                step = -one_lane(steps[j])
                parts[j] += steps[j] * (1 / unit)
                for b in range(length):
                    i = np.uintp(b)
                    column[i] = multiply_add(basis[np.uintp(j * length + b)], step, column[i])
        squares = block_lanes()
        for b in range(length):
            squares += abs_squared(column[b])
        previous, square, passes = square, first_lane(sum_lanes(squares)), passes + 1
        if square > previous / 4 or not repeat:
            break
    norm = math.sqrt(square)
    parts[k], inverse = norm / unit, 1 / norm if norm > 0 else 0.0
    for b in range(length):
        column[b] = column[b] * inverse
    return passes == 2
