"""A rational function as its kernel sees it."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._arguments import checks
from .._types import Array
from .recurrences import Recurrence


@dataclass(frozen=True, slots=True)
class BoundKernel:
    """A compiled kernel, and the arrays of one function converted for it."""

    run: Callable[[bool, tuple[Any, ...]], None]
    taylor: bool
    arrays: tuple[Array, ...]
    point_dtype: np.dtype[Any]
    dtype: np.dtype[Any]
    components: int
    steps: int  #: The cost of one point and order.

    def fill(self, points: Array, orders: Array, out: Array, release_gil: bool) -> None:
        """Write to ``out[order, point, ...]``, which is contiguous past its first axis.

        Nothing is checked: `points` and `orders` are vectors of `point_dtype` and int64, and
        `out` has `dtype` and shares no memory with them.
        """
        table = out.reshape(orders.size, points.size, self.components)
        self.run(release_gil, (points, orders, self.taylor, *self.arrays, table, None))


@dataclass(frozen=True)
class Formula:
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
        return Formula, fields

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
        """Return what the kernel reads the function from."""
        point_dtype, dtype = self.arithmetic(complex_points)
        if point_dtype not in self.memo:
            arrays = (self.nodes.astype(point_dtype), *(a.astype(dtype) for a in self.coefficients))
            tabulate = self.recurrence.tabulate
            self.memo[point_dtype] = (tabulate(*arrays),) if tabulate else arrays
        return self.memo[point_dtype]

    def bind(self, complex_points: bool, extended: bool, taylor: bool) -> BoundKernel:
        """Return the one variant of the kernel that a call needs."""
        key = complex_points, extended, taylor
        if bound := self.memo.get(key):
            return bound
        arrays, (point_dtype, dtype) = self.arrays(complex_points), self.arithmetic(complex_points)
        run = self.recurrence.entry(self.nodes.size, arrays, point_dtype, dtype, extended)
        components, steps = math.prod(self.value_shape), self.cost(0, dtype.kind == "c", extended)
        bound = BoundKernel(run, taylor, arrays, point_dtype, dtype, components, steps)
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
