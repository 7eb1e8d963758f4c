"""The one greedy loop and stopping rule, for both methods and both kinds of samples."""

import logging
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ..sampling.roughness import looks_like_noise
from .candidates import Candidates
from .methods import Method
from .vetting import Verdict

_logger = logging.getLogger("ratderiv")

Reason: TypeAlias = Literal["converged", "pole", "noise", "stalled", "max_nodes", "exhausted"]

# Derivatives magnify the error, so a fit goes on for a few poles to get well below rtol.
_MARGIN, _EXTRA_POLES = 16, 3
# For how many poles the error may fail to halve: at least if it is noise, and at most.
_LEAST_PATIENCE, _MOST_PATIENCE = 8, 32
_POLES_PER_CHECK = 4
_RESOLVED = 0.05  # Above this error, a plateau may just be a function not yet resolved.
_MOST_FLAWED_LOOKS = 3  # How often to hope for a fit without a pole that resists removal.
_MOST_TRUE_POLES = 6  # How many close fits must have a forbidden pole before we believe it.


class Outcome(NamedTuple):
    """The result of a greedy loop."""

    verdict: Verdict
    reason: Reason
    errors: list[float]
    #: The forbidden pole, if any, that rules out the closest approximant.
    forbidden_pole: complex | None


def run_greedy(method: Method, rtol: float, max_nodes: int) -> Outcome:
    """Add the worst sample as a node, until an approximant passes or progress ends."""
    samples, candidates = method.samples, Candidates(method, rtol)
    rule = _StoppingRule(method, candidates, rtol, max_nodes)
    errors = np.abs(samples.y - samples.y.mean(axis=0)).max(axis=1)
    history: list[float] = []
    reason: Reason | None = None
    while reason is None:
        errors[method.chosen] = -1
        r = method.add_node(int(errors.argmax()))
        errors = method.survey(r, rtol)
        history.append(float(errors.max()))
        _logger.info("%d nodes, %d samples, error %.2e", len(history), errors.size, history[-1])
        candidates.add(r, history[-1])
        reason = rule.judge(history[-1])
        if rule.on_plateau and (steadier := method.steadier(min(history))):
            _logger.info("the samples are noisy: starting again")
            return run_greedy(steadier, rtol, max_nodes)
        if samples.x.size > errors.size:
            errors = samples.errors(r)

    best = candidates.best()
    # A tolerance above the noise is met by an interpolant, but smoothing serves derivatives better.
    is_loose = reason == "converged" and best.error > 1000 * samples.epsilon
    if reason == "noise" or (is_loose and looks_like_noise(samples, best.function)):
        best = candidates.best_for_noise()
    if best.error <= rtol:
        reason = "converged"
    elif reason == "converged":
        reason = "stalled"
    closest = min(candidates.verdicts, key=lambda verdict: verdict.error)
    return Outcome(best, reason, history, closest.true_pole)


class _StoppingRule:
    def __init__(self, method: Method, candidates: Candidates, rtol: float, max_nodes: int) -> None:
        self._method, self._samples, self._candidates = method, method.samples, candidates
        self._rtol, self._max_nodes = rtol, max_nodes
        self._progress_at, self._progress_level = 0, np.inf
        self._met_at: int | None = None
        self._flawed_looks = 0
        #: Whether the last step was checked for having made no progress.
        self.on_plateau = False

    def judge(self, error: float) -> Reason | None:
        """Say why the loop should stop after a step with this error, if it should."""
        count, self.on_plateau = len(self._method.chosen), False
        if error < self._progress_level / 2:
            self._progress_at, self._progress_level = count, error
        if error <= self._rtol and self._met_at is None:
            self._met_at = count

        if self._met_at is None:
            reason = self._plateau(count)
        elif error <= self._rtol / _MARGIN or self._poles(count - self._met_at) >= _EXTRA_POLES:
            self._met_at, reason = None, self._look()
        else:
            reason = None
        if reason is None and count >= min(self._max_nodes, self._samples.x.size):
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
        self.on_plateau = True
        r, error = self._candidates.closest()
        if error < _RESOLVED or not self._samples.can_grow:
            self._samples.probe(r, np.empty(0))  # On a coarse mesh, any error looks rough.
            if looks_like_noise(self._samples, r):
                return "noise"
        if error > 4 * self._progress_level:  # New samples have shown that there is more to do.
            self._progress_at, self._progress_level = count, error
            return None
        return "stalled" if error < _RESOLVED and waited >= _MOST_PATIENCE else None
