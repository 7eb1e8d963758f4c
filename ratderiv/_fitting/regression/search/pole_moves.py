"""The steps of the search: from a model to others with more, fewer or better poles."""

import numpy as np

from ...._types import Array
from ..varpro.clearance import FLOOR, admissible, between_samples, luck, unconfirmed
from ..varpro.levenberg_marquardt import descend, is_firm
from ..varpro.model import Model, fitted
from ..varpro.problem import Problem
from .pole_candidates import additions, removals, single_removals

#: A round adds one pole, and one more for each of this many.
GROWTH = 6
_FEW = 4
_LAST_DIGITS = 1e-11  # Of the sum of squares. Its rounding error is not much smaller.


def score(model: Model) -> float:
    """Return Schwarz's criterion, by which poles are compared under one covariance."""
    return model.score + luck(model) + model.wildness


def settle(model: Model) -> Model:
    """Move the poles until little is left to gain."""
    return descend(model, 12, model.problem.price(model.degree) * max(model.degree, 4) / 80, 0.05)


def polish(model: Model) -> Model:
    """Move the poles until they converge."""
    return descend(model, 40, 0.002 * (1 + model.problem.unknowns(model.degree)), 0.005)


def converge(model: Model) -> Model:
    """Polish, and go on to the last digits for as long as the gains fall geometrically."""
    model, last = polish(model), np.inf
    while True:
        before, model = model, descend(model, 2, _LAST_DIGITS * model.problem.observations)
        if not 0 < (gain := before.deviance - model.deviance) < last / 2:
            return model
        last = gain


def salvage(problem: Problem, poles: Array, near: Model) -> Model | None:
    """Fit with these poles, or else without those that are among the samples unconfirmed."""
    while (model := admissible(problem, poles, near)) is None:
        model = fitted(problem, poles, near)
        if model is None or not (doubtful := unconfirmed(model)).any():
            return None
        poles = poles[~doubtful]
    return model


def grow(model: Model, count: int, room: int) -> Model | None:
    """Add about `count` poles, and at most `room`."""
    for may_touch in (True, False):
        new = additions(model, count, room, may_touch=may_touch)
        grown = admissible(model.problem, np.append(model.poles, new), model)
        if grown is not None and new.size and is_firm(grown := settle(grown)):
            return grown
    return None


def prune(model: Model) -> Model:
    """Remove the poles that are not worth their price even if the others stay."""
    problem, poles = model.problem, model.poles
    for fewer, cost in removals(model):
        if cost > problem.price(model.degree) * (poles.size - fewer.size):
            break
        poles = fewer
    lean = admissible(problem, poles, model) if poles.size < model.degree else None
    return model if lean is None else settle(lean)


def smaller_models(model: Model) -> list[Model]:
    """Return models with a pole or a pair less. A real pole may take the place of a pair."""
    problem, models = model.problem, []
    for poles in single_removals(model, 3 if model.degree < 20 else 1):
        if (smaller := admissible(problem, poles, model)) is not None:
            models.append(settle(smaller))
    best = min(models, key=score, default=None)
    if best and best.degree < model.degree - 1 and (between := grow(best, 1, 1)):
        models.append(between)
    return models


def bounded(model: Model, most: int) -> Model:
    """Trade a few real poles between real samples for pairs, unless the samples insist.

    A peak or a step that falls between two samples has tails like those of such a pole.
    """
    problem, is_between = model.problem, between_samples(model)
    if not 0 < is_between.sum() <= _FEW:
        return model
    between, others = model.poles[is_between], model.poles[~is_between]
    lifted = between + 1.2j * FLOOR * problem.sites.approach(between).spacing
    rivals = []
    for pairs in lifted, lifted[::2], lifted[:0]:
        poles = np.concatenate([others, pairs, pairs.conj()])
        if poles.size <= most and problem.region.holds(poles).all():
            rival = admissible(problem, poles, model)
            rivals += [prune(settle(rival))] if rival else []
    rival = min((m for m in rivals if not between_samples(m).any()), key=score, default=model)
    margin = between.size * problem.price(model.degree) / 2
    return rival if score(rival) < score(model) + margin else model


def with_degree(model: Model, degree: int) -> Model | None:
    """Remove the least useful poles, down to a degree."""
    poles = next(fewer for fewer, _ in removals(model) if fewer.size <= degree)
    if (smaller := admissible(model.problem, poles, model)) is None:
        return None
    smaller = settle(smaller)
    return smaller if smaller.degree == degree else grow(smaller, 1, 1)
