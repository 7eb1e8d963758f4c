"""Which poles may come near the samples.

A pole nearer than half a spacing can match one or two samples on its own, whatever they are,
and ruin the derivative between them. It is allowed there only if *spare* samples confirm it:
without the two nearest, its residue must still be worth the price of a pole.
"""

import numpy as np

from ...._types import Array
from ..covariance.noise import f_quantile
from ..linalg import adjoint, median, squares
from .model import Model, fitted
from .problem import Problem
from .regions import LinearConstraints, fences_along

FLOOR = 0.5  # In spacings.
_TRESPASSING = 0.9 * FLOOR  # Room for the curvature that a fence ignores.
_WITHIN_REACH = 4 * FLOOR
_DOUBLE, _CROWD = 0.1, 3  # Nearer together than the first, two poles stand for a double one.
_ON_TOP = 0.1  # In spacings. The next sample then sees about a tenth as much of the pole, or less.
_CHANCE = 1e-3
_WINDOW = 25
_SCATTER = 2  # By this factor the median of so short a window may be off.
MEDIAN_CHI_SQUARE = {1: 0.455, 2: 1.386}


def admissible(problem: Problem, poles: Array, near: Model | None) -> Model | None:
    """Fit with these poles, the unconfirmed ones pushed off the samples. None if that fails."""
    for _ in range(3):
        if (model := fitted(problem, poles, near)) is None:
            return None
        approach = model.approach
        if not (pushed := unconfirmed(model)).any():
            return model
        is_real = problem.region.is_axis | (problem.is_real & (poles.imag == 0))
        outward = np.where(is_real, np.sign(approach.offset.real), _direction(approach.offset))
        feet = np.where(is_real, (poles - approach.offset).real, poles - approach.offset)
        poles, near = np.where(pushed, feet + FLOOR * approach.spacing * outward, poles), model
        if not problem.region.holds(poles).all() or not outward[pushed].all():
            return None
    return None


def unconfirmed(model: Model) -> Array:
    """Tell which poles lie among the samples without the evidence for it."""
    return _doubtful(model, _TRESPASSING)


def between_samples(model: Model) -> Array:
    """Tell which poles make a real function infinite between its samples."""
    x, poles = model.problem.x, model.poles
    if model.problem.y.dtype.kind == "c":
        return np.zeros(poles.size, bool)
    return (poles.imag == 0) & (x[0] < poles.real) & (poles.real < x[-1])


def crowded(model: Model) -> Array:
    """Return the poles `between_samples` whose tails are cancelled by others close by.

    Such a group matches a jump or a run of bad samples, and each confirms the others.
    """
    poles = model.poles[between_samples(model)]
    if not poles.size or model.is_exact:
        return poles[:0]
    gaps = (
        np.abs(poles[:, None] - model.poles) / model.problem.sites.approach(poles).spacing[:, None]
    )
    return poles[((gaps > _DOUBLE) & (gaps < _CROWD)).any(axis=1)]


def on_poles(model: Model) -> Array:
    """Tell which real samples have a pole nearly on top of them. It may only match a bad value."""
    problem, approach = model.problem, model.approach
    if problem.y.dtype.kind == "c" or not model.degree:
        return np.zeros(problem.x.size, bool)
    sites = approach.sites[:, 0]
    is_on = np.abs(model.poles - problem.sites.points[sites]) < _ON_TOP * approach.spacing
    return np.isin(problem.x, problem.sites.points[sites[is_on]]) & problem.kept


def sample_fences(model: Model) -> list[LinearConstraints]:
    """Keep the poles that are not confirmed from coming too near."""
    approach = model.approach
    if not (doubtful := _doubtful(model, _WITHIN_REACH)).any():
        return []
    slack = np.abs(approach.offset) - FLOOR * approach.spacing
    return [fences_along(_direction(approach.offset), slack, doubtful)]


def _direction(offset: Array) -> Array:
    return np.exp(1j * np.angle(offset))


def _doubtful(model: Model, closeness: float) -> Array:
    doubtful = model.approach.closeness < closeness
    if doubtful.any():
        evidence = _evidence(model, doubtful.copy(), model.approach.sites[doubtful])
        doubtful[doubtful] = ~(evidence > _bar(model))
    return doubtful


def _bar(model: Model) -> float:
    """Return the price of a pole, or more if few samples are spare: they may agree by chance."""
    problem = model.problem
    freedom = max(problem.components * problem.observations - problem.unknowns(model.degree), 1)
    return max(problem.price(model.degree), f_quantile(1, freedom, _CHANCE))


def _evidence(model: Model, which: Array, sites: Array) -> Array:
    """Return the squared residues of some poles over their variances, from spare samples only."""
    problem, points = model.problem, model.problem.sites.points
    is_untested = problem.spare(model.degree) <= 0 or problem.has_a_free_match(model.degree)
    if is_untested or sites.shape[1] <= 2:
        return np.zeros(len(sites))
    moves, poles, weights = model.pole_moves[which], model.poles[which], problem.site_weights
    residues = squares(moves @ model.values)

    # Deleting rows Q from an orthonormal basis turns a variance |v|² into |v|² + |Qv|² / (1 - QQᴴ).
    v = (model.nodes.columns(moves) @ model.solver)[..., None].conj()
    near = model.whitened(points[sites[:, :2].ravel()]).reshape(len(v), len(sites), 2, -1)
    near = problem.equations(near * weights[:, sites[:, :2], None])
    leverages, axes = np.linalg.eigh(near @ adjoint(near))
    lost = squares(adjoint(axes) @ near @ v)[..., 0] / np.maximum(1 - leverages, 1e-14)
    precision = 1 / (squares(v).sum(axis=(2, 3)) + lost.sum(axis=2))
    # That cancels for a pole on top of a sample. The pole's own tails bound what spares can see.
    if problem.is_mirrored:
        poles = poles.real + 1j * np.abs(poles.imag)
    tails = squares(weights[:, sites[:, 2:]] / (points[sites[:, 2:]] - poles[:, None])).sum(axis=2)
    precision = np.minimum(precision, 2 * tails)
    variances = _SCATTER * _local_variances(model, sites[:, 0])
    variances = variances + (problem.rounding**2 + problem.steps**2)[:, None]
    return (residues * precision[..., None] / variances).sum(axis=(0, 2))


def _local_variances(model: Model, sites: Array) -> Array:
    """Estimate the noise around some sites, unswayed by the signal that is not yet fitted."""
    problem, spare, window = model.problem, model.problem.spare(model.degree), _WINDOW
    if problem.x.size < window:
        return model.variances[:, None] / spare / _SCATTER
    first = np.clip(problem.sites.starts[sites] - window // 2, 0, problem.x.size - window)
    rows, places = np.unique(first[:, None] + np.arange(window), return_inverse=True)
    residuals = (problem.y[:, rows] - model.at(problem.x[rows])) * problem.weights[:, rows, None]
    bends = np.diff(residuals[:, places], 2, axis=2)
    typical = median(squares(bends), 2) / (6 * MEDIAN_CHI_SQUARE[problem.reals_per_value])
    return typical / spare


def luck(model: Model) -> float:
    """Return what poles must gain beyond their price, for having had their choice of places.

    The span of the samples has room for so many features of a pole's width, and it could have
    picked any of them. Naming one costs the log of their number.
    """
    if not model.degree:
        return 0.0
    widths = 2 * np.maximum(model.approach.closeness, FLOOR)
    return float(np.log(np.maximum(model.problem.sites.size / widths, 1)).sum())


def spikes(model: Model) -> int:
    """Count the poles that only a few samples see."""
    return int((model.approach.closeness < 2 * _WITHIN_REACH).sum())
