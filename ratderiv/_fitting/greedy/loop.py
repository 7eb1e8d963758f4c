"""The one greedy loop and stopping rule, for both methods and both kinds of samples."""

import logging
from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ..._types import Array
from ...rational import RationalFunction
from ..sampling.noise import noise_level
from .candidates import Candidates
from .cleanup import Verdict
from .methods import Method

_logger = logging.getLogger("ratderiv")

Reason: TypeAlias = Literal["converged", "pole", "noise", "stalled", "max_nodes", "exhausted"]

# Derivatives magnify the error, so a fit goes on for a few poles to get well below rtol.
_MARGIN, _EXTRA_POLES = 16, 3
# For how many poles the error may fail to halve: at least if it is noise, and at most.
_LEAST_PATIENCE, _MOST_PATIENCE = 8, 32
_POLES_PER_CHECK = 4
_FEW_ROUNDINGS = 8
_RESOLVED = 0.05  # Above this error, a plateau may just be a function not yet resolved.
_HALF_THE_DIGITS = 1.5e-8  # Above this error, rounding does not explain a plateau.
_ABOVE_NOISE = 30  # An interpolant of noisy values errs by several times the noise.
_MOST_VETTED, _MOST_VETTED_IN_NOISE = 20, 3
_MOST_FLAWED_LOOKS = 3  # How often to hope for a fit without a pole that resists removal.
_MOST_TRUE_POLES = 6  # How many close fits must have a forbidden pole before we believe it.


class Outcome(NamedTuple):
    """The result of a greedy loop."""

    verdict: Verdict
    reason: Reason
    errors: list[float]
    #: The forbidden pole, if any, that rules out the closest approximant.
    forbidden_pole: complex | None
    #: The vetted step with the least error, acceptable or not. Its poles are good first guesses.
    closest: Verdict
    #: Returns the function of any step, by its index in `errors`.
    step: Callable[[int], RationalFunction]

    @property
    def poles(self) -> Array:
        """The poles of the returned function, which vetting has found already."""
        return self.verdict.poles


def run_greedy(method: Method, rtol: float, max_nodes: int) -> Outcome:
    """Add the worst sample as a node, until an approximant passes or progress ends."""
    samples, candidates = method.samples, Candidates(method, rtol)
    rule = _StoppingRule(method, candidates, rtol, max_nodes)
    spread = np.abs(samples.y - np.full(samples.x.size, 1 / samples.x.size).dot(samples.y))
    index = int(spread.argmax()) // spread.shape[1]
    # A survey is blind to the rounding of the result, which matters only for such an rtol.
    is_exacting = rtol < _FEW_ROUNDINGS * np.finfo(samples.result_dtype).eps
    is_logged = _logger.isEnabledFor(logging.INFO)
    history: list[float] = []
    reason: Reason | None = None
    while reason is None:
        terms, weights = method.add_node(index)
        count, (error, index) = samples.x.size, method.survey(terms, weights, rtol)
        if is_exacting and error <= rtol:
            error = samples.largest_error(method.function(terms, weights))
        history.append(error)
        if is_logged:
            _logger.info("%d nodes, %d samples, error %.2e", len(history), count, error)
        candidates.add(terms, weights, error)
        reason = rule.judge(error)
        if reason is None and samples.x.size > count:
            index = method.survey(terms, weights.astype(samples.dtype), rtol)[1]

    best = candidates.best(_MOST_VETTED_IN_NOISE if reason == "noise" else _MOST_VETTED)
    pole = samples.pole()
    if best.error <= rtol:
        reason = "converged"
    elif pole is not None:
        reason = "pole"
    elif reason == "converged":
        reason = "stalled"
    closest = min(candidates.verdicts, key=lambda verdict: verdict.error)
    pole = pole or closest.true_pole
    return Outcome(best, reason, history, pole, closest, candidates.function_at)


class _StoppingRule:
    def __init__(self, method: Method, candidates: Candidates, rtol: float, max_nodes: int) -> None:
        self._method, self._samples, self._candidates = method, method.samples, candidates
        self._rtol, self._max_nodes = rtol, max_nodes
        self._progress_at, self._progress_level = 0, np.inf
        self._met_at: int | None = None
        self._flawed_looks = 0
        self._noise, self._noise_measured_at = 0.0, 0

    def judge(self, error: float) -> Reason | None:
        """Say why the loop should stop after a step with this error, if it should."""
        if self._samples.pole() is not None:
            return "pole"  # Beside its height, every pole looks spurious and rounding like noise.
        count = len(self._method.chosen)
        if error < self._progress_level / 2:
            self._progress_at, self._progress_level = count, error
        if error <= self._rtol and self._met_at is None:
            self._met_at = count

        if self._met_at is None:
            reason = self._plateau(count) if count - self._progress_at >= _LEAST_PATIENCE else None
        elif error <= self._rtol / _MARGIN or self._poles(count - self._met_at) >= _EXTRA_POLES:
            self._met_at, reason = None, self._look()
        else:
            reason = None
        if reason is None and (count >= self._max_nodes or count >= self._samples.x.size):
            return "max_nodes" if count < self._samples.x.size else "exhausted"
        return reason

    def _poles(self, steps: int) -> float:
        return steps / self._method.nodes_per_pole

    def _look(self) -> Reason | None:
        if self._candidates.find_flawless():
            return "converged"
        self._flawed_looks += bool(self._candidates.passing())
        if self._flawed_looks > _MOST_FLAWED_LOOKS:
            return "converged"
        true_poles = sum(verdict.true_pole is not None for verdict in self._candidates.verdicts)
        return "pole" if true_poles > _MOST_TRUE_POLES else None

    def _plateau(self, count: int) -> Reason | None:
        waited = self._poles(count - self._progress_at)
        patience = min(max(self._poles(self._progress_at) / 2, _LEAST_PATIENCE), _MOST_PATIENCE)
        if waited < patience or waited % _POLES_PER_CHECK:
            return None
        samples, (r, error) = self._samples, self._candidates.closest()
        is_long = waited >= _MOST_PATIENCE
        if error < _RESOLVED or not samples.can_grow:
            samples.probe(r, np.empty(0))  # On a coarse mesh, any error looks rough.
            errors = samples.errors(r)
            if not self._noise and count >= 2 * self._noise_measured_at:
                self._noise = noise_level(samples, self._method.chosen, errors)
                self._noise_measured_at = count
            # The more samples crowd beside a node, the more they magnify its noise.
            if np.median(errors) < _ABOVE_NOISE * (errors.size if is_long else 1) * self._noise:
                return "noise"
        if error > 4 * self._progress_level:  # New samples have shown that there is more to do.
            self._progress_at, self._progress_level = count, error
            return None
        # A continuum has samples without end to spend on a kink. Given data runs out of them.
        level = _RESOLVED if samples.can_grow else _HALF_THE_DIGITS
        return "stalled" if is_long and error < level else None
