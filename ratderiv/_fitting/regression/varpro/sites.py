"""The geometry of the sample points: their order, their spacing, and the curve through them.

A *site* is a distinct point, which may hold several samples. The *curve* is made of the segments
that join neighbouring sites. The distance of a pole from that curve, in local spacings, tells
whether the samples resolve its peak.
"""

from typing import Any, NamedTuple

import numpy as np

from ...._kernels.curves import nearest_along, offsets_from_curve
from ...._types import Array

# Off a line, so many nearest sites are searched for a neighbour on the other side. A round choice.
_NEIGHBOURS = 12
# Two points are one site if their gap is below this fraction of the gaps on both sides. A round
# choice, which merges repeats of a point that differ by rounding.
_SAME_SITE_RATIO = 1e-6
# `locate` returns so many nearest sites, which `clearance` uses to test a pole. A round choice.
_NEAREST_SITES = 8


class Proximity(NamedTuple):
    """Where some points are, relative to the samples. Each field has a row for each point."""

    #: The indices of the nearest sites, nearest first.
    sites: Array
    #: The complex step from the nearest point of the curve to the point itself.
    offset: Array
    #: The spacing of the sites there.
    spacing: Array

    @property
    def relative_distance(self) -> Array:
        """The distance from the curve, in spacings."""
        return np.abs(self.offset) / self.spacing


def spatial_order(x: Array) -> Array:
    """Return an order in which a run of points is a compact group. On a line it is monotonic.

    Samples that were taken one after another stay neighbours, also in a falling scan with repeats,
    since their noise may be correlated.
    """
    if _is_straight(x):
        along = x.real if np.ptp(x.real) >= np.ptp(x.imag) else x.imag
        if (along[1:] <= along[:-1]).all():
            return np.arange(x.size)[::-1]
        return np.argsort(along, kind="stable")
    return _tree(x, leafsize=1).indices


def site_starts(x: Array) -> Array:
    """Return the index of the first of each group of equal points, which are in spatial order."""
    starts = np.flatnonzero(np.append(True, x[1:] != x[:-1]))
    gaps = np.concatenate([[0], np.abs(np.diff(x[starts])), [0]])
    is_same_site = gaps[1:-1] < _SAME_SITE_RATIO * np.minimum(gaps[:-2], gaps[2:])
    return starts[np.append(True, ~is_same_site)]


class Sites:
    """The distinct points among `x`, which is in spatial order.

    If they are `mirrored`, all lie in the upper half plane and represent their conjugates too.
    `runs` has the length of the run of equal rounded values that each sample is in. Such a run
    resolves no more than one sample does, so it widens the spacing.
    """

    def __init__(self, x: Array, mirrored: bool, runs: Array) -> None:
        self._mirrored = mirrored
        #: The index of the first sample at each site.
        self.starts = site_starts(x)
        self.points = x[self.starts]
        self.size: int = self.points.size
        self._complex_points, self.is_straight = self.points + 0j, _is_straight(x)
        self._tree: Any = None if self.is_straight else _tree(self.points)
        self._neighbours, spacing = (
            self._neighbours_on_line() if self.is_straight else self._neighbours_in_plane()
        )
        repeats = np.diff(self.starts, append=x.size)
        self.spacing = spacing * np.maximum(runs[self.starts] / repeats, 1)

    def locate(self, z: Array) -> Proximity:
        """Locate points relative to the segments that join neighbouring sites."""
        folded = z.real + 1j * np.abs(z.imag) if self._mirrored else z + 0j
        sites, offset = self.nearest(folded, _NEAREST_SITES), np.empty(z.size, complex)
        spacing = self.spacing[sites[:, 0]]
        offsets_from_curve(
            self._complex_points, self._neighbours, folded, sites[:, 0], offset, spacing
        )
        if self._mirrored:
            offset = np.where(folded == z, offset, offset.conj())
        return Proximity(sites, offset, spacing)

    def nearest(self, z: Array, count: int) -> Array:
        """Return the indices of up to `count` sites for each point, the nearest first."""
        count = min(count, self.size)
        if self._tree is not None:
            return self._tree.query(np.column_stack([z.real, z.imag]), range(1, count + 1))[1]
        sites = np.empty((z.size, count), int)
        nearest_along(self._complex_points, z + 0j, sites)
        return sites

    def tangents(self, sites: Array) -> Array:
        """Return the direction of the curve at some sites, as complex numbers of modulus 1."""
        before, after = self.points[self._neighbours[sites]].T
        return np.exp(1j * np.angle(after - before))

    def _neighbours_on_line(self) -> tuple[Array, Array]:
        """Return the indices of each site's two neighbours, of shape (site, 2), and its spacing."""
        around: Array = np.clip(np.arange(self.size)[:, None] + [-2, -1, 1, 2], 0, self.size - 1)
        gaps = np.abs(self.points[around] - self.points[:, None])
        gaps[gaps == 0] = np.inf
        # Average over two gaps on each side, and take the denser side, so that a site at the edge
        # of a wide gap keeps the spacing of its neighbours.
        spacing = (
            gaps[:, ::3] / np.maximum(np.abs(around - np.arange(self.size)[:, None]), 1)[:, ::3]
        )
        return around[:, 1:3], spacing.min(axis=1) if self.size > 1 else np.ones(1)

    def _neighbours_in_plane(self) -> tuple[Array, Array]:
        """Return the same off a line: the nearest neighbour, and the nearest on the other side."""
        near = self.nearest(self.points, _NEIGHBOURS)
        distances = np.abs(chords := self.points[near] - self.points[:, None])
        opposite = ((chords * chords[:, 1:2].conj()).real < 0).argmax(axis=1)
        neighbours = np.column_stack([near[:, 1], near[np.arange(self.size), opposite]])
        return neighbours, np.maximum(distances[:, 1], distances[:, :5].max(axis=1) / 2)


def _is_straight(x: Array) -> bool:
    """Tell whether the points lie on one straight line, to within rounding error."""
    reach = x - x[0]
    longest = reach[np.abs(reach).argmax()]
    return bool(np.abs((reach * longest.conj()).imag).max() <= 1e-12 * abs(longest) ** 2)


def _tree(x: Array, leafsize: int = 16) -> Any:
    from scipy.spatial import KDTree  # Slow to import.

    return KDTree(np.column_stack([x.real, x.imag]), leafsize=leafsize)
