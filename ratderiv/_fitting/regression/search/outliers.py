"""Isolated outliers: found by a local test on the residual, and checked against the final fit.

A sample is left out provisionally as soon as it stands out from its neighbours, since otherwise
poles would gather to fit it. The test is an F test on deletion residuals, about a local cubic. A
narrow resonance looks the same at first. But its tails remain, a pole is fitted to them, and the
fit then predicts the sample, which is restored. This two-stage scheme is our own.

Arrays have the axes of `Problem.y`, where a *group* is the components that share their weights.
"""

import numpy as np

from ...._floats import TINY
from ...._info import ErrorModes
from ...._types import Array
from ..covariance.noise import f_quantile
from ..linalg import abs_squared, adjoint, blocks, median
from ..varpro.jacobian import rational_error_modes
from ..varpro.model import Model, fit_values
from ..varpro.problem import MIN_SPARE_FRACTION
from .pole_moves import fit_without_unconfirmed, optimize_roughly

# These are round choices.

# The number of samples from which the local trend and noise are estimated, and the fewest with
# which outliers are sought at all. A longer window needs a residual that is smoother.
_WINDOW = 41
_MIN_WINDOW = 12
#: The number of coefficients of the local trend, which is a cubic.
TREND_TERMS = 4
#: At most one sample in so many is left out, in all and in each window.
SAMPLES_PER_OUTLIER = 8
# The probability that Gaussian noise has any outlier, in the whole data set.
_FALSE_ALARM_PROBABILITY = 1e-3
# A sample is tested if its squared second difference is this many times the median, which is 3.4
# standard deviations for real Gaussian noise. This filter saves time.
_CANDIDATE_RATIO = 25
# An outlier's squared residual must be this many times that of its neighbours.
_ISOLATION_RATIO = 9
# The same if a neighbour is left out too. It is stricter, because bad samples seldom come side by
# side, but those on a narrow peak do.
_PAIR_ISOLATION_RATIO = 25
#: The most rounds of restoring and dropping samples.
MAX_REVIEWS = 4
# A sample is not called an outlier if the fit's variance there exceeds this many times the noise's,
# unless its squared studentized residual exceeds the square of this times the leverage.
_MAX_PREDICTION_VARIANCE = 100


class OutlierScreen:
    """Leaves samples out and restores them, over a sequence of models.

    It always keeps enough samples to determine `min_degree` poles.
    """

    def __init__(self, min_degree: int = 0) -> None:
        self._min_degree = min_degree
        #: A mask of the samples that were restored. To prevent cycles, they stay for good.
        self.restored: Array = np.zeros((), bool)

    def drop_provisionally(self, model: Model) -> Model:
        """Refit without the samples that stand out. Return the same object if none does."""
        if not model.problem.is_robust or not (out := _find_outliers(model, self.restored)).any():
            return model
        return optimize_roughly(self.refit(model, model.problem.kept & ~out))

    def review(self, model: Model, may_drop: bool = True) -> Model:
        """Restore the samples that the fit predicts, and if `may_drop`, drop new outliers.

        Returns the same object if nothing changes.
        """
        for _ in range(MAX_REVIEWS * model.problem.is_robust):
            to_restore = _inliers(model) | (self.restored & ~model.problem.kept)
            to_restore &= ~np.asarray(model.problem.excluded)
            kept = model.problem.kept | to_restore
            if may_drop:
                kept &= ~_find_outliers(model, self.restored)
            if (kept == model.problem.kept).all():
                break
            self.restored = self.restored | to_restore
            model = optimize_roughly(self.refit(model, kept))
        return model

    def refit(self, model: Model, kept: Array) -> Model:
        """Refit on the samples in the mask `kept`.

        A pole is dropped if it is too near the samples, fails the Wald test of `clearance`, and
        cannot be moved away. The model is returned unchanged if the fit fails.
        """
        problem, poles = model.problem.with_kept(kept), model.poles
        if not problem.determines(max(self._min_degree, model.degree)):
            return model
        if problem.region.is_fixed:
            return fit_values(problem, poles, model) or model
        return fit_without_unconfirmed(problem, poles, model) or model


def _find_outliers(model: Model, restored: Array) -> Array:
    """Return a mask of the kept samples that stand out from a local cubic through the residual."""
    problem = model.problem
    rows, found = np.flatnonzero(problem.kept), np.zeros(problem.x.size, bool)
    room = problem.x.size // SAMPLES_PER_OUTLIER - (problem.x.size - rows.size)
    if rows.size < _MIN_WINDOW or room <= 0:
        return found
    residuals = (model.residuals * problem.weights[:, :, None])[:, rows]
    second_differences = abs_squared(np.diff(residuals, 2, axis=1))
    typical = (median(second_differences, 1) + problem.rounding_error**2)[:, None]
    ratios = (second_differences / typical).max(axis=(0, 2))
    centres = np.argsort(-ratios)[: min(np.count_nonzero(ratios > _CANDIDATE_RATIO), 3 * room)] + 1

    length, significance = min(_WINDOW, rows.size), np.zeros(problem.x.size)
    for part in blocks(centres.size, length * (length + problem.components) * len(residuals)):
        first = np.clip(centres[part] - length // 2, 0, rows.size - length)
        windows = first[:, None] + np.arange(length)
        samples, f_ratios = _deletion_test(model, rows[windows], residuals[:, windows])
        # Only deletions near the candidate count, since a cubic is too free at a window's edge.
        is_central = np.abs(first[:, None] + samples - centres[part, None]) <= samples.shape[1]
        np.maximum.at(significance, rows[first[:, None] + samples], f_ratios * is_central)
    significance *= ~restored
    worst = np.argsort(-significance)[:room]
    found[worst] = significance[worst] > 1
    if problem.has_gain_prior and found.any():
        # A frequency response that is not causal leaves a steep residual if the poles must be
        # stable. Dropping samples there would only move it, so an outlier must also be isolated.
        squares = abs_squared(model.standardized_residuals()).sum((0, 2))
        neighbours = _neighbours(np.flatnonzero(problem.kept & ~found), np.flatnonzero(found))
        found[found] = squares[found] > _PAIR_ISOLATION_RATIO * squares[neighbours].max(axis=0)
    return found


def _deletion_test(model: Model, windows: Array, residuals: Array) -> tuple[Array, Array]:
    """Delete the worst samples of each window one by one, and test each against the rest.

    `windows` has sample indices of shape (window, length), and `residuals` has axes (group, window,
    length, component). Returns the positions of the deleted samples in their windows, and their F
    statistics over the critical value, both of shape (window, deletion).
    """
    problem, (count, length) = model.problem, windows.shape
    x = problem.x[windows] - problem.x[windows].mean(axis=1, keepdims=True)
    x /= np.maximum(np.abs(x).max(axis=1, keepdims=True), TINY)
    trend = problem.weights[:, windows, None] * x[..., None] ** np.arange(TREND_TERMS)
    trend = np.linalg.qr(trend)[0]
    projector = np.eye(length) - trend @ adjoint(trend)
    residuals, each = projector @ residuals, np.arange(count)
    floor = problem.rounding_error[:, None] ** 2
    places, reductions, f_ratios = [], [], np.zeros((count, length // SAMPLES_PER_OUTLIER))
    for deleted in range(1, f_ratios.shape[1] + 1):
        # The diagonal of the projector is 1 minus the leverage. It is 0 at deleted samples.
        residual_fractions = np.maximum(np.diagonal(projector, axis1=2, axis2=3).real, 1e-9)
        squared_residuals = abs_squared(residuals) / residual_fractions[..., None]
        totals = abs_squared(residuals).sum(axis=2) + length * floor
        place = (squared_residuals / totals[:, :, None]).max(axis=(0, 3)).argmax(axis=1)
        # Deleting a sample is a rank-one update of the projector and of the residuals.
        pivots = residual_fractions[:, each, place, None]
        column = projector[:, each, :, place].swapaxes(0, 1) / pivots
        places.append(place)
        reductions.append(squared_residuals[:, each, place])
        residuals = residuals - column[..., None] * residuals[:, each, place][:, :, None]
        projector = projector - column[..., None] * projector[:, each, place][:, :, None]
        freedom = length - TREND_TERMS - deleted
        variances = abs_squared(residuals).sum(axis=2) / freedom + floor
        ratios = (np.array(reductions) / variances).max(axis=(1, 3)).T / _critical_value(
            model, freedom
        )
        # One outlier can mask another. So if this deletion is significant, the earlier ones are
        # tested again with the variance that is left.
        f_ratios[:, :deleted] = np.where(ratios[:, -1:] > 1, ratios, f_ratios[:, :deleted])
    return np.array(places).T, f_ratios


def _inliers(model: Model) -> Array:
    """Return a mask of the left-out samples to restore.

    A sample stays out only if the fit's variance there is moderate or the residual is extreme, the
    residual is significant, and it is far larger than those of its neighbours.
    """
    problem = model.problem
    rows, out = np.flatnonzero(problem.kept), np.flatnonzero(~problem.kept)
    found = np.zeros(problem.x.size, bool)
    if not out.size or problem.spare_fraction(model.degree) <= 0:  # Nothing is left to judge by.
        return ~problem.kept
    length, spare = min(_WINDOW, rows.size), max(model.spare_fraction, MIN_SPARE_FRACTION)
    first = np.clip(np.searchsorted(rows, out) - length // 2, 0, rows.size - length)
    squared_residuals = abs_squared(model.residuals * problem.given_weights[:, :, None])
    variances = squared_residuals[:, rows[first[:, None] + np.arange(length)]].mean(axis=2) / spare
    variances = np.maximum(variances, model.variances[:, None] * problem.reals_per_value)
    neighbours = _neighbours(rows, out)
    modes = rational_error_modes(model)
    leverages = _leverages(model, modes, out)
    studentized = squared_residuals[:, out] / (variances * (1 + leverages))
    is_bad = (studentized > _critical_value(model, length - TREND_TERMS)) & (
        (leverages < _MAX_PREDICTION_VARIANCE)
        | (studentized > _MAX_PREDICTION_VARIANCE**2 * leverages)
    )
    # A neighbour of high leverage draws the fit to itself, so its residual is scaled up.
    neighbour_leverages = np.minimum(
        _leverages(model, modes, neighbours.ravel()), 1 - 1 / _MAX_PREDICTION_VARIANCE**2
    )
    others = squared_residuals[:, neighbours.ravel()] / (1 - neighbour_leverages)
    others = others.reshape(len(squared_residuals), 2, out.size, -1)
    is_paired = np.isin(out - 1, out) | np.isin(out + 1, out)
    isolation = np.where(is_paired, _PAIR_ISOLATION_RATIO, _ISOLATION_RATIO)
    is_bad &= studentized * variances > isolation[:, None] * others.max(axis=1)
    found[out] = ~is_bad.any(axis=(0, 2))
    return found


def _neighbours(rows: Array, others: Array) -> Array:
    """Return the entries of the sorted `rows` before and after each of `others`: shape (2, n)."""
    return rows[np.clip(np.searchsorted(rows, others) - [[1], [0]], 0, rows.size - 1)]


def _leverages(model: Model, modes: ErrorModes, rows: Array) -> Array:
    """Return the fit's variance at some samples over the noise's: axes (group, row, component).

    It is the sum of the squares of the `ErrorModes`: those with the poles held, and those of poles.
    """
    problem = model.problem
    cardinal = model.nodes.cardinal(model.weights, problem.x[rows])[0]
    fit = (cardinal @ modes.values).T[:, :, None]
    pole_modes = cardinal @ modes.numerator - fit * (cardinal @ modes.denominator)
    from_poles = abs_squared(pole_modes).sum(axis=2) / modes.levels[:, None] ** 2
    ratios = abs_squared(cardinal @ modes.linear).sum(axis=2) + from_poles
    ratios = ratios.reshape(len(problem.y), -1, rows.size).mT
    return ratios * problem.given_weights[:, rows, None] ** 2


def _critical_value(model: Model, freedom: int) -> float:
    """Return the F ratio that marks an outlier, with Bonferroni's correction for all values."""
    problem = model.problem
    reals, probability = problem.reals_per_value, _FALSE_ALARM_PROBABILITY / problem.y.size
    return f_quantile(reals, reals * freedom, probability)
