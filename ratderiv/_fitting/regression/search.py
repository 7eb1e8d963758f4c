"""Choosing the number of poles: grow, descend and prune, for as long as the score falls."""

import logging
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._types import Array
from . import outliers
from .descent import descend, in_pairs
from .evidence import FLOOR, admissible, surcharge, unconfirmed
from .growth import additions, removals, single_removals
from .model import Model, fitted
from .problem import Problem
from .regions import Prescribed

_logger = logging.getLogger("ratderiv")

_PATIENCE = 3  # Rounds of growth that may fail in a row.
_POLES_PER_TRY = 4  # A round that tries more new poles than this counts as several.
_GROWTH = 6  # A round adds one pole, and one more for each of this many.
_CLEAR_OF_OUTLIERS = 4  # Spacings.
_FEW = 4
_TRIALS = 4  # How often samples may come back, and the search go on.


class Goal(NamedTuple):
    """When to stop."""

    #: The most poles, or with `is_exact` the number that there must be.
    degree: int
    is_exact: bool
    rtol: float | None
    #: Takes the residuals, and returns the error of each sample in the units of `rtol`.
    errors: Callable[[Array], Array]


class Found(NamedTuple):
    """The result of a search."""

    model: Model
    #: The least error seen with each number of poles.
    errors: dict[int, float]
    #: Whether more poles would probably have helped.
    was_cut_short: bool


def search(problem: Problem, goal: Goal, guesses: Array | None) -> Found:
    """Find the function that the goal asks for."""
    with np.errstate(all="ignore"):  # A step that overflows is rejected like any other bad one.
        return _Search(problem, goal).run(guesses)


class _Search:
    def __init__(self, problem: Problem, goal: Goal) -> None:
        self._goal, self._trusted = goal, np.zeros(problem.x.size, bool)
        self._errors: dict[int, float] = {}
        self._was_cut_short = False
        region = problem.region
        first = fitted(
            problem, region.poles if isinstance(region, Prescribed) else np.empty(0, complex), None
        )
        if first is None:
            raise ValueError("the samples do not determine a function with these poles")
        self._best = first

    def run(self, guesses: Array | None) -> Found:
        if guesses is not None:
            self._seed(guesses)
        for trial in range(_TRIALS):
            self._grow(self._best)
            self._finish()
            before = self._best
            self._review(may_suspect=trial < _TRIALS - 1)
            if self._best is before:
                break
            change = np.abs(np.log(self._best.variances / before.variances)).sum()
            if change * before.problem.observations < _worth(before, before.degree // _GROWTH):
                break
        else:
            self._finish()
        self._note(self._best)
        return Found(self._best, self._errors, self._was_cut_short)

    def _seed(self, guesses: Array) -> None:
        """Start from those of some poles that the samples bear out."""
        problem = self._best.problem
        guesses = in_pairs(guesses) if problem.is_real else guesses
        guesses = guesses[problem.region.holds(guesses) & ~np.isin(guesses, problem.x)]
        if guesses.size > min(self._goal.degree, problem.most_poles(problem.x.size // 3)):
            return
        # The near ones may serve only an outlier, which has to be found without them.
        is_clear = problem.sites.approach(guesses).closeness > _CLEAR_OF_OUTLIERS
        if (model := _salvaged(problem, guesses[is_clear], self._best)) is None:
            return
        problem = problem.keeping(~outliers.suspects(model, self._trusted))
        if (model := _salvaged(problem, guesses, model)) is not None:
            self._best = _pruned(_rough(_pruned(model)))

    def _review(self, may_suspect: bool) -> None:
        """Take back the samples that the fit has come to predict, and look for new outliers."""
        for _ in range(_TRIALS):
            back = outliers.acquitted(self._best)
            if self._goal.rtol is not None:
                is_within = self._goal.errors(self._best.residuals) <= self._goal.rtol
                self._trusted |= is_within
                back |= is_within & ~self._best.problem.kept
            kept = self._best.problem.kept | back
            if may_suspect:
                kept &= ~outliers.suspects(self._best, self._trusted)
            if (kept == self._best.problem.kept).all():
                return
            self._trusted |= back
            self._best = _rough(self._refitted(self._best, kept))

    def _grow(self, model: Model) -> None:
        """Add poles until the goal is met or the noise is reached."""
        goal, failures, self._was_cut_short = self._goal, 0.0, False
        while not self._meets(self._note(model), everywhere=True):
            if (out := outliers.suspects(model, self._trusted)).any():
                is_best = model is self._best
                model = _rough(self._refitted(model, model.problem.kept & ~out))
                self._best = model if is_best else self._refitted(self._best, model.problem.kept)
            room = self._highest(model.problem) - model.degree
            if not goal.is_exact and (model.is_exact or failures >= _PATIENCE):
                return
            if not goal.is_exact and model.degree >= goal.degree:
                self._was_cut_short = _wants_more(model)
            count = 1 + model.degree // _GROWTH
            if room <= 0 or (grown := _grown(model, count, room)) is None:
                return
            lean = grown if goal.is_exact else min(_pruned(grown), grown, key=_score)
            if goal.is_exact or _score(lean) < _score(self._best) - _worth(model, count):
                failures = 0
            elif not _is_getting_somewhere(model, grown):
                failures += max(1, count / _POLES_PER_TRY)
            self._best = lean if goal.is_exact else min(self._best, lean, key=_score)
            model = lean if lean.degree > model.degree else grown
        if goal.is_exact or model.degree <= self._best.degree or not self._meets(self._best):
            self._best = model

    def _finish(self) -> None:
        """Remove what is not needed, and converge."""
        goal, best = self._goal, self._best
        if best.problem.region.is_fixed:
            return
        if goal.is_exact:
            self._best = _polished(self._exchanged(best))
            return
        is_met = self._meets(best)
        while best.degree:
            smaller = _smaller(best)
            if is_met:
                smaller = [model for model in smaller if self._meets(model)]
            else:
                smaller = [model for model in smaller if _score(model) < _score(best)]
            if not smaller:
                break
            before, best = best, self._note(min(smaller, key=_score))
            if not is_met and _score(before) - _score(best) < _worth(best, best.degree // 16):
                break
        if not is_met:
            best = _without_luck(best)
        polished = _polished(best)
        self._best = polished if self._meets(polished) or not is_met else best

    def _exchanged(self, model: Model) -> Model:
        """Trade the least useful poles for better ones, at the same degree."""
        degree, problem = self._goal.degree, model.problem
        for _ in range(_PATIENCE + degree // 4):
            room = max(
                n
                for n in range(2 + degree // _GROWTH + 1)
                if not n or problem.determines(degree + n)
            )
            grown = _grown(model, room, room) if room and not model.is_exact else None
            other = grown and _with_degree(grown, degree)
            if other is None or other.deviance >= model.deviance:
                break
            gain, model = model.deviance - other.deviance, other
            if gain < problem.price(degree):
                break
        return model

    def _highest(self, problem: Problem) -> int:
        degree = self._goal.degree
        if self._goal.is_exact:
            return degree
        degree = problem.most_poles(degree)
        return degree - bool(degree and problem.spare(degree) <= 0)

    def _refitted(self, model: Model, kept: Array) -> Model:
        """Fit other samples with the same poles, less those that they do not confirm."""
        problem, poles = model.problem.keeping(kept), model.poles
        if not problem.determines(self._goal.degree if self._goal.is_exact else model.degree):
            return model
        if problem.region.is_fixed:
            return fitted(problem, poles, model) or model
        return _salvaged(problem, poles, model) or model

    def _meets(self, model: Model, everywhere: bool = False) -> bool:
        goal = self._goal
        if goal.rtol is None or goal.is_exact:
            return False
        errors = goal.errors(model.residuals)
        return bool((errors if everywhere else errors[model.problem.kept]).max() <= goal.rtol)

    def _note(self, model: Model) -> Model:
        error = float(self._goal.errors(model.residuals)[model.problem.kept].max())
        self._errors[model.degree] = min(error, self._errors.get(model.degree, np.inf))
        _logger.info("%d poles, error %.2e, score %.1f", model.degree, error, model.score)
        return model


def _score(model: Model) -> float:
    return model.score + model.problem.price(model.degree) * surcharge(model)


def _worth(model: Model, count: int) -> float:
    """Return the least gain of score for which a round that tries `count` poles has paid."""
    return model.problem.price(model.degree) * (count // _POLES_PER_TRY)


def _rough(model: Model) -> Model:
    return descend(model, 12, model.problem.price(model.degree) * max(model.degree, 4) / 80, 0.05)


def _polished(model: Model) -> Model:
    return descend(model, 40, 0.002 * (1 + model.problem.unknowns(model.degree)), 0.005)


def _salvaged(problem: Problem, poles: Array, near: Model) -> Model | None:
    """Fit with these poles, or else without those that are among the samples unconfirmed."""
    while (model := admissible(problem, poles, near)) is None:
        model = fitted(problem, poles, near)
        if model is None or not (doubtful := unconfirmed(model)).any():
            return None
        poles = poles[~doubtful]
    return model


def _grown(model: Model, count: int, room: int) -> Model | None:
    for may_touch in (True, False):
        new = additions(model, count, room, may_touch=may_touch)
        grown = admissible(model.problem, np.append(model.poles, new), model)
        if grown is not None and new.size:
            return _rough(grown)
    return None


def _pruned(model: Model) -> Model:
    """Remove the poles that are not worth their price even if the others stay."""
    problem, poles = model.problem, model.poles
    for fewer, cost in removals(model):
        if cost > problem.price(model.degree) * (poles.size - fewer.size):
            break
        poles = fewer
    lean = admissible(problem, poles, model) if poles.size < model.degree else None
    return model if lean is None else _rough(lean)


def _smaller(model: Model) -> list[Model]:
    """Return models with a pole or a pair less. A real pole may take the place of a pair."""
    problem, models = model.problem, []
    for poles in single_removals(model, 3 if model.degree < 20 else 1):
        if (smaller := admissible(problem, poles, model)) is not None:
            models.append(_rough(smaller))
    best = min(models, key=_score, default=None)
    if best and best.degree < model.degree - 1 and (between := _grown(best, 1, 1)):
        models.append(between)
    return models


def _without_luck(model: Model) -> Model:
    """Remove, or move far away, a few poles that are so near that two samples decide them.

    They could have picked any two, so they must gain more than others to be believed.
    """
    problem, approach = model.problem, model.problem.sites.approach(model.poles)
    is_near = approach.closeness < 3 * FLOOR
    if not 0 < is_near.sum() <= _FEW:
        return model
    is_real = problem.is_real & (model.poles.imag == 0)
    away = is_near * np.where(is_real, approach.offset.real, approach.offset) * problem.sites.size
    bar = _score(model) + problem.price(model.degree) * is_near.sum() / 2 / problem.components
    for poles in model.poles[~is_near], model.poles + away:
        other = problem.region.holds(poles).all() and admissible(problem, poles, model)
        if other and _score(other := _rough(other)) < bar:
            return other
    return model


def _with_degree(model: Model, degree: int) -> Model | None:
    poles = next(fewer for fewer, _ in removals(model) if fewer.size <= degree)
    if (smaller := admissible(model.problem, poles, model)) is None:
        return None
    smaller = _rough(smaller)
    return smaller if smaller.degree == degree else _grown(smaller, 1, 1)


def _wants_more(model: Model) -> bool:
    """Tell whether a fit that may have no more poles is short of the noise."""
    problem, count = model.problem, 2 + model.degree // _GROWTH
    room = problem.most_poles(model.degree + count) - model.degree
    if room <= 0 or (grown := _grown(model, room, room)) is None:
        return False
    return _score(_pruned(grown)) < _score(model) - problem.price(model.degree) / 2 or (
        _is_getting_somewhere(model, grown)
    )


def _is_getting_somewhere(before: Model, after: Model) -> bool:
    """Tell whether new poles pay if only the rough part of the residual counts as noise.

    While most of an oscillation is still missing, each pole gains little relative to the rest.
    """
    price = after.problem.price(after.degree) * (after.degree - before.degree)
    is_above_rounding = (before.mean_squares > after.problem.decimals**2).any()
    roughness = after.roughness if is_above_rounding else 1
    return bool(before.deviance - after.deviance > price * roughness and roughness < 0.5)
