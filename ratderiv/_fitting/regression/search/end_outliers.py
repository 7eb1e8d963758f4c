"""A run of bad samples at the start or the end of a line, as when a sensor warms up or fails.

In the middle, a bad run shows because the fit from both sides passes it by. At an end there is only
one side, so the fit follows the run with a step. This module proposes runs that begin with a jump.
The search then fits the samples without each. Unless the run is a clear step, the criterion chooses
between the two fits.
"""

from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...._floats import EPSILON, TINY
from ...._types import Array
from ..linalg import adjoint, median, squares
from ..varpro.clearance import MEDIAN_CHI_SQUARE
from ..varpro.jacobian import by_component
from ..varpro.model import Model
from .outliers import SAMPLES_PER_OUTLIER, TREND

#: Samples. A level that lasts longer is taken as signal.
_LONGEST = 20
#: Each sample is predicted by a cubic through so many before it. The first number suits noise,
#: since the prediction's variance is then twice the noise's. The second suits a sparse signal.
_HISTORIES = 16, 6
#: The square of four standard deviations. Gaussian noise then proposes a run in under one fit of
#: 200, which only costs time.
_JUMP = 16
#: The square of ten standard deviations, which Student's tails with 4 degrees of freedom pass in
#: one sample of 7000.
_CLEAR_JUMP = 100
#: After a jump, no step is as much as this share of it. A bell whose standard deviation is over
#: 1.5 spacings also bends by less than this share of its height from one sample to the next.
_ABRUPT = 0.45


class Run(NamedTuple):
    """Some samples at an end that are set off from the rest."""

    rows: Array
    #: The squared error with which the first is predicted, over that of the samples before it.
    clarity: float
    #: Whether it is so clear a step that the samples say nothing about its slope.
    is_step: bool


def end_runs(model: Model) -> list[Run]:
    """Return at most one run for each end, the clearer one first."""
    problem, indices = model.problem, np.arange(model.problem.x.size)
    longest = min(_LONGEST, indices.size // SAMPLES_PER_OUTLIER)
    if longest < 2 or not problem.sites.is_straight:
        return []
    if model.is_certain and not _has_near_pole(model):
        return []
    # Second differences measure the noise even if the run has spoilt the fit.
    bends = squares(np.diff(model.residuals * problem.given_weights[:, :, None], 2, axis=1))
    noise = median(bends, 1) * problem.reals_per_value / MEDIAN_CHI_SQUARE[problem.reals_per_value]
    noise = (noise / 6 + problem.steps**2 / 12 + problem.exact_variances).ravel()
    found = [list(_runs(model, order, longest, noise)) for order in (indices, indices[::-1])]
    clarity = attrgetter("clarity")
    return sorted((max(runs, key=clarity) for runs in found if runs), key=clarity, reverse=True)


def _has_near_pole(model: Model) -> bool:
    """Tell whether a pole is within a spacing, as it must be to match scatter or an exact jump."""
    return bool(model.degree and model.approach.closeness.min() < 1)


def _runs(model: Model, order: Array, longest: int, noise: Array) -> Iterator[Run]:
    """Yield the runs that reach the end of an order."""
    problem = model.problem
    places = np.flatnonzero(problem.kept[order])
    rows = order[places]
    for history in (each for each in _HISTORIES if longest + 2 * each < rows.size):
        energies = _prediction_errors(model, rows[-longest - 2 * history - 1 :], history)
        # Where the polynomial misses the signal, the errors are large before the sample too.
        before = sliding_window_view(energies[:-1], history, axis=0).mean(axis=2)
        ratios = energies[history:] / np.maximum(before, noise)
        previous, clarities = sliding_window_view(ratios.max(axis=1), 2).T
        # A jump that follows another is part of a rise, unless it is far clearer.
        for k in np.flatnonzero(clarities > _JUMP * np.where(previous > _JUMP, previous, 1)):
            good, y = rows[: k - longest][-TREND:], by_component(problem.y)[ratios[k + 1].argmax()]
            # Samples that the fit has left out beside the jump may be on either side of it.
            for start in range(places[k - longest - 1] + 1, places[k - longest] + 1):
                if not 1 < (run := order[start:]).size <= longest:
                    continue
                jumps, scatters = _looks(problem.x, y, good, run)
                if jumps or (scatters and _has_near_pole(model)):
                    yield Run(run, clarities[k], jumps and clarities[k] > _CLEAR_JUMP)


def _prediction_errors(model: Model, rows: Array, history: int) -> Array:
    """Predict each sample by a polynomial through those before it.

    Returns the squared errors, with axes (sample, component). In white noise each has the variance
    of a weighted sample.
    """
    problem, windows = model.problem, sliding_window_view(rows, history + 1)
    x = problem.x[windows] - problem.x[windows[:, -1:]]
    x /= np.maximum(np.abs(x).max(axis=1, keepdims=True), TINY)
    weights = problem.given_weights[:, windows, None]
    basis = np.linalg.qr(weights * x[..., None] ** np.arange(TREND))[0]
    # The last residual of a fit to the whole window is that error, times 1 less its leverage.
    values, last = weights * problem.y[:, windows], basis[:, :, -1:]
    residuals = values[:, :, -1] - (last @ (adjoint(basis) @ values))[:, :, 0]
    shares = np.maximum(1 - squares(last).sum(axis=3), np.sqrt(EPSILON))
    return np.hstack(list(squares(residuals) / shares))


def _looks(x: Array, y: Array, good: Array, run: Array) -> tuple[bool, bool]:
    """Tell whether a run jumps from the trend of some `good` samples, and whether it scatters.

    A true feature does neither: a resolved peak or step builds up over several samples.
    """
    first, last = good[[0, -1]]
    rows = np.append(last, run)
    trend = (y[last] - y[first]) / (x[last] - x[first]) if x[last] != x[first] else 0
    deviations = y[rows] - y[last] - trend * (x[rows] - x[last])
    rises, gaps = np.diff(deviations), np.abs(np.diff(x[rows]))
    # A steep end or a kink goes on in the same direction, and not much more slowly.
    along = (rises * rises[0].conj()).real
    is_fast = along[1:].sum() * gaps[0] >= _ABRUPT * along[0] * gaps[1:].sum()
    if is_fast and (along[gaps > 0] > 0).all():
        return False, False
    jumps = np.abs(rises[1:]).max() < _ABRUPT * abs(rises[0])
    bend = median(np.abs(np.diff(rises)))
    return bool(jumps), bool(run.size > 2 and bend > _ABRUPT * np.abs(deviations).max())
