"""Barycentric weights, and the choice of nodes that suit given poles.

A rational function in barycentric form has the denominator d(x) = Σ w_j / (x - z_j). Its nodes z_j
and its poles p_k determine the weights up to a common factor:

    w_j = Π_k (z_j - p_k) / Π_{i≠j} (z_j - z_i)

Without poles, these are the weights of polynomial interpolation (Berrut and Trefethen, SIAM Review,
2004). Such products overflow easily, so they are held as logarithms, or with a separate exponent.
"""

import numpy as np

from .._floats import TINY
from .._kernels.lagrange import leja_order, product_ratios
from .._types import Array

# The number of distances that `log_distances` computes at a time. It is a round choice that does
# not affect results: a larger one takes more memory, and a smaller one more calls of NumPy.
_MAX_PAIRS_PER_BLOCK = 2**16
# A cap on the binary exponent of the sensitivity of a very distant pole. It is a round choice below
# 512, where the square of a number overflows.
_MAX_EXPONENT = 400


def lagrange_weights(points: Array) -> tuple[Array, Array]:
    """Return the polynomial weights 1 / Π_{i≠k} (x_k - x_i), as ``weights`` and ``log_scale``.

    They are also the coefficients of the divided difference on the points. Each set of points lies
    along the last axis, and has one ``log_scale``. The true weights are ``weights *
    exp(log_scale)``, and the largest of ``weights`` has modulus 1, so that nothing overflows.
    """
    gaps = points[..., :, None] - points[..., None, :] + np.eye(points.shape[-1])
    logs = -np.log(np.abs(gaps)).sum(axis=-1)
    log_scale = logs.max(axis=-1)
    return np.exp(logs - log_scale[..., None]) / (gaps / np.abs(gaps)).prod(axis=-1), log_scale


def weights_from_poles(nodes: Array, poles: Array) -> Array:
    """Return the weights that give these poles, scaled by a power of two to a maximum near 1."""
    weights, exponents = weight_mantissas(nodes, poles)
    return weights * np.exp2(exponents - exponents.max())


def weight_mantissas(nodes: Array, poles: Array) -> tuple[Array, Array]:
    """Return the weights that give these poles, as mantissas near 1 and binary exponents.

    Weight j is Π_k (z_j - p_k) / Π_{i≠j} (z_j - z_i), which is ``mantissas[j] * 2**exponents[j]``.
    """
    mantissas, exponents = np.empty(nodes.size, complex), np.empty(nodes.size, int)
    product_ratios(nodes + 0j, poles + 0j, mantissas, exponents)
    return mantissas if "c" in (nodes.dtype.kind, poles.dtype.kind) else mantissas.real, exponents


def pole_sensitivities(z: Array, weights: Array, poles: Array) -> Array:
    """Return the derivative of each pole with respect to the logarithm of each weight.

    `z` holds the nodes, and `poles` all zeros of d(x) = Σ w_j / (x - z_j). The result has a row for
    each pole p and a column for each node, with the entries -w_k / ((p - z_k) d'(p)).

    The sum for d'(p) cancels at a distant pole, so the slope comes from the product form d(x) = C
    Π(x - p_i) / Π(x - z_j). The largest weight supplies the constant C.
    """
    k = np.abs(weights).argmax()
    (at_poles, pole_exponents), (at_nodes, node_exponents) = (
        weight_mantissas(poles, z),
        weight_mantissas(z, poles),
    )
    inverse_slopes = (
        at_poles
        * np.exp2(np.minimum(pole_exponents + node_exponents[k], _MAX_EXPONENT))
        * (at_nodes[k] / weights[k])
    )
    gaps = poles[:, None] - z
    return -weights / np.where(gaps == 0, 1, gaps) * inverse_slopes[:, None]


def degree_constraints(nodes: Array, weights: Array, count: int) -> Array:
    """Return the linear constraints that lower the degree of a barycentric numerator by `count`.

    The numerator with the values c_k is Σ_k w_k c_k Π_{i≠k} (x - z_i). Its `count` leading
    coefficients vanish if Σ_k w_k z_k^m c_k = 0 for all m < `count`. The result has `count`
    orthonormal rows that state the same as ``rows @ c == 0``. They come from the Arnoldi process,
    because the rows w_k z_k^m themselves are nearly dependent.
    """
    z = nodes - nodes.mean().real
    rows, row = np.empty((0, z.size), weights.dtype), weights
    for _ in range(count):
        # A second pass of Gram-Schmidt restores the orthogonality that the first loses to rounding.
        for _ in range(2):
            row = row - (rows.conj() @ row) @ rows
        rows = np.vstack([rows, row / np.linalg.norm(row)])
        row = rows[-1] * z
    return rows


def log_distances(x: Array, points: Array) -> Array:
    """Return the sum of log |x - p| over all `points` p, for each x. It is finite even at x = p."""
    count = 1 + x.size * points.size // _MAX_PAIRS_PER_BLOCK
    parts = np.array_split(x, count) if count > 1 else [x]
    gaps = (np.abs(part[:, None] - points) for part in parts)
    return np.concatenate([np.log(np.maximum(each, TINY)).sum(axis=1) for each in gaps])


def leja_points(candidates: Array, log_weights: Array, count: int) -> Array:
    """Choose `count` weighted Leja points from the candidates.

    Each new point is the candidate that maximises its entry of `log_weights` plus the sum of the
    logarithms of its distances to the points chosen so far. Interpolation at such points is well
    conditioned under the weight ``exp(log_weights)``. For a rational function with given poles,
    pass ``-log_distances(candidates, poles)``.
    """
    return candidates[leja_indices(candidates, log_weights, count)]


def leja_indices(candidates: Array, log_weights: Array, count: int) -> Array:
    """Return the indices of the `leja_points` among the candidates, in the order of choice."""
    chosen = np.empty(count, int)
    leja_order(candidates, log_weights.astype(float), chosen)
    return chosen
