"""Barycentric weights: those of a polynomial or a divided difference, and those of given poles."""

import numpy as np

from .._kernels.regression import product_ratios
from .._types import Array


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
