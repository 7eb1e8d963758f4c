"""The report on the candidate that has won, and the text of its warning."""

from dataclasses import replace

import numpy as np

from ..._info import FitInfo
from ..._types import Array
from ..greedy.loop import Outcome
from ..interpolation import result_from_outcome, tolerance
from ..messages import accuracy_message
from ..options import Options
from ..regression.driver import describe_outliers, describe_spurious_poles
from ..result import Result
from ..sampling.samples import Samples
from .candidates import Candidate
from .noise import samples_show_noise


def build_result(
    best: Candidate,
    outcome: Outcome,
    samples: Samples,
    options: Options,
    user_indices: Array | None,
    is_validated: bool,
) -> Result:
    """Return the winner with its ``info``, and with a message if it misses the tolerance.

    `outcome` is that of the greedy fit, whose steps ``info.errors`` lists whoever wins.
    `user_indices` is as for `select`. Unless `is_validated`, no validation error is reported.
    """
    validation_error = best.validation_error if is_validated else None
    if best.function is outcome.best.function:
        return result_from_outcome(outcome, samples, options, validation_error)
    rtol, errors = tolerance(samples, options), np.array(outcome.errors)
    info = best.info or FitInfo(True, best.error, errors, None)
    info = replace(
        info,
        converged=best.error <= rtol,
        error=best.error,
        errors=errors,
        domain=samples.domain,
        outliers=np.empty(0, int) if user_indices is None else np.sort(user_indices[info.outliers]),
        method=best.method,
        validation_error=validation_error,
    )
    message = None if info.converged else _shortfall_message(best, samples, rtol, user_indices)
    return Result(best.function, info, message)


def _shortfall_message(
    best: Candidate, samples: Samples, rtol: float, user_indices: Array | None
) -> str:
    """Say what the winner reached, and why it went no further."""
    text, solution = accuracy_message(best.function, samples, rtol), best.solution
    if best.info and best.info.outliers.size and user_indices is not None:
        outliers = best.info.outliers[user_indices[best.info.outliers].argsort()]
        text += f" It {describe_outliers(user_indices[outliers], samples.x[outliers])}."
        if best.info.error <= rtol:
            return text
    if solution and solution.spurious.size:
        return f"{text} {describe_spurious_poles(solution.spurious)}"
    if solution and solution.was_cut_short:
        return f"{text} It ran into max_nodes or degree: raise that or rtol."
    may_be_noise = solution.is_at_noise if solution else best.info is not None
    if may_be_noise and (best.is_at_noise or samples_show_noise(samples, best.function)):
        return f"{text} It stopped at the noise level of the values; regress() is meant for that."
    return (
        f"{text} Closer fits have poles or swings between the samples that no spare sample "
        "confirms: supply more samples, or look for a jump or a pole there."
    )
