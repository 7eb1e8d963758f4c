"""Evaluating a stack: the points and orders broadcast against its members.

The axes along which the member stays the same become the points of one call of the gufunc, and the
gufunc broadcasts over the members. So each function is prepared once for all its points.
"""

import math
import sys
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from .._arguments import checks, limits
from .._arguments.wrappers import is_a
from .._evaluation.chunks import WORK_PER_CHUNK
from .._evaluation.containers import with_mask
from .._evaluation.evaluator import Evaluator
from .._evaluation.recurrences import BARYCENTRIC, THIELE
from .._evaluation.threads import run_chunks, thread_count
from .._types import Array
from .members import Members

#: Maps the flat indices of some members, their points of shape (members, points) and some orders to
#: results of shape (members, orders, points).
Compute: TypeAlias = Callable[[Array, Array, Array], Array]

# With fewer points than this for each member, the kernel takes them one at a time, since most lanes
# of a block would be idle. A round choice.
_MIN_POINTS_FOR_BLOCKS = 8


def derivatives_of(members: Members, extended: bool, workers: int | None) -> Compute:
    """Return the function that computes derivatives of the members, through the gufuncs."""
    nodes, values, weights = (array.reshape(-1, array.shape[-1]) for array in members.arrays)
    is_thiele = members.form == "thiele"
    like = Evaluator(THIELE if is_thiele else BARYCENTRIC, nodes[:1].ravel(), (), members.dtype)

    def compute(indices: Array, x: Array, orders: Array) -> Array:
        (count, points), dtypes = x.shape, like.kernel_dtypes(x.dtype.kind == "c")
        is_few = points < _MIN_POINTS_FOR_BLOCKS
        gufunc = like.recurrence.gufunc(nodes.shape[1], dtypes, extended, False, is_few)
        cost = like.cost(int(orders.max()), dtypes[1].kind == "c", extended)
        # Preparing a function costs about as much as a block of points.
        cost_per_member = cost * (points + _MIN_POINTS_FOR_BLOCKS)
        threads = thread_count(workers, cost_per_member * count)
        height = max(min(WORK_PER_CHUNK // cost_per_member, count // threads), 1)
        width, out = (
            max(WORK_PER_CHUNK // cost, 1),
            np.empty((count, orders.size, points), dtypes[1]),
        )

        def fill(corner: tuple[int, int]) -> None:
            rows, columns = (
                slice(corner[0], corner[0] + height),
                slice(corner[1], corner[1] + width),
            )
            own, target = indices[rows], out[rows, :, columns]
            arrays = [weights[own]] if is_thiele else [values[own, :, None], weights[own]]
            gufunc(
                x[rows, columns],
                orders,
                nodes[own],
                *arrays,
                target if is_thiele else target[..., None],
            )

        corners = ((i, j) for i in range(0, count, height) for j in range(0, points, width))
        run_chunks(fill, corners, threads)
        return out

    return compute


def apply(
    compute: Compute,
    shape: tuple[int, ...],
    dtype_for: Callable[[Any], np.dtype[Any]],
    x: Any,
    orders: Array,
    stacked: bool,
    out: Array | None = None,
) -> Any:
    """Evaluate a stack of this `shape` at points that may be masked, or a dask array.

    `dtype_for` gives the dtype of the result for the points. If `stacked`, the orders make a new
    first axis, and otherwise they broadcast too.
    """
    indices = np.arange(math.prod(shape)).reshape(shape)
    is_lazy = is_a(x, "dask.array", "Array")
    points, mask = (x, None) if is_lazy else checks.numbers_and_mask("x", x)
    dtype = dtype_for(x if type(x) in (int, float, complex) else points)
    try:
        full = np.broadcast_shapes(points.shape, () if stacked else orders.shape, shape)
    except (ValueError, TypeError):
        raise ValueError(
            f"x, nu and the stack must broadcast, but their shapes are {points.shape}, "
            f"{() if stacked else orders.shape} and {shape}; "
            f"for the same points in every member, pass x[..., {', '.join(['None'] * len(shape))}]"
        ) from None
    before = orders.shape if stacked else ()
    if is_lazy:
        if out is not None:
            raise TypeError("out cannot be used with a dask array, whose result is lazy")
        return _lazily(compute, indices, dtype, x, orders.copy(), stacked)
    if out is not None:
        checks.check_out(out, before + full, dtype)
    limits.require_memory(
        2 * math.prod(before + full) * dtype.itemsize,
        f"a result of shape {before + full}",
        "evaluate fewer points at a time, or pass them as a dask array",
    )
    result = _evaluate(compute, indices, dtype, points, orders, stacked)
    if out is not None:
        out[...], result = result, out
    if mask is not None:
        return with_mask(result, mask, x)
    return result[()] if out is None else out


def _evaluate(
    compute: Compute, indices: Array, dtype: np.dtype[Any], x: Array, orders: Array, stacked: bool
) -> Array:
    """Evaluate the members with the flat `indices`, which broadcast against `x` and the orders."""
    if not stacked and orders.ndim:
        # Each order has a call of its own, so that its bits do not depend on the others.
        result = np.empty(np.broadcast_shapes(x.shape, orders.shape, indices.shape), dtype)
        for order in np.unique(orders):
            found = _evaluate(compute, indices, dtype, x, np.asarray(order), False)
            np.copyto(result, found, where=orders == order)
        return result
    full = np.broadcast_shapes(x.shape, indices.shape)
    result = np.empty((orders.size, *full), dtype)
    if result.size:
        # The axes along which the member changes go first.
        lengths = (1,) * (len(full) - indices.ndim) + indices.shape
        axes = sorted(range(len(full)), key=lambda axis: lengths[axis] == 1)
        points = np.broadcast_to(x, full).transpose(axes).astype(checks.double_dtype(x), order="C")
        found = compute(indices.ravel(), points.reshape(indices.size, -1), orders.ravel())
        target = result.transpose(0, *(axis + 1 for axis in axes))
        target[...] = found.swapaxes(0, 1).reshape(target.shape)
    return result if stacked else result[0, ...]


def _lazily(
    compute: Compute, indices: Array, dtype: np.dtype[Any], x: Any, orders: Array, stacked: bool
) -> Any:
    """Return a dask array whose tasks evaluate each block of `x`."""
    dask = sys.modules["dask.array"]
    inputs = [
        x,
        dask.from_array(indices, -1),
        dask.from_array(np.zeros((), int) if stacked else orders, -1),
    ]
    count = max(array.ndim for array in inputs)
    axes, before = (
        tuple(f"axis {i}" for i in range(count)),
        {"order": orders.size} if stacked else {},
    )

    def task(points: Any, own: Array, nu: Array) -> Any:
        points, mask = checks.numbers_and_mask("x", points)
        result = _evaluate(
            compute, np.asarray(own), dtype, points, orders if stacked else np.asarray(nu), stacked
        )
        return result if mask is None else with_mask(result, mask, None)

    pairs = [item for array in inputs for item in (array, axes[count - array.ndim :])]
    meta = np.empty((0,) * (count + stacked), dtype)
    return dask.blockwise(
        task, (*before, *axes), *pairs, new_axes=before, dtype=dtype, meta=meta, token="ratderiv"
    )
