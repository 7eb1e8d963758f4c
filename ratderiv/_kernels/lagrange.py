"""Barycentric weights and Leja points, for `_algebra.lagrange`.

The arrays are small, so NumPy would spend more time on its calls than on the arithmetic.
"""

import math

from numba import njit

from .._lanes.calling import from_python
from .._lanes.compiling import INLINE, NO_REFCOUNT
from .._types import Array


@from_python
@njit(**NO_REFCOUNT)
def product_ratios(points: Array, others: Array, terms: Array, exponents: Array) -> None:
    """Write Π(z - others) / Π(z - the other points), for each point z, as term · 2^exponent.

    These are the barycentric weights for the nodes `points` and the poles `others`.
    """
    for i in range(points.size):
        numerator, numerator_exponent = _scaled_product(points[i], others, False)
        denominator, denominator_exponent = _scaled_product(points[i], points, True)
        terms[i], exponents[i] = (
            numerator * denominator.conjugate() * (1 / squared_modulus(denominator)),
            numerator_exponent - denominator_exponent,
        )


@from_python
@njit(**NO_REFCOUNT)
def leja_order(candidates: Array, scores: Array, chosen: Array) -> None:
    """Fill `chosen` with the indices of a weighted Leja sequence among the `candidates`.

    `scores` starts as the log of the weights. Each step takes the candidate with the highest score,
    and adds the log of the distance from it to all scores. Its own becomes -inf, so that it is not
    taken again.
    """
    for k in range(chosen.size):
        best = 0
        for i in range(candidates.size):
            best = i if scores[i] > scores[best] or scores[best] != scores[best] else best
        chosen[k] = best
        for i in range(candidates.size):
            scores[i] += math.log(abs(candidates[i] - candidates[best]))


@njit(**INLINE)
def _scaled_product(z: complex, others: Array, skips_itself: bool) -> tuple[complex, int]:
    """Return Π(z - others) as a number near 1 and a binary exponent, which cannot overflow."""
    product, exponent = 1 + 0j, 0
    for k in range(others.size):
        if not (skips_itself and z == others[k]):
            product *= z - others[k]
            # The limit keeps 2^-shift finite if the product is subnormal.
            shift = max(math.frexp(abs(product.real) + abs(product.imag))[1], -1000)
            product, exponent = product * math.ldexp(1.0, -shift), exponent + shift
    return product, exponent


@njit(**INLINE)
def squared_modulus(z: complex) -> float:
    """Return |z|²."""
    return z.real * z.real + z.imag * z.imag
