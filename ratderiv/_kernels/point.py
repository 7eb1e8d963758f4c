"""The two recurrences for one point and one order, given as scalars.

`ratderiv.jit` and the broadcasting gufuncs call these. They wrap the scalars in arrays on the
stack, and `lane` is a single lane.
"""

from numba import njit

from .._lanes.compiling import NO_REFCOUNT
from .._lanes.memory import one_item_array
from .._types import Array
from . import Block
from .barycentric import termwise_from_arrays
from .thiele import one_division_from_arrays


@njit(**NO_REFCOUNT)
def barycentric_at(
    x: complex, nu: int, nodes: Array, values: Array, weights: Array, out: Array, lane: Block
) -> None:
    """Write the derivative of order `nu` at `x` to ``out[0]``."""
    points, orders = one_item_array(x, nodes), one_item_array(nu)
    termwise_from_arrays(
        points, orders, False, nodes, values[:, None], weights, out[:1, None, None], lane
    )


@njit(**NO_REFCOUNT)
def thiele_at(x: complex, nu: int, nodes: Array, weights: Array, out: Array, lane: Block) -> None:
    """Write the derivative of order `nu` at `x` to ``out[0]``."""
    one_division_from_arrays(
        one_item_array(x, nodes), one_item_array(nu), False, nodes, weights, out[:1, None], lane
    )
