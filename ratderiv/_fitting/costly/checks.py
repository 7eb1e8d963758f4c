"""Validation of the arguments of `Sampler.tell`."""

import numpy as np
from numpy.typing import ArrayLike

from ..._arguments import checks
from ..._geometry.path import Path
from ..._geometry.shapes import Line
from ..._types import Array
from ...domains import Domain, path_of
from ..sampling.samples import ON_CURVE_RTOL
from .rounding import MIN_POINT_DIGITS, rounded_versions

# The furthest that rounding to the fewest allowed digits moves a point, relative to its magnitude.
_POINT_RTOL = 0.5 * 10.0 ** (1 - MIN_POINT_DIGITS)
# Bounds on how far a point may be off the domain, as fractions of the domain's length. The lower
# is the rounding of a point as large as the domain is long. A point that is further off than the
# upper is taken for a mistake, however far the domain is from 0.
_OFF_DOMAIN_BOUNDS = np.array([_POINT_RTOL, 100 * _POINT_RTOL])
# Points are projected on the curve in blocks of this many, since each point takes a temporary array
# as long as the curve's outline.
_BLOCK_SIZE = 256


def validate_samples(
    domain: Domain, x: ArrayLike, y: ArrayLike, earlier: Array | None
) -> tuple[Array, Array, Array]:
    """Return the points, of shape (M,), their values, of shape (M, ...), and their parameters.

    `earlier` holds the values that were told before, whose shape the new ones must have. It is None
    if no call has succeeded yet. Raise a `ValueError` for a wrong shape or a point off the domain.
    """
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
        # A failed call of an array-valued function may be told as a single NaN.
        values = np.full((points.size, *earlier.shape[1:]), np.nan, earlier.dtype)
    blocks = np.split(points, range(_BLOCK_SIZE, points.size, _BLOCK_SIZE))
    t = np.concatenate([path.nearest_parameter(block) for block in blocks])
    feet = path.points(t)
    is_off = np.abs(points - feet) > _allowed_distance(path, points)
    for point, foot in zip(points[is_off], feet[is_off], strict=True):
        # At the end of a half line the allowed distance is nearly 0, so accept its rounded forms.
        is_rounded = not path.is_bounded and point in rounded_versions(foot)
        if not (is_rounded or path.on_side(np.array([point])).item()):
            raise ValueError(
                f"x holds {point:.15g}, which is not a point of the domain, {domain!r}"
            )
    return points.real if np.isrealobj(feet) else points, values, t


def _allowed_distance(path: Path, points: Array) -> Array:
    """Return how far each point may be off the domain."""
    if isinstance(path, Line):
        length = np.abs(points - path.points(path.origins[:1]))
    else:
        length = np.abs(np.diff(path.outline())).sum(keepdims=True)
    allowed = np.clip(_POINT_RTOL * np.abs(points), *_OFF_DOMAIN_BOUNDS[:, None] * length)
    return np.maximum(allowed, ON_CURVE_RTOL * np.abs(points))
