"""Handing a fit over to least squares, where interpolation does not pay.

That is in noise, and where the interpolant does something between the samples that no spare
sample confirms. Exact data passes the tests here at next to no cost.
"""

from dataclasses import replace

import numpy as np

from .._types import Array
from ..rational import RationalFunction, residues_at
from .greedy.loop import Outcome
from .greedy.methods import METHODS
from .interpolation import greedy_outcome, reported, tolerance
from .options import Options
from .regression.arguments import Wishes
from .regression.solution import Solution, name_doubtful, name_outliers, solve
from .result import Result
from .sampling.decimals import last_decimals
from .sampling.noise import noise_level
from .sampling.samples import Samples

_EXACT = 1000  # Machine epsilons: an error so small is rounding.
_ABOVE_NOISE = 100  # An interpolant that errs by less than this many times the noise feels it.
_CLEAR = 10  # How many times the error an effect must be to count.
_RESOLVED = 0.05  # What a fit leaves of a few samples may be signal, if it is above this.
_LEAST_SPARE = 5  # Samples, for least squares to tell noise from signal.
_DIFFERENCES = 6
_NONE = np.empty(0)
_SWING = 3  # Times the spread of the values.


def interpolate_or_regress(samples: Samples, options: Options, origins: Array | None) -> Result:
    """Fit by a greedy method, and again by least squares if that promises more.

    `origins` holds the index that the caller knows each sample by.
    """
    outcome = greedy_outcome(samples, options)
    r, error = outcome.verdict.function, outcome.verdict.error
    is_converged, rtol = outcome.reason == "converged", tolerance(samples, options)
    spare = _spare_share(r, samples)
    suspects, closeness, blows_up = _unconfirmed(outcome, samples, rtol, spare)
    is_among, is_near = (closeness < 0.5).any(), suspects.size > 0 and spare <= 0
    if not (blows_up or is_among or is_near or _is_in_noise(outcome, samples)):
        return reported(outcome, samples, options)

    most = (options.max_nodes - 1) // METHODS[options.method].nodes_per_pole
    if is_converged and not (blows_up or is_among):  # A loose tolerance asks for a small model.
        most = min(most, r.degree[1])
    solution = solve(*_as_given(samples), None, Wishes(most), outcome.closest.poles)
    smooth = _in_form(solution.function, samples, options)
    poles = solution.function.poles()
    samples.probe(smooth, poles)
    smooth_error, is_close = samples.largest_error(smooth), solution.info.error < _RESOLVED
    if is_converged and (
        _are_confirmed(suspects, poles, samples)
        or (not is_close and _CLEAR * _error_with_spares(outcome, samples, options) < _RESOLVED)
    ):
        is_better = False
    elif blows_up or smooth_error <= rtol:
        is_better = True
    elif is_among:
        is_better = is_close or solution.spare * samples.x.size >= _LEAST_SPARE
    elif is_converged:
        is_better = spare <= 0 and solution.is_at_noise and is_close
    else:
        is_better = solution.is_at_noise or solution.info.error < error
    if not is_better or samples.forbidden(poles).any():
        return reported(outcome, samples, options)

    outliers = np.empty(0, int) if origins is None else np.sort(origins[solution.info.outliers])
    info = replace(
        solution.info,
        converged=smooth_error <= rtol,
        error=smooth_error,
        errors=np.array(outcome.errors),
        domain=samples.domain,
        outliers=outliers,
    )
    if info.converged:
        return Result(smooth, info, None)
    return Result(smooth, info, _complaint(smooth, solution, samples, rtol, origins))


def _spare_share(r: RationalFunction, samples: Samples) -> float:
    """Return the share of the values that were not used up by the unknowns of `r`."""
    components, (above, below) = samples.y.shape[1], r.degree
    return 1 - (components * (above + 1) + below) / samples.y.size


def _unconfirmed(
    outcome: Outcome, samples: Samples, rtol: float, spare: float
) -> tuple[Array, Array, bool]:
    """Look for what the interpolant does between the samples without evidence.

    Returns such poles within two spacings, their distances in spacings, and whether it blows up.
    A pole is confirmed if samples other than the two nearest see it well above the error.
    With few to spare, the error says less: it is inflated as in cross-validation.
    """
    if samples.can_grow or not (spare <= 0 or outcome.among_samples.any()):
        return _NONE, _NONE, False
    r, error = outcome.verdict.function, max(outcome.verdict.error, samples.epsilon)
    poles, rounding = outcome.poles[outcome.among_samples | (spare <= 0)], _EXACT * samples.epsilon
    middle = samples.y.mean(axis=0)
    reach = _SWING * np.abs(samples.y - middle).max() + rounding * samples.size
    blows_up = spare <= 0 and not np.abs(_midway(r, samples) - middle).max(initial=0) <= reach
    if not poles.size:
        return _NONE, _NONE, blows_up

    distances, spacings = samples.locate(poles)
    strengths = np.abs(residues_at(r, poles)).reshape(poles.size, -1).max(axis=1)
    doubt = max(error * samples.size, last_decimals(samples.y, samples.epsilon).max())
    is_seen = strengths * max(spare, 0) ** 2 > _CLEAR * doubt * 2 * spacings
    is_harmless = strengths < _CLEAR * max(rtol, error, rounding) * samples.size * distances
    closeness = np.where(is_seen | is_harmless, np.inf, distances / spacings)
    is_tall = (closeness < 0.5) & ~(strengths < reach * distances)
    return poles[closeness < 2], closeness[closeness < 2], blows_up or bool(is_tall.any())


def _are_confirmed(suspects: Array, poles: Array, samples: Samples) -> bool:
    """Tell whether least squares, with samples to spare, has found each of some poles too."""
    if not (suspects.size and poles.size):
        return False
    gaps = np.abs(suspects[:, None] - poles).min(axis=1)
    return bool((gaps < samples.locate(suspects)[1] / _CLEAR).all())


def _error_with_spares(outcome: Outcome, samples: Samples, options: Options) -> float:
    """Return the least error of the greedy steps that left a few samples to tell it."""
    count, components = samples.y.shape
    degree = (count - 3) * components // (components + 1) - 1
    steps = max(degree * METHODS[options.method].nodes_per_pole + 1, 1)
    return min(outcome.errors[:steps])


def _midway(r: RationalFunction, samples: Samples) -> Array:
    """Evaluate midway between each sample and its two nearest neighbours."""
    x = samples.x
    neighbours = np.abs(x[:, None] - x).argsort(axis=1)[:, 1:3]
    return r(((x[:, None] + x[neighbours]) / 2).ravel()).reshape(-1, samples.y.shape[1])


def _is_in_noise(outcome: Outcome, samples: Samples) -> bool:
    if samples.can_grow:
        return outcome.reason == "noise" and samples.path.is_bounded  # type: ignore[attr-defined]
    r, error = outcome.verdict.function, outcome.verdict.error
    if outcome.reason == "noise" or error <= _EXACT * samples.epsilon:
        return outcome.reason == "noise"
    with np.errstate(invalid="ignore", over="ignore"):
        residuals = (r(samples.x).reshape(samples.y.shape) - samples.y) / samples.size
        ripple = np.abs(np.diff(residuals, _DIFFERENCES, axis=0)).max(initial=0)
    if outcome.reason == "converged" and ripple < error / _CLEAR:
        return False  # The error is smooth, which is quick to see.
    errors = np.abs(residuals).max(axis=1)
    noise = noise_level(samples, errors.argsort()[-3:].tolist(), errors)
    if noise <= samples.epsilon:
        return False
    return error < _ABOVE_NOISE * noise or outcome.reason in ("stalled", "exhausted")


def _as_given(samples: Samples) -> tuple[Array, Array]:
    """Return the points, and the values in their own shape and precision."""
    y = samples.y.reshape(-1, *samples.value_shape)
    if samples.epsilon > np.finfo(float).eps:
        y = y.astype(np.complex64 if y.dtype.kind == "c" else np.float32)
    return samples.x, y


def _in_form(r: RationalFunction, samples: Samples, options: Options) -> RationalFunction:
    """Return a least-squares fit in the form of the method that was asked for."""
    if options.method == "aaa":
        return r
    exact = Samples(samples.x, r(samples.x), samples.domain)
    return greedy_outcome(exact, options._replace(rtol=None)).verdict.function


def _complaint(
    r: RationalFunction, solution: Solution, samples: Samples, rtol: float, origins: Array | None
) -> str:
    errors, outliers = samples.errors(r), solution.info.outliers
    text = (
        f"the fit reached a relative error of {errors.max():.2e} with {r.nodes.size} nodes, not "
        f"rtol={rtol:.2e}; the error is largest at {samples.x[errors.argmax()]:.6g}."
    )
    if outliers.size and origins is not None:
        outliers = outliers[origins[outliers].argsort()]
        text += f" It {name_outliers(origins[outliers], samples.x[outliers])}."
        if solution.info.error <= rtol:
            return text
    if solution.doubtful.size:
        return f"{text} {name_doubtful(solution.doubtful)}"
    if solution.was_cut_short:
        return f"{text} It ran into max_nodes or degree: raise that or rtol."
    if solution.is_at_noise and (solution.info.error < _RESOLVED or _is_noisy(samples, errors)):
        return f"{text} It stopped at the noise level of the values; regress() is meant for that."
    return (
        f"{text} Closer fits have poles or swings between the samples that no spare sample "
        "confirms: supply more samples, or look for a jump or a pole there."
    )


def _is_noisy(samples: Samples, errors: Array) -> bool:
    """Tell whether the noise that the samples show by themselves explains some errors."""
    noise = noise_level(samples, errors.argsort()[-3:].tolist(), errors)
    return bool(np.median(errors) < _CLEAR * noise)
