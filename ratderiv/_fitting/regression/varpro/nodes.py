"""Nodes for a barycentric basis of the functions with given poles.

Partial fractions lose their digits when poles cluster or are far away. The cardinal functions ℓ_k,
which are 1 at node k and 0 at the others, span the same space. They stay near 1 in size on all
samples if no exchange of a node for a sample would raise the volume

    Π |z_j - z_k| / Π |q(z_k)|,    where q is the denominator.

So the nodes are approximate weighted Fekete points: they are chosen greedily, as Leja points are,
and then improved by exchanges.
"""

from dataclasses import dataclass

import numpy as np

from ...._algebra.lagrange import log_distances, weights_from_poles
from ...._evaluation.cardinal import cardinal_matrix
from ...._floats import TINY
from ...._types import Array
from .problem import Problem

# The most passes over the nodes. A round choice; passes end earlier once nothing changes.
_MAX_EXCHANGE_PASSES = 4
# A node is exchanged if that at least doubles the volume. The ratio of the volumes is the size of
# its cardinal function at the new point, so the basis ends up bounded by about 2.
_MIN_LOG_VOLUME_GAIN = np.log(2.0)


@dataclass(frozen=True, eq=False)
class Nodes:
    """Barycentric nodes, with the real coordinates of the values of a real function.

    A real function has conjugate values at conjugate nodes. Its *coordinates* are real numbers: the
    real parts in the places of the first nodes, and the imaginary parts in those of their
    conjugates. Without pairs, the coordinates are just the values.
    """

    #: `pairs` nodes, then their conjugates in the same order, then nodes without a partner.
    points: Array
    #: The number of conjugate pairs.
    pairs: int
    #: Whether r(conj x) = conj r(x).
    is_real: bool

    def weights(self, poles: Array) -> Array:
        """Return q(z_k) / Π(z_k - z_j), scaled so that the largest is near 1."""
        weights = weights_from_poles(self.points, poles)
        if not self.is_real:
            return weights.astype(complex)
        if self.points.dtype.kind == "f":
            return weights.real.copy()
        return self.expand(self.coordinates(weights[:, None]))[:, 0]

    def cardinal(self, weights: Array, x: Array) -> tuple[Array, Array]:
        """Return ℓ_k(x), a row for each point, and the column 1 / Σ w_k / (x - z_k)."""
        cardinal, k = cardinal_matrix(self.points, weights, x), np.abs(weights).argmax()
        return cardinal, cardinal[:, k, None] * ((x[:, None] - self.points[k]) / weights[k])

    def columns(self, matrix: Array) -> Array:
        """Turn a matrix that acts on values into one that acts on coordinates."""
        if not (k := self.pairs):
            return matrix
        upper, lower = matrix[..., :k], matrix[..., k : 2 * k]
        return np.concatenate([upper + lower, 1j * (upper - lower), matrix[..., 2 * k :]], axis=-1)

    def coordinates(self, values: Array) -> Array:
        """Return the coordinates of each column of values."""
        if not self.is_real or values.dtype.kind == "f":
            return values
        upper, single = values[..., : self.pairs, :], values[..., 2 * self.pairs :, :]
        return np.concatenate([upper.real, upper.imag, single.real], axis=-2)

    def expand(self, coordinates: Array) -> Array:
        """Undo `coordinates`."""
        if not (k := self.pairs):
            return coordinates
        upper = coordinates[..., :k, :] + 1j * coordinates[..., k : 2 * k, :]
        return np.concatenate([upper, upper.conj(), coordinates[..., 2 * k :, :]], axis=-2)


def choose_nodes(problem: Problem, poles: Array, start: Nodes | None) -> Nodes:
    """Choose nodes among the samples by exchange, from earlier nodes if there are any."""
    count, sites = problem.node_count(poles.size), problem.sites.points
    emphasis = np.log(problem.node_emphasis[problem.sites.starts])
    known = np.empty(0) if start is None else start.points
    if not problem.is_mirrored:
        potential = emphasis - log_distances(sites, poles)
        return Nodes(
            _leja_with_exchanges(sites, potential, known, count, False), 0, problem.is_real
        )

    is_upper = sites.imag > 0
    pairs = min(count // 2, int(is_upper.sum()))
    upper, singles = sites[is_upper], known[known.imag == 0][: count - 2 * pairs]
    potential = emphasis[is_upper] - log_distances(upper, poles) + np.log(2 * upper.imag) / 2
    points = _leja_with_exchanges(
        upper, potential + log_distances(upper, singles), known, pairs, True
    )
    points = np.append(points, points.conj())
    while points.size < count:
        points = np.append(points, _real_node(sites, emphasis, points, poles))
    return Nodes(points, pairs, True)


def _leja_with_exchanges(
    sites: Array, potential: Array, known: Array, count: int, with_conjugates: bool
) -> Array:
    """Choose `count` sites that nearly maximise their potentials plus their mutual log distances.

    The search starts from those of the `known` points that are sites. `with_conjugates` means that
    each site brings its conjugate along.
    """

    def log_distances_from(index: int) -> Array:
        logs = np.log(np.maximum(np.abs(sites - sites[index]), TINY))
        logs[index] = 0
        if with_conjugates:
            logs += np.log(np.abs(sites - sites[index].conjugate()))
            logs[index] = 0
        return logs

    def best_free(merit: Array) -> int:
        free = merit.copy()
        free[chosen] = -np.inf
        return int(free.argmax())

    chosen: list[int] = np.flatnonzero(np.isin(sites, known)).tolist()
    merit = sum((log_distances_from(index) for index in chosen), potential)
    while len(chosen) > count:
        merit = merit - log_distances_from(chosen.pop(merit[chosen].argmin()))
    while len(chosen) < count:
        chosen.append(best_free(merit))
        merit = merit + log_distances_from(chosen[-1])
    for _ in range(_MAX_EXCHANGE_PASSES if count < sites.size else 0):
        before = chosen.copy()
        for place, index in enumerate(before):
            without = merit - log_distances_from(index)
            if without[better := best_free(without)] > without[index] + _MIN_LOG_VOLUME_GAIN:
                chosen[place], merit = better, without + log_distances_from(better)
        if chosen == before:
            break
    return sites[np.sort(np.array(chosen, int))]


def _real_node(sites: Array, emphasis: Array, nodes: Array, poles: Array) -> complex:
    """Return a real node whose cardinal function peaks near 1 on the samples.

    A real function on complex samples needs one if it has an odd number of nodes, or too few sites
    for all its pairs.
    """
    picks = sites[np.linspace(0, sites.size - 1, 16).astype(int)]
    trials = np.concatenate([picks.real + side * np.abs(picks) for side in (-1.1, 0, 1.1)])
    trials = np.setdiff1d(np.append(trials, sites[sites.imag == 0]), nodes)
    peak = (log_distances(sites, nodes) - log_distances(sites, poles)).max()
    log_sizes = log_distances(trials, nodes) - log_distances(trials, poles) - peak
    # A cardinal function that is too small costs nothing; one that is too large costs digits.
    return complex(trials[np.maximum(log_sizes, -10 * log_sizes).argmin()])
