"""The recurrences of `_kernels.barycentric` and `_kernels.thiele` in ``jax.numpy``.

JAX cannot trace numba's code, so they are written once more here. This module imports JAX, and only
`ratderiv.jax` imports it, on first use. The last axis of each array runs over the nodes.
"""

import math
from typing import Any

import jax
import jax.numpy as jnp


def barycentric(nu: int, x: Any, nodes: Any, values: Any, weights: Any) -> Any:
    """Return a derivative of a barycentric function.

    Let z_j be the node nearest to x, and let the sums run over k ≠ j. Then

        d = w_j + (x - z_j) Σ w_k / (x - z_k),
        r = f_j + (x - z_j) Σ w_k (f_k - f_j) / (x - z_k) / d.

    Start from δ_k = f_k. Each further order takes the divided differences one step on:

        δ_k ← m (r⁽ᵐ⁻¹⁾ - δ_k) / (x - z_k),    r⁽ᵐ⁾ = Σ w_k (z_k - z_j) / (x - z_k) δ_k / d.
    """
    x, nodes, values, weights = _with_one_precision(x, nodes, values, weights)
    # Products of small lengths, values and weights would underflow, above all in single precision.
    unit = _unit_scale(jnp.abs(values).max(axis=-1, keepdims=True))
    values, weights = (
        values * unit,
        weights * _unit_scale(jnp.abs(weights).max(axis=-1, keepdims=True)),
    )
    gaps = x[..., None] - nodes
    nearest = jnp.argmin(jnp.where(weights == 0, jnp.inf, jnp.abs(gaps)), axis=-1, keepdims=True)
    is_held = jnp.arange(nodes.shape[-1]) == nearest

    def total(terms: Any) -> Any:
        return terms.sum(axis=-1, keepdims=True)

    gap, node, value, weight = (
        total(jnp.where(is_held, a, 0)) for a in (gaps, nodes, values, weights)
    )
    # The gap is masked before the division too, or its gradient would be 0 times infinity.
    is_left_out = is_held | ((gaps == 0) & (weights == 0))
    reciprocals = jnp.where(is_left_out, 0, 1 / jnp.where(is_left_out, 1, gaps))
    terms, differences = weights * reciprocals, values - value
    denominator = weight + gap * total(terms)
    result = gap * total(terms * differences) / denominator
    for order in range(1, nu + 1):
        differences = (result - differences) * reciprocals * order
        result = total(terms * (nodes - node) * differences) / denominator
    return ((result if nu else result + value) / unit)[..., 0]


def thiele(nu: int, x: Any, nodes: Any, weights: Any) -> Any:
    """Return a derivative of a Thiele fraction, by Algorithm 2 of Driscoll and Zhou (2026).

    Its tail is a quotient q / p of polynomials. Their derivatives follow, for k from n - 2 to 0,

        p⁽ᵐ⁾ ← w_{k+1} p⁽ᵐ⁾ + q⁽ᵐ⁾,    q⁽ᵐ⁾ ← (x - z_k) p⁽ᵐ⁾ + m p⁽ᵐ⁻¹⁾.
    """
    x, nodes, weights = _with_one_precision(x, nodes, weights)
    # This has the shape, the dtype and the sharding of the result, and is NaN where x is.
    zero = jax.lax.stop_gradient(0 * x + jnp.zeros_like(nodes[..., 0] + weights[..., 0]))
    start = [zero + 1] + [zero] * nu, [zero] * (nu + 1)

    def prepend_term(fraction: Any, term: Any) -> Any:
        (p, q), (node, weight) = fraction, term
        # An infinite weight, as in the padding of a stack, is a term that vanishes.
        is_padding = jnp.real(weight) == jnp.inf
        weight, gap = jnp.where(is_padding, 1, weight), x - node
        p, q = (
            [weight * p[m] + q[m] for m in range(nu + 1)],
            [gap * p[m] + m * p[m - 1] if m else gap * p[0] for m in range(nu + 1)],
        )
        # A common factor does not change q / p.
        scale = _unit_scale(jnp.maximum(jnp.abs(p[0]), jnp.abs(q[0])))
        return jax.tree.map(
            lambda new, first: jnp.where(is_padding, first, new * scale), (p, q), start
        ), None

    terms = jnp.moveaxis(nodes, -1, 0)[:-1], jnp.moveaxis(weights, -1, 0)[1:]
    p, q = jax.lax.scan(prepend_term, start, terms, reverse=True)[0]
    # Leibniz's rule for q = p t gives the derivatives of t, one after another.
    tail: list[Any] = []
    for m in range(nu + 1):
        known = sum(float(math.comb(m, i)) * p[m - i] * tail[i] for i in range(m))
        tail.append((q[m] - known) / p[0])
    return tail[nu] if nu else tail[0] + weights[..., 0]


def _unit_scale(size: Any) -> Any:
    """Return the power of two that brings a size near 1. It adds no rounding error or gradient."""
    size = jax.lax.stop_gradient(size)
    return jnp.ldexp(jnp.ones_like(size), -jnp.frexp(size)[1])


def _with_one_precision(*arrays: Any) -> list[Any]:
    """Convert the arrays to floats of their common precision. Real ones stay real."""
    common = jnp.result_type(float, *arrays)
    return [a.astype(common if jnp.iscomplexobj(a) else jnp.finfo(common).dtype) for a in arrays]
