"""The noise: correlated between neighbours, larger where the values are, and with heavy tails.

Sample i has the error e_i = σ v_i / w_i, for known weights w and an unknown level σ.

- v is autoregressive, with correlation ρ from one sample to the next. So (v_i - ρ v_{i-1}) over
  √(1 - ρ²) is white, and the inverse covariance is (P₀ + ρ P₁ + ρ² P₂) / (1 - ρ²), tridiagonal.
- A share of the noise may be relative: its variance grows as 1 + κ |f_i|².
- The tails may be Student's, with ν degrees of freedom. For d real numbers in a sample whose
  squares sum to z, -2 log(density) is the least over u of

      u z + ν u - (ν + d) log u + constant,    at u = (ν + d) / (ν + z).

  That holds for independent samples, so the noise has either such tails or a correlation.

So the last two are further weights, the *trust*, with a *cost* that does not depend on the fit.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy

from ...._types import Array

_FREEDOMS = (8.0, 4.0, 2.5)  # From nearly Gaussian to a variance that is barely finite.
_RELATIVE = 10.0 ** np.arange(5)  # κ, for values whose mean square is 1.
_SCALINGS = 10  # Rounds of expectation-maximisation for σ. Each halves its error, or better.


class Noise(NamedTuple):
    """What is known of the noise, beyond the given weights."""

    correlation: float = 0.0
    trust: Array | float = 1.0
    cost: float = 0.0
    #: How many of ν and κ the samples chose.
    shapes: int = 0
    #: How much more the variance of a fit is than its weights suggest.
    inflation: float = 1.0

    @property
    def is_heavy(self) -> bool:
        """Whether the tails are Student's."""
        return self.inflation > 1

    @property
    def parameters(self) -> int:
        """How many numbers the samples chose, beside the level."""
        return self.shapes + bool(self.correlation)


def f_quantile(numerator: int, denominator: int, chance: float) -> float:
    """Return what an F ratio with these degrees of freedom exceeds with some small `chance`."""
    # The inverse of the lower tail's quantile is the same, but SciPy 1.16 fails for a tiny tail.
    return float(scipy.special.fdtri(numerator, denominator, 1 - chance))


def decorrelated(columns: Array, correlation: float) -> Array:
    """Make v white. The samples run along the last axis but one."""
    if not correlation:
        return columns
    white = columns.copy()
    white[..., 1:, :] -= correlation * columns[..., :-1, :]
    white[..., 1:, :] /= math.sqrt(1 - correlation**2)
    return white


def precisions(weights: Array) -> list[Any]:
    """Return P₀, P₁ and P₂, with the weights in them, as sparse matrices."""
    links, inner = -weights[1:] * weights[:-1], np.pad(weights[1:-1] ** 2, 1)
    matrix = scipy.sparse.diags_array
    return [matrix(weights**2), matrix([links, links], offsets=[-1, 1]), matrix(inner)]


def mixture(correlation: float) -> tuple[Array, Array]:
    """Return the factors of the three `precisions`, and their derivatives in ρ."""
    rho, rest = correlation, 1 - correlation**2
    return np.array([1, rho, rho**2]) / rest, np.array([2 * rho, 1 + rho**2, 2 * rho]) / rest**2


def likeliest_shape(
    energies: Array, sizes: Array, kept: Array, reals: int, correlation: float
) -> Noise:
    """Choose κ and ν, each at Schwarz's price, from the squared residuals and values.

    The tails must explain more than the residuals' `correlation` does. They are for samples of one
    value: if each holds many `reals`, a fit could gain without end by matching just a few.
    """
    price, energies = math.log(kept.sum()), energies / energies[kept].mean()
    sizes = sizes / sizes[kept].mean()
    redundancy = (1 + correlation**2) / (1 - correlation**2)  # Of correlated squares.

    def total(noise: Noise) -> float:
        variance = (energies * noise.trust**2)[kept].mean()
        return reals * kept.sum() * math.log(variance) + noise.cost + price * noise.shapes

    def relative(share: float) -> Noise:
        logs = np.log1p(share * sizes)
        return Noise(trust=np.exp((logs[kept].mean() - logs) / 2), shapes=1)

    def heavy(noise: Noise, freedom: float) -> Noise:
        own, both, u = energies * noise.trust**2, freedom + reals, np.ones(energies.size)
        for _ in range(_SCALINGS):
            u = both / (freedom + reals * own * u[kept].sum() / (u * own)[kept].sum())
        constant = both * (math.log(both / freedom) - 1) + reals * math.log(freedom / 2)
        constant += 2 * (math.lgamma(freedom / 2) - math.lgamma(both / 2))
        cost = float((freedom * u - both * np.log(u) + constant)[kept].sum())
        return Noise(0.0, noise.trust * np.sqrt(u), cost, noise.shapes + 1, (both + 2) / both)

    gaussian = min(map(relative, _RELATIVE), key=total)
    if total(gaussian) + price * (redundancy - 1) > total(Noise()):
        gaussian = Noise()
    if reals > 2:
        return gaussian
    bases = [gaussian, Noise()][: 1 + gaussian.shapes]
    student = min((heavy(base, nu) for base in bases for nu in _FREEDOMS), key=total)
    loss = min(reals * kept.sum() * math.log(1 - correlation**2) + price, 0)
    return student if total(student) < total(gaussian) + loss else gaussian
