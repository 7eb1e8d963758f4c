"""Estimating the spectrum and the noise by maximum marginal likelihood, with the poles held.

L-BFGS-B minimises `likelihood.Deviance` on a fixed set of frequencies. Those represent only bands
near the ones that they were chosen for. So each round bounds how far the bands may move, and the
next round chooses the frequencies afresh.
"""

import math
from dataclasses import replace

import numpy as np
import scipy

from ...._types import Array
from ..covariance.fourier import Line
from ..covariance.noise import Noise, fit_noise_distribution
from ..covariance.spectrum import MAX_FREQUENCY_STEP, MAX_ROUGHNESS, MIN_ROUGHNESS, Band, Spectrum
from ..linalg import abs_squared
from ..varpro.model import Model, fit_values
from ..varpro.problem import Problem
from .likelihood import MAX_CONDITION, Deviance, unpack_bands

# These are round choices.

# The most rounds. Fewer would leave a poor first guess short of the optimum.
_MAX_ROUNDS = 5
# The factor by which a band may widen in one round. A larger one needs more frequencies in each.
_MAX_WIDENING = 1.4
# The least width of a band, in radians for each unit of t. Over the span of the samples, such a
# band cannot be told from a single sinusoid.
_MIN_WIDTH = 0.1
# The data must span at least so many correlation lengths of the noise; anything slower is a drift.
# The distribution of the noise is only estimated from at least so many spare samples.
_MIN_INDEPENDENT_SAMPLES = 20
#: A band is no wider than the Nyquist frequency over this. A wider one cannot be told from noise.
NYQUIST_PER_WIDTH = 3
# The optimiser stops once two iterations gain less than this for each component. That is far below
# the differences of deviance that decide between models.
_NEGLIGIBLE_GAIN = 0.05


def _correlation_limit(problem: Problem) -> float:
    """Return the largest ρ that can be told from a drift, for this many samples."""
    return math.exp(-_MIN_INDEPENDENT_SAMPLES / problem.x.size)


def max_correlation(problem: Problem) -> float:
    """Return the upper bound on ρ. It is 0 for rounding noise and for Student's tails."""
    if problem.runs is not None or problem.noise.has_heavy_tails:
        return 0.0
    return _correlation_limit(problem)


def fit_hyperparameters(
    model: Model,
    bands: tuple[Band, ...] | None = None,
    noise: Noise | None = None,
    min_roughness: float = MIN_ROUGHNESS,
) -> Model | None:
    """Estimate ρ and the bands, and refit the values under them. Return None if that breaks down.

    The estimates start from `bands` and `noise`, which default to the model's own. `min_roughness`
    applies to drifts only.
    """
    problem = replace(model.problem, noise=noise or model.problem.noise)
    line, rho = line_of(problem), problem.noise.correlation
    bands = problem.bands if bands is None else bands
    try:
        for _ in range(_MAX_ROUNDS):
            spectrum = Spectrum(line, bands, _MAX_WIDENING)
            before = spectrum.bands
            (rho, bands) = _minimize_deviance(model, problem, spectrum, rho, min_roughness)
            if not any(map(_needs_new_frequencies, before, bands)):
                break
    except np.linalg.LinAlgError:
        return None
    # Keep the correlation only if it is worth its BIC penalty.
    gain = -problem.observations * problem.components * math.log(1 - rho**2)
    noise = problem.noise._replace(
        correlation=rho * (gain > problem.bic_penalty * problem.components)
    )
    spectrum = Spectrum(line, bands)
    problem = replace(problem, noise=noise, spectrum=spectrum if spectrum.bands else None)
    return fit_values(problem, model.poles, model)


def _needs_new_frequencies(before: Band, after: Band) -> bool:
    """Tell whether a band has changed so much in a round that its frequencies no longer suit it."""
    is_narrower = after.width < min(before.width, 2 * MAX_FREQUENCY_STEP) / _MAX_WIDENING
    is_shifted = abs(after.centre - before.centre) > before.width / 2
    return (
        is_narrower
        or is_shifted
        or after.width > 0.95 * _MAX_WIDENING * before.width
        or after.log_variance > before.log_variance + 2
    )


def _minimize_deviance(
    model: Model, problem: Problem, spectrum: Spectrum, rho: float, min_roughness: float
) -> tuple[float, tuple[Band, ...]]:
    """Run one round from `rho` and the spectrum's bands, and return the new ρ and bands."""
    deviance, line = Deviance(model, problem, spectrum), spectrum.line
    start, limits = [rho], [(0.0, max_correlation(problem))]
    # The optimiser's variables are scaled by rough standard errors, to condition the problem.
    units = [problem.observations**-0.5]
    for band in spectrum.bands:
        narrowest = max(min(band.width, 2 * MAX_FREQUENCY_STEP) / 2, _MIN_WIDTH)
        widest = max(min(band.width * _MAX_WIDENING, line.nyquist / NYQUIST_PER_WIDTH), narrowest)
        reach = band.width * bool(band.centre)
        start += band
        limits += [
            (-np.inf, max_log_variance(problem)),
            (math.log(narrowest), math.log(widest)),
            (MIN_ROUGHNESS if band.centre else min_roughness, MAX_ROUGHNESS),
            (band.centre - reach, band.centre + reach),
        ]
        units += [0.5, 0.1, 0.02, band.width / 4]
    unit = np.array(units) / math.sqrt(problem.components)

    def scaled(point: Array) -> tuple[float, Array]:
        value, gradient = deviance(point * unit)
        return value, gradient * unit

    last = [np.inf]

    def stop_if_settled(intermediate_result: scipy.optimize.OptimizeResult) -> None:
        last.append(intermediate_result.fun)
        if len(last) > 2 and last[-3] - last[-1] < _NEGLIGIBLE_GAIN * problem.components:
            raise StopIteration

    bounds = np.array(limits) / unit[:, None]
    first = np.clip(start / unit, *bounds.T)
    found = scipy.optimize.minimize(
        scaled, first, jac=True, method="L-BFGS-B", bounds=bounds, callback=stop_if_settled
    )
    return float(found.x[0] * unit[0]), unpack_bands(found.x * unit)


def max_log_variance(problem: Problem) -> float:
    """Return the largest `Band.log_variance` for which the covariance can still be factorised."""
    return math.log(MAX_CONDITION / (problem.weights**2).sum(axis=1).max())


def line_of(problem: Problem) -> Line:
    """Return the line of a problem that has one."""
    assert problem.line is not None
    return problem.line


def estimate_noise(model: Model) -> Noise:
    """Return the model's noise, with its tails and relative part estimated from the residual."""
    problem = model.problem
    if (
        problem.runs is not None
        or not problem.is_robust
        or model.spare_fraction * problem.x.size < _MIN_INDEPENDENT_SAMPLES
    ):
        return problem.noise
    scales = problem.fixed_weights[:, :, None] / model.levels
    squared_residuals, squared_values = (
        abs_squared(scales * array).sum(axis=(0, 2))
        for array in (model.residuals, problem.y - model.residuals)
    )
    if not (squared_residuals[problem.kept].any() and squared_values[problem.kept].any()):
        return problem.noise
    correlation = np.clip(
        max(problem.noise.correlation, 1 - model.whiteness), 0, _correlation_limit(problem)
    )
    reals = problem.reals_per_value * problem.components
    shape = fit_noise_distribution(
        squared_residuals, squared_values, problem.kept, reals, correlation
    )
    return shape._replace(correlation=0.0 if shape.has_heavy_tails else problem.noise.correlation)
