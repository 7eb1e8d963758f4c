"""The entry point of ``method="minimax"``: from samples and options to a `Result`.

It divides out the zeros of f if the error is relative, and runs AAA to give `strategy.solve` a
starting function. If no degree is given, it repeats that to find the lowest one that meets the
tolerance.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._floats import ROUNDING_EPSILONS
from ..._info import FitInfo
from ..._types import Array
from ...domains import Interval
from ...rational import RationalFunction
from ..greedy.loop import Outcome, run_greedy
from ..greedy.methods import AAA
from ..messages import best_misses_tolerance_message, not_proven_best_message
from ..options import Options
from ..result import Result
from ..sampling.samples import Samples
from .deflation import Deflation
from .problem import MAX_SAMPLES, Problem, Task, is_real
from .strategy import CONVERGED_GAP, is_solved, solve
from .weighting import FunctionHasZeroError, Weighting

#: The limit on the number of values and weights to solve for, if the values are arrays. It is a
#: round choice that bounds the time, which grows as the cube of this number.
_MAX_UNKNOWNS = 256


class _Solution(NamedTuple):
    """The best approximation that was found for one type."""

    #: The run of AAA that gave the starting function.
    start: Outcome
    #: The solved problem, which approximates f with its zeros divided out.
    problem: Problem
    #: The best function of the problem, times the zeros that were divided out.
    function: RationalFunction
    #: The largest weighted error of `function`, relative to the largest weighted value of f.
    error: float


def minimax(samples: Samples, options: Options, weighting: Weighting) -> Result:
    """Find the best function of the given degree, or of the lowest that meets the tolerance."""
    task = Task(samples, weighting, options.max_nodes - 1, options.excess)
    if task.excess > 0 and _count_infinite_ends(samples):
        raise ValueError("on an unbounded domain, degree=(m, n) needs m <= n to be bounded")
    deflation, max_degree = Deflation(samples), task.type[0]
    if not weighting.is_relative:
        return _solve_and_report(task, options, deflation)
    deflation.extend(max_degree)
    while True:
        quotient = deflation.quotient
        weighting = Weighting("relative", quotient, None)
        try:
            return _solve_and_report(
                task._replace(samples=quotient, weighting=weighting), options, deflation
            )
        except FunctionHasZeroError:  # Finer samples have shown zeros that the first ones missed.
            if not deflation.extend(max_degree):
                raise


def _solve_and_report(task: Task, options: Options, deflation: Deflation) -> Result:
    """Solve a task, and return the result with its `FitInfo` and any warning.

    The task's samples are those of f with its zeros divided out, but its type is that of the final
    result, which includes the zeros.
    """
    samples, rtol = task.samples, options.rtol
    if options.degree is None:
        rtol = ROUNDING_EPSILONS * deflation.epsilon if rtol is None else rtol
        start, problem, r, _ = _find_lowest_degree(task, rtol, deflation)
    else:
        start, problem, r, _ = _solve_type(task, deflation)
    errors, bound = problem.relative_errors()
    error, is_best, message = _relative_error(task, problem, errors), is_solved(problem), None
    if deflation.count:
        # Multiplying the zeros back must add no more than rounding error.
        allowed = max(error, (1 + CONVERGED_GAP) * bound) + ROUNDING_EPSILONS * deflation.epsilon
        errors = deflation.errors(r)
        error = float(errors.max())
        is_best = is_best and error <= allowed
        deflation.warn_of_multiple_zeros()
    m, n = problem.type[0] + deflation.count, problem.type[1]
    degree = n if m == n else (m, n)
    if not is_best:
        message = not_proven_best_message(errors, samples, degree, bound, start.forbidden_pole)
    elif rtol is not None and error > rtol:
        message = best_misses_tolerance_message(error, degree, rtol)
    info = FitInfo(
        not message,
        error,
        np.array(start.errors),
        samples.domain,
        lower_bound=bound,
        method="minimax",
    )
    return Result(r, info, message)


def _count_infinite_ends(samples: Samples) -> int:
    """Return 1 for a half line, 2 for a whole line, and 0 for any other domain."""
    domain = samples.domain
    return int(np.isinf([domain.a, domain.b]).sum()) if isinstance(domain, Interval) else 0


def _relative_error(task: Task, problem: Problem, errors: Array | None = None) -> float:
    """Return the largest weighted error of ``problem.best``, over the largest weighted value.

    `errors` are those of `Problem.relative_errors`, if the caller has them already.
    """
    if task.weighting.is_uniform:  # `largest_error` includes the error at infinity.
        return task.samples.largest_error(problem.best)
    return float((problem.relative_errors()[0] if errors is None else errors).max())


def _solve_type(task: Task, deflation: Deflation) -> _Solution:
    """Solve for the task's type. Each zero that was divided out takes a degree of the numerator."""
    samples, (m, n), zero_count = task.samples, task.type, deflation.count
    # A real denominator of odd degree has a real zero, which would be a pole on the whole line.
    if is_real(samples) and _count_infinite_ends(samples) == 2 and n % 2:
        m, n = max(min(m, n - 1), zero_count), n - 1
    if m - zero_count != n and not samples.is_continuum and samples.x.size + zero_count < m + n + 2:
        raise ValueError(
            f"this type takes at least {m + n + 2} samples to have an error, "
            f"but there are only {samples.x.size + zero_count}; lower the degrees"
        )
    degree, excess = max(m - zero_count, n), m - zero_count - n
    # Run AAA to rounding level, or until it has about as many free parameters as the type.
    start = run_greedy(AAA(samples), 8 * samples.epsilon, degree + 1 - (abs(excess) + 1) // 2)
    components = samples.y.shape[1]
    if components > 1 and (components + 1) * (degree + 1) > _MAX_UNKNOWNS:
        raise ValueError(
            f"method='minimax' takes at most {_MAX_UNKNOWNS} unknowns for array values, but "
            f"{components} components of degree {degree} have {(components + 1) * (degree + 1)}; "
            "fit the components one by one, or pass method='aaa'"
        )
    problem = solve(task._replace(degree=degree, excess=excess), start.best.function)
    if m < n and _count_infinite_ends(samples) and not is_solved(problem):
        # The best function may have a pole at infinity. Rounding would put that pole on the domain,
        # so try the type with one pole less.
        lower = _solve_type(task._replace(degree=n - 1, excess=m - n + 1), deflation)
        if lower.error < _relative_error(task, problem):
            lower.problem.adopt_type_and_bound(problem)
            return lower
    if not zero_count:
        return _Solution(start, problem, problem.best, _relative_error(task, problem))
    r = deflation.multiply_back(problem)
    return _Solution(start, problem, r, float(deflation.errors(r).max()))


def _find_lowest_degree(task: Task, rtol: float, deflation: Deflation) -> _Solution:
    """Return the solution of the lowest degree that meets `rtol`, or else the last useful one.

    The search starts at the degree that AAA needs. It narrows the range of possible degrees like a
    bisection, but chooses the next degree by extrapolating the error.
    """
    samples, max_degree, zero_count = task.samples, task.degree, deflation.count
    greedy = run_greedy(AAA(samples), rtol, max_degree + 1)
    degree = int(np.argmax(np.array(greedy.errors) <= max(rtol, 2 * greedy.best.error)))
    success: _Solution | None = None
    failure: _Solution | None = None
    if zero_count and not samples.is_continuum:  # Off the diagonal, there must be samples to spare.
        max_degree = max(min(max_degree, (samples.x.size + zero_count - 2) // 2), zero_count)
    low, high = zero_count, max_degree  # The range of degrees that are not yet ruled out.
    while low <= high:
        degree = min(max(degree, low), high)
        solution = _solve_type(task._replace(degree=degree), deflation)
        if solution.error <= rtol:
            success, high = solution, solution.function.nodes.size - 2
        elif not success and failure and solution.error > failure.error / 2:
            # A higher degree has not halved the error, as happens with noise or a jump.
            return min(failure, solution, key=lambda tried: tried.error)
        else:
            failure, low = solution, degree + 1
        if success and samples.is_continuum and samples.x.size >= MAX_SAMPLES:
            # No samples can be added to locate the peaks of a lower degree's error. Searching on
            # regardless can take minutes for |x|.
            break
        # Predict the degree that meets rtol, as if the error fell geometrically from 1 at degree 0.
        rate = math.log(min(max(solution.error, 1e-16), 0.5)) / max(degree, 1)
        guess = min(math.ceil(math.log(max(rtol, 1e-16)) / rate), 2 * degree + 2)
        degree = guess if success else max(guess, degree + 2)
    return success or failure or solution
