"""Isolated bad samples: found in the residual's fine structure, and judged by the final fit.

A sample is left out on suspicion as soon as it stands out from its neighbours, or poles would
gather to fit it. A narrow resonance looks the same at first. But its tails remain, a pole is
fitted to them, and the fit then predicts the sample, which comes back.
"""

import numpy as np

from ...._floats import TINY
from ...._info import ErrorModes
from ...._types import Array
from ..covariance.noise import f_quantile
from ..linalg import adjoint, blocks, median, squares
from ..varpro.jacobian import error_modes_of
from ..varpro.model import Model, fitted
from .pole_moves import salvage, settle

_WINDOW, _LEAST_WINDOW = 41, 12
TREND = 4  # The terms of a local polynomial.
SAMPLES_PER_OUTLIER = 8
#: The chance that Gaussian noise has any outlier.
_FALSE_ALARMS = 1e-3
_CONSPICUOUS = 25  # Times the median squared bend, for a sample to be worth a closer look.
_ALONE = 9  # Times the squared residual of its neighbours, for a sample to be isolated.
_ALONE_AS_A_PAIR = 25  # Bad samples seldom come side by side, but those on a narrow peak do.
#: How often samples may come back or go.
REVIEWS = 4
_UNPREDICTABLE = 100  # A prediction with this many times the noise's variance convicts nobody.


class Screen:
    """Leaves samples out and takes them back, along one line of models."""

    def __init__(self, least_degree: int = 0) -> None:
        self._least_degree = least_degree
        #: The samples that have come back. They are not suspected again.
        self.trusted: Array = np.zeros((), bool)

    def suspecting(self, model: Model) -> Model:
        """Leave out the samples that stand out."""
        if not model.problem.is_robust or not (out := _suspects(model, self.trusted)).any():
            return model
        return settle(self.refitted(model, model.problem.kept & ~out))

    def reviewed(self, model: Model, may_suspect: bool = True) -> Model:
        """Take back the samples that the fit has come to predict, and look for new outliers."""
        for _ in range(REVIEWS * model.problem.is_robust):
            back = _acquitted(model) | (self.trusted & ~model.problem.kept)
            back &= ~np.asarray(model.problem.excluded)
            kept = model.problem.kept | back
            if may_suspect:
                kept &= ~_suspects(model, self.trusted)
            if (kept == model.problem.kept).all():
                break
            self.trusted = self.trusted | back
            model = settle(self.refitted(model, kept))
        return model

    def refitted(self, model: Model, kept: Array) -> Model:
        """Fit other samples with the same poles, less those that they do not confirm."""
        problem, poles = model.problem.keeping(kept), model.poles
        if not problem.determines(max(self._least_degree, model.degree)):
            return model
        if problem.region.is_fixed:
            return fitted(problem, poles, model) or model
        return salvage(problem, poles, model) or model


def _suspects(model: Model, trusted: Array) -> Array:
    """Tell which kept samples stand out from a local polynomial through the residual."""
    problem = model.problem
    rows, found = np.flatnonzero(problem.kept), np.zeros(problem.x.size, bool)
    room = problem.x.size // SAMPLES_PER_OUTLIER - (problem.x.size - rows.size)
    if rows.size < _LEAST_WINDOW or room <= 0:
        return found
    residuals = (model.residuals * problem.weights[:, :, None])[:, rows]
    bends = squares(np.diff(residuals, 2, axis=1))
    typical = (median(bends, 1) + problem.rounding**2)[:, None]
    heights = (bends / typical).max(axis=(0, 2))
    centres = np.argsort(-heights)[: min(np.count_nonzero(heights > _CONSPICUOUS), 3 * room)] + 1

    length, odds = min(_WINDOW, rows.size), np.zeros(problem.x.size)
    for part in blocks(centres.size, length * (length + problem.components) * len(residuals)):
        first = np.clip(centres[part] - length // 2, 0, rows.size - length)
        windows = first[:, None] + np.arange(length)
        samples, strengths = _stand_out(model, rows[windows], residuals[:, windows])
        # A polynomial is too free at the edge of its window to judge anything there.
        is_central = np.abs(first[:, None] + samples - centres[part, None]) <= samples.shape[1]
        np.maximum.at(odds, rows[first[:, None] + samples], strengths * is_central)
    odds *= ~trusted
    worst = np.argsort(-odds)[:room]
    found[worst] = odds[worst] > 1
    if problem.units is not None and found.any():
        # What is not causal leaves a steep residual, which would run on if samples gave way to it.
        energies = squares(model.residuals * problem.weights[:, :, None] / model.levels).sum((0, 2))
        beside = _beside(np.flatnonzero(problem.kept & ~found), np.flatnonzero(found))
        found[found] = energies[found] > _ALONE_AS_A_PAIR * energies[beside].max(axis=0)
    return found


def _stand_out(model: Model, windows: Array, residuals: Array) -> tuple[Array, Array]:
    """Delete the worst samples of each window in turn.

    Returns their places, and by what factor each passes the F test against what is then left.
    """
    problem, (count, length) = model.problem, windows.shape
    x = problem.x[windows] - problem.x[windows].mean(axis=1, keepdims=True)
    x /= np.maximum(np.abs(x).max(axis=1, keepdims=True), TINY)
    trend = problem.weights[:, windows, None] * x[..., None] ** np.arange(TREND)
    trend = np.linalg.qr(trend)[0]
    projector = np.eye(length) - trend @ adjoint(trend)
    residuals, each = projector @ residuals, np.arange(count)
    floor = problem.rounding[:, None] ** 2
    places, gains, strengths = [], [], np.zeros((count, length // SAMPLES_PER_OUTLIER))
    for deleted in range(1, strengths.shape[1] + 1):
        shares = np.maximum(np.diagonal(projector, axis1=2, axis2=3).real, 1e-9)
        energies = squares(residuals) / shares[..., None]
        totals = squares(residuals).sum(axis=2) + length * floor
        place = (energies / totals[:, :, None]).max(axis=(0, 3)).argmax(axis=1)
        column = projector[:, each, :, place].swapaxes(0, 1) / shares[:, each, place, None]
        places.append(place)
        gains.append(energies[:, each, place])
        residuals = residuals - column[..., None] * residuals[:, each, place][:, :, None]
        projector = projector - column[..., None] * projector[:, each, place][:, :, None]
        freedom = length - TREND - deleted
        variances = squares(residuals).sum(axis=2) / freedom + floor
        passed = (np.array(gains) / variances).max(axis=(1, 3)).T / _critical(model, freedom)
        # A deletion that passes also vouches for those before it, which it may have masked.
        strengths[:, :deleted] = np.where(passed[:, -1:] > 1, passed, strengths[:, :deleted])
    return np.array(places).T, strengths


def _acquitted(model: Model) -> Array:
    """Tell which of the samples that are left out the fit predicts, or is unable to."""
    problem = model.problem
    rows, out = np.flatnonzero(problem.kept), np.flatnonzero(~problem.kept)
    found = np.zeros(problem.x.size, bool)
    if not out.size or problem.spare(model.degree) <= 0:  # Nothing is left to judge by.
        return ~problem.kept
    length, spare = min(_WINDOW, rows.size), max(model.spare, 0.01)
    first = np.clip(np.searchsorted(rows, out) - length // 2, 0, rows.size - length)
    energies = squares(model.residuals * problem.given_weights[:, :, None])
    variances = energies[:, rows[first[:, None] + np.arange(length)]].mean(axis=2) / spare
    variances = np.maximum(variances, model.variances[:, None] * problem.reals_per_value)
    beside = _beside(rows, out)
    modes = error_modes_of(model)
    leverages = _leverages(model, modes, out)
    excess = energies[:, out] / (variances * (1 + leverages))
    is_bad = (excess > _critical(model, length - TREND)) & (
        (leverages < _UNPREDICTABLE) | (excess > _UNPREDICTABLE**2 * leverages)
    )
    # A neighbour that pulls the fit to itself hides its own error.
    pulls = np.minimum(_leverages(model, modes, beside.ravel()), 1 - 1 / _UNPREDICTABLE**2)
    others = (energies[:, beside.ravel()] / (1 - pulls)).reshape(len(energies), 2, out.size, -1)
    alone = np.where(np.isin(out - 1, out) | np.isin(out + 1, out), _ALONE_AS_A_PAIR, _ALONE)
    is_bad &= excess * variances > alone[:, None] * others.max(axis=1)
    found[out] = ~is_bad.any(axis=(0, 2))
    return found


def _beside(rows: Array, others: Array) -> Array:
    """Return the one of `rows` before each of `others`, and below it the one after."""
    return rows[np.clip(np.searchsorted(rows, others) - [[1], [0]], 0, rows.size - 1)]


def _leverages(model: Model, modes: ErrorModes, rows: Array) -> Array:
    """Return the variance of the fit at some samples, over that of their noise."""
    problem = model.problem
    cardinal = model.nodes.cardinal(model.weights, problem.x[rows])[0]
    fit = (cardinal @ modes.values).T[:, :, None]
    moving = squares(cardinal @ modes.numerator - fit * (cardinal @ modes.denominator)).sum(axis=2)
    ratios = squares(cardinal @ modes.linear).sum(axis=2) + moving / modes.levels[:, None] ** 2
    ratios = ratios.reshape(len(problem.y), -1, rows.size).mT
    return ratios * problem.given_weights[:, rows, None] ** 2


def _critical(model: Model, freedom: int) -> float:
    """Return the ratio of squares that no sample of Gaussian noise is likely to exceed."""
    problem = model.problem
    reals, chance = problem.reals_per_value, _FALSE_ALARMS / problem.y.size
    return f_quantile(reals, reals * freedom, chance)
