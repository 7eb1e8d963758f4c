"""Sweeps over the samples of a fit.

The errors that they write are squared, and in units of the largest value, `size`. They only
steer the greedy loop: a function that is returned has been measured as users will evaluate it.
`scale` is a power of two that brings lengths near 1.
"""

import numpy as np

from .._lanes.calling import from_python
from .._lanes.compiling import inlined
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
def barycentric_errors(
    x: Array, y: Array, chosen: Array, weights: Array, scale: float, size: float, errors: Array
) -> None:
    """Write the largest component of Σ w_k c_k (y - f_k) / Σ w_k c_k, with c_k = 1 / (x - z_k)."""
    lanes, unit = wide_lanes(), scalar_unit_scale(size)
    zero = zero_for(lanes, weights)
    terms = scratch(zero, chosen.size)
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
        store(errors, start, worst)
    for k in range(chosen.size):
        errors[chosen[k]] = 0


@from_python
def thiele_errors(
    x: Array, y: Array, nodes: Array, weights: Array, scale: float, size: float, errors: Array
) -> None:
    """Write the errors of a Thiele fraction."""
    lanes = wide_lanes()
    p, q = scratch(zero_for(lanes, weights), 1), scratch(zero_for(lanes, weights), 1)
    for start in range(0, x.size, width_of(lanes)):
        point = load(x, start, lanes)
        sweep(point, nodes, weights, p, q, 1, _TERMS_PER_RESCALING, convert(scale, lanes), True)
        error = (q[0] / p[0] + weights[0] - load(y, start, lanes)) * (1 / size)
        store(errors, start, _squared(error, weights))


@inlined
def _squared(error: Block, like: Array) -> Block:
    rank = modulus_rank(error)
    return rank if is_complex(like) else rank * rank


@from_python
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
