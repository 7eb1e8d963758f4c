"""Poles to a few digits, which is enough to see that none is near the samples of a fit.

This is the iteration of `aberth` in double precision, and stopped early. It is some ten times as
fast. It reports failure where that precision is not enough, as at a multiple pole.
"""

import numpy as np
from numba import njit

from .._lanes.blocks import BLOCK, block_lanes, lane_of
from .._lanes.compiling import KERNEL, NO_REFCOUNT
from .._lanes.lanes import (
    any_lane,
    first_lane,
    magnitude,
    minimum,
    where,
    zero_for,
)
from .._lanes.memory import load, scratch, store
from .._types import Array
from .aberth import aberth_step, first_guesses
from .polynomials import value_and_slope
from .scaling import extent, scalar_unit_scale
from .vectors import block_count

# An estimate has settled once its step is below this fraction of its distance from all nodes and
# other estimates. The convergence is cubic, so that last step leaves far less. A round choice.
_STEP_RTOL = 1e-4
# Rounding keeps a pole that is nearly at infinity from settling. So estimates are accepted if they
# are this many spans from the nodes, and have failed to come nearer in this many sweeps.
_FAR_SPANS, _SWEEPS_WITHOUT_APPROACH = 3, 3
# The most sweeps, apart from one more for each pole. Fits of smooth functions take about a dozen.
_MAX_SWEEPS = 30


@njit(**KERNEL)
def rough_poles(
    nodes: Array, values: Array | None, weights: Array, poles: Array, residues: Array | None
) -> bool:
    """Fill `poles` with estimates, and tell whether they can be trusted.

    `values` is None for a Thiele fraction. Unless `residues` is None, it receives the magnitude of
    each residue. `poles` is complex, and has the nominal degree of the denominator as its length.
    """
    n, count, lanes = nodes.size, poles.size, block_lanes()
    if not count:
        return True
    span = extent(nodes, nodes[0])
    scale, unit = scalar_unit_scale(span), scalar_unit_scale(extent(weights[:4:2], 0.0))
    z, w, ordered = scratch(poles, n), scratch(poles, n), scratch(poles, n)
    for k in range(n):
        # The odd weights of a fraction are lengths divided by values.
        is_odd = values is None and k % 2 == 1
        z[k], w[k] = nodes[k] * scale, weights[k] * (scale / unit if is_odd else unit)
        _insert_in_order(ordered, k, z[k])
    first_guesses(ordered, poles)

    work, is_moving = scratch(zero_for(lanes, poles), 4), scratch(True, block_count(count))
    for b in range(is_moving.size):
        is_moving[b] = True
    nearest, sweeps_away, is_done = np.inf, 0, False
    for _ in range(_MAX_SWEEPS + count):
        # `nearest` is the least distance from the first node of an estimate that still moves.
        previous, nearest = nearest, np.inf
        for b in range(is_moving.size):
            if not is_moving[b]:
                continue
            x = load(poles, b * BLOCK, lanes)
            value, slope = value_and_slope(x, z, values, w, False, work)
            step, room = aberth_step(x, poles, value, slope), lanes + np.inf
            for k in range(n):
                room = minimum(magnitude(x - z[k]), room)
            for j in range(count):
                room = where(x == poles[j], room, minimum(magnitude(x - poles[j]), room))
            if any_lane(where(magnitude(step) < np.inf, 0.0, 1.0) > 0.0):
                return False
            store(poles, b * BLOCK, x - step)
            distances = where(
                magnitude(step) > _STEP_RTOL * room, magnitude(x - step - z[0]), np.inf
            )
            is_moving[b] = any_lane(distances < np.inf)
            for lane in range(BLOCK):
                nearest = min(nearest, first_lane(lane_of(distances, lane)))
        is_far = nearest > _FAR_SPANS * span * scale
        sweeps_away = sweeps_away + (nearest >= previous) if is_far else 0
        if is_done := nearest == np.inf or sweeps_away == _SWEEPS_WITHOUT_APPROACH:
            break

    if residues is not None:
        for start in range(0, count, BLOCK):
            x = load(poles, start, lanes)
            q, dq = value_and_slope(x, z, values, w, False, work)
            p, dp = value_and_slope(x, z, values, w, True, work)
            # One more Newton step corrects p for the error of the estimate.
            sizes = magnitude((p - dp * (q / dq)) / dq)
            store(residues, start, sizes * (1 / scale) * (1 / unit if values is None else 1.0))
    for j in range(count):
        poles[j] *= 1 / scale
    return is_done


@njit(**NO_REFCOUNT)
def _insert_in_order(ordered: Array, k: int, item: complex) -> None:
    """Add an item to the first `k`, which are sorted by their real and then imaginary parts."""
    while k and (
        ordered[k - 1].real > item.real
        or (ordered[k - 1].real == item.real and ordered[k - 1].imag > item.imag)
    ):
        ordered[k], k = ordered[k - 1], k - 1
    ordered[k] = item
