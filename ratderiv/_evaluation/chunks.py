"""Applying a gufunc to NumPy arrays of any shape, dtype and layout, in bounded memory."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import checks, limits
from .._types import Array
from .evaluator import BoundKernel
from .request import Request
from .threads import run_chunks, thread_count

# In the units of `Evaluator.cost`: about 10 ms, so that Ctrl-C is heard.
_WORK_PER_CHUNK = 2**25
_BUFFER_ITEMS = 2**14  # The size of a chunk that must be converted on its way in or out.
_LEAST_TAPER = 2**13  # For fewer items, the cost of a call can outweigh the idle time saved.
_BLOCK = 32  # A multiple of every kernel's width.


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
        full_shape = shape + formula.value_shape
        if (size_in_bytes := math.prod(full_shape) * dtype.itemsize) >= limits.SMALL:
            advice = "evaluate fewer points at a time, or pass them as a dask array"
            limits.require_memory(size_in_bytes, f"a result of shape {full_shape}", advice)
        result = np.empty(full_shape, dtype)
    else:
        checks.check_out(out, shape + formula.value_shape, dtype)
        result = np.asarray(out)
        points, orders = _unshared(points, result), _unshared(orders, result)

    if result.size:
        limit = max(_WORK_PER_CHUNK // cost, 1)
        bound = formula.bind(
            points.dtype.kind == "c", extended, request.taylor, min(limit, points.size)
        )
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
    bound: BoundKernel,
    x: Array,
    orders: Array,
    result: Array,
    limit: int,
    threads: int,
) -> None:
    """Write every order at every point to ``result[row, ...]``."""
    in_place = result.dtype == bound.dtype and result.flags.c_contiguous
    plain = x.dtype == bound.point_dtype and x.flags.c_contiguous
    shared = np.may_share_memory(x, result)
    if shared or not (in_place and plain):
        limit = min(limit, _BUFFER_ITEMS * x.size // result.size)

    def fill(box: tuple[Any, ...]) -> None:
        points, target = x[box].astype(bound.point_dtype, copy=shared), result[:, *box]
        buffer = target if in_place else np.empty(target.shape, bound.dtype)
        bound.fill(points.reshape(-1), orders, buffer)
        if not in_place:
            target[...] = buffer

    _run_boxes(fill, x.shape, limit, threads)


def _fill_broadcast(
    bound: BoundKernel,
    x: Array,
    orders: Array,
    result: Array,
    limit: int,
    threads: int,
) -> None:
    """Write one order at each point."""

    def fill(box: tuple[Any, ...]) -> None:
        points, target = x[box].astype(bound.point_dtype).reshape(-1), result[box]
        distinct, rows = np.unique(orders[box], return_inverse=True)
        buffer = np.empty((distinct.size, points.size, target.size // points.size), bound.dtype)
        # Values alone come from another formula, and their bits must not depend on the chunk.
        for part in (slice(1), slice(1, None)) if distinct[0] == 0 else (slice(None),):
            if distinct[part].size:
                bound.fill(points, distinct[part], buffer[part])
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
