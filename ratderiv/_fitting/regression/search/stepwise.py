"""Stepwise selection of the poles, with the covariance held.

As in stepwise regression, a forward phase adds poles while the `score` falls, and a backward phase
removes those that are not needed. All poles are optimised after each change. The outliers are then
reviewed, and if that changes the fit by much, both phases run again.
"""

import logging
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...._types import Array
from ..varpro.levenberg_marquardt import make_conjugate
from ..varpro.model import MOSTLY_NOISE, Model, fit_values
from ..varpro.problem import Problem
from ..varpro.regions import Prescribed
from .outliers import MAX_REVIEWS, OutlierScreen
from .pole_candidates import backward_elimination
from .pole_moves import (
    POLES_PER_EXTRA_POLE,
    add_poles,
    fit_without_unconfirmed,
    optimize,
    optimize_fully,
    optimize_roughly,
    prune_poles,
    reduce_to_degree,
    replace_real_poles,
    score,
    smaller_models,
)

_logger = logging.getLogger("ratderiv")

# The forward phase ends after so many rounds in a row without gain. A round choice: fewer would
# miss features that need several poles at once, and more cost time in every fit.
_MAX_FAILURES = 3
# A failed round counts once for each so many poles that it tried, and at least once. A round
# choice, which keeps large fits from trying many more poles than they need.
_POLES_PER_FAILURE = 4
# In spacings. Guessed poles nearer to the samples are set aside while outliers are sought. A round
# choice.
_MIN_GUESS_DISTANCE = 4


class Goal(NamedTuple):
    """When the search should stop adding poles."""

    #: The most poles allowed, or with `has_fixed_degree` the number required.
    degree: int
    #: Whether the user gave the degree, or the poles themselves.
    has_fixed_degree: bool
    #: The relative error that is good enough, or None to go on to the noise level.
    rtol: float | None
    #: Returns the error of each sample in the units of `rtol`.
    errors: Callable[[Model], Array]

    def max_degree(self, problem: Problem) -> int:
        """Return the most poles that may be tried. A free degree leaves an observation spare."""
        if self.has_fixed_degree:
            return self.degree
        degree = problem.max_poles(self.degree)
        return degree - bool(degree and problem.spare_fraction(degree) <= 0)

    def max_guesses(self, problem: Problem) -> int:
        """Return the most poles to start from."""
        return min(self.degree, problem.max_poles(problem.x.size // 3))

    def is_met(self, model: Model, everywhere: bool = False) -> bool:
        """Tell whether a model meets `rtol`: on the kept samples, or `everywhere` on all."""
        if self.rtol is None or self.has_fixed_degree:
            return False
        errors = self.errors(model)
        return bool((errors if everywhere else errors[model.problem.kept]).max() <= self.rtol)


class StepwiseResult(NamedTuple):
    """The result of `stepwise_selection`."""

    #: The best model.
    model: Model
    #: The least relative error seen with at most 0, 1, 2, … poles.
    errors: Array
    #: Likewise the least log variance, as a mean over the components. `criterion` needs it.
    log_variances: Array
    #: Whether the limit on the degree was reached while more poles would probably have helped.
    was_cut_short: bool


def stepwise_selection(
    problem: Problem,
    goal: Goal,
    guesses: Array | None = None,
    known: StepwiseResult | None = None,
    only_if_better: bool = False,
) -> StepwiseResult:
    """Select poles until the goal is met, starting from none or from some `guesses`.

    A `known` result saves time: it is returned if the guesses lead straight to the same degree and
    score. With `only_if_better`, it is returned unless the guesses already beat it.
    """
    search = _StepwiseSelection(problem, goal, guesses)
    start = search.best
    if known:
        lead = score(known.model) - score(start)
        is_same = abs(lead) < 1 and start.degree == known.model.degree
        if (lead < 1) if only_if_better else is_same:
            return known
    return search.run()


class _StepwiseSelection:
    """The state of one selection: the `best` model so far, and the errors seen at each degree."""

    def __init__(self, problem: Problem, goal: Goal, guesses: Array | None) -> None:
        self._goal, self._screen = goal, OutlierScreen(goal.degree * goal.has_fixed_degree)
        self._errors: dict[int, float] = {}
        self._log_variances: dict[int, float] = {}
        self._was_cut_short = False
        region = problem.region
        first = fit_values(
            problem, region.poles if isinstance(region, Prescribed) else np.empty(0, complex), None
        )
        if first is None:
            raise ValueError("the samples do not determine a function with these poles")
        self.best = self._record(first)
        if guesses is not None:
            self._start_from(guesses)

    def run(self) -> StepwiseResult:
        """Alternate selection with reviews of the outliers, until a review changes little."""
        goal, screen = self._goal, self._screen
        for trial in range(MAX_REVIEWS):
            self._forward_selection(self.best)
            self._backward_selection()
            before = self.best
            if goal.rtol is not None:
                screen.restored = screen.restored | (goal.errors(before) <= goal.rtol)
            self.best = screen.review(before, may_drop=trial < MAX_REVIEWS - 1)
            if self.best is before:
                break
            change = np.abs(np.log(self.best.variances / before.variances)).sum()
            required = _required_gain(before, before.degree // POLES_PER_EXTRA_POLE)
            if change * before.problem.observations < required:
                break
        else:
            self._backward_selection()
        if goal.has_fixed_degree:
            self.best = optimize_fully(self.best)
        self._record(self.best)
        return StepwiseResult(
            self.best,
            _running_minimum(self._errors),
            _running_minimum(self._log_variances),
            self._was_cut_short,
        )

    def _start_from(self, guesses: Array) -> None:
        """Make `best` a model with those of the guessed poles that the samples support."""
        problem = self.best.problem
        guesses = make_conjugate(guesses) if problem.is_real else guesses
        guesses = guesses[problem.region.contains(guesses) & ~np.isin(guesses, problem.x)]
        if guesses.size > self._goal.max_guesses(problem):
            return
        # A pole near the samples may be fitting an outlier, which only shows without that pole.
        is_clear = problem.sites.locate(guesses).relative_distance > _MIN_GUESS_DISTANCE
        if (model := fit_without_unconfirmed(problem, guesses[is_clear], self.best)) is None:
            return
        problem = self._screen.drop_provisionally(model).problem
        if (model := fit_without_unconfirmed(problem, guesses, model)) is not None:
            self.best = prune_poles(optimize_roughly(prune_poles(model)))

    def _forward_selection(self, model: Model) -> None:
        """Add poles until the goal is met or the noise is reached.

        The current model may go on growing through rounds that fail to improve on `best`.
        """
        goal, failures, self._was_cut_short = self._goal, 0.0, False
        while not goal.is_met(self._record(model), everywhere=True):
            if (screened := self._screen.drop_provisionally(model)) is not model:
                kept = screened.problem.kept
                self.best = screened if model is self.best else self._screen.refit(self.best, kept)
                model = self._record(screened)
            room = self._goal.max_degree(model.problem) - model.degree
            if not goal.has_fixed_degree and (model.is_at_rounding or failures >= _MAX_FAILURES):
                return
            if not goal.has_fixed_degree and model.degree >= goal.degree:
                self._was_cut_short = _would_gain_from_more_poles(model)
            count = 1 + model.degree // POLES_PER_EXTRA_POLE
            if room <= 0 or (larger := add_poles(model, count, room)) is None:
                return
            if goal.has_fixed_degree:
                self.best = model = larger
                continue
            pruned = min(prune_poles(larger), larger, key=score)
            if score(pruned) < score(self.best) - _required_gain(model, count):
                failures = 0
            elif not _gains_on_smooth_residual(model, larger):
                failures += max(1, count / _POLES_PER_FAILURE)
            self.best = min(self.best, pruned, key=score)
            model = pruned if pruned.degree > model.degree else larger
        if goal.has_fixed_degree or model.degree <= self.best.degree or not goal.is_met(self.best):
            self.best = model

    def _backward_selection(self) -> None:
        """Remove the poles that are not needed, and optimise the rest.

        If `rtol` is met, poles are removed while it stays met. Otherwise the score decides.
        """
        goal, best = self._goal, self.best
        if best.problem.region.is_fixed:
            return
        if goal.has_fixed_degree:
            self.best = optimize(self._exchange_poles(best))
            return
        is_met = goal.is_met(best)
        while best.degree:
            smaller = smaller_models(best)
            if is_met:
                smaller = [model for model in smaller if goal.is_met(model)]
            else:
                smaller = [model for model in smaller if score(model) < score(best)]
            if not smaller:
                break
            before, best = best, self._record(min(smaller, key=score))
            # At a high degree each removal is slow, so stop once the gains are small.
            if not is_met and score(before) - score(best) < _required_gain(best, best.degree // 16):
                break
        if not is_met:
            best = replace_real_poles(
                self._try_real_pole(best), self._goal.max_degree(best.problem)
            )
        optimized = optimize(best)
        self.best = optimized if goal.is_met(optimized) or not is_met else best

    def _try_real_pole(self, model: Model) -> Model:
        """Try a single real pole, since growth by pairs skips every other degree."""
        if not model.problem.is_real or model.degree >= self._goal.max_degree(model.problem):
            return model
        return min(model, add_poles(model, 1, 1) or model, key=score)

    def _exchange_poles(self, model: Model) -> Model:
        """Trade the least useful poles for better ones, at the same degree."""
        degree, problem = self._goal.degree, model.problem
        for _ in range(0 if _all_poles_are_needed(model) else _MAX_FAILURES + degree // 4):
            room = max(
                n
                for n in range(2 + degree // POLES_PER_EXTRA_POLE + 1)
                if not n or problem.determines(degree + n)
            )
            larger = add_poles(model, room, room) if room and not model.is_at_rounding else None
            other = larger and reduce_to_degree(larger, degree)
            if other is None or other.deviance >= model.deviance:
                break
            gain, model = model.deviance - other.deviance, other
            if gain < problem.pole_penalty(degree):
                break
        return model

    def _record(self, model: Model) -> Model:
        """Record and log the error of a model, and return the model."""
        error = float(self._goal.errors(model)[model.problem.kept].max())
        self._errors[model.degree] = min(error, self._errors.get(model.degree, np.inf))
        level = float(np.log(model.variances).mean())
        self._log_variances[model.degree] = min(
            level, self._log_variances.get(model.degree, np.inf)
        )
        _logger.info("%d poles, error %.2e, score %.1f", model.degree, error, model.bic)
        return model


def _running_minimum(seen: dict[int, float]) -> Array:
    """Return for each degree the least number seen at that degree or a lower one."""
    minima = np.full(max(seen) + 1, np.inf)
    minima[list(seen)] = list(seen.values())
    return np.minimum.accumulate(minima)


def _required_gain(model: Model, count: int) -> float:
    """Return the least gain of score that counts as success, for a round of `count` new poles."""
    return model.problem.pole_penalty(model.degree) * (count // _POLES_PER_FAILURE)


def _all_poles_are_needed(model: Model) -> bool:
    """Tell whether the residual is noise, and removing any pole would double its mean square."""
    cost = next(backward_elimination(model))[1] if model.degree else 0.0
    return (
        cost > model.problem.components * model.problem.observations
        and model.whiteness > MOSTLY_NOISE
    )


def _would_gain_from_more_poles(model: Model) -> bool:
    """Tell whether a fit at the limit on the degree would improve with more poles."""
    problem, count = model.problem, 2 + model.degree // POLES_PER_EXTRA_POLE
    room = problem.max_poles(model.degree + count) - model.degree
    if room <= 0 or (larger := add_poles(model, room, room)) is None:
        return False
    to_beat = score(model) - problem.pole_penalty(model.degree) / 2
    return score(prune_poles(larger)) < to_beat or _gains_on_smooth_residual(model, larger)


def _gains_on_smooth_residual(before: Model, after: Model) -> bool:
    """Tell whether new poles are worthwhile if only the residual's white part counts as noise.

    While most of an oscillation is still missing, each pole gains little relative to the whole
    residual, and BIC alone would stop too early.
    """
    penalty = after.problem.pole_penalty(after.degree) * (after.degree - before.degree)
    is_above_rounding = (before.mean_squares > after.problem.quantization_steps**2).any()
    whiteness = after.whiteness if is_above_rounding else 1
    gain = before.data_deviance + before.prior_penalty - after.data_deviance - after.prior_penalty
    return bool(gain > penalty * whiteness and whiteness < MOSTLY_NOISE)
