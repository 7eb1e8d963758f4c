"""How near some points come to the curve through the samples of a regression."""

from numba import njit

from .._lanes.calling import from_python
from .._lanes.compiling import NO_REFCOUNT
from .._types import Array
from .lagrange import squared_size


@from_python
@njit(**NO_REFCOUNT)
def nearest_along(points: Array, z: Array, out: Array) -> None:
    """Fill ``out[i]`` with the indices of the points nearest to ``z[i]``, nearest first.

    The points are in order along a line.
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
def leave_curve(
    points: Array, links: Array, z: Array, nearest: Array, offsets: Array, gaps: Array
) -> None:
    """Write the shortest way to each z from the two segments at its `nearest` point.

    Where that starts inside a segment, raise ``gaps[i]`` to the segment's length.
    """
    for i in range(z.size):
        start = points[nearest[i]]
        reach, gap = z[i] - start, 0.0
        offsets[i] = reach
        for side in range(2):
            chord = points[links[nearest[i], side]] - start
            along = (reach * chord.conjugate()).real / squared_size(chord)
            offset = reach - min(along, 1.0) * chord
            if along > 0 and squared_size(offset) <= squared_size(offsets[i]):
                offsets[i], gap = offset, abs(chord)
        gaps[i] = max(gaps[i], gap)
