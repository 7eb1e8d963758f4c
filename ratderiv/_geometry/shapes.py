"""The `Path` of each kind of domain: interval, line, circle, polygon and parametrised curve."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._arguments.callables import Vectorized
from .._arguments.checks import double_dtype
from .._types import Array
from .path import OUTLINE_POINTS, Path, Side

# The parameter that stands for infinity on a line or a half line. It is a round choice: far beyond
# the scales on which functions usually vary, and yet its sixth power does not overflow.
_CUTOFF = 1e48
# If the finite end of a half line is larger than this, the cutoff grows in proportion, and so stays
# 1e28 times as large as the end. This is a round choice too.
_LARGE_END = 1e20


class Segment(Path):
    """The path of a bounded `Interval`.

    The parameter is the signed distance along the segment's line, from the point of that line which
    is nearest to 0. So it resolves points near 0 as finely as floating point does. It increases to
    the right, or upwards on a vertical line. On the real axis it is x itself.
    """

    is_closed = False

    def __init__(self, a: complex, b: complex) -> None:
        self._a, self._b, direction = a, b, (b - a) / abs(b - a)
        self._direction = direction if (direction.real, direction.imag) > (0, 0) else -direction
        self.corners = np.array(sorted([self._coordinate(a), self._coordinate(b)]))
        self.center = a / 2 + b / 2
        names = {1: "x", 1j: "Im z"}
        self.parameter_name = names.get(self._direction, "position along the interval")

    def _coordinate(self, z: Any) -> Any:
        """Return the parameter of the projection of `z` onto the line, even beyond the ends."""
        return (z * self._direction.conjugate()).real

    def points(self, t: Array) -> Array:
        """Return the points that have these parameters. The two ends come out exactly."""
        if isinstance(self._a, float) and isinstance(self._b, float):
            return t
        ends = np.array([self._a, self._b], complex)
        along, inner = self._coordinate(ends), np.abs(ends).argmin()
        # The point for t = 0 is computed from the end nearer to 0, which has less rounding error.
        origin = ends[inner] - along[inner] * self._direction
        z = origin + t * self._direction
        return np.where(t == along[0], ends[0], np.where(t == along[1], ends[1], z))

    def nearest_parameter(self, z: Array) -> Array:
        """Return the parameter of the nearest point to each `z`, by projection."""
        return self.wrap(self._coordinate(z))


class Line(Segment):
    """The path of an `Interval` with an infinite end: a segment that stops at a huge cutoff."""

    is_bounded = False

    def __init__(self, a: complex, b: complex) -> None:
        ends = np.array([a, b])
        cutoff = _CUTOFF * max(
            float(np.abs(ends[np.isfinite(ends)]).max(initial=1)) / _LARGE_END, 1
        )
        finite_ends = np.nan_to_num(ends, posinf=cutoff, neginf=-cutoff)
        super().__init__(*finite_ends.tolist())
        #: Two flags, which tell whether the start and the end stand for infinity.
        self.is_infinite = np.abs(self.corners) == cutoff
        self.center, (start, end) = 0, self.corners
        #: The parameters near which a function is likely to vary: the finite end if there is one,
        #: and 0 if it lies strictly between the ends.
        self.origins = np.append(self.corners[~self.is_infinite], [0.0] * int(start < 0 < end))

    def grid(self, count: int = OUTLINE_POINTS) -> Array:
        """Return about `count` parameters for each of the `origins`, at geometric distances."""
        offsets = np.geomspace(1 / _CUTOFF, _CUTOFF, count // 2)
        t = self.origins[:, None] + np.r_[-offsets, 0, offsets]
        return np.unique(self.wrap(np.append(t, self.corners)))

    def bounded_part(self, z: Array) -> Path:
        """Return a segment around the `origins` that shows most of the points `z`.

        Some nodes of a fit on a line lie extremely far out. The segment therefore extends to twice
        the distance within which 70% of the points lie, which is our own rule of thumb.
        """
        distances = np.abs(z[:, None] - self.points(self.origins)).min(axis=1)
        distances = distances[distances > 0]
        reach = 2 * np.quantile(distances, 0.7, method="lower") if distances.size else 1.0
        ends = self.wrap(np.array([self.origins.min() - reach, self.origins.max() + reach]))
        return Segment(*self.points(ends).tolist())

    def distance(self, z: Array) -> Array:
        """Return how far each `z` is from the line or half line, ignoring the cutoff."""
        t = np.clip(
            self._coordinate(z), *np.where(self.is_infinite, [-np.inf, np.inf], self.corners)
        )
        return np.abs(z - self.points(t))


class CirclePath(Path):
    """The path of a `Circle`. The parameter is the angle, from -π to π."""

    is_closed = True
    parameter_name = "angle"

    def __init__(self, center: complex, radius: float, side: Side) -> None:
        self.center, self._radius, self.side = center, radius, side
        self.corners = np.array([-np.pi, np.pi])

    def points(self, t: Array) -> Array:
        """Return the points at these angles."""
        return self.center + self._radius * np.exp(1j * t)

    def nearest_parameter(self, z: Array) -> Array:
        """Return the angle of each `z`, seen from the centre."""
        return self.wrap(np.angle(z - self.center))


class PolygonPath(Path):
    """The path of a `Polygon`. The parameter is an integer at each vertex, and linear between.

    The vertex nearest to the origin has t = 0, because floating point resolves both points and
    parameters most finely near 0.
    """

    is_closed = True

    def __init__(self, vertices: tuple[complex, ...], side: Side) -> None:
        self._vertices, self.side = np.array(vertices), side
        self.corners = np.arange(len(vertices) + 1.0) - len(vertices) // 2

    def points(self, t: Array) -> Array:
        """Return the points that have these parameters, each measured from its nearer vertex."""
        vertices, whole = self._vertices, np.round(t)
        index = whole.astype(int) + np.abs(vertices).argmin()
        near = vertices.take(index, mode="wrap")
        far = vertices.take(index + np.where(t < whole, -1, 1), mode="wrap")
        return near + np.abs(t - whole) * (far - near)


class CurvePath(Path):
    """The path of a `Curve`. The parameter is the user's, from 0 to 1."""

    def __init__(self, point: Callable[[Any], Any], is_closed: bool, side: Side) -> None:
        self._point, self.is_closed, self.side = point, is_closed, side
        self.corners = np.array([0.0, 1.0])

    def points(self, t: Array) -> Array:
        """Call the user's parametrisation."""
        points = Vectorized("point", self._point)(t)
        return points.astype(double_dtype(points))
