"""Where to sample a continuum: parameters only, no function values."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ..._geometry.path import Path
from ..._geometry.shapes import Line
from ..._types import Array

#: The largest width allowed for cells with the given left and right ends.
Limit: TypeAlias = Callable[[Array, Array], Array]

#: Where a cell is cut: off centre, so that no symmetry or period lines up with the mesh.
CUT = 0.4837
_GRADING = 4  # The largest ratio between the widths of neighbouring cells.
_OFFSETS = np.array([0.3, -0.2, -0.9, 1.1, -2.1, 2.3])  # From a pole, in units of its distance.
_LENGTH_PER_DISTANCE = 64  # So 256 cells overall are a dozen to a decade.


class Mesh:
    """Chooses parameters along a domain."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._start, self._end = path.corners[[0, -1]]

    def first_parameters(self) -> Array:
        """Return the corners, and some three dozen irregular points."""
        fractions = (np.arange(35) + CUT + 0.2 * np.sin(np.arange(35))) / 35
        if not self._path.is_closed:  # Errors grow fastest towards the ends.
            fractions = np.sin(np.pi / 2 * fractions) ** 2
        t = self._start + (self._end - self._start) * fractions
        return np.unique(self._path.wrap(np.append(t, self._path.corners)))

    def _closed_up(self, t: Array) -> Array:
        """Sort parameters, and add the two ends of the range."""
        t = np.concatenate([t, [self._start, self._end, np.inf]])
        t.sort()
        return t[:-1][t[:-1] < t[1:]]

    def _gap_widths(self, nodes: Array) -> Callable[[Array], Array]:
        """Map parameters to the width of the gap between nodes in which each lies."""
        nodes = self._closed_up(nodes)
        widths, inner = nodes[1:] - nodes[:-1], nodes[1:-1]
        return lambda t: widths[inner.searchsorted(t, "right")]

    def subdivide(self, t: Array, limit: Limit, graded: bool) -> Array:
        """Return the parameters to add to `t`, so that no cell is much wider than its limit.

        A `graded` mesh also has no sudden change in the width of its cells.
        """
        t, added = self._closed_up(t), [np.empty(0)]
        while True:
            left, right = t[:-1], t[1:]
            widths = right - left
            is_wide = widths > 1.2 * limit(left, right)
            if graded:
                most = _GRADING * widths
                is_wide[1:] |= widths[1:] > most[:-1]
                is_wide[:-1] |= widths[:-1] > most[1:]
                if self._path.is_closed:
                    is_wide[0] |= widths[0] > most[-1]
                    is_wide[-1] |= widths[-1] > most[0]
            if np.count_nonzero(is_wide):
                cuts = left + CUT * widths
                cuts = cuts[is_wide & (left < cuts) & (cuts < right)]
                if cuts.size:
                    added.append(cuts)
                    t = np.concatenate([t, cuts])
                    t.sort(kind="stable")
                    continue
            return np.concatenate(added)

    def cells_per_gap(self, nodes: Array, per_gap: int, overall: int = 1) -> Limit:
        """Ask for `per_gap` cells between two nodes, and `overall` along the whole domain."""
        gaps = self._gap_widths(nodes)
        if overall == 1:
            return lambda left, _: gaps(left) / per_gap
        return lambda left, right: np.minimum(
            gaps(left) / per_gap, self._length(left, right) / overall
        )

    def _length(self, left: Array, right: Array) -> Array | float:
        """Return the length of the domain, in the units that suit each cell."""
        return self._end - self._start

    def beside(self, poles: Array, t: Array) -> Array:
        """Return parameters around each pole that is too near for the mesh `t` to resolve.

        Each mirror image of a pole gets one too. A symmetric function has a narrow feature
        there, which samples would otherwise find only by luck.
        """
        path, t, count = self._path, self._closed_up(t), poles.size
        poles = np.concatenate([poles, *path.mirror_images(poles)])
        feet = path.foot(poles)
        cell = np.clip(np.searchsorted(t, feet), 1, t.size - 1)
        widths = t[cell] - t[cell - 1]
        lengths = np.abs(path.points(t[cell]) - path.points(t[cell - 1]))
        distances = np.abs(poles - path.points(feet))
        near = np.flatnonzero(distances < 2 * lengths)
        # Not on top of a pole on the curve, where the function may well have one too.
        reach = widths[near] * np.maximum(distances[near] / lengths[near], 1e-3)
        around = feet[near, None] + reach[:, None] * _OFFSETS
        t = path.wrap(np.append(around[:, 0], around[near < count, 1:]))
        return t[(self._start <= t) & (t <= self._end)]


class GeometricMesh(Mesh):
    """Chooses parameters on a part of an unbounded domain, in cells that grow outwards."""

    def __init__(self, path: Line, start: float, end: float, radii: Array) -> None:
        """Cells stop shrinking within `radii` of the path's origins."""
        super().__init__(path)
        self._start, self._end, self._origins, self._radii = start, end, path.origins, radii

    def _length(self, left: Array, right: Array) -> Array:
        distances = np.abs((left + right)[:, None] / 2 - self._origins)
        return _LENGTH_PER_DISTANCE * (distances + self._radii).min(axis=1)
