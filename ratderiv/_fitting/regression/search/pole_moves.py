"""The moves of the search: from one model to another with more, fewer or better poles."""

import numpy as np

from ...._types import Array
from ..varpro.clearance import (
    MIN_DISTANCE,
    fit_admissible,
    location_penalty,
    poles_between_samples,
    unconfirmed_poles,
)
from ..varpro.levenberg_marquardt import levenberg_marquardt, survives_rounding
from ..varpro.model import Model, fit_values
from ..varpro.problem import Problem
from .pole_candidates import backward_elimination, choose_new_poles, single_removals

#: A round adds one pole, and one more for each so many that the model has. So a fit of high degree
#: takes few rounds. A round choice: a smaller one overshoots more, and a larger one is slower.
POLES_PER_EXTRA_POLE = 6
# More real poles than this between the samples are taken to be true, as for tan x. A round choice.
_MAX_REPLACED_POLES = 4
# The relative gain in the sum of squares at which `optimize_fully` stops. The sum's rounding error
# is not much smaller.
_CONVERGENCE_RTOL = 1e-11


def score(model: Model) -> float:
    """Return BIC plus our own two penalties. It compares models that have the same covariance."""
    return model.bic + location_penalty(model) + model.prior_penalty


def optimize_roughly(model: Model) -> Model:
    """Move the poles until the gains are too small to affect the choice of the degree."""
    min_gain = model.problem.pole_penalty(model.degree) * max(model.degree, 4) / 80
    return levenberg_marquardt(model, max_steps=12, min_gain=min_gain, min_fraction=0.05)


def optimize(model: Model) -> Model:
    """Move the poles until the steps are small compared with their standard errors."""
    # An error of one standard deviation in each unknown adds 1 to the deviance for each.
    min_gain = 0.002 * (1 + model.problem.unknowns(model.degree))
    return levenberg_marquardt(model, max_steps=40, min_gain=min_gain, min_fraction=0.005)


def optimize_fully(model: Model) -> Model:
    """Optimise to the last digits, for as long as the gains fall geometrically."""
    model, last = optimize(model), np.inf
    while True:
        before = model
        model = levenberg_marquardt(model, 2, _CONVERGENCE_RTOL * model.problem.observations)
        if not 0 < (gain := before.deviance - model.deviance) < last / 2:
            return model
        last = gain


def fit_without_unconfirmed(problem: Problem, poles: Array, similar: Model) -> Model | None:
    """Fit with these poles, dropping unconfirmed ones that cannot be pushed off the samples.

    Returns None if the fit breaks down for another reason.
    """
    while (model := fit_admissible(problem, poles, similar)) is None:
        model = fit_values(problem, poles, similar)
        if model is None or not (is_unconfirmed := unconfirmed_poles(model)).any():
            return None
        poles = poles[~is_unconfirmed]
    return model


def add_poles(model: Model, count: int, room: int) -> Model | None:
    """Add about `count` poles, and at most `room`, and optimise roughly. Return None if that fails.

    Real poles between the samples are allowed at first. If the result is not admissible, it tries
    again without them.
    """
    for allow_between in (True, False):
        new = choose_new_poles(model, count, room, allow_between=allow_between)
        larger = fit_admissible(model.problem, np.append(model.poles, new), model)
        if larger is None or not new.size:
            continue
        if survives_rounding(larger := optimize_roughly(larger)):
            return larger
    return None


def prune_poles(model: Model) -> Model:
    """Remove the poles that are not worth their penalty even with the others held.

    Returns the same object if there are none.
    """
    problem, poles = model.problem, model.poles
    for fewer, cost in backward_elimination(model):
        if cost > problem.pole_penalty(model.degree) * (poles.size - fewer.size):
            break
        poles = fewer
    pruned = fit_admissible(problem, poles, model) if poles.size < model.degree else None
    return model if pruned is None else optimize_roughly(pruned)


def smaller_models(model: Model) -> list[Model]:
    """Return roughly optimised models with one pole or one pair less.

    If the best has lost a pair, a model with a real pole in its place is included.
    """
    problem, models = model.problem, []
    for poles in single_removals(model, 3 if model.degree < 20 else 1):
        if (smaller := fit_admissible(problem, poles, model)) is not None:
            models.append(optimize_roughly(smaller))
    best = min(models, key=score, default=None)
    if best and best.degree < model.degree - 1 and (between := add_poles(best, 1, 1)):
        models.append(between)
    return models


def replace_real_poles(model: Model, max_degree: int) -> Model:
    """Replace a few real poles between real samples by pairs, unless that is clearly worse.

    A peak or a step that falls between two samples has tails like those of a real pole, and a
    finite function is the more likely truth.
    """
    problem, is_between = model.problem, poles_between_samples(model)
    if not 0 < is_between.sum() <= _MAX_REPLACED_POLES:
        return model
    between, others = model.poles[is_between], model.poles[~is_between]
    lifted = between + 1.2j * MIN_DISTANCE * problem.sites.locate(between).spacing
    alternatives = []
    # Try a pair for each real pole, for every other one, and for none.
    for pairs in lifted, lifted[::2], lifted[:0]:
        poles = np.concatenate([others, pairs, pairs.conj()])
        if poles.size <= max_degree and problem.region.contains(poles).all():
            alternative = fit_admissible(problem, poles, model)
            alternatives += [prune_poles(optimize_roughly(alternative))] if alternative else []
    alternative = min(
        (m for m in alternatives if not poles_between_samples(m).any()), key=score, default=model
    )
    margin = between.size * problem.pole_penalty(model.degree) / 2
    return alternative if score(alternative) < score(model) + margin else model


def reduce_to_degree(model: Model, degree: int) -> Model | None:
    """Remove the least useful poles, down to exactly this degree. Return None if that fails."""
    poles = next(fewer for fewer, _ in backward_elimination(model) if fewer.size <= degree)
    if (smaller := fit_admissible(model.problem, poles, model)) is None:
        return None
    smaller = optimize_roughly(smaller)
    return smaller if smaller.degree == degree else add_poles(smaller, 1, 1)
