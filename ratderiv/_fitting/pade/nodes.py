"""Nodes on which the barycentric form of p / q is well conditioned.

That form interpolates p and q by Lagrange's polynomials ℓ_j. Rounding its values and weights
changes p / q at x by about ε Σ_j |ℓ_j(x)| (|p(z_j)| + |q(z_j)|) / |q(x)|, where |p / q| is near 1.
Leja's points with the weight 1 / (|p| + |q|) keep that sum small wherever they may stand.
"""

import numpy as np
from numpy.polynomial.polynomial import polyroots, polyval

from ..._algebra.lagrange import leja_points, log_distances
from ..._types import Array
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
_HALF_OF_THE_DIGITS = float(np.finfo(float).eps) ** -0.5  # In units of the rounding error.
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


def choose_nodes(p: Array, q: Array, series: Array, is_real: bool) -> Array:
    """Return nodes, 0 first, for the approximant of a level series: real ones, if they serve."""
    is_entire = looks_entire(series)
    count, p = max(p.size, q.size), p / (_typical_value(p, q, series, is_entire) or 1)
    poles = polyroots(q)
    roots = np.concatenate([poles, polyroots(p)])
    nearest = np.abs(poles).min(initial=1) / (4 * series.size)
    radii = np.geomspace(nearest, 4 * np.abs(roots).max(initial=1), _TRIALS_PER_NODE * count)

    def among(trials: Array) -> Array:
        with np.errstate(all="ignore"):
            if np.iscomplexobj(trials) or (count > _MOST_FOR_POWERS and not is_entire):
                x, top, bottom = trials * np.exp(1j * _SMOOTHING), p, q
            else:
                x, top, bottom = np.abs(trials), np.abs(p), np.abs(q)
            logs = np.log(np.abs(polyval(x, top)) + np.abs(polyval(x, bottom)))
        is_clear = np.abs(trials[:, None] - poles) > _POLE_CLEARANCE * np.abs(poles)
        is_usable = is_clear.all(axis=1) & (logs < _LARGEST_LOG)
        merits = np.log(np.abs(trials)) - logs
        return np.append(0.0, leja_points(trials[is_usable], merits[is_usable], count - 1))

    nodes = among(np.append(radii, -radii))
    if is_real and (count <= _ALWAYS_REAL or (is_entire and q.size <= 2 * p.size)):
        return nodes
    error, horner = _rounding_errors(p, q, poles, nodes)
    loss = _REAL_LOSS if horner < _HALF_OF_THE_DIGITS else _REAL_LOSS_AT_A_CUT
    if error <= (max(loss * horner, _HALF_OF_THE_DIGITS) if is_real else _COMPLEX_LOSS * horner):
        return nodes
    # The best nodes lie near the roots of p and q, so those get trial points of their own.
    rings = roots[np.abs(roots) > nearest, None] * (1 + np.exp(1j * np.arange(6)) / count)
    return among(np.append(radii * np.exp(1j * _GOLDEN_ANGLE * np.arange(radii.size)), rings))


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


def _rounding_errors(p: Array, q: Array, poles: Array, nodes: Array) -> tuple[float, float]:
    """Estimate the errors of the barycentric form and of Horner's rule on the unit circle.

    They are in machine epsilons of the largest value. The nodes must be real.
    """
    angles = np.append(np.linspace(0, 2 * np.pi, 32), np.angle(poles))
    radius = min(np.median(np.abs(poles)), 1) if poles.size else 1
    radius *= 1 - 1 / (4 * nodes.size)  # Poles may lie on the circle itself.
    x = radius * np.exp(1j * angles)
    gaps = np.abs(nodes[:, None] - nodes) + np.eye(nodes.size)
    with np.errstate(all="ignore"):
        logs = log_distances(x, nodes)[:, None] - np.log(np.abs(x[:, None] - nodes))
        lagrange = np.exp(logs - np.log(gaps).sum(axis=1))
        bottoms = np.abs(polyval(x, q))
        values = np.abs(polyval(x, p)) / bottoms
        error = lagrange @ np.abs(polyval(nodes, p)) + values * (
            lagrange @ np.abs(polyval(nodes, q))
        )
        horner = polyval(radius, np.abs(p)) + values * polyval(radius, np.abs(q))
        scale = bottoms * (values.max() or 1)
        return float(np.nanmax(error / scale)), float(np.nanmax(horner / scale))
