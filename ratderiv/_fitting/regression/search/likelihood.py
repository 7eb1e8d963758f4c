"""The likelihood of the spectrum and the noise, with the poles held.

Let Z hold the waves and then the rational basis, G = Zᴴ P Z for the noise's inverse covariance P,
and s the waves' amplitudes followed by ones. The matrix A = s G s has 1 added to its diagonal for
each wave. With b = s Zᴴ P y and β = A⁻¹ b, each component leaves the sum of squares yᴴ P y - bᴴ β.
Each real part of it adds to the deviance

    M log(sum of squares) + log det A_waves + (M - 1) log(1 - ρ²).

P is a mixture of three fixed matrices, so once their products are known, a step costs nothing for
each sample. The derivative by the log variance of wave k is 1 - (A_waves⁻¹)_kk - |β_k|² / σ².
"""

import math

import numpy as np

from ...._floats import EPSILON
from ...._types import Array
from ..covariance.noise import mixture, precisions
from ..covariance.spectrum import Band, Spectrum
from ..linalg import adjoint, inverse_factor, squares
from ..varpro.model import Model
from ..varpro.problem import Problem

#: Of A. Its Cholesky factor keeps three digits of the 1 on its diagonal.
DYNAMIC_RANGE = 1e13


class Deviance:
    """The deviance as a function of ρ and the bands, on fixed frequencies."""

    def __init__(self, model: Model, problem: Problem, spectrum: Spectrum) -> None:
        self._problem, self._spectrum, self.count = problem, spectrum, spectrum.owners.size
        waves = spectrum.line.waves(spectrum.frequencies)
        basis = model.nodes.cardinal(model.weights, problem.x)[0]
        parts = []
        for weights, y in zip(problem.weights, model.remainders, strict=True):
            for metric in precisions(weights):
                weighted = metric @ np.hstack([basis, y])
                upper, lower = waves.products(weighted[None])[0], adjoint(basis) @ weighted
                right = np.vstack([upper, lower])
                left = np.vstack([waves.gram(metric), adjoint(upper[:, : len(lower)])])
                energies = (y.conj() * weighted[:, len(lower) :]).sum(axis=0).real
                parts.append(
                    (np.hstack([left, right[:, : len(lower)]]), right[:, len(lower) :], energies)
                )
        #: G, Zᴴ P y and yᴴ P y, with axes (group, one of the three matrices, ...).
        self._forms = [
            np.reshape(form, (-1, 3, *form[0].shape)) for form in zip(*parts, strict=True)
        ]

    def __call__(self, point: Array) -> tuple[float, Array]:
        """Return it and its gradient, at ρ followed by the fields of each band."""
        problem, n, rho = self._problem, self.count, point[0]
        amplitudes, log_slopes = self._spectrum.amplitudes(bands_at(point))
        (gram, products, energies), slopes = (self._mixed(factors) for factors in mixture(rho))
        scales = np.append(amplitudes, np.ones(gram.shape[1] - n))[:, None]
        matrix, outer = gram, scales * scales.T
        matrix *= outer
        diagonal = np.einsum("gii->gi", matrix)
        diagonal += np.where(np.arange(len(scales)) < n, 1, diagonal / DYNAMIC_RANGE)
        factor = inverse_factor(matrix)
        halves = factor @ (scales * products)
        beta = adjoint(factor) @ halves
        variances, deviance = problem.judge(self._floored(energies - squares(halves).sum(axis=1)))

        copies = problem.copies / len(gram)
        inverse = adjoint(factor[:, :n, :n]) @ factor[:, :n, :n]
        links = copies * len(gram) * (problem.x.size - 1)
        deviance += links * math.log(1 - rho**2)
        deviance -= 2 * copies * np.log(np.einsum("gii->gi", factor)[:, :n].real).sum()
        by_wave = copies * (1 - np.einsum("gii->gi", inverse).real).sum(axis=0)
        by_wave -= (squares(beta[:, :n]) / variances[:, None]).sum(axis=(0, 2))
        by_band = [np.bincount(self._spectrum.owners, row * by_wave) for row in log_slopes]
        beta *= scales
        changes = slopes[2] + (beta.conj() * (slopes[0] @ beta - 2 * slopes[1])).sum(axis=1).real
        by_rho = (changes / variances).sum() - links * 2 * rho / (1 - rho**2)
        by_rho += copies * np.vdot(inverse, slopes[0][:, :n, :n] * outer[:n, :n]).real
        return deviance, np.append(by_rho, np.transpose(by_band))

    def best_size(self, rho: float, log_sizes: Array) -> tuple[float, float]:
        """Return the least deviance over some sizes of the only band, and that size.

        One eigendecomposition serves them all, once the rational basis is projected out.
        """
        problem, n, (band,) = self._problem, self.count, self._spectrum.bands
        gram, products, energies = self._mixed(mixture(rho)[0])
        factor = inverse_factor(gram[:, n:, n:])
        cross, own = factor @ gram[:, n:, :n], factor @ products[:, n:]
        scales = self._spectrum.amplitudes((band._replace(log_size=0),))[0][:, None]
        powers, modes = np.linalg.eigh(
            (gram[:, :n, :n] - adjoint(cross) @ cross) * scales * scales.T
        )
        parts = squares(adjoint(modes) @ (scales * (products[:, :n] - adjoint(cross) @ own)))
        energies, deviances = energies - squares(own).sum(axis=1), []
        for size in np.exp(log_sizes):
            stiffness = 1 + size * np.maximum(powers, 0)
            left = self._floored(energies - size * (parts / stiffness[:, :, None]).sum(axis=1))
            logs = np.log(stiffness).sum() + len(gram) * (problem.x.size - 1) * math.log(1 - rho**2)
            deviances.append(problem.judge(left)[1] + problem.copies / len(gram) * logs)
        return min(deviances), float(log_sizes[np.argmin(deviances)])

    def _mixed(self, factors: Array) -> list[Array]:
        return [(factors @ f.reshape(len(f), 3, -1)).reshape(f[:, 0].shape) for f in self._forms]

    def _floored(self, sums: Array) -> Array:
        """Return mean squares, but none that is lost in the rounding of their subtraction."""
        least = self._forms[2][:, 0] * EPSILON
        return self._problem.pooled(np.maximum(sums, least) / self._problem.observations)


def bands_at(point: Array) -> tuple[Band, ...]:
    """Return the bands that a point of the optimiser stands for."""
    return tuple(Band(*row) for row in point[1:].reshape(-1, len(Band._fields)).tolist())
