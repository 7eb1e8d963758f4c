"""The steps of a fit, and the choice among them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...rational import RationalFunction
from .methods import Method
from .vetting import Verdict, vet

_MOST_VETTED = 20
# For noisy data: by what factor one more pole must lower the error, from frugal to lavish.
_PRICES = (1.6, 1.15, 1.05, 1.02)


@dataclass
class _Step:
    function: RationalFunction
    error: float
    is_vetted: bool = False


class Candidates:
    """Keeps every step, and vets one only when it might be returned: that takes its poles."""

    def __init__(self, method: Method, rtol: float) -> None:
        self._method, self._samples, self._rtol = method, method.samples, rtol
        self._steps: list[_Step] = []
        self.verdicts: list[Verdict] = []

    def add(self, r: RationalFunction, error: float) -> None:
        """Record a step, with its error on the samples surveyed."""
        self._steps.append(_Step(r, error))

    def closest(self) -> tuple[RationalFunction, float]:
        """Return the step with the least error, and that error."""
        step = self._cheapest(self._steps, 1.0)
        return step.function, step.error

    def passing(self) -> list[Verdict]:
        """Return the vetted approximants that are acceptable and meet the tolerance."""
        return [v for v in self._acceptable() if v.error <= self._rtol]

    def find_flawless(self) -> bool:
        """Vet the steps that meet the tolerance, until one passes with no spurious pole."""
        for step in sorted(self._steps, key=lambda step: step.error):
            if step.error <= self._rtol and not step.is_vetted:
                self._vet(step)
                if any(verdict.harm == 1 for verdict in self.passing()):
                    return True
        return False

    def best(self, price: float = 1.0) -> Verdict:
        """Return the best acceptable approximant, if each pole costs a factor of `price`."""

        def cost(verdict: Verdict) -> float:
            return _cost(verdict.function, verdict.score, price)

        for _ in range(0 if self.passing() else _MOST_VETTED):
            if not (waiting := [step for step in self._steps if not step.is_vetted]):
                break
            step = self._cheapest(waiting, price)
            if any(cost(v) <= _cost(step.function, step.error, price) for v in self.verdicts):
                break
            self._vet(step)
        count = len(self._steps)
        while not self._acceptable():
            self._vet(self._steps[count - 1])  # At the latest the first, which has no pole.
            count = count * 4 // 5

        if self._samples.can_grow:
            self.verdicts = [replace(v, error=self._error(v.function)) for v in self.verdicts]
        return min(self.passing() or self.verdicts, key=cost)

    def best_for_noise(self) -> Verdict:
        """Smooth a few approximants of different degree, and weigh misfit against degree."""
        chosen = [self.best(price) for price in _PRICES]
        # Those may lack a faint resonance, which vetting takes for a spurious pole.
        acceptable = self._acceptable()
        for rate in _PRICES:
            chosen.append(min(acceptable, key=lambda v: _cost(v.function, v.error * v.doubt, rate)))
        for verdict in dict.fromkeys(chosen):
            self.verdicts += vet(
                self._method.smoothed(verdict.function), verdict.error, self._method
            )
        # Schwarz's information criterion, at twice its rate, since derivatives suffer more.
        count, components = self._samples.y.size, self._samples.y.shape[1]
        price = count ** ((components + 1) / count)

        def cost(verdict: Verdict) -> float:
            misfit = float(np.linalg.norm(self._samples.residuals(verdict.function)))
            return _cost(verdict.function, misfit * verdict.doubt, price)

        return min(self.passing() or self._acceptable(), key=cost)

    def _acceptable(self) -> list[Verdict]:
        return [verdict for verdict in self.verdicts if verdict.acceptable]

    def _cheapest(self, steps: list[_Step], price: float) -> _Step:
        """Return the least costly step, with its error measured on all present samples."""
        while True:
            step = min(steps, key=lambda step: _cost(step.function, step.error, price))
            known, step.error = step.error, self._error(step.function)
            if step.error == known:
                return step

    def _error(self, r: RationalFunction) -> float:
        return float(self._samples.errors(r).max())

    def _vet(self, step: _Step) -> None:
        verdicts = vet(step.function, step.error, self._method)
        step.is_vetted, step.error = True, verdicts[0].error
        self.verdicts += verdicts


def _cost(r: RationalFunction, error: float, price: float) -> float:
    return math.log(max(error, 1e-300)) + math.log(price) * r.degree[1]
