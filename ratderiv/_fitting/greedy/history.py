"""The steps of a greedy fit, and the choice of the one to return.

Checking a step means finding its poles, which costs far more than the step itself. So a step is
checked only when it might be returned.
"""

import itertools
from dataclasses import dataclass, replace

from ..._types import Array
from ...rational import RationalFunction
from .cleanup import CheckedFit, check_and_clean
from .methods import Method


@dataclass(slots=True)
class _Step:
    """One step of the loop."""

    #: Its place in the sequence of steps.
    index: int
    #: Its largest error when it was last measured. Samples that were added since may raise it.
    error: float
    #: The step as a function, which is built on first use, and the indices of its nodes.
    function: RationalFunction | None = None
    nodes: Array | None = None
    #: Whether it has been through `check_and_clean`.
    is_checked: bool = False


class History:
    """Keeps every step of a fit, and checks them on demand."""

    def __init__(self, method: Method, rtol: float) -> None:
        self._method, self._samples, self._rtol = method, method.samples, rtol
        self._steps: list[_Step] = []
        #: The steps that have been checked, and the fits that removing their poles has left.
        self.checked: list[CheckedFit] = []
        self._first_checked_size = 0  # The samples that the first of those was measured on.

    def update(self) -> None:
        """Record the steps that the method has taken since the last call."""
        first = len(self._steps)
        self._steps += map(_Step, itertools.count(first), self._method.errors[first:].tolist())

    def function_at(self, index: int) -> RationalFunction:
        """Return the function of a step, without checking it."""
        return self._function(self._steps[index])

    def closest(self) -> tuple[RationalFunction, float]:
        """Return the step with the least error, and that error."""
        step = self._closest(self._steps)
        return self._function(step), step.error

    def passing(self) -> list[CheckedFit]:
        """Return the checked fits that are acceptable and meet the tolerance."""
        return [fit for fit in self.checked if fit.acceptable and fit.error <= self._rtol]

    def find_clean_fit(self) -> bool:
        """Check the steps that meet `rtol`, and tell whether one passes with no spurious pole."""
        unchecked = [
            step for step in self._steps if step.error <= self._rtol and not step.is_checked
        ]
        for step in sorted(unchecked, key=lambda step: step.error):
            self._check(step)
            if any(fit.slope_penalty == 1 for fit in self.passing()):
                return True
        return False

    def best(self, max_checks: int) -> CheckedFit:
        """Return the acceptable fit with the best score, among those that meet `rtol` if any do.

        If none does yet, up to `max_checks` more steps are checked first, from the least error up.
        """
        for _ in range(0 if self.passing() else max_checks):
            if not (unchecked := [step for step in self._steps if not step.is_checked]):
                break
            step = self._closest(unchecked)
            if any(fit.score <= step.error for fit in self.checked):
                break  # A score is never below the error, so no unchecked step is likely to win.
            self._check(step)
        # If none is acceptable, go back through ever earlier steps. The first has no pole at all.
        count = len(self._steps)
        while not any(fit.acceptable for fit in self.checked):
            self._check(self._steps[count - 1])
            count = count * 4 // 5

        # On a continuum, each check has added samples that the earlier ones lacked.
        if self._samples.is_continuum and self._samples.x.size > self._first_checked_size:
            self.checked = [
                replace(fit, error=self._samples.largest_error(fit.function))
                for fit in self.checked
            ]
        return min(self.passing() or self.checked, key=lambda fit: fit.score)

    def _closest(self, steps: list[_Step]) -> _Step:
        """Return the step with the least error, once that is measured on all present samples."""
        while True:
            step = min(steps, key=lambda step: step.error)
            previous, step.error = step.error, self._samples.largest_error(self._function(step))
            if step.error == previous:
                return step

    def _function(self, step: _Step) -> RationalFunction:
        if step.function is None:
            step.function, step.nodes = self._method.step(step.index)
        return step.function

    def _check(self, step: _Step) -> None:
        fits = check_and_clean(self._function(step), step.nodes, step.error, self._method)
        step.is_checked, step.error = True, fits[0].error
        if not self.checked and len(fits) == 1:
            self._first_checked_size = self._samples.x.size
        self.checked += fits
