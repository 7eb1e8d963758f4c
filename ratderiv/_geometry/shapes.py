"""The path of each kind of domain."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._arguments.callables import Vectorized
from .._arguments.checks import double_dtype
from .._types import Array
from .path import Path, Side

_HORIZON = 1e48


class Segment(Path):
    """The path of an `Interval`.

    The parameter is the distance from the line's point nearest to 0, so that it resolves
    points near 0 as finely as floating point does. On the real line it is x itself.
    """

    is_closed = False

    def __init__(self, a: complex, b: complex) -> None:
        self._a, self._b, direction = a, b, (b - a) / abs(b - a)
        self._direction = direction if (direction.real, direction.imag) > (0, 0) else -direction
        self.corners = np.array(sorted([self._along(a), self._along(b)]))
        self.center = a / 2 + b / 2
        names = {1: "x", 1j: "Im z"}
        self.parameter_name = names.get(self._direction, "position along the interval")

    def _along(self, z: Any) -> Any:
        return (z * self._direction.conjugate()).real

    def points(self, t: Array) -> Array:
        """Return points of the segment, with its ends exact."""
        if isinstance(self._a, float) and isinstance(self._b, float):
            return t
        ends = np.array([self._a, self._b], complex)
        along, inner = self._along(ends), np.abs(ends).argmin()
        origin = ends[inner] - along[inner] * self._direction
        z = origin + t * self._direction
        return np.where(t == along[0], ends[0], np.where(t == along[1], ends[1], z))

    def foot(self, z: Array) -> Array:
        """Project onto the segment."""
        return self.wrap(self._along(z))


class Line(Segment):
    """The path of an `Interval` with an infinite end, whose parameter stops at a horizon."""

    is_bounded = False

    def __init__(self, a: complex, b: complex) -> None:
        ends = np.array([a, b])
        horizon = _HORIZON * max(float(np.abs(ends[np.isfinite(ends)]).max(initial=1)) / 1e20, 1)
        near = np.nan_to_num(ends, posinf=horizon, neginf=-horizon)
        super().__init__(*near.tolist())
        #: Whether the start, and whether the end, stands for infinity.
        self.is_infinite = np.abs(self.corners) == horizon
        self.center, (start, end) = 0, self.corners
        #: The parameters around which a function is likely to vary: a finite end, and 0.
        self.origins = np.append(self.corners[~self.is_infinite], [0.0] * int(start < 0 < end))

    def grid(self, count: int = 2049) -> Array:
        """Return parameters whose distances from the origins grow geometrically."""
        offsets = np.geomspace(1 / _HORIZON, _HORIZON, count // 2)
        t = self.origins[:, None] + np.r_[-offsets, 0, offsets]
        return np.unique(self.wrap(np.append(t, self.corners)))

    def window(self, z: Array) -> Path:
        """Return the segment that reaches somewhat past most of `z`."""
        distances = np.abs(z[:, None] - self.points(self.origins)).min(axis=1)
        distances = distances[distances > 0]
        reach = 2 * np.quantile(distances, 0.7, method="lower") if distances.size else 1.0
        ends = self.wrap(np.array([self.origins.min() - reach, self.origins.max() + reach]))
        return Segment(*self.points(ends).tolist())

    def distance(self, z: Array) -> Array:
        """Return how far each `z` is from the whole line or half line."""
        t = np.clip(self._along(z), *np.where(self.is_infinite, [-np.inf, np.inf], self.corners))
        return np.abs(z - self.points(t))


class Ring(Path):
    """The path of a `Circle`."""

    is_closed = True
    parameter_name = "angle"

    def __init__(self, center: complex, radius: float, side: Side) -> None:
        self.center, self._radius, self.side = center, radius, side
        self.corners = np.array([-np.pi, np.pi])

    def points(self, t: Array) -> Array:
        """Return the points at these angles."""
        return self.center + self._radius * np.exp(1j * t)

    def foot(self, z: Array) -> Array:
        """Return the angle of each `z`, seen from the centre."""
        return self.wrap(np.angle(z - self.center))


class Chain(Path):
    """The path of a `Polygon`. Its vertices have whole parameters."""

    is_closed = True

    def __init__(self, vertices: tuple[complex, ...], side: Side) -> None:
        self._vertices, self.side = np.array(vertices), side
        self.corners = np.arange(len(vertices) + 1.0) - len(vertices) // 2

    def points(self, t: Array) -> Array:
        """Step from the nearest vertex along an edge."""
        # t = 0 is the vertex nearest to the origin, where both have the finest resolution.
        vertices, whole = self._vertices, np.round(t)
        index = whole.astype(int) + np.abs(vertices).argmin()
        near = vertices.take(index, mode="wrap")
        far = vertices.take(index + np.where(t < whole, -1, 1), mode="wrap")
        return near + np.abs(t - whole) * (far - near)


class Trace(Path):
    """The path of a `Curve`."""

    def __init__(self, point: Callable[[Any], Any], is_closed: bool, side: Side) -> None:
        self._point, self.is_closed, self.side = point, is_closed, side
        self.corners = np.array([0.0, 1.0])

    def points(self, t: Array) -> Array:
        """Call the user's parametrisation."""
        points = Vectorized("point", self._point)(t)
        return points.astype(double_dtype(points))
