"""Applying a gufunc to NumPy arrays of any shape, dtype and layout, in bounded memory."""

import importlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import checks
from .._types import Array
from .shells import LOOPS, Loop
from .threads import run_chunks, thread_count

# In the units of `Formula.cost`: about 10 ms, so that Ctrl-C is heard.
_WORK_PER_CHUNK = 2**25
_BUFFER_ITEMS = 2**14  # The size of a chunk that must be converted on its way in or out.
_LEAST_TAPER = 2**13  # For fewer items, the cost of a call can outweigh the idle time saved.
_BLOCK = 32  # A multiple of every kernel's width.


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


def evaluate(request: Request, x: ArrayLike, orders: Array, out: Array | None = None) -> Any:
    """Evaluate on plain arrays. Give a NumPy scalar where a 0-d array would stand."""
    formula, points = request.formula, checks.as_numbers("x", x)
    extended = checks.is_extended(request.precision)
    dtype = formula.result_dtype(x if type(x) in (int, float, complex) else points)
    shape = request.shape(points.shape, orders.shape)
    highest = int(orders.max(initial=0)) if orders.ndim else int(orders)
    cost = formula.cost(highest, dtype.kind == "c", extended)
    size = points.size if request.stacked else math.prod(shape)
    threads = thread_count(request.workers, cost * size)
    if out is None:
        result = np.empty(shape + formula.value_shape, dtype)
    else:
        checks.check_out(out, shape + formula.value_shape, dtype)
        result = np.asarray(out)
        points, orders = _unshared(points, result), _unshared(orders, result)

    if result.size:
        bound = formula.bind(points.dtype.kind == "c", extended, request.taylor)
        limit = max(_WORK_PER_CHUNK // cost, 1)
        if threads > 1:
            limit = min(limit, -(-size // (4 * threads)))  # Small enough to even out the load.
            threads = min(threads, -(-size // _BLOCK))
        if request.stacked or not orders.ndim:
            stack = result if request.stacked else result[np.newaxis]
            _fill_stacked(bound, points, orders.reshape(-1), stack, limit, threads)
        else:
            limit = min(limit, _BUFFER_ITEMS * size // result.size // (highest + 1))
            points, orders = np.broadcast_arrays(points, orders)
            _fill_broadcast(bound, points, orders, result, limit, threads)
    return result[()] if out is None else out


def _unshared(source: Array, result: Array) -> Array:
    """Copy an input that writing one chunk of the result could change for another chunk."""
    if not np.may_share_memory(source, result):
        return source
    same = [(a.ctypes.data, a.shape, a.strides, a.itemsize) for a in (source, result)]
    return source if same[0] == same[1] else source.copy()


def _fill_stacked(
    bound: BoundGufunc, x: Array, orders: Array, result: Array, limit: int, threads: int
) -> None:
    """Write every order at every point to ``result[row, ...]``."""
    in_place = result.dtype == bound.dtype and result.flags.c_contiguous
    plain = x.dtype == bound.point_dtype and x.flags.c_contiguous
    if not (in_place and plain and not np.may_share_memory(x, result)):
        limit = min(limit, _BUFFER_ITEMS * x.size // result.size)

    def fill(box: tuple[Any, ...]) -> None:
        points, target = x[box].astype(bound.point_dtype, copy=False), result[:, *box]
        buffer = target if in_place else np.empty(target.shape, bound.dtype)
        bound.fill(points.reshape(-1), orders, buffer)
        if not in_place:
            target[...] = buffer

    _run_boxes(fill, x.shape, limit, threads)


def _fill_broadcast(
    bound: BoundGufunc, x: Array, orders: Array, result: Array, limit: int, threads: int
) -> None:
    """Write one order at each point."""

    def fill(box: tuple[Any, ...]) -> None:
        points, target = x[box].astype(bound.point_dtype).reshape(-1), result[box]
        distinct, rows = np.unique(orders[box], return_inverse=True)
        buffer = np.empty((distinct.size, points.size, target.size // points.size), bound.dtype)
        bound.fill(points, distinct, buffer)
        target[...] = buffer[rows.reshape(-1), np.arange(points.size)].reshape(target.shape)

    _run_boxes(fill, x.shape, limit, threads)


def _run_boxes(
    fill: Callable[[tuple[Any, ...]], None], shape: tuple[int, ...], limit: int, threads: int
) -> None:
    limit = _whole_blocks(limit)
    if math.prod(shape) <= limit:
        fill((...,))
    else:
        run_chunks(fill, _boxes(shape, limit, threads), threads)


def _whole_blocks(items: int) -> int:
    return max(items // _BLOCK, 1) * _BLOCK


def _boxes(shape: tuple[int, ...], limit: int, threads: int) -> Iterator[tuple[Any, ...]]:
    """Cut an array into pieces of at most `limit` items, each contiguous in C order."""
    axis = next(axis for axis in range(len(shape)) if math.prod(shape[axis + 1 :]) <= limit)
    row, left = math.prod(shape[axis + 1 :]), math.prod(shape)
    for outer in np.ndindex(shape[:axis]):
        start = 0
        while start < shape[axis]:
            # The last pieces taper, so that the threads finish together.
            share = max(left // (2 * threads), limit // 8, _LEAST_TAPER) if threads > 1 else limit
            rows = min(max(_whole_blocks(min(share, limit)) // row, 1), shape[axis] - start)
            yield (*outer, slice(start, start + rows))
            start, left = start + rows, left - rows * row
