"""AAA and greedy Thiele: how each turns the chosen samples into a rational interpolant.

AAA (Nakatsukasa, Sète and Trefethen, SIAM J. Sci. Comput. 40, 2018) uses the barycentric form

    r(x) = Σ w_k f_k / (x - z_k)  /  Σ w_k / (x - z_k).

It takes the value f_k at each node z_k for any weights, so those are free to fit the other samples.
`loewner` finds them.

Greedy Thiele (Salazar Celis, 2024) uses the continued fraction

    r(x) = w_0 + (x - z_0) / (w_1 + (x - z_1) / (w_2 + ...)).

Its weights are the inverse differences of the values at the nodes, which alone determine them.
"""

import abc
from typing import ClassVar

import numpy as np

from ..._algebra.inverse_differences import order_and_weights
from ..._floats import GOLDEN_FRACTION
from ..._kernels.differences import inverse_differences
from ..._kernels.residuals import max_error_barycentric, max_error_thiele
from ..._types import Array
from ...barycentric import Barycentric
from ...rational import RationalFunction, assemble
from ...thiele import Thiele
from ..sampling.samples import Samples
from .loewner import UpdatedLoewner, solve_from_scratch

#: On dense data, a Thiele step measures its error on a subset: this many samples for each node, and
#: this many more. Both are round choices, which trade the time of a step against a good next node.
_SUBSET_PER_NODE, _SUBSET_BASE = 4, 512
#: Once in this many steps all samples are measured, to find a feature that the subsets miss.
_STEPS_PER_FULL_PASS = 16


class Method(abc.ABC):
    """Builds an interpolant, one node at a time.

    A step is only two arrays: the indices of its nodes among the samples, and their weights. Most
    steps are never needed as a `RationalFunction`, which takes longer to build.
    """

    #: The nodes that it takes to add one pole.
    nodes_per_pole: ClassVar[int]

    def __init__(self, samples: Samples) -> None:
        self.samples = samples
        #: The indices of the nodes among the samples, in the order in which they were chosen.
        self.chosen: list[int] = []

    @abc.abstractmethod
    def add_node(self, index: int) -> tuple[Array, Array]:
        """Make the sample at `index` a node, and return the new node indices and weights."""

    @abc.abstractmethod
    def max_error(self, node_indices: Array, weights: Array, rtol: float) -> tuple[float, int]:
        """Return the largest error of a step, and the index of the worst sample that is no node.

        An error far above `rtol` may be an estimate.
        """

    @abc.abstractmethod
    def function(self, node_indices: Array, weights: Array) -> RationalFunction:
        """Return a step as a function."""

    @abc.abstractmethod
    def remove_poles(self, r: RationalFunction, poles: Array) -> RationalFunction:
        """Return a function like `r` that lacks some spurious poles, and their zeros."""

    def _choose(self, index: int) -> None:
        self.chosen.append(index)
        self.samples.refine(self.chosen)


class AAA(Method):
    """Barycentric weights that minimise the linearised error.

    If `balanced`, the columns of the Loewner matrix are scaled to norm 1. That gains accuracy in
    the end, but the early steps may be better or worse for it. On a continuum, the columns
    are always scaled.
    """

    nodes_per_pole = 1

    def __init__(self, samples: Samples, balanced: bool = True) -> None:
        super().__init__(samples)
        # On a continuum the rows change at each step, so there is no factorisation to update.
        self._loewner = None if samples.is_continuum else UpdatedLoewner(samples, balanced)

    def add_node(self, index: int) -> tuple[Array, Array]:
        """Solve for all the weights again."""
        self._choose(index)
        node_indices = np.array(self.chosen)
        if self._loewner is None:
            return node_indices, solve_from_scratch(
                self.samples, self.samples.rows(node_indices), node_indices
            )
        return node_indices, self._loewner.solve(node_indices)

    def max_error(self, node_indices: Array, weights: Array, rtol: float) -> tuple[float, int]:
        """Measure all samples."""
        samples = self.samples
        return max_error_barycentric(
            samples.x, samples.y, node_indices, weights, samples.scale, samples.max_value
        )

    def function(self, node_indices: Array, weights: Array) -> RationalFunction:
        """Return a `Barycentric`."""
        values = self.samples.y[node_indices].reshape(node_indices.size, *self.samples.value_shape)
        return _barycentric(self.samples.x[node_indices], values, weights)

    def remove_poles(self, r: RationalFunction, poles: Array) -> RationalFunction:
        """Divide each pole out of the denominator, together with the node nearest to it.

        This keeps the other poles. Solving again for the weights tends to make new pairs.
        """
        weights = r.weights.astype(complex)
        for pole in poles:
            distances = np.where(weights == 0, np.inf, np.abs(r.nodes - pole))
            node = r.nodes[distances.argmin()]
            weights *= (r.nodes - node) / np.where(r.nodes == pole, 1, r.nodes - pole)
        weights = weights.real if r.dtype.kind == "f" else weights
        return _barycentric(r.nodes, r.values, weights / np.abs(weights).max())


def _barycentric(nodes: Array, values: Array, weights: Array) -> Barycentric:
    """Return the barycentric function, without the nodes whose weight is zero."""
    if np.count_nonzero(weights) < weights.size:
        nodes, values, weights = (array[weights != 0] for array in (nodes, values, weights))
    return assemble(Barycentric, nodes, values, weights, weights.dtype)


class GreedyThiele(Method):
    """A continued fraction that grows by one term at a time.

    The greedy order finds good nodes, but as the order of the terms it can cost half the
    digits near a singularity. So the terms are reordered by pivoting at every step.
    """

    nodes_per_pole = 2

    def __init__(self, samples: Samples) -> None:
        super().__init__(samples)
        self._order = np.empty(32, int)  # The node indices in pivoted order, with spare room.

    def add_node(self, index: int) -> tuple[Array, Array]:
        """Compute all the inverse differences again."""
        self._choose(index)
        samples, count = self.samples, len(self.chosen)
        if count > self._order.size:
            self._order = np.tile(self._order, 2)
        order, weights = self._order[:count], np.empty(count, samples.dtype)
        order[-1] = index  # Starting from the previous order, pivoting has little to move.
        finite_count = inverse_differences(samples.x, samples.y[:, 0], True, order, weights)
        return order.copy(), weights if finite_count == count else weights[:finite_count]

    def max_error(self, node_indices: Array, weights: Array, rtol: float) -> tuple[float, int]:
        """Measure only a changing subset of dense data, since this is most of the work."""
        samples, step = self.samples, node_indices.size
        x, y = samples.x, samples.y
        subset_size = _SUBSET_PER_NODE * step + _SUBSET_BASE
        if x.size >= 4 * subset_size and step % _STEPS_PER_FULL_PASS and not samples.is_continuum:
            turns = np.arange(step * subset_size, (step + 1) * subset_size) * GOLDEN_FRACTION
            subset = np.concatenate(
                [node_indices, ((turns - np.floor(turns)) * x.size).astype(int)]
            )
            error, worst = max_error_thiele(
                x[subset], y[subset], np.arange(step), weights, samples.scale, samples.max_value
            )
            # A subset underestimates the error, so it is not trusted near the tolerance.
            if error > 100 * rtol and subset.item(worst) not in self.chosen:
                return error, subset.item(worst)
        return max_error_thiele(x, y, node_indices, weights, samples.scale, samples.max_value)

    def function(self, node_indices: Array, weights: Array) -> RationalFunction:
        """Return a `Thiele`. An infinite weight may have ended it before the last of the nodes."""
        samples, node_indices = self.samples, node_indices[: weights.size]
        return assemble(
            Thiele, samples.x[node_indices], samples.y[node_indices, 0], weights, weights.dtype
        )

    def remove_poles(self, r: RationalFunction, poles: Array) -> RationalFunction:
        """Interpolate again, without the two nodes that are nearest to each pole."""
        x, y, chosen = self.samples.x, self.samples.y[:, 0], self.samples.indices(r.nodes)
        for pole in np.repeat(poles, 2):
            chosen.pop(np.abs(x[chosen] - pole).argmin())
        order, weights = order_and_weights(x[chosen], y[chosen], pivot=True)
        return self.function(np.array(chosen)[order], weights)


METHODS: dict[str, type[Method]] = {"aaa": AAA, "thiele": GreedyThiele}
