"""A prior for stable models: on the whole imaginary axis, |r| is about as large as the samples.

No measured response is exactly causal. Stable poles can still follow it, with terms that cancel on
the samples but are huge between and beyond them. This prior, a heuristic of our own, prevents that.
It acts at the *anchors*, points that resolve the function on the whole axis. So it bounds the
function everywhere, and also penalises a resonance that falls between two samples.

Let q be the squared value at an anchor, in units of its expected size. For N observations, the
value has a Student prior with κN degrees of freedom, which adds κN log(1 + q / κN) to the deviance.
For an ordinary gain that is about q. A very large gain g at k anchors is accepted only if the
residual falls faster than g^(-kκ). For an integrator or a sharp resonance, the residual falls as
1/g and k is 1 or 2, so they keep their gain. Many poles that cancel do not. Beyond q = κN, the
penalty grows only in proportion to the part of the residual that is not white.

In least squares the prior acts as a ridge: extra samples of value 0 at the anchors.
"""

import math
from collections.abc import Callable

import numpy as np

from ...._floats import EPSILON, TINY
from ...._systems.axis import axis_frequencies
from ...._types import Array
from .problem import Problem

# κ. By the argument above, it must be below 1/2 for a resonance to keep its gain.
_DEGREES_PER_OBSERVATION = 0.4
# The expected size of a value, as a fraction of the largest sample. From 1/4 to 1/2, measured
# networks are fitted equally well.
_EXPECTED_GAIN = 1 / 3


def anchors(problem: Problem, poles: Array) -> Array:
    """Return two points of the imaginary axis for each pole, or none if there is no prior.

    For a real function, only those in the upper half plane are returned.
    """
    if not problem.has_gain_prior:
        return np.empty(0)
    return 1j * axis_frequencies(poles, 2, problem.is_real)


def gap_points(problem: Problem) -> tuple[Array, Array]:
    """Return the points a third and two thirds along each gap between the sites, and weights.

    The shapes are (gap, 2) and (group, gap). A gap has the smaller weight of its two ends.
    """
    sites = problem.sites
    points = sites.points[:-1, None] + np.diff(sites.points)[:, None] * [1 / 3, 2 / 3]
    weights = problem.given_weights[:, sites.starts]
    return points, np.minimum(weights[:, 1:], weights[:, :-1])


def penalty_and_ridge(
    problem: Problem, squared_values: Array, variances: Array, white_fraction: Callable[[], float]
) -> tuple[float, Array]:
    """Return what the prior adds to the deviance, and the ridge weight of each group.

    `squared_values` has axes (group, anchor, component), and the noise `variances` (group,
    component). `white_fraction` is costly, so it is called only if a gain is very large. The ridge
    is the one whose quadratic penalty has the same slope as the prior at these values.
    """
    sizes = _EXPECTED_GAIN * problem.largest_samples
    freedom = _DEGREES_PER_OBSERVATION * problem.components * problem.observations
    relative = squared_values / sizes[:, None] ** 2 + EPSILON
    ratios = relative.sum(axis=(0, 2)) / freedom
    white = (ratios > 1) * (white_fraction() if (ratios > 1).any() else 0)
    penalty = freedom * ((1 - white) * np.log1p(ratios) + white * math.log(2)).sum()
    # A group has only one ridge, so average over its anchors and components, by their sizes.
    importance = relative.sum(axis=1) + TINY
    slopes = ((1 - white) / (1 + ratios) @ relative).sum(axis=1)
    return float(penalty), np.sqrt(slopes / (importance * sizes**2 / variances).sum(axis=1))
