"""The stopping rule of a `Sampler`.

Each sample that was asked for is a *test* of the fit that did not know it, and the fit's prediction
error there is the test's error. The fit is *confirmed* once enough tests of each `Kind` have passed
in a row.

If the tests stop improving, either the function is not yet resolved or its values are noisy. A
*replicate* tells which. It is a point a thousandth of a gap from a new sample, its *original*. The
fit now passes through the original, so for a smooth function the prediction error at the replicate
is about a thousandth of what it was at the original. For noise, the two are about equal.

Unless a derivation is given, the constants are round choices, which benchmarks/sweeps/sampler.py
and benchmarks/reports/costly.py check.
"""

import enum
from dataclasses import dataclass, field
from typing import Any

import numpy as np

# A test passes below this fraction of the tolerance, since it may have missed the worst point.
_PASS_FRACTION = 0.6
# The current error is the median of this many of the last tests.
_RECENT_TESTS = 4
# Noise is looked for after this many tests without progress. Fewer waste calls on replicates.
_TESTS_BEFORE_NOISE_CHECK = 5
# A replicate shows noise if its error is above this fraction of its original's. A smooth function
# gives about 0.001 and white noise about 1, and this is their geometric mean.
_NOISY_REPLICATE_RATIO = 0.03
# The number of noisy replicates that establishes noise. One alone may have hit a narrow feature.
_MIN_NOISY_REPLICATES = 3
# The least tolerance at which an interpolant of inexact values passes tests: as a multiple of the
# standard deviation of noise, and as a multiple of the largest rounding error.
_RTOL_OVER_NOISE = 30
_RTOL_OVER_ROUNDING = 8
# Errors that stay above this level mean that the function is not yet resolved, and are no stall.
_UNRESOLVED_ERROR = 0.3
# The least number of tests without progress that is a stall. With known noise, half as many do.
_MIN_STALL_TESTS = 40
# A function that has taken more tests than this is more likely to have a feature that is still
# unseen, so it must pass one more test of the kind DISAGREEMENT.
_TESTS_BEFORE_EXTRA_PASS = 8


class Kind(enum.IntEnum):
    """Why a point is asked for. Pickles store the integers."""

    #: It is needed whatever the fit says. A large error there ends the streak of passes, but a
    #: small one does not add to it.
    REQUIRED = 0
    #: The fit differs most from its previous steps there.
    DISAGREEMENT = 1
    #: It is in the widest gap.
    GAP = 2
    #: It is where the values change most. A fit that has seen only the tails of a peak would pass
    #: the other tests.
    FLANK = 3
    #: It is very near an earlier sample, to detect noise.
    REPLICATE = 4
    #: It was chosen by a fit that has since failed a test, so a pass there shows little.
    STALE = 5


#: How many tests of each kind must pass in a row, in the order in which they are asked for.
_REQUIRED_PASSES = {Kind.DISAGREEMENT: 2, Kind.GAP: 1, Kind.FLANK: 1}
#: The fields of `Progress` that have other names in pickles of release 0.3.0.
_RENAMED_FIELDS = {
    "level": "best_error",
    "gained_at": "improved_at",
    "elder": "pending_replicate",
    "surprises": "replicate_errors",
    "cleared_at": "noise_rejected_at",
}


@dataclass
class Progress:
    """The record of the tests so far. Errors are relative to the largest value."""

    #: The error of each test, in order. Replicates and required samples are not among them.
    errors: list[float] = field(default_factory=list)
    #: The kinds of the tests that have passed since the last failure.
    streak: list[int] = field(default_factory=list)
    #: The `recent_error` at the last progress. It is progress when that error halves.
    best_error: float = np.inf
    #: The number of tests at the last progress.
    improved_at: int = 0
    #: The parameter and the error of an original that is waiting for its replicate.
    pending_replicate: tuple[float, float] | None = None
    #: The errors of the replicates that showed noise. Each one that shows none removes an entry.
    replicate_errors: list[float] = field(default_factory=list)
    #: The number of tests at each time that a replicate left `replicate_errors` empty.
    noise_rejected_at: list[int] = field(default_factory=list)
    #: The largest rounding error of the values, as their digits show, or 0.
    rounding: float = 0.0

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({_RENAMED_FIELDS.get(name, name): item for name, item in state.items()})

    def record(
        self, kind: int | None, t: float, error: float, rtol: float, fit_error: float
    ) -> bool:
        """Record the prediction `error` at a new sample, and tell whether it passed.

        `kind` is None if the sample was not asked for, and it then counts like a required one. The
        fit matches even its own samples only to `fit_error`, so an error of that size at a
        replicate is no sign of noise.
        """
        threshold = _PASS_FRACTION * self.attainable_rtol(rtol)
        if max(self.errors, default=np.inf) <= threshold < error:
            # All tests so far fell on a flat part of the function. Forget their small errors, or
            # all later progress would look like a stall.
            self.errors, self.noise_rejected_at = [], []
            self.best_error, self.improved_at = np.inf, 0
        if kind == Kind.REPLICATE and self.pending_replicate:
            noisy_above = max(_NOISY_REPLICATE_RATIO * self.pending_replicate[1], 2 * fit_error)
            self._record_replicate(error, error > noisy_above)
        elif kind not in (None, Kind.REQUIRED) and (kind != Kind.STALE or error > threshold):
            if kind == Kind.GAP and self._should_check_noise():
                self.pending_replicate = t, error
            self.errors.append(error)
            if self.recent_error < self.best_error / 2:
                self.best_error, self.improved_at = self.recent_error, len(self.errors)
        # A replicate may have changed the noise, and with it the threshold.
        if not error <= _PASS_FRACTION * self.attainable_rtol(rtol):
            self.streak = []
            return False
        if kind in _REQUIRED_PASSES:
            self.streak.append(kind)
        return True

    @property
    def recent_error(self) -> float:
        """The median error of the last tests, or infinity if there are none."""
        return float(np.median(self.errors[-_RECENT_TESTS:])) if self.errors else np.inf

    @property
    def noise(self) -> float:
        """The standard deviation of the noise, or 0 until enough replicates have shown it."""
        if len(self.replicate_errors) < _MIN_NOISY_REPLICATES:
            return 0.0
        # Each error is the difference of two noisy values, so it has twice the variance.
        return float(np.sqrt(np.mean(np.square(self.replicate_errors)) / 2))

    def attainable_rtol(self, rtol: float) -> float:
        """Return `rtol`, or the larger tolerance that noise or rounding of the values allows."""
        rounding = self.rounding if self.rounding > _PASS_FRACTION * rtol else 0.0
        return max(rtol, _RTOL_OVER_NOISE * self.noise, _RTOL_OVER_ROUNDING * rounding)

    @property
    def is_confirmed(self) -> bool:
        """Whether enough tests of each kind have passed in a row."""
        return self._missing_kind([]) is None

    @property
    def has_stalled(self) -> bool:
        """Whether there have been more tests since the last progress than before it."""
        idle = len(self.errors) - self.improved_at
        if self.noise:
            return idle > _MIN_STALL_TESTS / 2
        is_long = idle > max(self.improved_at, _MIN_STALL_TESTS)
        return bool(is_long and np.median(self.errors[-_MIN_STALL_TESTS:]) < _UNRESOLVED_ERROR)

    def next_kind(self, pending: list[int]) -> Kind:
        """Choose the kind of the next point, given the kinds of those that await their values."""
        if self.pending_replicate and Kind.REPLICATE not in pending:
            return Kind.REPLICATE
        if self._should_check_noise() and Kind.GAP not in pending:
            return Kind.GAP  # It will be the original of a replicate.
        # The other kinds only confirm a fit, and are wasted on one that has just failed.
        if not self.streak:
            return Kind.DISAGREEMENT
        # If all missing tests are pending, one is asked for again: its value may never come.
        return self._missing_kind(pending) or self._missing_kind([]) or Kind.DISAGREEMENT

    def _record_replicate(self, error: float, is_noisy: bool) -> None:
        self.pending_replicate = None
        errors = self.replicate_errors
        self.replicate_errors = [*errors, error] if is_noisy else errors[:-1]
        if not self.replicate_errors:
            self.noise_rejected_at.append(len(self.errors))
        if self.noise:  # The attainable tolerance has changed, so count a stall from here.
            self.best_error, self.improved_at = np.inf, len(self.errors)

    def _should_check_noise(self) -> bool:
        """Tell whether the next test in the widest gap should get a replicate."""
        if self.noise or self.pending_replicate:
            return False
        idle = len(self.errors) - max([self.improved_at, *self.noise_rejected_at])
        # Each check that finds no noise lengthens the wait for the next. The exception is errors at
        # their cap of 1 after small ones, since noise gives the fit one spurious pole after
        # another. It saves up to 40% of the calls on noisy functions.
        has_spurious_poles = self.recent_error == 1 and min(self.errors) < _NOISY_REPLICATE_RATIO
        waits = 1 if has_spurious_poles else 1 + len(self.noise_rejected_at)
        return bool(self.replicate_errors) or idle >= _TESTS_BEFORE_NOISE_CHECK * waits

    def _missing_kind(self, pending: list[int]) -> Kind | None:
        """Return the first kind with too few passes, if the `pending` ones count as passed."""
        kinds, required = [*self.streak, *pending], _REQUIRED_PASSES.copy()
        if len(self.errors) > _TESTS_BEFORE_EXTRA_PASS:
            required[Kind.DISAGREEMENT] += 1
        return next((kind for kind, count in required.items() if kinds.count(kind) < count), None)
