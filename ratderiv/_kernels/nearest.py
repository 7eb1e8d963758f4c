"""Selection of the node that is nearest to each point."""

import numpy as np

from .._lanes.compiling import borrowing, inlined, kernel
from .._lanes.lanes import convert, first_lane, minimum, modulus_rank, one_lane, real_part, where
from .._lanes.memory import scratch, store
from .._types import Array
from . import Block
from .scaling import extent, scalar_unit_scale


@kernel
def nearest_index(x: complex, nodes: Array, out: Array, lanes: Block) -> None:
    """Write the index of the node that is nearest to one point to ``out[0]``."""
    scale = scalar_unit_scale(extent(nodes, nodes[0]) if nodes.size else 1.0)
    scaled = scratch(nodes, nodes.size)
    for k in range(nodes.size):
        store(scaled, k, one_lane(nodes[k]) * scale)
    out[0] = first_lane(nearest_in_plane(one_lane(x) * scale, scaled))


@inlined
def nearest_in_plane(x: Block, nodes: Array) -> Block:
    """Return the index of each lane's nearest node: the first of equals, 0 for NaN.

    Distances are squared, so the nodes must be scaled to a span near 1.
    """
    least, index = convert(np.inf, real_part(x)), convert(0.0, real_part(x))
    for k in range(nodes.size):
        distance = modulus_rank(x - nodes[k])
        index = where(distance < least, k, index)
        least = minimum(distance, least)
    return index


@inlined
def nearest_on_line(x: Block, borders: Array, owners: Array) -> Block:
    """Return the index of each lane's nearest real node, from the table of `divide_line`."""
    along = real_part(x)
    index = convert(owners[0], along)
    for cell in range(1, owners.size):
        index = where(along > borders[cell], owners[cell], index)
    return index


@borrowing
def divide_line(x: Array, nodes: Array, borders: Array, owners: Array) -> int:
    """Cut the real line into cells, and return their number.

    Cell i starts above ``borders[i]`` and belongs to node ``owners[i]``. With this table a
    node costs two instructions, where comparing distances costs five.
    """
    count = _bracket(x[0].real, nodes, owners) if x.size == 1 else _sort(nodes, owners)
    for cell in range(1, count):
        left, right = nodes[np.intp(owners[cell - 1])].real, nodes[np.intp(owners[cell])].real
        middle = left / 2 + right / 2
        borders[cell] = middle if left < middle < right else left
    return count


@inlined
def _bracket(x: float, nodes: Array, owners: Array) -> int:
    """List the nodes on either side of `x`: all that one point needs, without a sort."""
    below, above = -1, -1
    for k in range(nodes.size):
        if nodes[k].real <= x:
            if below < 0 or nodes[k].real > nodes[below].real:
                below = k
        elif above < 0 or nodes[k].real < nodes[above].real:
            above = k
    owners[0] = below if below >= 0 else above
    if below < 0 or above < 0:
        return 1
    owners[1] = above
    return 2


@inlined
def _sort(nodes: Array, owners: Array) -> int:
    """List all nodes from left to right. Shell sort: numba's own allocates, and compiles slowly."""
    for k in range(nodes.size):
        owners[k] = k
    stride = nodes.size
    while stride > 1:
        stride = stride // 3 + 1
        for end in range(stride, nodes.size):
            owner, place = owners[end], end
            position = nodes[np.intp(owner)].real
            while place >= stride and nodes[np.intp(owners[place - stride])].real > position:
                owners[place] = owners[place - stride]
                place -= stride
            owners[place] = owner
    return nodes.size
