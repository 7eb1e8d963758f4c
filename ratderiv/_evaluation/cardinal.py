"""Differentiation matrices: the derivatives of the cardinal functions of a barycentric form."""

import functools
from typing import Any

import numpy as np

from .._arguments.checks import double_dtype
from .._kernels.cardinal import cardinal_derivatives
from .._kernels.results import ORDERS
from .._lanes.blocks import BLOCK
from .._types import Array
from .evaluator import BoundKernel, Evaluator
from .gufuncs import make_cardinal_points
from .recurrences import Recurrence


def _width(nodes: int, is_complex: bool, extended: bool) -> int:
    return BLOCK


_CARDINAL = Recurrence(make_cardinal_points, cardinal_derivatives, _width)


@functools.cache
def _gufunc(point_dtype: np.dtype[Any], dtype: np.dtype[Any]) -> np.ufunc:
    return _CARDINAL.gufunc(0, (point_dtype, dtype), False, False, False)


def cardinal_matrix(nodes: Array, weights: Array, x: Array, nu: int = 0) -> Array:
    """Return the matrix that maps the values at the nodes to the derivative `nu` at the vector `x`.

    Entry (i, k) is that derivative of ℓ_k(x) = (w_k / (x - z_k)) / Σ w_j / (x - z_j) at x_i. This
    is for the package's own use: it checks nothing, and makes one call of the gufunc.
    """
    gufunc = _gufunc(double_dtype(x, nodes), double_dtype(x, nodes, weights))
    return gufunc(x, ORDERS[nu : nu + 1], nodes, weights)[0]


class CardinalEvaluator(Evaluator):
    """Evaluates all cardinal functions, as the components of one array-valued function."""

    @classmethod
    def of(cls, nodes: Array, weights: Array, dtype: np.dtype[Any]) -> "CardinalEvaluator":
        """Make the evaluator for these nodes and weights, with results of this `dtype`."""
        return cls(_CARDINAL, nodes, (weights,), dtype, nodes.shape)

    def __reduce__(self) -> tuple[Any, ...]:
        return CardinalEvaluator, super().__reduce__()[1]

    def cost(self, highest: int, is_complex: bool, extended: bool) -> int:
        """Estimate the work per point: about four multiply-adds for each node and order."""
        return 4 * self.nodes.size * (highest + 2) * (3 if is_complex else 1)

    def bind(self, complex_points: bool, extended: bool, taylor: bool, points: int) -> BoundKernel:
        """Return the gufunc and the arrays. There is only double precision, and no `taylor`."""
        dtypes, arrays = self.kernel_dtypes(complex_points), self.arrays(complex_points)
        steps = self.cost(0, dtypes[1].kind == "c", False)
        return BoundKernel(_gufunc(*dtypes), arrays, *dtypes, self.value_shape, steps)
