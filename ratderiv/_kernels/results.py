"""The orders of derivative that a kernel accepts, and how it writes its results.

A `Block` holds a number for each of several points, one in each lane of a SIMD vector.
"""

import numpy as np
from numba import njit

from .._lanes.compiling import INLINE
from .._lanes.lanes import any_lane, convert, where
from .._lanes.memory import store
from .._types import Array
from . import Block

#: The highest order of derivative: 170! is the last factorial that a double can hold.
MAX_ORDER = 170
#: All valid orders. A slice of this array passes orders to a kernel without allocating memory.
ORDERS = np.arange(MAX_ORDER + 1, dtype=np.int64)


@njit(**INLINE)
def highest_order(orders: Array) -> int:
    """Return the highest of the `orders` that is valid, or 0 if none is."""
    highest = 0
    for row in range(orders.size):
        if highest < orders[row] <= MAX_ORDER:
            highest = orders[row]
    return highest


@njit(**INLINE)
def store_orders(out: Array, start: int, orders: Array, results: Array) -> None:
    """Write the block ``results[orders[row]]`` to ``out[row, start:]``, or NaN for a bad order."""
    for row in range(orders.size):
        valid = 0 <= orders[row] <= MAX_ORDER
        store(out[row], start, results[orders[row]] if valid else convert(np.nan, results[0]))


@njit(**INLINE)
def any_nan(numbers: Block) -> bool:
    """Tell whether some lane is NaN."""
    return any_lane(where(numbers == numbers, 0.0, 1.0) > 0.0)


@njit(**INLINE)
def fill_nan(out: Array) -> None:
    """Fill `out` with NaN, as the result for an invalid function, such as one without nodes."""
    for i in range(out.size):
        out.flat[i] = np.nan
