"""Nodes for a barycentric basis of the functions with given poles.

Partial fractions lose their digits when poles cluster or are far away. The cardinal functions
ℓ_k, which are 1 at node k and 0 at the others, span the same space. They stay near 1 in size
on all samples if no exchange of a node for a sample would raise the volume

    Π |z_j - z_k| / Π |q(z_k)|,    where q is the denominator.
"""

from dataclasses import dataclass

import numpy as np

from ...._algebra.lagrange import log_distances, weights_for
from ...._floats import TINY
from ...._kernels.lagrange import cardinal_functions
from ...._types import Array
from .problem import Problem

_SWEEPS = 4
_WORTH_EXCHANGING = np.log(2.0)


@dataclass(frozen=True, eq=False)
class Nodes:
    """Some nodes, their conjugates in the same order, and then nodes without a partner.

    A real function has conjugate values at conjugate nodes. Its *coordinates* are then real:
    real parts in the places of the first nodes, imaginary parts in those of the conjugates.
    """

    points: Array
    pairs: int
    is_real: bool

    def weights(self, poles: Array) -> Array:
        """Return q(z_k) / Π(z_k - z_j), scaled so that the largest is near 1."""
        weights = weights_for(self.points, poles)
        if not self.is_real:
            return weights.astype(complex)
        if self.points.dtype.kind == "f":
            return weights.real.copy()
        return self.expand(self.coordinates(weights[:, None]))[:, 0]

    def cardinal(self, weights: Array, x: Array) -> tuple[Array, Array]:
        """Return ℓ_k(x), a row for each point, and the column 1 / Σ w_k / (x - z_k)."""
        dtype = np.result_type(x, self.points, weights)
        table, inverses = np.empty((x.size, weights.size), dtype), np.empty(x.size, dtype)
        cardinal_functions(x, self.points, weights, table, inverses)
        return table, inverses[:, None]

    def columns(self, matrix: Array) -> Array:
        """Turn a matrix that acts on values into one that acts on coordinates."""
        if not (k := self.pairs):
            return matrix
        upper, lower = matrix[..., :k], matrix[..., k : 2 * k]
        return np.concatenate([upper + lower, 1j * (upper - lower), matrix[..., 2 * k :]], axis=-1)

    def coordinates(self, values: Array) -> Array:
        """Return the coordinates of each column."""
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
    emphasis = np.log(problem.emphasis[problem.sites.starts])
    known = np.empty(0) if start is None else start.points
    if not problem.is_mirrored:
        field = emphasis - log_distances(sites, poles)
        return Nodes(_exchange(sites, field, known, count, False), 0, problem.is_real)

    is_upper = sites.imag > 0
    pairs = min(count // 2, int(is_upper.sum()))
    upper, singles = sites[is_upper], known[known.imag == 0][: count - 2 * pairs]
    field = emphasis[is_upper] - log_distances(upper, poles) + np.log(2 * upper.imag) / 2
    points = _exchange(upper, field + log_distances(upper, singles), known, pairs, True)
    points = np.append(points, points.conj())
    while points.size < count:
        points = np.append(points, _real_node(sites, emphasis, points, poles))
    return Nodes(points, pairs, True)


def _exchange(sites: Array, field: Array, known: Array, count: int, in_pairs: bool) -> Array:
    """Choose `count` sites for a large sum of `field` and of their mutual log distances."""

    def repulsion(index: int) -> Array:
        logs = np.log(np.maximum(np.abs(sites - sites[index]), TINY))
        logs[index] = 0
        if in_pairs:
            logs += np.log(np.abs(sites - sites[index].conjugate()))
            logs[index] = 0
        return logs

    def best_free(merit: Array) -> int:
        free = merit.copy()
        free[chosen] = -np.inf
        return int(free.argmax())

    chosen: list[int] = np.flatnonzero(np.isin(sites, known)).tolist()
    merit = sum((repulsion(index) for index in chosen), field)
    while len(chosen) > count:
        merit = merit - repulsion(chosen.pop(merit[chosen].argmin()))
    while len(chosen) < count:
        chosen.append(best_free(merit))
        merit = merit + repulsion(chosen[-1])
    for _ in range(_SWEEPS if count < sites.size else 0):
        before = chosen.copy()
        for place, index in enumerate(before):
            without = merit - repulsion(index)
            if without[better := best_free(without)] > without[index] + _WORTH_EXCHANGING:
                chosen[place], merit = better, without + repulsion(better)
        if chosen == before:
            break
    return sites[np.sort(np.array(chosen, int))]


def _real_node(sites: Array, emphasis: Array, nodes: Array, poles: Array) -> complex:
    """Find a real point whose cardinal function peaks near 1 on the samples."""
    picks = sites[np.linspace(0, sites.size - 1, 16).astype(int)]
    trials = np.concatenate([picks.real + side * np.abs(picks) for side in (-1.1, 0, 1.1)])
    trials = np.setdiff1d(np.append(trials, sites[sites.imag == 0]), nodes)
    peak = (log_distances(sites, nodes) - log_distances(sites, poles)).max()
    heights = log_distances(trials, nodes) - log_distances(trials, poles) - peak
    # A cardinal function that is too small costs nothing; one that is too large costs digits.
    return complex(trials[np.maximum(heights, -10 * heights).argmin()])
