"""Checking and cleaning the tabulated data that a user passes to a fit.

`paired_samples` serves every function that takes x and y. `clean_samples` also sorts the samples
and merges repeated points, as interpolation needs.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._arguments import caller, checks, limits
from ..._arguments.labels import align
from ..._types import Array

#: Even the fit of a constant holds three copies of the data, at 8 bytes for each number.
_MIN_BYTES_PER_NUMBER = 24


class PairedSamples(NamedTuple):
    """The finite samples, in the caller's order. `x` and `y` are copies, in their own precision."""

    #: The points, of shape (M,).
    x: Array
    #: The values, of shape (M, ...).
    y: Array
    #: The noise level of each value, if given: positive, float64, shaped like `y` and read-only.
    sigma: Array | None
    #: The index of each sample in the caller's flattened arrays.
    indices: Array
    #: How many samples the caller gave, with those that were left out.
    count: int  # type: ignore[assignment]


def paired_samples(x: ArrayLike, y: ArrayLike, sigma: ArrayLike | None = None) -> PairedSamples:
    """Pair each point with its value and noise level, and leave out non-finite samples."""
    x, y, sigma, named_axes = align(x, y, sigma)
    points, values = checks.as_numbers("x", x), checks.as_numbers("y", y)
    limits.require_few_values(values.shape)
    limits.require_memory(
        _MIN_BYTES_PER_NUMBER * (points.size + values.size),
        "a fit of this much data",
        "thin out the samples, or fit fewer components at a time",
    )
    points, values = checks.as_floats("x", points), checks.as_floats("y", values)
    given_shapes = points.shape, values.shape
    points, values = _flatten_points(points, values, named_axes)
    levels = None if sigma is None else _reshape_sigma(sigma, *given_shapes, values.shape)

    count, indices = points.size, np.arange(points.size)
    if not (_all(np.isfinite(points)) and _all(np.isfinite(values))):
        indices = _finite_indices(points, values)
        points, values = points[indices], values[indices]
        levels = None if levels is None else levels[indices]
    if levels is not None:
        require_positive(levels, indices)
        levels = np.broadcast_to(levels, values.shape)
    return PairedSamples(points, values, levels, indices, count)


def clean_samples(x: ArrayLike, y: ArrayLike) -> tuple[Array, Array, Array]:
    """Return finite samples, sorted and without repeats, and the caller's index of each."""
    points, values, _, indices, _ = paired_samples(x, y)
    if _all(points[1:] > points[:-1]):
        return points, values, indices
    first = _distinct_indices(points, values)
    return points[first], values[first], indices[first]


def _all(mask: Array) -> bool:
    """Return ``mask.all()``, three times as fast as that method on a short array."""
    return bool(np.count_nonzero(mask) == mask.size)


def _flatten_points(x: Array, y: Array, named_axes: int) -> tuple[Array, Array]:
    """Return `x` with shape (M,), and `y` with shape (M, ...).

    `named_axes` is how many leading axes of `y` were matched with those of `x` by name.
    """
    if named_axes or x.shape == y.shape:
        x, y = x.ravel(), y.reshape(x.size, *y.shape[x.ndim :])
    elif sum(length != 1 for length in x.shape) <= 1:
        x = x.ravel()
    if x.ndim != 1 or y.shape[:1] != x.shape:
        raise ValueError(
            "x must be a vector with the same length as the first axis of y, "
            f"but their shapes are {x.shape} and {y.shape}"
        )
    if y.size == 0:
        raise ValueError(f"x and y must not be empty, but y has shape {y.shape}")
    return x, y


def _reshape_sigma(
    sigma: ArrayLike, x_shape: tuple[int, ...], y_shape: tuple[int, ...], shape: tuple[int, ...]
) -> Array:
    """Return `sigma` with a row for each sample, which broadcasts against that sample's value.

    `x_shape` and `y_shape` are the shapes as the caller gave them, and `shape` is that of the
    flattened values, (M, ...).
    """
    levels = checks.as_numbers("sigma", sigma)
    if levels.dtype.kind == "c":
        raise TypeError("sigma must be real, but it is complex; for a relative fit, pass abs(y)")
    levels, column = levels.astype(float), shape[:1] + (1,) * (len(shape) - 1)
    if levels.ndim == 0:
        return np.broadcast_to(levels, column)
    if levels.shape in (y_shape, shape):
        return levels.reshape(shape)
    if levels.shape in (x_shape, shape[:1], column):
        return levels.reshape(column)
    raise ValueError(
        f"sigma must be a scalar, one number for each of the {shape[0]} samples, or of the "
        f"shape of y, {y_shape}, but its shape is {levels.shape}"
    )


def require_positive(sigma: Array, indices: Array) -> None:
    """Raise unless all of `sigma` is positive and finite. `indices` are the caller's."""
    bad = ~((sigma > 0) & (sigma < np.inf))
    if not bad.any():
        return
    place = tuple(np.argwhere(bad)[0])
    if sigma[place] == 0:
        found, advice = "zero", "that would be an infinite weight, so give sigma a floor"
    elif sigma[place] < 0:
        found, advice = f"negative ({sigma[place]:g})", "pass the size of the noise, as abs() does"
    else:
        found, advice = "NaN, infinite or masked", "to leave a sample out, make its y NaN"
    raise ValueError(
        f"sigma must be positive and finite, but it is {found} "
        f"at sample {indices[place[0]]}; {advice}"
    )


def _finite_indices(x: Array, y: Array) -> Array:
    """Return the indices of the finite samples, and warn that the others are left out."""
    usable = np.isfinite(x) & np.isfinite(y).reshape(x.size, -1).all(axis=1)
    if not usable.any():
        raise ValueError(f"none of the {x.size} samples in x and y is finite and unmasked")
    caller.warn(
        f"left out {x.size - usable.sum()} of {x.size} samples that are "
        f"non-finite or masked, the first at index {usable.argmin()}",
        RuntimeWarning,
    )
    return np.flatnonzero(usable)


def _distinct_indices(x: Array, y: Array) -> Array:
    """Return the index of the first sample at each distinct point, in the order of the points.

    Raise if the values at a repeated point differ by more than rounding error.
    """
    distinct, first, group = np.unique(x, return_index=True, return_inverse=True)
    if distinct.size < x.size:
        kept = y[first[group]]
        conflicts = np.abs(y - kept) > 4 * np.finfo(y.dtype).eps * np.abs(kept)
        for i in np.argwhere(conflicts)[:, 0]:
            raise ValueError(
                f"the point x == {x[i]} is repeated with different values, {kept[i]} and {y[i]}; "
                "average them, keep one, or use regress()"
            )
    return first
