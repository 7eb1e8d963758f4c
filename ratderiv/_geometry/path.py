"""A curve in the complex plane, as a map from a real parameter."""

import abc
from typing import Literal, TypeAlias

import numpy as np

from .._types import Array

Side: TypeAlias = Literal["interior", "exterior"] | None

_OUTLINE_POINTS = 2049


class Path(abc.ABC):
    """A curve with a real parameter t, and perhaps one side of it."""

    is_closed: bool
    #: The parameters of the start, of any corners, and of the end.
    corners: Array
    #: What a plot calls the parameter.
    parameter_name = "t"
    side: Side = None
    #: False for a line or a half line. Its `corners` are finite all the same, but huge.
    is_bounded = True
    #: The point that the curve is symmetric about, if it is known to have one.
    center: complex = 0

    @abc.abstractmethod
    def points(self, t: Array) -> Array:
        """Return the points that have these parameters."""

    def wrap(self, t: Array) -> Array:
        """Bring parameters that stepped over an end back into range."""
        start, end = self.corners[0], self.corners[-1]
        if self.is_closed:
            t = np.where(t < start, t + (end - start), np.where(t >= end, t - (end - start), t))
        return np.minimum(np.maximum(t, start), end)

    def grid(self, count: int = _OUTLINE_POINTS) -> Array:
        """Return evenly spaced parameters, and those of the corners."""
        return np.union1d(np.linspace(self.corners[0], self.corners[-1], count), self.corners)

    def window(self, z: Array) -> "Path":
        """Return a bounded part of the curve that shows most of `z`: all of it, if it can."""
        return self

    def outline(self) -> Array:
        """Return enough points to draw the curve."""
        return self.points(self.grid())

    def foot(self, z: Array) -> Array:
        """Return the parameter of the point of the curve that is nearest to each `z`."""
        grid = self.grid()
        t = grid[np.abs(z[:, None] - self.outline()).argmin(axis=1)]
        step = np.diff(grid).max()
        for _ in range(24 if z.size else 0):
            trials = self.wrap(t[:, None] + step * np.linspace(-1, 1, 9))
            distances = np.abs(z[:, None] - self.points(trials.ravel()).reshape(trials.shape))
            t, step = trials[np.arange(z.size), distances.argmin(axis=1)], step / 4
        return t

    def distance(self, z: Array) -> Array:
        """Return how far each `z` is from the curve."""
        return np.abs(z - self.points(self.foot(z)))

    def mirror_images(self, z: Array) -> list[Array]:
        """Reflect in the two axes and in the origin, and likewise about the curve's centre."""
        images = []
        for center in {0, self.center}:
            offset = z - center
            images += [center + offset.conj(), center - offset.conj(), center - offset]
        return images

    def on_side(self, z: Array) -> Array:
        """Tell which points lie on the side of the curve that belongs to the domain."""
        if self.side is None:
            return np.zeros(z.shape, bool)
        grid, feet = self.grid(), self.foot(z)
        outline, inside = self.outline(), np.zeros(z.shape, bool)
        for i, foot in enumerate(self.points(feet)):
            # With the foot among its vertices, the outline passes z on the true side.
            angles = np.angle(np.insert(outline, np.searchsorted(grid, feet[i]), foot) - z[i])
            inside[i] = abs(np.unwrap(angles)[-1] - angles[0]) > np.pi
        return inside == (self.side == "interior")
