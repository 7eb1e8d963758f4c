"""The weights of a Thiele continued fraction that interpolates given values.

They are Thiele's inverse differences. Start from t(z) = f(z) at all nodes, and repeat for each k:

    w_k = t(z_k),    t(z) ← (z - z_k) / (t(z) - w_k)

The arithmetic is double-double and uses each weight as it was rounded to a double, so that later
weights make up for that rounding. t is held as a numerator and a denominator, which lets it pass
through infinity.
"""

import numpy as np
from numba import njit

from .._lanes.compiling import KERNEL
from .._lanes.lanes import (
    convert,
    extended_lanes,
    magnitude,
    maximum,
    rescale,
    unit_scale,
    width_of,
    zero_for,
)
from .._lanes.loops import check_signals
from .._lanes.memory import load, scratch, store
from .._types import Array


@njit(**KERNEL)
def inverse_differences(x: Array, y: Array, pivot: bool, order: Array, weights: Array) -> int:
    """Fill `weights` for the nodes ``x[order]`` and the values ``y[order]``.

    Return the number of finite weights. The computation stops at the first that is not finite.

    With `pivot`, each step takes the node where |t| is least, and `order` is permuted to match.
    Evaluation forms t = w_k + tail, which cannot cancel at any node if w_k is the least t.
    """
    lanes = extended_lanes()
    zero, n, width = zero_for(lanes, weights), order.size, width_of(lanes)
    blocks = (n + width - 1) // width
    numerator, denominator = scratch(zero, blocks), scratch(zero, blocks)
    # Pivoting moves no data: the node of term k stays at the index positions[k].
    nodes, positions = scratch(x, n), scratch(n, n)
    sizes, quotients = scratch(0.0, n), scratch(weights, width)
    for k in range(n):
        nodes[k], weights[k], positions[k] = x[order[k]], y[order[k]], k
    for block in range(blocks):
        numerator[block] = convert(load(weights, block * width, lanes), zero)
        denominator[block] = convert(1.0, zero)

    first = 0  # Blocks before this one hold no node that is still to be taken.
    for k in range(n):
        if k % 64 == 63:
            check_signals()
        if pivot:
            for block in range(first, blocks):
                store(
                    sizes,
                    block * width,
                    magnitude(numerator[block]) / magnitude(denominator[block]),
                )
            least, best = np.inf, k
            for candidate in range(k, n):
                if sizes[positions[candidate]] < least:
                    least, best = sizes[positions[candidate]], candidate
            positions[k], positions[best] = positions[best], positions[k]
            order[k], order[best] = order[best], order[k]
        taken = positions[k]
        store(quotients, 0, numerator[taken // width] / denominator[taken // width])
        weights[k] = quotients[taken % width]
        if weights[k] - weights[k] != 0:  # Infinite, or NaN.
            return k

        first = n
        for later in range(k + 1, n):
            first = min(first, positions[later])
        first //= width
        for block in range(first, blocks):
            gap = convert(load(nodes, block * width, lanes), zero_for(lanes, nodes)) - nodes[taken]
            new_numerator, new_denominator = (
                gap * denominator[block],
                numerator[block] - weights[k] * denominator[block],
            )
            scale = unit_scale(maximum(magnitude(new_numerator), magnitude(new_denominator)))
            numerator[block], denominator[block] = (
                rescale(new_numerator, scale),
                rescale(new_denominator, scale),
            )
    return n
