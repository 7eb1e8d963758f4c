"""Thiele's inverse differences."""

import numpy as np
from numba import njit

from .._lanes.calling import from_python
from .._lanes.compiling import KERNEL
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
from .._lanes.sweeps import hear_signals
from .._types import Array


@from_python
@njit(**KERNEL)
def inverse_differences(x: Array, y: Array, pivot: bool, order: Array, weights: Array) -> int:
    """Compute the weights for the nodes ``x[order]``; return how many are finite.

    From t = f at all nodes, repeat: w_k = t(z_k), then t ← (z - z_k) / (t - w_k).
    With `pivot`, each step takes the node where |t| is least, and `order` is changed to match.
    Evaluation forms t = w_k + tail, which cannot cancel at any node if w_k is the least t.

    The arithmetic is double-double and uses each weight as it was rounded, so that later
    weights make up for that. Holding t as top / bottom lets it pass through infinity.
    """
    lanes = extended_lanes()
    zero, n, width = zero_for(lanes, weights), order.size, width_of(lanes)
    blocks = (n + width - 1) // width
    top, bottom = scratch(zero, blocks), scratch(zero, blocks)
    nodes, places = scratch(x, n), scratch(n, n)  # The node of term k stands at places[k].
    sizes, quotients = scratch(0.0, n), scratch(weights, width)
    for k in range(n):
        nodes[k], weights[k], places[k] = x[order[k]], y[order[k]], k
    for block in range(blocks):
        top[block] = convert(load(weights, block * width, lanes), zero)
        bottom[block] = convert(1.0, zero)

    first = 0  # Blocks before this one hold no node that is still to be taken.
    for k in range(n):
        if k % 64 == 63:
            hear_signals()
        if pivot:
            for block in range(first, blocks):
                store(sizes, block * width, magnitude(top[block]) / magnitude(bottom[block]))
            least, best = np.inf, k
            for candidate in range(k, n):
                if sizes[places[candidate]] < least:
                    least, best = sizes[places[candidate]], candidate
            places[k], places[best] = places[best], places[k]
            order[k], order[best] = order[best], order[k]
        taken = places[k]
        store(quotients, 0, top[taken // width] / bottom[taken // width])
        weights[k] = quotients[taken % width]
        if weights[k] - weights[k] != 0:  # Infinite, or NaN.
            return k

        first = n
        for later in range(k + 1, n):
            first = min(first, places[later])
        first //= width
        for block in range(first, blocks):
            gap = convert(load(nodes, block * width, lanes), zero_for(lanes, nodes)) - nodes[taken]
            above, below = gap * bottom[block], top[block] - weights[k] * bottom[block]
            scale = unit_scale(maximum(magnitude(above), magnitude(below)))
            top[block], bottom[block] = rescaled(above, scale), rescaled(below, scale)
    return n
