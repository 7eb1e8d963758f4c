"""Running the greedy loop, and deciding when it stops.

Each step interpolates the nodes chosen so far, and the sample with the largest error becomes the
next node. The compiled loop in `_kernels.greedy` takes steps until they meet the tolerance or the
error stops falling. This module then examines them, and either stops or lets the loop go on.

The error does not fall at every step, and a step may have spurious poles. So the result is the best
step that passes the checks of `cleanup`, which need not be the last. The rule is our own, and its
constants are round choices.
"""

import functools
from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ..._kernels import progress as p
from ..._kernels.greedy import MAX_PATIENCE
from ..._types import Array
from ...rational import RationalFunction
from ..sampling.noise import noise_bound, noise_level
from .cleanup import CheckedFit
from .history import History
from .methods import BecameComplexError, Method

#: Why the loop stopped: it met `rtol`, the function has a pole on the domain, the error reached the
#: noise, it stopped falling for another cause, `max_nodes` was reached, or every sample is a node.
Reason: TypeAlias = Literal["converged", "pole", "noise", "stalled", "max_nodes", "exhausted"]

#: In machine epsilons of the result. For a smaller `rtol`, the rounding of the result matters.
TIGHT_RTOL = 8
#: Above this relative error, a plateau may only mean that the function is not yet resolved.
_RESOLVED_ERROR = 0.05
#: About the root of the machine epsilon. Rounding does not explain a plateau above this error.
_MAX_ROUNDING_PLATEAU = 1.5e-8
#: An interpolant of noisy values may have a median error of up to this many times the noise.
_NOISE_AMPLIFICATION = 30
#: If no step meets `rtol`, at most this many more are checked for spurious poles. In noise nearly
#: all steps have some, and least squares is likely to take over, so fewer are checked. So they
#: are if the function has a pole on the domain, which all close steps then share.
_MAX_CHECKS, _MAX_CHECKS_IN_NOISE = 20, 3
#: How many times the loop goes on because every fit that meets `rtol` keeps a spurious pole.
_MAX_RETRIES = 3
#: If more fits than this have a forbidden pole that is not spurious, the function itself has it.
_MAX_FITS_WITH_TRUE_POLE = 6


class Outcome(NamedTuple):
    """The result of a greedy loop."""

    #: The fit to return, with its error and poles.
    best: CheckedFit
    #: Why the loop stopped. It is "converged" if and only if that fit meets the tolerance.
    reason: Reason
    #: The largest error of each step.
    errors: list[float]
    #: The forbidden pole, if any, that rules out the closest approximant.
    forbidden_pole: complex | None
    #: The checked fit with the least error, acceptable or not. Its poles are good first guesses.
    closest: CheckedFit
    #: Returns the function of any step, by its index in `errors`.
    step: Callable[[int], RationalFunction]

    @property
    def poles(self) -> Array:
        """The poles of the returned function."""
        return self.best.poles


def run_greedy(method: Method, rtol: float, max_nodes: int) -> Outcome:
    """Add the worst sample as a node, until an approximant passes or progress ends."""
    try:
        return _run(method, rtol, max_nodes)
    except BecameComplexError:  # The samples are kept, so a new start costs few calls.
        return _run(method, rtol, max_nodes)


def _run(method: Method, rtol: float, max_nodes: int) -> Outcome:
    method.start(rtol)
    samples, history = method.samples, History(method, rtol)
    rule = _StoppingRule(method, history, rtol, max_nodes)
    if rtol < TIGHT_RTOL * np.finfo(samples.result_dtype).eps:
        method.progress[p.REMEASURE_BELOW] = rtol  # The loop ignores the rounding of the result.
    reason: Reason | None = None
    while reason is None:
        event, sample_count = method.advance(max_nodes), samples.x.size
        history.update()
        reason = rule.reason_to_stop(event)
        if reason is None and samples.x.size > sample_count:
            method.find_worst()  # The stopping rule has added samples, and it may be one of them.

    best = history.best(_MAX_CHECKS_IN_NOISE if reason in ("noise", "pole") else _MAX_CHECKS)
    pole = samples.pole_on_domain()
    if best.error <= rtol:
        reason = "converged"
    elif pole is not None:
        reason = "pole"
    elif reason == "converged":  # Later samples have shown a larger error.
        reason = "stalled"
    closest = min(history.checked, key=lambda fit: fit.error)
    errors = method.errors.tolist()
    return Outcome(best, reason, errors, pole or closest.true_pole, closest, history.function_at)


class _StoppingRule:
    """Says at each event of the loop whether to stop. It may add samples to decide."""

    def __init__(self, method: Method, history: History, rtol: float, max_nodes: int) -> None:
        self._method, self._samples, self._history = method, method.samples, history
        self._rtol, self._max_nodes = rtol, max_nodes
        self._retries = 0
        # The relative noise level, or 0 if none was found, and the node count when it was sought.
        self._noise, self._noise_measured_at = 0.0, 0

    @functools.cached_property
    def _noise_bound(self) -> float:
        return noise_bound(self._samples)

    def reason_to_stop(self, event: int) -> Reason | None:
        """Say why the loop should stop after this event, or return None to go on."""
        if self._samples.pole_on_domain() is not None:
            # The huge values beside it distort the scale that the tests of poles and noise use.
            return "pole"
        count, reason = self._method.count, None
        if event == p.TOLERANCE_MET:
            reason = self._check_convergence()
        elif event == p.ON_PLATEAU:
            reason = self._check_plateau(count)
        elif event == p.NO_SAMPLE_LEFT and self._method.measure_directly():
            self._method.find_worst()
            return None
        if reason is None and (event == p.NO_SAMPLE_LEFT or count >= self._samples.x.size):
            return "exhausted"
        return "max_nodes" if reason is None and count >= self._max_nodes else reason

    def _check_convergence(self) -> Reason | None:
        """Check the steps that meet `rtol` for spurious poles, and go on if all have one."""
        if self._history.find_clean_fit():
            return "converged"
        if not self._history.passing():  # The errors that the loop found may be what is wrong.
            self._method.measure_directly()
        self._retries += bool(self._history.passing())
        if self._retries > _MAX_RETRIES:
            return "converged"
        with_true_pole = sum(fit.true_pole is not None for fit in self._history.checked)
        return "pole" if with_true_pole > _MAX_FITS_WITH_TRUE_POLE else None

    def _check_plateau(self, count: int) -> Reason | None:
        """Stop at `count` nodes if noise explains a plateau, or if it is long and low."""
        samples, progress = self._samples, self._method.progress
        is_long = count - progress[p.PLATEAU_START] >= MAX_PATIENCE * self._method.nodes_per_pole
        # Noise cannot be what holds up a fit of samples that are far smoother than its error.
        if (
            not (is_long or samples.is_continuum)
            and progress[p.PLATEAU_ERROR] > _NOISE_AMPLIFICATION**2 * self._noise_bound
        ):
            return None
        r, error = self._history.closest()
        if error < _RESOLVED_ERROR or not samples.is_continuum:
            samples.probe(r, np.empty(0))  # On a coarse mesh, any error looks like noise.
            errors = samples.errors(r)
            # The estimate takes several SVDs, so it is repeated only when the nodes have doubled.
            if not self._noise and count >= 2 * self._noise_measured_at:
                self._noise = noise_level(samples, self._method.chosen.tolist(), errors)
                self._noise_measured_at = count
            if np.median(errors) < _NOISE_AMPLIFICATION * self._noise:
                return "noise"
        if error > 4 * progress[p.PLATEAU_ERROR]:  # There is more to fit than the loop saw.
            progress[p.PLATEAU_START], progress[p.PLATEAU_ERROR] = count, error
            return None
        # On a continuum, a kink would take samples without end. Tabulated data runs out of them,
        # so there the loop goes on unless the plateau may be rounding error.
        level = _RESOLVED_ERROR if samples.is_continuum else _MAX_ROUNDING_PLATEAU
        return "stalled" if is_long and error < level else None
