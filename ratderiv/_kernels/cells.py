"""Splitting the cells of a mesh, for `_fitting.sampling.mesh`."""

import numpy as np
from numba import njit

from .._lanes.calling import from_python
from .._lanes.compiling import KERNEL
from .._lanes.memory import scratch
from .._types import Array

#: The fraction of its width at which a cell is split. It is off centre, so that no symmetry or
#: period of the function lines up with the mesh.
SPLIT_FRACTION = 0.4837
# A cell may be this many times its limit, since the splits are off centre.
_WIDTH_MARGIN = 1.2
# The largest ratio between the widths of neighbouring cells in a graded mesh. A round choice.
_MAX_WIDTH_RATIO = 4


@from_python
@njit(**KERNEL)
def split_cells(
    t: Array, limits: Array, graded: bool, is_closed: bool, passes: int, cuts: Array
) -> tuple[int, bool]:
    """Split the cells between the sorted `t` that are wider than their `limits`, in some passes.

    Both parts of a cell keep its limit. If `graded`, a cell that is far wider than a neighbour is
    split too. The new parameters go to `cuts`. Returns their number, and whether no cell is left to
    split. If one is, the passes or the room in `cuts` have run out.
    """
    room, cells, count = t.size + cuts.size, limits.size, 0
    ends, new_ends = scratch(0.0, room), scratch(0.0, room)
    bounds, new_bounds = scratch(0.0, room), scratch(0.0, room)
    for i in range(cells):
        ends[i], bounds[i] = t[i], limits[i]
    ends[cells] = t[cells]
    for _ in range(passes):
        j, before = 0, ends[cells] - ends[cells - 1] if is_closed else np.inf
        for i in range(cells):
            left, right, bound = ends[i], ends[i + 1], bounds[i]
            width, allowed = right - left, _WIDTH_MARGIN * bound
            if graded:
                wrapped = ends[1] - ends[0] if is_closed else np.inf
                after = ends[i + 2] - right if i + 1 < cells else wrapped
                allowed, before = min(allowed, _MAX_WIDTH_RATIO * min(before, after)), width
            new_ends[j], new_bounds[j], j = left, bound, j + 1
            # A cell between two adjacent doubles cannot be split.
            cut = left + SPLIT_FRACTION * width
            if width > allowed and left < cut < right:
                if count == cuts.size:
                    return count, False
                new_ends[j], new_bounds[j], cuts[count] = cut, bound, cut
                j, count = j + 1, count + 1
        if j == cells:
            return count, True
        new_ends[j], cells = ends[cells], j
        ends, new_ends, bounds, new_bounds = new_ends, ends, new_bounds, bounds
    return count, False
