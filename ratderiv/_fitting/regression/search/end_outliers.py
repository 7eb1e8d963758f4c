"""Runs of bad samples at the start or the end of a line, as when a sensor warms up or fails.

In the middle, a bad run shows in the residual, because the good samples on both sides hold the fit
in place. At an end there is only one side, so the fit follows the run with a step. This module
proposes runs that begin with a jump, by a heuristic of our own. The search then fits the samples
without each run. A clear step is always left out; otherwise the criterion chooses between the fits.
"""

from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...._floats import EPSILON, TINY
from ...._types import Array
from ..linalg import abs_squared, adjoint, median
from ..varpro.clearance import MEDIAN_CHI_SQUARE
from ..varpro.jacobian import by_component
from ..varpro.model import Model
from .outliers import SAMPLES_PER_OUTLIER, TREND_TERMS

#: The most samples in a run. A level that lasts longer is taken as signal. A round choice.
_MAX_RUN_LENGTH = 20
#: Each sample is predicted by a cubic fitted to so many before it. The first number suits noisy
#: data, since the prediction's variance is then twice the noise's. The second suits a signal that
#: is sampled sparsely.
_PREDICTION_WINDOWS = 16, 6
#: The `EndRun.error_ratio` that proposes a run: four standard deviations, squared. Gaussian noise
#: then proposes a run in under one fit of 200, which only costs time.
_JUMP_RATIO = 16
#: The ratio of a clear step: ten standard deviations, squared. Student's tails with 4 degrees of
#: freedom exceed that in one sample of 7000.
_STEP_RATIO = 100
#: A rise is a jump if no later step is as much as this fraction of it. The second differences of a
#: Gaussian peak whose standard deviation is over 1.5 spacings are also below this fraction of its
#: height, as 1 / 1.5² = 0.44.
_MAX_RELATIVE_STEP = 0.45


class EndRun(NamedTuple):
    """Some samples at an end that are set off from the rest."""

    #: The indices of its samples, from the inside to the end.
    rows: Array
    #: The squared prediction error of its first sample, over the mean of those before it.
    error_ratio: float
    #: Whether it begins with a step so abrupt that the samples do not determine its slope.
    is_step: bool


def find_end_runs(model: Model) -> list[EndRun]:
    """Return at most one run for each end, the clearer one first."""
    problem, indices = model.problem, np.arange(model.problem.x.size)
    longest = min(_MAX_RUN_LENGTH, indices.size // SAMPLES_PER_OUTLIER)
    if longest < 2 or not problem.sites.is_straight:
        return []
    if model.is_noise_free and not _has_near_pole(model):
        return []
    # Second differences measure the noise even if the run has spoilt the fit.
    second_differences = abs_squared(
        np.diff(model.residuals * problem.given_weights[:, :, None], 2, axis=1)
    )
    noise = (
        median(second_differences, 1)
        * problem.reals_per_value
        / MEDIAN_CHI_SQUARE[problem.reals_per_value]
    )
    noise = (noise / 6 + problem.quantization_steps**2 / 12 + problem.rounding_variances).ravel()
    found = [
        list(_candidate_runs(model, order, longest, noise)) for order in (indices, indices[::-1])
    ]
    error_ratio = attrgetter("error_ratio")
    return sorted(
        (max(runs, key=error_ratio) for runs in found if runs), key=error_ratio, reverse=True
    )


def _has_near_pole(model: Model) -> bool:
    """Tell whether a pole is within a spacing, as it must be to match scatter or an exact jump."""
    return bool(model.degree and model.proximity.relative_distance.min() < 1)


def _candidate_runs(model: Model, order: Array, longest: int, noise: Array) -> Iterator[EndRun]:
    """Yield the possible runs at the far end of `order`, a permutation of the samples.

    They have at most `longest` samples. `noise` has the variance of each component.
    """
    problem = model.problem
    places = np.flatnonzero(problem.kept[order])
    rows = order[places]
    for window in (each for each in _PREDICTION_WINDOWS if longest + 2 * each < rows.size):
        squared_errors = _prediction_errors(model, rows[-longest - 2 * window - 1 :], window)
        # Where the polynomial misses the signal, the errors are large before the sample too.
        before = sliding_window_view(squared_errors[:-1], window, axis=0).mean(axis=2)
        ratios = squared_errors[window:] / np.maximum(before, noise)
        previous, error_ratios = sliding_window_view(ratios.max(axis=1), 2).T
        # A jump that follows another is part of a rise, unless it is far clearer.
        thresholds = _JUMP_RATIO * np.where(previous > _JUMP_RATIO, previous, 1)
        for k in np.flatnonzero(error_ratios > thresholds):
            good = rows[: k - longest][-TREND_TERMS:]
            y = by_component(problem.y)[ratios[k + 1].argmax()]  # The component that jumps most.
            # Samples that the fit has left out beside the jump may be on either side of it.
            for start in range(places[k - longest - 1] + 1, places[k - longest] + 1):
                if not 1 < (run := order[start:]).size <= longest:
                    continue
                jumps, scatters = _classify_run(problem.x, y, good, run)
                if jumps or (scatters and _has_near_pole(model)):
                    yield EndRun(run, error_ratios[k], jumps and error_ratios[k] > _STEP_RATIO)


def _prediction_errors(model: Model, rows: Array, window: int) -> Array:
    """Predict each sample by a polynomial through those before it.

    Returns the squared errors, with axes (sample, component). In white noise each has the variance
    of a weighted sample.
    """
    problem, windows = model.problem, sliding_window_view(rows, window + 1)
    x = problem.x[windows] - problem.x[windows[:, -1:]]
    x /= np.maximum(np.abs(x).max(axis=1, keepdims=True), TINY)
    weights = problem.given_weights[:, windows, None]
    basis = np.linalg.qr(weights * x[..., None] ** np.arange(TREND_TERMS))[0]
    # The last residual of a fit to the whole window is that error, times 1 less its leverage.
    values, last = weights * problem.y[:, windows], basis[:, :, -1:]
    residuals = values[:, :, -1] - (last @ (adjoint(basis) @ values))[:, :, 0]
    residual_fractions = np.maximum(1 - abs_squared(last).sum(axis=3), np.sqrt(EPSILON))
    return np.hstack(list(abs_squared(residuals) / residual_fractions))


def _classify_run(x: Array, y: Array, good: Array, run: Array) -> tuple[bool, bool]:
    """Tell whether a run jumps from the trend of some `good` samples, and whether it scatters.

    `y` is one component, and `good` and `run` are indices. A true feature does neither, since a
    resolved peak or step builds up over several samples.
    """
    first, last = good[[0, -1]]
    rows = np.append(last, run)
    trend = (y[last] - y[first]) / (x[last] - x[first]) if x[last] != x[first] else 0
    deviations = y[rows] - y[last] - trend * (x[rows] - x[last])
    rises, gaps = np.diff(deviations), np.abs(np.diff(x[rows]))
    # A steep end or a kink goes on in the same direction, and not much more slowly.
    along = (rises * rises[0].conj()).real
    is_fast = along[1:].sum() * gaps[0] >= _MAX_RELATIVE_STEP * along[0] * gaps[1:].sum()
    if is_fast and (along[gaps > 0] > 0).all():
        return False, False
    jumps = np.abs(rises[1:]).max() < _MAX_RELATIVE_STEP * abs(rises[0])
    bend = median(np.abs(np.diff(rises)))
    return bool(jumps), bool(run.size > 2 and bend > _MAX_RELATIVE_STEP * np.abs(deviations).max())
