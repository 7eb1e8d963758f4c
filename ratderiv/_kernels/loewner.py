"""The vector that a factorised matrix A = Q R shrinks most, which holds the weights of AAA.

It is the right singular vector for the least singular value. Inverse iteration finds it, and keeps
the digits of small weights, which an SVD would lose. The columns of Q need not be orthonormal: with
the *metric* H = (QᴴQ)⁻¹, (AᴴA)⁻¹ = R⁻¹ H R⁻ᴴ.
"""

import math

from numba import njit

from .._lanes.compiling import KERNEL, NO_REFCOUNT
from .._lanes.memory import scratch
from .._types import Array
from .scaling import scalar_magnitude, scalar_unit_scale
from .vectors import matvec

# The iteration stops short of convergence on purpose. Where the least singular values tie, as for a
# sign function, a blend of their vectors fits better than either.
_INVERSE_ITERATIONS = 3
# For a column of norm 1. A smaller diagonal entry of R is only rounding error, and is raised to
# this so that a singular R can be inverted.
_MIN_PIVOT = 1e-18


@njit(**KERNEL)
def least_singular_vector(factor: Array, metric: Array, balanced: bool, weights: Array) -> bool:
    """Fill `weights` with the vector that Q R shrinks most, and tell whether it is finite.

    This is inverse iteration, w ← R⁻¹ H R⁻ᴴ w. ``factor[k, j]`` is R_jk, with a real diagonal, and
    an empty `metric` stands for the identity. With `balanced`, the vector is found for columns
    scaled to norm 1, and then converted back to weights for the original columns.
    """
    n = weights.size
    scales, pivots, u = scratch(0.0, n), scratch(0.0, n), scratch(weights, n)
    for k in range(n):
        scales[k] = _reciprocal_norm(factor[k, : k + 1])
        pivot = factor[k, k].real * scales[k]
        pivots[k] = pivot if abs(pivot) > _MIN_PIVOT else _MIN_PIVOT
        # An irregular start is unlikely to be orthogonal to the vector that is sought.
        weights[k] = math.sin(1.0 + k * k)

    for _ in range(_INVERSE_ITERATIONS):
        # Forward substitution gives u = R⁻ᴴ w.
        for k in range(n):
            total = weights[k] * 0.0
            for j in range(k):
                total += factor[k, j].conjugate() * u[j]
            right_side = weights[k] * (1.0 if balanced else scales[k])
            u[k] = (right_side - total * scales[k]) * (1 / pivots[k])
        for k in range(n):
            weights[k] = u[k]
        # Multiply by H, which leaves the copy of u if `metric` is empty. Then substitute backward.
        matvec(metric, u, weights)
        for k in range(n - 1, -1, -1):
            solved = weights[k] * (1 / pivots[k])
            scaled = solved * scales[k]
            weights[k] = solved if balanced else scaled
            for j in range(k):
                weights[j] -= factor[k, j] * scaled
        _normalize(weights)
    for k in range(n):
        weights[k] *= scales[k] if balanced else 1.0
    return _normalize(weights)


@njit(**NO_REFCOUNT)
def _max_magnitude(vector: Array) -> float:
    """Return the largest magnitude of an item, or NaN if any is NaN."""
    peak = 0.0
    for k in range(vector.size):
        size = scalar_magnitude(vector[k])
        peak = size if size > peak or size != size else peak
    return peak


@njit(**NO_REFCOUNT)
def _reciprocal_norm(vector: Array) -> float:
    """Return 1 / ‖vector‖ without overflow in the squares, or 1 for a zero vector."""
    unit, total = scalar_unit_scale(_max_magnitude(vector)), 0.0
    for k in range(vector.size):
        scaled = vector[k] * unit
        total += (scaled * scaled.conjugate()).real
    return unit / math.sqrt(total) if total > 0 else 1.0


@njit(**NO_REFCOUNT)
def _normalize(vector: Array) -> bool:
    """Scale the largest item to be near 1, and tell whether it is finite and not zero."""
    peak = _max_magnitude(vector)
    for k in range(vector.size):
        vector[k] *= scalar_unit_scale(peak)
    return 0 < peak < math.inf
