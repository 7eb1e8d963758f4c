"""AAA and greedy Thiele: how each turns chosen samples into a rational function."""

import abc
from typing import ClassVar

import numpy as np

from ..._algebra.inverse_differences import order_and_weights
from ..._kernels.differences import inverse_differences
from ..._kernels.residuals import survey_barycentric, survey_thiele
from ..._types import Array
from ...barycentric import Barycentric
from ...rational import RationalFunction, assemble
from ...thiele import Thiele
from ..sampling.samples import Samples
from .loewner import UpdatedLoewner, solve_afresh

_SURVEYED_PER_NODE, _LEAST_SURVEYED, _STEPS_PER_CENSUS = 4, 512, 16
_GOLDEN = (5**0.5 - 1) / 2


class Method(abc.ABC):
    """Builds an interpolant, one node at a time.

    A step is just two arrays, the indices of its nodes and their weights: most never become
    a function.
    """

    #: The nodes that it takes to add one pole.
    nodes_per_pole: ClassVar[int]

    def __init__(self, samples: Samples) -> None:
        self.samples = samples
        self.chosen: list[int] = []

    @abc.abstractmethod
    def add_node(self, index: int) -> tuple[Array, Array]:
        """Interpolate one more sample, and return the step."""

    @abc.abstractmethod
    def survey(self, terms: Array, weights: Array, rtol: float) -> tuple[float, int]:
        """Return the largest error of a step, and the sample that should be the next node."""

    @abc.abstractmethod
    def function(self, terms: Array, weights: Array) -> RationalFunction:
        """Make a step a function."""

    @abc.abstractmethod
    def without(self, r: RationalFunction, poles: Array) -> RationalFunction:
        """Return a function like `r` that lacks some spurious poles, and their zeros."""

    def _choose(self, index: int) -> None:
        self.chosen.append(index)
        self.samples.refine(self.chosen)


class AAA(Method):
    """Barycentric weights that minimise the linearised error (Nakatsukasa et al., 2018).

    If `balanced`, each weight is measured by the size of its column. That gains accuracy in the
    end, but the early steps may go either way.
    """

    nodes_per_pole = 1

    def __init__(self, samples: Samples, balanced: bool = True) -> None:
        super().__init__(samples)
        self._loewner = None if samples.can_grow else UpdatedLoewner(samples, balanced)

    def add_node(self, index: int) -> tuple[Array, Array]:
        """Solve for all the weights again."""
        self._choose(index)
        terms = np.array(self.chosen)
        if self._loewner is None:
            return terms, solve_afresh(self.samples, self.samples.rows(terms), terms)
        return terms, self._loewner.solve(terms)

    def survey(self, terms: Array, weights: Array, rtol: float) -> tuple[float, int]:
        """Measure all samples."""
        samples = self.samples
        return survey_barycentric(samples.x, samples.y, terms, weights, samples.scale, samples.size)

    def function(self, terms: Array, weights: Array) -> RationalFunction:
        """Return a `Barycentric`."""
        values = self.samples.y[terms].reshape(terms.size, *self.samples.value_shape)
        return _barycentric(self.samples.x[terms], values, weights)

    def without(self, r: RationalFunction, poles: Array) -> RationalFunction:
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
    if np.count_nonzero(weights) < weights.size:
        nodes, values, weights = (array[weights != 0] for array in (nodes, values, weights))
    return assemble(Barycentric, nodes, values, weights, weights.dtype)


class GreedyThiele(Method):
    """A continued fraction that grows by one term at a time (Salazar Celis, 2024).

    The greedy order finds good nodes, but as the order of the terms it can cost half the
    digits near a singularity. So the terms are reordered at every step.
    """

    nodes_per_pole = 2

    def __init__(self, samples: Samples) -> None:
        super().__init__(samples)
        self._order = np.empty(32, int)  # Of the terms, with room for more.

    def add_node(self, index: int) -> tuple[Array, Array]:
        """Compute all the inverse differences again."""
        self._choose(index)
        samples, count = self.samples, len(self.chosen)
        if count > self._order.size:
            self._order = np.tile(self._order, 2)
        order, weights = self._order[:count], np.empty(count, samples.dtype)
        order[-1] = index  # From the last order, little has to move.
        finite = inverse_differences(samples.x, samples.y[:, 0], True, order, weights)
        return order.copy(), weights if finite == count else weights[:finite]

    def survey(self, terms: Array, weights: Array, rtol: float) -> tuple[float, int]:
        """Measure a changing share of dense data: that is nearly all the work of a step."""
        samples, step = self.samples, terms.size
        x, y = samples.x, samples.y
        wanted = _SURVEYED_PER_NODE * step + _LEAST_SURVEYED
        if x.size >= 4 * wanted and step % _STEPS_PER_CENSUS and not samples.can_grow:
            # Multiples of the golden ratio spread evenly, and fit no period of the data.
            turns = np.arange(step * wanted, (step + 1) * wanted) * _GOLDEN
            among = np.concatenate([terms, ((turns - np.floor(turns)) * x.size).astype(int)])
            error, place = survey_thiele(
                x[among], y[among], np.arange(step), weights, samples.scale, samples.size
            )
            if error > 100 * rtol and among.item(place) not in self.chosen:
                return error, among.item(place)
        return survey_thiele(x, y, terms, weights, samples.scale, samples.size)

    def function(self, terms: Array, weights: Array) -> RationalFunction:
        """Return a `Thiele`. An infinite weight may have ended it before the last of the terms."""
        samples, terms = self.samples, terms[: weights.size]
        return assemble(Thiele, samples.x[terms], samples.y[terms, 0], weights, weights.dtype)

    def without(self, r: RationalFunction, poles: Array) -> RationalFunction:
        """Interpolate again, without the two nodes that are nearest to each pole."""
        x, y, chosen = self.samples.x, self.samples.y[:, 0], self.samples.indices(r.nodes)
        for pole in np.repeat(poles, 2):
            chosen.pop(np.abs(x[chosen] - pole).argmin())
        order, weights = order_and_weights(x[chosen], y[chosen], pivot=True)
        return self.function(np.array(chosen)[order], weights)


METHODS: dict[str, type[Method]] = {"aaa": AAA, "thiele": GreedyThiele}
