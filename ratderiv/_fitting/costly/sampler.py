"""`Sampler`, the ask-and-tell interface to adaptive sampling.

`ask` takes each point from `_choose`, and notes it as pending with the `Kind` of test that it is.
`tell` matches each sample with a pending point, and records in `Progress` how well the previous
`Surrogate` predicted it. The sampler is `done` when the fit is confirmed, or when `_failure_reason`
finds that more samples would not help. The package's docstring gives an overview.

Pickles name this module and `progress`, so neither may move.
"""

from __future__ import annotations

import copy
import threading
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._arguments import checks
from ..._arguments.caller import warn
from ..._floats import ROUNDING_EPSILONS
from ..._info import ConvergenceWarning, FitInfo
from ..._types import Array
from ...domains import Domain, as_domain, path_of
from ...rational import RationalFunction, with_info
from ..options import DEFAULT_MAX_POLES, check_count
from ..regression.driver import Solution, solve
from ..regression.options import check_against_samples, check_regress_options
from ..result import Result
from . import coverage
from .acquisition import Gaps, initial_parameters
from .checks import validate_samples
from .progress import Kind, Progress
from .rounding import rounding_error
from .surrogate import Surrogate

# These constants are round choices, which benchmarks/sweeps/sampler.py checks.

# With fewer samples than this, a fit says nothing about where to look.
_MIN_SAMPLES = 4
# The target of the fit at its own samples, as a fraction of the tolerance. It is small so that the
# fit follows even the faint tails of a peak, and thereby reveals the peak.
_TARGET_OVER_RTOL = 3e-4
# The least target, as a multiple of the noise's standard deviation. An interpolant magnifies noise.
_TARGET_OVER_NOISE = 6
# The least target, as a multiple of the largest rounding error. Both samples and nodes have it.
_TARGET_OVER_ROUNDING = 2
# The distance of a replicate from its original, as a fraction of the gap beside that. The second
# is for when the first point has been used.
_REPLICATE_FRACTIONS = 1e-3 * np.array([1, 2])
# The sampler gives up after this many calls in a row that fail, or that repeat known points.
_MAX_USELESS_CALLS = 20


class Sampler:
    """Chooses where to evaluate a costly function, and fits what it is told.

    It asks where its fits differ most, and is `done` once several new samples in a row have agreed
    with the fit that did not know them. It can be pickled or copied at any time, and several
    threads may share it.

    Parameters
    ----------
    domain : pair of numbers, Interval, Circle, Polygon or Curve, default (-1, 1)
        Where the result must match the function.
    rtol : float, default 1e-6
        The largest error allowed, relative to the largest value of all components.
    max_nodes : int, default 250
        The sampler gives up if the fit needs more nodes than this.

    See Also
    --------
    approximate : With `max_calls`, it runs this loop.

    Examples
    --------
    >>> import numpy as np, ratderiv as rd
    >>> sampler = rd.Sampler((0, 3), rtol=1e-6)
    >>> while not sampler.done:
    ...     x = sampler.ask()
    ...     sampler.tell(x, np.exp(x))
    >>> print(sampler.x.size < 20, sampler.result()(1.0).round(4))
    True 2.7183
    """

    def __init__(
        self,
        domain: Domain | tuple[complex, complex] = (-1, 1),
        *,
        rtol: float | None = 1e-6,
        max_nodes: int | None = None,
    ) -> None:
        self._domain, self._rtol = as_domain(domain), checks.as_rtol(rtol)
        self._max_nodes = check_count("max_nodes", max_nodes, 1) or DEFAULT_MAX_POLES
        #: The points, values and parameters of all samples, in the order in which they were told.
        self._x, self._y = path_of(self._domain).points(np.empty(0)), np.empty(0)
        self._t = np.empty(0)
        self._progress = Progress()
        #: The parameters that were asked for and not yet told, with the `Kind` of each.
        self._pending: dict[float, int] = {}
        #: All parameters that were ever asked for.
        self._asked = np.empty(0)
        #: The fit of the current samples, or None if it has not been needed yet.
        self._cached_surrogate: Surrogate | None = None
        self._lock = threading.RLock()

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            # These two change in place, so another thread could alter them while they are pickled.
            copies = {"_pending": self._pending.copy(), "_progress": copy.deepcopy(self._progress)}
            return vars(self) | copies | {"_cached_surrogate": None, "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _cached_surrogate=None, _lock=threading.RLock())
        vars(self).pop("_known", None)  # The name of the empty cache in pickles of release 0.3.0.

    def __repr__(self) -> str:
        with self._lock:
            state = "done" if self.done else f"error about {self._progress.recent_error:.0e}"
            return f"<Sampler on {self._domain!r}: {self._x.size} samples, {state}>"

    @property
    def x(self) -> Array:
        """Every point that was told, in that order, also those of failed calls. Read-only."""
        return checks.read_only_copy(self._x)

    @property
    def y(self) -> Array:
        """Their values, of shape ``(x.size, ...)``. Read-only."""
        return checks.read_only_copy(self._y)

    @property
    def done(self) -> bool:
        """Whether the fit has met `rtol`, or more samples would not help."""
        with self._lock:
            return self._is_confirmed() or self._failure_reason() is not None

    def ask(self, count: int = 1) -> Array:
        """Choose points that were not asked for or told before.

        Parameters
        ----------
        count : int, default 1
            How many. Earlier ones need not have been told yet.

        Returns
        -------
        ndarray, shape (count,)

        Examples
        --------
        >>> import ratderiv as rd
        >>> rd.Sampler((0, 10)).ask(2)
        array([ 0., 10.])
        """
        chosen = []
        with self._lock:
            for _ in range(check_count("count", checks.as_integer("count", count), 0) or 0):
                t, kind = self._choose()
                self._pending[t], self._asked = int(kind), np.append(self._asked, t)
                chosen.append(t)
        return path_of(self._domain).points(np.array(chosen))

    def tell(self, x: ArrayLike, y: ArrayLike) -> None:
        """Take in samples, asked for or not, in any order.

        Parameters
        ----------
        x : array_like, shape (M,), or a number
            Points of the domain.
        y : array_like, shape (M, ...)
            Their values. One that is NaN, infinite or masked counts as a failed call.

        Raises
        ------
        ValueError
            If a point is off the domain, or the shapes do not fit. Nothing is taken in then.

        Examples
        --------
        >>> import ratderiv as rd
        >>> sampler = rd.Sampler((0, 10))
        >>> sampler.tell([1, 2, 4], [1, 4, 16])
        >>> sampler.y
        array([ 1.,  4., 16.])
        """
        with self._lock:
            self._add_samples(x, y)

    def result(self) -> RationalFunction:
        """Return the best fit so far.

        Returns
        -------
        Barycentric
            Its ``info.error`` is estimated from the last samples, before the fit knew them.

        Warns
        -----
        ConvergenceWarning
            If the sampler is `done` without meeting `rtol`, as for a noisy function.
        RuntimeWarning
            If failed calls are left out.

        Examples
        --------
        >>> import ratderiv as rd
        >>> sampler = rd.Sampler((0, 10))
        >>> sampler.tell([0, 1, 4], [1, 1 / 2, 1 / 5])
        >>> print(sampler.result()(9.0).round(9))
        0.1
        """
        with self._lock:
            r, info, message = self._result()
        if message:
            warn(message, ConvergenceWarning)
        return with_info(r, info)

    def _add_samples(self, x: ArrayLike, y: ArrayLike) -> None:
        """Store new samples, and record each as a test of the fit that did not know them."""
        had_value = self._has_value()
        x, y, t = validate_samples(self._domain, x, y, self._y if had_value.any() else None)
        if not x.size:
            return
        previous, old_t, old_y = self._cached_surrogate, np.sort(self._t), self._y
        if not had_value.any():  # Until a call succeeds, the shape of a value is unknown.
            old_y = np.full((self._x.size, *y.shape[1:]), np.nan, y.dtype)
        # Store them first and in one statement, so that no interrupt or error below can lose them.
        self._x, self._y, self._t, self._cached_surrogate = (
            np.append(self._x, x),
            np.concatenate([old_y, y]),
            np.append(self._t, t),
            None,
        )
        kinds = [self._match_pending(each, old_t) for each in t]
        if previous is None and had_value.any() and any(kinds):  # Kind.REQUIRED is 0: no test.
            previous = self._fit_surrogate(np.flatnonzero(had_value))
        progress = self._progress
        if previous is not None:
            errors = previous.errors_at(x, self._values()[-x.size :])
            fit_error = max(previous.target, previous.error)
            # Record the largest error last, so that a failure also ends this batch's own streak.
            for i in sorted(np.flatnonzero(self._has_value()[-x.size :]), key=errors.item):
                if not progress.record(kinds[i], t[i], errors[i], self._tolerance, fit_error):
                    self._mark_stale()
        # Exact values at the user's own round points may have few digits, so wait for some at ours.
        if len(progress.errors) >= _MIN_SAMPLES:
            progress.rounding = rounding_error(self._y[coverage.finite_rows(self._y)])

    def _match_pending(self, t: float, old_t: Array) -> int | None:
        """Remove the pending point that a new sample answers, and return its kind, or None.

        The sample may have been rounded. It answers the nearest pending point, unless one of the
        earlier samples `old_t` is nearer to that point.
        """
        pending = np.array(list(self._pending))
        if not pending.size:
            return None
        nearest = pending[np.abs(pending - t).argmin()]
        if abs(nearest - t) > np.abs(np.append(old_t, np.inf) - nearest).min():
            return None
        kind = self._pending.pop(nearest)
        # A point that was rounded to a known one would pass, but it tests nothing.
        return None if t in old_t else kind

    def _mark_stale(self) -> None:
        """Note that the pending points were chosen by a fit that has just failed a test."""
        for t, kind in self._pending.items():
            if kind in (Kind.DISAGREEMENT, Kind.FLANK):
                self._pending[t] = int(Kind.STALE)

    def _result(self, fallback: bool = True) -> Result:
        """Return the best fit so far, and leave any `ConvergenceWarning` to the caller.

        With `fallback`, noisy or rounded values get a least-squares fit in place of AAA's.
        """
        if not (has_value := self._has_value()).any():
            raise ValueError(
                f"there is nothing to fit: {self._x.size} samples were told, and none is finite"
            )
        if not has_value.all():
            warn(
                f"left out {np.count_nonzero(~has_value)} of {has_value.size} calls that failed, "
                f"the first at {self._x[has_value.argmin()]:.6g}",
                RuntimeWarning,
            )
        surrogate, progress, rtol = self._surrogate(), self._progress, self._tolerance
        is_confirmed, r = self._is_confirmed(), surrogate.function
        if surrogate.singularity() is None:
            # A spurious pole on the domain is worse than any loss of accuracy at the samples.
            r = surrogate.without_poles_on_domain(np.inf).function
        info = FitInfo(True, 0.0, np.array(surrogate.step_errors), self._domain, method="aaa")
        error = (
            max(progress.errors[-len(progress.streak) :]) if is_confirmed else progress.recent_error
        )
        noise = max(progress.noise, progress.rounding if self._attainable_rtol > rtol else 0)
        if fallback and noise and not (is_confirmed and error <= rtol):
            error, smooth = max(noise, error), self._least_squares()
            # Over the many decades of an unbounded domain, least squares can miss a whole feature.
            is_bounded = path_of(self._domain).is_bounded
            if is_bounded or surrogate.distance_to(smooth.function) <= self._attainable_rtol:
                r = smooth.function
                info = replace(smooth.info, errors=info.errors, domain=self._domain)
        error = max(surrogate.samples.largest_error(r), error)
        converged = info.converged and is_confirmed and error <= rtol
        info, message = replace(info, converged=bool(converged), error=float(error)), None
        if self.done and not converged:
            cause = self._failure_reason() or "Its fits keep a pole on the domain."
            if noise:
                cause = f"It stopped at the noise of the values, about {noise:.1e}."
            message = f"{describe_shortfall(error, self._x.size, rtol)} {cause}"
        return Result(r, info, message).with_dtype(surrogate.samples.result_dtype)

    def _least_squares(self) -> Solution:
        """Fit the samples as `regress` does, keeping any outliers."""
        has_value = self._has_value()
        options = check_regress_options(None, None, None, None, False, "keep")
        x, y, options = check_against_samples(
            self._x[has_value], self._values()[has_value], options
        )
        return solve(x, y, None, options)

    @property
    def _tolerance(self) -> float:
        """`rtol`, or its default for the precision of the values."""
        return (
            ROUNDING_EPSILONS * float(np.finfo(self._y.dtype).eps)
            if self._rtol is None
            else self._rtol
        )

    @property
    def _attainable_rtol(self) -> float:
        """The tolerance, or the larger one that noise or rounding of the values allows."""
        return self._progress.attainable_rtol(self._tolerance)

    def _values(self) -> Array:
        """Return the values, with the limit at infinity where the function has overflowed."""
        path = path_of(self._domain)
        return coverage.fill_in_limits(path, self._t, self._y, self._attainable_rtol)

    def _has_value(self) -> Array:
        """Tell which samples can be fitted, and are not failed calls."""
        return coverage.finite_rows(self._values())

    def _fit_surrogate(self, rows: Array) -> Surrogate:
        """Fit the samples with these indices."""
        max_error = self._attainable_rtol / 2
        target = max(
            _TARGET_OVER_RTOL * self._tolerance,
            _TARGET_OVER_NOISE * self._progress.noise,
            min(_TARGET_OVER_ROUNDING * self._progress.rounding, max_error),
        )
        samples = self._t[rows], self._x[rows], self._values()[rows]
        surrogate = Surrogate.fit(*samples, self._domain, target, self._max_nodes)
        return surrogate.without_poles_on_domain(max_error)

    def _surrogate(self) -> Surrogate:
        """Return the fit of all samples that have a value."""
        if self._cached_surrogate is None:
            self._cached_surrogate = self._fit_surrogate(np.flatnonzero(self._has_value()))
        return self._cached_surrogate

    def _is_confirmed(self) -> bool:
        """Tell whether the tests have passed, the fit is sound, and no place lacks a sample."""
        if not self._progress.is_confirmed:
            return False
        surrogate = self._surrogate()
        if surrogate.error > self._attainable_rtol or surrogate.poles_on_domain.size:
            return False
        return not (self._unexplored().size or self._unresolved().size)

    def _answered(self) -> Array:
        """Return the parameters that were asked for and have been told, before any rounding."""
        return np.setdiff1d(self._asked, list(self._pending))

    def _unexplored(self) -> Array:
        """Return the stretches that need a sample whatever the fit is. See `coverage`."""
        surrogate, path = self._surrogate(), path_of(self._domain)
        tried, rtol = np.append(self._t, self._answered()), self._attainable_rtol
        ends = coverage.unsampled(coverage.at_missing_ends(path, self._t), tried)
        inner = coverage.unexplored(path, surrogate.t, surrogate.samples.y, tried, rtol)
        return np.concatenate([ends, inner])

    def _unresolved(self) -> Array:
        """Return the stretches at the fit's spikes and peaks, but not where a call has failed."""
        surrogate, path, rtol = self._surrogate(), path_of(self._domain), self._attainable_rtol
        has_spike = surrogate.spike_heights > rtol
        at_spikes = coverage.beside_spikes(path, surrogate.t, has_spike, self._answered())
        stretches = np.concatenate([at_spikes, surrogate.unsampled_peaks(rtol)])
        return coverage.unsampled(stretches, self._t[~self._has_value()])

    def _failure_reason(self) -> str | None:
        """Return a sentence that says why more samples would not help, or None if they might."""
        count, path = _MAX_USELESS_CALLS, path_of(self._domain)
        if self._x.size >= count and not self._has_value()[-count:].any():
            return f"The last {count} calls failed."
        if self._x.size > count and np.isin(self._x[-count:], self._x[:-count]).all():
            return f"The last {count} points were known already: round them less coarsely."
        if not self._progress.errors:
            return None
        surrogate = self._surrogate()
        if cause := coverage.describe_missing_limit(path, surrogate.t, surrogate.samples.y):
            return cause
        if (place := surrogate.singularity()) is not None:
            return f"Look for a jump or a pole at {place:.6g}."
        needed = self._unresolved() if self._progress.is_confirmed else np.empty((0, 2))
        # If a point was asked for in every such stretch, rounding has moved them all out again.
        if needed.size and not coverage.unsampled(needed, self._answered()).size:
            place = path.points(needed[0])[0]
            return f"It needs points closer together near {place:.6g}: round them less coarsely."
        if len(surrogate.step_errors) >= self._max_nodes and surrogate.error > self._tolerance:
            return "It ran into max_nodes or degree: raise that or rtol."
        if self._progress.has_stalled:
            return "The error stopped falling: look for a kink, a jump or noise, or raise rtol."
        return None

    def _choose(self) -> tuple[float, Kind]:
        """Return the next parameter to ask for, and why. Required samples come before tests."""
        path, has_value, progress = path_of(self._domain), self._has_value(), self._progress
        used, initial = np.append(self._t, self._asked), initial_parameters(path)
        if (initial := initial[~np.isin(initial, used)]).size:
            return float(initial[0]), Kind.REQUIRED
        pending = np.array(list(self._pending))
        gaps = Gaps(path, self._t[has_value], pending, self._t[~has_value], used)
        if np.unique(self._t[has_value]).size < _MIN_SAMPLES:
            return gaps.in_widest_gap(), Kind.REQUIRED
        if (required := gaps.in_stretches(self._stretches_to_ask(pending))).size:
            return float(required[0]), Kind.REQUIRED

        kind, surrogate = progress.next_kind(list(self._pending.values())), self._surrogate()
        if kind == Kind.GAP:
            # Most decades of an unbounded domain are flat, and a test there would always pass.
            t, y = surrogate.t, surrogate.samples.y
            bounds = None if path.is_bounded else coverage.varying_range(t, y)
            return gaps.in_widest_gap(bounds), kind
        choices = np.empty(0)
        if kind == Kind.REPLICATE and progress.pending_replicate:
            choices = gaps.beside(progress.pending_replicate[0], _REPLICATE_FRACTIONS)
        elif kind == Kind.FLANK:
            choices = gaps.on_steepest_flank(surrogate)
        if choices.size:
            return float(choices[0]), kind
        # This point also stands in for a flank with no unused point, but cannot be a replicate.
        kind = Kind.DISAGREEMENT if kind == Kind.REPLICATE else kind
        return gaps.at_largest_disagreement(surrogate), kind

    def _stretches_to_ask(self, pending: Array) -> Array:
        """Return the stretches that need a sample and should be asked for, in order."""
        needed = self._unexplored()
        if not needed.size and self._progress.streak:  # The spikes of a poor fit mean nothing.
            needed = self._unresolved()
        needed = coverage.unsampled(needed, self._answered())
        # Once the tests have passed, a stretch is asked for again even if it has a pending point,
        # since that value may never come.
        if not self._progress.is_confirmed:
            needed = coverage.unsampled(needed, pending)
            # A pending end is not inside its stretch, but at the start of it.
            needed = needed[~np.isin(needed[:, 0], pending)]
        return needed


def describe_shortfall(error: float, count: int, rtol: float) -> str:
    """Return the first sentence of a warning: the error that was reached with `count` samples."""
    samples = f"{count} sample{'s' * (count != 1)}"
    if error <= rtol:
        return f"the fit could not be confirmed to rtol={rtol:.2e} with {samples}."
    reached = f"an error of about {error:.1e}" if error < np.inf else "no tested accuracy"
    return f"the fit reached {reached} with {samples}, not rtol={rtol:.2e}."
