"""Selection of the node that is nearest to each point."""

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
from .._lanes.runs import PLACES, ROUND, least_lane, one_of, term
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
    """Return the index of each lane's nearest node: the first of equals, 0 for NaN.

    Distances are squared, so the nodes must be scaled to a span near 1.
    """
    best = convert(np.inf, real_part(x)), convert(0.0, real_part(x))
    for k in range(nodes.size):
        best = _better(best, modulus_rank(x - nodes[k]), k)
    return best[1]


@njit(**INLINE)
def nearest_on_line(x: Block, borders: Array, owners: Array) -> Block:
    """Return the index of each lane's nearest real node, from the table of `divide_line`."""
    index = convert(owners[0], real_part(x))
    for cell in range(1, owners.size):
        index = past_border(x, index, borders, owners, cell)
    return index


@njit(**INLINE)
def past_border(x: Block, index: Block, borders: Array, owners: Array, cell: int) -> Block:
    """Take one step of that search."""
    return where(real_part(x) > borders[np.uintp(cell)], owners[np.uintp(cell)], index)


@njit(**INLINE)
def nearest_to_point(x: Block, nodes: Array) -> Block:
    """Do as `nearest_in_plane` for a single lane, with a round of nodes at a time."""
    places = term(PLACES, 0, x)
    best = convert(np.inf, places), zero_for(places)
    for k in range(0, nodes.size, ROUND):
        best = _better(best, modulus_rank(x - term(nodes, k, x)), places)
        places += ROUND
    return one_of(_best_lane(best)[1])


@njit(**INLINE)
def nearest_to_real(x: Block, nodes: Array) -> tuple[Block, Block]:
    """Do as `nearest_on_line` for a single lane, from the nodes on either side and no table.

    Return the node too, since it is known before its index.
    """
    along, places = real_part(x), term(PLACES, 0, x)
    below = above = convert(np.inf, places), zero_for(places)
    for k in range(0, nodes.size, ROUND):
        node = real_part(term(nodes, k, x))
        below = _better(below, where(along < node, np.inf, -node), places)
        above = _better(above, where(along < node, node, np.inf), places)
        places += ROUND
    (negated, left_index), (right, right_index) = _best_lane(below), _best_lane(above)
    is_right = along > _middle(-negated, right)
    left = where(negated < np.inf, -negated, right)  # At -inf, no node is to the left.
    return one_of(where(is_right, right_index, left_index)), one_of(where(is_right, right, left))


@njit(**INLINE)
def _better(best: tuple[Block, Block], rank: Block, index: Block) -> tuple[Block, Block]:
    """Keep the lower rank and its index in each lane: the earlier of equals, and never NaN."""
    return minimum(rank, best[0]), where(rank < best[0], index, best[1])


@njit(**INLINE)
def _best_lane(best: tuple[Block, Block]) -> tuple[Block, Block]:
    least = least_lane(best[0])
    return least, least_lane(where(best[0] == least, best[1], np.inf))


@njit(**INLINE)
def _middle(left: Block, right: Block) -> Block:
    return left * 0.5 + right * 0.5


@njit(**NO_REFCOUNT)
def divide_line(nodes: Array, borders: Array, owners: Array) -> None:
    """Cut the real line into a cell for each node.

    Cell i starts above ``borders[i]`` and belongs to node ``owners[i]``. With this table a
    node costs two instructions, where comparing distances costs five.
    """
    _sort(nodes, owners)
    for cell in range(1, owners.size):
        left, right = nodes[np.intp(owners[cell - 1])].real, nodes[np.intp(owners[cell])].real
        middle = _middle(left, right)
        borders[cell] = middle if middle < right else left


@njit(**INLINE)
def _sort(nodes: Array, owners: Array) -> None:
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
