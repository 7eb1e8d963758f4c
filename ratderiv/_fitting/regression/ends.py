"""A run of bad samples at the start or the end of a line, as when a sensor warms up or fails.

In the middle, a bad run shows because the fit from both sides passes it by. At an end there is only
one side, so the fit follows the run with a step. This module proposes runs that begin with a jump.
The search then fits the samples without each, and the criterion chooses between the two fits.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._types import Array
from .clearance import MEDIAN_CHI_SQUARE
from .jacobian import by_component
from .linear import adjoint, median, squares
from .model import Model
from .outliers import SAMPLES_PER_OUTLIER, TREND

#: Samples. A level that lasts longer is taken as signal.
_LONGEST = 20
#: Each sample is predicted by a cubic through so many before it. The first number suits noise,
#: since the prediction's variance is then twice the noise's. The second suits a sparse signal.
_HISTORIES = 16, 6
#: The square of four standard deviations. Gaussian noise then proposes a run in under one fit of
#: 200, which only costs time.
_JUMP = 16
#: After a jump, no step is as much as this share of it. A bell whose standard deviation is over
#: 1.5 spacings also bends by less than this share of its height from one sample to the next.
_ABRUPT = 0.45


def end_runs(model: Model) -> list[Array]:
    """Return a mask for each end whose samples are set off by a jump, the clearer one first."""
    problem, indices = model.problem, np.arange(model.problem.x.size)
    longest = min(_LONGEST, indices.size // SAMPLES_PER_OUTLIER)
    if longest < 2 or not problem.sites.is_straight:
        return []
    # Second differences measure the noise even if the run has spoilt the fit.
    bends = squares(np.diff(model.residuals * problem.given_weights[:, :, None], 2, axis=1))
    noise = median(bends, 1) * problem.reals_per_value / MEDIAN_CHI_SQUARE[problem.reals_per_value]
    noise = (noise / 6 + problem.steps**2 / 12 + problem.exact_variances).ravel()
    found = [
        max(_runs(model, order, longest, noise), key=lambda each: each[0], default=(0, order[:0]))
        for order in (indices, indices[::-1])
    ]
    found.sort(key=lambda each: -each[0])
    return [np.isin(indices, run) for _, run in found if run.size]


def _runs(model: Model, order: Array, longest: int, noise: Array) -> Iterator[tuple[float, Array]]:
    """Yield the clarity of each jump near the end of an order, and the samples after it."""
    problem = model.problem
    places = np.flatnonzero(problem.kept[order])
    rows = order[places]
    for history in (each for each in _HISTORIES if longest + 2 * each < rows.size):
        energies = _prediction_errors(model, rows[-longest - 2 * history - 1 :], history)
        # Where the polynomial misses the signal, the errors are large before the sample too.
        before = sliding_window_view(energies[:-1], history, axis=0).mean(axis=2)
        ratios = energies[history:] / np.maximum(before, noise)
        is_jump = ratios.max(axis=1) > _JUMP
        # A jump that follows another is part of a rise.
        for k in np.flatnonzero(is_jump[1:] & ~is_jump[:-1]):
            run, good = order[places[k - longest - 1] + 1 :], rows[: k - longest][-TREND:]
            y = by_component(problem.y)[ratios[k + 1].argmax()]
            if 1 < run.size <= longest and _is_set_off(problem.x, y, good, run):
                yield ratios[k + 1].max(), run


def _prediction_errors(model: Model, rows: Array, history: int) -> Array:
    """Predict each sample by a polynomial through those before it.

    Returns the squared errors, with axes (sample, component). In white noise each has the variance
    of a weighted sample.
    """
    problem, windows = model.problem, sliding_window_view(rows, history + 1)
    x = problem.x[windows] - problem.x[windows[:, -1:]]
    x /= np.maximum(np.abs(x).max(axis=1, keepdims=True), np.finfo(float).tiny)
    weights = problem.given_weights[:, windows, None]
    basis = np.linalg.qr(weights * x[..., None] ** np.arange(TREND))[0]
    # The last residual of a fit to the whole window is that error, times 1 less its leverage.
    values, last = weights * problem.y[:, windows], basis[:, :, -1:]
    residuals = values[:, :, -1] - (last @ (adjoint(basis) @ values))[:, :, 0]
    shares = np.maximum(1 - squares(last).sum(axis=3), np.sqrt(np.finfo(float).eps))
    return np.hstack(list(squares(residuals) / shares))


def _is_set_off(x: Array, y: Array, good: Array, run: Array) -> bool:
    """Tell a run that leaves the trend of some `good` samples at once from a true feature."""
    first, last = good[[0, -1]]
    rows = np.append(last, run)
    trend = (y[last] - y[first]) / (x[last] - x[first]) if x[last] != x[first] else 0
    deviations = y[rows] - y[last] - trend * (x[rows] - x[last])
    rises, gaps = np.diff(deviations), np.abs(np.diff(x[rows]))
    # A resolved peak or step builds up over several samples. Bad values jump, or they scatter.
    is_jump = np.abs(rises[1:]).max() < _ABRUPT * abs(rises[0])
    is_scatter = median(np.abs(np.diff(rises))) > _ABRUPT * np.abs(deviations).max()
    # A steep end or a kink goes on in the same direction, and not much more slowly.
    along = (rises * rises[0].conj()).real
    is_fast = along[1:].sum() * gaps[0] >= _ABRUPT * along[0] * gaps[1:].sum()
    return bool((is_jump or is_scatter) and not (is_fast and (along[gaps > 0] > 0).all()))
