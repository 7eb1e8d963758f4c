"""The rule by which a fit chooses its result: the least validation error wins.

The candidates are the greedy fit that was asked for, least squares, other rational interpolants,
and those of Floater and Hormann. They are made in the order of their cost, and only while one of
them could still win. Two preferences weigh on the comparison: for the method that was asked for,
and for interpolation if the samples are exact, or for smoothing if they show noise.

The rule is our own. Its constants are tuned on the data of ``benchmarks.sweeps.fit`` and
``benchmarks.reports.slopes``.
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ..._types import Array
from ..greedy.loop import run_greedy
from ..greedy.methods import AAA
from ..interpolation import convert_to_method_form, run_interpolation, tolerance
from ..options import Options
from ..result import Result
from ..sampling.samples import Samples
from . import candidates
from .candidates import INTERPOLATION_GAIN, Candidate, Reference
from .grid import Grid, grid_rows
from .noise import greedy_error_is_noise, residual_is_noise
from .report import build_result
from .validation import DENSE_SAMPLES_PER_UNKNOWN, WARNING_LEVEL, error_with_spikes, leave_one_out

#: Another method must validate this many times better than the one that was asked for.
_SWITCH_FACTOR = 2
#: The validation error of a fit that misses `rtol` is multiplied by this.
_MISS_FACTOR = 3
#: The validation error of a least-squares fit that leaves only noise is divided by this.
_NOISE_FACTOR = 10
#: A greedy fit generalises well if its validation error is within this factor of its error at the
#: samples, or of `rtol`.
GENERALISATION_FACTOR = 100
#: In units of the range of the values. A validation error between these two tells only that the
#: samples are too few, and is no reason to switch. Above the second, the fit swings far off.
_UNINFORMATIVE_FROM, _UNINFORMATIVE_TO = 0.1, 3
#: In the same unit, the validation errors below which Floater and Hormann's interpolants, and the
#: search of `regress` on exact samples, gain nothing.
_FLOATER_HORMANN_LEVEL, _SEARCH_LEVEL = 1e-4, 1e-3
#: A relative error. If the only noise is rounding finer than this, the search of `regress` gains
#: nothing over refining the reference, and takes tens of times as long.
_FINE_ROUNDING = 1e-6


def select(samples: Samples, options: Options, user_indices: Array | None) -> Result:
    """Fit by a greedy method, and by others if they may validate better.

    `user_indices` holds each sample's index in the user's arrays, or is None for a function.
    """
    selection = _Selection(samples, options)
    if options.fallback and selection.count > 2:
        selection.try_other_methods()
    best, is_validated = selection.best, selection.count > 2 and not samples.is_continuum
    return build_result(best, selection.outcome, samples, options, user_indices, is_validated)


class _Selection:
    """Runs the greedy fit, and holds the best candidate so far.

    `outcome` is that of the greedy loop, and `count` is the number of samples without near repeats.
    Most fits need no other candidate, so what only those need is computed on first use.
    """

    def __init__(self, samples: Samples, options: Options) -> None:
        self._samples, self._options, self._rtol = samples, options, tolerance(samples, options)
        self.outcome = run_interpolation(samples, options)
        r, error = self.outcome.best.function, self.outcome.best.error
        self._rows = np.arange(samples.x.size) if samples.is_continuum else grid_rows(samples)
        self.count = self._rows.size
        dense_count = DENSE_SAMPLES_PER_UNKNOWN * (sum(r.degree) + 1)
        self._is_dense = samples.is_continuum or self.count >= dense_count
        self.best = self._greedy = Candidate(r, options.method, error, self._validate_greedy())

    @cached_property
    def _grid(self) -> Grid:
        return Grid(self._samples, self._rows)

    @cached_property
    def _is_noisy(self) -> bool:
        return greedy_error_is_noise(self.outcome, self._samples)

    @property
    def _may_be_noisy(self) -> bool:
        """Whether noise is possible. Sparse samples may have some that only least squares shows."""
        return self._is_noisy or not self._is_dense

    @property
    def _value_range(self) -> float:
        return 1.0 if self._samples.is_continuum else self._grid.value_range

    @cached_property
    def _reference(self) -> Reference | None:
        """The step of AAA that validates best. None on a continuum, or if no step can be tested."""
        if self._samples.is_continuum:
            return None
        outcome = self.outcome
        if self._options.method != "aaa":
            outcome = run_greedy(AAA(self._samples), self._rtol, self._options.max_poles + 1)
        return candidates.find_reference(self._grid, outcome)

    @np.errstate(all="ignore")
    def _validate_greedy(self) -> float:
        """Return the validation error of the greedy fit, in the cheapest way that is reliable."""
        fit = self.outcome.best
        if self.count <= 2 or self._samples.is_continuum:
            return fit.error
        if self._is_dense and not fit.has_pole_among_samples:
            return fit.error  # Most samples are not nodes, and so they test the fit.
        r, poles = fit.function, fit.poles
        if self._grid.can_test(r):
            return error_with_spikes(self._grid, r, poles, leave_one_out(self._grid, r, poles).own)
        return max(
            fit.error, candidates.validate_by_distance(self._grid, r, poles, self._reference)
        )

    @np.errstate(all="ignore")  # A candidate that overflows has an infinite error, and loses.
    def try_other_methods(self) -> None:
        """Try each method that could beat the greedy fit, and keep the best candidate."""
        greedy, reason = self._greedy, self.outcome.reason
        expected_error = max(greedy.error, self._rtol)
        generalises = greedy.validation_error <= GENERALISATION_FACTOR * expected_error
        if not self._is_noisy and self._is_greedy_enough(generalises):
            return
        has_coarse_noise = self._has_coarse_noise()
        if not (self._samples.is_continuum or (self._is_noisy and has_coarse_noise)):
            self._try_cheap_methods()
        if has_coarse_noise or self.best.validation_error > _SEARCH_LEVEL * self._value_range:
            # If a loose rtol is met already, the user wants no larger model than the greedy one.
            is_loose = reason == "converged" and generalises
            self._try_regression(greedy.function.degree[1] if is_loose else self._options.max_poles)

    def _is_greedy_enough(self, generalises: bool) -> bool:
        """Tell whether the greedy fit of exact samples is so good that no other need be tried."""
        greedy, reason = self._greedy, self.outcome.reason
        if self._is_dense:
            return generalises or reason == "max_nodes"
        if reason == "converged" and self._options.asks_only_for_degree_of(greedy.function):
            return True
        is_poor = greedy.validation_error > WARNING_LEVEL
        return generalises and reason in ("converged", "max_nodes") and not is_poor

    def _try_cheap_methods(self) -> None:
        """Try the refined reference, rational interpolants, and Floater-Hormann interpolants."""
        grid, reference, max_nodes = self._grid, self._reference, self._options.max_poles + 1
        if reference:
            # No candidate that starts from the reference can score below these bounds.
            estimate = reference.validation_error
            bound = self._apply_preferences(estimate, reference.error, self._is_at_noise(reference))
            families = [(bound, candidates.refine_reference(grid, reference))]
            if not (self._is_noisy or self._is_dense):
                interpolants = candidates.rational_interpolants(grid, reference, max_nodes)
                families.append((INTERPOLATION_GAIN * estimate, interpolants))
            for bound, family in sorted(families, key=lambda pair: pair[0]):
                self._consider(family, bound)
        if grid.is_on_line and self.count <= max_nodes and not self._is_noisy:
            bound = _FLOATER_HORMANN_LEVEL * self._value_range
            self._consider(candidates.floater_hormann_interpolants(grid), bound)

    def _is_at_noise(self, reference: Reference) -> bool:
        """Tell whether the reference, once refined, is expected to leave only noise."""
        grid = self._grid
        spare = grid.spare(reference.function)
        return residual_is_noise(reference.error, spare, self.count, grid.last_digit)

    def _has_coarse_noise(self) -> bool:
        """Tell whether the samples have more noise than the rounding of a fine last digit."""
        if (reference := self._reference) is None:
            return self._is_noisy
        is_fine = reference.error <= min(self._grid.last_digit, _FINE_ROUNDING)
        return not is_fine and (
            self._is_noisy or (self._may_be_noisy and self._is_at_noise(reference))
        )

    def _try_regression(self, max_poles: int) -> None:
        """Try the whole search of `regress`, which is by far the slowest candidate."""
        guesses = self.outcome.closest.poles
        found = candidates.search_regression(self._samples, self._rows, max_poles, guesses)
        if not self._samples.is_continuum:
            estimate = candidates.validate_regression(self._grid, found, self._reference)
            found = found._replace(validation_error=estimate)
        self._consider([found])

    def _consider(self, family: Iterable[Candidate], bound: float = 0.0) -> None:
        """Let each candidate of a family replace the best one, if it scores better.

        `bound` is about the least score that the family can have before the switch factor. Its
        members are built lazily, and no more are built once that could not win.
        """
        members = iter(family)
        while _SWITCH_FACTOR * bound < self._score(self.best) and (other := next(members, None)):
            if self._score(other) < self._score(self.best):
                self.best = min(self.best, self._convert(other), key=self._score)

    def _convert(self, candidate: Candidate) -> Candidate:
        """Return the candidate in the form of the method, with the error that this adds."""
        r, loss = convert_to_method_form(candidate.function, self._samples, self._options)
        if r is candidate.function:
            return candidate
        error, estimate = self._samples.largest_error(r), max(candidate.validation_error, loss)
        return candidate._replace(function=r, error=error, validation_error=estimate)

    def _score(self, candidate: Candidate) -> float:
        """Return the validation error with all preferences applied. The least score wins."""
        info = candidate.info
        error = info.error if info and info.outliers.size else candidate.error
        score = self._apply_preferences(candidate.validation_error, error, candidate.is_at_noise)
        if candidate is not self._greedy:
            return _SWITCH_FACTOR * score
        # The cap keeps the method that was asked for where all validation errors are uninformative.
        is_capped = error <= self._rtol and score < _UNINFORMATIVE_TO * self._value_range
        return min(score, _UNINFORMATIVE_FROM * self._value_range) if is_capped else score

    def _apply_preferences(self, validation_error: float, error: float, is_at_noise: bool) -> float:
        """Apply the preference for smoothing or for interpolation."""
        is_met = error <= self._rtol
        # Noise excuses a miss of the default tolerance, but not of a given one that can be met.
        is_excused = self._options.rtol is None or self._greedy.error > self._rtol
        if is_at_noise and self._may_be_noisy and (is_met or is_excused):
            return validation_error / _NOISE_FACTOR
        return validation_error if is_met else _MISS_FACTOR * validation_error
