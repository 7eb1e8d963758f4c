"""Taking the smooth part out of a least-squares problem.

Let Ψ hold the whitened waves, each times its prior standard deviation. For a whitened column v,

    min over a of |v - Ψ a|² + |a|²    is at    a = A⁻¹ Ψᴴ v,    A = I + Ψᴴ Ψ.

So v ↦ (v - Ψ a, a) is linear, and its squared length is that of v under the inverse covariance of
the smooth part and the noise together. Applied to data and basis, it leaves a plain least-squares
problem for the poles. The log determinant of that covariance gains log det A.
"""

import numpy as np

from ...._types import Array
from ..linalg import adjoint, inverse_factor, squares
from .noise import decorrelated, mixture, precisions
from .spectrum import Spectrum


class Smoother:
    """The factors for one spectrum and one noise. Arrays have axes (group, row, column)."""

    def __init__(self, spectrum: Spectrum, weights: Array, correlation: float) -> None:
        self._spectrum, self._weights, self._correlation = spectrum, weights, correlation
        self._waves = spectrum.line.waves(spectrum.frequencies)
        self._amplitudes = spectrum.amplitudes()[0][:, None]
        factors = mixture(correlation)[0]
        self._metrics = [
            sum(factor * part for factor, part in zip(factors, precisions(row), strict=True))
            for row in weights
        ]
        grams = np.array([self._waves.gram(metric) for metric in self._metrics])
        identity = np.eye(len(self._amplitudes))
        #: Its columns are independent changes of a, each as large as its uncertainty.
        self.spread = adjoint(
            inverse_factor(identity + self._amplitudes * grams * self._amplitudes.T)
        )
        #: log det A, and how many of the waves the samples determine; each a mean over the groups.
        self.log_determinant = -2 * float(
            np.log(np.einsum("gii->gi", self.spread).real).sum(1).mean()
        )
        self.freedom = len(identity) - float(squares(self.spread).sum()) / len(weights)

    def coefficients(self, columns: Array) -> Array:
        """Return a, for columns that are not yet whitened."""
        pairs = zip(self._metrics, columns, strict=True)
        products = self._waves.products(np.array([metric @ each for metric, each in pairs]))
        return self.spread @ (adjoint(self.spread) @ (self._amplitudes * products))

    def at_samples(self, coefficients: Array) -> Array:
        """Return the smooth part with these coefficients."""
        return self._waves.combined(self._amplitudes * coefficients)

    def at(self, x: Array, coefficients: Array, fastest: float = np.inf) -> Array:
        """Return the same at any points of the line, up to some frequency."""
        line, frequencies = self._spectrum.line, self._spectrum.frequencies
        table = line.table(line.coordinate(x).real, frequencies)
        is_slow = line.per_column(np.abs(frequencies) <= fastest)[:, None]
        return table @ (is_slow * self._amplitudes * coefficients)

    def whitened(self, columns: Array) -> Array:
        """Return (v - Ψ a, a), for columns that are not yet whitened."""
        coefficients = self.coefficients(columns)
        rest = self._weights[:, :, None] * (columns - self.at_samples(coefficients))
        return np.concatenate([decorrelated(rest, self._correlation), coefficients], axis=1)
