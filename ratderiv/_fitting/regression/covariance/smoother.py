"""Eliminating the smooth part from a least-squares problem.

This is Gaussian process regression in its weight-space form (Rasmussen and Williams, Gaussian
Processes for Machine Learning, 2006, section 2.1). Let Ψ hold the sinusoids, each times its prior
standard deviation, and whitened for the noise. For a column v that is whitened likewise,

    min over a of |v - Ψ a|² + |a|²    is at    a = A⁻¹ Ψᴴ v,    A = I + Ψᴴ Ψ.

So v ↦ (v - Ψ a, a) is linear, and its squared length is that of v under the inverse covariance of
the smooth part and the noise together. Applied to the data and to the rational basis, it leaves an
ordinary least-squares problem for the poles. The log determinant of the covariance grows by log det
A.
"""

import numpy as np

from ...._types import Array
from ..linalg import abs_squared, adjoint, inverse_cholesky
from .noise import decorrelate, precision_matrix
from .spectrum import Spectrum


class Smoother:
    """The factorisation of A, for one spectrum and one noise.

    `weights` has shape (group, sample). Other arrays have axes (group, row, column).
    """

    def __init__(self, spectrum: Spectrum, weights: Array, correlation: float) -> None:
        self._spectrum, self._weights, self._correlation = spectrum, weights, correlation
        self._basis = spectrum.line.fourier_basis(spectrum.frequencies)
        self._amplitudes = spectrum.amplitudes()[0][:, None]
        self._precisions = [precision_matrix(row, correlation) for row in weights]
        grams = np.array([self._basis.gram(precision) for precision in self._precisions])
        identity = np.eye(len(self._amplitudes))
        #: F with F Fᴴ = A⁻¹, which is the posterior covariance of a.
        self.posterior_factor = adjoint(
            inverse_cholesky(identity + self._amplitudes * grams * self._amplitudes.T)
        )
        #: log det A, as a mean over the groups.
        self.log_determinant = -2 * float(
            np.log(np.einsum("gii->gi", self.posterior_factor).real).sum(1).mean()
        )
        trace = float(abs_squared(self.posterior_factor).sum())
        #: The effective number of parameters, trace(I - A⁻¹), as a mean over the groups.
        self.degrees_of_freedom = len(identity) - trace / len(weights)

    def coefficients(self, columns: Array) -> Array:
        """Return a, for columns that are not yet whitened."""
        pairs = zip(self._precisions, columns, strict=True)
        products = self._basis.inner_products(
            np.array([precision @ each for precision, each in pairs])
        )
        return self.posterior_factor @ (
            adjoint(self.posterior_factor) @ (self._amplitudes * products)
        )

    def at_samples(self, coefficients: Array) -> Array:
        """Return the smooth part with these coefficients, at the samples."""
        return self._basis.combine(self._amplitudes * coefficients)

    def at(self, x: Array, coefficients: Array, max_frequency: float = np.inf) -> Array:
        """Return the smooth part at any points of the line, without its higher frequencies."""
        line, frequencies = self._spectrum.line, self._spectrum.frequencies
        sinusoids = line.sinusoids(line.coordinate(x).real, frequencies)
        is_slow = line.per_column(np.abs(frequencies) <= max_frequency)[:, None]
        return sinusoids @ (is_slow * self._amplitudes * coefficients)

    def whiten(self, columns: Array) -> Array:
        """Return (v - Ψ a, a), for columns that are not yet whitened."""
        coefficients = self.coefficients(columns)
        rest = self._weights[:, :, None] * (columns - self.at_samples(coefficients))
        return np.concatenate([decorrelate(rest, self._correlation), coefficients], axis=1)
