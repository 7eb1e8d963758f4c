"""Sweeps over the samples of a fit.

A survey returns the largest error, in units of the largest value, `size`, and the worst sample
that is not among the `chosen`. It only steers the greedy loop: a function that is returned has
been measured as users will evaluate it. `scale` is a power of two that brings lengths near 1.
"""

import math

import numpy as np
from numba import njit

from .._lanes.calling import from_python
from .._lanes.compiling import INLINE, KERNEL, NO_REFCOUNT
from .._lanes.lanes import (
    convert,
    first_lane,
    is_complex,
    maximum,
    modulus_rank,
    multiply_add,
    one_lane,
    reciprocal,
    width_of,
    zero_for,
)
from .._lanes.memory import load, scratch, store
from .._lanes.sweeps import wide_lanes
from .._types import Array
from . import Block
from .scaling import scalar_unit_scale
from .thiele import sweep

_TERMS_PER_RESCALING = 8


@from_python
@njit(**KERNEL)
def survey_barycentric(
    x: Array, y: Array, chosen: Array, weights: Array, scale: float, size: float
) -> tuple[float, int]:
    """Measure Σ w_k c_k (y - f_k) / Σ w_k c_k, with c_k = 1 / (x - z_k), in all components."""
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
            error = _squared(total * inverse, weights)
            worst = maximum(worst, error)
        store(squares, start, worst)
    for k in range(chosen.size):
        squares[chosen[k]] = 0
    return _worst(squares, chosen)


@from_python
@njit(**KERNEL)
def survey_thiele(
    x: Array, y: Array, chosen: Array, weights: Array, scale: float, size: float
) -> tuple[float, int]:
    """Measure a Thiele fraction, whose nodes are the first of the `chosen`."""
    nodes, squares = scratch(x, weights.size), scratch(size, x.size)
    for k in range(weights.size):
        nodes[k] = x[chosen[k]]
    lanes = wide_lanes()
    p, q = scratch(zero_for(lanes, weights), 1), scratch(zero_for(lanes, weights), 1)
    for start in range(0, x.size, width_of(lanes)):
        point = load(x, start, lanes)
        sweep(point, nodes, weights, p, q, 1, _TERMS_PER_RESCALING, convert(scale, lanes), True)
        error = (q[0] / p[0] + weights[0] - load(y[:, 0], start, lanes)) * (1 / size)
        store(squares, start, _squared(error, weights))
    return _worst(squares, chosen)


@njit(**NO_REFCOUNT)
def _worst(squares: Array, chosen: Array) -> tuple[float, int]:
    at_nodes, most, index = 0.0, -1.0, 0
    for k in range(chosen.size):
        square, squares[chosen[k]] = squares[chosen[k]], -1
        if not square <= at_nodes:
            at_nodes = square if square == square else np.inf
    for i in range(squares.size):
        if not squares[i] <= most:
            most, index = squares[i] if squares[i] == squares[i] else np.inf, i
    return math.sqrt(most if most > at_nodes else at_nodes), index


@njit(**INLINE)
def _squared(error: Block, like: Array) -> Block:
    rank = modulus_rank(error)
    return rank if is_complex(like) else rank * rank


@from_python
@njit(**KERNEL)
def two_nearest(x: Array, z: Array, scale: float, out: Array) -> None:
    """Write the point of `x` that is nearest to ``z[i]`` to ``out[0, i]``, and the next below."""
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
