"""Cleaning the samples that a user passes to a fit."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._arguments import caller, checks, limits
from ..._types import Array
from .labels import line_up

_LEAST_BYTES_PER_NUMBER = 24  # Even the fit of a constant holds three copies of the data.


class PairedSamples(NamedTuple):
    """The finite samples, in the caller's order. `x` and `y` are copies, in their own precision."""

    x: Array  #: Shape (M,).
    y: Array  #: Shape (M, ...).
    sigma: Array | None  #: Positive float64 of the shape of `y`; read-only.
    indices: Array  #: Where each sample stood among the caller's, flattened.
    count: int  # type: ignore[assignment]  #: How many the caller gave.


def paired_samples(x: ArrayLike, y: ArrayLike, sigma: ArrayLike | None = None) -> PairedSamples:
    """Pair each point with its value and noise level, and leave out non-finite samples."""
    x, y, sigma, named_axes = line_up(x, y, sigma)
    points, values = checks.as_numbers("x", x), checks.as_numbers("y", y)
    limits.require_few_values(values.shape)
    limits.require_memory(
        _LEAST_BYTES_PER_NUMBER * (points.size + values.size),
        "a fit of this much data",
        "thin out the samples, or fit fewer components at a time",
    )
    points, values = checks.as_floats("x", points), checks.as_floats("y", values)
    given_shapes = points.shape, values.shape
    points, values = _along_one_axis(points, values, named_axes)
    levels = None if sigma is None else _one_per_value(sigma, *given_shapes, values.shape)

    count, indices = points.size, np.arange(points.size)
    if not (_all(np.isfinite(points)) and _all(np.isfinite(values))):
        indices = _usable(points, values)
        points, values = points[indices], values[indices]
        levels = None if levels is None else levels[indices]
    if levels is not None:
        _require_positive(levels, indices)
        levels = np.broadcast_to(levels, values.shape)
    return PairedSamples(points, values, levels, indices, count)


def clean(x: ArrayLike, y: ArrayLike) -> tuple[Array, Array, Array]:
    """Return finite samples, sorted and without repeats, and the caller's index of each."""
    points, values, _, indices, _ = paired_samples(x, y)
    if _all(points[1:] > points[:-1]):
        return points, values, indices
    first = _without_repeats(points, values)
    return points[first], values[first], indices[first]


def _all(mask: Array) -> bool:
    """Do as ``mask.all()``, which takes three times as long on few items."""
    return bool(np.count_nonzero(mask) == mask.size)


def _along_one_axis(x: Array, y: Array, named_axes: int) -> tuple[Array, Array]:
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


def _one_per_value(
    sigma: ArrayLike, given_x: tuple[int, ...], given_y: tuple[int, ...], shape: tuple[int, ...]
) -> Array:
    """Return `sigma` with a row for each sample, which broadcasts against that sample's value."""
    levels = checks.as_numbers("sigma", sigma)
    if levels.dtype.kind == "c":
        raise TypeError("sigma must be real, but it is complex; for a relative fit, pass abs(y)")
    levels, column = levels.astype(float), shape[:1] + (1,) * (len(shape) - 1)
    if levels.ndim == 0:
        return np.broadcast_to(levels, column)
    if levels.shape in (given_y, shape):
        return levels.reshape(shape)
    if levels.shape in (given_x, shape[:1], column):
        return levels.reshape(column)
    raise ValueError(
        f"sigma must be a scalar, one number for each of the {shape[0]} samples, or of the "
        f"shape of y, {given_y}, but its shape is {levels.shape}"
    )


def _require_positive(sigma: Array, indices: Array) -> None:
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


def _usable(x: Array, y: Array) -> Array:
    usable = np.isfinite(x) & np.isfinite(y).reshape(x.size, -1).all(axis=1)
    if not usable.any():
        raise ValueError(f"none of the {x.size} samples in x and y is finite and unmasked")
    caller.warn(
        f"left out {x.size - usable.sum()} of {x.size} samples that are "
        f"non-finite or masked, the first at index {usable.argmin()}",
        RuntimeWarning,
    )
    return np.flatnonzero(usable)


def _without_repeats(x: Array, y: Array) -> Array:
    distinct, first, group = np.unique(x, return_index=True, return_inverse=True)
    if distinct.size < x.size:
        kept = y[first[group]]
        clashes = np.abs(y - kept) > 4 * np.finfo(y.dtype).eps * np.abs(kept)
        for i in np.argwhere(clashes)[:, 0]:
            raise ValueError(
                f"the point x == {x[i]} is repeated with different values, {kept[i]} and {y[i]}; "
                "average them, keep one, or use regress()"
            )
    return first
