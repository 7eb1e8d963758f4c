"""The one number that ranks models: minus twice the log of the probability of the samples.

The smooth part and the noise are Gaussian, so they integrate out, and leave the log determinant
of their covariance. Laplace's method then does the k unknowns of the rational part. Take the
poles in the order of their importance, and let v_j be the mean square that the first j leave of
N observations. An unknown of pole j + 1 is expected to explain all of N v_j, and is known to within
the noise's variance σ². So it costs log(N v_j / σ²), and the total is

    (N - k) log σ²  +  N v / σ²  +  Σ log(N v_j)  +  log det,    σ² = N v / (N - k).

For a faint pole that is Schwarz's price, log N for each unknown. A strong one costs more, just as
a strong wave does in the determinant, and so the two compete fairly. A model with no sample to
spare is judged only by how well its first poles foretold the rest. Each parameter of the spectrum
and the noise pays Schwarz's price, and a sample that is left out pays the odds against an outlier.
"""

import math

import numpy as np

from ...._types import Array
from ..linalg import squares
from ..varpro.clearance import luck
from ..varpro.model import Model
from .pole_candidates import removals

#: The prior against noise, which only matters in a short table. Data that is nothing but noise has
#: odds of 1 to 150, and the cost falls with the square root of the noise's size.
_ALL_NOISE = 10.0


def shares(models: list[Model], of_error: bool = False) -> Array:
    """Return the probabilities of some ranked models, or else their shares in the error.

    Schwarz's price finds a true model if there is one. Where none is true it hides the bias of the
    winner, and error bars need nearly equal shares. Here each unknown costs a factor of exp(-1/3),
    with which two standard errors cover 90% of the slopes in each family of
    ``benchmarks.reports.slopes``.
    """
    criteria = np.array([model.criterion or 0.0 for model in models])
    odds = np.exp((criteria[0] - criteria) / (3 * models[0].problem.schwarz if of_error else 2))
    return odds / odds.sum()


def criterion(model: Model, history: Array) -> float:
    """Return the total. `history` has log v_j for plain least squares with j poles."""
    problem, degree = model.problem, model.degree
    observations, spare = problem.observations, problem.spare(degree)
    level = float(np.log(np.maximum(model.variances, problem.exact_variances)).mean())
    total = problem.unknowns(degree) * (level + math.log(observations)) + _strength(model, history)
    total += _ALL_NOISE * math.exp(min(level - history[0], 0) / 4)
    if problem.has_a_free_match(degree):
        total += history[max(degree - 1, 0)] + 1
    elif spare > 0:
        variances = np.maximum(
            problem.judge(model.mean_squares / spare)[0], problem.exact_variances
        )
        total += observations * (spare * np.log(variances) + model.mean_squares / variances).sum()
    total += problem.unknowns(degree) + problem.log_determinant + luck(model)
    total += model.wildness
    total += problem.schwarz * (problem.noise.parameters + sum(b.parameters for b in problem.bands))
    return float(total + _left_out(model))


def _left_out(model: Model) -> float:
    """Return the cost of naming each outlier, and of its values, whose size is its own.

    A run at an end is named once. If its errors are alike, it is cheaper to state the first and
    then their differences.
    """
    problem = model.problem

    def cost(errors: Array) -> float:
        logs = np.log(squares(errors) + model.variances[:, None]) + 1
        return problem.reals_per_value * float(logs.sum())

    def errors_at(rows: Array) -> Array:
        return model.residuals[:, rows] * problem.given_weights[:, rows, None]

    isolated = np.flatnonzero(~(problem.kept | problem.excluded))
    total = 2 * problem.schwarz * isolated.size + cost(errors_at(isolated))
    excluded, middle = np.flatnonzero(problem.excluded), problem.x.size / 2
    for run in excluded[excluded < middle][::-1], excluded[excluded >= middle]:
        if (errors := errors_at(run)).size:
            total += 2 * problem.schwarz
            total += min(cost(errors), cost(np.diff(errors, axis=1, prepend=0)))
    return total


def _strength(model: Model, history: Array) -> float:
    """Return Σ log(v_j / v) over the unknowns."""
    problem, degree = model.problem, model.degree
    rises, lost, left = np.zeros(degree + 1), 0.0, degree
    for fewer, cost in removals(model) if degree else ():
        lost += cost
        rises[:left] = math.log1p(lost / (problem.components * problem.observations))
        left = fewer.size
    if not problem.spectrum:  # Poles that are held leave more than those that are refitted.
        seen = history[np.minimum(np.arange(degree + 1), history.size - 1)]
        rises = np.minimum(rises, seen - min(seen[-1], float(np.log(model.variances).mean())))
    counts = np.diff([0, *map(problem.unknowns, range(degree + 1))])
    return float(counts @ np.append(rises[0], rises[:-1]))
