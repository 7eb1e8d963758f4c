"""The noise: correlated between neighbours, larger where the values are, or with heavy tails.

Sample i has the error e_i = σ v_i / w_i, for known weights w and an unknown level σ.

- v is autoregressive of order 1, with correlation ρ from one sample to the next. So
  (v_i - ρ v_{i-1}) / √(1 - ρ²) is white. The precision matrix, which is the inverse of the
  covariance, is tridiagonal: (P₀ + ρ P₁ + ρ² P₂) / (1 - ρ²).
- Part of the noise may be relative: its variance grows with the value f_i as 1 + κ |f_i|².
- The tails may be Student's, with ν degrees of freedom. If a sample holds d real numbers whose
  squared errors sum to z, then -2 log(density) is the minimum over u of

      u z + ν u - (ν + d) log u + constant,    at u = (ν + d) / (ν + z).

  That holds for independent samples, so the noise has either such tails or a correlation.

So the last two amount to extra weights on the samples, as in iteratively reweighted least squares,
and a penalty that does not depend on the fit.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy

from ...._types import Array

# The values of ν that are tried, from nearly Gaussian to a variance that is barely finite.
_STUDENT_DEGREES = (8.0, 4.0, 2.5)
# The values of κ that are tried, for values whose mean square is 1: each decade up to 10,000.
_RELATIVE_SCALES = 10.0 ** np.arange(5)
# Iterations of expectation-maximisation for σ. Each halves its error, or better.
_EM_ITERATIONS = 10


class Noise(NamedTuple):
    """The distribution of the noise, apart from its level and the user's weights.

    The default is white Gaussian noise.
    """

    #: ρ, the correlation of neighbouring samples.
    correlation: float = 0.0
    #: A factor for each sample's weight, from relative noise and Student's tails.
    extra_weights: Array | float = 1.0
    #: The terms of the deviance that Student's tails add to the weighted sum of squares.
    penalty: float = 0.0
    #: How many of ν and κ were estimated.
    shape_parameters: int = 0
    #: The true variance of a fit over that which its weights imply. Student's tails raise it.
    variance_inflation: float = 1.0

    @property
    def has_heavy_tails(self) -> bool:
        """Whether the tails are Student's."""
        return self.variance_inflation > 1

    @property
    def parameters(self) -> int:
        """The number of estimated parameters, apart from the level."""
        return self.shape_parameters + bool(self.correlation)


def f_quantile(numerator: int, denominator: int, probability: float) -> float:
    """Return the value that an F ratio with these degrees exceeds with a small `probability`."""
    # The reciprocal of the lower quantile, with the degrees swapped, is the same number. But SciPy
    # 1.16 fails on that for a tiny probability.
    return float(scipy.special.fdtri(numerator, denominator, 1 - probability))


def decorrelate(columns: Array, correlation: float) -> Array:
    """Apply the filter that makes AR(1) noise white. The samples run along axis -2."""
    if not correlation:
        return columns
    white = columns.copy()
    white[..., 1:, :] -= correlation * columns[..., :-1, :]
    white[..., 1:, :] /= math.sqrt(1 - correlation**2)
    return white


def precision_terms(weights: Array) -> list[Any]:
    """Return P₀, P₁ and P₂ as sparse matrices, each multiplied by the weights on both sides."""
    off_diagonal, inner = -weights[1:] * weights[:-1], np.pad(weights[1:-1] ** 2, 1)
    matrix = scipy.sparse.diags_array
    return [
        matrix(weights**2),
        matrix([off_diagonal, off_diagonal], offsets=[-1, 1]),
        matrix(inner),
    ]


def precision_matrix(weights: Array, correlation: float) -> Any:
    """Return the inverse covariance of noise of level 1, as a sparse matrix."""
    terms = zip(precision_coefficients(correlation)[0], precision_terms(weights), strict=True)
    return sum(coefficient * term for coefficient, term in terms)


def precision_coefficients(correlation: float) -> tuple[Array, Array]:
    """Return the coefficients of the three `precision_terms`, and their derivatives in ρ."""
    rho, rest = correlation, 1 - correlation**2
    return np.array([1, rho, rho**2]) / rest, np.array([2 * rho, 1 + rho**2, 2 * rho]) / rest**2


def fit_noise_distribution(
    squared_residuals: Array, squared_values: Array, kept: Array, reals: int, correlation: float
) -> Noise:
    """Choose κ and ν by BIC, and return the noise with them and no correlation.

    The arrays have an entry for each sample, and a sample holds `reals` real numbers. Student's
    tails exclude a correlation, so they must explain more than the residuals' `correlation` does.
    They are only tried for samples of one value: with many values in each, a fit could raise the
    likelihood without bound by matching just a few samples.
    """
    bic_penalty = math.log(kept.sum())
    squared_residuals = squared_residuals / squared_residuals[kept].mean()
    squared_values = squared_values / squared_values[kept].mean()
    # So many correlated squares carry the information of one independent square.
    redundancy = (1 + correlation**2) / (1 - correlation**2)

    def bic(noise: Noise) -> float:
        variance = (squared_residuals * noise.extra_weights**2)[kept].mean()
        return (
            reals * kept.sum() * math.log(variance)
            + noise.penalty
            + bic_penalty * noise.shape_parameters
        )

    def relative_noise(kappa: float) -> Noise:
        logs = np.log1p(kappa * squared_values)
        return Noise(extra_weights=np.exp((logs[kept].mean() - logs) / 2), shape_parameters=1)

    def student_noise(noise: Noise, nu: float) -> Noise:
        weighted = squared_residuals * noise.extra_weights**2
        nu_plus_d, u = nu + reals, np.ones(weighted.size)
        for _ in range(_EM_ITERATIONS):
            u = nu_plus_d / (nu + reals * weighted * u[kept].sum() / (u * weighted)[kept].sum())
        constant = nu_plus_d * (math.log(nu_plus_d / nu) - 1) + reals * math.log(nu / 2)
        constant += 2 * (math.lgamma(nu / 2) - math.lgamma(nu_plus_d / 2))
        penalty = float((nu * u - nu_plus_d * np.log(u) + constant)[kept].sum())
        return Noise(
            extra_weights=noise.extra_weights * np.sqrt(u),
            penalty=penalty,
            shape_parameters=noise.shape_parameters + 1,
            variance_inflation=(nu_plus_d + 2) / nu_plus_d,
        )

    gaussian = min(map(relative_noise, _RELATIVE_SCALES), key=bic)
    if bic(gaussian) + bic_penalty * (redundancy - 1) > bic(Noise()):
        gaussian = Noise()
    if reals > 2:
        return gaussian
    bases = [gaussian, Noise()][: 1 + gaussian.shape_parameters]
    student = min((student_noise(base, nu) for base in bases for nu in _STUDENT_DEGREES), key=bic)
    # What Gaussian noise would gain from the correlation, net of its penalty.
    loss = min(reals * kept.sum() * math.log(1 - correlation**2) + bic_penalty, 0)
    return student if bic(student) < bic(gaussian) + loss else gaussian
