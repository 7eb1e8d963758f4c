"""The `Evaluator`, which binds the arrays of a rational function to the kernel of its form."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._arguments import checks
from .._types import Array
from .recurrences import BARYCENTRIC, Recurrence

# To find the nearest nodes of a block of real points, the barycentric kernel sorts the nodes. Above
# this many nodes, that can take longer than to evaluate a few points one at a time.
_MAX_NODES_ALWAYS_SORTED = 64
# The two ways were measured to break even at 16 points, or at one point for every 100 nodes if that
# is more.
_FEW_POINTS, _NODES_PER_POINT = 16, 100


@dataclass(frozen=True, slots=True)
class BoundKernel:
    """A gufunc, and the arrays of one function converted for it."""

    #: It is called as ``gufunc(points, orders, *arrays, out)``.
    gufunc: Callable[..., Any]
    #: The function's nodes and coefficients, in the dtypes that the gufunc takes.
    arrays: tuple[Array, ...]
    #: The dtype of the points, and that of the results: each is float64 or complex128.
    point_dtype: np.dtype[Any]
    dtype: np.dtype[Any]
    #: The axes of its output after those of orders and points: none, or one for the components.
    value_axes: tuple[int, ...]
    #: The work for one point and one order, in the units of `Evaluator.cost`.
    steps: int

    def fill(self, points: Array, orders: Array, out: Array) -> None:
        """Write to ``out[order, point, ...]``, which is contiguous past its first axis.

        `points` and `orders` are vectors of `point_dtype` and int64, and `out` has `dtype`.
        """
        self.gufunc(
            points, orders, *self.arrays, out.reshape(orders.size, points.size, *self.value_axes)
        )


@dataclass(frozen=True)
class Evaluator:
    """The arrays of one rational function, and the recurrence that evaluates it.

    A subclass can override `bind` to compute something else, such as an antiderivative. It then
    gets the same handling of containers, chunks and threads.
    """

    #: The kernel and the gufunc of the function's form.
    recurrence: Recurrence
    #: The nodes, with the shape (n,).
    nodes: Array
    #: The kernel's other arrays. The barycentric form has values, with the shape (n, components),
    #: and weights. A Thiele fraction has only weights.
    coefficients: tuple[Array, ...]
    #: The dtype of the function, which may be of single precision. Kernels never compute in that.
    dtype: np.dtype[Any]
    #: The shape of the value at one point.
    value_shape: tuple[int, ...] = ()
    #: A cache of converted arrays, bound kernels and the like. It is not pickled.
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

    def kernel_dtypes(self, complex_points: bool) -> tuple[np.dtype[Any], np.dtype[Any]]:
        """Return the dtype of points and nodes in the kernel, and that of all other numbers."""
        complex_points = complex_points or self.nodes.dtype.kind == "c"
        complex_out = complex_points or self.dtype.kind == "c"
        return np.dtype("dD"[complex_points]), np.dtype("dD"[complex_out])

    def arrays(self, complex_points: bool) -> tuple[Array, ...]:
        """Return the nodes and the coefficients, in the dtypes of the arithmetic."""
        point_dtype, dtype = self.kernel_dtypes(complex_points)
        if point_dtype not in self.memo:
            coefficients = (array.astype(dtype, copy=False) for array in self.coefficients)
            self.memo[point_dtype] = self.nodes.astype(point_dtype, copy=False), *coefficients
        return self.memo[point_dtype]

    def bind(self, complex_points: bool, extended: bool, taylor: bool, points: int) -> BoundKernel:
        """Return the gufunc and the arrays for one kind of call, compiling on first use.

        `extended` asks for double-double arithmetic, and `taylor` for Taylor coefficients instead
        of derivatives. `points` is the number of points that each call will pass.
        """
        count = self.nodes.size
        one_at_a_time = count > _MAX_NODES_ALWAYS_SORTED and points <= max(
            _FEW_POINTS, count // _NODES_PER_POINT
        )
        key = complex_points, extended, taylor, one_at_a_time
        if bound := self.memo.get(key):
            return bound
        arrays, dtypes = self.arrays(complex_points), self.kernel_dtypes(complex_points)
        one_at_a_time = one_at_a_time and self.recurrence == BARYCENTRIC and dtypes[0].kind == "f"
        gufunc = self.recurrence.gufunc(count, dtypes, extended, taylor, one_at_a_time)
        steps = self.cost(0, dtypes[1].kind == "c", extended)
        bound = BoundKernel(gufunc, arrays, *dtypes, arrays[1].shape[1:], steps)
        return self.memo.setdefault(key, bound)

    def cost(self, highest: int, is_complex: bool, extended: bool) -> int:
        """Estimate the work for one point and all orders up to `highest`, in real multiply-adds.

        It only sets the size of chunks and the number of threads, so rough factors for complex and
        double-double arithmetic are enough.
        """
        steps = self.nodes.size * (highest + 1) * max(math.prod(self.value_shape), 1)
        return (steps + highest**2) * (3 if is_complex else 1) * (8 if extended else 1)

    def result_dtype(self, x: Any) -> np.dtype[Any]:
        """Return the dtype of the result at the points `x`."""
        return result_dtype(self.dtype, x)


def result_dtype(dtype: np.dtype[Any], x: Any) -> np.dtype[Any]:
    """Return the dtype of the result of a function with this `dtype`, at the points `x`.

    As in NumPy's promotion, a Python number leaves the precision to the function.
    """
    if type(x) in (int, float, complex):
        return np.result_type(dtype, 0j if type(x) is complex else 0.0)
    return np.promote_types(dtype, checks.float_dtype(x))
