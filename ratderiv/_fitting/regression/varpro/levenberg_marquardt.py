"""Moving the poles: the Levenberg-Marquardt method in a trust region, with constraints.

Each step minimises |J s - residual|² + λ² |s|², with the least damping λ that keeps it within the
trust radius (Moré, 1978; Nocedal and Wright, Numerical Optimization, chapters 4 and 10). The region
of the poles and their clearance from the samples enter as linear inequalities. A step that violates
them gets the smallest correction, in the metric of the damped problem, that meets them.
"""

import numpy as np

from ...._algebra.lagrange import pole_sensitivities
from ...._algebra.zeros import barycentric_poles
from ...._floats import EPSILON
from ...._types import Array
from ...linalg import solve_least_distance
from ..linalg import abs_squared, adjoint
from .clearance import clearance_constraints, fit_admissible
from .jacobian import Jacobian
from .model import Model
from .regions import BOUNDARY_MARGIN, Disk, LinearConstraints, Stable

# The trust radius bounds the largest entry of a step, which is about the relative change of the
# denominator. So the linearisation holds up to a radius of order 1. Both are round choices.
_INITIAL_RADIUS = 0.7
_MAX_RADIUS = 2.0
# The most trials of one step. Each failure divides the radius by 4 or more. A round choice.
_MAX_TRIALS = 6
# The values of λ, over the largest singular value: three in each decade from rounding error
# upwards, and a last one so large that its step is always within the radius.
_DAMPINGS = np.append(np.logspace(-15, 3, 55), 1e8)
# A pole's margin from the boundary allows for this relative error in the weights. That is taken as
# `_MARGIN_FACTOR` times their likely error. Both are round choices: with too small a margin, poles
# that the user computes from the weights could leave their region.
_ROUNDING_MARGIN = 1e3 * EPSILON
_MARGIN_FACTOR = 100


def levenberg_marquardt(
    model: Model, max_steps: int, min_gain: float, min_fraction: float = 0.0
) -> Model:
    """Move the poles to lower the deviance, and return the new model.

    It stops once a step gains less than `min_gain`, or less than `min_fraction` of the total gain
    so far.
    """
    if not model.degree or model.problem.region.is_fixed:
        return model
    radius, first = _INITIAL_RADIUS, model.deviance
    for _ in range(max_steps):
        if model.is_at_rounding:
            break
        jacobian = Jacobian(model)
        constraints = _step_constraints(model, jacobian)
        for _ in range(_MAX_TRIALS):
            step, predicted = _step(jacobian, constraints, radius)
            if not predicted > min_gain:
                return model
            trial, size = _apply_step(model, jacobian.step_basis @ step), np.abs(step).max()
            gain = -np.inf if trial is None else model.deviance - trial.deviance
            if gain < predicted / 4:
                radius = min(radius, size) / (2 if gain > 0 else 4)
            elif gain > predicted / 2:
                radius = min(max(radius, 2 * size), _MAX_RADIUS)
            if trial is not None and gain > 0:
                model = trial
                break
        if gain < max(min_gain, min_fraction * (first - model.deviance)):
            break
    return model


def survives_rounding(model: Model) -> bool:
    """Tell whether the poles would still be in their region if found from the rounded weights."""
    region, poles = model.problem.region, model.poles
    if not isinstance(region, Stable | Disk) or not poles.size:
        return True
    margins = _margins(model.nodes.points, poles, model.pole_sensitivity) / _MARGIN_FACTOR
    return bool(np.allclose(region.confine(poles, margins), poles, rtol=1e-12, atol=0))


def _step_constraints(model: Model, jacobian: Jacobian) -> LinearConstraints:
    """Return all constraints, as inequalities on the step and not on the moves of the poles."""
    region, parts = model.problem.region, clearance_constraints(model)
    if region.has_boundary:
        margins = _margins(model.nodes.points, model.poles, model.pole_sensitivity)
        parts += region.constraints(model.poles, margins)
    if not parts:
        return LinearConstraints(np.empty((0, jacobian.step_basis.shape[1])), np.empty(0))
    rows, slack = (np.concatenate(column) for column in zip(*parts, strict=True))
    rows = rows @ model.pole_sensitivity @ jacobian.step_basis
    if jacobian.right.dtype.kind == "f":
        rows = rows.real
    usable = np.isfinite(rows).all(axis=1) & rows.any(axis=1)
    return LinearConstraints(rows[usable], np.maximum(slack[usable], 0))


def _margins(z: Array, poles: Array, moves: Array) -> Array:
    """Return how far inside its region each pole must be, so that rounding cannot take it out.

    `z` are the nodes, and `moves` is as `Model.pole_sensitivity`.
    """
    distances = np.abs(poles[:, None] - z).min(axis=1)
    return (
        _ROUNDING_MARGIN * (np.abs(moves).sum(axis=1) + np.abs(poles)) + BOUNDARY_MARGIN * distances
    )


def _step(jacobian: Jacobian, constraints: LinearConstraints, radius: float) -> tuple[Array, float]:
    """Return the least damped step within the radius, and the gain of deviance that it predicts.

    The correction for the constraints may take it to 1.5 times the radius. If no damping gives such
    a step, the predicted gain is 0.
    """
    singular, target, right_vectors = jacobian.singular, jacobian.target, adjoint(jacobian.right)
    curvatures = singular[:, None] ** 2 + (_DAMPINGS * singular[0]) ** 2
    steps = right_vectors @ ((singular * target)[:, None] / curvatures)
    for choice in np.flatnonzero(np.abs(steps).max(axis=0) <= radius)[::3]:
        step = steps[:, choice]
        if ((overshoot := -constraints.slack - (constraints.rows @ step).real) > 0).any():
            metric_root = right_vectors / np.sqrt(curvatures[:, choice])
            try:
                step = step + metric_root @ solve_least_distance(
                    constraints.rows @ metric_root, overshoot
                )
            except (RuntimeError, ValueError):
                continue
        if np.abs(step).max() <= 1.5 * radius:
            change = singular * (jacobian.right @ step)
            return step, float((2 * (change.conj() * target).real - abs_squared(change)).sum())
    return steps[:, -1], 0.0


def _apply_step(model: Model, changes: Array) -> Model | None:
    """Return the model with the poles of the weights w (1 + changes), or None if it fails."""
    problem, z, weights = model.problem, model.nodes.points, model.weights * (1 + changes)
    if not weights.all():
        return None
    # A numerator of higher degree has one more node, whose factor is divided out.
    count = model.degree + 1
    lower = weights[:count] * (z[:count, None] - z[count:]).prod(axis=1)
    poles = barycentric_poles(z[:count], lower, start=model.poles)
    if problem.is_real:
        poles = make_conjugate(poles)
    if poles.size != model.degree or not np.isfinite(poles).all():
        return None
    if problem.region.has_boundary:
        poles = problem.region.confine(
            poles, _margins(z, poles, pole_sensitivities(z, weights, poles))
        )
    return fit_admissible(problem, poles, model)


def make_conjugate(poles: Array) -> Array:
    """Make the poles of a real function exactly real or exactly conjugate."""
    tolerance = 1e-12 * np.abs(poles)
    upper = poles[poles.imag > tolerance]
    return np.concatenate([upper, upper.conj(), poles[np.abs(poles.imag) <= tolerance].real])
