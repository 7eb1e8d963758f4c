"""Pairing the samples of xarray's DataArrays by dimension name and coordinate."""

import itertools
from typing import Any

import numpy as np

from ..._arguments import caller, checks
from ..._arguments.wrappers import is_a


def line_up(x: Any, y: Any, sigma: Any) -> tuple[Any, Any, Any, int]:
    """Rearrange `y` and `sigma` so that positions pair what names did.

    Also count the leading axes of `y` that were matched with `x`. Arrays that have no
    dimension name in common are left to pair by position.
    """
    matched = 0
    if type(x) is not np.ndarray or sigma is not None:
        _warn_of_shuffled_rows(x=x, y=y, sigma=sigma)
    if _share_a_name(x, y):
        if sigma is not None and not _share_a_name(sigma, y):
            sigma = checks.as_numbers("sigma", sigma)
            if sigma.shape == y.shape:  # It must move as y does.
                sigma = y.copy(data=sigma)
        x = x.squeeze([dim for dim in x.dims if dim not in y.dims and x.sizes[dim] == 1])
        _require_dimensions("x", x, "y", y)
        y, matched = _in_order_of("x", x, "y", y).transpose(*x.dims, ...), x.ndim
    name, model = ("y", y) if _share_a_name(sigma, y) else ("x", x)
    if _share_a_name(sigma, model):
        _require_dimensions("sigma", sigma, name, model)
        sigma = _in_order_of(name, model, "sigma", sigma).variable.set_dims(model.sizes)
    return x, y, sigma, matched


def line_up_weight(x: Any, y: Any, weight: Any) -> tuple[Any, Any, Any]:
    """Rearrange `y` and a weight for each sample, so that positions pair both with `x`."""
    _warn_of_shuffled_rows(**({"x": x} if _is_table(x) else {"y": y}), weight=weight)
    if _share_a_name(x, y):
        x, y = line_up(x, y, None)[:2]
    name, model = ("x", x) if _share_a_name(weight, x) else ("y", y)
    if _share_a_name(weight, model):
        weight = weight.squeeze(
            [d for d in weight.dims if d not in model.dims and weight.sizes[d] == 1]
        )
        # The axes of y that follow those of the points belong to its values.
        while model.size > np.size(x):
            model = model.isel({model.dims[-1]: 0})
        _require_dimensions("weight", weight, "x", model)
        weight = _in_order_of(name, model, "weight", weight).variable.set_dims(model.sizes)
    return x, y, weight


def _is_table(given: Any) -> bool:
    return is_a(given, "pandas", "Series") or is_a(given, "pandas", "DataFrame")


def _warn_of_shuffled_rows(**arguments: Any) -> None:
    """Warn if pandas objects have the same labels in another order: they pair by position."""
    tables = [(name, given.index) for name, given in arguments.items() if _is_table(given)]
    for (first, ours), (second, theirs) in itertools.pairwise(tables):
        if not ours.equals(theirs) and len(ours) == len(theirs) and ours.isin(theirs).all():
            caller.warn(
                f"{first} and {second} have the same index in a different order, but pair by "
                f"position; pass {second}.loc[{first}.index], or .to_numpy() if that is meant",
                UserWarning,
            )


def _share_a_name(first: Any, second: Any) -> bool:
    return (
        is_a(first, "xarray", "DataArray")
        and is_a(second, "xarray", "DataArray")
        and not set(first.dims).isdisjoint(second.dims)
    )


def _require_dimensions(name: str, array: Any, whole_name: str, whole: Any) -> None:
    if any(whole.sizes.get(dim) != length for dim, length in array.sizes.items()):
        raise ValueError(
            f"DataArrays pair by dimension name, so {whole_name} must have every dimension of "
            f"{name}, at the same length, but {name} has {dict(array.sizes)} and {whole_name} "
            f"has {dict(whole.sizes)}; to pair by position, pass their .values"
        )


def _in_order_of(model_name: str, model: Any, name: str, array: Any) -> Any:
    for dim in array.dims:
        wanted, found = model.indexes.get(dim), array.indexes.get(dim)
        if dim not in model.dims or wanted is None or found is None or wanted.equals(found):
            continue
        if not (wanted.is_unique and found.is_unique and wanted.isin(found).all()):
            raise ValueError(
                f"{model_name} and {name} have different coordinates along {dim!r}; "
                "use xarray.align, or pass their .values to pair them by position"
            )
        array = array.isel({dim: found.get_indexer(wanted)})
    return array
