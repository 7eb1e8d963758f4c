"""Moving the poles: Levenberg-Marquardt in a trust region, within the fences."""

import numpy as np

from ...._algebra.lagrange import pole_moves
from ...._algebra.zeros import barycentric_poles
from ...._floats import EPSILON
from ...._types import Array
from ...linalg import shortest_within
from ..linalg import adjoint, squares
from .clearance import admissible, sample_fences
from .jacobian import Jacobian
from .model import Model
from .regions import CLEAR, Disk, LinearConstraints, Stable

_FIRST_RADIUS, _LARGEST_RADIUS = 0.7, 2.0  # The relative change of the denominator.
_ATTEMPTS = 6
_DAMPINGS = np.append(np.logspace(-15, 3, 55), 1e8)  # Relative to the largest singular value.
_SAFE = 1e3 * EPSILON
_ROOM = 100  # By this factor a margin exceeds the likely effect of rounding.


def descend(model: Model, steps: int, enough: float, share: float = 0.0) -> Model:
    """Lower the deviance, until a step gains less than `enough`, or `share` of all so far."""
    if not model.degree or model.problem.region.is_fixed:
        return model
    radius, first = _FIRST_RADIUS, model.deviance
    for _ in range(steps):
        if model.is_exact:
            break
        jacobian = Jacobian(model)
        fences = _fences(model, jacobian)
        for _ in range(_ATTEMPTS):
            step, promised = _step(jacobian, fences, radius)
            if not promised > enough:
                return model
            trial, size = _moved(model, jacobian.chart @ step), np.abs(step).max()
            gain = -np.inf if trial is None else model.deviance - trial.deviance
            if gain < promised / 4:
                radius = min(radius, size) / (2 if gain > 0 else 4)
            elif gain > promised / 2:
                radius = min(max(radius, 2 * size), _LARGEST_RADIUS)
            if trial is not None and gain > 0:
                model = trial
                break
        if gain < max(enough, share * (first - model.deviance)):
            break
    return model


def is_firm(model: Model) -> bool:
    """Tell whether the poles would still be in their region if found from the rounded weights."""
    region, poles = model.problem.region, model.poles
    if not isinstance(region, Stable | Disk) or not poles.size:
        return True
    margins = _margins(model.nodes.points, poles, model.pole_moves) / _ROOM
    return bool(np.allclose(region.confine(poles, margins), poles, rtol=1e-12, atol=0))


def _fences(model: Model, jacobian: Jacobian) -> LinearConstraints:
    """Return all limits on a step."""
    region, parts = model.problem.region, sample_fences(model)
    if region.has_border:
        margins = _margins(model.nodes.points, model.poles, model.pole_moves)
        parts += region.fences(model.poles, margins)
    if not parts:
        return LinearConstraints(np.empty((0, jacobian.chart.shape[1])), np.empty(0))
    rows, slack = (np.concatenate(column) for column in zip(*parts, strict=True))
    rows = rows @ model.pole_moves @ jacobian.chart
    if jacobian.right.dtype.kind == "f":
        rows = rows.real
    usable = np.isfinite(rows).all(axis=1) & rows.any(axis=1)
    return LinearConstraints(rows[usable], np.maximum(slack[usable], 0))


def _margins(z: Array, poles: Array, moves: Array) -> Array:
    """Return how far inside its region each pole must be, for rounding not to take it out."""
    distances = np.abs(poles[:, None] - z).min(axis=1)
    return _SAFE * (np.abs(moves).sum(axis=1) + np.abs(poles)) + CLEAR * distances


def _step(jacobian: Jacobian, fences: LinearConstraints, radius: float) -> tuple[Array, float]:
    """Return the least damped step within the radius, and the gain that it promises."""
    singular, target, back = jacobian.singular, jacobian.target, adjoint(jacobian.right)
    stiffness = singular[:, None] ** 2 + (_DAMPINGS * singular[0]) ** 2
    steps = back @ ((singular * target)[:, None] / stiffness)
    for choice in np.flatnonzero(np.abs(steps).max(axis=0) <= radius)[::3]:
        step = steps[:, choice]
        if ((overshoot := -fences.slack - (fences.rows @ step).real) > 0).any():
            yielding = back / np.sqrt(stiffness[:, choice])
            try:
                step = step + yielding @ shortest_within(fences.rows @ yielding, overshoot)
            except (RuntimeError, ValueError):
                continue
        if np.abs(step).max() <= 1.5 * radius:
            change = singular * (jacobian.right @ step)
            return step, float((2 * (change.conj() * target).real - squares(change)).sum())
    return steps[:, -1], 0.0


def _moved(model: Model, changes: Array) -> Model | None:
    problem, z, weights = model.problem, model.nodes.points, model.weights * (1 + changes)
    if not weights.all():
        return None
    count = model.degree + 1  # A further node, for a pole at infinity, is divided out.
    lower = weights[:count] * (z[:count, None] - z[count:]).prod(axis=1)
    poles = barycentric_poles(z[:count], lower, start=model.poles)
    if problem.is_real:
        poles = in_pairs(poles)
    if poles.size != model.degree or not np.isfinite(poles).all():
        return None
    if problem.region.has_border:
        poles = problem.region.confine(poles, _margins(z, poles, pole_moves(z, weights, poles)))
    return admissible(problem, poles, model)


def in_pairs(poles: Array) -> Array:
    """Make the poles of a real function exactly real or exactly conjugate."""
    tolerance = 1e-12 * np.abs(poles)
    upper = poles[poles.imag > tolerance]
    return np.concatenate([upper, upper.conj(), poles[np.abs(poles.imag) <= tolerance].real])
