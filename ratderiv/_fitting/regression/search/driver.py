"""The search among models of the form: poles + smooth part + noise.

It is a local search on the `criterion`, of our own design. A move adds or removes poles or a band,
and then re-estimates the spectrum, the noise, the outliers and the poles. No short sequence of
moves leads from a model with only poles to one with only a smooth part, so there are three starts:
the plain fit, a smooth part alone, and the plain fit's sharpest poles on a smooth part. The best
model of each kind is kept for averaging.
"""

import itertools
import logging
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...._types import Array
from ..covariance.fourier import Line
from ..linalg import abs_squared
from ..varpro.clearance import count_narrow_poles, fit_admissible, samples_under_poles
from ..varpro.levenberg_marquardt import make_conjugate
from ..varpro.model import Model
from ..varpro.problem import Problem
from .band_moves import add_drift, add_tone, correlation_to_band, roughen_drift
from .criterion import MIN_MODEL_WEIGHT, criterion, model_weights
from .end_outliers import find_end_runs
from .hyperparameters import estimate_noise, fit_hyperparameters
from .multistart import MAX_POINTS_FOR_AAA_START, fit_plain
from .outliers import OutlierScreen
from .pole_candidates import next_in_series
from .pole_moves import (
    POLES_PER_EXTRA_POLE,
    add_poles,
    fit_without_unconfirmed,
    optimize,
    optimize_roughly,
    prune_poles,
    score,
    smaller_models,
)
from .stepwise import Goal, StepwiseResult

_logger = logging.getLogger("ratderiv")

# A model whose criterion is this much above the best has exp(-5), under 1%, of its probability.
_DECISIVE_DIFFERENCE = 10.0
# The most models that are averaged. Each adds its error modes to the function and to its file.
_MAX_AVERAGED_MODELS = 5
# With more poles than this, most moves are skipped. Each would take long, and the few poles that a
# smooth part could replace matter little. A round choice.
_MAX_POLES_FOR_MOVES = 30
# A smooth part is tried in place of some poles only if it needs fewer sinusoids than this for each
# of their unknowns. In ``benchmarks.reports.slopes``, no start with more led to a better fit.
_MAX_SINUSOIDS_PER_UNKNOWN = 4
# A move is abandoned if so many more gains like its last would still leave the model decisively
# behind the best. A round choice: a larger one spends more time on poor starts.
_LOOKAHEAD_MOVES = 4

_Move = Callable[[Model], Model | None]


@np.errstate(all="ignore")  # A step that overflows is rejected like any other bad one.
def search(
    problem: Problem, goal: Goal, guesses: Array | None
) -> tuple[StepwiseResult, list[Model]]:
    """Return the plain fit and the plausible models, the best first.

    `guesses` are poles to start from. The whole search is repeated without any samples that may be
    outliers which the fit has followed.
    """
    plain, models = _search(problem, goal, guesses)
    if not problem.is_robust or goal.is_met(models[0], everywhere=True):
        return plain, models

    def try_without_samples(fewer: Problem, is_forced: bool = False) -> None:
        """Search again on fewer samples, and keep the result if it is better or `is_forced`."""
        nonlocal problem, plain, models
        if fewer.determines(goal.degree * goal.has_fixed_degree):
            other, alternatives = _search(fewer, goal, guesses)
            before = criterion(models[0], plain.log_variances)
            gain = before - criterion(alternatives[0], other.log_variances)
            if is_forced or gain > 0:
                problem, plain, models = fewer, other, alternatives

    # Bad samples that the fit has followed leave no residual, so only a fit without them can tell.
    # In ``benchmarks.sweeps.regress``, this cuts the error of one case by a factor of 3000.
    may_be_spurious = not (problem.region.is_fixed or models[0].is_noise_free)
    if may_be_spurious and (under_poles := samples_under_poles(models[0])).any():
        try_without_samples(problem.with_kept(models[0].problem.kept & ~under_poles))
    # One bad sample near an end looks like the start of a run, so it is tried alone first.
    runs, best = find_end_runs(models[0]), models[0]
    for run in runs:
        if not run.is_step:
            try_without_samples(problem.with_kept(models[0].problem.kept).without_run(run.rows[:1]))
    for run in runs if models[0] is best else find_end_runs(models[0]):
        try_without_samples(
            problem.with_kept(models[0].problem.kept).without_run(run.rows), run.is_step
        )
    return plain, models


def _search(
    problem: Problem, goal: Goal, guesses: Array | None
) -> tuple[StepwiseResult, list[Model]]:
    """Find the plain fit. Go on to other covariances if the problem allows them and has noise."""
    plain = fit_plain(problem, goal, guesses)
    if problem.line is None or goal.is_met(plain.model) or plain.model.is_noise_free:
        return plain, [plain.model]
    return plain, _Search(plain, goal, problem.line).run()


class _Search:
    """One search from a plain fit. It remembers the best model of each kind that it has seen.

    A kind is the number of poles, the number of bands, whether the noise is correlated, and the
    numerator's excess degree. Each move takes a model, and returns another or None.
    """

    def __init__(self, plain: StepwiseResult, goal: Goal, line: Line) -> None:
        self._plain, self._goal, self._line, self._screen = plain, goal, line, OutlierScreen()
        self._best_by_kind: dict[tuple[int, ...], Model] = {}
        self._criterion(plain.model)

    def run(self) -> list[Model]:
        """Search from each start, and return the plausible models, the best first."""
        rational = self._rational_start()
        for poles in [] if rational.problem.is_mirrored else _starting_poles(rational, self._line):
            if self._search_from_drift(poles) and not self._is_competitive(rational):
                break
        if rational.degree <= _MAX_POLES_FOR_MOVES and self._is_competitive(rational):
            self._local_search(rational, self._remove_poles, self._add_poles, self._add_tone)
        if self._best().degree <= _MAX_POLES_FOR_MOVES:
            self._search_without_correlation()
        return self._plausible_models()

    def _rational_start(self) -> Model:
        """Return the plain fit with its noise estimated.

        If the noise is not white and Gaussian, some poles may have been fitting it, so they are
        also selected afresh under that noise. That cuts the slope's error over tenfold in two cases
        of ``benchmarks.reports.slopes``.
        """
        model = self._adapt(self._plain.model) or self._plain.model
        noise, reselected = model.problem.noise, None
        if noise.correlation or (noise.shape_parameters and model.degree <= _MAX_POLES_FOR_MOVES):
            reselected = self._adapt(fit_plain(model.problem, self._goal, None).model)
        return min(model, reselected or model, key=self._criterion)

    def _search_from_drift(self, poles: Array) -> bool:
        """Search from a smooth part and some poles. Tell whether no move was abandoned."""
        self._screen, plain = OutlierScreen(), self._plain.model
        start = fit_without_unconfirmed(replace(plain.problem, excess=0), poles, plain)
        if start is None:
            return False
        start = self._adapt(add_drift(self._screen.drop_provisionally(start)))
        moves = self._add_tone, self._add_poles, self._remove_poles, self._remove_band
        return self._local_search(start, *moves)

    def _search_without_correlation(self) -> None:
        """Model correlated noise as part of the signal, if that is decisively better.

        Otherwise the model is not even kept for averaging: what the samples cannot tell from noise
        counts as noise. For a signal with faint, fine detail, the move can cut the slope's error
        sixfold.
        """
        best = self._best()
        uncorrelated = self._adapt(correlation_to_band(best))
        to_beat = self._criterion(best) - _DECISIVE_DIFFERENCE
        if uncorrelated and criterion(uncorrelated, self._plain.log_variances) < to_beat:
            self._best_by_kind.clear()
            self._local_search(uncorrelated, self._add_poles, self._remove_poles, self._add_tone)

    def _local_search(self, model: Model | None, *moves: _Move) -> bool:
        """Repeat each move while it gains at least 1, until none does.

        A success puts all other moves back in the queue, except its own inverse. Returns whether no
        move was abandoned for gaining too slowly.
        """
        inverse_of: dict[_Move, _Move] = {self._add_poles: self._remove_poles}
        inverse_of[self._remove_poles] = self._add_poles
        usable, waiting = list(moves), list(moves)
        while model and waiting:
            value, move = self._criterion(model), waiting.pop(0)
            if (other := move(model)) is None or (gain := value - self._criterion(other)) < 1:
                continue
            model = other
            waiting = [each for each in usable if each not in (move, inverse_of.get(move))]
            if self._is_competitive(model, _LOOKAHEAD_MOVES * gain):
                waiting.insert(0, move)
            else:
                usable.remove(move)
        return len(usable) == len(moves)

    def _plausible_models(self) -> list[Model]:
        """Return the models to average, the best first.

        Two slightly more flexible variants of the best join the candidates, so that the standard
        errors reflect its bias. Models with more narrow poles than the best are dropped, since even
        a small weight would put their spikes into the average.
        """
        best = self._best()
        alternatives = [
            *self._best_by_kind.values(),
            self._add_next_in_series(best),
            roughen_drift(best),
        ]
        narrow = count_narrow_poles(best)
        smooth = [model for model in alternatives if model and count_narrow_poles(model) <= narrow]
        ranked = sorted(smooth, key=self._criterion)[:_MAX_AVERAGED_MODELS]
        first = optimize(ranked[0])
        first.criterion = ranked[0].criterion
        is_plausible = model_weights(ranked, tempered=True) > MIN_MODEL_WEIGHT
        return [first, *itertools.compress(ranked[1:], is_plausible[1:])]

    def _best(self) -> Model:
        return min(self._best_by_kind.values(), key=self._criterion)

    def _is_competitive(self, model: Model, expected_gain: float = 0.0) -> bool:
        """Tell whether a model, after some further gain, is not decisively worse than the best."""
        return (
            self._criterion(model) - expected_gain
            < self._criterion(self._best()) + _DECISIVE_DIFFERENCE
        )

    def _criterion(self, model: Model) -> float:
        """Return the criterion, and keep the model if it is the best of its kind."""
        if model.criterion is None:
            model.criterion = value = criterion(model, self._plain.log_variances)
            problem = model.problem
            kind = model.degree, len(problem.bands), bool(problem.noise.correlation), problem.excess
            self._best_by_kind[kind] = min(
                self._best_by_kind.get(kind, model), model, key=self._criterion
            )
            if len(self._best_by_kind) > 1 and model is self._best():
                _logger.info("%d poles, %d bands, criterion %.1f", *kind[:2], value)
        return model.criterion

    def _adapt(self, model: Model | None) -> Model | None:
        """Re-estimate the poles, outliers, spectrum and noise after a move. None is passed on."""
        if model is None:
            return None
        model = self._screen.review(optimize_roughly(model))
        if (model := fit_hyperparameters(model, noise=estimate_noise(model))) is None:
            return None
        noise = estimate_noise(model := optimize_roughly(model))
        # The extra weights depend on the residuals, which have just changed, so iterate once more.
        if noise.shape_parameters or model.problem.noise.shape_parameters:
            model = optimize_roughly(fit_hyperparameters(model, noise=noise) or model)
        return model

    def _poles_left(self, model: Model) -> int:
        return self._goal.max_degree(model.problem) - model.degree

    def _add_poles(self, model: Model) -> Model | None:
        if (room := self._poles_left(model)) <= 0 or model.degree > _MAX_POLES_FOR_MOVES:
            return None
        return self._adapt(add_poles(model, 1 + model.degree // POLES_PER_EXTRA_POLE, room))

    def _add_next_in_series(self, model: Model) -> Model | None:
        """Add the pole of `next_in_series`, without optimising."""
        if not (new := next_in_series(model, self._poles_left(model))).size:
            return None
        return fit_admissible(model.problem, np.append(model.poles, new), model)

    def _remove_poles(self, model: Model) -> Model | None:
        """Remove all poles that are not worth their penalty, or else the least useful one."""
        if not model.degree:
            return None
        if (pruned := prune_poles(model)) is not model:
            return self._adapt(pruned)
        return self._adapt(min(smaller_models(model), key=score, default=None))

    def _add_tone(self, model: Model) -> Model | None:
        max_frequency = self._line.max_frequency(self._goal.degree - model.degree)
        return self._adapt(add_tone(model, max_frequency))

    def _remove_band(self, model: Model) -> Model | None:
        """Remove the band of least variance, if there are several."""
        if len(bands := model.problem.bands) < 2:
            return None
        weakest = min(bands, key=lambda band: band.log_variance)
        return self._adapt(
            fit_hyperparameters(model, tuple(band for band in bands if band is not weakest))
        )


def _starting_poles(model: Model, line: Line) -> list[Array]:
    """Return the sets of poles from which to search with a smooth part: none, or the sharpest.

    A pole at a distance d from the line has the spectrum π |residue| exp(-ω d), which falls to the
    noise level at some frequency ω. A smooth part would need 2 ω / π sinusoids to replace it. A
    start is promising if that is not many more than the unknowns of the poles that it replaces. The
    sharp poles are split from the others at the widest gap in that number.
    """
    problem = model.problem
    if not model.degree:
        return [model.poles]
    residues = np.sqrt(
        abs_squared(model.pole_sensitivity @ model.values / model.levels).max(axis=(0, 2))
    )
    heights = (
        np.pi * residues / abs(line.half_length) * np.sqrt((problem.weights**2).sum(axis=1).max())
    )
    distances = np.abs(model.proximity.offset / line.half_length)
    sinusoids = 2 / np.pi * np.log(np.maximum(heights, np.e)) / distances
    ranked = np.unique(sinusoids)
    unknowns = (1 + 1 / problem.components) * (sinusoids <= ranked[:, None]).sum(axis=1)
    is_promising = ranked < _MAX_SINUSOIDS_PER_UNKNOWN * unknowns
    # That estimate assumes that the poles are true. They may not be if the noise is correlated, or
    # if they are narrow and the samples few.
    poles_may_be_false = problem.noise.correlation or (
        problem.sites.size <= MAX_POINTS_FOR_AAA_START and count_narrow_poles(model)
    )
    starts = [model.poles[:0]] if is_promising[-1] or poles_may_be_false else []
    if model.degree <= _MAX_POLES_FOR_MOVES and (splits := np.flatnonzero(is_promising[:-1])).size:
        widest = splits[(ranked[splits + 1] / ranked[splits]).argmax()]
        sharp = model.poles[sinusoids > ranked[widest]]
        # Rounding may have put the two poles of a conjugate pair on different sides of the split.
        starts.append(make_conjugate(sharp) if problem.is_real else sharp)
    return starts
