"""The method "minimax": from samples and options to a result."""

import math
from typing import NamedTuple

import numpy as np

from ..._info import FitInfo
from ..._types import Array
from ...domains import Interval
from ..advice import missed_best, missed_with_best
from ..greedy.loop import Outcome, run_greedy
from ..greedy.methods import AAA
from ..options import EXACT, Options
from ..result import Result
from ..sampling.samples import Samples
from .problem import MOST_SAMPLES, Problem, Task, is_real
from .solver import is_solved, solve
from .weighting import Weighting

_MOST_UNKNOWNS = 256  # For array values. The work grows as the cube of this.


class _Attempt(NamedTuple):
    start: Outcome
    problem: Problem
    error: float


def minimax(samples: Samples, options: Options, weighting: Weighting) -> Result:
    """Find the best function of the given degree, or of the lowest that meets the tolerance."""
    rtol, task = options.rtol, Task(samples, weighting, options.max_nodes - 1, options.excess)
    if options.degree is None:
        rtol = EXACT * samples.epsilon if rtol is None else rtol
        start, problem, _ = _lowest(task, rtol)
    else:
        start, problem, _ = _attempt(task)
    errors, bound = problem.relative_errors()
    r, error, complaint = problem.best, _error(task, problem, errors), None
    top, excess = problem.degree, problem.excess
    degree = (top + min(excess, 0), top - max(excess, 0)) if excess else top
    if not is_solved(problem):
        complaint = missed_best(errors, samples, degree, bound, start.forbidden_pole)
    elif rtol is not None and error > rtol:
        complaint = missed_with_best(error, degree, rtol)
    info = FitInfo(not complaint, error, np.array(start.errors), samples.domain, lower_bound=bound)
    return Result(r, info, complaint)


def _error(task: Task, problem: Problem, errors: Array | None = None) -> float:
    if task.weighting.is_uniform:  # That includes the limit at infinity.
        return task.samples.largest_error(problem.best)
    return float((problem.relative_errors()[0] if errors is None else errors).max())


def _attempt(task: Task) -> _Attempt:
    samples, _, degree, excess = task
    if samples.x.size < 2 * degree + 2 - abs(excess) and excess and not samples.can_grow:
        raise ValueError(
            f"this type takes at least {2 * degree + 2 - abs(excess)} samples to have an error, "
            f"but there are only {samples.x.size}; lower the degrees"
        )
    if isinstance(samples.domain, Interval):
        is_infinite = np.isinf([samples.domain.a, samples.domain.b])
        if excess > 0 and is_infinite.any():
            raise ValueError("on an unbounded domain, degree=(m, n) needs m <= n to be bounded")
        if is_real(samples) and is_infinite.all() and degree % 2:  # That would put a pole on it.
            degree, excess = degree - 1, min(excess + 1, 0)
    start = run_greedy(AAA(samples), 8 * samples.epsilon, degree + 1 - (abs(excess) + 1) // 2)
    components = samples.y.shape[1]
    if components > 1 and (components + 1) * (degree + 1) > _MOST_UNKNOWNS:
        raise ValueError(
            f"method='minimax' takes at most {_MOST_UNKNOWNS} unknowns for array values, but "
            f"{components} components of degree {degree} have {(components + 1) * (degree + 1)}; "
            "fit the components one by one, or pass method='aaa'"
        )
    problem = solve(task._replace(degree=degree, excess=excess), start.verdict.function)
    return _Attempt(start, problem, _error(task, problem))


def _lowest(task: Task, rtol: float) -> _Attempt:
    """Narrow down the degree, from the one that AAA needs."""
    samples, most = task.samples, task.degree
    greedy = run_greedy(AAA(samples), rtol, most + 1)
    degree = int(np.argmax(np.array(greedy.errors) <= max(rtol, 2 * greedy.verdict.error)))
    met: _Attempt | None = None
    missed: _Attempt | None = None
    low, high = 0, most  # The degrees that are still open.
    while low <= high:
        degree = min(max(degree, low), high)
        attempt = _attempt(task._replace(degree=degree))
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
