"""The weights of the Thiele continued fraction that interpolates given values.

The weights of w_0 + (x - z_0) / (w_1 + (x - z_1) / (w_2 + ...)) are the inverse differences of the
values f (Thiele, Interpolationsrechnung, 1909):

    t_0(z) = f(z),    w_k = t_k(z_k),    t_{k+1}(z) = (z - z_k) / (t_k(z) - w_k)
"""

import numpy as np

from .._arguments import checks, limits
from .._kernels.differences import inverse_differences
from .._lanes.calling import from_python
from .._types import Array

_inverse_differences = from_python(inverse_differences)


def order_and_weights(nodes: Array, values: Array, *, pivot: bool) -> tuple[Array, Array]:
    """Return indices that put the nodes in order, and the fraction's weights for that order.

    Without `pivot`, the order is the given one. With it, each step takes the node with the smallest
    inverse difference, which keeps the evaluation of the fraction stable.

    An infinite weight ends the fraction. It is not returned, and nor are those after it, so there
    may be fewer weights than nodes.
    """
    limits.require_few_nodes(nodes.size, "finding the weights", "use fit(), which needs few nodes")
    order = np.arange(nodes.size)
    weights = np.empty(nodes.size, checks.double_dtype(nodes, values))
    x, y = (array.astype(checks.double_dtype(array)) for array in (nodes, values))
    return order, weights[: _inverse_differences(x, y, pivot, order, weights)]
