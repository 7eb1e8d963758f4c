"""Derivatives of the cardinal functions, which are the rows of a differentiation matrix.

The cardinal function ℓ_k is 1 at node k and 0 at the others, and r = Σ f_k ℓ_k. Let z_j be the node
nearest to x, and ε = x - z_j. With sums over k ≠ j,

    (1)  d = w_j + ε Σ w_k / (x - z_k),    g = ε / d,    ℓ_j = w_j / d,    (x - z_k) ℓ_k = w_k g.

Leibniz's rule turns the last equation into a recurrence for the derivatives. Those of all ℓ_k sum
to zero, which gives the derivatives of g and of ℓ_j:

    (2)  g⁽ᵐ⁾ = m (ℓ_j⁽ᵐ⁻¹⁾ + ε Σ ℓ_k⁽ᵐ⁻¹⁾ / (x - z_k)) / d
    (3)  ℓ_k⁽ᵐ⁾ = (w_k g⁽ᵐ⁾ - m ℓ_k⁽ᵐ⁻¹⁾) / (x - z_k),    ℓ_j⁽ᵐ⁾ = -Σ ℓ_k⁽ᵐ⁾

As in Driscoll and Zhou (2026), ε is only ever a factor, so no digits are lost on or beside a node.
Each order takes one pass over the nodes. Here the lanes hold nodes, and not points.
"""

import numpy as np
from numba import njit

from .._lanes.blocks import BLOCK, lane_of, sum_lanes
from .._lanes.compiling import KERNEL
from .._lanes.lanes import convert, magnitude, one_lane, where, zero_for
from .._lanes.memory import load, scratch, store
from .._types import Array
from . import Block
from .results import highest_order
from .scaling import extent, scalar_unit_scale
from .vectors import block_count, locate_maximum, no_maximum, track_maximum

_LANE_NUMBERS = np.arange(float(BLOCK))


@njit(**KERNEL)
def cardinal_derivatives(
    x: Array, orders: Array, taylor: bool, nodes: Array, weights: Array, out: Array, lanes: Block
) -> None:
    """Fill ``out[row, i, k]`` with the derivative of order ``orders[row]`` of ℓ_k at ``x[i]``.

    The orders must be valid, and `lanes` a block. A node of weight 0 has ℓ_k = 0.
    """
    blocks, zero, numbers = (
        block_count(nodes.size),
        zero_for(lanes, out),
        load(_LANE_NUMBERS, 0, lanes),
    )
    w, cardinal, reciprocals = (
        scratch(zero, blocks),
        scratch(zero, blocks),
        scratch(zero_for(lanes, x), blocks),
    )
    # A power of two keeps the products in range, and adds no rounding error.
    unit = scalar_unit_scale(extent(weights, 0.0))
    for b in range(blocks):
        w[b] = where(
            numbers < float(nodes.size - b * BLOCK), load(weights, b * BLOCK, lanes) * unit, 0.0
        )

    for i in range(x.size):
        found = no_maximum()
        for b in range(blocks):
            # For complex numbers this finds a node that is nearest to within √2, which is enough.
            nearness = 1.0 / magnitude(x[i] - load(nodes, b * BLOCK, lanes))
            found = track_maximum(found, where(w[b] == zero, -1.0, nearness), b)
        j = locate_maximum(found)[1]
        epsilon, held_weight, total = (
            one_lane(x[i]) - nodes[j],
            lane_of(w[j // BLOCK], j % BLOCK),
            zero,
        )
        for b in range(blocks):
            terms = where(w[b] == zero, 0.0, 1.0 / (x[i] - load(nodes, b * BLOCK, lanes)))
            reciprocals[b] = where(numbers == float(j - b * BLOCK), 0.0, terms)
            total, cardinal[b] = total + w[b] * reciprocals[b], zero
        # Step (1).
        d = held_weight + epsilon * sum_lanes(total)
        g, held = epsilon / d, convert(1.0, d) if x[i] == nodes[j] else held_weight / d

        for m in range(highest_order(orders) + 1):
            # Step (3), and then step (2) for the next order.
            total, weighted = zero, zero
            for b in range(blocks):
                cardinal[b] = (w[b] * g - cardinal[b] * (1 if taylor else m)) * reciprocals[b]
                total, weighted = total + cardinal[b], weighted + cardinal[b] * reciprocals[b]
            held = -sum_lanes(total) if m else held
            g = (held + epsilon * sum_lanes(weighted)) * (1 if taylor else m + 1) / d
            for row in range(orders.size):
                if orders[row] == m:
                    for b in range(blocks):
                        is_held = numbers == float(j - b * BLOCK)
                        store(out[row, i], b * BLOCK, where(is_held, held, cardinal[b]))
