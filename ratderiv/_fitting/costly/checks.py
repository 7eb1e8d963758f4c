"""Checking the samples that a `Sampler` is told."""

import numpy as np
from numpy.typing import ArrayLike

from ..._arguments import checks
from ..._geometry.path import Path
from ..._geometry.shapes import Line
from ..._types import Array
from ...domains import Domain, path_of
from ..sampling.samples import ON_THE_CURVE
from .rounding import LEAST_DIGITS, roundings

_ROUNDING = 0.5 * 10.0 ** (1 - LEAST_DIGITS)  # The most that this moves a point, over its size.
# The least and the most that a point may be off the domain, over the domain's length. The least
# is the rounding of a point as large as the domain is long. A point that is further off than the
# most is taken for a mistake, however large the offset of the domain.
_SLACK = np.array([_ROUNDING, 100 * _ROUNDING])
_BLOCK = 256  # Points. To project one on a curve takes an array as long as the curve's outline.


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
    t = np.concatenate(
        [path.foot(part) for part in np.split(points, range(_BLOCK, points.size, _BLOCK))]
    )
    feet = path.points(t)
    is_off = np.abs(points - feet) > _slack(path, points)
    for point, foot in zip(points[is_off], feet[is_off], strict=True):
        # A half line has no length that would allow for the rounding of its end.
        is_rounded = not path.is_bounded and point in roundings(foot)
        if not (is_rounded or path.on_side(np.array([point])).item()):
            raise ValueError(
                f"x holds {point:.15g}, which is not a point of the domain, {domain!r}"
            )
    return points.real if np.isrealobj(feet) else points, values, t


def _slack(path: Path, points: Array) -> Array:
    """Return how far each point may be off the domain."""
    if isinstance(path, Line):
        length = np.abs(points - path.points(path.origins[:1]))
    else:
        length = np.abs(np.diff(path.outline())).sum(keepdims=True)
    slack = np.clip(_ROUNDING * np.abs(points), *_SLACK[:, None] * length)
    return np.maximum(slack, ON_THE_CURVE * np.abs(points))
