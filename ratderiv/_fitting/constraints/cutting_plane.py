"""The nearest function with the same poles that meets a constraint on a whole continuum.

With the poles fixed, a barycentric function r is linear in its values at the nodes. Passivity and
shapes are then infinite families of linear inequalities, or *cuts*, with some for every point x:

    Re Σ_c direction_c · r_c⁽ᵒʳᵈᵉʳ⁾(x) ≤ bound,    summed over the components c.

Write the values as those of the unconstrained least-squares fit plus a linear map of a real vector
u, chosen so that the sum of squares grows by |u|². To minimise |u| under finitely many cuts is a
least-distance problem (Lawson and Hanson, Solving Least Squares Problems, 1974, chapter 23).

The cutting-plane method (Kelley, J. SIAM, 1960) solves that problem, adds the cuts that the
solution violates most, and repeats. Violations are sought on a grid. When the grid shows none, they
are sought between the points where the constraint can change from true to false. Those points are
computed as roots or eigenvalues, so no violation can hide between the points of the grid.

The margins on the cuts and the limits on the iteration are our own heuristics.
"""

import abc
import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._evaluation.cardinal import cardinal_matrix
from ..._floats import EPSILON
from ..._info import ErrorModes
from ..._types import Array
from ...barycentric import Barycentric
from ...rational import assemble
from ..linalg import solve_least_distance
from ..sampling.mesh import local_maxima

# After this many iterations the constraint is forced. A round choice, which only bounds the time.
_MAX_ITERATIONS = 200
# The number of cuts from which the caller's `harmless` violation is accepted in full. With fewer,
# an iteration is cheap, so only a proportional part is accepted. A round choice.
_COSTLY_CUT_COUNT = 200
# Bisections that locate a maximum of the violation between grid points. Each halves the bracket.
_PEAK_BISECTIONS = 4
# The solutions approach the feasible set from outside, and might never enter it. So the cuts are
# tightened by a margin that lengthens u by about this fraction. A larger one costs accuracy, and a
# smaller one iterations.
_MARGIN_PER_LENGTH = 0.03
# The largest margin, as a fraction of the constraint's `scale`.
_MAX_MARGIN = 1e-3
# How many margins are tried, each an eighth of the last, before the cuts are used without one.
_MARGIN_ATTEMPTS = 4
# A bound on the rounding error of a cut, relative to the sum of the magnitudes of its terms.
_CUT_ROUNDING_ERROR = 16 * EPSILON


class Constraint(abc.ABC):
    """A constraint along a line: a family of cuts for each real parameter t, at x = step * t.

    The *violation* of a cut is its left side minus `bound`, so it is positive where the cut fails.
    """

    #: The orders of the derivatives that the cuts act on.
    orders: tuple[int, ...] = (0,)
    #: The right side of every cut.
    bound = 0.0
    #: The direction of the line: 1 for the real axis, and 1j for the imaginary axis.
    axis: complex = 1.0
    #: The typical size of the left side of a cut.
    scale: float
    #: The largest violation that counts as rounding error.
    tolerance: float

    @abc.abstractmethod
    def grid(self, r: Barycentric) -> Array:
        """Return increasing parameters that resolve all functions with the poles of `r`."""

    @abc.abstractmethod
    def violations(self, values: Array) -> Array:
        """Return the violations of the tightest cuts, with axes (point, cut).

        `values` is a result of `evaluate`.
        """

    @abc.abstractmethod
    def directions(self, values: Array) -> Array:
        """Return the directions of those cuts, with axes (point, cut, column of `values`)."""

    @abc.abstractmethod
    def crossings(self, r: Barycentric) -> Array:
        """Return all parameters where a violation crosses the tolerance. Extra ones do no harm."""

    @abc.abstractmethod
    def force(self, r: Barycentric, violation: float) -> Array:
        """Return values at the nodes that meet the constraint, however poor a fit they are.

        `violation` is an upper bound on the violations of `r`.
        """

    @abc.abstractmethod
    def describe(self, violations: Array) -> str:
        """Describe one row of `violations` for a warning, as in "a gain of 1.2"."""

    def evaluate(self, r: Barycentric, t: Array) -> Array:
        """Evaluate the derivatives that the cuts act on.

        The result has a row for each parameter in `t`, and a column for each order and component.
        """
        shape = t.size, r.values[0].size
        return np.hstack([r(self.axis * t, order).reshape(shape) for order in self.orders])

    def max_violation(self, r: Barycentric, t: Array) -> Array:
        """Return the largest violation at each parameter."""
        return self.violations(self.evaluate(r, t)).max(axis=1)


def nearest_feasible(
    space: ErrorModes,
    value_shape: tuple[int, ...],
    constraint: Constraint,
    harmless: Callable[[Barycentric], float] = lambda _: 0.0,
    max_cuts: float = np.inf,
) -> Barycentric:
    """Return the function with the shortest u that meets the constraint.

    The candidates have the nodes and weights of `space`, and the values
    ``space.values + space.levels * (space.linear @ u)``, each of shape `value_shape`.

    `harmless` returns the violation that `Constraint.force` can remove from a function at a
    negligible cost in accuracy. The constraint is forced once the violation is that small, or if
    there are more than `max_cuts` cuts, or if the cuts have no solution.
    """

    def with_values(values: Array) -> Barycentric:
        dtype, values = (
            np.result_type(space.nodes, values, space.weights),
            values.reshape(-1, *value_shape),
        )
        return assemble(Barycentric, space.nodes, values, space.weights, dtype)

    r = with_values(space.values)
    grid = constraint.grid(r)
    cuts = _Cuts(np.empty((0, space.values.size)), np.empty(0), np.empty(0))
    for iteration in itertools.count():
        peaks, heights = _violation_peaks(constraint, r, grid)
        if not peaks.size:
            grid = np.union1d(grid, _midpoints(grid[[0, -1]], constraint.crossings(r)))
            peaks, heights = _violation_peaks(constraint, r, grid)
            if not peaks.size:
                break
        cuts = cuts.concatenate(_violated_cuts(constraint, r, peaks, space))
        violation, cut_count = heights.max(), cuts.limits.size
        acceptable = harmless(r) * min(cut_count / _COSTLY_CUT_COUNT, 1)
        may_go_on = iteration < _MAX_ITERATIONS and violation > acceptable and cut_count <= max_cuts
        # If a small violation is acceptable, the iteration ends without the help of margins.
        max_margin = 0 if acceptable else _MAX_MARGIN * constraint.scale
        if may_go_on and (solution := cuts.solve(violation, max_margin)):
            u, cuts = solution
            changes = space.linear @ u.reshape(-1, space.nodes.size, 1)
            r = with_values(space.values + space.levels * changes[..., 0].T)
        else:
            # The true peak may be a little higher than the one that bisection has found.
            r = with_values(constraint.force(r, 1.1 * violation))
    return r


class _Cuts(NamedTuple):
    """The inequalities ``rows @ u <= limits``."""

    #: Shape (cuts, u.size).
    rows: Array
    #: The right sides. One is negative if the unconstrained fit violates its cut.
    limits: Array
    #: A bound on the rounding error of each limit.
    rounding_errors: Array

    def concatenate(self, others: "_Cuts") -> "_Cuts":
        return _Cuts(*map(np.concatenate, zip(self, others, strict=True)))

    def solve(self, violation: float, max_margin: float) -> "tuple[Array, _Cuts] | None":
        """Return a nearly shortest u and the cuts to keep, or None if there is no solution.

        `violation` is the largest violation of the previous solution. The cuts are tightened by at
        most half of that, and by at most `max_margin`.
        """
        if (shortest := self._least_distance(self.rounding_errors, violation)) is None:
            return None
        norms = np.linalg.norm(self.rows, axis=1)
        slack = _MARGIN_PER_LENGTH * max(float(np.linalg.norm(shortest)), 1)
        margins = np.minimum(slack / np.sqrt(norms.size) * norms, min(violation / 2, max_margin))
        u = shortest
        # If two cuts nearly oppose each other, a margin lengthens u far more than was intended.
        for _ in range(_MARGIN_ATTEMPTS if max_margin else 0):
            trial = self._least_distance(margins + self.rounding_errors, violation)
            if trial is not None and np.linalg.norm(trial) < np.linalg.norm(shortest) + 2 * slack:
                u = trial
                break
            margins = margins / 8
        # Only the cuts that are nearly active are kept, so that the next problem stays small.
        distances = (self.limits - self.rows @ u - 2 * self.rounding_errors) / norms
        kept = distances.argsort()[: min(np.count_nonzero(distances < slack), 2 * u.size + 20)]
        return u, _Cuts(*(part[kept] for part in self))

    def _least_distance(self, margins: Array, violation: float) -> Array | None:
        """Return the shortest u with ``rows @ u <= limits - margins``.

        Return None if the solver fails, or if its result does not even halve the `violation`.
        """
        try:
            with np.errstate(all="ignore"):
                u = solve_least_distance(-self.rows, margins - self.limits)
                return u if (self.rows @ u - self.limits < violation / 2).all() else None
        except (RuntimeError, ValueError):
            return None


def _violated_cuts(
    constraint: Constraint, r: Barycentric, peaks: Array, space: ErrorModes
) -> _Cuts:
    """Return the cuts that `r` violates at the parameters `peaks`, as inequalities in u."""
    values = constraint.evaluate(r, peaks)
    point, cut = np.nonzero(constraint.violations(values) > constraint.tolerance)
    by_order = point.size, len(constraint.orders), -1
    directions = constraint.directions(values)[point, cut].reshape(by_order)
    x = constraint.axis * peaks[point]
    basis = np.stack(
        [cardinal_matrix(space.nodes, space.weights, x, nu) for nu in constraint.orders], axis=1
    )
    # The factor of each value at a node in each cut, with axes (component, cut, node).
    factors = np.einsum("koc,kon->ckn", directions, basis)
    rows = (space.levels[:, None, None] * (factors @ space.linear)).swapaxes(0, 1)
    terms = factors * space.values.T[:, None]
    limits = constraint.bound - terms.sum(axis=(0, 2)).real
    rounding_errors = _CUT_ROUNDING_ERROR * np.abs(terms).sum((0, 2))
    return _Cuts(rows.real.reshape(point.size, -1), limits, rounding_errors)


def _midpoints(ends: Array, crossings: Array) -> Array:
    """Return the midpoint of each piece into which the `crossings` divide an interval."""
    breaks = np.union1d(ends, crossings[(ends[0] < crossings) & (crossings < ends[1])])
    return breaks[:-1] + np.diff(breaks) / 2


def _violation_peaks(constraint: Constraint, r: Barycentric, grid: Array) -> tuple[Array, Array]:
    """Return the parameters and heights of the violation's local maxima above the tolerance."""
    heights = np.pad(constraint.max_violation(r, grid), 1, constant_values=-np.inf)
    tops = local_maxima(heights) - 1
    # Each column holds the best parameter so far, between its left and right neighbours.
    neighbourhood = np.array([[-1], [0], [1]])
    brackets = grid[np.clip(tops + neighbourhood, 0, grid.size - 1)]
    heights, columns = heights[tops + 1], np.arange(tops.size)
    for _ in range(_PEAK_BISECTIONS):
        middles = (brackets[:-1] + brackets[1:]) / 2
        left, right = constraint.max_violation(r, middles.ravel()).reshape(2, -1)
        refined = np.array([brackets[0], middles[0], brackets[1], middles[1], brackets[2]])
        best_rows = np.array([2, 1, 3])[np.argmax([heights, left, right], axis=0)]
        brackets = refined[best_rows + neighbourhood, columns]
        heights = np.max([heights, left, right], axis=0)
    is_violated = heights > constraint.tolerance
    return brackets[1, is_violated], heights[is_violated]
