"""Handing a fit over to the model of `regress`, where there are `doubts` about its interpolant.

An interpolant takes every digit for signal, and has no sample left to check what it does between
them. The model has spare samples, and so it answers two questions.

1. Is there noise? Then, or if it meets the tolerance anyway, the model is the fit.
2. If not, the table is exact and must be interpolated. Which poles near the samples are true? The
   interpolant stands if the model has its poles too. Else those of the model take their place.
"""

from dataclasses import replace

import numpy as np

from .._types import Array
from ..rational import RationalFunction
from .blending import blended
from .doubts import CLEAR, NEAR, Doubts, doubts_about, noise_at_worst
from .greedy.loop import Outcome
from .greedy.methods import METHODS
from .interpolation import greedy_outcome, reported, tolerance
from .options import Options
from .regression.arguments import Wishes
from .regression.average import refined
from .regression.solution import Solution, name_doubtful, name_outliers, solve
from .result import Result
from .sampling.decimals import last_decimals
from .sampling.samples import Samples

_LEAST_SPARE = 8  # Samples. What a fit leaves of fewer is as likely signal as noise.


def interpolate_or_regress(samples: Samples, options: Options, origins: Array | None) -> Result:
    """Fit by a greedy method, and again by least squares if that promises more.

    `origins` holds the index that the caller knows each sample by.
    """
    outcome, rtol = greedy_outcome(samples, options), tolerance(samples, options)
    if not (doubts := doubts_about(outcome, samples, rtol)):
        return reported(outcome, samples, options)
    is_converged, is_wild = outcome.reason == "converged", doubts.swings or doubts.poles.size > 0
    most = options.max_poles
    if is_converged and not is_wild:  # A loose tolerance asks for a small model.
        most = min(most, outcome.verdict.function.degree[1])
    solution = solve(*_as_given(samples), None, Wishes(most), outcome.closest.poles)
    smooth = in_form(solution.function, samples, options)
    samples.probe(smooth, poles := smooth.poles())
    error = samples.largest_error(smooth)

    is_exact = error > rtol and not (doubts.is_in_noise or _shows_noise(solution, samples))
    if is_exact and (exact := _interpolant(outcome, doubts, solution, samples, options)):
        return reported(exact, samples, options)
    is_better = not is_converged and (solution.is_at_noise or error < outcome.verdict.error)
    if not (error <= rtol or is_wild or is_better) or samples.forbidden(poles).any():
        return reported(outcome, samples, options)
    info = replace(
        solution.info,
        converged=error <= rtol,
        error=error,
        errors=np.array(outcome.errors),
        domain=samples.domain,
        outliers=np.empty(0, int) if origins is None else np.sort(origins[solution.info.outliers]),
    )
    complaint = None if info.converged else _complaint(smooth, solution, samples, rtol, origins)
    return Result(smooth, info, complaint)


def _shows_noise(solution: Solution, samples: Samples) -> bool:
    """Tell whether the model leaves only the last decimal, or little with most samples to spare."""
    error, spare = solution.info.error, solution.spare * samples.x.size
    step = last_decimals(samples.y, samples.epsilon).max() / samples.size
    if error <= step and (spare > 0.5 or error > step / CLEAR):
        return True
    return error < 1 / CLEAR and spare >= max(samples.x.size / 2, _LEAST_SPARE)


def _interpolant(
    outcome: Outcome, doubts: Doubts, solution: Solution, samples: Samples, options: Options
) -> Outcome | None:
    """Return one whose near poles are confirmed. None if there is none."""
    has_room = samples.x.size * METHODS[options.method].nodes_per_pole <= options.max_nodes
    found, spacings = solution.poles, samples.locate(doubts.poles + 0j)[1]
    gaps = np.abs(doubts.poles[:, None] - found).min(axis=1, initial=np.inf)
    are_true = doubts.poles.size and (gaps < spacings / CLEAR).all()
    # The model has no say on more poles than it has samples for, and no blend for a curve.
    is_untestable = samples.x.size <= 2 * doubts.poles.size + 2 or samples.domain is None
    if outcome.reason == "converged" and (
        are_true or not has_room or (is_untestable and not doubts.swings)
    ):
        return outcome
    if samples.domain is None or not has_room:
        return None
    distances, spacings = samples.locate(found)
    gaps = np.abs(found[:, None] - doubts.trusted).min(axis=1, initial=np.inf)
    poles = np.append(doubts.trusted, found[(distances < NEAR * spacings) & (gaps > spacings)])
    # Far poles may only have served together with those that are now gone.
    distances, spacings = samples.locate(poles + 0j)
    r = in_form(blended(samples, poles, poles[distances < NEAR * spacings]), samples, options)
    if (error := samples.largest_error(r)) > tolerance(samples, options):
        return None
    verdict = replace(outcome.verdict, function=r, error=error)
    return outcome._replace(verdict=verdict, reason="converged")


def _as_given(samples: Samples) -> tuple[Array, Array]:
    """Return the points, and the values in their own shape and precision."""
    y = samples.y.reshape(-1, *samples.value_shape)
    if samples.epsilon > np.finfo(float).eps:
        y = y.astype(np.complex64 if y.dtype.kind == "c" else np.float32)
    return samples.x, y


def in_form(r: RationalFunction, samples: Samples, options: Options) -> RationalFunction:
    """Return a barycentric function in the form of the method that was asked for."""
    if options.method == "aaa":
        return r
    x = samples.x
    if x.size < 2 * r.nodes.size or not (samples.can_grow or samples.domain is None):
        # They may be too few to pin it down.
        x = np.union1d(x, refined(r.nodes))
    exact = Samples(x, r(x), samples.domain)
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
    is_noisy = np.median(errors) < CLEAR * noise_at_worst(samples, errors)
    if solution.is_at_noise and (is_noisy or _shows_noise(solution, samples)):
        return f"{text} It stopped at the noise level of the values; regress() is meant for that."
    return (
        f"{text} Closer fits have poles or swings between the samples that no spare sample "
        "confirms: supply more samples, or look for a jump or a pole there."
    )
