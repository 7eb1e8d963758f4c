"""Choosing the spectrum and the noise by their likelihood, with the poles held."""

import math
from dataclasses import replace

import numpy as np
import scipy

from ...._types import Array
from ..covariance.fourier import Line
from ..covariance.noise import Noise, likeliest_shape
from ..covariance.spectrum import ROUGHEST, SMOOTHEST, STEP, Band, Spectrum
from ..linalg import squares
from ..varpro.model import Model, fitted
from ..varpro.problem import Problem
from .likelihood import DYNAMIC_RANGE, Deviance, bands_at

_ROUNDS = 5  # How often the waves may be laid out afresh, for bands that have outgrown them.
_ROOM = 1.4  # By this factor a band may widen in one round.
_NARROWEST = 0.1  # Over the span of the samples, such a band is as good as one wave.
_STRETCHES = 20  # Noise is independent in at least this many parts of the data, or else a drift.
RESOLVED = 3  # A band is no wider than the Nyquist frequency over this, or else it is noise.
_SETTLED = 0.05  # A gain of deviance that changes no choice.


def _longest(problem: Problem) -> float:
    return math.exp(-_STRETCHES / problem.x.size)


def most_correlation(problem: Problem) -> float:
    """Return the largest ρ that is still noise."""
    return 0.0 if problem.runs is not None or problem.noise.is_heavy else _longest(problem)


def tuned(
    model: Model,
    bands: tuple[Band, ...] | None = None,
    noise: Noise | None = None,
    smoothest: float = SMOOTHEST,
) -> Model | None:
    """Refit under the likeliest ρ and bands, from those given or else the model's own."""
    problem = replace(model.problem, noise=noise or model.problem.noise)
    line, rho = line_of(problem), problem.noise.correlation
    bands = problem.bands if bands is None else bands
    try:
        for _ in range(_ROUNDS):
            spectrum = Spectrum(line, bands, _ROOM)
            before = spectrum.bands
            (rho, bands) = _optimum(model, problem, spectrum, rho, smoothest)
            if not any(map(_has_moved, before, bands)):
                break
    except np.linalg.LinAlgError:
        return None
    gain = -problem.observations * problem.components * math.log(1 - rho**2)
    noise = problem.noise._replace(correlation=rho * (gain > problem.schwarz * problem.components))
    spectrum = Spectrum(line, bands)
    problem = replace(problem, noise=noise, spectrum=spectrum if spectrum.bands else None)
    return fitted(problem, model.poles, model)


def _has_moved(before: Band, after: Band) -> bool:
    """Tell whether a band has come near the limits of a round."""
    is_narrower = after.width < min(before.width, 2 * STEP) / _ROOM
    is_aside = abs(after.centre - before.centre) > before.width / 2
    return (
        is_narrower
        or is_aside
        or after.width > 0.95 * _ROOM * before.width
        or after.log_size > before.log_size + 2
    )


def _optimum(
    model: Model, problem: Problem, spectrum: Spectrum, rho: float, smoothest: float
) -> tuple[float, tuple[Band, ...]]:
    deviance, line = Deviance(model, problem, spectrum), spectrum.line
    start, limits = [rho], [(0.0, most_correlation(problem))]
    units = [problem.observations**-0.5]  # Roughly the standard error of each unknown.
    for band in spectrum.bands:
        narrowest = max(min(band.width, 2 * STEP) / 2, _NARROWEST)
        widest = max(min(band.width * _ROOM, line.nyquist / RESOLVED), narrowest)
        reach = band.width * bool(band.centre)
        start += band
        limits += [
            (-np.inf, largest_log_size(problem)),
            (math.log(narrowest), math.log(widest)),
            (SMOOTHEST if band.centre else smoothest, ROUGHEST),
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
        if len(last) > 2 and last[-3] - last[-1] < _SETTLED * problem.components:
            raise StopIteration

    bounds = np.array(limits) / unit[:, None]
    first = np.clip(start / unit, *bounds.T)
    found = scipy.optimize.minimize(
        scaled, first, jac=True, method="L-BFGS-B", bounds=bounds, callback=stop_if_settled
    )
    return float(found.x[0] * unit[0]), bands_at(found.x * unit)


def largest_log_size(problem: Problem) -> float:
    """Return the limit on a band's `log_size`."""
    return math.log(DYNAMIC_RANGE / (problem.weights**2).sum(axis=1).max())


def line_of(problem: Problem) -> Line:
    """Return the line of a problem that has one."""
    assert problem.line is not None
    return problem.line


def reweighted(model: Model) -> Noise:
    """Return the model's noise with the likeliest tails and relative share, given its residual."""
    problem = model.problem
    if (
        problem.runs is not None
        or not problem.is_robust
        or model.spare * problem.x.size < _STRETCHES
    ):
        return problem.noise
    scales = problem.fixed_weights[:, :, None] / model.levels
    energies, sizes = (
        squares(scales * table).sum(axis=(0, 2))
        for table in (model.residuals, problem.y - model.residuals)
    )
    if not (energies[problem.kept].any() and sizes[problem.kept].any()):
        return problem.noise
    seen = np.clip(max(problem.noise.correlation, 1 - model.roughness), 0, _longest(problem))
    reals = problem.reals_per_value * problem.components
    shape = likeliest_shape(energies, sizes, problem.kept, reals, seen)
    return shape._replace(correlation=0.0 if shape.is_heavy else problem.noise.correlation)
