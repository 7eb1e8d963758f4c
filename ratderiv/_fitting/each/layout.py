"""Finding the series in the user's arrays, and cutting a dask array into blocks of them."""

import math
import sys
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..._arguments import checks
from ..._arguments.labels import reorder_like
from ..._arguments.wrappers import is_a
from ..._stacks.labels import make_template
from ..._types import Array

Outcome = TypeVar("Outcome")


class Series(NamedTuple):
    """The arguments of a fit, with the samples along their last axis."""

    #: The values, as a NumPy or a dask array.
    y: Any
    #: The points and any `sigma`, by name. Each has as many axes as `y`, some of length 1.
    others: dict[str, Any]
    #: The labels of the other axes, or None.
    template: Any


def find_series(y: Any, axis: Any, **others: Any) -> Series:
    """Arrange `y` and the arguments that go with it, of which `x` is the first."""
    if isinstance(axis, str):
        raise TypeError(f"axis must be an integer; for a DataArray, pass y[{axis!r}] as x instead")
    axis, template = checks.as_integer("axis", axis), None
    if is_a(y, "xarray", "DataArray") and y.ndim:
        x = others["x"]
        if is_a(x, "xarray", "DataArray") and x.ndim == 1 and x.dims[0] in y.dims:
            named = y.get_axis_num(x.dims[0])
            if axis != -1 and _check_axis(axis, y.shape) != named:
                raise ValueError(
                    f"axis={axis} is not the dimension of x, {x.dims[0]!r}; leave it out"
                )
            axis = named
            y = reorder_like("x", x, "y", y)
        others = {name: _pair_by_name(name, given, y) for name, given in others.items()}
        along = y.dims[_check_axis(axis, y.shape)]
        dims = [dim for dim in y.dims if dim != along]
        coords = {name: c.variable for name, c in y.coords.items() if along not in c.dims}
        template = make_template(tuple(y.sizes[dim] for dim in dims), dims, coords)
    y = _as_array("y", y)
    axis = _check_axis(axis, y.shape)
    if not y.shape[axis]:
        raise ValueError(f"y has no samples along axis {axis}: its shape is {y.shape}")
    arranged = {}
    for name, given in others.items():
        array = _as_array(name, given)
        if array.shape == (y.shape[axis],):
            array = array.reshape(-1, *(1,) * (y.ndim - 1 - axis))
        elif array.ndim not in (0, y.ndim):
            array = None
        shape = () if array is None else (1,) * (y.ndim - array.ndim) + array.shape
        fits = shape and all(n in (1, length) for n, length in zip(shape, y.shape, strict=True))
        if not fits or (name == "x" and shape[axis] != y.shape[axis]):
            raise ValueError(
                f"{name} must have one entry for each of the {y.shape[axis]} samples along axis "
                f"{axis} of y, or the shape of y, "
                f"but their shapes are {np.shape(given)} and {y.shape}"
            )
        arranged[name] = np.moveaxis(array.reshape(shape), axis, -1)
    return Series(np.moveaxis(y, axis, -1), arranged, template)


def _check_axis(axis: int, shape: tuple[int, ...]) -> int:
    if not -len(shape) <= axis < len(shape):
        raise ValueError(f"axis={axis} is out of range for y, whose shape is {shape}")
    return axis % len(shape)


def _pair_by_name(name: str, given: Any, y: Any) -> Any:
    """Give a `DataArray` the axes of `y`, if they share a dimension. Others pair by position."""
    if not is_a(given, "xarray", "DataArray") or set(given.dims).isdisjoint(y.dims):
        return given
    if any(y.sizes.get(dim) != length for dim, length in given.sizes.items()):
        raise ValueError(
            f"y must have every dimension of {name}, at the same length, but {name} has "
            f"{dict(given.sizes)} and y has {dict(y.sizes)}"
        )
    variable = reorder_like("y", y, name, given).variable
    return variable.set_dims({dim: given.sizes.get(dim, 1) for dim in y.dims}).data


def _as_array(name: str, given: Any) -> Any:
    """Return a dask array as it is, and anything else as NumPy's numbers."""
    given = given.data if is_a(given, "xarray", "DataArray") else given
    if not is_a(given, "dask.array", "Array"):
        return checks.as_numbers(name, given)
    if math.isnan(given.size):
        raise ValueError(f"the shape of {name} is unknown; call {name}.compute_chunk_sizes() first")
    checks.as_numbers(name, np.empty(0, given.dtype))
    return given


def map_blocks(fit: Callable[..., Outcome], series: Series, workers: int | None) -> list[Outcome]:
    """Call ``fit(places, workers, y, **others)`` on blocks that together hold each series once.

    `places` has the flat index of each series of the block. The other arrays have a row for each,
    or one row for all. NumPy arrays make one block, and a dask array one for each of its chunks.
    """
    y, others, _ = series
    places = np.arange(math.prod(y.shape[:-1])).reshape(y.shape[:-1])
    if not (is_a(y, "dask.array", "Array") and places.size):
        return [_fit_block(fit, places, workers, y, others)]
    dask, y = sys.modules["dask"], y.rechunk({y.ndim - 1: -1})
    tasks, blocks = [], y.to_delayed()
    for block, index in zip(blocks.flat, dask.array.core.slices_from_chunks(y.chunks), strict=True):
        own = {
            name: array[
                tuple(
                    part if n > 1 else slice(None)
                    for part, n in zip(index, array.shape, strict=True)
                )
            ]
            for name, array in others.items()
        }
        # dask already keeps every core busy.
        tasks.append(
            dask.delayed(_fit_block)(fit, places[(*index[:-1], ...)], workers or 1, block, own)
        )
    return list(dask.compute(*tasks))


def _fit_block(
    fit: Callable[..., Outcome], places: Array, workers: int | None, y: Any, others: dict[str, Any]
) -> Outcome:
    def as_rows(name: str, given: Any) -> Array:
        array, length = checks.as_numbers(name, given), y.shape[-1]
        shape = places.shape if math.prod(array.shape[:-1]) != 1 else array.shape[:-1]
        return np.broadcast_to(array, (*shape, length)).reshape(-1, length)

    rows = {name: as_rows(name, given) for name, given in others.items()}
    return fit(places.ravel(), workers, as_rows("y", y), **rows)
