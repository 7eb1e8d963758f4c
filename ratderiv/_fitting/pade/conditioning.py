"""The rounding error of the barycentric form of r = p / q, and exchanges of nodes that lower it.

That form interpolates p and q by Lagrange's polynomials ℓ_j. Rounding its values and weights
changes r at x by about ε κ(x), where

    κ(x) = Σ_j |ℓ_j(x)| (|p(z_j)| + |r(x)| |q(z_j)|) / |q(x)|.
"""

import numpy as np
from numpy.polynomial.polynomial import polyval

from ..._algebra.lagrange import log_distances
from ..._types import Array
from .scaling import levelling_shift, looks_entire, offset_length

#: As fractions of the radius of convergence. On the last one, 160 terms give all digits.
_CIRCLES = np.array([0.15, 0.3, 0.55, 0.8])
#: Points on each circle. Their angles keep them off the axes, where nodes and poles often lie.
_DIRECTIONS = np.exp(2j * np.pi * (np.arange(16) + 0.3) / 16)
#: An entire function is checked within the level radius of so many terms: |x| < 7 for exp.
_FIRST_TERMS = 16
#: In machine epsilons. Even the best nodes lose a few, so no exchange is made below this.
SMALL_LOSS = 30
#: Passes over all nodes. They also end when one fails to halve the sum of squares.
_MOST_PASSES = 3
_MOST_TRIALS = 400  # It bounds the time for one exchange.


def inner_circles(series: Array) -> Array:
    """Return points at which a level series is of use, with a row for each circle."""
    shift = levelling_shift(np.trim_zeros(series[offset_length(series) :], "f")[:_FIRST_TERMS])
    radius = 2.0 ** min(shift, 0) if looks_entire(series) else 1
    return radius * _CIRCLES[:, None] * _DIRECTIONS


def error_scales(series: Array, x: Array, values: Array) -> Array:
    """Return the sum of the sizes of the terms, enlarged beside a pole as errors are there."""
    sizes = polyval(np.abs(x), np.abs(series))
    return sizes + np.abs(values) * (np.abs(values) / sizes)


class Condition:
    """The condition number κ at some points x, as a function of the nodes."""

    def __init__(self, p: Array, q: Array, x: Array) -> None:
        self.p, self.q, self.x = p, q, x
        self.bottoms = np.abs(polyval(x, q))
        self.values = np.abs(polyval(x, p)) / self.bottoms

    def __call__(self, nodes: Array) -> Array:
        """Return κ."""
        return self._terms(nodes).sum(axis=1)

    def of_horners_rule(self) -> Array:
        """Return the condition number of p / q as sums of powers."""
        top, bottom = (polyval(np.abs(self.x), np.abs(each)) for each in (self.p, self.q))
        return (top + self.values * bottom) / self.bottoms

    def exchanged(self, nodes: Array, trials: Array, scales: Array, limits: Array) -> Array:
        """Move each node but the first to the trial point where Σ (κ / scales)² is least.

        The sum is over the first points x, which have scales. No move takes κ above `limits`.
        """
        nodes, trials = nodes.copy(), trials[:: 1 + trials.size // _MOST_TRIALS]
        distances, logs = np.abs(self.x[:, None] - trials), np.log(self._sizes(trials))
        losses = self(nodes)[: scales.size] / scales
        for _ in range(_MOST_PASSES):
            before = losses @ losses
            for k in range(nodes.size - 1, 0, -1):
                if losses.max() <= SMALL_LOSS:
                    return nodes
                # A new node t multiplies each other ℓ_j by (x - t) / (z_j - t), and adds its own.
                rest = np.delete(nodes, k)
                kappa = distances * (self._terms(rest) @ (1 / np.abs(rest[:, None] - trials)))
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

    def _sizes(self, nodes: Array) -> Array:
        """Return (|p(z_j)| + |r(x)| |q(z_j)|) / |q(x)|, with a row for each x."""
        top, bottom = (np.abs(polyval(nodes, each)) for each in (self.p, self.q))
        return (top + self.values[:, None] * bottom) / self.bottoms[:, None]

    def _terms(self, nodes: Array) -> Array:
        gaps = np.abs(nodes[:, None] - nodes) + np.eye(nodes.size)
        logs = log_distances(self.x, nodes)[:, None] - np.log(np.abs(self.x[:, None] - nodes))
        return np.exp(logs - np.log(gaps).sum(axis=1) + np.log(self._sizes(nodes)))
