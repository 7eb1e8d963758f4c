"""The best fit without a smooth part, from as many starts as the samples need."""

from dataclasses import replace

from ...._types import Array
from ..varpro.problem import Problem
from ..varpro.regions import Region
from .criterion import criterion
from .pole_candidates import interpolated_poles
from .stepwise import Found, Goal, climb

#: Distinct points. With so few, the poles that are still missing hide the next.
SHORT = 150
_FEW = 24  # Poles.
_TABLE = 12  # Distinct points. With so few, each unknown counts.


def plain_fit(problem: Problem, goal: Goal, guesses: Array | None) -> Found:
    """Climb from the guesses; for few samples also from AAA's poles, and with a linear term."""
    first = climb(problem, goal, guesses)
    is_rounding = (first.model.mean_squares <= problem.steps**2 / 12).all()
    if problem.runs is not None and not is_rounding:
        return plain_fit(replace(problem, runs=None), goal, guesses)  # Noise dithers the rounding.
    if goal.is_exact or goal.is_met(first.model):
        return first
    if problem.units is not None and (first.model.roughness < 0.5 or first.model.is_certain):
        # The prior on the gain may have barred the short way to a true great one. AAA sees that.
        guesses = interpolated_poles(problem, min(goal.most_guesses(problem), _FEW))
        other = climb(problem, goal, guesses, first, must_lead=True)
        first = other._replace(history=first.history)
    if first.model.is_certain:
        return first
    starts, count = [first], problem.sites.size
    if count <= SHORT:
        guesses = interpolated_poles(problem, goal.most_guesses(problem))
        starts.append(climb(problem, goal, guesses, known=first))
    is_free = type(problem.region) is Region and not problem.is_mirrored
    if 1 < count <= _TABLE and is_free and goal.degree and not (is_rounding and first.model.degree):
        # Type (n + 1, n) has one unknown less than the next (n, n).
        starts.append(climb(replace(problem, excess=1), goal._replace(degree=goal.degree - 1)))
    if len(starts) == 1:
        return first
    best = min(starts, key=lambda s: (not goal.is_met(s.model), criterion(s.model, first.history)))
    return best._replace(history=first.history)
