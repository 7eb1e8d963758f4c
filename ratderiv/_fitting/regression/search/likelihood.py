"""The marginal likelihood of the spectrum and the noise, and its gradient, with the poles held.

Let Z hold the sinusoids and then the rational basis, and let G = Zᴴ P Z for the noise's precision
matrix P. Let s be the diagonal matrix of the sinusoids' standard deviations, followed by ones. The
matrix A is s G s, with 1 added to the diagonal for each sinusoid; A₁ is its block for the
sinusoids. With b = s Zᴴ P y and β = A⁻¹ b, each component leaves the sum of squares yᴴ P y - bᴴ β.
For M samples, each real sequence adds to the deviance

    M log(sum of squares) + log det A₁ + (M - 1) log(1 - ρ²).

P is a linear combination of three fixed matrices. So once their products with Z and y are known,
the cost of an evaluation does not depend on M. The derivative by the log variance of sinusoid k is
1 - (A₁⁻¹)_kk - |β_k|² / σ².
"""

import math

import numpy as np

from ...._floats import EPSILON
from ...._types import Array
from ..covariance.noise import precision_coefficients, precision_terms
from ..covariance.spectrum import Band, Spectrum
from ..linalg import abs_squared, adjoint, inverse_cholesky
from ..varpro.model import Model
from ..varpro.problem import Problem

#: The largest entry allowed in A. With 16 digits, its Cholesky factor then keeps three digits of
#: the 1 on the diagonal.
MAX_CONDITION = 1e13


class Deviance:
    """The deviance as a function of ρ and the bands, on the frequencies of a given spectrum.

    The `model` supplies the rational basis, and the `problem` the weights.
    """

    def __init__(self, model: Model, problem: Problem, spectrum: Spectrum) -> None:
        self._problem, self._spectrum, self.count = problem, spectrum, spectrum.band_of_column.size
        sinusoids = spectrum.line.fourier_basis(spectrum.frequencies)
        basis = model.nodes.cardinal(model.weights, problem.x)[0]
        parts = []
        for weights, y in zip(problem.weights, model.rational_residuals, strict=True):
            for term in precision_terms(weights):
                weighted = term @ np.hstack([basis, y])
                upper = sinusoids.inner_products(weighted[None])[0]
                lower = adjoint(basis) @ weighted
                right = np.vstack([upper, lower])
                left = np.vstack([sinusoids.gram(term), adjoint(upper[:, : len(lower)])])
                energies = (y.conj() * weighted[:, len(lower) :]).sum(axis=0).real
                parts.append(
                    (np.hstack([left, right[:, : len(lower)]]), right[:, len(lower) :], energies)
                )
        #: G, Zᴴ P y and yᴴ P y, with axes (group, one of the three matrices, ...).
        self._terms = [
            np.reshape(form, (-1, 3, *form[0].shape)) for form in zip(*parts, strict=True)
        ]

    def __call__(self, point: Array) -> tuple[float, Array]:
        """Return the deviance and its gradient. `point` holds ρ and then each band's fields."""
        problem, n, rho = self._problem, self.count, point[0]
        amplitudes, log_slopes = self._spectrum.amplitudes(unpack_bands(point))
        (gram, products, energies), slopes = (
            self._combine_terms(factors) for factors in precision_coefficients(rho)
        )
        scales = np.append(amplitudes, np.ones(gram.shape[1] - n))[:, None]
        matrix, outer = gram, scales * scales.T
        matrix *= outer
        diagonal = np.einsum("gii->gi", matrix)
        # The rational basis has no prior, only a tiny ridge that keeps A positive definite.
        diagonal += np.where(np.arange(len(scales)) < n, 1, diagonal / MAX_CONDITION)
        factor = inverse_cholesky(matrix)
        half_solved = factor @ (scales * products)
        beta = adjoint(factor) @ half_solved
        variances, deviance = problem.variances_and_deviance(
            self._mean_squares(energies - abs_squared(half_solved).sum(axis=1))
        )

        real_sequences = problem.real_sequences / len(gram)
        inverse = adjoint(factor[:, :n, :n]) @ factor[:, :n, :n]
        neighbour_pairs = real_sequences * len(gram) * (problem.x.size - 1)
        deviance += neighbour_pairs * math.log(1 - rho**2)
        deviance -= 2 * real_sequences * np.log(np.einsum("gii->gi", factor)[:, :n].real).sum()
        by_sinusoid = real_sequences * (1 - np.einsum("gii->gi", inverse).real).sum(axis=0)
        by_sinusoid -= (abs_squared(beta[:, :n]) / variances[:, None]).sum(axis=(0, 2))
        by_band = [
            np.bincount(self._spectrum.band_of_column, row * by_sinusoid) for row in log_slopes
        ]
        beta *= scales
        changes = slopes[2] + (beta.conj() * (slopes[0] @ beta - 2 * slopes[1])).sum(axis=1).real
        by_rho = (changes / variances).sum() - neighbour_pairs * 2 * rho / (1 - rho**2)
        by_rho += real_sequences * np.vdot(inverse, slopes[0][:, :n, :n] * outer[:n, :n]).real
        return deviance, np.append(by_rho, np.transpose(by_band))

    def best_variance(self, rho: float, log_variances: Array) -> tuple[float, float]:
        """Return the least deviance over some log variances of the only band, and the best one.

        One eigendecomposition serves them all, once the rational basis is projected out.
        """
        problem, n, (band,) = self._problem, self.count, self._spectrum.bands
        gram, products, energies = self._combine_terms(precision_coefficients(rho)[0])
        factor = inverse_cholesky(gram[:, n:, n:])
        cross, own = factor @ gram[:, n:, :n], factor @ products[:, n:]
        scales = self._spectrum.amplitudes((band._replace(log_variance=0),))[0][:, None]
        eigenvalues, eigenvectors = np.linalg.eigh(
            (gram[:, :n, :n] - adjoint(cross) @ cross) * scales * scales.T
        )
        parts = abs_squared(
            adjoint(eigenvectors) @ (scales * (products[:, :n] - adjoint(cross) @ own))
        )
        energies, deviances = energies - abs_squared(own).sum(axis=1), []
        for size in np.exp(log_variances):
            diagonal = 1 + size * np.maximum(eigenvalues, 0)
            left = self._mean_squares(energies - size * (parts / diagonal[:, :, None]).sum(axis=1))
            logs = np.log(diagonal).sum() + len(gram) * (problem.x.size - 1) * math.log(1 - rho**2)
            deviances.append(
                problem.variances_and_deviance(left)[1] + problem.real_sequences / len(gram) * logs
            )
        return min(deviances), float(log_variances[np.argmin(deviances)])

    def _combine_terms(self, factors: Array) -> list[Array]:
        """Return G, Zᴴ P y and yᴴ P y, for these coefficients of the three terms of P."""
        return [(factors @ f.reshape(len(f), 3, -1)).reshape(f[:, 0].shape) for f in self._terms]

    def _mean_squares(self, sums: Array) -> Array:
        """Turn sums of squares into mean squares, no smaller than their own rounding error."""
        least = self._terms[2][:, 0] * EPSILON
        return self._problem.pool(np.maximum(sums, least) / self._problem.observations)


def unpack_bands(point: Array) -> tuple[Band, ...]:
    """Return the bands whose fields follow ρ in the optimiser's vector."""
    return tuple(Band(*row) for row in point[1:].reshape(-1, len(Band._fields)).tolist())
