"""The report on the candidate that has won, and the text of its warning."""

from dataclasses import replace

import numpy as np

from ..._info import FitInfo
from ..._types import Array
from ..greedy.loop import Outcome
from ..interpolation import reported, tolerance
from ..messages import reached
from ..options import Options
from ..regression.driver import name_doubtful, name_outliers
from ..result import Result
from ..sampling.samples import Samples
from .candidates import Candidate
from .noise import samples_show_noise


def report(
    best: Candidate,
    outcome: Outcome,
    samples: Samples,
    options: Options,
    origins: Array | None,
    is_validated: bool,
) -> Result:
    """Describe the winner. `outcome` is that of the greedy fit, whose steps are reported."""
    validation_error = best.validation_error if is_validated else None
    if best.function is outcome.verdict.function:
        return reported(outcome, samples, options, validation_error)
    rtol, errors = tolerance(samples, options), np.array(outcome.errors)
    info = best.info or FitInfo(True, best.error, errors, None)
    info = replace(
        info,
        converged=best.error <= rtol,
        error=best.error,
        errors=errors,
        domain=samples.domain,
        outliers=np.empty(0, int) if origins is None else np.sort(origins[info.outliers]),
        method=best.method,
        validation_error=validation_error,
    )
    message = None if info.converged else _shortfall(best, samples, rtol, origins)
    return Result(best.function, info, message)


def _shortfall(best: Candidate, samples: Samples, rtol: float, origins: Array | None) -> str:
    """Say what the winner reached, and why it went no further."""
    text, solution = reached(best.function, samples, rtol), best.solution
    if best.info and best.info.outliers.size and origins is not None:
        outliers = best.info.outliers[origins[best.info.outliers].argsort()]
        text += f" It {name_outliers(origins[outliers], samples.x[outliers])}."
        if best.info.error <= rtol:
            return text
    if solution and solution.doubtful.size:
        return f"{text} {name_doubtful(solution.doubtful)}"
    if solution and solution.was_cut_short:
        return f"{text} It ran into max_nodes or degree: raise that or rtol."
    is_rough = solution.is_at_noise if solution else best.info is not None
    if is_rough and (best.is_at_noise or samples_show_noise(samples, best.function)):
        return f"{text} It stopped at the noise level of the values; regress() is meant for that."
    return (
        f"{text} Closer fits have poles or swings between the samples that no spare sample "
        "confirms: supply more samples, or look for a jump or a pole there."
    )
