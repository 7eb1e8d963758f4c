"""AAA and greedy Thiele: how each turns chosen samples into a rational function."""

import abc
from typing import ClassVar

import numpy as np

from ..._algebra.inverse_differences import order_and_weights
from ..._arguments.checks import double_dtype
from ..._types import Array
from ...barycentric import Barycentric
from ...rational import RationalFunction, assemble
from ...thiele import Thiele
from ..sampling.samples import Samples
from .loewner import UpdatedLoewner, solve_afresh

_SURVEYED_PER_NODE, _LEAST_SURVEYED, _STEPS_PER_CENSUS = 4, 512, 16
_GOLDEN = (5**0.5 - 1) / 2


class Method(abc.ABC):
    """Builds an interpolant, one node at a time."""

    #: The nodes that it takes to add one pole.
    nodes_per_pole: ClassVar[int]

    def __init__(self, samples: Samples) -> None:
        self.samples = samples
        self.chosen: list[int] = []

    def add_node(self, index: int) -> RationalFunction:
        """Interpolate one more sample."""
        self.chosen.append(index)
        self.samples.refine(self.chosen)
        return self._interpolant()

    @abc.abstractmethod
    def _interpolant(self) -> RationalFunction:
        """Interpolate the chosen samples, of which the last is new."""

    @abc.abstractmethod
    def without(self, r: RationalFunction, poles: Array) -> RationalFunction:
        """Return a function like `r` that lacks some spurious poles, and their zeros."""

    def survey(self, r: RationalFunction, rtol: float) -> Array:
        """Return the error at each sample, or 0 where it is not worth measuring yet."""
        return self.samples.errors(r)


class AAA(Method):
    """Barycentric weights that minimise the linearised error (Nakatsukasa et al., 2018)."""

    nodes_per_pole = 1

    def __init__(self, samples: Samples) -> None:
        super().__init__(samples)
        self._loewner = None if samples.can_grow else UpdatedLoewner(samples)

    def _interpolant(self) -> RationalFunction:
        samples, chosen = self.samples, self.chosen
        if self._loewner is None:
            weights = solve_afresh(samples, np.setdiff1d(samples.rows(), chosen), chosen)
        else:
            weights = self._loewner.solve(chosen)
        values = samples.y[chosen].reshape(len(chosen), *samples.value_shape)
        return _barycentric(samples.x[chosen], values, weights)

    def without(self, r: RationalFunction, poles: Array) -> RationalFunction:
        """Divide each pole out of the denominator, together with the node nearest to it.

        This keeps the other poles. Solving again for the weights tends to make new pairs.
        """
        weights = r.weights.astype(complex)
        for pole in poles:
            distances = np.where(weights == 0, np.inf, np.abs(r.nodes - pole))
            node = r.nodes[distances.argmin()]
            weights *= (r.nodes - node) / np.where(r.nodes == pole, 1, r.nodes - pole)
        return _barycentric(r.nodes, r.values, weights.real if r.dtype.kind == "f" else weights)


def _barycentric(nodes: Array, values: Array, weights: Array) -> Barycentric:
    kept = weights != 0
    weights = weights[kept] / np.abs(weights).max()
    return assemble(Barycentric, nodes[kept], values[kept], weights, double_dtype(nodes, values))


class GreedyThiele(Method):
    """A continued fraction that grows by one term at a time (Salazar Celis, 2024)."""

    nodes_per_pole = 2

    def _interpolant(self) -> RationalFunction:
        return self._through(self.chosen)

    def survey(self, r: RationalFunction, rtol: float) -> Array:
        """Measure a changing share of dense data: that is nearly all the work of a step."""
        count, step = self.samples.x.size, len(self.chosen)
        wanted = max(_SURVEYED_PER_NODE * step, _LEAST_SURVEYED)
        if self.samples.can_grow or count < 4 * wanted or step % _STEPS_PER_CENSUS == 0:
            return self.samples.errors(r)
        # Multiples of the golden ratio spread evenly, and fit no period of the data.
        among = (np.arange(step * wanted, (step + 1) * wanted) * _GOLDEN % 1 * count).astype(int)
        errors = np.zeros(count)
        errors[among] = self.samples.errors(r, among)
        return errors if errors.max() > 100 * rtol else self.samples.errors(r)

    def without(self, r: RationalFunction, poles: Array) -> RationalFunction:
        """Interpolate again, without the two nodes that are nearest to each pole."""
        chosen = self.samples.indices(r.nodes)
        for pole in np.repeat(poles, 2):
            chosen.pop(np.abs(self.samples.x[chosen] - pole).argmin())
        return self._through(chosen)

    def _through(self, chosen: list[int]) -> RationalFunction:
        # The greedy order finds good nodes, but as the order of the terms it can cost half
        # the digits near a singularity. So the terms are reordered at every step.
        x, y = self.samples.x[chosen], self.samples.y[chosen, 0]
        order, weights = order_and_weights(x, y, pivot=True)
        chosen[:] = [chosen[i] for i in order.tolist()]  # The next call then has less to move.
        terms = order[: weights.size]
        return assemble(Thiele, x[terms], y[terms], weights, weights.dtype)


METHODS: dict[str, type[Method]] = {"aaa": AAA, "thiele": GreedyThiele}
