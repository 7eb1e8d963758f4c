"""Which orders a kernel computes, and where they go."""

import numpy as np
from numba import njit

from .._lanes.compiling import INLINE
from .._lanes.lanes import any_lane, convert, where
from .._lanes.memory import store
from .._types import Array
from . import Block

MAX_ORDER = 170  # The last factorial that a double can hold.


@njit(**INLINE)
def highest_order(orders: Array) -> int:
    """Return the highest valid order."""
    highest = 0
    for row in range(orders.size):
        if highest < orders[row] <= MAX_ORDER:
            highest = orders[row]
    return highest


@njit(**INLINE)
def store_orders(out: Array, start: int, orders: Array, results: Array) -> None:
    """Write one block of points to ``out[row, start:]``. Invalid orders give NaN."""
    for row in range(orders.size):
        valid = 0 <= orders[row] <= MAX_ORDER
        store(out[row], start, results[orders[row]] if valid else convert(np.nan, results[0]))


@njit(**INLINE)
def any_nan(numbers: Block) -> bool:
    """Tell whether some lane is NaN."""
    return any_lane(where(numbers == numbers, 0.0, 1.0) > 0.0)


@njit(**INLINE)
def fill_nan(out: Array) -> None:
    """Answer a call whose arrays define no function."""
    for i in range(out.size):
        out.flat[i] = np.nan
