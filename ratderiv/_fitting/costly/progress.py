"""When to stop. Each sample that was asked for tests the fit that did not know it.

If the tests stop improving, noise may be the cause. A *twin* tells: a point so near a new sample
that a smooth function surprises the fit a thousand times less there than at the sample itself.
"""

import enum
from dataclasses import dataclass, field

import numpy as np

_SAFETY = 0.6  # A test passes at this share of the tolerance: it may have missed the worst point.
_RECENT = 4  # Tests, whose median tells the level of the error.
_PATIENCE = 5  # Tests without progress, before noise is looked for.
_ROUGH = 0.03  # A twin's surprise over its sample's: halfway between smooth and white, in the log.
_WITNESSES = 3
_ABOVE_NOISE = 30  # So far above it, an interpolant of noisy values passes tests.
_ABOVE_ROUNDING = 8  # The same for the largest error of values that were rounded.
_RESOLVED = 0.3  # Above this error, a plateau is just a function that is not yet resolved.
_LEAST_STALL = 40
_LONG = 8  # Tests. A function that took more has more to hide, and gets one more doubt.


class Kind(enum.IntEnum):
    """Why a point is asked for."""

    START = 0  #: It must be sampled whatever the fit says. It can fail, but is no test to pass.
    DOUBT = 1  #: The fits differ most there.
    GAP = 2  #: It is in the widest gap.
    PEAK = 3  #: It is on the steepest flank. The tails of a peak alone would pass any test.
    TWIN = 4
    STALE = 5  #: It was chosen by a fit that has failed a test since, so a pass shows little.


#: The tests that must pass in a row.
_DUE = {Kind.DOUBT: 2, Kind.GAP: 1, Kind.PEAK: 1}


@dataclass
class Progress:
    """The tests so far. Errors are relative to the largest value."""

    errors: list[float] = field(default_factory=list)
    #: The kinds of the tests that have passed since one failed.
    streak: list[int] = field(default_factory=list)
    #: The level of the error at the last progress, and how many tests there had been by then.
    level: float = np.inf
    gained_at: int = 0
    #: The parameter and the error of a sample that waits for its twin.
    elder: tuple[float, float] | None = None
    #: The errors of the twins that were a surprise. Each other twin takes one away.
    surprises: list[float] = field(default_factory=list)
    #: How many tests there had been each time that none was left.
    cleared_at: list[int] = field(default_factory=list)
    #: The most by which the values were rounded, as their digits show.
    rounding: float = 0.0

    def record(self, kind: int | None, t: float, error: float, rtol: float, floor: float) -> bool:
        """Take in one test, and tell whether it passed.

        One that was not asked for, of no `kind`, can only fail. The fit follows its samples only to
        some `floor`, so a smaller surprise means nothing.
        """
        passing = _SAFETY * self.within_reach(rtol)
        if max(self.errors, default=np.inf) <= passing < error:
            # The start was flat. Its small errors would make all later progress look like none.
            self.errors, self.cleared_at, self.level, self.gained_at = [], [], np.inf, 0
        if kind == Kind.TWIN and self.elder:
            is_rough, self.elder = error > max(_ROUGH * self.elder[1], 2 * floor), None
            self.surprises = [*self.surprises, error] if is_rough else self.surprises[:-1]
            self.cleared_at += [] if self.surprises else [len(self.errors)]
            if self.noise:
                self.level, self.gained_at = np.inf, len(self.errors)
        elif kind and (kind != Kind.STALE or error > passing):
            if kind == Kind.GAP and self._suspects_noise():
                self.elder = t, error
            self.errors.append(error)
            if self.recent < self.level / 2:
                self.level, self.gained_at = self.recent, len(self.errors)
        if not error <= _SAFETY * self.within_reach(rtol):
            self.streak = []
            return False
        if kind in _DUE:
            self.streak.append(kind)
        return True

    @property
    def recent(self) -> float:
        """The usual error of the last tests."""
        return float(np.median(self.errors[-_RECENT:])) if self.errors else np.inf

    @property
    def noise(self) -> float:
        """The size of the noise, once enough twins have shown it. Else 0."""
        if len(self.surprises) < _WITNESSES:
            return 0.0
        return float(np.sqrt(np.mean(np.square(self.surprises)) / 2))

    def within_reach(self, rtol: float) -> float:
        """Return the tolerance, or more if the noise allows no less."""
        is_too_coarse = self.rounding > _SAFETY * rtol
        return max(rtol, _ABOVE_NOISE * self.noise, is_too_coarse * _ABOVE_ROUNDING * self.rounding)

    @property
    def is_confirmed(self) -> bool:
        """Whether enough tests have passed."""
        return self._still_due([]) is None

    @property
    def has_stalled(self) -> bool:
        """Whether as many tests have gained nothing as it took to come this far."""
        idle = len(self.errors) - self.gained_at
        if self.noise:
            return idle > _LEAST_STALL / 2
        is_long = idle > max(self.gained_at, _LEAST_STALL)
        return bool(is_long and np.median(self.errors[-_LEAST_STALL:]) < _RESOLVED)

    def next_kind(self, pending: list[int]) -> Kind:
        """Choose what the next point is to find out, given the kinds that are still open."""
        if self.elder and Kind.TWIN not in pending:
            return Kind.TWIN
        if self._suspects_noise() and Kind.GAP not in pending:
            return Kind.GAP
        # Exploring is wasted on a fit that is known to be poor.
        if not self.streak:
            return Kind.DOUBT
        # A test that is still open is asked for again, since its answer may never come.
        return self._still_due(pending) or self._still_due([]) or Kind.DOUBT

    def _suspects_noise(self) -> bool:
        if self.noise or self.elder:
            return False
        idle = len(self.errors) - max([self.gained_at, *self.cleared_at])
        # Noise gives a close fit one spurious pole after another. Else, look ever more seldom.
        is_haunted = self.recent == 1 and min(self.errors) < _ROUGH
        return bool(self.surprises) or idle >= _PATIENCE * (is_haunted or 1 + len(self.cleared_at))

    def _still_due(self, pending: list[int]) -> Kind | None:
        kinds = [*self.streak, *pending]
        due = _DUE | {Kind.DOUBT: _DUE[Kind.DOUBT] + (len(self.errors) > _LONG)}
        return next((kind for kind, wanted in due.items() if kinds.count(kind) < wanted), None)
