"""Evaluation at points that come with a mask, a unit, a dask graph or xarray's labels.

Each container is unwrapped until `chunks.evaluate` can take the points. None of these libraries is
imported here: if `x` belongs to one, it is in `sys.modules` already.
"""

import dataclasses
import functools
import math
import sys
from typing import Any

import numpy as np

from .._arguments import checks
from .._arguments.wrappers import broadcast_by_name, is_a
from .._types import Array
from .chunks import evaluate
from .request import Request
from .threads import thread_count


def apply(request: Request, x: Any, nu: Any, out: Array | None = None) -> Any:
    """Evaluate, and return the result in the kind of container that `x` came in."""
    if is_a(x, "xarray", "DataArray"):
        return _apply_to_xarray(request, x, nu, out)
    if is_a(x, "pint.facets.plain", "PlainQuantity"):
        # Checking a scalar with the same unit gives the warning that units are dropped, and does
        # not compute a lazy magnitude.
        checks.as_numbers("x", type(x)(0.0, x.units))
        return apply(request, x.magnitude, nu, out)
    orders = checks.as_orders("nu", nu)
    if is_a(x, "dask.array", "Array"):
        # The orders are copied, since the caller may change `nu` before the graph runs.
        return _apply_to_dask(request, x, orders.copy(), out)
    points, mask = checks.numbers_and_mask("x", x)
    result = evaluate(request, x if type(x) in (int, float, complex) else points, orders, out)
    if mask is not None:
        value_axes = (1,) * len(request.evaluator.value_shape)
        return with_mask(result, mask.reshape(mask.shape + value_axes), x)
    if _has_mask(out):
        _set_mask(result, False)
    return result


def _has_mask(array: Any) -> bool:
    return is_a(array, "numpy.ma", "MaskedArray") or is_a(array, "astropy.utils.masked", "Masked")


def with_mask(result: Any, mask: Array, like: Any) -> Any:
    """Give the result a mask of its own, in the class of `like` unless it has one already."""
    if not _has_mask(result):
        is_astropy = is_a(like, "astropy.utils.masked", "Masked")
        wrap = sys.modules["astropy.utils.masked"].Masked if is_astropy else np.ma.MaskedArray
        result = wrap(np.asarray(result))
    _set_mask(result, np.broadcast_to(mask, result.shape).copy())
    return result if result.ndim else result[()]


def _set_mask(array: Any, mask: Array | bool) -> None:
    """Replace a mask, also a hard one, which would go on hiding the results."""
    if getattr(array, "hardmask", False):
        array.soften_mask().mask = mask
        array.harden_mask()
    else:
        array.mask = mask


def _apply_to_dask(request: Request, x: Any, orders: Array, out: Array | None) -> Any:
    """Return a dask array whose tasks call `apply` on each block of `x`."""
    if out is not None:
        raise TypeError("out cannot be used with a dask array, whose result is lazy")
    dask = sys.modules["dask.array"]
    # Bad arguments should fail at the call, not when the graph runs.
    x_meta = dask.utils.meta_from_array(x)
    points, mask = checks.numbers_and_mask("x", x_meta)
    dtype = request.evaluator.result_dtype(points)
    checks.is_extended(request.precision)
    thread_count(request.workers, 0)
    # dask already keeps every core busy.
    request = dataclasses.replace(request, workers=request.workers or 1)

    broadcasts = orders.ndim > 0 and not request.stacked
    count = max(x.ndim, orders.ndim * broadcasts)
    axes = tuple(f"point {i}" for i in range(count))
    if broadcasts:  # dask stretches an axis of length 1 only if it has no empty chunks.
        x = x.rechunk({axis: -1 for axis, length in enumerate(x.shape) if length == 1})
    task: Any = functools.partial(apply, request, nu=orders)
    inputs = [x, axes[count - x.ndim :]]
    # The orders are broadcast in each task, since dask's `broadcast_arrays` would drop a mask.
    if broadcasts:
        task = functools.partial(apply, request)
        inputs += [_orders_as_dask(x, orders, request), axes[count - orders.ndim :]]

    before = {"order": orders.size} if request.stacked else {}
    after = {f"value {i}": length for i, length in enumerate(request.evaluator.value_shape)}
    indices = (*before, *axes, *after)
    meta = np.empty((0,) * len(indices), dtype)
    if mask is not None and meta.ndim:
        meta = with_mask(meta, np.array(False), x_meta)
    return dask.blockwise(
        task, indices, *inputs, new_axes=before | after, dtype=dtype, meta=meta, token="ratderiv"
    )


def _orders_as_dask(x: Any, orders: Array, request: Request) -> Any:
    """Make a dask array of the orders, with the chunks of `x` along the axes that they share."""
    chunks: list[Any] = [-1] * orders.ndim
    for axis in range(-min(x.ndim, orders.ndim), 0):
        if math.isnan(x.shape[axis]) and orders.shape[axis] != 1:
            raise ValueError(
                f"nu has {orders.shape[axis]} items along an axis where the length of x is "
                "unknown; call x.compute_chunk_sizes() first"
            )
        if x.shape[axis] == orders.shape[axis]:
            chunks[axis] = x.chunks[axis]
    # This raises if the shapes do not broadcast.
    request.shape(tuple(1 if math.isnan(length) else length for length in x.shape), orders.shape)
    return sys.modules["dask.array"].from_array(orders, tuple(chunks))


def _apply_to_xarray(request: Request, x: Any, nu: Any, out: Array | None) -> Any:
    """Return a `DataArray` with the dimensions and coordinates of `x`.

    Stacked orders add the dimension "order" before those, and the axes of an array-valued function
    add "value_0", "value_1", … after them.
    """
    xarray = sys.modules["xarray"]
    if isinstance(nu, xarray.DataArray):
        x, nu = broadcast_by_name(x, nu)
        x, nu = x.assign_coords(nu.coords), nu.values
    elif not request.stacked and request.shape(x.shape, np.shape(nu)) != x.shape:
        raise ValueError("nu would add dimensions to the DataArray x; make nu a DataArray too")
    before = {"order": nu} if request.stacked else {}
    after = [f"value_{i}" for i in range(len(request.evaluator.value_shape))]
    for name in {*before, *after} & {*x.dims, *x.coords}:
        raise ValueError(f"x has a dimension or coordinate {name!r}, which the result needs")
    result = xarray.DataArray(apply(request, x.data, nu, out), dims=(*before, *x.dims, *after))
    result.name = None  # xarray would take the name of a dask array.
    return result.assign_coords(x.coords).assign_coords(before)
