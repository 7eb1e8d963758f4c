"""The greedy loop and its stopping rule, for both methods and both kinds of samples.

Each step interpolates the nodes chosen so far, and the sample with the largest error becomes the
next node. The error does not fall at every step, and a step may have spurious poles, so the result
is the best step that passes the checks of `cleanup`, which need not be the last.

The stopping rule is our own. It counts progress in poles, so that it treats both methods alike.
Its constants are round choices. Less patience gives up on functions that converge late, such as
fast waves, and more spends longer on noise and jumps.
"""

import logging
from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ..._types import Array
from ...rational import RationalFunction
from ..sampling.noise import noise_level
from .cleanup import CheckedFit
from .history import History
from .methods import Method

_logger = logging.getLogger("ratderiv")

#: Why the loop stopped: it met `rtol`, the function has a pole on the domain, the error reached the
#: noise, it stopped falling for another cause, `max_nodes` was reached, or every sample is a node.
Reason: TypeAlias = Literal["converged", "pole", "noise", "stalled", "max_nodes", "exhausted"]

#: Derivatives magnify the error. So once it is below `rtol`, the loop goes on until it is this many
#: times smaller, but for no more than this many poles.
_RTOL_MARGIN, _EXTRA_POLES = 16, 3
#: A *plateau* is a run of steps in which the error fails to halve. These are its lengths, in poles,
#: at which noise is first looked for, and at which the loop may stop without finding any.
_MIN_PATIENCE, _MAX_PATIENCE = 8, 32
#: A plateau is examined only once in this many poles, since that takes a pass over all samples.
_POLES_PER_CHECK = 4
#: In machine epsilons of the result. For a smaller `rtol`, the rounding of the result matters.
_TIGHT_RTOL = 8
#: Above this relative error, a plateau may only mean that the function is not yet resolved.
_RESOLVED_ERROR = 0.05
#: About the root of the machine epsilon. Rounding does not explain a plateau above this error.
_MAX_ROUNDING_PLATEAU = 1.5e-8
#: An interpolant of noisy values may have a median error of up to this many times the noise.
_NOISE_AMPLIFICATION = 30
#: If no step meets `rtol`, at most this many more are checked for spurious poles. In noise nearly
#: all steps have some, and least squares is likely to take over, so fewer are checked.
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
        """The poles of the returned function, which its check has found already."""
        return self.best.poles


def run_greedy(method: Method, rtol: float, max_nodes: int) -> Outcome:
    """Add the worst sample as a node, until an approximant passes or progress ends."""
    samples, history = method.samples, History(method, rtol)
    rule = _StoppingRule(method, history, rtol, max_nodes)
    # The first node is the sample that is farthest from the mean value.
    deviations = np.abs(samples.y - np.full(samples.x.size, 1 / samples.x.size).dot(samples.y))
    index = int(deviations.argmax()) // deviations.shape[1]
    is_tight = rtol < _TIGHT_RTOL * np.finfo(samples.result_dtype).eps
    is_logged = _logger.isEnabledFor(logging.INFO)
    errors: list[float] = []
    reason: Reason | None = None
    while reason is None:
        node_indices, weights = method.add_node(index)
        sample_count = samples.x.size
        error, index = method.max_error(node_indices, weights, rtol)
        if is_tight and error <= rtol:  # That quick measure ignores the rounding of the result.
            error = samples.largest_error(method.function(node_indices, weights))
        errors.append(error)
        if is_logged:
            _logger.info("%d nodes, %d samples, error %.2e", len(errors), sample_count, error)
        history.add(node_indices, weights, error)
        reason = rule.reason_to_stop(error)
        if reason is None and samples.x.size > sample_count:
            # The stopping rule has added samples, and the worst may be among them.
            index = method.max_error(node_indices, weights.astype(samples.dtype), rtol)[1]

    best = history.best(_MAX_CHECKS_IN_NOISE if reason == "noise" else _MAX_CHECKS)
    pole = samples.pole_on_domain()
    if best.error <= rtol:
        reason = "converged"
    elif pole is not None:
        reason = "pole"
    elif reason == "converged":  # Later samples have shown a larger error.
        reason = "stalled"
    closest = min(history.checked, key=lambda fit: fit.error)
    return Outcome(best, reason, errors, pole or closest.true_pole, closest, history.function_at)


class _StoppingRule:
    """Follows the errors of the steps, and says when to stop. It may add samples to decide."""

    def __init__(self, method: Method, history: History, rtol: float, max_nodes: int) -> None:
        self._method, self._samples, self._history = method, method.samples, history
        self._rtol, self._max_nodes = rtol, max_nodes
        # The node count and the error when the error last halved, which is where a plateau starts.
        self._plateau_start, self._plateau_error = 0, np.inf
        # The node count at which the error fell below rtol, while the extra steps are under way.
        self._met_at: int | None = None
        self._retries = 0
        # The relative noise level, or 0 if none was found, and the node count when it was sought.
        self._noise, self._noise_measured_at = 0.0, 0

    def reason_to_stop(self, error: float) -> Reason | None:
        """Say why the loop should stop after a step with this error, or return None to go on."""
        if self._samples.pole_on_domain() is not None:
            # The huge values beside it distort the scale that the tests of poles and noise use.
            return "pole"
        count = len(self._method.chosen)
        if error < self._plateau_error / 2:
            self._plateau_start, self._plateau_error = count, error
        if error <= self._rtol and self._met_at is None:
            self._met_at = count

        reason = None
        if self._met_at is None:
            reason = self._check_plateau(count)
        elif (
            error <= self._rtol / _RTOL_MARGIN
            or self._in_poles(count - self._met_at) >= _EXTRA_POLES
        ):
            self._met_at, reason = None, self._check_convergence()
        if reason is None and (count >= self._max_nodes or count >= self._samples.x.size):
            return "max_nodes" if count < self._samples.x.size else "exhausted"
        return reason

    def _in_poles(self, nodes: int) -> float:
        return nodes / self._method.nodes_per_pole

    def _check_convergence(self) -> Reason | None:
        """Check the steps that meet `rtol` for spurious poles, and go on if all have one."""
        if self._history.find_clean_fit():
            return "converged"
        self._retries += bool(self._history.passing())
        if self._retries > _MAX_RETRIES:
            return "converged"
        with_true_pole = sum(fit.true_pole is not None for fit in self._history.checked)
        return "pole" if with_true_pole > _MAX_FITS_WITH_TRUE_POLE else None

    def _check_plateau(self, count: int) -> Reason | None:
        """Stop at `count` nodes if noise explains a plateau, or if it is long and low."""
        length = self._in_poles(count - self._plateau_start)
        if length < _MIN_PATIENCE:
            return None
        # A function that has needed many poles so far converges slowly, and gets more time.
        patience = min(self._in_poles(self._plateau_start) / 2, _MAX_PATIENCE)
        if length < patience or length % _POLES_PER_CHECK:
            return None
        samples, (r, error) = self._samples, self._history.closest()
        is_long = length >= _MAX_PATIENCE
        if error < _RESOLVED_ERROR or not samples.is_continuum:
            samples.probe(r, np.empty(0))  # On a coarse mesh, any error looks like noise.
            errors = samples.errors(r)
            # The estimate takes several SVDs, so it is repeated only when the nodes have doubled.
            if not self._noise and count >= 2 * self._noise_measured_at:
                self._noise = noise_level(samples, self._method.chosen, errors)
                self._noise_measured_at = count
            if np.median(errors) < _NOISE_AMPLIFICATION * self._noise:
                return "noise"
        if error > 4 * self._plateau_error:  # New samples have shown that there is more to fit.
            self._plateau_start, self._plateau_error = count, error
            return None
        # On a continuum, a kink would take samples without end. Tabulated data runs out of them,
        # so there the loop goes on unless the plateau may be rounding error.
        level = _RESOLVED_ERROR if samples.is_continuum else _MAX_ROUNDING_PLATEAU
        return "stalled" if is_long and error < level else None
