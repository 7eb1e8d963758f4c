"""Telling whether samples are noisy, or exact and only too few.

Noise calls for least squares, and exact samples for interpolation. The tests are our own
heuristics. They build on the estimate in `sampling.noise`, which needs no fit.
"""

import numpy as np

from ..._floats import ROUNDING_EPSILONS, TINY
from ..._types import Array
from ...rational import RationalFunction
from ..greedy.loop import Outcome
from ..sampling.decimals import last_decimals
from ..sampling.noise import noise_level
from ..sampling.samples import Samples

#: An interpolant magnifies noise, so its largest error may be up to this many times the noise.
_MAX_NOISE_AMPLIFICATION = 100
#: The estimate of the noise from the samples alone may be too low by this factor.
_NOISE_UNDERESTIMATE = 10
#: With fewer spare samples than this, a residual is as likely to be signal as noise.
_MIN_SPARE = 8
#: Above this relative error, a residual may be signal that has too few samples, unless more than
#: this many samples are spare.
_RESOLVED_ERROR, _MANY_SPARE = 0.1, 100


def greedy_error_is_noise(outcome: Outcome, samples: Samples) -> bool:
    """Tell whether noise explains the error that a greedy fit is left with."""
    if samples.is_continuum:
        return outcome.reason == "noise" and samples.path.is_bounded  # type: ignore[attr-defined]
    r, error = outcome.best.function, outcome.best.error
    if outcome.reason == "noise" or error <= ROUNDING_EPSILONS * samples.epsilon:
        return outcome.reason == "noise"
    # A fit that has met a loose rtol may be far above any noise, and so above this estimate.
    noise = _noise_at_worst(samples, samples.errors(r))
    if noise <= samples.epsilon:
        return False
    return error < _MAX_NOISE_AMPLIFICATION * noise or outcome.reason != "converged"


def samples_show_noise(samples: Samples, r: RationalFunction) -> bool:
    """Tell whether the samples by themselves show noise of about the size of the errors of `r`."""
    errors = samples.errors(r)
    return bool(np.median(errors) < _NOISE_UNDERESTIMATE * _noise_at_worst(samples, errors))


def _noise_at_worst(samples: Samples, errors: Array) -> float:
    """Return the noise that the samples show by themselves, where some errors are largest."""
    return noise_level(samples, errors.argsort()[-3:].tolist(), errors)


def last_digit(samples: Samples) -> float:
    """Return the largest step to which the values are rounded, relative to them, or else 0.

    They may have a fixed number of decimals, or of significant digits.
    """
    sizes = np.abs(np.concatenate([samples.y.real, samples.y.imag]))
    # Dividing each value by its power of ten turns significant digits into decimals.
    decades = 10 ** np.floor(np.log10(sizes.clip(TINY**0.9)))
    of_digits = last_decimals(sizes / decades, samples.epsilon) * decades.max(axis=0)
    of_decimals = last_decimals(samples.y, samples.epsilon)
    is_whole = (sizes == sizes.round()).all(axis=0)  # Whole numbers count as exact.
    return float(np.maximum(of_digits * ~is_whole, of_decimals).max()) / samples.max_value


def residual_is_noise(error: float, spare: float, count: int, digit: float) -> bool:
    """Tell whether a least-squares fit of `count` samples has left only noise.

    It has if its largest `error` is within the last `digit` of the values, both relative, or if
    the number of `spare` samples is at least half of all.
    """
    if error <= digit:
        return True
    is_resolved = error < _RESOLVED_ERROR or spare > _MANY_SPARE
    return is_resolved and spare >= max(count / 2, _MIN_SPARE)
