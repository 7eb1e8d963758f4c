"""A rational function as its kernel sees it."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._arguments import checks
from .._types import Array
from .recurrences import BARYCENTRIC, Recurrence

#: To find the nearest nodes of a block of real points, the barycentric kernel sorts the nodes.
#: Above this many nodes, that can take longer than to evaluate the points one at a time.
_NODES_SORTED_QUICKLY = 64
#: The two were measured to break even at 16 points, or at one for every 100 nodes if that is more.
_FEW_POINTS, _NODES_PER_POINT = 16, 100


@dataclass(frozen=True, slots=True)
class BoundKernel:
    """A gufunc, and the arrays of one function converted for it."""

    #: It is called as ``gufunc(points, orders, *arrays, out)``.
    gufunc: Callable[..., Any]
    arrays: tuple[Array, ...]
    point_dtype: np.dtype[Any]
    dtype: np.dtype[Any]
    #: The axes of its output after those of orders and points: none, or one for the components.
    value_axes: tuple[int, ...]
    steps: int  #: The cost of one point and order.

    def fill(self, points: Array, orders: Array, out: Array) -> None:
        """Write to ``out[order, point, ...]``, which is contiguous past its first axis.

        `points` and `orders` are vectors of `point_dtype` and int64, and `out` has `dtype`.
        """
        self.gufunc(
            points, orders, *self.arrays, out.reshape(orders.size, points.size, *self.value_axes)
        )


@dataclass(frozen=True)
class Evaluator:
    """A recurrence, and the arrays of one rational function."""

    recurrence: Recurrence
    nodes: Array
    coefficients: tuple[Array, ...]
    dtype: np.dtype[Any]
    value_shape: tuple[int, ...] = ()
    #: What has been derived from the above, each when first needed.
    memo: dict[Any, Any] = field(default_factory=dict, init=False)

    def __reduce__(self) -> tuple[Any, ...]:
        fields = self.recurrence, self.nodes, self.coefficients, self.dtype, self.value_shape
        return Evaluator, fields

    def __dask_tokenize__(self) -> tuple[Any, ...]:
        arrays = [
            (a.dtype.str, a.shape, hashlib.sha256(a.tobytes()).hexdigest())
            for a in (self.nodes, *self.coefficients)
        ]
        return self.recurrence.kernel.__name__, self.dtype.str, self.value_shape, *arrays

    def arithmetic(self, complex_points: bool) -> tuple[np.dtype[Any], np.dtype[Any]]:
        """Return the dtype of points and nodes in the kernel, and that of all other numbers."""
        complex_points = complex_points or self.nodes.dtype.kind == "c"
        complex_out = complex_points or self.dtype.kind == "c"
        return np.dtype("dD"[complex_points]), np.dtype("dD"[complex_out])

    def arrays(self, complex_points: bool) -> tuple[Array, ...]:
        """Return the nodes and the coefficients, in the dtypes of the arithmetic."""
        point_dtype, dtype = self.arithmetic(complex_points)
        if point_dtype not in self.memo:
            coefficients = (array.astype(dtype, copy=False) for array in self.coefficients)
            self.memo[point_dtype] = self.nodes.astype(point_dtype, copy=False), *coefficients
        return self.memo[point_dtype]

    def bind(self, complex_points: bool, extended: bool, taylor: bool, points: int) -> BoundKernel:
        """Return the one variant of the gufunc that a call of so many points needs."""
        count = self.nodes.size
        is_narrow = count > _NODES_SORTED_QUICKLY and points <= max(
            _FEW_POINTS, count // _NODES_PER_POINT
        )
        key = complex_points, extended, taylor, is_narrow
        if bound := self.memo.get(key):
            return bound
        arrays, dtypes = self.arrays(complex_points), self.arithmetic(complex_points)
        is_narrow = is_narrow and self.recurrence == BARYCENTRIC and dtypes[0].kind == "f"
        gufunc = self.recurrence.gufunc(count, dtypes, extended, taylor, is_narrow)
        steps = self.cost(0, dtypes[1].kind == "c", extended)
        bound = BoundKernel(gufunc, arrays, *dtypes, arrays[1].shape[1:], steps)
        return self.memo.setdefault(key, bound)

    def cost(self, highest: int, is_complex: bool, extended: bool) -> int:
        """Estimate the work per point, in real multiply-add steps."""
        steps = self.nodes.size * (highest + 1) * max(math.prod(self.value_shape), 1)
        return (steps + highest**2) * (3 if is_complex else 1) * (8 if extended else 1)

    def result_dtype(self, x: Any) -> np.dtype[Any]:
        """Promote as NumPy does, where a Python number leaves the precision to the function."""
        if type(x) in (int, float, complex):
            return np.result_type(self.dtype, 0j if type(x) is complex else 0.0)
        return np.promote_types(self.dtype, checks.float_dtype(x))
