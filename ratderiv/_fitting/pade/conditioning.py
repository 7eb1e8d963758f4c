"""The rounding error of the barycentric form of r = p / q, and exchanges of nodes that lower it.

That form interpolates p and q by the Lagrange polynomials ℓ_j of its nodes z_j. Rounding its values
and weights changes r at x by about ε κ(x), where

    κ(x) = Σ_j |ℓ_j(x)| (|p(z_j)| + |r(x)| |q(z_j)|) / |q(x)|.

The "loss" at a point is κ over the scale from `error_scales`: the factor by which the rounding
error exceeds that of summing the series. The exchange of nodes is our own heuristic.
"""

import numpy as np
from numpy.polynomial.polynomial import polyval

from ..._algebra.lagrange import log_distances
from ..._types import Array
from .scaling import balancing_shift, looks_entire, offset_length

#: The radii of the circles on which the loss is measured, as fractions of the radius of
#: convergence. On the last, 160 terms give all digits, since 0.8^160 is about ε.
_INNER_RADII = np.array([0.15, 0.3, 0.55, 0.8])
#: Points on the unit circle. Their angles keep them off the axes, where nodes and poles often lie.
_DIRECTIONS = np.exp(2j * np.pi * (np.arange(16) + 0.3) / 16)
#: An entire function has no radius of convergence, so the radius that balances this many of its
#: first terms takes that place. It is a round choice, which gives |x| < 7 for exp.
_ENTIRE_RADIUS_TERMS = 16
#: No nodes are exchanged once the loss is below this, since even the best ones lose a few ε.
ACCEPTABLE_LOSS = 30
#: Round limits on the time: the passes over all nodes, and the trial points for each exchange.
_MAX_PASSES, _MAX_TRIALS = 3, 400


def inner_circles(series: Array) -> Array:
    """Return points at which a balanced series converges well, with a row for each circle."""
    shift = balancing_shift(
        np.trim_zeros(series[offset_length(series) :], "f")[:_ENTIRE_RADIUS_TERMS]
    )
    radius = 2.0 ** min(shift, 0) if looks_entire(series) else 1
    return radius * _INNER_RADII[:, None] * _DIRECTIONS


def error_scales(series: Array, x: Array, values: Array) -> Array:
    """Return the size against which an error of r at `x` is measured, given its `values` there.

    It is the sum of the sizes of the series' terms. Beside a pole it grows like |r|², as the effect
    of any error in the denominator does.
    """
    sizes = polyval(np.abs(x), np.abs(series))
    return sizes + np.abs(values) * (np.abs(values) / sizes)


class ConditionNumber:
    """The condition number κ at fixed points `x`, as a function of the nodes.

    `p` and `q` are coefficients, lowest first. The attribute `values` is |r(x)|.
    """

    def __init__(self, p: Array, q: Array, x: Array) -> None:
        self.p, self.q, self.x = p, q, x
        self.q_sizes = np.abs(polyval(x, q))
        self.values = np.abs(polyval(x, p)) / self.q_sizes

    def __call__(self, nodes: Array) -> Array:
        """Return κ at each point, for these nodes."""
        return self._kappa_terms(nodes).sum(axis=1)

    def for_horners_rule(self) -> Array:
        """Return the condition number at each point if p and q are evaluated as sums of powers."""
        p_sizes, q_sizes = (polyval(np.abs(self.x), np.abs(each)) for each in (self.p, self.q))
        return (p_sizes + self.values * q_sizes) / self.q_sizes

    def exchange_nodes(self, nodes: Array, trials: Array, scales: Array, limits: Array) -> Array:
        """Return nodes with each but the first moved in turn to the best of the `trials` points.

        The best point minimises Σ (κ / scales)² over the first ``scales.size`` points of `x`. No
        move may take κ above `limits`, which has an entry for every point. The passes over the
        nodes end when one fails to halve that sum.
        """
        nodes, trials = nodes.copy(), trials[:: 1 + trials.size // _MAX_TRIALS]
        distances, logs = np.abs(self.x[:, None] - trials), np.log(self._node_factors(trials))
        losses = self(nodes)[: scales.size] / scales
        for _ in range(_MAX_PASSES):
            before = losses @ losses
            for k in range(nodes.size - 1, 0, -1):
                if losses.max() <= ACCEPTABLE_LOSS:
                    return nodes
                # A new node t multiplies each other ℓ_j by (x - t) / (z_j - t), and adds its own.
                rest = np.delete(nodes, k)
                kappa = distances * (self._kappa_terms(rest) @ (1 / np.abs(rest[:, None] - trials)))
                kappa += np.exp(
                    logs + log_distances(self.x, rest)[:, None] - log_distances(trials, rest)
                )
                costs = ((kappa[: scales.size].T / scales) ** 2).sum(axis=1)
                costs[(limits < kappa.T).any(axis=1) | np.isnan(costs)] = np.inf
                if costs[best := costs.argmin()] < losses @ losses:
                    nodes[k], losses = trials[best], kappa[: scales.size, best] / scales
            if 2 * (losses @ losses) > before:
                break
        return nodes

    def _node_factors(self, nodes: Array) -> Array:
        """Return (|p(z_j)| + |r(x)| |q(z_j)|) / |q(x)|, with a row for each x."""
        p_sizes, q_sizes = (np.abs(polyval(nodes, each)) for each in (self.p, self.q))
        return (p_sizes + self.values[:, None] * q_sizes) / self.q_sizes[:, None]

    def _kappa_terms(self, nodes: Array) -> Array:
        """Return the terms of the sum κ, with a row for each point and a column for each node."""
        gaps = np.abs(nodes[:, None] - nodes) + np.eye(nodes.size)
        logs = log_distances(self.x, nodes)[:, None] - np.log(np.abs(self.x[:, None] - nodes))
        return np.exp(logs - np.log(gaps).sum(axis=1) + np.log(self._node_factors(nodes)))
