"""A curve in the complex plane, as a map from a real parameter."""

import abc
from typing import Literal, TypeAlias

import numpy as np

from .._types import Array

#: The side of a closed curve that belongs to the domain, or None for the curve alone.
Side: TypeAlias = Literal["interior", "exterior"] | None

#: The number of points that stand for a curve in plots, in saved files and in the search for a
#: nearest point. It is a round choice, 2**11 + 1, which docs/files.md states. More points resolve
#: finer detail of a curve, and take longer to search.
OUTLINE_POINTS = 2049
# The number of times that the search for a nearest point divides its step by 4. The step starts at
# 2**-11 of the parameter's range and so ends at 2**-59 of it, which is below rounding error.
_REFINEMENTS = 24


class Path(abc.ABC):
    """A curve z(t) in the complex plane, and optionally one side of it.

    The real parameter t runs from ``corners[0]`` to ``corners[-1]``. A subclass must set
    `is_closed` and `corners`, and define `points`. Arguments named `t` and `z` are 1-D arrays of
    parameters and of points in the plane.
    """

    #: Whether the curve ends where it starts.
    is_closed: bool
    #: The parameters of the start, of any corners, and of the end, in increasing order.
    corners: Array
    #: The axis label of the parameter in a plot.
    parameter_name = "t"
    #: The side of the curve that belongs to the domain, if any.
    side: Side = None
    #: False for a line or a half line. A huge finite number then stands for infinity in `corners`.
    is_bounded = True
    #: The centre of symmetry of the curve if one is known, and otherwise 0.
    center: complex = 0

    @abc.abstractmethod
    def points(self, t: Array) -> Array:
        """Return the points that have these parameters."""

    def wrap(self, t: Array) -> Array:
        """Bring parameters back into range: around a closed curve, or else to the nearer end.

        On a closed curve, they may be out of range by at most one turn.
        """
        start, end = self.corners[0], self.corners[-1]
        if self.is_closed:
            t = np.where(t < start, t + (end - start), np.where(t >= end, t - (end - start), t))
        return np.minimum(np.maximum(t, start), end)

    def grid(self, count: int = OUTLINE_POINTS) -> Array:
        """Return `count` evenly spaced parameters merged with the `corners`, in order."""
        return np.union1d(np.linspace(self.corners[0], self.corners[-1], count), self.corners)

    def bounded_part(self, z: Array) -> "Path":
        """Return a bounded path for a plot that shows the points `z`: this one, if bounded."""
        return self

    def outline(self) -> Array:
        """Return enough points to draw the curve."""
        return self.points(self.grid())

    def nearest_parameter(self, z: Array) -> Array:
        """Return the parameter of the point of the curve that is nearest to each `z`."""
        grid = self.grid()
        # Start at the nearest point of the outline, and search ever finer grids around it.
        t = grid[np.abs(z[:, None] - self.outline()).argmin(axis=1)]
        step = np.diff(grid).max()
        for _ in range(_REFINEMENTS if z.size else 0):
            trials = self.wrap(t[:, None] + step * np.linspace(-1, 1, 9))
            distances = np.abs(z[:, None] - self.points(trials.ravel()).reshape(trials.shape))
            t, step = trials[np.arange(z.size), distances.argmin(axis=1)], step / 4
        return t

    def distance(self, z: Array) -> Array:
        """Return how far each `z` is from the curve."""
        return np.abs(z - self.points(self.nearest_parameter(z)))

    def mirror_images(self, z: Array) -> list[Array]:
        """Return reflections of `z`, as a list of arrays.

        They are the reflections in the real axis, in the imaginary axis and in the origin, and the
        same three with the origin moved to `center`. A symmetric function with poles at `z` has
        more there.
        """
        images = []
        for center in {0, self.center}:
            offset = z - center
            images += [center + offset.conj(), center - offset.conj(), center - offset]
        return images

    def on_side(self, z: Array) -> Array:
        """Tell which points lie on the `side` of the curve. Without a side, none does."""
        if self.side is None:
            return np.zeros(z.shape, bool)
        grid, nearest_t = self.grid(), self.nearest_parameter(z)
        outline, inside = self.outline(), np.zeros(z.shape, bool)
        for i, nearest in enumerate(self.points(nearest_t)):
            # A point is inside if the outline winds around it, so that the angle changes by 2π and
            # not by 0. The outline cuts across bends of the curve, and could pass a close point on
            # the wrong side. Adding the nearest point of the curve as a vertex prevents that.
            vertices = np.insert(outline, np.searchsorted(grid, nearest_t[i]), nearest)
            angles = np.angle(vertices - z[i])
            inside[i] = abs(np.unwrap(angles)[-1] - angles[0]) > np.pi
        return inside == (self.side == "interior")
