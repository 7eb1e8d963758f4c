"""The steps of a fit, and the choice among them."""

from dataclasses import dataclass, replace

from ..._types import Array
from ...rational import RationalFunction
from .cleanup import Verdict, vet
from .methods import Method


@dataclass(slots=True)
class _Step:
    terms: Array
    weights: Array
    error: float
    function: RationalFunction | None = None
    is_vetted: bool = False


class Candidates:
    """Keeps every step, and vets one only when it might be returned: that takes its poles."""

    def __init__(self, method: Method, rtol: float) -> None:
        self._method, self._samples, self._rtol = method, method.samples, rtol
        self._steps: list[_Step] = []
        self.verdicts: list[Verdict] = []

    def add(self, terms: Array, weights: Array, error: float) -> None:
        """Record a step, with its error on the samples surveyed."""
        self._steps.append(_Step(terms, weights, error))

    def function_at(self, index: int) -> RationalFunction:
        """Return a step, without vetting it."""
        return self._function(self._steps[index])

    def closest(self) -> tuple[RationalFunction, float]:
        """Return the step with the least error, and that error."""
        step = self._closest(self._steps)
        return self._function(step), step.error

    def passing(self) -> list[Verdict]:
        """Return the vetted approximants that are acceptable and meet the tolerance."""
        return [v for v in self.verdicts if v.acceptable and v.error <= self._rtol]

    def find_flawless(self) -> bool:
        """Vet the steps that meet the tolerance, until one passes with no spurious pole."""
        waiting = [step for step in self._steps if step.error <= self._rtol and not step.is_vetted]
        for step in sorted(waiting, key=lambda step: step.error):
            self._vet(step)
            if any(verdict.harm == 1 for verdict in self.passing()):
                return True
        return False

    def best(self, most_vetted: int) -> Verdict:
        """Return the best acceptable approximant, after vetting some more of the steps."""
        for _ in range(0 if self.passing() else most_vetted):
            if not (waiting := [step for step in self._steps if not step.is_vetted]):
                break
            step = self._closest(waiting)
            if any(verdict.score <= step.error for verdict in self.verdicts):
                break
            self._vet(step)
        count = len(self._steps)
        while not any(verdict.acceptable for verdict in self.verdicts):
            self._vet(self._steps[count - 1])  # At the latest the first, which has no pole.
            count = count * 4 // 5

        if self._samples.can_grow:
            self.verdicts = [
                replace(v, error=self._samples.largest_error(v.function)) for v in self.verdicts
            ]
        return min(self.passing() or self.verdicts, key=lambda verdict: verdict.score)

    def _closest(self, steps: list[_Step]) -> _Step:
        """Return the closest step, with its error measured on all present samples."""
        while True:
            step = min(steps, key=lambda step: step.error)
            known, step.error = step.error, self._samples.largest_error(self._function(step))
            if step.error == known:
                return step

    def _function(self, step: _Step) -> RationalFunction:
        if step.function is None:
            step.function = self._method.function(step.terms, step.weights)
        return step.function

    def _vet(self, step: _Step) -> None:
        verdicts = vet(self._function(step), step.error, self._method)
        step.is_vetted, step.error = True, verdicts[0].error
        self.verdicts += verdicts
