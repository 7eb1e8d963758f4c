"""Holding down the gain of a stable model outside the band of its samples.

No measurement is quite causal. Stable poles can still follow it, with terms that cancel on the
samples and grow without limit beyond them. Such a model is useless to a simulator, and rounding
soon decides its poles. So a fit that goes that way gets a prior belief in a moderate gain: at
anchors outside the band it sees further samples of 0, whose noise is a few times the data's size.
"""

from dataclasses import replace

import numpy as np

from .model import Model, fitted
from .moves import polish
from .problem import Problem

#: Gains, over the largest sample: one that leaves a state space its digits, and one that is usual.
BEARABLE, USUAL = 1e5, 10.0
_BELIEF = 3.0


def restraint(model: Model, most: float) -> Problem:
    """Return the problem with the ridge, if any, that these poles need. The same if it will do."""
    problem = model.problem
    if not problem.anchors.size:
        return problem
    plain = problem if problem.ridge is None else replace(problem, ridge=None)
    if (free := model if plain is problem else fitted(plain, model.poles, model)) is None:
        return problem
    sizes = np.abs(problem.y[:, problem.kept]).max(axis=(1, 2)) + problem.rounding.max(axis=1)
    most = most if problem.ridge is None else USUAL  # Or the ridge would come and go.
    if (np.abs(free.at(problem.anchors)).max(axis=(1, 2)) < most * sizes).all():
        return plain
    ridge = free.levels.min(axis=(1, 2)) / (_BELIEF * sizes)
    if problem.ridge is not None and (np.abs(np.log2(ridge / problem.ridge)) < 1).all():
        return problem
    return replace(problem, ridge=ridge)


def tamed(model: Model) -> Model:
    """Lower an unusual gain, if the samples lose less by that than a pole's price."""
    if model.problem.ridge is not None or (problem := restraint(model, USUAL)) is model.problem:
        return model
    if (other := fitted(problem, model.poles, model)) is None:
        return model
    other = polish(other)
    return other if other.deviance < model.deviance + 2 * problem.price(model.degree) else model
