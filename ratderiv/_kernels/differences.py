"""Thiele's inverse differences."""

import numpy as np

from .._lanes.calling import from_python
from .._lanes.lanes import (
    convert,
    extended_lanes,
    magnitude,
    maximum,
    rescaled,
    unit_scale,
    width_of,
    zero_for,
)
from .._lanes.memory import load, scratch, store
from .._types import Array


@from_python
def inverse_differences(
    nodes: Array, values: Array, pivot: bool, order: Array, weights: Array
) -> None:
    """Compute the weights for ``nodes[order]``.

    From t = f at all nodes, repeat: w_k = t(z_k), then t ← (z - z_k) / (t - w_k).
    With `pivot`, each step takes the node where |t| is least; otherwise `order` is 0, 1, 2, ….
    Evaluation forms t = w_k + tail, which cannot cancel at any node if w_k is the least t.

    The arithmetic is double-double and uses each weight as it was rounded, so that later
    weights make up for that. Holding t as top / bottom lets it pass through infinity.
    """
    lanes = extended_lanes()
    zero, n, width = zero_for(lanes, weights), nodes.size, width_of(lanes)
    blocks = (n + width - 1) // width
    top, bottom = scratch(zero, blocks), scratch(zero, blocks)
    sizes, quotients = scratch(0.0, n), scratch(weights, width)
    for block in range(blocks):
        top[block], bottom[block] = (
            convert(load(values, block * width, lanes), zero),
            convert(1.0, zero),
        )
    for k in range(n):
        order[k] = k

    first = 0  # Blocks before this one hold no node that is still to be taken.
    for k in range(n):
        if pivot:
            for block in range(first, blocks):
                store(sizes, block * width, magnitude(top[block]) / magnitude(bottom[block]))
            least, place = np.inf, k
            for candidate in range(k, n):
                if sizes[order[candidate]] < least:
                    least, place = sizes[order[candidate]], candidate
            order[k], order[place] = order[place], order[k]
        taken = order[k]
        store(quotients, 0, top[taken // width] / bottom[taken // width])
        weights[k] = quotients[taken % width]

        first = blocks
        for later in range(k + 1, n):
            first = min(first, order[later] // width)
        for block in range(first, blocks):
            gap = convert(load(nodes, block * width, lanes), zero_for(lanes, nodes)) - nodes[taken]
            above, below = gap * bottom[block], top[block] - weights[k] * bottom[block]
            scale = unit_scale(maximum(magnitude(above), magnitude(below)))
            top[block], bottom[block] = rescaled(above, scale), rescaled(below, scale)
