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
from ..._types import Array

#: Maps the left and right ends of some cells to the largest width allowed for each.
WidthLimit: TypeAlias = Callable[[Array, Array], Array]

#: The fraction of its width at which a cell is split. It is off centre, so that no symmetry or
#: period of the function lines up with the mesh.
SPLIT_FRACTION = 0.4837
#: The largest ratio between the widths of neighbouring cells in a graded mesh.
_MAX_WIDTH_RATIO = 4
#: Where to sample beside a pole, along the curve and in units of the pole's distance from it. The
#: offsets cover the peak that it causes, and are irregular for the same reason as `SPLIT_FRACTION`.
_POLE_OFFSETS = np.array([0.3, -0.2, -0.9, 1.1, -2.1, 2.3])
#: On an unbounded domain, its length counts as this many times a cell's distance from an origin.
#: With 256 cells overall, each is then a quarter as wide as that distance: about a dozen a decade.
_LENGTH_PER_DISTANCE = 64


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
        fractions = (np.arange(35) + SPLIT_FRACTION + 0.2 * np.sin(np.arange(35))) / 35
        if not self._path.is_closed:  # Cluster at the ends, as Chebyshev points do.
            fractions = np.sin(np.pi / 2 * fractions) ** 2
        t = self._start + (self._end - self._start) * fractions
        return np.unique(self._path.wrap(np.append(t, self._path.corners)))

    def _sorted_with_ends(self, t: Array) -> Array:
        """Return the distinct parameters in order, together with the two ends of the range."""
        t = np.concatenate([t, [self._start, self._end, np.inf]])
        t.sort()
        return t[:-1][t[:-1] < t[1:]]

    def _gap_widths(self, nodes: Array) -> Callable[[Array], Array]:
        """Map parameters to the width of the gap between nodes in which each lies."""
        nodes = self._sorted_with_ends(nodes)
        widths, inner = nodes[1:] - nodes[:-1], nodes[1:-1]
        return lambda t: widths[inner.searchsorted(t, "right")]

    def subdivide(self, t: Array, limit: WidthLimit, graded: bool) -> Array:
        """Return the parameters to add to `t`, so that no cell is much wider than its limit.

        A `graded` mesh also has no sudden change in the width of its cells.
        """
        t, added = self._sorted_with_ends(t), [np.empty(0)]
        while True:
            left, right = t[:-1], t[1:]
            widths = right - left
            # The margin spares a cell that is too wide only because the splits are off centre.
            is_wide = widths > 1.2 * limit(left, right)
            if graded:
                allowed = _MAX_WIDTH_RATIO * widths
                is_wide[1:] |= widths[1:] > allowed[:-1]
                is_wide[:-1] |= widths[:-1] > allowed[1:]
                if self._path.is_closed:
                    is_wide[0] |= widths[0] > allowed[-1]
                    is_wide[-1] |= widths[-1] > allowed[0]
            if np.count_nonzero(is_wide):
                cuts = left + SPLIT_FRACTION * widths
                # A cell between two adjacent doubles cannot be split.
                cuts = cuts[is_wide & (left < cuts) & (cuts < right)]
                if cuts.size:
                    added.append(cuts)
                    t = np.concatenate([t, cuts])
                    t.sort(kind="stable")
                    continue
            return np.concatenate(added)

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
        cell = np.clip(np.searchsorted(t, feet), 1, t.size - 1)
        widths = t[cell] - t[cell - 1]
        lengths = np.abs(path.points(t[cell]) - path.points(t[cell - 1]))
        distances = np.abs(poles - path.points(feet))
        near = np.flatnonzero(distances < 2 * lengths)
        # The floor keeps samples off a pole on the curve, where the function may be infinite too.
        peak_widths = widths[near] * np.maximum(distances[near] / lengths[near], 1e-3)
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
