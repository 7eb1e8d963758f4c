"""The method "minimax": from samples and options to a result."""

import math
from typing import NamedTuple

import numpy as np

from ..._info import FitInfo
from ...domains import Interval
from ..advice import missed_best, missed_with_best
from ..greedy.loop import Outcome, run_greedy
from ..greedy.methods import AAA
from ..options import Options
from ..result import Result
from ..sampling.samples import Samples
from .problem import MOST_SAMPLES, Problem, is_real
from .solver import is_solved, solve

_MOST_UNKNOWNS = 256  # For array values. The work grows as the cube of this.


class _Attempt(NamedTuple):
    start: Outcome
    problem: Problem
    error: float


def minimax(samples: Samples, options: Options) -> Result:
    """Find the best function of the given degree, or of the lowest that meets the tolerance."""
    rtol = options.rtol
    if options.degree is None:
        rtol = 1000 * samples.epsilon if rtol is None else rtol
        start, problem, _ = _lowest(samples, rtol, options.max_nodes - 1)
    else:
        start, problem, _ = _attempt(samples, options.degree)
    r, bound = problem.best, problem.relative_bound()
    error = samples.largest_error(r)
    complaint = None
    if not is_solved(problem):
        complaint = missed_best(r, samples, problem.degree, bound, start.forbidden_pole)
    elif rtol is not None and error > rtol:
        complaint = missed_with_best(r, samples, problem.degree, rtol)
    info = FitInfo(not complaint, error, np.array(start.errors), samples.domain, lower_bound=bound)
    return Result(r, info, complaint)


def _attempt(samples: Samples, degree: int) -> _Attempt:
    if is_real(samples) and isinstance(samples.domain, Interval):
        is_whole_line = np.isinf([samples.domain.a, samples.domain.b]).all()
        degree -= degree % 2 if is_whole_line else 0  # An odd degree would put a pole on it.
    start = run_greedy(AAA(samples), 8 * samples.epsilon, degree + 1)
    components = samples.y.shape[1]
    if components > 1 and (components + 1) * (degree + 1) > _MOST_UNKNOWNS:
        raise ValueError(
            f"method='minimax' takes at most {_MOST_UNKNOWNS} unknowns for array values, but "
            f"{components} components of degree {degree} have {(components + 1) * (degree + 1)}; "
            "fit the components one by one, or pass method='aaa'"
        )
    problem = solve(samples, degree, start.verdict.function)
    return _Attempt(start, problem, samples.largest_error(problem.best))


def _lowest(samples: Samples, rtol: float, most: int) -> _Attempt:
    """Narrow down the degree, from the one that AAA needs."""
    greedy = run_greedy(AAA(samples), rtol, most + 1)
    degree = int(np.argmax(np.array(greedy.errors) <= max(rtol, 2 * greedy.verdict.error)))
    met: _Attempt | None = None
    missed: _Attempt | None = None
    low, high = 0, most  # The degrees that are still open.
    while low <= high:
        degree = min(max(degree, low), high)
        attempt = _attempt(samples, degree)
        if attempt.error <= rtol:
            met, high = attempt, attempt.problem.best.nodes.size - 2
        elif not met and missed and attempt.error > missed.error / 2:
            return min(missed, attempt, key=lambda tried: tried.error)  # Noise, or a jump.
        else:
            missed, low = attempt, degree + 1
        if met and samples.can_grow and samples.x.size >= MOST_SAMPLES:
            break  # Lower degrees would be slow, and their peaks could not be sought.
        # As if the error fell geometrically from 1.
        rate = math.log(min(max(attempt.error, 1e-16), 0.5)) / max(degree, 1)
        guess = min(math.ceil(math.log(max(rtol, 1e-16)) / rate), 2 * degree + 2)
        degree = guess if met else max(guess, degree + 2)
    return met or missed or attempt
