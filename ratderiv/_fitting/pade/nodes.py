"""Nodes on which the barycentric form of p / q is well conditioned.

Weighted Leja points are chosen one by one, each where the weight times the product of the distances
to the earlier ones is largest. With the weight 1 / (|p| + v |q|), they keep the condition number κ
of `conditioning` small throughout the region of the trial points, wherever |p / q| is near the
value v.

The trial points are real at first, and complex if real nodes lose too many digits. If digits are
still lost within the radius of convergence, single nodes are then exchanged. These rules are our
own heuristics. The series is balanced, so its radius of convergence is about 1.
"""

import numpy as np
from numpy.polynomial.polynomial import polyroots, polyval

from ..._algebra.lagrange import leja_points
from ..._floats import EPSILON
from ..._types import Array
from .conditioning import ACCEPTABLE_LOSS, ConditionNumber, error_scales, inner_circles
from .scaling import looks_entire

#: The number of trial radii per node. Any grid much finer than the nodes' spacing would do.
_TRIALS_PER_NODE = 40
#: Real nodes keep a real series real, but lose digits off the axis, exponentially with the degree.
#: They are given up if they lose half of the digits on the circle of convergence, and are also this
#: many times worse there than Horner's rule. The second factor applies where that rule loses half
#: too, as beside a branch point. Both are tuned to keep the series of arctan real.
_MAX_REAL_LOSS, _MAX_REAL_LOSS_AT_CUT = 2e3, 3e4
#: Up to this many nodes of a real series are real without a check. Each loses a factor of about 1.8
#: on the unit circle, so that is at most about six digits.
_ALWAYS_REAL_NODES = 25
#: A complex series gains little from real nodes, and gives them up if they cost one digit.
_MAX_COMPLEX_LOSS = 10
#: The condition number at which half of the digits are lost.
_HALF_OF_THE_DIGITS = EPSILON**-0.5
#: The limit on log(|p| + |q|) at a trial point, which leaves Horner's rule a margin to the overflow
#: at exp(709).
_MAX_LOG_SIZE = 600.0
#: The least distance from a node to a pole, relative to the pole's size. It is a round choice that
#: keeps the values at the nodes moderate.
_POLE_CLEARANCE = 0.02
#: The weight is evaluated this many radians off each trial point, so that it has no sharp peak at a
#: root of p or q. It is a round choice.
_SMOOTHING_ANGLE = 0.05
#: Up to this many nodes, the weight uses the sums of the sizes of the terms of p and q. The nodes
#: then stay where `coefficients` can reproduce the function. The number exceeds the 16 or so nodes
#: that one branch cut takes in double precision.
_SHORT_SERIES_NODES = 20
#: The multiples of this angle spread evenly around a circle.
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
#: The largest factor that may be lost on the circle of convergence for the sake of small values
#: near 0. It is a round choice.
_MAX_BOUNDARY_LOSS = 1e4
#: The factor by which exchanges may raise κ outside the inner circles. It is a round choice: a
#: smaller one blocks useful exchanges, and a larger one costs digits far from the center.
_MAX_OUTER_GROWTH = 30
#: That growth is checked on this many circles, in these directions, of which two are nearly real.
_OUTER_CIRCLES, _OUTER_DIRECTIONS = 6, np.exp(2j * np.pi * (np.arange(8) + 0.01) / 8)


# Polynomials of high degree overflow at distant points, which are then passed over.
@np.errstate(all="ignore")
def choose_nodes(p: Array, q: Array, series: Array, is_real: bool) -> Array:
    """Return max(m, n) + 1 nodes for the approximant p / q of a balanced series, with 0 first.

    `is_real` tells whether the result should be real. The nodes are real if that is accurate
    enough.
    """
    is_entire = looks_entire(series)
    unit = _typical_value(p, q, series, is_entire) or 1
    count, p, series = max(p.size, q.size), p / unit, series / unit
    poles = polyroots(q)
    roots = np.concatenate([poles, polyroots(p)])
    nearest = np.abs(poles).min(initial=1) / (4 * series.size)
    radii = np.geomspace(nearest, 4 * np.abs(roots).max(initial=1), _TRIALS_PER_NODE * count)

    def log_sizes(trials: Array, value: float, termwise: bool) -> Array:
        """Return log(|p| + value |q|). If `termwise`, the sizes of the terms are summed instead."""
        x, top, bottom = trials * np.exp(1j * _SMOOTHING_ANGLE), p, q
        if termwise:
            x, top, bottom = np.abs(trials), np.abs(p), np.abs(q)
        return np.log(np.abs(polyval(x, top)) + value * np.abs(polyval(x, bottom)))

    def keep_usable(trials: Array) -> Array:
        is_clear = np.abs(trials[:, None] - poles) > _POLE_CLEARANCE * np.abs(poles)
        return trials[is_clear.all(axis=1) & (log_sizes(trials, 1, True) < _MAX_LOG_SIZE)]

    def leja_nodes(trials: Array, value: float = 1, termwise: bool = False) -> Array:
        # The first term is the distance to the node at 0, which is fixed.
        log_weights = np.log(np.abs(trials)) - log_sizes(trials, value, termwise)
        return np.append(0.0, leja_points(trials, log_weights, count - 1))

    def complex_trials() -> Array:
        # The best nodes lie near the roots of p and q, so those get trial points of their own.
        rings = roots[np.abs(roots) > nearest, None] * (1 + np.exp(1j * np.arange(6)) / count)
        return keep_usable(
            np.append(radii * np.exp(1j * _GOLDEN_ANGLE * np.arange(radii.size)), rings)
        )

    trials = keep_usable(np.append(radii, -radii))
    nodes = leja_nodes(trials, termwise=count <= _SHORT_SERIES_NODES or is_entire)
    # A real entire function keeps real nodes, unless n is over about twice m. Complex nodes could
    # be more accurate off the axis, but would make the result complex.
    stays_real = is_real and (count <= _ALWAYS_REAL_NODES or (is_entire and q.size <= 2 * p.size))
    if not stays_real and not _real_nodes_suffice(p, q, poles, nodes, is_real):
        nodes, is_real = leja_nodes(complex_trials()), False

    # So short a series mostly has a truncation error above the loss, and exchanged nodes would cost
    # `coefficients` several digits.
    if is_real and count <= _SHORT_SERIES_NODES and series.size < 2 * _SHORT_SERIES_NODES:
        return nodes
    inner = inner_circles(series)
    outer = np.geomspace(np.abs(inner).max(), radii[-1], _OUTER_CIRCLES + 1)[1:]
    condition = ConditionNumber(p, q, np.append(inner, outer[:, None] * _OUTER_DIRECTIONS))
    scales = error_scales(series, inner.ravel(), condition.values[: inner.size])
    limits = _MAX_OUTER_GROWTH * np.fmax(kappa := condition(nodes), condition.for_horners_rule())
    if not (kappa[: inner.size] / scales).max() > ACCEPTABLE_LOSS:
        return nodes
    # Start the exchanges from the best of several sets of Leja points, whose v are the sizes of the
    # series on the inner circles.
    trials = trials if is_real else complex_trials()
    values = np.append(1, polyval(np.abs(inner[:, 0]), np.abs(series)))
    starts = [nodes.astype(trials.dtype), *(leja_nodes(trials, value) for value in values)]
    limits[: inner.size] = np.inf
    nodes = min(starts, key=lambda z: np.linalg.norm(condition(z)[: inner.size] / scales))
    return condition.exchange_nodes(nodes, trials, scales, np.fmax(limits, condition(nodes)))


def _typical_value(p: Array, q: Array, series: Array, is_entire: bool) -> float:
    """Return the size of p / q at which the barycentric form should be most accurate."""
    # Where its series is balanced, an entire function is far larger than where it is used. So take
    # the value on a smaller circle, which for exp is |x| = 2.
    radius = min(4 / series.size, 1)
    inner = polyval(radius, np.abs(p)) / polyval(radius, np.abs(q))
    if is_entire:
        return float(inner)
    # The geometric mean shares the loss between small values near 0 and large ones on the circle.
    outer = np.abs(series).sum()
    return float(max(np.sqrt(inner * outer), outer / _MAX_BOUNDARY_LOSS))


def _real_nodes_suffice(p: Array, q: Array, poles: Array, nodes: Array, is_real: bool) -> bool:
    """Tell whether the nodes lose little beside Horner's rule, on the circle of convergence."""
    angles = np.append(np.linspace(0, 2 * np.pi, 32), np.angle(poles))
    radius = min(np.median(np.abs(poles)), 1) if poles.size else 1
    radius *= 1 - 1 / (4 * nodes.size)  # Poles may lie on the circle itself.
    condition = ConditionNumber(p, q, radius * np.exp(1j * angles))
    errors = [condition(nodes), condition.for_horners_rule()]
    error, horner = np.nanmax(errors, axis=1) / (condition.values.max() or 1)
    loss = _MAX_REAL_LOSS if horner < _HALF_OF_THE_DIGITS else _MAX_REAL_LOSS_AT_CUT
    limit = max(loss * horner, _HALF_OF_THE_DIGITS) if is_real else _MAX_COMPLEX_LOSS * horner
    return bool(error <= limit)
