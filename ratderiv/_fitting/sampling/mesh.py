"""Choosing where to sample a continuum.

Everything here works on the real parameter t of the domain's path, and sees no function values. A
*cell* is the interval between two neighbouring samples, and a *gap* that between two neighbouring
nodes. Nodes cluster where a function is hard to fit, so a fixed number of cells in each gap makes
the samples cluster there too. The constants are round choices.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ..._geometry.path import Path
from ..._geometry.shapes import Line
from ..._kernels.cells import SPLIT_FRACTION, split_cells
from ..._types import Array

#: Maps the left and right ends of some cells to the largest width allowed for each.
WidthLimit: TypeAlias = Callable[[Array, Array], Array]

#: Where to sample beside a pole, along the curve and in units of the pole's distance from it. The
#: offsets cover the peak that it causes, and are irregular for the same reason as `SPLIT_FRACTION`.
_POLE_OFFSETS = np.array([0.3, -0.2, -0.9, 1.1, -2.1, 2.3])
#: On an unbounded domain, its length counts as this many times a cell's distance from an origin.
#: With 256 cells overall, each is then a quarter as wide as that distance: about a dozen a decade.
_LENGTH_PER_DISTANCE = 64
#: Room for this many new parameters is always made. It only sets how often a kernel is called.
_SPARE_CUTS = 512
#: So many passes of splitting take any cell down to the gap between two doubles.
_ALL_PASSES = 2200
#: The first samples, as fractions of the domain: some three dozen irregular ones for a closed
#: curve, and the same clustered at the ends, as Chebyshev points are, for an open one.
_FIRST_FRACTIONS = (np.arange(35) + SPLIT_FRACTION + 0.2 * np.sin(np.arange(35))) / 35
_FIRST_CLUSTERED = np.sin(np.pi / 2 * _FIRST_FRACTIONS) ** 2


def _sorted_distinct(t: Array) -> Array:
    """Sort `t` in place, and return it without repeats. It is quicker than `numpy.unique`."""
    t.sort()
    is_repeat = t[1:] == t[:-1]
    return np.concatenate([t[:1], t[1:][~is_repeat]])


def local_maxima(heights: Array) -> Array:
    """Return the indices of the peaks of a sequence, not counting its two ends."""
    return 1 + np.flatnonzero((heights[1:-1] >= heights[:-2]) & (heights[1:-1] > heights[2:]))


class Mesh:
    """Chooses parameters along a domain."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._start, self._end = path.corners[[0, -1]]

    def first_parameters(self) -> Array:
        """Return the corners, and some three dozen irregular points."""
        fractions = _FIRST_FRACTIONS if self._path.is_closed else _FIRST_CLUSTERED
        t = self._start + (self._end - self._start) * fractions
        return _sorted_distinct(self._path.wrap(np.concatenate([t, self._path.corners])))

    def _sorted_with_ends(self, t: Array) -> Array:
        """Return the distinct parameters in order, together with the two ends of the range."""
        return _sorted_distinct(np.concatenate([t, (self._start, self._end)]))

    def _gap_widths(self, nodes: Array) -> Callable[[Array], Array]:
        """Map parameters to the width of the gap between nodes in which each lies."""
        nodes = self._sorted_with_ends(nodes)
        widths, inner = nodes[1:] - nodes[:-1], nodes[1:-1]
        return lambda t: widths[inner.searchsorted(t, "right")]

    def subdivide(self, t: Array, limit: WidthLimit, graded: bool, passes: int = 1) -> Array:
        """Return the parameters to add to `t`, so that no cell is much wider than its limit.

        A `graded` mesh also has no sudden change in the width of its cells. The limits are found
        anew after so many `passes` of splitting.
        """
        added = []
        while True:
            ends, cuts = self._sorted_with_ends(t), np.empty(4 * t.size + _SPARE_CUTS)
            limits = limit(ends[:-1], ends[1:])
            count, is_done = split_cells(ends, limits, graded, self._path.is_closed, passes, cuts)
            added.append(cuts[:count])
            if is_done:
                return np.concatenate(added) if len(added) > 1 else added[0]
            t = np.concatenate([ends, cuts[:count]])

    def subdivide_gaps(
        self, t: Array, nodes: Array, per_gap: int, graded: bool, overall: int = 1
    ) -> Array:
        """Return the parameters to add to `t`, which holds the `nodes`, for `cells_per_gap`."""
        # Both parts of a cell have the same limit as the whole, unless it depends on their place.
        passes = 1 if overall > 1 and not self._path.is_bounded else _ALL_PASSES
        return self.subdivide(t, self.cells_per_gap(nodes, per_gap, overall), graded, passes)

    def cells_per_gap(self, nodes: Array, per_gap: int, overall: int = 1) -> WidthLimit:
        """Return the limit for `per_gap` cells between two nodes, and `overall` on the domain."""
        gaps = self._gap_widths(nodes)
        if overall == 1:
            return lambda left, _: gaps(left) / per_gap
        return lambda left, right: np.minimum(
            gaps(left) / per_gap, self._length(left, right) / overall
        )

    def _length(self, left: Array, right: Array) -> Array | float:
        """Return the length that `overall` divides into cells, for each of some cells."""
        return self._end - self._start

    def near_poles(self, poles: Array, t: Array) -> Array:
        """Return parameters around each pole that is too near for the mesh `t` to resolve.

        Each mirror image of a pole gets one too. A symmetric function has a narrow feature
        there, which samples would otherwise find only by chance.
        """
        path, t, count = self._path, self._sorted_with_ends(t), poles.size
        poles = np.concatenate([poles, *path.mirror_images(poles)])
        feet = path.nearest_parameter(poles)
        cell = t[1:-1].searchsorted(feet)
        left, right = t[cell], t[cell + 1]
        lengths = np.abs(path.points(right) - path.points(left))
        distances = np.abs(poles - path.points(feet))
        near = (distances < 2 * lengths).nonzero()[0]
        if not near.size:
            return t[:0]
        # The floor keeps samples off a pole on the curve, where the function may be infinite too.
        peak_widths = (right - left)[near] * np.maximum(distances[near] / lengths[near], 1e-3)
        around = feet[near, None] + peak_widths[:, None] * _POLE_OFFSETS
        # A pole gets all the offsets, and a mirror image only the first.
        t = path.wrap(np.append(around[:, 0], around[near < count, 1:]))
        return t[(self._start <= t) & (t <= self._end)]


class GeometricMesh(Mesh):
    """Chooses parameters on a part of an unbounded domain, in cells that grow outwards."""

    def __init__(self, path: Line, start: float, end: float, radii: Array) -> None:
        """Cover `start` to `end`. Cells stop shrinking within `radii` of the path's origins."""
        super().__init__(path)
        self._start, self._end, self._origins, self._radii = start, end, path.origins, radii

    def _length(self, left: Array, right: Array) -> Array:
        distances = np.abs((left + right)[:, None] / 2 - self._origins)
        return _LENGTH_PER_DISTANCE * (distances + self._radii).min(axis=1)
