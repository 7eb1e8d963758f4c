"""Finding the node that is nearest to each point.

There are four searches, and `packing.nearest_term` chooses among them:

                        complex numbers       real numbers
    block of points     `nearest_in_plane`    `nearest_on_line`
    single point        `nearest_to_point`    `nearest_to_real`

Each passes over all nodes without a branch. Indices are held as doubles, so that they fit in lanes.
"""

import numpy as np
from numba import njit

from .._lanes.compiling import INLINE, KERNEL, NO_REFCOUNT
from .._lanes.lanes import (
    convert,
    first_lane,
    minimum,
    modulus_rank,
    one_lane,
    real_part,
    where,
    zero_for,
)
from .._lanes.memory import scratch, store
from .._lanes.runs import GROUP, LANE_INDICES, as_one_lane, min_over_lanes, term
from .._types import Array
from . import Block
from .scaling import extent, scalar_unit_scale


@njit(**KERNEL)
def nearest_index(x: complex, nodes: Array, out: Array, lanes: Block) -> None:
    """Write the index of the node that is nearest to one point to ``out[0]``."""
    scale = scalar_unit_scale(extent(nodes, nodes[0]) if nodes.size else 1.0)
    scaled = scratch(nodes, nodes.size)
    for k in range(nodes.size):
        store(scaled, k, one_lane(nodes[k]) * scale)
    out[0] = first_lane(nearest_in_plane(one_lane(x) * scale, scaled))


@njit(**INLINE)
def nearest_in_plane(x: Block, nodes: Array) -> Block:
    """Return the index of each lane's nearest node: the first of equals, and 0 for NaN.

    Distances are squared, so the nodes must be scaled to a span near 1.
    """
    best = convert(np.inf, real_part(x)), convert(0.0, real_part(x))
    for k in range(nodes.size):
        best = _keep_nearer(best, modulus_rank(x - nodes[k]), k)
    return best[1]


@njit(**INLINE)
def nearest_on_line(x: Block, borders: Array, cell_nodes: Array) -> Block:
    """Return the index of each lane's nearest real node, from the cells of `fill_cells`."""
    index = convert(cell_nodes[0], real_part(x))
    for cell in range(1, cell_nodes.size):
        index = advance_cell(x, index, borders, cell_nodes, cell)
    return index


@njit(**INLINE)
def advance_cell(x: Block, index: Block, borders: Array, cell_nodes: Array, cell: int) -> Block:
    """Return the node of `cell` in the lanes where `x` is above its border, and else `index`."""
    return where(real_part(x) > borders[np.uintp(cell)], cell_nodes[np.uintp(cell)], index)


@njit(**INLINE)
def nearest_to_point(x: Block, nodes: Array) -> Block:
    """Return the index of the node nearest to a single point, comparing eight nodes at a time."""
    indices = term(LANE_INDICES, 0, x)
    best = convert(np.inf, indices), zero_for(indices)
    for k in range(0, nodes.size, GROUP):
        best = _keep_nearer(best, modulus_rank(x - term(nodes, k, x)), indices)
        indices += GROUP
    return as_one_lane(_best_lane(best)[1])


@njit(**INLINE)
def nearest_to_real(x: Block, nodes: Array) -> tuple[Block, Block]:
    """Return the index of the real node nearest to a single point, and that node.

    It finds the neighbour on either side, and compares the point with their midpoint. So it agrees
    with `nearest_on_line`, but needs no sorting. The node is returned too, since it is known before
    its index.
    """
    along, indices = real_part(x), term(LANE_INDICES, 0, x)
    below = above = convert(np.inf, indices), zero_for(indices)
    for k in range(0, nodes.size, GROUP):
        node = real_part(term(nodes, k, x))
        below = _keep_nearer(below, where(along < node, np.inf, -node), indices)
        above = _keep_nearer(above, where(along < node, node, np.inf), indices)
        indices += GROUP
    (negated, left_index), (right, right_index) = _best_lane(below), _best_lane(above)
    is_right = along > _middle(-negated, right)
    left = where(negated < np.inf, -negated, right)  # At -inf, no node is to the left.
    return as_one_lane(where(is_right, right_index, left_index)), as_one_lane(
        where(is_right, right, left)
    )


@njit(**INLINE)
def _keep_nearer(best: tuple[Block, Block], rank: Block, index: Block) -> tuple[Block, Block]:
    """Update the least rank so far, and its index, in each lane. Ties and NaN change nothing."""
    return minimum(rank, best[0]), where(rank < best[0], index, best[1])


@njit(**INLINE)
def _best_lane(best: tuple[Block, Block]) -> tuple[Block, Block]:
    """Return the least rank of all lanes, and the lowest index that has it."""
    least = min_over_lanes(best[0])
    return least, min_over_lanes(where(best[0] == least, best[1], np.inf))


@njit(**INLINE)
def _middle(left: Block, right: Block) -> Block:
    return left * 0.5 + right * 0.5


@njit(**NO_REFCOUNT)
def fill_cells(nodes: Array, borders: Array, cell_nodes: Array) -> None:
    """Divide the real line into the intervals that are nearest to each node: its Voronoi cells.

    Cell i starts above ``borders[i]`` and belongs to the node with the index ``cell_nodes[i]``.
    With cells, the search costs two instructions for each node; comparing distances costs five.
    """
    _argsort(nodes, cell_nodes)
    for cell in range(1, cell_nodes.size):
        left, right = (
            nodes[np.intp(cell_nodes[cell - 1])].real,
            nodes[np.intp(cell_nodes[cell])].real,
        )
        middle = _middle(left, right)
        # Between adjacent doubles, the midpoint may round up to the right node.
        borders[cell] = middle if middle < right else left


@njit(**INLINE)
def _argsort(nodes: Array, cell_nodes: Array) -> None:
    """Fill `cell_nodes` with the indices of the nodes from left to right.

    This is Shell sort, because numba's own sort allocates memory and compiles slowly.
    """
    for k in range(nodes.size):
        cell_nodes[k] = k
    stride = nodes.size
    while stride > 1:
        stride = stride // 3 + 1
        for end in range(stride, nodes.size):
            node_index, position = cell_nodes[end], end
            key = nodes[np.intp(node_index)].real
            while position >= stride and nodes[np.intp(cell_nodes[position - stride])].real > key:
                cell_nodes[position] = cell_nodes[position - stride]
                position -= stride
            cell_nodes[position] = node_index
