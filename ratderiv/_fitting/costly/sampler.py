"""`Sampler`. Pickles name this module, and `progress`, so both stay where they are."""

from __future__ import annotations

import copy
import threading
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._arguments import checks
from ..._arguments.caller import warn
from ..._info import ConvergenceWarning, FitInfo
from ..._types import Array
from ...domains import Domain, as_domain, path_of
from ...rational import RationalFunction, with_info
from ..options import DEFAULT_POLES, EXACT, check_count
from ..regression.driver import Solution, solve
from ..regression.options import check_regress_options, reconciled
from ..result import Result
from . import coverage
from .acquisition import Gaps, first_places
from .checks import checked
from .progress import Kind, Progress
from .rounding import rounding_error
from .surrogate import Surrogate

_FIRST = 4  # Samples. A fit of fewer says nothing of where to look.
_AIM = 3e-4  # Of the tolerance. A fit follows its samples so closely that faint tails show a peak.
_NOISY_AIM = 6  # Times the noise, which an interpolant magnifies.
_ROUNDED_AIM = 2  # Times the largest rounding error, which both a sample and the nodes carry.
_TWINS = 1e-3 * np.array([1, 2])  # Shares of the gap beside a sample. The second is a spare.
_HOPELESS = 20  # Calls in a row that fail, or tell nothing new.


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
        It gives up if the fit needs more.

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
        self._max_nodes = check_count("max_nodes", max_nodes, 1) or DEFAULT_POLES
        self._x, self._y = path_of(self._domain).points(np.empty(0)), np.empty(0)
        self._t, self._progress = np.empty(0), Progress()
        #: The parameters that were asked for and not told, with the kind of each.
        self._pending: dict[float, int] = {}
        self._asked = np.empty(0)
        self._known: Surrogate | None = None
        self._lock = threading.RLock()

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            # These two change in place, so another thread could alter them while they are pickled.
            copies = {"_pending": self._pending.copy(), "_progress": copy.deepcopy(self._progress)}
            return vars(self) | copies | {"_known": None, "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock())

    def __repr__(self) -> str:
        with self._lock:
            state = "done" if self.done else f"error about {self._progress.recent:.0e}"
            return f"<Sampler on {self._domain!r}: {self._x.size} samples, {state}>"

    @property
    def x(self) -> Array:
        """Every point that was told, in that order, also those of failed calls. Read-only."""
        return checks.frozen(self._x)

    @property
    def y(self) -> Array:
        """Their values, of shape ``(x.size, ...)``. Read-only."""
        return checks.frozen(self._y)

    @property
    def done(self) -> bool:
        """Whether the fit has met `rtol`, or more samples would not help."""
        with self._lock:
            return self._is_confirmed() or self._obstacle() is not None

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
            self._take_in(x, y)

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
            r, info, complaint = self._result()
        if complaint:
            warn(complaint, ConvergenceWarning)
        return with_info(r, info)

    def _take_in(self, x: ArrayLike, y: ArrayLike) -> None:
        is_valued = self._is_valued()
        x, y, t = checked(self._domain, x, y, self._y if is_valued.any() else None)
        if not x.size:
            return
        before, breaks, progress = self._known, np.sort(self._t), self._progress
        old = self._y if is_valued.any() else np.full((self._x.size, *y.shape[1:]), np.nan, y.dtype)
        # First of all, so that no interrupt or error below can lose them.
        self._x, self._y, self._t, self._known = (
            np.append(self._x, x),
            np.concatenate([old, y]),
            np.append(self._t, t),
            None,
        )
        kinds = [self._settle(each, breaks) for each in t]
        if before is None and is_valued.any() and any(kinds):
            before = self._guess(np.flatnonzero(is_valued))
        if before is not None:
            errors = before.distances(x, self._values()[-x.size :])
            floor = max(before.aim, before.error)
            # The worst last, so that no pass outlasts a failure of the same fit.
            for i in sorted(np.flatnonzero(self._is_valued()[-x.size :]), key=errors.item):
                if kinds[i] == Kind.TWIN:  # Noise shows in the values, and not only in a poor fit.
                    errors[i] = min(errors[i], before.change_from_nearest(x[i], y[i]))
                if not progress.record(kinds[i], t[i], errors[i], self._tolerance, floor):
                    self._mark_stale()
        # Exact values at the user's own points may have few digits, but not those at ours.
        if len(progress.errors) >= _FIRST:
            progress.rounding = rounding_error(self._y[coverage.finite_rows(self._y)])

    def _mark_stale(self) -> None:
        """Note that the open questions were chosen by a fit that is wrong."""
        for t, kind in self._pending.items():
            if kind in (Kind.DOUBT, Kind.PEAK):
                self._pending[t] = int(Kind.STALE)

    def _result(self, fallback: bool = True) -> Result:
        """Return the best fit so far, and leave any `ConvergenceWarning` to the caller."""
        if not (is_valued := self._is_valued()).any():
            raise ValueError(
                f"there is nothing to fit: {self._x.size} samples were told, and none is finite"
            )
        if not is_valued.all():
            warn(
                f"left out {np.count_nonzero(~is_valued)} of {is_valued.size} calls that failed, "
                f"the first at {self._x[is_valued.argmin()]:.6g}",
                RuntimeWarning,
            )
        found, progress, rtol = self._current(), self._progress, self._tolerance
        is_confirmed = self._is_confirmed()
        r = (found.mended(np.inf) if found.singularity() is None else found).function
        info = FitInfo(True, 0.0, np.array(found.errors), self._domain, method="aaa")
        error = max(progress.errors[-len(progress.streak) :]) if is_confirmed else progress.recent
        noise = max(progress.noise, progress.rounding if self._reach > rtol else 0)
        if fallback and noise and not (is_confirmed and error <= rtol):
            error, smooth = max(noise, error), self._least_squares()
            # Over the many decades of an unbounded domain, least squares can miss a whole feature.
            is_bounded = path_of(self._domain).is_bounded
            if is_bounded or found.distance_to(smooth.function) <= self._reach:
                r = smooth.function
                info = replace(smooth.info, errors=info.errors, domain=self._domain)
        error = max(found.samples.largest_error(r), error)
        is_met = info.converged and is_confirmed and error <= rtol
        info, complaint = replace(info, converged=bool(is_met), error=float(error)), None
        if self.done and not is_met:
            cause = self._obstacle() or "Its fits keep a pole on the domain."
            if noise:
                cause = f"It stopped at the noise of the values, about {noise:.1e}."
            complaint = f"{shortfall(error, self._x.size, rtol)} {cause}"
        return Result(r, info, complaint).with_dtype(found.samples.result_dtype)

    def _least_squares(self) -> Solution:
        is_valued, wishes = (
            self._is_valued(),
            check_regress_options(None, None, None, None, False, "keep"),
        )
        x, y, wishes = reconciled(self._x[is_valued], self._values()[is_valued], wishes)
        return solve(x, y, None, wishes)

    @property
    def _tolerance(self) -> float:
        return EXACT * float(np.finfo(self._y.dtype).eps) if self._rtol is None else self._rtol

    @property
    def _reach(self) -> float:
        """The tolerance, or more if noise or rounding allow no less."""
        return self._progress.within_reach(self._tolerance)

    def _values(self) -> Array:
        """Return the values, with the limit at infinity where the function has overflowed."""
        return coverage.with_limits(path_of(self._domain), self._t, self._y, self._reach)

    def _is_valued(self) -> Array:
        return coverage.finite_rows(self._values())

    def _guess(self, rows: Array) -> Surrogate:
        noise, rounding = self._progress.noise, self._progress.rounding
        aim = max(
            _AIM * self._tolerance,
            _NOISY_AIM * noise,
            min(_ROUNDED_AIM * rounding, self._reach / 2),
        )
        samples = self._t[rows], self._x[rows], self._values()[rows]
        return Surrogate.of(*samples, self._domain, aim, self._max_nodes).mended(self._reach / 2)

    def _current(self) -> Surrogate:
        self._known = self._known or self._guess(np.flatnonzero(self._is_valued()))
        return self._known

    def _settle(self, t: float, breaks: Array) -> int | None:
        """Close the question that a sample answers, perhaps at a rounded point. Return its kind."""
        waiting = np.array(list(self._pending))
        if not waiting.size:
            return None
        nearest = waiting[np.abs(waiting - t).argmin()]
        if abs(nearest - t) > np.abs(np.append(breaks, np.inf) - nearest).min():
            return None
        kind = self._pending.pop(nearest)
        # A point that was rounded to a known one tests nothing.
        return None if t in breaks else kind

    def _is_confirmed(self) -> bool:
        if not self._progress.is_confirmed:
            return False
        found = self._current()
        if found.error > self._reach or found.flaws.size:
            return False
        return not (self._unexplored().size or self._unresolved().size)

    def _answered(self) -> Array:
        return np.setdiff1d(self._asked, list(self._pending))

    def _unexplored(self) -> Array:
        """Return the stretches that need a sample whatever the fit is."""
        found, path = self._current(), path_of(self._domain)
        tried = np.append(self._t, self._answered())
        inner = coverage.unexplored(path, found.t, found.samples.y, tried, self._reach)
        return np.concatenate([coverage.without(coverage.ends(path, self._t), tried), inner])

    def _unresolved(self) -> Array:
        """Return the stretches at the fit's spikes and peaks, but not where a call has failed."""
        found, path = self._current(), path_of(self._domain)
        stretches = coverage.beside(path, found.t, found.spikes > self._reach, self._answered())
        stretches = np.concatenate([stretches, found.unseen_peaks(self._reach)])
        return coverage.without(stretches, self._t[~self._is_valued()])

    def _obstacle(self) -> str | None:
        """Say why more samples would not help, if so."""
        if self._x.size >= _HOPELESS and not self._is_valued()[-_HOPELESS:].any():
            return f"The last {_HOPELESS} calls failed."
        if self._x.size > _HOPELESS and np.isin(self._x[-_HOPELESS:], self._x[:-_HOPELESS]).all():
            return f"The last {_HOPELESS} points were known already: round them less coarsely."
        if not self._progress.errors:
            return None
        found = self._current()
        if cause := coverage.missing_limit(path_of(self._domain), found.t, found.samples.y):
            return cause
        if (place := found.singularity()) is not None:
            return f"Look for a jump or a pole at {place:.6g}."
        needed = self._unresolved() if self._progress.is_confirmed else np.empty((0, 2))
        if needed.size and not coverage.without(needed, self._answered()).size:
            place = path_of(self._domain).points(needed[0])[0]
            return f"It needs points closer together near {place:.6g}: round them less coarsely."
        if len(found.errors) >= self._max_nodes and found.error > self._tolerance:
            return "It ran into max_nodes or degree: raise that or rtol."
        if self._progress.has_stalled:
            return "The error stopped falling: look for a kink, a jump or noise, or raise rtol."
        return None

    def _choose(self) -> tuple[float, Kind]:
        path, is_valued, progress = path_of(self._domain), self._is_valued(), self._progress
        used, first = np.append(self._t, self._asked), first_places(path)
        if (first := first[~np.isin(first, used)]).size:
            return float(first[0]), Kind.START
        pending = np.array(list(self._pending))
        gaps = Gaps(path, self._t[is_valued], pending, self._t[~is_valued], used)
        if np.unique(self._t[is_valued]).size < _FIRST:
            return gaps.widest(), Kind.START
        kind, found = progress.next_kind(list(self._pending.values())), self._current()
        needed = self._unexplored()
        if not needed.size and progress.streak:  # A poor fit has spikes that mean nothing.
            needed = self._unresolved()
        needed = coverage.without(needed, self._answered())
        if not progress.is_confirmed:  # After that, a question is repeated rather than awaited.
            needed = coverage.without(needed, pending)
            needed = needed[~np.isin(needed[:, 0], pending)]  # That of an end starts at the end.
        if (inside := gaps.inside(needed)).size:
            return float(inside[0]), Kind.START
        if kind == Kind.GAP:
            part = None if path.is_bounded else coverage.varying_part(found.t, found.samples.y)
            return gaps.widest(part), kind
        near = np.empty(0)
        if kind == Kind.TWIN and progress.elder:
            near = gaps.towards(progress.elder[0], _TWINS)
        elif kind == Kind.PEAK:
            near = gaps.on_the_flank(found)
        if near.size:
            return float(near[0]), kind
        return gaps.most_doubtful(found), Kind.DOUBT if kind == Kind.TWIN else kind


def shortfall(error: float, count: int, rtol: float) -> str:
    """Say what was reached."""
    samples = f"{count} sample{'s' * (count != 1)}"
    if error <= rtol:
        return f"the fit could not be confirmed to rtol={rtol:.2e} with {samples}."
    reached = f"an error of about {error:.1e}" if error < np.inf else "no tested accuracy"
    return f"the fit reached {reached} with {samples}, not rtol={rtol:.2e}."
