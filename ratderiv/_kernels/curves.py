"""Distances from points in the complex plane to the polyline through a regression's samples."""

from numba import njit

from .._lanes.calling import from_python
from .._lanes.compiling import NO_REFCOUNT
from .._types import Array
from .lagrange import squared_modulus


@from_python
@njit(**NO_REFCOUNT)
def nearest_along(points: Array, z: Array, out: Array) -> None:
    """Fill ``out[i]`` with the indices of the `points` nearest to ``z[i]``, nearest first.

    The `points` are in order along a straight line. Bisection finds the two on either side of the
    projection of ``z[i]``, and the search moves outward from those.
    """
    direction = (points[-1] - points[0]).conjugate()
    for i in range(z.size):
        left, right = -1, points.size
        while right - left > 1:
            middle = (left + right) // 2
            is_past = ((z[i] - points[middle]) * direction).real > 0
            left, right = (middle, right) if is_past else (left, middle)
        for rank in range(out.shape[1]):
            goes_left = right == points.size or (
                left >= 0 and ((z[i] - points[left] + (z[i] - points[right])) * direction).real <= 0
            )
            out[i, rank] = left if goes_left else right
            left, right = left - goes_left, right + 1 - goes_left


@from_python
@njit(**NO_REFCOUNT)
def offsets_from_curve(
    points: Array, links: Array, z: Array, nearest: Array, offsets: Array, gaps: Array
) -> None:
    """Write to ``offsets[i]`` the shortest vector from the polyline to ``z[i]``.

    Only the two segments that meet at ``points[nearest[i]]`` are tried. Row k of `links` holds the
    indices of the two neighbours of point k. If the vector starts elsewhere than where the segments
    meet, ``gaps[i]`` is raised to at least the length of the segment that it starts on.
    """
    for i in range(z.size):
        start = points[nearest[i]]
        from_point, gap = z[i] - start, 0.0
        offsets[i] = from_point
        for side in range(2):
            chord = points[links[nearest[i], side]] - start
            along = (from_point * chord.conjugate()).real / squared_modulus(chord)
            offset = from_point - min(along, 1.0) * chord
            if along > 0 and squared_modulus(offset) <= squared_modulus(offsets[i]):
                offsets[i], gap = offset, abs(chord)
        gaps[i] = max(gaps[i], gap)
