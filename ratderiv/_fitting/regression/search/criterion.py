"""The criterion that ranks models: -2 log(marginal likelihood), approximately. Lower is better.

The smooth part and the noise are Gaussian, so they can be integrated out exactly, which leaves the
log determinant of their covariance. The k unknowns of the rational part are integrated out by
Laplace's method, with a prior of our own. Take the poles in order of importance, and let v_j be the
mean squared residual that the first j leave on N observations, and v that of all. A priori, an
unknown of pole j + 1 may explain all of N v_j; a posteriori, it is known to within the noise's
variance σ². So it costs log(N v_j / σ²), and the total is

    (N - k) log σ²  +  N v / σ²  +  Σ log(N v_j)  +  log det,    σ² = N v / (N - k).

For a faint pole that is BIC's penalty, log N for each unknown. A strong pole costs more, just as a
strong sinusoid does in the determinant, so the two are compared fairly. An interpolant has no
residual, and is judged only by the v_j: by how well its first poles predicted the other samples.
Each parameter of the spectrum and the noise adds BIC's penalty, and each outlier the cost of
describing it.
"""

import math

import numpy as np

from ...._types import Array
from ..linalg import abs_squared
from ..varpro.clearance import location_penalty
from ..varpro.model import Model
from .pole_candidates import backward_elimination

#: A model with a smaller weight is left out of the average and of the errors. A round choice.
MIN_MODEL_WEIGHT = 0.05
# A prior against noisy data, which only matters if the samples are few. Data that is pure noise has
# odds of exp(-10 / 2), or 1 to 150. The penalty falls with the square root of the noise's relative
# size.
_PURE_NOISE_PENALTY = 10.0


def model_weights(models: list[Model], tempered: bool = False) -> Array:
    """Return weights that sum to 1, for models whose `criterion` is set, the best first.

    By default they are the posterior probabilities, which are used for the average. The `tempered`
    weights are for the standard errors. BIC finds a true model if there is one, but if none is true
    it hides the bias of the best, and error bars need more nearly equal weights. With tempering,
    the penalty of one unknown is a factor of exp(-1/3). Two standard errors then cover 90% of the
    slopes in each family of ``benchmarks.reports.slopes``.
    """
    criteria = np.array([model.criterion or 0.0 for model in models])
    odds = np.exp((criteria[0] - criteria) / (3 * models[0].problem.bic_penalty if tempered else 2))
    return odds / odds.sum()


def criterion(model: Model, log_variances: Array) -> float:
    """Return the criterion. `log_variances` has log v_j of the plain fit, for j = 0, 1, … poles."""
    problem, degree = model.problem, model.degree
    observations, spare = problem.observations, problem.spare_fraction(degree)
    level = float(np.log(np.maximum(model.variances, problem.rounding_variances)).mean())
    total = problem.unknowns(degree) * (level + math.log(observations))
    total += _pole_strength_cost(model, log_variances)
    total += _PURE_NOISE_PENALTY * math.exp(min(level - log_variances[0], 0) / 4)
    if problem.has_only_symmetric_spare(degree):
        # Symmetry matches the one spare observation, so charge it the variance of one pole less.
        total += log_variances[max(degree - 1, 0)] + 1
    elif spare > 0:
        variances = np.maximum(
            problem.variances_and_deviance(model.mean_squares / spare)[0],
            problem.rounding_variances,
        )
        total += observations * (spare * np.log(variances) + model.mean_squares / variances).sum()
    total += problem.unknowns(degree) + problem.log_determinant + location_penalty(model)
    total += model.prior_penalty
    total += problem.bic_penalty * (
        problem.noise.parameters + sum(b.parameters for b in problem.bands)
    )
    return float(total + _outlier_cost(model))


def _outlier_cost(model: Model) -> float:
    """Return the cost of describing the outliers: their positions, and their errors.

    A position costs 2 log N, and each error is taken as Gaussian with a variance of its own size. A
    run at an end needs only one position. If its errors are alike, it is cheaper to describe the
    first and then their differences.
    """
    problem = model.problem

    def cost(errors: Array) -> float:
        logs = np.log(abs_squared(errors) + model.variances[:, None]) + 1
        return problem.reals_per_value * float(logs.sum())

    def errors_at(rows: Array) -> Array:
        return model.residuals[:, rows] * problem.given_weights[:, rows, None]

    isolated = np.flatnonzero(~(problem.kept | problem.excluded))
    total = 2 * problem.bic_penalty * isolated.size + cost(errors_at(isolated))
    excluded, middle = np.flatnonzero(problem.excluded), problem.x.size / 2
    for run in excluded[excluded < middle][::-1], excluded[excluded >= middle]:
        if (errors := errors_at(run)).size:
            total += 2 * problem.bic_penalty
            total += min(cost(errors), cost(np.diff(errors, axis=1, prepend=0)))
    return total


def _pole_strength_cost(model: Model, log_variances: Array) -> float:
    """Return Σ log(v_j / v) over the unknowns: what strong poles cost beyond BIC's penalty."""
    problem, degree = model.problem, model.degree
    log_ratios, lost, left = np.zeros(degree + 1), 0.0, degree
    for fewer, cost in backward_elimination(model) if degree else ():
        lost += cost
        log_ratios[:left] = math.log1p(lost / (problem.components * problem.observations))
        left = fewer.size
    # Backward elimination holds the other poles, so it overestimates v_j. Without a smooth part,
    # the plain fits of lower degree give a tighter bound.
    if not problem.spectrum:
        seen = log_variances[np.minimum(np.arange(degree + 1), log_variances.size - 1)]
        log_ratios = np.minimum(
            log_ratios, seen - min(seen[-1], float(np.log(model.variances).mean()))
        )
    counts = np.diff([0, *map(problem.unknowns, range(degree + 1))])
    return float(counts @ np.append(log_ratios[0], log_ratios[:-1]))
