"""Points that come in a masked array, a dask array or an xarray DataArray.

dask and xarray are looked up among the loaded modules: points cannot be of their types
unless the user has imported them.
"""

import dataclasses
import functools
import sys
from typing import Any

import numpy as np

from .._arguments import checks
from .._types import Array
from .chunks import evaluate
from .request import Request
from .threads import thread_count


def apply(request: Request, x: Any, nu: Any, out: Array | None = None) -> Any:
    """Evaluate, and return the result in the kind of container that `x` came in."""
    if _is_a(x, "xarray", "DataArray"):
        return _on_labelled(request, x, nu, out)
    orders = checks.as_orders("nu", nu)
    if _is_a(x, "dask.array", "Array"):
        return _on_lazy(request, x, orders, out)
    if _is_a(x, "numpy.ma", "MaskedArray"):
        return _on_masked(request, x, orders, out)
    result = evaluate(request, x, orders, out)
    if _is_a(out, "numpy.ma", "MaskedArray"):
        result.mask = False
    return result


def _is_a(x: Any, module: str, name: str) -> bool:
    return isinstance(x, getattr(sys.modules.get(module), name, ()))


def _on_masked(request: Request, x: Any, orders: Array, out: Array | None) -> Any:
    mask = np.ma.getmaskarray(x).reshape(x.shape + (1,) * len(request.formula.value_shape))
    result = evaluate(request, x.data, orders, out)
    masked = result if np.ma.isMaskedArray(result) else np.ma.MaskedArray(result)
    masked.mask = np.broadcast_to(mask, masked.shape).copy()
    return masked if masked.ndim else masked[()]


def _on_lazy(request: Request, x: Any, orders: Array, out: Array | None) -> Any:
    if out is not None:
        raise TypeError("out cannot be used with a dask array, whose result is lazy")
    # Bad arguments should fail now, not when the graph runs.
    dtype = request.formula.result_dtype(checks.as_numbers("x", np.empty(0, x.dtype)))
    checks.is_extended(request.precision)
    thread_count(request.workers, 0)
    # dask already keeps every core busy.
    request = dataclasses.replace(request, workers=request.workers or 1)

    dask = sys.modules["dask.array"]
    task: Any = functools.partial(apply, request, nu=orders)
    inputs, leading = [x], orders.shape
    if orders.ndim and not request.stacked:
        request.shape(x.shape, orders.shape)
        task, leading = functools.partial(apply, request), ()
        inputs = list(dask.broadcast_arrays(x, dask.asarray(orders)))

    axes = tuple(f"point {i}" for i in range(inputs[0].ndim))
    before = {"order": leading[0]} if leading else {}
    after = {f"value {i}": length for i, length in enumerate(request.formula.value_shape)}
    indices = (*before, *axes, *after)
    return dask.blockwise(
        task,
        indices,
        *(item for array in inputs for item in (array, axes)),
        new_axes=before | after,
        dtype=dtype,
        meta=np.empty((0,) * len(indices), dtype),
        token="ratderiv",
    )


def _on_labelled(request: Request, x: Any, nu: Any, out: Array | None) -> Any:
    xarray = sys.modules["xarray"]
    if isinstance(nu, xarray.DataArray):
        nu, x = xarray.broadcast(*xarray.align(nu, x, join="exact"))
        x, nu = x.assign_coords(nu.coords), nu.values
    elif not request.stacked and request.shape(x.shape, np.shape(nu)) != x.shape:
        raise ValueError("nu would add dimensions to the DataArray x; make nu a DataArray too")
    before = {"order": nu} if request.stacked else {}
    after = [f"value_{i}" for i in range(len(request.formula.value_shape))]
    for name in {*before, *after} & {*x.dims, *x.coords}:
        raise ValueError(f"x has a dimension or coordinate {name!r}, which the result needs")
    result = xarray.DataArray(apply(request, x.data, nu, out), dims=(*before, *x.dims, *after))
    result.name = None  # xarray would take the name of a dask array.
    return result.assign_coords(x.coords).assign_coords(before)
