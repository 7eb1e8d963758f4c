"""The method "minimax": from samples and options to a result."""

import math
from typing import NamedTuple

import numpy as np

from ..._info import FitInfo
from ..._types import Array
from ...domains import Interval
from ...rational import RationalFunction
from ..greedy.loop import Outcome, run_greedy
from ..greedy.methods import AAA
from ..messages import missed_best, missed_with_best
from ..options import EXACT, Options
from ..result import Result
from ..sampling.samples import Samples
from .deflation import Deflation
from .problem import MOST_SAMPLES, Problem, Task, is_real
from .strategy import PROMISED, is_solved, solve
from .weighting import VanishingError, Weighting

_MOST_UNKNOWNS = 256  # For array values. The work grows as the cube of this.


class _Attempt(NamedTuple):
    start: Outcome
    problem: Problem
    #: The best function of the problem, times the zeros that were divided out.
    function: RationalFunction
    error: float


def minimax(samples: Samples, options: Options, weighting: Weighting) -> Result:
    """Find the best function of the given degree, or of the lowest that meets the tolerance."""
    task = Task(samples, weighting, options.max_nodes - 1, options.excess)
    if task.excess > 0 and _infinite_ends(samples):
        raise ValueError("on an unbounded domain, degree=(m, n) needs m <= n to be bounded")
    deflation, most = Deflation(samples), task.type[0]
    if not weighting.is_relative:
        return _search(task, options, deflation)
    deflation.extend(most)
    while True:
        quotient = deflation.quotient
        weighting = Weighting("relative", quotient, None)
        try:
            return _search(task._replace(samples=quotient, weighting=weighting), options, deflation)
        except VanishingError:  # Finer samples have shown zeros that the first ones missed.
            if not deflation.extend(most):
                raise


def _search(task: Task, options: Options, deflation: Deflation) -> Result:
    """Solve a task that has the samples of the quotient, and the type of the result."""
    samples, rtol = task.samples, options.rtol
    if options.degree is None:
        rtol = EXACT * deflation.epsilon if rtol is None else rtol
        start, problem, r, _ = _lowest(task, rtol, deflation)
    else:
        start, problem, r, _ = _attempt(task, deflation)
    errors, bound = problem.relative_errors()
    error, is_best, complaint = _error(task, problem, errors), is_solved(problem), None
    if deflation.count:
        # Multiplying the zeros back must add no more than rounding error.
        allowed = max(error, (1 + PROMISED) * bound) + EXACT * deflation.epsilon
        errors = deflation.errors(r)
        error = float(errors.max())
        is_best = is_best and error <= allowed
        deflation.warn_of_multiple_zeros()
    m, n = problem.type[0] + deflation.count, problem.type[1]
    degree = n if m == n else (m, n)
    if not is_best:
        complaint = missed_best(errors, samples, degree, bound, start.forbidden_pole)
    elif rtol is not None and error > rtol:
        complaint = missed_with_best(error, degree, rtol)
    info = FitInfo(
        not complaint,
        error,
        np.array(start.errors),
        samples.domain,
        lower_bound=bound,
        method="minimax",
    )
    return Result(r, info, complaint)


def _infinite_ends(samples: Samples) -> int:
    domain = samples.domain
    return int(np.isinf([domain.a, domain.b]).sum()) if isinstance(domain, Interval) else 0


def _error(task: Task, problem: Problem, errors: Array | None = None) -> float:
    if task.weighting.is_uniform:  # That includes the limit at infinity.
        return task.samples.largest_error(problem.best)
    return float((problem.relative_errors()[0] if errors is None else errors).max())


def _attempt(task: Task, deflation: Deflation) -> _Attempt:
    """Solve for one type, whose numerator spends a degree on each zero that is divided out."""
    samples, (m, n), shared = task.samples, task.type, deflation.count
    if is_real(samples) and _infinite_ends(samples) == 2 and n % 2:  # That would put a pole on it.
        m, n = max(min(m, n - 1), shared), n - 1
    if m - shared != n and not samples.can_grow and samples.x.size + shared < m + n + 2:
        raise ValueError(
            f"this type takes at least {m + n + 2} samples to have an error, "
            f"but there are only {samples.x.size + shared}; lower the degrees"
        )
    degree, excess = max(m - shared, n), m - shared - n
    start = run_greedy(AAA(samples), 8 * samples.epsilon, degree + 1 - (abs(excess) + 1) // 2)
    components = samples.y.shape[1]
    if components > 1 and (components + 1) * (degree + 1) > _MOST_UNKNOWNS:
        raise ValueError(
            f"method='minimax' takes at most {_MOST_UNKNOWNS} unknowns for array values, but "
            f"{components} components of degree {degree} have {(components + 1) * (degree + 1)}; "
            "fit the components one by one, or pass method='aaa'"
        )
    problem = solve(task._replace(degree=degree, excess=excess), start.verdict.function)
    if m < n and _infinite_ends(samples) and not is_solved(problem):
        # The best function may have a pole at infinity, which any trial puts on the domain.
        lower = _attempt(task._replace(degree=n - 1, excess=m - n + 1), deflation)
        if lower.error < _error(task, problem):
            lower.problem.stand_in_for(problem)
            return lower
    if not shared:
        return _Attempt(start, problem, problem.best, _error(task, problem))
    r = deflation.restored(problem)
    return _Attempt(start, problem, r, float(deflation.errors(r).max()))


def _lowest(task: Task, rtol: float, deflation: Deflation) -> _Attempt:
    """Narrow down the degree, from the one that AAA needs."""
    samples, most, shared = task.samples, task.degree, deflation.count
    greedy = run_greedy(AAA(samples), rtol, most + 1)
    degree = int(np.argmax(np.array(greedy.errors) <= max(rtol, 2 * greedy.verdict.error)))
    met: _Attempt | None = None
    missed: _Attempt | None = None
    if shared and not samples.can_grow:  # Off the diagonal, there must be samples to spare.
        most = max(min(most, (samples.x.size + shared - 2) // 2), shared)
    low, high = shared, most  # The degrees that are still open.
    while low <= high:
        degree = min(max(degree, low), high)
        attempt = _attempt(task._replace(degree=degree), deflation)
        if attempt.error <= rtol:
            met, high = attempt, attempt.function.nodes.size - 2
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
