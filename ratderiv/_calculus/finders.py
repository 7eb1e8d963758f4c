"""From any point to the nearest piece of a covered curve."""

from typing import Protocol

import numpy as np

from .._types import Array
from ..domains import Circle, Domain, Interval, path_of
from .discs import Discs


class Finder(Protocol):
    """Both methods take a vector of points, which need not be finite."""

    def parameters(self, x: Array) -> Array:
        """Return a parameter in the nearest piece, or beyond it if it is at an end."""

    def feet(self, x: Array) -> Array:
        """Return a point of that piece."""


def finder_for(curve: Domain, discs: Discs) -> Finder:
    """Choose the quickest way. The discs are in order."""
    if isinstance(curve, Interval):
        return _Projection(curve)
    return _Angle(curve) if isinstance(curve, Circle) else _Marks(curve, discs)


class _Projection:
    def __init__(self, interval: Interval) -> None:
        self._path, self._step = path_of(interval), interval.b - interval.a

    def parameters(self, x: Array) -> Array:
        if self._step.real and self._step.imag:
            return self._path.foot(x)
        return x.real if self._step.real else x.imag

    def feet(self, x: Array) -> Array:
        return self._path.points(self._path.wrap(self.parameters(x)))


class _Angle:
    def __init__(self, circle: Circle) -> None:
        self._path = path_of(circle)

    def parameters(self, x: Array) -> Array:
        centre = self._path.center
        return np.arctan2(x.imag - centre.imag, x.real - centre.real)

    def feet(self, x: Array) -> Array:
        return self._path.points(self.parameters(x))


class _Marks:
    """Each break has a mark on either side, equally far, so the nearest mark names the piece."""

    def __init__(self, curve: Domain, discs: Discs) -> None:
        from scipy.spatial import KDTree  # Slow to import.

        ends = path_of(curve).points(np.append(discs.starts, discs.ends))
        inwards = (np.tile(discs.centres, 2) - ends).reshape(2, -1)
        lengths = np.abs(inwards)
        before = np.minimum(lengths[0], np.roll(lengths[1], 1)) / 2
        steps = np.array([before, np.roll(before, -1)])
        steps[0, 0] *= 1 - 1e-9  # Where a closed curve meets itself, its start wins.
        self._marks = ends + (inwards * steps / lengths).ravel()
        self._parameters = np.tile(discs.ends, 2)
        self._tree = KDTree(np.column_stack([self._marks.real, self._marks.imag]))

    def _nearest(self, x: Array) -> Array:
        pairs = np.nan_to_num(np.column_stack([x.real, x.imag])).clip(-1e150, 1e150)
        return self._tree.query(pairs)[1]

    def parameters(self, x: Array) -> Array:
        return self._parameters[self._nearest(x)]

    def feet(self, x: Array) -> Array:
        return self._marks[self._nearest(x)]
