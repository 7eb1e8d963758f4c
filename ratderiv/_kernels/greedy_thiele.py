"""One step of greedy Thiele interpolation, in O(samples) work.

Each sample carries its inverse difference t = N / D, which starts as its value y. With the weight
w = t(z) of the new node z,

    N ← (x - z) D,    D ← N - w D.

N and D are linear in y. Their coefficients of y follow the same recurrence from 1 and 0, and that
of D is the denominator q of the fraction so far, up to a factor. So the error at the sample is
D / q.

In the order in which the nodes are chosen, this recurrence loses digits near a singularity. So N, D
and w are double-double numbers, and if a new node would lose too many even so, all terms are put in
the order that `differences` would give them. These numbers only steer the loop: the fraction that a
fit returns is built by `differences` itself.
"""

import math
from typing import Any

import numpy as np
from numba import njit

from .._lanes.blocks import BLOCK, block_lanes, extended_block_lanes, lane_of
from .._lanes.compiling import NO_REFCOUNT
from .._lanes.lanes import (
    abs_squared,
    convert,
    first_lane,
    is_complex,
    magnitude,
    maximum,
    multiply_add,
    one_lane,
    rescale,
    unit_scale,
    where,
    zero_for,
)
from .._lanes.memory import load, view
from .._types import Array
from . import Block
from .progress import BY_CALLER, SAMPLES_SEEN, SCALE, SIZE, SOLVER, UNIT, WORST, Workspace
from .vectors import block_count, locate_maximum, no_maximum, track_maximum

#: The numbers that each sample takes in `Workspace.blocks`: two for each of N and D, and one for
#: each of their coefficients.
NUMBERS_PER_SAMPLE = 6
# The terms are reordered once rounding errors would grow by this factor at a new node. The
# coefficients are plain doubles, so they keep half of their digits.
_MAX_ERROR_GROWTH = 1e8


def thiele_step(x: Array, y: Array, loewner: Any, work: Workspace, n: int) -> bool:
    """Take in node number `n`, and record the error and the worst sample.

    Returns False if the caller has asked to do that itself. Samples that are new since the last
    step first catch up with the earlier nodes.
    """
    progress, chosen, lanes = work.progress, work.chosen, block_lanes()
    if progress[SOLVER] == BY_CALLER:
        return False
    zero, extended = zero_for(lanes, y), zero_for(extended_block_lanes(), y)
    doubles = BLOCK * (1 + is_complex(y))
    room = work.blocks.size // (NUMBERS_PER_SAMPLE * doubles)
    fractions = view(work.blocks, 0, 2 * room, extended)
    coefficients = view(work.blocks, 4 * room * doubles, 2 * room, zero)
    weights = view(work.matrices[0, 0], 0, n, lane_of(extended, 0))
    scale, unit, blocks = progress[SCALE], progress[UNIT], block_count(x.size)

    order = view(work.matrices[1, 0], 0, n, 0)
    order[n - 1] = chosen[n - 1]
    # The terms before `kept` keep their places and weights, and the blocks before `first_new` have
    # been through them already.
    growth = _error_growth(x, one_lane(y[order[n - 1], 0]) * unit, order, weights, scale)
    kept = 0 if growth > _MAX_ERROR_GROWTH else n - 1
    seen = int(progress[SAMPLES_SEEN]) if kept else 0
    first_new = seen // BLOCK if seen < x.size else blocks
    for b in range(first_new, blocks):
        fractions[2 * b] = convert(load(y[:, 0], b * BLOCK, lanes) * unit, extended)
        fractions[2 * b + 1] = convert(1.0, extended)
        coefficients[2 * b], coefficients[2 * b + 1] = convert(1.0, zero), zero

    found = no_maximum()
    for k in range(0 if seen < x.size else n - 1, n):
        if k >= kept:
            for other in range(k, n):  # The pivot is the node with the least inverse difference.
                b, lane = order[other] // BLOCK, order[other] % BLOCK
                t = lane_of(fractions[2 * b], lane) / lane_of(fractions[2 * b + 1], lane)
                size = first_lane(magnitude(weights[k]))
                if other == k or first_lane(magnitude(t)) < size or size != size:
                    weights[k], order[k], order[other] = t, order[other], order[k]
        node, minus_weight, found = x[order[k]], -weights[k], no_maximum()
        for b in range(0 if k >= kept else first_new, blocks):
            i, j = np.uintp(2 * b), np.uintp(2 * b + 1)
            point = convert(load(x, b * BLOCK, lanes), zero_for(extended_block_lanes(), x))
            gap = rescale(point - node, scale)
            numerator = gap * fractions[j]
            denominator = multiply_add(minus_weight, fractions[j], fractions[i])
            # At the node itself, rounding error must not pass for an error of the fit.
            denominator = where(magnitude(gap) > 0.0, denominator, 0.0)
            p = convert(gap, zero_for(lanes, x)) * coefficients[j]
            q = multiply_add(convert(minus_weight, zero), coefficients[j], coefficients[i])
            factor = unit_scale(maximum(magnitude(p), magnitude(q)))
            fractions[i], fractions[j] = rescale(numerator, factor), rescale(denominator, factor)
            coefficients[i], coefficients[j] = p * factor, q * factor
            # A sample at which this is 0 / 0 is matched, and NaN is never the maximum.
            found = track_maximum(found, abs_squared(fractions[j]) / abs_squared(q * factor), b)
    square, worst = locate_maximum(found)
    progress[SAMPLES_SEEN], progress[WORST] = x.size, worst if square > 0 else chosen[n - 1]
    work.errors[n - 1] = math.sqrt(max(square, 0.0)) / (progress[SIZE] * unit)
    return True


@njit(**NO_REFCOUNT)
def _error_growth(x: Array, value: Block, order: Array, weights: Array, scale: float) -> float:
    """Return by how much the recurrence magnifies rounding errors at the last node of `order`.

    Rounding t - w changes t by about ε |w|, which is as if `value` had changed by that times dy/dt.
    """
    t, slope, growth = value, 1.0, 0.0
    for k in range(order.size - 1):
        weight, gap = convert(weights[k], t), (one_lane(x[order[-1]]) - x[order[k]]) * scale
        growth = max(growth, slope * first_lane(magnitude(weight)))
        slope *= first_lane(abs_squared(t - weight) / magnitude(gap))
        t = gap / (t - weight)
    return growth
