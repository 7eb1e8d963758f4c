"""Choosing poles under one covariance: grow, descend and prune, for as long as the score falls."""

import logging
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...._types import Array
from ..varpro.levenberg_marquardt import in_pairs
from ..varpro.model import Model, fitted
from ..varpro.problem import Problem
from ..varpro.regions import Prescribed
from .outliers import REVIEWS, Screen
from .pole_candidates import removals
from .pole_moves import (
    GROWTH,
    bounded,
    converge,
    grow,
    polish,
    prune,
    salvage,
    score,
    settle,
    smaller_models,
    with_degree,
)

_logger = logging.getLogger("ratderiv")

_PATIENCE = 3  # Rounds of growth that may fail in a row.
_POLES_PER_TRY = 4  # A round that tries more new poles than this counts as several.
_CLEAR_OF_OUTLIERS = 4  # Spacings.


class Goal(NamedTuple):
    """When to stop."""

    #: The most poles, or with `is_exact` the number that there must be.
    degree: int
    is_exact: bool
    rtol: float | None
    #: Returns the error of each sample in the units of `rtol`.
    errors: Callable[[Model], Array]

    def highest(self, problem: Problem) -> int:
        """Return the most poles that may be tried."""
        if self.is_exact:
            return self.degree
        degree = problem.most_poles(self.degree)
        return degree - bool(degree and problem.spare(degree) <= 0)

    def most_guesses(self, problem: Problem) -> int:
        """Return the most poles to start from."""
        return min(self.degree, problem.most_poles(problem.x.size // 3))

    def is_met(self, model: Model, everywhere: bool = False) -> bool:
        """Tell whether `rtol` ends the search, on the kept samples or else on all."""
        if self.rtol is None or self.is_exact:
            return False
        errors = self.errors(model)
        return bool((errors if everywhere else errors[model.problem.kept]).max() <= self.rtol)


class Found(NamedTuple):
    """The result of a search."""

    model: Model
    #: The least error seen with at most 0, 1, 2, … poles, and the least mean log variance.
    errors: Array
    history: Array
    #: Whether more poles would probably have helped.
    was_cut_short: bool


def climb(
    problem: Problem,
    goal: Goal,
    guesses: Array | None = None,
    known: Found | None = None,
    must_lead: bool = False,
) -> Found:
    """Find the poles that the goal asks for, from none or from some guesses.

    If those lead straight to a result that is `known`, there is no need to go on from it again.
    With `must_lead`, it goes on only if they are already better than that.
    """
    search = _Climb(problem, goal, guesses)
    start = search.best
    if known:
        lead = score(known.model) - score(start)
        if lead < 1 if must_lead else abs(lead) < 1 and start.degree == known.model.degree:
            return known
    return search.run()


class _Climb:
    def __init__(self, problem: Problem, goal: Goal, guesses: Array | None) -> None:
        self._goal, self._screen = goal, Screen(goal.degree * goal.is_exact)
        self._errors: dict[int, float] = {}
        self._levels: dict[int, float] = {}
        self._was_cut_short = False
        region = problem.region
        first = fitted(
            problem, region.poles if isinstance(region, Prescribed) else np.empty(0, complex), None
        )
        if first is None:
            raise ValueError("the samples do not determine a function with these poles")
        self.best = self._note(first)
        if guesses is not None:
            self._seed(guesses)

    def run(self) -> Found:
        goal, screen = self._goal, self._screen
        for trial in range(REVIEWS):
            self._grow(self.best)
            self._finish()
            before = self.best
            if goal.rtol is not None:
                screen.trusted = screen.trusted | (goal.errors(before) <= goal.rtol)
            self.best = screen.reviewed(before, may_suspect=trial < REVIEWS - 1)
            if self.best is before:
                break
            change = np.abs(np.log(self.best.variances / before.variances)).sum()
            if change * before.problem.observations < _worth(before, before.degree // GROWTH):
                break
        else:
            self._finish()
        if goal.is_exact:
            self.best = converge(self.best)
        self._note(self.best)
        return Found(
            self.best, _least_so_far(self._errors), _least_so_far(self._levels), self._was_cut_short
        )

    def _seed(self, guesses: Array) -> None:
        """Start from those of some poles that the samples bear out."""
        problem = self.best.problem
        guesses = in_pairs(guesses) if problem.is_real else guesses
        guesses = guesses[problem.region.holds(guesses) & ~np.isin(guesses, problem.x)]
        if guesses.size > self._goal.most_guesses(problem):
            return
        # The near ones may serve only an outlier, which has to be found without them.
        is_clear = problem.sites.approach(guesses).closeness > _CLEAR_OF_OUTLIERS
        if (model := salvage(problem, guesses[is_clear], self.best)) is None:
            return
        if (model := salvage(self._screen.suspecting(model).problem, guesses, model)) is not None:
            self.best = prune(settle(prune(model)))

    def _grow(self, model: Model) -> None:
        """Add poles until the goal is met or the noise is reached."""
        goal, failures, self._was_cut_short = self._goal, 0.0, False
        while not goal.is_met(self._note(model), everywhere=True):
            if (screened := self._screen.suspecting(model)) is not model:
                kept = screened.problem.kept
                self.best = (
                    screened if model is self.best else self._screen.refitted(self.best, kept)
                )
                model = self._note(screened)
            room = self._goal.highest(model.problem) - model.degree
            if not goal.is_exact and (model.is_exact or failures >= _PATIENCE):
                return
            if not goal.is_exact and model.degree >= goal.degree:
                self._was_cut_short = _wants_more(model)
            count = 1 + model.degree // GROWTH
            if room <= 0 or (grown := grow(model, count, room)) is None:
                return
            lean = grown if goal.is_exact else min(prune(grown), grown, key=score)
            if goal.is_exact or score(lean) < score(self.best) - _worth(model, count):
                failures = 0
            elif not _is_getting_somewhere(model, grown):
                failures += max(1, count / _POLES_PER_TRY)
            self.best = lean if goal.is_exact else min(self.best, lean, key=score)
            model = lean if lean.degree > model.degree else grown
        if goal.is_exact or model.degree <= self.best.degree or not goal.is_met(self.best):
            self.best = model

    def _finish(self) -> None:
        """Remove what is not needed, and converge."""
        goal, best = self._goal, self.best
        if best.problem.region.is_fixed:
            return
        if goal.is_exact:
            self.best = polish(self._exchanged(best))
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
            before, best = best, self._note(min(smaller, key=score))
            if not is_met and score(before) - score(best) < _worth(best, best.degree // 16):
                break
        if not is_met:
            best = bounded(self._with_one_more(best), self._goal.highest(best.problem))
        polished = polish(best)
        self.best = polished if goal.is_met(polished) or not is_met else best

    def _with_one_more(self, model: Model) -> Model:
        """Try a single real pole, since growth by pairs skips every other degree."""
        if not model.problem.is_real or model.degree >= self._goal.highest(model.problem):
            return model
        return min(model, grow(model, 1, 1) or model, key=score)

    def _exchanged(self, model: Model) -> Model:
        """Trade the least useful poles for better ones, at the same degree."""
        degree, problem = self._goal.degree, model.problem
        for _ in range(0 if _needs_all(model) else _PATIENCE + degree // 4):
            room = max(
                n
                for n in range(2 + degree // GROWTH + 1)
                if not n or problem.determines(degree + n)
            )
            grown = grow(model, room, room) if room and not model.is_exact else None
            other = grown and with_degree(grown, degree)
            if other is None or other.deviance >= model.deviance:
                break
            gain, model = model.deviance - other.deviance, other
            if gain < problem.price(degree):
                break
        return model

    def _note(self, model: Model) -> Model:
        error = float(self._goal.errors(model)[model.problem.kept].max())
        self._errors[model.degree] = min(error, self._errors.get(model.degree, np.inf))
        level = float(np.log(model.variances).mean())
        self._levels[model.degree] = min(level, self._levels.get(model.degree, np.inf))
        _logger.info("%d poles, error %.2e, score %.1f", model.degree, error, model.score)
        return model


def _least_so_far(seen: dict[int, float]) -> Array:
    table = np.full(max(seen) + 1, np.inf)
    table[list(seen)] = list(seen.values())
    return np.minimum.accumulate(table)


def _worth(model: Model, count: int) -> float:
    """Return the least gain of score for which a round that tries `count` poles has paid."""
    return model.problem.price(model.degree) * (count // _POLES_PER_TRY)


def _needs_all(model: Model) -> bool:
    """Tell whether only noise is left, and each pole explains more than all of that."""
    cost = next(removals(model))[1] if model.degree else 0.0
    return cost > model.problem.components * model.problem.observations and model.roughness > 0.5


def _wants_more(model: Model) -> bool:
    """Tell whether a fit that may have no more poles is short of the noise."""
    problem, count = model.problem, 2 + model.degree // GROWTH
    room = problem.most_poles(model.degree + count) - model.degree
    if room <= 0 or (grown := grow(model, room, room)) is None:
        return False
    return score(prune(grown)) < score(model) - problem.price(model.degree) / 2 or (
        _is_getting_somewhere(model, grown)
    )


def _is_getting_somewhere(before: Model, after: Model) -> bool:
    """Tell whether new poles pay if only the rough part of the residual counts as noise.

    While most of an oscillation is still missing, each pole gains little relative to the rest.
    """
    price = after.problem.price(after.degree) * (after.degree - before.degree)
    is_above_rounding = (before.mean_squares > after.problem.steps**2).any()
    roughness = after.roughness if is_above_rounding else 1
    gain = before.fit + before.wildness - after.fit - after.wildness
    return bool(gain > price * roughness and roughness < 0.5)
