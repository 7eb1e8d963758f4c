"""The weights of a Thiele fraction that interpolates given values."""

import numpy as np

from .._arguments import checks, limits
from .._kernels.differences import inverse_differences
from .._types import Array


def order_and_weights(nodes: Array, values: Array, *, pivot: bool) -> tuple[Array, Array]:
    """Return an order of the nodes, a stable one if `pivot`, and the weights for it.

    There are fewer weights than nodes if an infinite one ends the fraction.
    """
    limits.require_few_nodes(nodes.size, "finding the weights", "use fit(), which needs few")
    order = np.arange(nodes.size)
    weights = np.empty(nodes.size, checks.double_dtype(nodes, values))
    x, y = (array.astype(checks.double_dtype(array)) for array in (nodes, values))
    return order, weights[: inverse_differences(x, y, pivot, order, weights)]
