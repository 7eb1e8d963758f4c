"""A run of bad samples at the start or the end of a line, as when a sensor warms up or fails.

In the middle, a bad run shows because the fit from both sides passes it by. At an end there is only
one side, so the fit follows the run with a step. This module proposes runs that begin with a jump.
The search then fits the samples without each, and the criterion chooses between the two fits.
"""

import numpy as np

from ..._types import Array
from .linear import adjoint, squares
from .model import Model
from .outliers import SAMPLES_PER_OUTLIER, TREND

#: Samples. A level that lasts longer is taken as signal.
_LONGEST = 20
#: Each sample is predicted from so many before it. With four for each term of the polynomial, the
#: prediction's variance is twice that of the noise.
_HISTORY = 4 * TREND
#: The square of four standard deviations. Gaussian noise then proposes a run in under one fit of
#: 400, which only costs time.
_JUMP = 16


def end_runs(model: Model) -> list[Array]:
    """Return a mask for each end whose samples are set off from the rest by a jump."""
    problem = model.problem
    if not (problem.is_robust and problem.sites.is_straight) or model.is_certain:
        return []
    indices = np.arange(problem.x.size)
    runs = _run_at_the_end(model, indices), _run_at_the_end(model, indices[::-1])
    return [np.isin(indices, run) for run in runs if run.size]


def _run_at_the_end(model: Model, order: Array) -> Array:
    """Return the samples from the clearest jump to the end of an order, or none."""
    problem = model.problem
    rows = order[problem.kept[order]]
    longest = min(_LONGEST, order.size // SAMPLES_PER_OUTLIER)
    history = min(_HISTORY, (rows.size - longest) // 2)
    if longest < 2 or history < 2 * TREND:
        return order[:0]
    errors = _prediction_errors(model, rows[-longest - 2 * history :], history)
    energies = squares(errors)
    # Where the polynomial misses the signal, the errors are large before the sample too.
    before = np.lib.stride_tricks.sliding_window_view(energies[:-1], history, axis=0).mean(axis=2)
    ratios = energies[history:] / np.maximum(before, problem.reals_per_value)
    k, component = np.unravel_index(ratios.argmax(), ratios.shape)
    run = order[np.flatnonzero(order == rows[k - longest - 1])[0] + 1 :]
    if ratios[k, component] < _JUMP or not 1 < run.size <= longest:
        return order[:0]

    # A steep end or a kink also surprises the polynomial, but goes on in the same direction.
    jump, *later = errors[history + k :, component]
    steps = np.diff(problem.y[:, run], axis=1).swapaxes(0, 1).reshape(run.size - 1, -1)
    goes_on = ((steps[:, component] / jump).real > 0).all()
    is_steep = goes_on and (not later or (later[0] / jump).real > 0.5)
    return order[:0] if is_steep else run


def _prediction_errors(model: Model, rows: Array, history: int) -> Array:
    """Predict each sample by a polynomial through those before it.

    Returns the errors in their standard deviations, with axes (sample, component).
    """
    problem, windows = model.problem, np.lib.stride_tricks.sliding_window_view(rows, history + 1)
    x = problem.x[windows] - problem.x[windows[:, -1:]]
    x /= np.maximum(np.abs(x).max(axis=1, keepdims=True), np.finfo(float).tiny)
    weights = problem.given_weights[:, windows, None]
    basis = np.linalg.qr(weights * x[..., None] ** np.arange(TREND))[0]
    # The last residual of a fit to the whole window is that error, times 1 less its leverage.
    values, last = weights * problem.y[:, windows], basis[:, :, -1:]
    residuals = values[:, :, -1] - (last @ (adjoint(basis) @ values))[:, :, 0]
    shares = np.maximum(1 - squares(last).sum(axis=3), np.sqrt(np.finfo(float).eps))
    return np.hstack(list(residuals / np.sqrt(shares) / model.levels))
