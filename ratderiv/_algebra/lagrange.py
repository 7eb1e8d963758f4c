"""Barycentric weights: those of a polynomial or a divided difference, and those of given poles."""

import numpy as np

from .._floats import TINY
from .._kernels.lagrange import cardinal_functions, leja_order, product_ratios
from .._types import Array

_PAIRS = 2**16  # Bounds the memory for distances.


def lagrange_weights(points: Array) -> tuple[Array, Array]:
    """Return 1 / Π(x_k - x_i) along the last axis, as ``weights * exp(log_scale)``.

    The largest weight has size 1, so that nothing overflows.
    """
    gaps = points[..., :, None] - points[..., None, :] + np.eye(points.shape[-1])
    logs = -np.log(np.abs(gaps)).sum(axis=-1)
    log_scale = logs.max(axis=-1)
    return np.exp(logs - log_scale[..., None]) / (gaps / np.abs(gaps)).prod(axis=-1), log_scale


def weights_for(nodes: Array, poles: Array) -> Array:
    """Return Π(z_j - p_k) / Π(z_j - z_i), up to a power of two that brings the largest near 1."""
    weights, exponents = ratio_terms(nodes, poles)
    return weights * np.exp2(exponents - exponents.max())


def ratio_terms(nodes: Array, poles: Array) -> tuple[Array, Array]:
    """Return Π(z_j - p_k) / Π(z_j - z_i) as numbers near 1, and their binary exponents."""
    terms, exponents = np.empty(nodes.size, complex), np.empty(nodes.size, int)
    product_ratios(nodes + 0j, poles + 0j, terms, exponents)
    return terms if "c" in (nodes.dtype.kind, poles.dtype.kind) else terms.real, exponents


def pole_moves(z: Array, weights: Array, poles: Array) -> Array:
    """Return -w_k / (p - z_k) over the slope of Σ w_j / (x - z_j) at each pole p.

    The slope is taken as a product, since the sum cancels at a distant pole.
    """
    k = np.abs(weights).argmax()
    (at_poles, powers), (at_nodes, shifts) = ratio_terms(poles, z), ratio_terms(z, poles)
    inverse_slopes = (
        at_poles * np.exp2(np.minimum(powers + shifts[k], 400)) * (at_nodes[k] / weights[k])
    )
    gaps = poles[:, None] - z
    return -weights / np.where(gaps == 0, 1, gaps) * inverse_slopes[:, None]


def lower_degrees(nodes: Array, weights: Array, count: int) -> Array:
    """Return orthonormal rows that vanish on c if Σ w_k c_k Π(x - z_i) lacks `count` degrees.

    They span the w_k z_k^i, which Arnoldi's method keeps apart.
    """
    z = nodes - nodes.mean().real
    rows, row = np.empty((0, z.size), weights.dtype), weights
    for _ in range(count):
        for _ in range(2):
            row = row - (rows.conj() @ row) @ rows
        rows = np.vstack([rows, row / np.linalg.norm(row)])
        row = rows[-1] * z
    return rows


def log_distances(x: Array, points: Array) -> Array:
    """Return log |Π(x - p)| for each x."""
    count = 1 + x.size * points.size // _PAIRS
    parts = np.array_split(x, count) if count > 1 else [x]
    gaps = (np.abs(part[:, None] - points) for part in parts)
    return np.concatenate([np.log(np.maximum(each, TINY)).sum(axis=1) for each in gaps])


def leja_points(trials: Array, merits: Array, count: int) -> Array:
    """Choose nodes one by one, each where `merits` and the log distances to the others sum highest.

    Interpolation on them is then well conditioned, under the weight exp(merits).
    """
    return trials[leja_indices(trials, merits, count)]


def leja_indices(trials: Array, merits: Array, count: int) -> Array:
    """Return the indices of the `leja_points`."""
    chosen = np.empty(count, int)
    leja_order(trials, merits.astype(float), chosen)
    return chosen


def cardinal_matrix(nodes: Array, weights: Array, x: Array) -> Array:
    """Return the matrix that takes the values at the nodes to those of their interpolant at `x`."""
    dtype = np.result_type(x, nodes, weights)
    matrix = np.empty((x.size, nodes.size), dtype)
    cardinal_functions(x, nodes, weights, matrix, np.empty(x.size, dtype))
    return matrix
