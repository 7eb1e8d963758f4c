"""The best approximation of one type: which methods to try, from which starts, in what order.

Real scalar values on a line go to the Remez algorithm, and all others to Newton's method. Either
can fail from a poor start, so each has several. If the bounds still differ, a real problem ends
with bisection by linear programs. The order is our own heuristic, with the cheapest first.
"""

import numpy as np

from ..._floats import EPSILON, ROUNDING_EPSILONS
from ...rational import RationalFunction, zeros_of
from ..sampling.samples import is_on_curve
from . import lower_bounds
from .bisection import bisect_error
from .degree_raising import raise_degree_in_steps
from .newton import HIGH_POWER, LOW_POWER, minimize_p_norm
from .problem import Problem, Task, is_real
from .remez import REMEZ_GAP, chebyshev_reference, reference_without_tails, remez

#: A fit has converged if its error is within this fraction of the lower bound, as documented.
CONVERGED_GAP = 0.01
#: The relative gap at which Newton's method stops. It is wider than `REMEZ_GAP`, since the gap
#: closes only like 1 / p.
_NEWTON_GAP = 1e-3
#: An error this small, relative to the largest value, counts as rounding error.
_NEGLIGIBLE_ERROR = ROUNDING_EPSILONS * EPSILON
#: How many of the lowest degrees the Remez algorithm tries when all else fails. It is a round
#: choice, and each costs one short run.
_LOW_DEGREE_COUNT = 4


def is_solved(problem: Problem) -> bool:
    """Tell whether the error is shown to be nearly the least, or is only rounding error."""
    return problem.bounds_agree(CONVERGED_GAP) or problem.error <= _NEGLIGIBLE_ERROR


def solve(task: Task, start: RationalFunction) -> Problem:
    """Return the problem for a task, with the best function and bound that could be found.

    `start` is AAA's approximation. Off the diagonal it is not of the type, so mostly only the peaks
    of its error are of use.
    """
    samples = task.samples
    if samples.is_continuum or not is_real(samples):
        return _run_methods(Problem(task, is_pole_free=samples.is_continuum), start)
    pole_free = Problem(task, is_pole_free=True)
    poles = zeros_of(start, of_numerator=False, all_nominal=True)
    if task.excess == task.degree or not is_on_curve(poles, samples.locate(poles)[0]).any():
        return _run_methods(pole_free, start)
    # AAA has a pole between real samples. Either the data has one, or AAA gains a little from it at
    # a kink. Allow such poles first. If that is not provably best, prefer a pole-free function, as
    # long as it has at most twice the error and is no worse than AAA.
    unconstrained = _run_methods(Problem(task, is_pole_free=False), start)
    if is_solved(unconstrained):
        return unconstrained
    limit = min(2 * unconstrained.error, unconstrained.error_sizes(start).max())
    return pole_free if _run_methods(pole_free, start).error <= limit else unconstrained


def _run_methods(problem: Problem, start: RationalFunction) -> Problem:
    """Run the methods that suit the problem until it is solved or none is left, and return it."""
    problem.measure(problem.constant if problem.excess else start, precisely=True)
    if problem.excess and problem.error_sizes(start).max() <= _NEGLIGIBLE_ERROR:
        # AAA has matched f, which may be rational. Its error then has no peaks to start from, so
        # write it as a function of the type. That can gain nearly three digits.
        count = min(start.nodes.size + abs(problem.excess), problem.degree + 1)
        problem.measure(problem.with_best_nodes(start, problem.order(), count), precisely=True)
    has_degrees_to_spare = (
        problem.error <= _NEGLIGIBLE_ERROR and problem.best.nodes.size <= problem.degree
    )
    is_interpolation = problem.order().size <= problem.degree + 1 and not problem.excess
    if problem.bounds_agree(0) or has_degrees_to_spare or is_interpolation:
        return problem
    if problem.has_alternation:
        _run_remez(problem, problem.drop_imaginary(start))
    else:
        _run_newton(problem)
    # Linear programs rescue the fits that have ended in a local minimum.
    if problem.is_real and problem.is_pole_free and not is_solved(problem):
        _run_bisection(problem)
    # Measuring the best function precisely may raise its error. Repeat until the best function is
    # one that has been measured in that way.
    while np.inf > problem.measure(problem.best, precisely=True) > problem.error:
        pass
    return problem


def _run_bisection(problem: Problem) -> None:
    """Bisect on the error, and try the Remez algorithm from each function on the way."""
    for r in bisect_error(problem):
        if problem.has_alternation:
            remez(problem, r, problem.degree)
        if is_solved(problem):
            return


def _run_newton(problem: Problem) -> None:
    """Run Newton's method from the best function, and from other starts if it finds no optimum."""
    restart = _run_newton_from(problem, problem.best, LOW_POWER)
    if restart is not None:
        _run_newton_from(problem, restart, HIGH_POWER)
    if not is_solved(problem):
        _run_newton_from(problem, problem.constant, LOW_POWER)


def _run_newton_from(problem: Problem, r: RationalFunction, power: int) -> RationalFunction | None:
    """Run Newton's method from `r`, and update the lower bound after each round.

    If the bounds stay apart, return the result of Lawson's iteration as a new start, since its
    poles may lie quite elsewhere. Return None if no new start is needed, or if that one has a
    forbidden pole.
    """
    best_iterate, bound = None, -1.0
    start = raise_degree_in_steps(problem, r, problem.degree)
    for iterate in minimize_p_norm(problem, start, power):
        lower_bounds.bound_by_least_squares(problem, iterate)
        if problem.bounds_agree(_NEWTON_GAP):
            return None
        if problem.lower_bound > bound:
            best_iterate, bound = iterate, problem.lower_bound
    if best_iterate is None or is_solved(problem):
        return None
    r = lower_bounds.lawson(problem, best_iterate)
    return r if problem.measure(r) < np.inf and not is_solved(problem) else None


def _run_remez(problem: Problem, start: RationalFunction) -> None:
    """Run the Remez algorithm from one first reference after another, until it succeeds.

    The best function may have a lower degree than allowed, as for an even f and an odd degree. The
    algorithm finds it only when run at that degree, so lower degrees are tried too.
    """
    max_degree, min_degree = problem.degree, abs(problem.excess)
    # The best function of each degree at which the algorithm has converged.
    found: dict[int, RationalFunction] = {}

    def succeeds_from(start: RationalFunction, degrees: list[int]) -> bool:
        """Try some degrees from the peaks of the error of `start`, and tell whether to stop."""
        for degree in degrees:
            if (
                degree >= min_degree
                and degree not in found
                and (best := remez(problem, start, degree))
            ):
                found[degree] = best
        is_at_rounding = (
            is_solved(problem) and problem.error - problem.lower_bound <= _NEGLIGIBLE_ERROR
        )
        return max_degree in found or problem.bounds_agree(REMEZ_GAP) or is_at_rounding

    # Off the diagonal, AAA's peaks can be a poor first reference, so a special one goes first.
    first = None
    if problem.excess > 0:
        first = chebyshev_reference(problem)
    elif problem.excess < 0:
        first = reference_without_tails(problem, start)
    if first is not None and remez(problem, problem.best, max_degree, first):
        return
    top_degrees = [max_degree, max_degree - 1]
    if succeeds_from(start, top_degrees if problem.excess else [start.nodes.size - 1]):
        return
    if succeeds_from(problem.best, top_degrees):
        return
    if succeeds_from(problem.constant, [max_degree]):
        return
    # Newton's method converges from further away, so its iterates give better references.
    for r in found[max(found)] if found else problem.best, problem.constant:
        newton_start = raise_degree_in_steps(problem, r, max_degree)
        for iterate in minimize_p_norm(problem, newton_start, LOW_POWER):
            if succeeds_from(iterate.function, [*top_degrees, max_degree - 2]):
                return
        if is_solved(problem) or r.nodes.size == min_degree + 1:
            break
    # Where f oscillates too fast for the degree, the best function has a far lower one.
    low_degrees = range(min_degree, max_degree - 2)[:_LOW_DEGREE_COUNT]
    succeeds_from(problem.best, list(low_degrees))
