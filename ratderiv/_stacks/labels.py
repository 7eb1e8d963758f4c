"""The dimensions and coordinates of a stack that was fitted to a `DataArray`.

They are kept as a *template*: a `DataArray` of the stack's shape, whose data is the flat index of
each member. xarray is imported only if a stack has one.
"""

import importlib
import json
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._arguments.wrappers import is_a
from .._types import Array


def make_template(shape: tuple[int, ...], dims: Any, coords: Any) -> Any:
    """Return the template with these dimensions and coordinates."""
    try:
        xarray = importlib.import_module("xarray")
    except ImportError:
        raise ImportError(
            "this stack has named dimensions, which need xarray; install it"
        ) from None
    return xarray.DataArray(np.arange(math.prod(shape)).reshape(shape), coords, dims)


def labelled(template: Any, array: Array, last: str | None = None) -> Any:
    """Give an array the labels of a template, if there is one. `last` names a further axis."""
    if template is None:
        return array
    while last in (*template.dims, *template.coords):
        last = f"{last}_"
    return type(template)(array, template.coords, template.dims + (last,) * (last is not None))


def apply_by_name(
    function: Callable[[Any, Any], Any], template: Any, x: Any, nu: Any, orders: Array | None
) -> Any:
    """Call ``function(x, nu)`` on plain arrays that pair by position, and label its result.

    `DataArray`s pair with the template by name, and their other dimensions come first. Plain arrays
    broadcast by position, and the axes that they add are named "point_0", "point_1", and so on. If
    there are `orders`, the result has a first dimension for them.
    """
    named = [each for each in (nu, x, template) if is_a(each, "xarray", "DataArray")]
    if not named:
        return function(x, nu)
    xarray = importlib.import_module("xarray")
    named = xarray.align(*named, join="exact", copy=False)
    own = () if template is None else template.dims
    dims = (*dict.fromkeys(dim for each in named for dim in each.dims if dim not in own), *own)

    def by_position(given: Any) -> Any:
        if not isinstance(given, xarray.DataArray):
            return given
        return given.variable.set_dims({dim: given.sizes.get(dim, 1) for dim in dims}).data

    result = function(by_position(x), by_position(nu))
    coords = {name: c.variable for each in named for name, c in each.coords.items()}
    before = {} if orders is None else {"order": orders}
    added = [f"point_{i}" for i in range(np.ndim(result) - len(dims) - len(before))]
    sizes = {dim: length for each in named for dim, length in each.sizes.items()}
    expected = tuple(sizes[dim] for dim in dims)
    if np.shape(result)[len(before) + len(added) :] != expected or (added and template is None):
        raise ValueError(
            f"the result has shape {np.shape(result)}, which does not fit the named dimensions "
            f"{sizes}; give names to all arguments and to the stack, or pass plain arrays"
        )
    if "order" in before.keys() & {*dims, *coords}:
        raise ValueError("there is a dimension or coordinate 'order', which the result needs")
    return xarray.DataArray(result, coords | before, (*before, *added, *dims)).rename(None)


def to_entries(template: Any) -> dict[str, Any]:
    """Return the entries of a file that describe a template."""
    if template is None:
        return {}
    described, entries = [], {}
    for index, (name, coordinate) in enumerate(template.coords.items()):
        values = coordinate.values
        if values.dtype == object and all(isinstance(item, str) for item in values.flat):
            values = values.astype(str)
        if values.dtype.hasobject:
            raise TypeError(
                f"the coordinate {name!r} holds Python objects, which a file cannot; use pickle, "
                "or convert it before the fit (a MultiIndex with reset_index)"
            )
        described.append([name, coordinate.dims, coordinate.attrs])
        entries[f"coordinate{index}"] = values.view(values.dtype.str)  # A file takes no metadata.
    text = json.dumps([template.dims, described], default=lambda item: np.asarray(item).tolist())
    return entries | {"labels": text}


def from_entries(entries: dict[str, Array], shape: tuple[int, ...]) -> tuple[Any, Any] | None:
    """Return the dimensions and coordinates that `to_entries` described, or None if it had none."""
    if "labels" not in entries:
        return None
    dims, described = json.loads(str(entries["labels"]))
    sizes, coords = dict(zip(dims, shape, strict=True)), {}
    for index, (name, own_dims, attrs) in enumerate(described):
        coords[name] = own_dims, entries[f"coordinate{index}"], attrs
        if coords[name][1].shape != tuple(sizes[dim] for dim in own_dims):
            raise ValueError(f"its coordinate {name!r} has the wrong shape")
    return dims, coords
