"""The moves of the search that change the bands of the smooth part.

The likelihood has many local maxima in the bands' parameters. So each move makes a good first
guess, and passes it to `fit_hyperparameters`. It returns None if it does not apply or breaks down.
"""

import math

import numpy as np

from ..covariance.noise import precision_coefficients, precision_terms
from ..covariance.spectrum import MAX_FREQUENCY_STEP, MAX_ROUGHNESS, MIN_ROUGHNESS, Band, Spectrum
from ..varpro.model import Model
from .hyperparameters import (
    NYQUIST_PER_WIDTH,
    fit_hyperparameters,
    line_of,
    max_correlation,
    max_log_variance,
)
from .likelihood import Deviance


def add_drift(model: Model) -> Model | None:
    """Give a model a band about 0 as its only band, starting from the best of a grid search.

    The grid has up to seven widths, variances in steps of a factor e, and noise that is white or
    clearly correlated. Its numbers are round choices, since the optimiser refines the result.
    """
    problem, line, found = model.problem, line_of(model.problem), []
    sizes = np.arange(max_log_variance(problem), -math.log(problem.x.size), -1.0)
    widths = (
        min(line.nyquist / NYQUIST_PER_WIDTH, 50 * MAX_FREQUENCY_STEP) / 2.5 ** np.arange(7)[::-1]
    )
    for width in widths[widths > min(1, widths[-1] / 3)]:
        # This variance only decides how many frequencies represent the band.
        band = Band(math.log(1e4 * width / problem.x.size), math.log(width), MAX_ROUGHNESS / 3)
        deviance = Deviance(model, problem, Spectrum(line, (band,)))
        trials = []
        for rho in 0, min(0.6, max_correlation(problem)):
            value, log_variance = deviance.best_variance(rho, sizes)
            value += problem.bic_penalty * bool(rho)
            trials.append((value, rho, band._replace(log_variance=log_variance)))
        found.append(min(trials))
        # Wider bands take longer, so stop once two in a row have brought no gain.
        if len(found) > 2 and min(found) not in found[-2:]:
            break
    _, rho, band = min(found)
    return fit_hyperparameters(model, (band,), problem.noise._replace(correlation=rho))


def add_tone(model: Model, max_frequency: float) -> Model | None:
    """Add a narrow band at the frequency that the model explains least, if that is significant.

    A sinusoid φ of free amplitude would gain |φᴴ C⁻¹ y|² / (φᴴ C⁻¹ φ), for the covariance C. The
    numerator is a periodogram of the residual, and the denominator follows from the spectrum. A
    tone above `max_frequency`, which the allowed poles cannot follow, is treated as noise unless it
    dominates the residual.
    """
    problem, line, rho = model.problem, line_of(model.problem), model.problem.noise.correlation
    coefficients, _ = precision_coefficients(rho)
    weighted_residuals = [
        sum(
            c * (term @ residuals) for c, term in zip(coefficients, precision_terms(w), strict=True)
        )
        for w, residuals in zip(problem.weights, model.residuals / model.levels, strict=True)
    ]
    frequencies, powers = line.periodogram(np.hstack(weighted_residuals))
    cosines = np.cos(np.pi * frequencies / line.nyquist)
    noise_spectrum = (1 - rho**2) / (1 + rho**2 - 2 * rho * cosines)
    variances = noise_spectrum * (1 + line.is_real) / (problem.weights**2).sum(axis=1).mean()
    if problem.spectrum:
        variances = variances + np.pi * problem.spectrum.density(frequencies)
    gains, abs_frequencies = powers * variances, np.abs(frequencies)
    # With under two cycles over the samples, it is a drift and not a tone.
    gains *= abs_frequencies > 2 * np.pi
    for band in problem.bands:
        gains *= np.abs(frequencies - band.centre) > MAX_FREQUENCY_STEP
    is_dominant = gains > problem.observations * problem.components / 2
    gains *= (abs_frequencies < max_frequency) | is_dominant
    best, penalty = gains.argmax(), problem.bic_penalty
    # Noise alone gains about 2 for each component, and the tone's parameters must be paid for.
    if gains[best] < 2 * problem.components + 3 * penalty:
        return None
    size = gains[best] * variances[best] / (2 * problem.components)
    tone = Band(math.log(size), math.log(MAX_FREQUENCY_STEP / 4), MIN_ROUGHNESS, frequencies[best])
    return fit_hyperparameters(model, (*problem.bands, tone))


def roughen_drift(model: Model) -> Model | None:
    """Refit with a Matérn 5/2 drift, if the model's drift is much smoother than that."""
    bands = model.problem.bands
    if not any(not band.centre and band.roughness < MAX_ROUGHNESS / 2 for band in bands):
        return None
    bands = tuple(band if band.centre else band._replace(roughness=MAX_ROUGHNESS) for band in bands)
    return fit_hyperparameters(model, bands, min_roughness=MAX_ROUGHNESS)


def correlation_to_band(model: Model) -> Model | None:
    """Replace correlated noise by white noise and a second drift of the same corner frequency."""
    problem = model.problem
    if not (rho := problem.noise.correlation):
        return None
    width = -math.log(rho) * line_of(problem).nyquist / np.pi
    # The spectrum of the noise at the highest frequency, which becomes the new noise variance. The
    # bands' variances are in units of that.
    white = (1 - rho) / (1 + rho)
    bands = [b._replace(log_variance=b.log_variance - math.log(white)) for b in problem.bands]
    short_drift = Band(-math.log(white), math.log(width), MAX_ROUGHNESS)
    return fit_hyperparameters(
        model, (*bands, short_drift), problem.noise._replace(correlation=0.0)
    )
