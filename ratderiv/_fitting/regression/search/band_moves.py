"""The moves of the search that give a model another band, each from a good first guess."""

import math

import numpy as np

from ..covariance.noise import mixture, precisions
from ..covariance.spectrum import ROUGHEST, SMOOTHEST, STEP, Band, Spectrum
from ..varpro.model import Model
from .hyperparameters import RESOLVED, largest_log_size, line_of, most_correlation, tuned
from .likelihood import Deviance


def with_drift(model: Model) -> Model | None:
    """Give a model the band about 0, from the likeliest of a ladder of widths, sizes and two ρ."""
    problem, line, found = model.problem, line_of(model.problem), []
    sizes = np.arange(largest_log_size(problem), -math.log(problem.x.size), -1.0)
    widths = min(line.nyquist / RESOLVED, 50 * STEP) / 2.5 ** np.arange(7)[::-1]
    for width in widths[widths > min(1, widths[-1] / 3)]:
        # Its size only sets how far the waves reach.
        band = Band(math.log(1e4 * width / problem.x.size), math.log(width), ROUGHEST / 3)
        deviance = Deviance(model, problem, Spectrum(line, (band,)))
        rungs = []
        for rho in 0, min(0.6, most_correlation(problem)):
            value, log_size = deviance.best_size(rho, sizes)
            rungs.append(
                (value + problem.schwarz * bool(rho), rho, band._replace(log_size=log_size))
            )
        found.append(min(rungs))
        if len(found) > 2 and min(found) not in found[-2:]:
            break
    _, rho, band = min(found)
    return tuned(model, (band,), problem.noise._replace(correlation=rho))


def with_tone(model: Model, fastest: float) -> Model | None:
    """Give a model a narrow band where its spectrum explains the samples least, if anywhere.

    A wave φ of free amplitude would gain |φᴴ C⁻¹ y|² / (φᴴ C⁻¹ φ), for the covariance C. The
    numerator is a periodogram of the residual, and the denominator follows from the spectrum.
    A tone above the `fastest` that the fit can follow is noise, unless it dominates the residual.
    """
    problem, line, rho = model.problem, line_of(model.problem), model.problem.noise.correlation
    pulls = [
        sum(
            factor * (part @ residuals)
            for factor, part in zip(mixture(rho)[0], precisions(w), strict=True)
        )
        for w, residuals in zip(problem.weights, model.residuals / model.levels, strict=True)
    ]
    frequencies, powers = line.periodogram(np.hstack(pulls))
    colour = (1 - rho**2) / (1 + rho**2 - 2 * rho * np.cos(np.pi * frequencies / line.nyquist))
    variances = colour * (1 + line.is_real) / (problem.weights**2).sum(axis=1).mean()
    if problem.spectrum:
        variances = variances + np.pi * problem.spectrum.density(frequencies)
    gains, speeds = powers * variances, np.abs(frequencies)
    gains *= speeds > 2 * np.pi  # With under two cycles it is a drift.
    for band in problem.bands:
        gains *= np.abs(frequencies - band.centre) > STEP
    gains *= (speeds < fastest) | (gains > problem.observations * problem.components / 2)
    best, price = gains.argmax(), problem.schwarz
    if gains[best] < 2 * problem.components + 3 * price:
        return None
    size = gains[best] * variances[best] / (2 * problem.components)
    tone = Band(math.log(size), math.log(STEP / 4), SMOOTHEST, frequencies[best])
    return tuned(model, (*problem.bands, tone))


def roughened(model: Model) -> Model | None:
    """Refit with the roughest drift, if the model's is much smoother."""
    bands = model.problem.bands
    if not any(not band.centre and band.roughness < ROUGHEST / 2 for band in bands):
        return None
    bands = tuple(band if band.centre else band._replace(roughness=ROUGHEST) for band in bands)
    return tuned(model, bands, smoothest=ROUGHEST)


def with_ripple(model: Model) -> Model | None:
    """Take correlated noise for a second, shorter drift, with the same corner frequency."""
    problem = model.problem
    if not (rho := problem.noise.correlation):
        return None
    width = -math.log(rho) * line_of(problem).nyquist / np.pi
    white = (1 - rho) / (1 + rho)  # The noise's spectrum at the highest frequency.
    bands = [b._replace(log_size=b.log_size - math.log(white)) for b in problem.bands]
    ripple = Band(-math.log(white), math.log(width), ROUGHEST)
    return tuned(model, (*bands, ripple), problem.noise._replace(correlation=0.0))
