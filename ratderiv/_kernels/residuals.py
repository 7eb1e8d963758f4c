"""Passes over all samples of a greedy fit: its largest error, and the samples nearest a point.

`max_error_barycentric` and `max_error_thiele` take the same arguments: the sample points `x`, the
values `y` with the shape (samples, components), the indices `chosen` of the nodes, the `weights`, a
power of two `scale` that brings lengths near 1, and the largest magnitude of a value, `size`.

Both return the largest error divided by `size`, and the index of the worst sample that is not a
node.
"""

import math

import numpy as np
from numba import njit

from .._lanes.calling import from_python
from .._lanes.compiling import KERNEL, NO_REFCOUNT
from .._lanes.lanes import (
    abs_squared,
    convert,
    first_lane,
    maximum,
    modulus_rank,
    multiply_add,
    one_lane,
    reciprocal,
    width_of,
    zero_for,
)
from .._lanes.loops import wide_lanes
from .._lanes.memory import load, scratch, store
from .._types import Array
from .scaling import scalar_unit_scale
from .thiele import backward_recurrence

# The Thiele recurrence is rescaled after so many terms. The value is a round number: fewer cost
# time, and many more could overflow, for which there is no second attempt here.
_TERMS_PER_RESCALING = 8


@njit(**KERNEL)
def max_error_barycentric(
    x: Array, y: Array, chosen: Array, weights: Array, scale: float, size: float
) -> tuple[float, int]:
    """Return the largest error of a barycentric function in any component, and its sample.

    The error is y - r(x) = Σ w_k c_k (y - f_k) / Σ w_k c_k, with c_k = 1 / (x - z_k).
    """
    lanes, unit = wide_lanes(), scalar_unit_scale(size)
    zero = zero_for(lanes, weights)
    terms, squares = scratch(zero, chosen.size), scratch(size, x.size)
    for start in range(0, x.size, width_of(lanes)):
        point, denominator, worst = load(x, start, lanes), zero, lanes
        for k in range(chosen.size):
            terms[k] = reciprocal((point - x[chosen[k]]) * scale) * weights[k]
            denominator += terms[k]
        inverse = (1 / (size * unit)) / denominator
        for component in range(y.shape[1]):
            value, total = load(y[:, component], start, lanes) * unit, zero
            for k in range(chosen.size):
                total = multiply_add(terms[k], value - y[chosen[k], component] * unit, total)
            error = abs_squared(total * inverse)
            worst = maximum(worst, error)
        store(squares, start, worst)
    for k in range(chosen.size):
        # The function interpolates at its nodes, where the formula divides by zero.
        squares[chosen[k]] = 0
    return _largest_error(squares, chosen)


@njit(**KERNEL)
def max_error_thiele(
    x: Array, y: Array, chosen: Array, weights: Array, scale: float, size: float
) -> tuple[float, int]:
    """Return the largest error of a Thiele fraction, and its sample.

    Its nodes are the first ``weights.size`` of the `chosen`.
    """
    nodes, squares = scratch(x, weights.size), scratch(size, x.size)
    for k in range(weights.size):
        nodes[k] = x[chosen[k]]
    lanes = wide_lanes()
    p, q = scratch(zero_for(lanes, weights), 1), scratch(zero_for(lanes, weights), 1)
    for start in range(0, x.size, width_of(lanes)):
        point = load(x, start, lanes)
        backward_recurrence(
            point, nodes, weights, p, q, 1, _TERMS_PER_RESCALING, convert(scale, lanes), True
        )
        error = (q[0] / p[0] + weights[0] - load(y[:, 0], start, lanes)) * (1 / size)
        store(squares, start, abs_squared(error))
    return _largest_error(squares, chosen)


@njit(**NO_REFCOUNT)
def _largest_error(squares: Array, chosen: Array) -> tuple[float, int]:
    """Return the root of the largest square, and the index of the largest that is not `chosen`.

    NaN counts as infinite. The squares of the `chosen` are overwritten.
    """
    at_nodes, largest, index = 0.0, -1.0, 0
    for k in range(chosen.size):
        square, squares[chosen[k]] = squares[chosen[k]], -1
        if not square <= at_nodes:
            at_nodes = square if square == square else np.inf
    for i in range(squares.size):
        if not squares[i] <= largest:
            largest, index = squares[i] if squares[i] == squares[i] else np.inf, i
    return math.sqrt(largest if largest > at_nodes else at_nodes), index


@from_python
@njit(**KERNEL)
def two_nearest(x: Array, z: Array, scale: float, out: Array) -> None:
    """Write the two points of `x` that are nearest to ``z[i]`` to ``out[:, i]``, nearest first.

    `scale` is a power of two that brings lengths near 1, so that their squares stay in range.
    """
    for i in range(z.size):
        first = second = np.inf
        a = b = 0
        for j in range(x.size):
            rank = first_lane(modulus_rank((one_lane(z[i]) - x[j]) * scale))
            if rank < first:
                first, second, a, b = rank, first, j, a
            elif rank < second:
                second, b = rank, j
        out[0, i], out[1, i] = x[a], x[b]
