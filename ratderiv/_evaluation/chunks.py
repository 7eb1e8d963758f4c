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

# In the units of `Evaluator.cost`. It takes about 10 ms, and Ctrl-C is noticed between chunks.
WORK_PER_CHUNK = 2**25
# The most results in a chunk that needs a temporary copy of its points or its results. This round
# choice bounds the extra memory; a much smaller one would add to the overhead of calls.
_BUFFER_ITEMS = 2**14
# In points. The last chunks of a threaded job shrink, but not below this size, where the cost of a
# call can outweigh the idle time saved.
_MIN_TAPERED_CHUNK = 2**13
# Chunk sizes are multiples of this, which is a multiple of every kernel's number of lanes.
_CHUNK_MULTIPLE = 32


def evaluate(request: Request, x: ArrayLike, orders: Array, out: Array | None = None) -> Any:
    """Evaluate at the points `x`, which are in no container, and return the result or `out`.

    `orders` is an array of valid orders of derivative. The result has the shape
    ``request.shape(x.shape, orders.shape)``, followed by the axes of the function's values. As in
    NumPy, a scalar takes the place of a new 0-d array.
    """
    evaluator, points = request.evaluator, checks.as_numbers("x", x)
    extended = checks.is_extended(request.precision)
    dtype = evaluator.result_dtype(x if type(x) in (int, float, complex) else points)
    shape = request.shape(points.shape, orders.shape)
    highest = int(orders.max(initial=0)) if orders.ndim else int(orders)
    cost = evaluator.cost(highest, dtype.kind == "c", extended)
    size = points.size if request.stacked else math.prod(shape)
    threads = thread_count(request.workers, cost * size)
    if out is None:
        full_shape = shape + evaluator.value_shape
        if (size_in_bytes := math.prod(full_shape) * dtype.itemsize) >= limits.MIN_CHECKED_BYTES:
            advice = "evaluate fewer points at a time, or pass them as a dask array"
            limits.require_memory(size_in_bytes, f"a result of shape {full_shape}", advice)
        result = np.empty(full_shape, dtype)
    else:
        checks.check_out(out, shape + evaluator.value_shape, dtype)
        result = np.asarray(out)
        points, orders = _copy_if_overlapping(points, result), _copy_if_overlapping(orders, result)

    if result.size:
        chunk_size = max(WORK_PER_CHUNK // cost, 1)
        bound = evaluator.bind(
            points.dtype.kind == "c", extended, request.taylor, min(chunk_size, points.size)
        )
        if threads > 1:
            # At least four chunks for each thread even out the load.
            chunk_size = min(chunk_size, -(-size // (4 * threads)))
            threads = min(threads, -(-size // _CHUNK_MULTIPLE))
        if request.stacked or not orders.ndim:
            stack = result if request.stacked else result[np.newaxis]
            _fill_stacked(bound, points, orders.reshape(-1), stack, chunk_size, threads)
        else:
            chunk_size = min(chunk_size, _BUFFER_ITEMS * size // result.size // (highest + 1))
            points, orders = np.broadcast_arrays(points, orders)
            _fill_broadcast(bound, points, orders, result, chunk_size, threads)
    return result[()] if out is None else out


def _copy_if_overlapping(source: Array, result: Array) -> Array:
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
    chunk_size: int,
    threads: int,
) -> None:
    """Write the derivative of order ``orders[row]`` at all points to ``result[row]``.

    The kernel writes straight to `result` if its dtype and layout allow, and else to a buffer.
    """
    in_place = result.dtype == bound.dtype and result.flags.c_contiguous
    needs_no_conversion = x.dtype == bound.point_dtype and x.flags.c_contiguous
    shared = np.may_share_memory(x, result)
    if shared or not (in_place and needs_no_conversion):
        chunk_size = min(chunk_size, _BUFFER_ITEMS * x.size // result.size)

    def fill(chunk: tuple[Any, ...]) -> None:
        points, target = x[chunk].astype(bound.point_dtype, copy=shared), result[:, *chunk]
        buffer = target if in_place else np.empty(target.shape, bound.dtype)
        bound.fill(points.reshape(-1), orders, buffer)
        if not in_place:
            target[...] = buffer

    _fill_in_chunks(fill, x.shape, chunk_size, threads)


def _fill_broadcast(
    bound: BoundKernel,
    x: Array,
    orders: Array,
    result: Array,
    chunk_size: int,
    threads: int,
) -> None:
    """Write to `result` the derivative of each point's own order. `orders` is shaped as `x`.

    A kernel takes the same orders for all points. So each chunk is evaluated for all the orders
    that occur in it, and each point then picks its own.
    """

    def fill(chunk: tuple[Any, ...]) -> None:
        points, target = x[chunk].astype(bound.point_dtype).reshape(-1), result[chunk]
        distinct, rows = np.unique(orders[chunk], return_inverse=True)
        buffer = np.empty((distinct.size, points.size, target.size // points.size), bound.dtype)
        # Order 0 gets a call of its own. Values alone come from another formula than values with
        # derivatives, and their bits must not depend on the other orders in the chunk.
        for part in (slice(1), slice(1, None)) if distinct[0] == 0 else (slice(None),):
            if distinct[part].size:
                bound.fill(points, distinct[part], buffer[part])
        target[...] = buffer[rows.reshape(-1), np.arange(points.size)].reshape(target.shape)

    _fill_in_chunks(fill, x.shape, chunk_size, threads)


def _fill_in_chunks(
    fill: Callable[[tuple[Any, ...]], None], shape: tuple[int, ...], chunk_size: int, threads: int
) -> None:
    """Call `fill` with the index of each chunk of an array of the given shape."""
    chunk_size = _round_to_blocks(chunk_size)
    if math.prod(shape) <= chunk_size:
        fill((...,))
    else:
        run_chunks(fill, _chunk_indices(shape, chunk_size, threads), threads)


def _round_to_blocks(items: int) -> int:
    """Round down to a multiple of `_CHUNK_MULTIPLE`, but not to zero."""
    return max(items // _CHUNK_MULTIPLE, 1) * _CHUNK_MULTIPLE


def _chunk_indices(
    shape: tuple[int, ...], chunk_size: int, threads: int
) -> Iterator[tuple[Any, ...]]:
    """Yield indices that cut an array into chunks of at most `chunk_size` items, in C order.

    Each is a slice along one axis: the first whose later axes together fit in a chunk.
    """
    axis = next(axis for axis in range(len(shape)) if math.prod(shape[axis + 1 :]) <= chunk_size)
    row, remaining = math.prod(shape[axis + 1 :]), math.prod(shape)
    for outer in np.ndindex(shape[:axis]):
        start = 0
        while start < shape[axis]:
            # The last chunks shrink, so that the threads finish together.
            share = (
                max(remaining // (2 * threads), chunk_size // 8, _MIN_TAPERED_CHUNK)
                if threads > 1
                else chunk_size
            )
            rows = min(max(_round_to_blocks(min(share, chunk_size)) // row, 1), shape[axis] - start)
            yield (*outer, slice(start, start + rows))
            start, remaining = start + rows, remaining - rows * row
