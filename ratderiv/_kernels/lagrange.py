"""Cardinal functions, and the products that make weights. NumPy's calls would cost more."""

import math

from numba import njit

from .._lanes.calling import from_python
from .._lanes.compiling import INLINE, NO_REFCOUNT
from .._lanes.lanes import one_lane, zero_for
from .._lanes.memory import load, store
from .._types import Array


@from_python
@njit(**NO_REFCOUNT)
def cardinal_functions(x: Array, nodes: Array, weights: Array, out: Array, inverses: Array) -> None:
    """Write ℓ_k(x_i) to ``out[i, k]``, and 1 / Σ w_k / (x_i - z_k) to ``inverses[i]``."""
    zero = zero_for(one_lane(0.0), out)
    for i in range(x.size):
        row, total, hit = out[i], zero, -1
        for k in range(nodes.size):
            term = weights[k] / (one_lane(x[i]) - nodes[k])
            store(row, k, term)
            total += term
            hit = k if x[i] == nodes[k] else hit
        inverse = 1.0 / total if hit < 0 else zero
        for k in range(nodes.size):
            store(row, k, load(row, k, zero) * inverse if hit < 0 else zero + 1.0 * (k == hit))
        store(inverses, i, inverse)


@from_python
@njit(**NO_REFCOUNT)
def product_ratios(points: Array, others: Array, terms: Array, exponents: Array) -> None:
    """Write Π(z - others) / Π(z - the other points), for each point z, as term · 2^exponent."""
    for i in range(points.size):
        top, above = _product(points[i], others, False)
        bottom, below = _product(points[i], points, True)
        terms[i], exponents[i] = (
            top * bottom.conjugate() * (1 / squared_size(bottom)),
            above - below,
        )


@from_python
@njit(**NO_REFCOUNT)
def leja_order(trials: Array, merits: Array, chosen: Array) -> None:
    """Fill `chosen` with indices of `trials`, each time that of the highest merit.

    Each choice adds the log of the distance from it to `merits`, and so makes its own -inf.
    """
    for k in range(chosen.size):
        best = 0
        for i in range(trials.size):
            best = i if merits[i] > merits[best] or merits[best] != merits[best] else best
        chosen[k] = best
        for i in range(trials.size):
            merits[i] += math.log(abs(trials[i] - trials[best]))


@njit(**INLINE)
def _product(z: complex, others: Array, skips_itself: bool) -> tuple[complex, int]:
    product, exponent = 1 + 0j, 0
    for k in range(others.size):
        if not (skips_itself and z == others[k]):
            product *= z - others[k]
            shift = max(math.frexp(abs(product.real) + abs(product.imag))[1], -1000)
            product, exponent = product * math.ldexp(1.0, -shift), exponent + shift
    return product, exponent


@njit(**INLINE)
def squared_size(z: complex) -> float:
    """Return |z|²."""
    return z.real * z.real + z.imag * z.imag
