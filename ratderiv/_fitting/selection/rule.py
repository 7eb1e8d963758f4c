"""The rule by which a fit chooses its result: the least validation error wins.

The candidates are the greedy fit that was asked for, least squares, other rational interpolants,
and those of Floater and Hormann. They are made in the order of their cost, and only while one of
them could still win. Two preferences weigh on the comparison: for the method that was asked for,
and for interpolation if the samples are exact, or for smoothing if they show noise.

The constants are tuned on the tables of ``benchmarks.sweeps.fit`` and
``benchmarks.reports.slopes``.
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ..._types import Array
from ..greedy.loop import run_greedy
from ..greedy.methods import AAA
from ..interpolation import greedy_outcome, in_form, tolerance
from ..options import Options
from ..result import Result
from ..sampling.samples import Samples
from . import candidates
from .candidates import INTERPOLATION_GAIN, Candidate, Reference
from .grid import Grid, grid_rows
from .noise import greedy_fit_met_noise, residual_is_noise
from .report import report
from .validation import DENSE, WARNING_LEVEL, leave_one_out, with_spikes

#: Another method must validate this many times better than the one that was asked for.
_SWITCH_FACTOR = 2
#: The factor against a fit that misses `rtol`, and that in favour of one that leaves only noise.
_MISS_FACTOR, _NOISE_FACTOR = 3, 10
#: A greedy fit needs no rival if its validation error is within this factor of its own error.
_SOUND_FACTOR = 100
#: Validation errors over the range of the values. Those between these two tell only that the
#: samples are too few, and are no reason to switch. Above the second, a function swings wildly.
_UNINFORMATIVE, _WILD = 0.1, 3
#: In the same unit: the levels below which Floater and Hormann's interpolants, and the search of
#: `regress` on exact samples, gain nothing.
_FLOATER_HORMANN_LEVEL, _SEARCH_LEVEL = 1e-4, 1e-3
#: Relative error. If rounding so fine is all the noise, the search gains nothing on polishing.
_FINE_ROUNDING = 1e-6


def select(samples: Samples, options: Options, origins: Array | None) -> Result:
    """Fit by a greedy method, and by others if they may validate better.

    `origins` holds the index that the caller knows each sample by.
    """
    selection = _Selection(samples, options)
    if options.fallback and selection.count > 2:
        selection.try_other_methods()
    best, is_validated = selection.best, selection.count > 2 and not samples.can_grow
    return report(best, selection.outcome, samples, options, origins, is_validated)


class _Selection:
    def __init__(self, samples: Samples, options: Options) -> None:
        self._samples, self._options, self._rtol = samples, options, tolerance(samples, options)
        self.outcome = greedy_outcome(samples, options)
        r, error = self.outcome.verdict.function, self.outcome.verdict.error
        self._rows = np.arange(samples.x.size) if samples.can_grow else grid_rows(samples)
        self.count = self._rows.size
        self._is_dense = samples.can_grow or self.count >= DENSE * (sum(r.degree) + 1)
        self.best = self._greedy = Candidate(r, options.method, error, self._validate_greedy())

    @cached_property
    def _grid(self) -> Grid:
        return Grid(self._samples, self._rows)

    @cached_property
    def _is_noisy(self) -> bool:
        return greedy_fit_met_noise(self.outcome, self._samples)

    @property
    def _may_be_noisy(self) -> bool:
        """Dense samples show their noise by themselves. Others need a least-squares fit for it."""
        return self._is_noisy or not self._is_dense

    @property
    def _spread(self) -> float:
        return 1.0 if self._samples.can_grow else self._grid.spread

    @cached_property
    def _reference(self) -> Reference | None:
        if self._samples.can_grow:
            return None
        outcome = self.outcome
        if self._options.method != "aaa":
            outcome = run_greedy(AAA(self._samples), self._rtol, self._options.max_poles + 1)
        return candidates.best_step(self._grid, outcome)

    @np.errstate(all="ignore")
    def _validate_greedy(self) -> float:
        verdict = self.outcome.verdict
        r, poles = verdict.function, verdict.poles
        if self.count <= 2 or self._samples.can_grow:
            return verdict.error
        if self._is_dense and not verdict.among_samples.any():
            return verdict.error  # Most samples are not nodes, and so they test the fit.
        if self._grid.can_test(r):
            return with_spikes(self._grid, r, poles, leave_one_out(self._grid, r, poles).own)
        return max(verdict.error, candidates.by_distance(self._grid, r, poles, self._reference))

    @np.errstate(all="ignore")  # A candidate that overflows has an infinite error, and loses.
    def try_other_methods(self) -> None:
        """Replace the best candidate by each better one."""
        greedy, reason = self._greedy, self.outcome.reason
        is_sound = greedy.validation_error <= _SOUND_FACTOR * max(greedy.error, self._rtol)
        if not self._is_noisy and self._needs_no_rival(is_sound):
            return
        has_coarse_noise = self._has_coarse_noise()
        if not (self._samples.can_grow or (self._is_noisy and has_coarse_noise)):
            self._try_quick_methods()
        if has_coarse_noise or self.best.validation_error > _SEARCH_LEVEL * self._spread:
            is_loose = reason == "converged" and is_sound  # A loose rtol asks for a small model.
            self._search(greedy.function.degree[1] if is_loose else self._options.max_poles)

    def _needs_no_rival(self, is_sound: bool) -> bool:
        """Tell whether the greedy fit of exact samples is as good as any."""
        greedy, reason = self._greedy, self.outcome.reason
        if self._is_dense:
            return is_sound or reason == "max_nodes"
        if reason == "converged" and self._options.names_the_model(greedy.function):
            return True
        is_poor = greedy.validation_error > WARNING_LEVEL
        return is_sound and reason in ("converged", "max_nodes") and not is_poor

    def _try_quick_methods(self) -> None:
        grid, reference, max_nodes = self._grid, self._reference, self._options.max_poles + 1
        if reference:
            # No candidate that starts from the reference can score below these bounds.
            total = reference.validation_error
            bound = self._weighed(total, reference.error, self._is_at_noise(reference))
            families = [(bound, candidates.polished_step(grid, reference))]
            if not (self._is_noisy or self._is_dense):
                interpolants = candidates.rational_interpolants(grid, reference, max_nodes)
                families.append((INTERPOLATION_GAIN * total, interpolants))
            for bound, family in sorted(families, key=lambda pair: pair[0]):
                self._consider(family, bound)
        if grid.is_on_line and self.count <= max_nodes and not self._is_noisy:
            bound = _FLOATER_HORMANN_LEVEL * self._spread
            self._consider(candidates.floater_hormann_interpolants(grid), bound)

    def _is_at_noise(self, reference: Reference) -> bool:
        grid = self._grid
        spare = grid.spare(reference.function)
        return residual_is_noise(reference.error, spare, self.count, grid.last_digit)

    def _has_coarse_noise(self) -> bool:
        if (reference := self._reference) is None:
            return self._is_noisy
        is_fine = reference.error <= min(self._grid.last_digit, _FINE_ROUNDING)
        return not is_fine and (
            self._is_noisy or (self._may_be_noisy and self._is_at_noise(reference))
        )

    def _search(self, max_poles: int) -> None:
        guesses = self.outcome.closest.poles
        found = candidates.regression(self._samples, self._rows, max_poles, guesses)
        if not self._samples.can_grow:
            total = candidates.by_standard_errors(self._grid, found, self._reference)
            found = found._replace(validation_error=total)
        self._consider([found])

    def _consider(self, family: Iterable[Candidate], bound: float = 0.0) -> None:
        """Keep the best of some candidates, for as long as one with the score `bound` would win."""
        members = iter(family)
        while _SWITCH_FACTOR * bound < self._score(self.best) and (other := next(members, None)):
            if self._score(other) < self._score(self.best):
                self.best = min(self.best, self._in_form(other), key=self._score)

    def _in_form(self, candidate: Candidate) -> Candidate:
        r, loss = in_form(candidate.function, self._samples, self._options)
        if r is candidate.function:
            return candidate
        error, total = self._samples.largest_error(r), max(candidate.validation_error, loss)
        return candidate._replace(function=r, error=error, validation_error=total)

    def _score(self, candidate: Candidate) -> float:
        info = candidate.info
        error = info.error if info and info.outliers.size else candidate.error
        score = self._weighed(candidate.validation_error, error, candidate.is_at_noise)
        if candidate is not self._greedy:
            return _SWITCH_FACTOR * score
        is_tame = error <= self._rtol and score < _WILD * self._spread
        return min(score, _UNINFORMATIVE * self._spread) if is_tame else score

    def _weighed(self, validation_error: float, error: float, is_at_noise: bool) -> float:
        """Apply the preference for smoothing or for interpolation."""
        is_met = error <= self._rtol
        # Noise excuses a miss of the default tolerance, but not of a given one that can be met.
        is_excused = self._options.rtol is None or self._greedy.error > self._rtol
        if is_at_noise and self._may_be_noisy and (is_met or is_excused):
            return validation_error / _NOISE_FACTOR
        return validation_error if is_met else _MISS_FACTOR * validation_error
