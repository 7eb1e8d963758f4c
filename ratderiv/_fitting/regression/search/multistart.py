"""The best plain fit, by stepwise selection from several starts."""

from dataclasses import replace

from ...._types import Array
from ..varpro.model import MOSTLY_NOISE
from ..varpro.problem import Problem
from ..varpro.regions import Region
from .criterion import criterion
from .pole_candidates import aaa_poles
from .stepwise import Goal, StepwiseResult, stepwise_selection

# All three are round choices. Larger ones cost time in more fits.

#: Up to so many distinct points, AAA's poles are a second start. With few samples, the features
#: that are not yet fitted look like noise, and can stop stepwise selection too early.
MAX_POINTS_FOR_AAA_START = 150
# The most poles that AAA proposes for a fit with the prior on the gain.
_MAX_GAIN_GUESSES = 24
# Up to so many distinct points, type (n + 1, n) is tried too, since each unknown then matters.
_MAX_POINTS_FOR_LINEAR_TERM = 12


def fit_plain(problem: Problem, goal: Goal, guesses: Array | None) -> StepwiseResult:
    """Return the best fit without a smooth part, under the problem's noise.

    The first start is the `guesses`, or no poles. Its `log_variances` are returned whichever start
    wins, so that all models are ranked on one scale.
    """
    first = stepwise_selection(problem, goal, guesses)
    is_rounding = (first.model.mean_squares <= problem.quantization_steps**2 / 12).all()
    if problem.runs is not None and not is_rounding:
        # Rounding is not the only noise, so the errors in a run of equal values are independent.
        return fit_plain(replace(problem, runs=None), goal, guesses)
    if goal.has_fixed_degree or goal.is_met(first.model):
        return first
    if problem.has_gain_prior and (
        first.model.whiteness < MOSTLY_NOISE or first.model.is_noise_free
    ):
        # The prior on the gain may have blocked the way to a true large gain. AAA has no prior.
        guesses = aaa_poles(problem, min(goal.max_guesses(problem), _MAX_GAIN_GUESSES))
        other = stepwise_selection(problem, goal, guesses, first, only_if_better=True)
        first = other._replace(log_variances=first.log_variances)
    if first.model.is_noise_free:
        return first
    starts, count = [first], problem.sites.size
    if count <= MAX_POINTS_FOR_AAA_START:
        guesses = aaa_poles(problem, goal.max_guesses(problem))
        starts.append(stepwise_selection(problem, goal, guesses, known=first))
    is_free = type(problem.region) is Region and not problem.is_mirrored
    if (
        1 < count <= _MAX_POINTS_FOR_LINEAR_TERM
        and is_free
        and goal.degree
        and not (is_rounding and first.model.degree)
    ):
        # Type (n + 1, n) has one unknown less than the next (n, n).
        starts.append(
            stepwise_selection(replace(problem, excess=1), goal._replace(degree=goal.degree - 1))
        )
    if len(starts) == 1:
        return first
    best = min(
        starts, key=lambda s: (not goal.is_met(s.model), criterion(s.model, first.log_variances))
    )
    return best._replace(log_variances=first.log_variances)
