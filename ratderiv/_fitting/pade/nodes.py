"""Nodes on which the barycentric form of p / q is well conditioned.

Leja's points with the weight 1 / (|p| + v |q|) keep its condition number small wherever they may
stand, if |p / q| is near v there. Where they lose digits within the radius of convergence, single
nodes are then exchanged.
"""

import numpy as np
from numpy.polynomial.polynomial import polyroots, polyval

from ..._algebra.lagrange import leja_points
from ..._floats import EPSILON
from ..._types import Array
from .conditioning import SMALL_LOSS, Condition, error_scales, inner_circles
from .scaling import looks_entire

_TRIALS_PER_NODE = 40  # Leja's points need only a grid that is much finer than their spacing.
#: Real nodes keep a real series real, but lose digits off the axis, exponentially with the degree.
#: A real series gives them up if they leave half of the digits on the circle of convergence, and
#: are this many times worse there than Horner's rule. The second factor holds where that rule
#: also loses half, as beside a branch point. Both are tuned to keep the series of arctan real.
_REAL_LOSS, _REAL_LOSS_AT_A_CUT = 2e3, 3e4
#: So many real nodes lose at most about six digits on the unit circle, a factor of 1.8 for each.
_ALWAYS_REAL = 25
#: A complex series gives them up for one digit.
_COMPLEX_LOSS = 10
_HALF_OF_THE_DIGITS = EPSILON**-0.5  # In units of the rounding error.
_LARGEST_LOG = 600.0  # Below exp(600), the steps of Horner's rule do not overflow.
#: The least distance from a node to a pole, relative to the pole. Nearer, its value is large.
_POLE_CLEARANCE = 0.02
#: The weight is taken this far off each trial point, in radians, so that it is smooth at roots.
_SMOOTHING = 0.05
#: Up to so many nodes, which is more than one branch cut takes, the weight is that of the sizes of
#: all terms. The nodes then keep to where `coefficients` can reproduce the function.
_MOST_FOR_POWERS = 20
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))  # Its multiples spread evenly around a circle.
#: The most that may be lost on the circle of convergence, to spare the small values near 0.
_OUTER_LOSS = 1e4
#: For the sake of the inner circles, the rounding error further out may grow by this factor.
_MOST_GROWTH = 30
#: That growth is watched on so many circles, at these points, of which two are nearly real.
_OUTER_CIRCLES, _OUTER_DIRECTIONS = 6, np.exp(2j * np.pi * (np.arange(8) + 0.01) / 8)


# Polynomials of high degree overflow at distant points, which are then passed over.
@np.errstate(all="ignore")
def choose_nodes(p: Array, q: Array, series: Array, is_real: bool) -> Array:
    """Return nodes, 0 first, for the approximant of a level series: real ones, if they serve."""
    is_entire = looks_entire(series)
    unit = _typical_value(p, q, series, is_entire) or 1
    count, p, series = max(p.size, q.size), p / unit, series / unit
    poles = polyroots(q)
    roots = np.concatenate([poles, polyroots(p)])
    nearest = np.abs(poles).min(initial=1) / (4 * series.size)
    radii = np.geomspace(nearest, 4 * np.abs(roots).max(initial=1), _TRIALS_PER_NODE * count)

    def log_sizes(trials: Array, value: float, of_terms: bool) -> Array:
        x, top, bottom = trials * np.exp(1j * _SMOOTHING), p, q
        if of_terms:
            x, top, bottom = np.abs(trials), np.abs(p), np.abs(q)
        return np.log(np.abs(polyval(x, top)) + value * np.abs(polyval(x, bottom)))

    def usable(trials: Array) -> Array:
        is_clear = np.abs(trials[:, None] - poles) > _POLE_CLEARANCE * np.abs(poles)
        return trials[is_clear.all(axis=1) & (log_sizes(trials, 1, True) < _LARGEST_LOG)]

    def leja(trials: Array, value: float = 1, of_terms: bool = False) -> Array:
        merits = np.log(np.abs(trials)) - log_sizes(trials, value, of_terms)
        return np.append(0.0, leja_points(trials, merits, count - 1))

    def complex_trials() -> Array:
        # The best nodes lie near the roots of p and q, so those get trial points of their own.
        rings = roots[np.abs(roots) > nearest, None] * (1 + np.exp(1j * np.arange(6)) / count)
        return usable(np.append(radii * np.exp(1j * _GOLDEN_ANGLE * np.arange(radii.size)), rings))

    trials = usable(np.append(radii, -radii))
    nodes = leja(trials, of_terms=count <= _MOST_FOR_POWERS or is_entire)
    is_settled = is_real and (count <= _ALWAYS_REAL or (is_entire and q.size <= 2 * p.size))
    if not is_settled and not _real_nodes_serve(p, q, poles, nodes, is_real):
        nodes, is_real = leja(complex_trials()), False

    # The error of so short a series mostly exceeds the loss, and exchanges harm `coefficients`.
    if is_real and count <= _MOST_FOR_POWERS and series.size < 2 * _MOST_FOR_POWERS:
        return nodes
    inner = inner_circles(series)
    outer = np.geomspace(np.abs(inner).max(), radii[-1], _OUTER_CIRCLES + 1)[1:]
    condition = Condition(p, q, np.append(inner, outer[:, None] * _OUTER_DIRECTIONS))
    scales = error_scales(series, inner.ravel(), condition.values[: inner.size])
    limits = _MOST_GROWTH * np.fmax(kappa := condition(nodes), condition.of_horners_rule())
    if not (kappa[: inner.size] / scales).max() > SMALL_LOSS:
        return nodes
    trials = trials if is_real else complex_trials()
    values = np.append(1, polyval(np.abs(inner[:, 0]), np.abs(series)))
    starts = [nodes.astype(trials.dtype), *(leja(trials, value) for value in values)]
    limits[: inner.size] = np.inf
    nodes = min(starts, key=lambda z: np.linalg.norm(condition(z)[: inner.size] / scales))
    return condition.exchanged(nodes, trials, scales, np.fmax(limits, condition(nodes)))


def _typical_value(p: Array, q: Array, series: Array, is_entire: bool) -> float:
    """Return the size of p / q at which the barycentric form should be most accurate."""
    # At its level radius an entire function is far larger than where it is used. For exp, this
    # radius is that of |x| = 2.
    radius = min(4 / series.size, 1)
    inner = polyval(radius, np.abs(p)) / polyval(radius, np.abs(q))
    if is_entire:
        return float(inner)
    # The geometric mean shares the loss between small values near 0 and large ones on the circle.
    outer = np.abs(series).sum()
    return float(max(np.sqrt(inner * outer), outer / _OUTER_LOSS))


def _real_nodes_serve(p: Array, q: Array, poles: Array, nodes: Array, is_real: bool) -> bool:
    """Compare the barycentric form with Horner's rule, on the circle of convergence."""
    angles = np.append(np.linspace(0, 2 * np.pi, 32), np.angle(poles))
    radius = min(np.median(np.abs(poles)), 1) if poles.size else 1
    radius *= 1 - 1 / (4 * nodes.size)  # Poles may lie on the circle itself.
    condition = Condition(p, q, radius * np.exp(1j * angles))
    errors = [condition(nodes), condition.of_horners_rule()]
    error, horner = np.nanmax(errors, axis=1) / (condition.values.max() or 1)
    loss = _REAL_LOSS if horner < _HALF_OF_THE_DIGITS else _REAL_LOSS_AT_A_CUT
    limit = max(loss * horner, _HALF_OF_THE_DIGITS) if is_real else _COMPLEX_LOSS * horner
    return bool(error <= limit)
