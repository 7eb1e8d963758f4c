"""Which orders a kernel computes, and where they go."""

import numpy as np

from .._lanes.compiling import inlined
from .._lanes.lanes import convert
from .._lanes.memory import store
from .._types import Array

MAX_ORDER = 170  # The last factorial that a double can hold.


@inlined
def highest_order(orders: Array) -> int:
    """Return the highest valid order."""
    highest = 0
    for row in range(orders.size):
        if highest < orders[row] <= MAX_ORDER:
            highest = orders[row]
    return highest


@inlined
def store_orders(out: Array, start: int, orders: Array, results: Array) -> None:
    """Write one block of points to ``out[row, start:]``. Invalid orders give NaN."""
    for row in range(orders.size):
        valid = 0 <= orders[row] <= MAX_ORDER
        store(out[row], start, results[orders[row]] if valid else convert(np.nan, results[0]))


@inlined
def fill_nan(out: Array) -> None:
    """Answer a call whose arrays define no function."""
    for i in range(out.size):
        out.flat[i] = np.nan
