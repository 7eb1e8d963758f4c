"""The prior of a stable model: on the whole axis, its values are about as large as the samples.

No measurement is quite causal. Stable poles can still follow it, with terms that cancel on the
samples and are huge between and beyond them. The *anchors* resolve the function on the whole axis,
so a prior on its values there bounds it everywhere, and prices a pole that hides between samples.

Let q be the squared value at an anchor, in units of its expected size. For N observations, its
prior is Student's with κN degrees of freedom, and adds κN log(1 + q / κN) to the deviance. For a
usual gain that is q. A great gain at k anchors needs an error that falls faster than its power -kκ.
So an integrator or a sharp resonance keeps its gain, since the power is -1, and k is 1 or 2. Many
poles that cancel do not. Past q = κN, only the share of the residual that is not white is charged
for. In least squares the prior is a ridge: further samples of 0 at the anchors.
"""

import math
from collections.abc import Callable

import numpy as np

from ...._floats import EPSILON, TINY
from ...._systems.axis import axis_frequencies
from ...._types import Array
from .problem import Problem

_FREEDOM = 0.4  # κ
_SIZE = 1 / 3  # Of the largest sample. From 1/4 to 1/2, measured networks are fitted equally well.


def anchors(problem: Problem, poles: Array) -> Array:
    """Return the points, if the problem has this prior."""
    if problem.units is None:
        return np.empty(0)
    return 1j * axis_frequencies(poles, 2, problem.is_real)


def thirds(problem: Problem) -> tuple[Array, Array]:
    """Return two points in each gap between the samples, as columns, and each gap's weights."""
    sites = problem.sites
    points = sites.points[:-1, None] + np.diff(sites.points)[:, None] * [1 / 3, 2 / 3]
    weights = problem.given_weights[:, sites.starts]
    return points, np.minimum(weights[:, 1:], weights[:, :-1])


def belief(
    problem: Problem, energies: Array, variances: Array, whiteness: Callable[[], float]
) -> tuple[float, Array]:
    """Return the cost of the squared values at the anchors, and the ridge of each group."""
    sizes, freedom = _SIZE * problem.ceilings, _FREEDOM * problem.components * problem.observations
    squares = energies / sizes[:, None] ** 2 + EPSILON
    excesses = squares.sum(axis=(0, 2)) / freedom
    white = (excesses > 1) * (whiteness() if (excesses > 1).any() else 0)
    cost = freedom * ((1 - white) * np.log1p(excesses) + white * math.log(2)).sum()
    # A group has one ridge. Each anchor and component has a say in it by its size.
    says = squares.sum(axis=1) + TINY
    pulls = ((1 - white) / (1 + excesses) @ squares).sum(axis=1)
    return float(cost), np.sqrt(pulls / (says * sizes**2 / variances).sum(axis=1))
