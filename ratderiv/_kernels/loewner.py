"""The small dense steps of AAA, which NumPy would spend longer calling than doing.

The Loewner matrix (y_i - f_k) / (x_i - z_k) is held as Q R. Rows that have left it are zeroed
in Q, and the *metric* H = (QᴴQ)⁻¹ accounts for the orthogonality that this costs.
"""

import math

from numba import njit

from .._lanes.calling import from_python
from .._lanes.compiling import KERNEL, NO_REFCOUNT
from .._lanes.memory import scratch
from .._types import Array
from .scaling import scalar_magnitude, scalar_unit_scale

_ITERATIONS = 3  # Not to convergence: where singular values tie, a blend fits better than either.
_LEAST_PIVOT = 1e-18  # In a column of norm 1. Anything less is rounding error.


@from_python
@njit(**KERNEL)
def remove_rows(basis: Array, sample: int, metric: Array) -> float:
    """Zero a sample's rows in ``basis[column, component, sample]``; return H's gain in trace.

    For each row q, Sherman and Morrison give H ← H + u uᴴ / (1 - q u), where u = H qᴴ.
    """
    n, gain = metric.shape[0], 0.0
    row, u = scratch(basis, n), scratch(basis, n)
    for component in range(basis.shape[1]):
        for k in range(n):
            row[k] = basis[k, component, sample].conjugate()
            basis[k, component, sample] = 0
        _multiply(metric, row, u)
        left = 1.0
        for k in range(n):
            left -= (row[k].conjugate() * u[k]).real
        if not left > 0:
            return math.inf
        for j in range(n):
            factor = u[j] * (1 / left)
            gain += (factor * u[j].conjugate()).real
            for k in range(n):
                metric[j, k] += factor * u[k].conjugate()
    return gain


@from_python
@njit(**KERNEL)
def least_vector(factor: Array, metric: Array, balanced: bool, weights: Array) -> bool:
    """Find weights that Q R shrinks most; if `balanced`, with its columns scaled to norm 1.

    ``factor[k, j]`` is R_jk, with a real diagonal, and an empty `metric` is the identity. This
    is inverse iteration, w ← R⁻¹ H R⁻ᴴ w. Tell whether the result is finite.
    """
    n = weights.size
    scales, pivots, u = scratch(0.0, n), scratch(0.0, n), scratch(weights, n)
    for k in range(n):
        scales[k] = _reciprocal_norm(factor[k, : k + 1])
        pivot = factor[k, k].real * scales[k]
        pivots[k] = pivot if abs(pivot) > _LEAST_PIVOT else _LEAST_PIVOT
        weights[k] = math.sin(1.0 + k * k)  # Irregular, so as to have a part in every direction.

    for _ in range(_ITERATIONS):
        for k in range(n):
            total = weights[k] * 0.0
            for j in range(k):
                total += factor[k, j].conjugate() * u[j]
            given = weights[k] * (1.0 if balanced else scales[k])
            u[k] = (given - total * scales[k]) * (1 / pivots[k])
        for k in range(n):
            weights[k] = u[k]
        _multiply(metric, u, weights)
        for k in range(n - 1, -1, -1):
            solved = weights[k] * (1 / pivots[k])
            scaled = solved * scales[k]
            weights[k] = solved if balanced else scaled
            for j in range(k):
                weights[j] -= factor[k, j] * scaled
        _rescale(weights)
    for k in range(n):
        weights[k] *= scales[k] if balanced else 1.0
    return _rescale(weights)


@njit(**NO_REFCOUNT)
def _multiply(matrix: Array, vector: Array, out: Array) -> None:
    for j in range(matrix.shape[0]):
        total = vector[j] * 0.0
        for k in range(vector.size):
            total += matrix[j, k] * vector[k]
        out[j] = total


@njit(**NO_REFCOUNT)
def _peak(vector: Array) -> float:
    peak = 0.0
    for k in range(vector.size):
        size = scalar_magnitude(vector[k])
        peak = size if size > peak or size != size else peak
    return peak


@njit(**NO_REFCOUNT)
def _reciprocal_norm(vector: Array) -> float:
    unit, total = scalar_unit_scale(_peak(vector)), 0.0
    for k in range(vector.size):
        scaled = vector[k] * unit
        total += (scaled * scaled.conjugate()).real
    return unit / math.sqrt(total) if total > 0 else 1.0


@njit(**NO_REFCOUNT)
def _rescale(vector: Array) -> bool:
    """Bring the largest item near 1, and tell whether that could be done."""
    peak = _peak(vector)
    for k in range(vector.size):
        vector[k] *= scalar_unit_scale(peak)
    return 0 < peak < math.inf
