"""Which poles may come near the samples.

A pole nearer than half a spacing can match one or two samples on its own, whatever their values,
and ruin the derivative between them. So it is allowed there only if other samples *confirm* it:
with the two nearest sites deleted, its residue must still differ significantly from 0, by a Wald
test. The rule is our own.
"""

import numpy as np

from ...._types import Array
from ..covariance.noise import f_quantile
from ..linalg import abs_squared, adjoint, median
from .model import Model, fit_values
from .problem import Problem
from .regions import LinearConstraints, limit_moves

# Distances are in local spacings of the samples. Those without a derivation are round choices.

#: The least distance of an unconfirmed pole from the curve through the samples. Its peak is then
#: one spacing wide, the narrowest that the samples resolve.
MIN_DISTANCE = 0.5
# A pole is pushed back only from this distance, since a linearised constraint is slightly off.
_TOO_NEAR = 0.9 * MIN_DISTANCE
# An unconfirmed pole within this distance could come too near in one step, so it is constrained.
_CONSTRAINED_DISTANCE = 4 * MIN_DISTANCE
# Within this distance, only a few samples see a pole's peak.
_NARROW_DISTANCE = 8 * MIN_DISTANCE
# Two poles nearer together than the first represent a double pole, which may be true. Between that
# and the second, they form a cluster whose tails cancel.
_DOUBLE_POLE_GAP = 0.1
_CLUSTER_GAP = 3
# A pole this near is on top of a sample: the next sample sees about a tenth as much of it, or less.
_ON_SAMPLE_DISTANCE = 0.1
# The probability with which noise alone may confirm a pole.
_SIGNIFICANCE = 1e-3
# The number of samples from which the noise near a pole is estimated, and the factor by which the
# median of so few may be too low.
_NOISE_WINDOW = 25
_VARIANCE_SAFETY_FACTOR = 2
# How often poles are pushed away and refitted, before the fit is given up.
_MAX_PUSHES = 3
#: The median of a χ² variable, by its degrees of freedom.
MEDIAN_CHI_SQUARE = {1: 0.455, 2: 1.386}


def fit_admissible(problem: Problem, poles: Array, similar: Model | None) -> Model | None:
    """Fit with these poles, after pushing the unconfirmed ones away from the samples.

    Returns None if that fails, or would take a pole out of its region. `similar` is as in
    `fit_values`.
    """
    for _ in range(_MAX_PUSHES):
        if (model := fit_values(problem, poles, similar)) is None:
            return None
        proximity = model.proximity
        if not (pushed := unconfirmed_poles(model)).any():
            return model
        # A pole that must stay real can only be pushed along the real axis.
        is_real = problem.region.is_real_axis | (problem.is_real & (poles.imag == 0))
        outward = np.where(is_real, np.sign(proximity.offset.real), _direction(proximity.offset))
        on_curve = np.where(is_real, (poles - proximity.offset).real, poles - proximity.offset)
        poles = np.where(pushed, on_curve + MIN_DISTANCE * proximity.spacing * outward, poles)
        similar = model
        if not problem.region.contains(poles).all() or not outward[pushed].all():
            return None
    return None


def unconfirmed_poles(model: Model) -> Array:
    """Return a mask of the poles that are too near the samples, and not confirmed."""
    return _unconfirmed_within(model, _TOO_NEAR)


def poles_between_samples(model: Model) -> Array:
    """Return a mask of the poles that make a real function infinite between its samples."""
    x, poles = model.problem.x, model.poles
    if model.problem.y.dtype.kind == "c":
        return np.zeros(poles.size, bool)
    return (poles.imag == 0) & (x[0] < poles.real) & (poles.real < x[-1])


def spurious_poles(model: Model) -> Array:
    """Return the poles between real samples whose tails are cancelled by other poles close by.

    Such a cluster matches a jump or a run of bad samples. It passes the Wald test because each pole
    is needed to cancel the others.
    """
    poles = model.poles[poles_between_samples(model)]
    if not poles.size or model.is_at_rounding:
        return poles[:0]
    gaps = np.abs(poles[:, None] - model.poles) / model.problem.sites.locate(poles).spacing[:, None]
    return poles[((gaps > _DOUBLE_POLE_GAP) & (gaps < _CLUSTER_GAP)).any(axis=1)]


def samples_under_poles(model: Model) -> Array:
    """Return a mask of the real samples with a pole on top, which may be fitting an outlier."""
    problem, proximity = model.problem, model.proximity
    if problem.y.dtype.kind == "c" or not model.degree:
        return np.zeros(problem.x.size, bool)
    sites = proximity.sites[:, 0]
    is_on = (
        np.abs(model.poles - problem.sites.points[sites]) < _ON_SAMPLE_DISTANCE * proximity.spacing
    )
    return np.isin(problem.x, problem.sites.points[sites[is_on]]) & problem.kept


def clearance_constraints(model: Model) -> list[LinearConstraints]:
    """Return constraints that keep unconfirmed poles at `MIN_DISTANCE` from the samples."""
    proximity = model.proximity
    if not (is_unconfirmed := _unconfirmed_within(model, _CONSTRAINED_DISTANCE)).any():
        return []
    slack = np.abs(proximity.offset) - MIN_DISTANCE * proximity.spacing
    return [limit_moves(_direction(proximity.offset), slack, is_unconfirmed)]


def _direction(offset: Array) -> Array:
    return np.exp(1j * np.angle(offset))


def _unconfirmed_within(model: Model, relative_distance: float) -> Array:
    """Return a mask of the unconfirmed poles within a distance of the samples, in spacings."""
    is_unconfirmed = model.proximity.relative_distance < relative_distance
    if is_unconfirmed.any():
        statistics = _wald_statistics(
            model, is_unconfirmed.copy(), model.proximity.sites[is_unconfirmed]
        )
        is_unconfirmed[is_unconfirmed] = ~(statistics > _critical_value(model))
    return is_unconfirmed


def _critical_value(model: Model) -> float:
    """Return the Wald statistic that confirms a pole.

    It is the BIC penalty of a pole, or the F quantile if that is larger, as it is with few degrees
    of freedom.
    """
    problem = model.problem
    freedom = max(problem.components * problem.observations - problem.unknowns(model.degree), 1)
    return max(problem.pole_penalty(model.degree), f_quantile(1, freedom, _SIGNIFICANCE))


def _wald_statistics(model: Model, which: Array, sites: Array) -> Array:
    """Return |residue|² / variance for the poles in the mask `which`, without their nearest sites.

    `sites` has a row for each of them, nearest first. The first two are deleted. The statistic is
    summed over the components.
    """
    problem, points = model.problem, model.problem.sites.points
    degree = model.degree
    is_untested = problem.spare_fraction(degree) <= 0 or problem.has_only_symmetric_spare(degree)
    if is_untested or sites.shape[1] <= 2:
        return np.zeros(len(sites))
    moves, poles, weights = model.pole_sensitivity[which], model.poles[which], problem.site_weights
    residues = abs_squared(moves @ model.values)

    # Deleting rows Q from an orthonormal basis turns a variance |v|² into |v|² + |Qv|² / (1 - QQᴴ).
    v = (model.nodes.columns(moves) @ model.to_coordinates)[..., None].conj()
    near = model.orthonormal_basis_at(points[sites[:, :2].ravel()])
    near = near.reshape(len(v), len(sites), 2, -1)
    near = problem.real_equations(near * weights[:, sites[:, :2], None])
    leverages, axes = np.linalg.eigh(near @ adjoint(near))
    lost = abs_squared(adjoint(axes) @ near @ v)[..., 0] / np.maximum(1 - leverages, 1e-14)
    precision = 1 / (abs_squared(v).sum(axis=(2, 3)) + lost.sum(axis=2))
    # That formula loses its digits for a pole on top of a sample. The size of the pole's tails at
    # the remaining sites gives an upper bound on the precision.
    if problem.is_mirrored:
        poles = poles.real + 1j * np.abs(poles.imag)
    others = sites[:, 2:]
    tails = abs_squared(weights[:, others] / (points[others] - poles[:, None])).sum(axis=2)
    precision = np.minimum(precision, 2 * tails)
    variances = _VARIANCE_SAFETY_FACTOR * _local_variances(model, sites[:, 0])
    variances = variances + (problem.rounding_error**2 + problem.quantization_steps**2)[:, None]
    return (residues * precision[..., None] / variances).sum(axis=(0, 2))


def _local_variances(model: Model, sites: Array) -> Array:
    """Estimate the noise variance around some sites, with axes (group, site, component).

    The median of squared second differences is hardly affected by signal that is not yet fitted.
    For white noise, a second difference has 1 + 4 + 1 = 6 times the variance.
    """
    problem, window = model.problem, _NOISE_WINDOW
    spare = problem.spare_fraction(model.degree)
    if problem.x.size < window:
        return model.variances[:, None] / spare / _VARIANCE_SAFETY_FACTOR
    first = np.clip(problem.sites.starts[sites] - window // 2, 0, problem.x.size - window)
    rows, places = np.unique(first[:, None] + np.arange(window), return_inverse=True)
    residuals = problem.y[:, rows] - model.rational_at(problem.x[rows])
    residuals = residuals * problem.weights[:, rows, None]
    second_differences = np.diff(residuals[:, places], 2, axis=2)
    typical = median(abs_squared(second_differences), 2) / (
        6 * MEDIAN_CHI_SQUARE[problem.reals_per_value]
    )
    return typical / spare


def location_penalty(model: Model) -> float:
    """Return the multiple-comparison penalty that is added to BIC for the positions of the poles.

    A narrow pole could have fitted noise at any of many places. So each pole is charged the log of
    the number of sites over the width of its peak in spacings.
    """
    if not model.degree:
        return 0.0
    widths = 2 * np.maximum(model.proximity.relative_distance, MIN_DISTANCE)
    return float(np.log(np.maximum(model.problem.sites.size / widths, 1)).sum())


def count_narrow_poles(model: Model) -> int:
    """Count the poles whose peaks only a few samples see."""
    return int((model.proximity.relative_distance < _NARROW_DISTANCE).sum())
