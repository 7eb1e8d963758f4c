"""Finding the piece of a contour that is nearest to a point of the plane.

The kernel of an antiderivative looks pieces up by the parameter of the curve, so each point must
first be given a parameter. Lines and circles have a formula for it, and other curves a k-d tree.
"""

from typing import Protocol

import numpy as np

from .._types import Array
from ..domains import Circle, Domain, Interval, path_of
from .discs import Discs


class Locator(Protocol):
    """Locates points on a curve. Both methods take a vector of points, which may be inf or NaN."""

    def parameters(self, x: Array) -> Array:
        """Return a parameter in the nearest piece. Past an end of the curve it may be outside."""

    def anchors(self, x: Array) -> Array:
        """Return a point on the disc of that piece, from which to integrate on to `x`."""


def make_locator(curve: Domain, discs: Discs) -> Locator:
    """Return the fastest locator for a curve. The `discs` must be sorted along it."""
    if isinstance(curve, Interval):
        return _LineLocator(curve)
    return _CircleLocator(curve) if isinstance(curve, Circle) else _TreeLocator(curve, discs)


class _LineLocator:
    """Projects points onto a segment."""

    def __init__(self, interval: Interval) -> None:
        self._path, self._direction = path_of(interval), interval.b - interval.a

    def parameters(self, x: Array) -> Array:
        if self._direction.real and self._direction.imag:
            return self._path.nearest_parameter(x)
        # On a horizontal or vertical line, the parameter is the coordinate along it.
        return x.real if self._direction.real else x.imag

    def anchors(self, x: Array) -> Array:
        return self._path.points(self._path.wrap(self.parameters(x)))


class _CircleLocator:
    """Locates points by their angle about the centre of a circle."""

    def __init__(self, circle: Circle) -> None:
        self._path = path_of(circle)

    def parameters(self, x: Array) -> Array:
        centre = self._path.center
        return np.arctan2(x.imag - centre.imag, x.real - centre.real)

    def anchors(self, x: Array) -> Array:
        return self._path.points(self.parameters(x))


class _TreeLocator:
    """Locates points on any curve, by a nearest-neighbour search among markers.

    Each piece has a marker near either end. The two markers beside a break are equally far from
    it, so the nearest marker changes at the break, even if the two pieces differ in length.
    """

    def __init__(self, curve: Domain, discs: Discs) -> None:
        from scipy.spatial import KDTree  # Slow to import.

        ends = path_of(curve).points(np.append(discs.starts, discs.ends))
        # Row 0 is for the starts of the pieces, and row 1 for their ends.
        inwards = (np.tile(discs.centres, 2) - ends).reshape(2, -1)
        lengths = np.abs(inwards)
        start_offsets = np.minimum(lengths[0], np.roll(lengths[1], 1)) / 2
        offsets = np.array([start_offsets, np.roll(start_offsets, -1)])
        # Break the tie where a closed curve meets itself, so that this point counts as its start.
        offsets[0, 0] *= 1 - 1e-9
        self._markers = ends + (inwards * offsets / lengths).ravel()
        # The kernel assigns a break to the piece that ends there.
        self._parameters = np.tile(discs.ends, 2)
        self._tree = KDTree(np.column_stack([self._markers.real, self._markers.imag]))

    def _nearest_marker(self, x: Array) -> Array:
        # The tree needs coordinates whose squares are finite.
        pairs = np.nan_to_num(np.column_stack([x.real, x.imag])).clip(-1e150, 1e150)
        return self._tree.query(pairs)[1]

    def parameters(self, x: Array) -> Array:
        return self._parameters[self._nearest_marker(x)]

    def anchors(self, x: Array) -> Array:
        return self._markers[self._nearest_marker(x)]
