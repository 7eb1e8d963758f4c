"""The weights of a Thiele fraction that interpolates given values."""

import numpy as np

from .._arguments import checks
from .._kernels.differences import inverse_differences
from .._types import Array


def order_and_weights(nodes: Array, values: Array, *, pivot: bool) -> tuple[Array, Array]:
    """Return an order of the nodes, a stable one if `pivot`, and the weights for it.

    There are fewer weights than nodes if an infinite one ends the fraction.
    """
    order = np.empty(nodes.size, np.int64)
    weights = np.empty(nodes.size, checks.double_dtype(nodes, values))
    points = nodes.astype(checks.double_dtype(nodes))
    inverse_differences(points, values.astype(weights.dtype), pivot, order, weights)
    return order, weights[: np.isfinite(np.append(weights, np.nan)).argmin()]
