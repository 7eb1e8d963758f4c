"""Checking the samples that a `Sampler` is told."""

import numpy as np
from numpy.typing import ArrayLike

from ..._arguments import checks
from ..._types import Array
from ...domains import Domain, path_of

_ON_THE_DOMAIN = 1e-5  # Of a point's size: it may have been printed with six digits.


def checked(
    domain: Domain, x: ArrayLike, y: ArrayLike, earlier: Array | None
) -> tuple[Array, Array, Array]:
    """Return a vector of points, their values, and their parameters on the path."""
    path, points = path_of(domain), checks.as_finite("x", x)
    values = checks.as_floats("y", checks.as_numbers("y", y))
    if values.shape[: points.ndim] != points.shape:
        raise ValueError(
            f"y must have one value for each point of x, but their shapes are {points.shape} and "
            f"{values.shape}"
        )
    values = values.reshape(points.size, *values.shape[points.ndim :])
    points = points.ravel().astype(checks.double_dtype(points))
    if earlier is not None and points.size and values.shape[1:] != earlier.shape[1:]:
        if values.ndim > 1 or np.isfinite(values).any():
            raise ValueError(
                f"each value must have the shape of the earlier ones, {earlier.shape[1:]}, but it "
                f"has {values.shape[1:]}"
            )
        values = np.full((points.size, *earlier.shape[1:]), np.nan, earlier.dtype)  # A bare NaN.
    t = path.foot(points)
    feet = path.points(t)
    slack = _ON_THE_DOMAIN * np.abs(points) + 1e-12 * path.is_bounded * np.abs(path.outline()).max()
    if (is_off := (np.abs(points - feet) > slack) & ~path.on_side(points)).any():
        raise ValueError(
            f"x holds {points[is_off][0]:.6g}, which is not a point of the domain, {domain!r}"
        )
    return points.real if np.isrealobj(feet) else points, values, t
