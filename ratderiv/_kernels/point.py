"""The recurrences at a single point. Every array here lives on the stack."""

from numba import njit

from .._lanes.compiling import NO_REFCOUNT
from .._lanes.memory import filled
from .._types import Array
from . import Block
from .barycentric import termwise_from_arrays
from .thiele import one_division_from_arrays


@njit(**NO_REFCOUNT)
def barycentric_at(
    x: complex, nu: int, nodes: Array, values: Array, weights: Array, out: Array, lane: Block
) -> None:
    """Write the derivative of order `nu` at `x` to ``out[0]``."""
    points, orders = filled(x, nodes), filled(nu)
    termwise_from_arrays(
        points, orders, False, nodes, values[:, None], weights, out[:1, None, None], lane
    )


@njit(**NO_REFCOUNT)
def thiele_at(x: complex, nu: int, nodes: Array, weights: Array, out: Array, lane: Block) -> None:
    """Write the derivative of order `nu` at `x` to ``out[0]``."""
    one_division_from_arrays(
        filled(x, nodes), filled(nu), False, nodes, weights, out[:1, None], lane
    )
