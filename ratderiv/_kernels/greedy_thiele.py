"""One step of greedy Thiele interpolation, in O(samples) work.

Each sample carries its inverse difference t = N / D, which starts as its value y. With the weight
w = t(z) of the new node z,

    N ← (x - z) D,    D ← N - w D.

N and D are linear in y. Their coefficients of y follow the same recurrence from 1 and 0, and that
of D is the denominator q of the fraction so far, up to a factor. So the error at the sample is
D / q.

In the order in which the nodes are chosen, this recurrence can lose half of the digits near a
singularity. So N, D and w are double-double numbers. They only steer the loop: the fraction that a
fit returns comes from `differences`, which orders the terms so that doubles suffice.
"""

import math
from typing import Any

import numpy as np

from .._lanes.blocks import BLOCK, block_lanes, extended_block_lanes, lane_of
from .._lanes.lanes import (
    abs_squared,
    convert,
    is_complex,
    magnitude,
    maximum,
    multiply_add,
    rescale,
    unit_scale,
    where,
    zero_for,
)
from .._lanes.memory import load, view
from .._types import Array
from .progress import SAMPLES_SEEN, SCALE, SIZE, UNIT, WORST, Workspace
from .vectors import block_count, locate_maximum, no_maximum, track_maximum

#: The numbers that each sample takes in `Workspace.blocks`: two for each of N and D, and one for
#: each of their coefficients.
NUMBERS_PER_SAMPLE = 6


def thiele_step(x: Array, y: Array, loewner: Any, work: Workspace, n: int) -> bool:
    """Take in node number `n`, and record the error and the worst sample. It cannot fail.

    Samples that are new since the last step first catch up with the earlier nodes.
    """
    progress, chosen, lanes = work.progress, work.chosen, block_lanes()
    zero, extended = zero_for(lanes, y), zero_for(extended_block_lanes(), y)
    doubles = BLOCK * (1 + is_complex(y))
    room = work.blocks.size // (NUMBERS_PER_SAMPLE * doubles)
    fractions = view(work.blocks, 0, 2 * room, extended)
    coefficients = view(work.blocks, 4 * room * doubles, 2 * room, zero)
    weights = view(work.matrices[0, 0], 0, n, lane_of(extended, 0))
    scale, unit, blocks = progress[SCALE], progress[UNIT], block_count(x.size)

    seen = int(progress[SAMPLES_SEEN])
    first_new = seen // BLOCK if seen < x.size else blocks
    for b in range(first_new, blocks):
        fractions[2 * b] = convert(load(y[:, 0], b * BLOCK, lanes) * unit, extended)
        fractions[2 * b + 1] = convert(1.0, extended)
        coefficients[2 * b], coefficients[2 * b + 1] = convert(1.0, zero), zero

    found = no_maximum()
    for k in range(0 if seen < x.size else n - 1, n):
        if k == n - 1:
            b, lane = chosen[k] // BLOCK, chosen[k] % BLOCK
            weights[k] = lane_of(fractions[2 * b], lane) / lane_of(fractions[2 * b + 1], lane)
        node, minus_weight, found = x[chosen[k]], -weights[k], no_maximum()
        for b in range(0 if k == n - 1 else first_new, blocks):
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
