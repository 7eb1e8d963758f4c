"""The best approximation of one degree: which method to try, and in what order."""

import numpy as np

from ..._floats import EPSILON
from ...rational import RationalFunction, zeros_of
from ..options import EXACT
from . import lower_bounds as duality
from .bisection import bisect_error
from .degree_raising import grown
from .newton import HIGH_POWER, LOW_POWER, descend
from .problem import Problem, Task, is_real, lie_on_domain
from .remez import AIM, chebyshev_reference, exchange, reference_without_tails

PROMISED = 0.01  # How closely the two bounds agree, in a fit that has converged.
_DESCENT_AIM = 1e-3  # The descent converges more slowly than the exchange.
_ROUNDING_LEVEL = EXACT * EPSILON
_LOW_DEGREES = 4


def is_solved(problem: Problem) -> bool:
    """Tell whether the error is shown to be the least, or is only rounding error."""
    return problem.is_within(PROMISED) or problem.error <= _ROUNDING_LEVEL


def solve(task: Task, start: RationalFunction) -> Problem:
    """Improve on `start`. For a type off the diagonal, only the peaks of its error are of use."""
    samples = task.samples
    if samples.can_grow or not is_real(samples):
        return _solve(Problem(task, is_pole_free=samples.can_grow), start)
    pole_free = Problem(task, is_pole_free=True)
    poles = zeros_of(start, of_numerator=False, all_nominal=True)
    if task.excess == task.degree or not lie_on_domain(samples, poles).any():
        return _solve(pole_free, start)
    # The data may have poles among it. Or AAA has put them there, to gain a little at a kink.
    free = _solve(Problem(task, is_pole_free=False), start)
    if is_solved(free):
        return free
    limit = min(2 * free.error, free.sizes(start).max())
    return pole_free if _solve(pole_free, start).error <= limit else free


def _solve(problem: Problem, start: RationalFunction) -> Problem:
    problem.measure(problem.constant if problem.excess else start, sharply=True)
    if problem.excess and problem.sizes(start).max() <= _ROUNDING_LEVEL:
        # The function may be rational, and then has no peaks of error to start from.
        count = min(start.nodes.size + abs(problem.excess), problem.degree + 1)
        problem.measure(problem.rewritten(start, problem.order(), count), sharply=True)
    has_degrees_to_spare = (
        problem.error <= _ROUNDING_LEVEL and problem.best.nodes.size <= problem.degree
    )
    is_short = problem.order().size <= problem.degree + 1 and not problem.excess
    if problem.is_within(0) or has_degrees_to_spare or is_short:
        return problem
    if problem.has_alternation:
        _alternate(problem, problem.tidied(start))
    else:
        _descend(problem)
    if problem.is_real and problem.is_pole_free and not is_solved(problem):
        _bisect(problem)
    # Sharper peaks may show that another function is better, whose own must then be found.
    while np.inf > problem.measure(problem.best, sharply=True) > problem.error:
        pass
    return problem


def _bisect(problem: Problem) -> None:
    for r in bisect_error(problem):
        if problem.has_alternation:
            exchange(problem, r, problem.degree)
        if is_solved(problem):
            return


def _descend(problem: Problem) -> None:
    """Descend from the best so far, and from other starts if that ends in a local minimum."""
    lawson = _descend_from(problem, problem.best, LOW_POWER)
    if lawson is not None:
        _descend_from(problem, lawson, HIGH_POWER)
    if not is_solved(problem):
        _descend_from(problem, problem.constant, LOW_POWER)


def _descend_from(problem: Problem, r: RationalFunction, power: int) -> RationalFunction | None:
    """If the bounds stay apart, return Lawson's function, whose poles may lie quite elsewhere."""
    sharpest, bound = None, -1.0
    for stage in descend(problem, grown(problem, r, problem.degree), power):
        duality.bound_by_weights(problem, stage)
        if problem.is_within(_DESCENT_AIM):
            return None
        if problem.lower_bound > bound:
            sharpest, bound = stage, problem.lower_bound
    if sharpest is None or is_solved(problem):
        return None
    r = duality.lawson(problem, sharpest)
    return r if problem.measure(r) < np.inf and not is_solved(problem) else None


def _alternate(problem: Problem, guide: RationalFunction) -> None:
    """Run the exchange from the peaks of the guide's error, and from a descent if that fails.

    The best function may have a lower degree than allowed, as for an even f and an odd degree.
    The exchange finds it only at its own degree.
    """
    top, least = problem.degree, abs(problem.excess)
    found: dict[int, RationalFunction] = {}

    def succeeds_from(guide: RationalFunction, degrees: list[int]) -> bool:
        for degree in degrees:
            if (
                degree >= least
                and degree not in found
                and (best := exchange(problem, guide, degree))
            ):
                found[degree] = best
        is_limited = is_solved(problem) and problem.error - problem.lower_bound <= _ROUNDING_LEVEL
        return top in found or problem.is_within(AIM) or is_limited

    if problem.excess > 0 and exchange(problem, problem.best, top, chebyshev_reference(problem)):
        return
    first = reference_without_tails(problem, guide) if problem.excess < 0 else None
    if first is not None and exchange(problem, problem.best, top, first):
        return
    if succeeds_from(guide, [top, top - 1] if least else [guide.nodes.size - 1]) or succeeds_from(
        problem.best, [top, top - 1]
    ):
        return
    if succeeds_from(problem.constant, [top]):
        return
    for r in found[max(found)] if found else problem.best, problem.constant:
        for stage in descend(problem, grown(problem, r, top), LOW_POWER):
            if succeeds_from(stage.function, [top, top - 1, top - 2]):
                return
        if is_solved(problem) or r.nodes.size == least + 1:
            break
    # Where f oscillates too fast for the degree, the best function has a far lower one.
    succeeds_from(problem.best, list(range(least, min(top - 2, least + _LOW_DEGREES))))
