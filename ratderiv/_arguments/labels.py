"""Pairing labelled arrays.

xarray's DataArrays pair by dimension name and coordinate, so they are transposed and reordered here
until equal positions hold the same sample. pandas objects pair by position, as in NumPy, and give
a warning if their indexes suggest that this is a mistake.
"""

import itertools
from typing import Any

import numpy as np

from . import caller, checks
from .wrappers import is_a


def align(x: Any, y: Any, sigma: Any) -> tuple[Any, Any, Any, int]:
    """Return `x`, `y` and `sigma`, rearranged so that they pair by position, and a count.

    The count is that of the leading axes of `y` that were matched with `x` by name. Arrays that
    have no dimension name in common come back as they are.
    """
    matched = 0
    if type(x) is not np.ndarray or sigma is not None:
        _warn_if_shuffled(x=x, y=y, sigma=sigma)
    if _share_a_name(x, y):
        if sigma is not None and not _share_a_name(sigma, y):
            sigma = checks.as_numbers("sigma", sigma)
            if sigma.shape == y.shape:  # Give it the labels of y, so that both move alike.
                sigma = y.copy(data=sigma)
        x = x.squeeze([dim for dim in x.dims if dim not in y.dims and x.sizes[dim] == 1])
        _require_dimensions("x", x, "y", y)
        y, matched = reorder_like("x", x, "y", y).transpose(*x.dims, ...), x.ndim
    name, template = ("y", y) if _share_a_name(sigma, y) else ("x", x)
    if _share_a_name(sigma, template):
        _require_dimensions("sigma", sigma, name, template)
        sigma = reorder_like(name, template, "sigma", sigma).variable.set_dims(template.sizes)
    return x, y, sigma, matched


def align_weight(x: Any, y: Any, weight: Any) -> tuple[Any, Any, Any]:
    """Rearrange `y` and a weight for each sample, so that positions pair both with `x`."""
    _warn_if_shuffled(**({"x": x} if _is_pandas(x) else {"y": y}), weight=weight)
    if _share_a_name(x, y):
        x, y = align(x, y, None)[:2]
    name, template = ("x", x) if _share_a_name(weight, x) else ("y", y)
    if _share_a_name(weight, template):
        weight = weight.squeeze(
            [d for d in weight.dims if d not in template.dims and weight.sizes[d] == 1]
        )
        # The axes of y that follow those of the points belong to its values.
        while template.size > np.size(x):
            template = template.isel({template.dims[-1]: 0})
        _require_dimensions("weight", weight, "x", template)
        weight = reorder_like(name, template, "weight", weight).variable.set_dims(template.sizes)
    return x, y, weight


def _is_pandas(given: Any) -> bool:
    return is_a(given, "pandas", "Series") or is_a(given, "pandas", "DataFrame")


def _warn_if_shuffled(**arguments: Any) -> None:
    """Warn if pandas objects have the same labels in another order: they pair by position."""
    indexes = [(name, given.index) for name, given in arguments.items() if _is_pandas(given)]
    for (first, ours), (second, theirs) in itertools.pairwise(indexes):
        if not ours.equals(theirs) and len(ours) == len(theirs) and ours.isin(theirs).all():
            caller.warn(
                f"{first} and {second} have the same index in a different order, but pair by "
                f"position; pass {second}.loc[{first}.index], or .to_numpy() if that is meant",
                UserWarning,
            )


def _share_a_name(first: Any, second: Any) -> bool:
    """Tell whether both are DataArrays, with a dimension name in common."""
    return (
        is_a(first, "xarray", "DataArray")
        and is_a(second, "xarray", "DataArray")
        and not set(first.dims).isdisjoint(second.dims)
    )


def _require_dimensions(name: str, array: Any, whole_name: str, whole: Any) -> None:
    """Raise unless `whole` has every dimension of `array`. The names are for the message."""
    if any(whole.sizes.get(dim) != length for dim, length in array.sizes.items()):
        raise ValueError(
            f"DataArrays pair by dimension name, so {whole_name} must have every dimension of "
            f"{name}, at the same length, but {name} has {dict(array.sizes)} and {whole_name} "
            f"has {dict(whole.sizes)}; to pair by position, pass their .values"
        )


def reorder_like(template_name: str, template: Any, name: str, array: Any) -> Any:
    """Return `array` with its coordinates in the order of those of `template`."""
    for dim in array.dims:
        wanted, found = template.indexes.get(dim), array.indexes.get(dim)
        if dim not in template.dims or wanted is None or found is None or wanted.equals(found):
            continue
        if not (wanted.is_unique and found.is_unique and wanted.isin(found).all()):
            raise ValueError(
                f"{template_name} and {name} have different coordinates along {dim!r}; "
                "use xarray.align, or pass their .values to pair them by position"
            )
        array = array.isel({dim: found.get_indexer(wanted)})
    return array
