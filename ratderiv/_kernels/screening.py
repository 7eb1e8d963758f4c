"""Quick tests that a fit of sorted samples is beyond doubt, so that Python need not examine it.

Each is stricter than the full test in `_fitting` that it stands for. A fit that fails one is not
wrong: it is only made again, with all diagnostics.
"""

import math

import numpy as np
from numba import njit

from .._floats import TINY
from .._lanes.blocks import BLOCK, block_lanes, lane_of
from .._lanes.compiling import KERNEL, NO_REFCOUNT
from .._lanes.lanes import (
    abs_squared,
    any_lane,
    first_lane,
    is_complex,
    magnitude,
    maximum,
    minimum,
    one_lane,
    real_part,
    zero_for,
)
from .._lanes.memory import load, scratch
from .._types import Array
from .scaling import extent, scalar_magnitude, scalar_unit_scale
from .vectors import block_count, locate_maximum, no_maximum, track_maximum

#: A pole is near the domain if its distance is below this fraction of the gap between nodes there.
NEAR_FRACTION = 0.2
#: For tabulated data, that gap counts as at least this many sample spacings.
MIN_SAMPLES_PER_GAP = 10
#: A pole is significant if it adds more than this many times the error of the fit.
SIGNIFICANCE = 10
#: Points are on a line if they stray from it by at most this fraction of its length, which allows
#: for some thousand rounding errors.
COLLINEAR_RTOL = 1e-12


@njit(**NO_REFCOUNT)
def usable_samples(x: Array, y: Array, kept: Array) -> int:
    """Write the indices of the finite samples to `kept`, and return their number.

    The points must be sorted. Returns 0 if one of them repeats.
    """
    count = 0
    for i in range(x.size):
        if x[i] - x[i] == 0 and y[i] - y[i] == 0:
            if count and x[i] == x[kept[count - 1]]:
                return 0
            kept[count], count = i, count + 1
    return count


@njit(**NO_REFCOUNT)
def is_on_line(x: Array) -> bool:
    """Tell whether the points lie between the first and the last, in that order."""
    inverse, before = 1.0 / (one_lane(x[-1]) - x[0]), -1.0
    for i in range(x.size * is_complex(x)):
        place = (one_lane(x[i]) - x[0]) * inverse
        along = first_lane(real_part(place))
        if not (along > before and first_lane(magnitude(place - along)) <= COLLINEAR_RTOL):
            return False
        before = along
    return True


@njit(**NO_REFCOUNT)
def distance_to_samples(x: Array, pole: complex) -> tuple[float, float]:
    """Return a pole's distance from the polyline through `x`, and the nearest side's length."""
    lanes, found = block_lanes(), no_maximum()
    for b in range(block_count(x.size - 1)):
        start = load(x[:-1], b * BLOCK, lanes)
        side = load(x[1:], b * BLOCK, lanes) - start
        along = minimum(maximum(real_part((pole - start) / side), lanes), lanes + 1.0)
        found = track_maximum(found, 1.0 / magnitude(pole - start - along * side), b)
    inverse, i = locate_maximum(found)
    return 1 / inverse, scalar_magnitude(x[i + 1] - x[i])


@njit(**NO_REFCOUNT)
def has_no_spurious_pole(x: Array, nodes: Array, poles: Array, strengths: Array) -> bool:
    """Tell whether each pole is significant at every sample, or else far from all of them.

    `strengths` are the sizes of the residues, divided by the error of the fit.
    """
    span = 2 * extent(x, x[0])
    for j in range(poles.size):
        # The tails of close poles may cancel, by a factor of their distance for each. Three are
        # allowed for: more do not gather at one bad sample.
        first = second = span
        for k in range(poles.size):
            gap = scalar_magnitude(poles[k] - poles[j]) if k != j else span
            first, second = min(first, gap), min(second, max(first, gap))
        strength = strengths[j] * (first / span) * (second / span)
        if strength > SIGNIFICANCE * (span + scalar_magnitude(poles[j] - x[0])):
            continue
        # The pole is far if the radius that makes it near holds enough nodes, and enough samples.
        distance, spacing = distance_to_samples(x, poles[j])
        radius, inside = distance / NEAR_FRACTION, 0
        for k in range(nodes.size):
            inside += 2**0.5 * scalar_magnitude(nodes[k] - poles[j]) <= radius
        enough = min(2 * nodes.size // (poles.size + 1), nodes.size)
        if inside < enough or not radius > 2**0.5 * MIN_SAMPLES_PER_GAP * spacing:
            return False
    return True


@njit(**KERNEL)
def error_growth(x: Array, poles: Array, unknowns: int) -> float:
    """Estimate how many times larger the error of a fit may be between the samples than at them.

    To first order, that error is P / q² for the denominator q and some polynomial P. At worst P
    vanishes at as many samples as the fit has unknowns, and at one more that symmetry gives for
    free. Leja's rule picks those where they lower |P / q²| most. The result is the largest size
    that is then left at the middle of a gap, over the largest at a sample.
    """
    lanes, blocks = block_lanes(), block_count(x.size)
    points, squares = scratch(zero_for(lanes, x), 2 * blocks), scratch(lanes, 2 * blocks)
    scale, origin = scalar_unit_scale(extent(x, x[0])), x[0]
    for b in range(blocks):  # The samples come first, and then the middles.
        start = min(b * BLOCK, x.size - 2)
        points[b] = (load(x, b * BLOCK, lanes) - origin) * scale
        ends = (load(x[:-1], start, lanes) - origin) + (load(x[1:], start, lanes) - origin)
        points[blocks + b] = ends * (scale / 2)
        squares[b] = squares[blocks + b] = lanes + 1.0
    largest, worst = 1.0, 0
    for j in range(poles.size + unknowns + 1):
        is_pole = j < poles.size
        pole = (one_lane(poles[j if is_pole else 0] if poles.size else 0j) - origin) * scale
        zero, found, unit = (
            lane_of(points[worst // BLOCK], worst % BLOCK),
            no_maximum(),
            1 / largest,
        )
        for b in range(2 * blocks):
            if is_pole:
                distances = abs_squared(points[b] - pole)
                squares[b] = squares[b] * unit / (distances * distances)
                if any_lane(squares[b] < TINY):
                    return np.inf  # Underflow would hide the gaps that are far from all poles.
            else:
                squares[b] = squares[b] * unit * abs_squared(points[b] - zero)
            if b < blocks:
                found = track_maximum(found, squares[b], b)
        largest, worst = locate_maximum(found)
    found = no_maximum()
    for b in range(blocks, 2 * blocks):
        found = track_maximum(found, squares[b], b)
    between = locate_maximum(found)[0]
    return math.sqrt(max(between / largest, 1.0)) if largest > 0 and between >= 0 else np.inf
