"""The search among models of the form: poles + smooth part + noise.

It descends on the `criterion`. A move adds or removes poles or a band, and then lets the spectrum,
the noise, the outliers and the poles adapt. No move leads from a model that is all poles to one
that is all waves, so there are three starts: the poles of plain least squares, a smooth part, and
the sharpest of those poles on a smooth part. The best model of each kind is kept, to be averaged.
"""

import logging
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...._types import Array
from ..covariance.fourier import Line
from ..linalg import squares
from ..varpro.clearance import admissible, on_poles, spikes
from ..varpro.model import Model
from ..varpro.problem import Problem
from .band_moves import roughened, with_drift, with_ripple, with_tone
from .criterion import criterion, shares
from .end_outliers import end_runs
from .hyperparameters import reweighted, tuned
from .multistart import SHORT, plain_fit
from .outliers import Screen
from .pole_candidates import successor
from .pole_moves import GROWTH, grow, polish, prune, salvage, score, settle, smaller_models
from .stepwise import Found, Goal

_logger = logging.getLogger("ratderiv")

_DECISIVE = 10.0  # A model that is this much above the best has under 1% of its probability.
_RIVALS = 5  # Each adds its modes of error to the function, and to its file.
_MANY = 30  # Poles. Beside more, a few for the smooth rest cost little, and each move costs much.
_WAVES_PER_UNKNOWN = (
    4  # In ``benchmarks.reports.slopes``, no start with more has led to a better fit.
)
_CATCH_UP = 4  # A move is given up if so many more gains like its last would leave it behind.

_Move = Callable[[Model], Model | None]


@np.errstate(all="ignore")  # A step that overflows is rejected like any other bad one.
def search(problem: Problem, goal: Goal, guesses: Array | None) -> tuple[Found, list[Model]]:
    """Return the fit of plain least squares, and the plausible models, the best first."""
    plain, models = _search(problem, goal, guesses)
    if not problem.is_robust or goal.is_met(models[0], everywhere=True):
        return plain, models

    def try_with(fewer: Problem, is_forced: bool = False) -> None:
        nonlocal problem, plain, models
        if fewer.determines(goal.degree * goal.is_exact):
            other, rivals = _search(fewer, goal, guesses)
            gain = criterion(models[0], plain.history) - criterion(rivals[0], other.history)
            if is_forced or gain > 0:
                problem, plain, models = fewer, other, rivals

    # Bad samples that the fit has followed leave no residual, so only a fit without them can tell.
    may_be_spurious = not (problem.region.is_fixed or models[0].is_certain)
    if may_be_spurious and (suspects := on_poles(models[0])).any():
        try_with(problem.keeping(models[0].problem.kept & ~suspects))
    for run in end_runs(models[0]):
        try_with(problem.keeping(models[0].problem.kept).excluding(run.rows), run.is_step)
    return plain, models


def _search(problem: Problem, goal: Goal, guesses: Array | None) -> tuple[Found, list[Model]]:
    plain = plain_fit(problem, goal, guesses)
    if problem.line is None or goal.is_met(plain.model) or plain.model.is_certain:
        return plain, [plain.model]
    return plain, _Search(plain, goal, problem.line).run()


class _Search:
    def __init__(self, plain: Found, goal: Goal, line: Line) -> None:
        self._plain, self._goal, self._line, self._screen = plain, goal, line, Screen()
        self._kinds: dict[tuple[int, ...], Model] = {}
        self._rank(plain.model)

    def run(self) -> list[Model]:
        rational = self._rational()
        for poles in [] if rational.problem.is_mirrored else _starts(rational, self._line):
            if self._from_drift(poles) and not self._is_close(rational):
                break
        if rational.degree <= _MANY and self._is_close(rational):
            self._descend(rational, self._fewer_poles, self._more_poles, self._one_more_tone)
        if self._best().degree <= _MANY:
            self._from_ripple()
        return self._plausible()

    def _rational(self) -> Model:
        """Give the plain fit its noise. Some of its poles may have served only that."""
        model = self._adapted(self._plain.model) or self._plain.model
        noise, regrown = model.problem.noise, None
        if noise.correlation or (noise.shapes and model.degree <= _MANY):
            regrown = self._adapted(plain_fit(model.problem, self._goal, None).model)
        return min(model, regrown or model, key=self._rank)

    def _from_drift(self, poles: Array) -> bool:
        """Descend from a smooth part and some poles. Tell whether that ran to its end."""
        self._screen, plain = Screen(), self._plain.model
        if (start := salvage(replace(plain.problem, excess=0), poles, plain)) is None:
            return False
        start = self._adapted(with_drift(self._screen.suspecting(start)))
        moves = self._one_more_tone, self._more_poles, self._fewer_poles, self._one_less_band
        return self._descend(start, *moves)

    def _from_ripple(self) -> None:
        """Take correlated noise for signal, if the samples clearly say so.

        Short of that it is no rival: what the samples cannot tell from noise counts as noise.
        """
        best = self._best()
        ripple = self._adapted(with_ripple(best))
        if ripple and criterion(ripple, self._plain.history) < self._rank(best) - _DECISIVE:
            self._kinds.clear()
            self._descend(ripple, self._more_poles, self._fewer_poles, self._one_more_tone)

    def _descend(self, model: Model | None, *moves: _Move) -> bool:
        """Repeat each move while it pays, until none does. Tell whether none was given up."""
        undoing: dict[_Move, _Move] = {self._more_poles: self._fewer_poles}
        undoing[self._fewer_poles] = self._more_poles
        usable, waiting = list(moves), list(moves)
        while model and waiting:
            value, move = self._rank(model), waiting.pop(0)
            if (other := move(model)) is None or (gain := value - self._rank(other)) < 1:
                continue
            model = other
            waiting = [each for each in usable if each not in (move, undoing.get(move))]
            if self._is_close(model, _CATCH_UP * gain):
                waiting.insert(0, move)
            else:
                usable.remove(move)
        return len(usable) == len(moves)

    def _plausible(self) -> list[Model]:
        """Return the best model and its rivals, with two that have a little more freedom.

        A pole that few samples see is in the fit or not at all: an average cannot hedge a spike.
        """
        best = self._best()
        rivals = [*self._kinds.values(), self._with_successor(best), roughened(best)]
        smooth = [model for model in rivals if model and spikes(model) <= spikes(best)]
        ranked = sorted(smooth, key=self._rank)[:_RIVALS]
        first = polish(ranked[0])
        first.criterion = ranked[0].criterion
        is_plausible = shares(ranked, of_error=True) > 0.05
        return [first, *(m for m, is_so in zip(ranked[1:], is_plausible[1:], strict=True) if is_so)]

    def _best(self) -> Model:
        return min(self._kinds.values(), key=self._rank)

    def _is_close(self, model: Model, hope: float = 0.0) -> bool:
        return self._rank(model) - hope < self._rank(self._best()) + _DECISIVE

    def _rank(self, model: Model) -> float:
        """Return the criterion, and keep the model if it is the best of its kind."""
        if model.criterion is None:
            model.criterion = value = criterion(model, self._plain.history)
            problem = model.problem
            kind = model.degree, len(problem.bands), bool(problem.noise.correlation), problem.excess
            self._kinds[kind] = min(self._kinds.get(kind, model), model, key=self._rank)
            if len(self._kinds) > 1 and model is self._best():
                _logger.info("%d poles, %d bands, criterion %.1f", *kind[:2], value)
        return model.criterion

    def _adapted(self, model: Model | None) -> Model | None:
        """Let all else follow a change of the poles or the bands."""
        if model is None:
            return None
        model = self._screen.reviewed(settle(model))
        if (model := tuned(model, noise=reweighted(model))) is None:
            return None
        noise = reweighted(model := settle(model))
        if noise.shapes or model.problem.noise.shapes:  # Weights and residuals shape each other.
            model = settle(tuned(model, noise=noise) or model)
        return model

    def _room(self, model: Model) -> int:
        return self._goal.highest(model.problem) - model.degree

    def _more_poles(self, model: Model) -> Model | None:
        if (room := self._room(model)) <= 0 or model.degree > _MANY:
            return None
        return self._adapted(grow(model, 1 + model.degree // GROWTH, room))

    def _with_successor(self, model: Model) -> Model | None:
        if not (new := successor(model, self._room(model))).size:
            return None
        return admissible(model.problem, np.append(model.poles, new), model)

    def _fewer_poles(self, model: Model) -> Model | None:
        if not model.degree:
            return None
        if (lean := prune(model)) is not model:
            return self._adapted(lean)
        return self._adapted(min(smaller_models(model), key=score, default=None))

    def _one_more_tone(self, model: Model) -> Model | None:
        fastest = self._line.fastest(self._goal.degree - model.degree)
        first = self._adapted(with_tone(model, fastest))
        if first is None or not 0 < self._rank(first) - self._rank(model) < 2 * _DECISIVE:
            return first
        return self._adapted(with_tone(first, fastest))  # The drift stays short while one is left.

    def _one_less_band(self, model: Model) -> Model | None:
        if len(bands := model.problem.bands) < 2:
            return None
        weakest = min(bands, key=lambda band: band.log_size)
        return self._adapted(tuned(model, tuple(band for band in bands if band is not weakest)))


def _starts(model: Model, line: Line) -> list[Array]:
    """Return the poles to keep, none or the sharpest, where waves could take the others' place.

    A pole at a distance d has the spectrum π |residue| exp(-ω d), which sinks into the noise at
    some frequency. That takes 2 ω / π waves, and these compete with the unknowns of the poles.
    """
    problem = model.problem
    if not model.degree:
        return [model.poles]
    residues = np.sqrt(squares(model.pole_moves @ model.values / model.levels).max(axis=(0, 2)))
    heights = np.pi * residues / abs(line.half) * np.sqrt((problem.weights**2).sum(axis=1).max())
    distances = np.abs(model.approach.offset / line.half)
    waves = 2 / np.pi * np.log(np.maximum(heights, np.e)) / distances
    ranked = np.unique(waves)
    unknowns = (1 + 1 / problem.components) * (waves <= ranked[:, None]).sum(axis=1)
    is_hopeful = ranked < _WAVES_PER_UNKNOWN * unknowns
    # That takes the poles as true. Not so where they may stand for noise, or for too few samples.
    is_unsure = problem.noise.correlation or (problem.sites.size <= SHORT and spikes(model))
    starts = [model.poles[:0]] if is_hopeful[-1] or is_unsure else []
    if model.degree <= _MANY and (splits := np.flatnonzero(is_hopeful[:-1])).size:
        widest = splits[(ranked[splits + 1] / ranked[splits]).argmax()]
        starts.append(model.poles[waves > ranked[widest]])
    return starts
