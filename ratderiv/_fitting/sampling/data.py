"""Cleaning the samples that a user passes to `fit`."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._arguments import checks
from ..._types import Array


def clean(x: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
    """Return finite samples, sorted and without repeats, in their own precision."""
    points, values = _with_nan_for_masks("x", x), _with_nan_for_masks("y", y)
    if points.shape == values.shape:
        points, values = points.ravel(), values.ravel()
    elif sum(length != 1 for length in points.shape) <= 1:
        points = points.ravel()
    if points.ndim != 1 or values.shape[:1] != points.shape:
        raise ValueError(
            "x must be a vector with the same length as the first axis of y, "
            f"but their shapes are {points.shape} and {values.shape}"
        )
    if values.size == 0:
        raise ValueError(f"x and y must not be empty, but y has shape {values.shape}")

    usable = np.isfinite(points) & np.isfinite(values).reshape(points.size, -1).all(axis=1)
    if not usable.any():
        raise ValueError(f"none of the {usable.size} samples in x and y is finite and unmasked")
    points, values = _without_repeats(points[usable], values[usable])
    if not usable.all():
        warnings.warn(
            f"left out {usable.size - usable.sum()} of {usable.size} samples that are "
            f"non-finite or masked, the first at index {usable.argmin()}",
            RuntimeWarning,
            stacklevel=3,
        )
    return points, values


def _with_nan_for_masks(name: str, given: Any) -> Array:
    array = checks.as_numbers(name, given)
    array = array.astype(checks.float_dtype(array), copy=False)
    return np.where(np.ma.getmaskarray(given), np.nan, array) if np.ma.is_masked(given) else array


def _without_repeats(x: Array, y: Array) -> tuple[Array, Array]:
    distinct, first, group = np.unique(x, return_index=True, return_inverse=True)
    if distinct.size < x.size:
        kept = y[first[group]]
        clashes = np.abs(y - kept) > 4 * np.finfo(y.dtype).eps * np.abs(kept)
        for i in np.argwhere(clashes)[:, 0]:
            raise ValueError(
                f"the point x == {x[i]} is repeated with different values, {kept[i]} and {y[i]}; "
                "average them, or keep one"
            )
    return distinct, y[first]
