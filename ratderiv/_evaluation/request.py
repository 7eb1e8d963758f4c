"""What a call asks for, and the gufunc and arrays that answer it."""

import importlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._arguments import checks
from .._types import Array
from .shells import LOOPS, Loop


@dataclass(frozen=True)
class Formula:
    """A kernel, the shell that makes it a gufunc, and the arrays of one rational function."""

    shell: Callable[[Any, tuple[Loop, ...], bool, bool], np.ufunc]
    kernel: Any
    nodes: Array
    coefficients: tuple[Array, ...]
    dtype: np.dtype[Any]
    value_shape: tuple[int, ...] = ()
    _bound: dict[tuple[bool, bool, bool], "BoundGufunc"] = field(default_factory=dict, init=False)

    def __reduce__(self) -> tuple[Any, ...]:
        # numba would pickle the kernel's code, and compile that copy again on every worker.
        name = self.kernel.__module__, self.kernel.__name__
        return _unpickle, (
            name,
            self.shell,
            self.nodes,
            self.coefficients,
            self.dtype,
            self.value_shape,
        )

    def bind(self, complex_points: bool, extended: bool, taylor: bool) -> "BoundGufunc":
        """Return the gufunc's one loop that a call needs, with the arrays converted for it."""
        key = complex_points, extended, taylor
        if key not in self._bound:
            loop: Loop = "mixed" if self.dtype.kind == "c" else "real"
            if complex_points or self.nodes.dtype.kind == "c":
                loop = "complex"
            point_dtype, dtype = (np.dtype(kind.name) for kind in LOOPS[loop])
            arrays = (self.nodes.astype(point_dtype), *(a.astype(dtype) for a in self.coefficients))
            gufunc = self.shell(self.kernel, (loop,), extended, taylor)
            self._bound[key] = BoundGufunc(gufunc, arrays, point_dtype, dtype)
        return self._bound[key]

    def cost(self, highest: int, is_complex: bool, extended: bool) -> int:
        """Estimate the work per point, in real multiply-add steps."""
        steps = self.nodes.size * (highest + 1) * max(math.prod(self.value_shape), 1)
        return (steps + highest**2) * (3 if is_complex else 1) * (8 if extended else 1)

    def result_dtype(self, x: Any) -> np.dtype[Any]:
        """Promote as NumPy does, where a Python number leaves the precision to the function."""
        if type(x) in (int, float, complex):
            return np.result_type(self.dtype, 0j if type(x) is complex else 0.0)
        return np.promote_types(self.dtype, checks.float_dtype(x))


def _unpickle(name: tuple[str, str], shell: Any, *arrays: Any) -> Formula:
    return Formula(shell, getattr(importlib.import_module(name[0]), name[1]), *arrays)


@dataclass(frozen=True)
class BoundGufunc:
    """A gufunc with a core axis of points, and its arguments other than points and orders."""

    gufunc: np.ufunc
    arrays: tuple[Array, ...]
    point_dtype: np.dtype[Any]
    dtype: np.dtype[Any]

    def fill(self, points: Array, orders: Array, out: Array) -> None:
        """Write to ``out[order, point, ...]``, which is contiguous past its first axis."""
        components = self.arrays[1].shape[1:]
        self.gufunc(
            points, orders, *self.arrays, out.reshape(orders.size, points.size, *components)
        )


@dataclass(frozen=True)
class Request:
    """What a call asks for, apart from its points and orders."""

    formula: Formula
    #: If true, the orders are a new first axis. If not, they broadcast against the points.
    stacked: bool
    precision: checks.Precision = "double"
    workers: int | None = None
    taylor: bool = False

    def shape(self, points: tuple[int, ...], orders: tuple[int, ...]) -> tuple[int, ...]:
        """Return the shape of the result, without the axes of the function's values."""
        if self.stacked or not orders:
            return orders + points
        try:
            return np.broadcast_shapes(points, orders)
        except ValueError:
            raise ValueError(
                f"x and nu must broadcast, but their shapes are {points} and {orders}"
            ) from None
