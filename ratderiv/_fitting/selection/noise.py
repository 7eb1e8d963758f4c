"""Telling whether samples are noisy, or exact and only too few.

Noise calls for least squares, and exact samples for interpolation. The tests are our own
heuristics. They build on the estimate in `sampling.noise`, which needs no fit.
"""

import numpy as np

from ..._floats import TINY
from ..._types import Array
from ...rational import RationalFunction
from ..greedy.loop import Outcome
from ..options import EXACT
from ..sampling.decimals import last_decimals
from ..sampling.noise import noise_level
from ..sampling.samples import Samples

#: The order of the differences that show whether an error is smooth. They magnify white noise
#: about 30 times, and shrink a wave with 8 samples in a period 5 times.
_DIFFERENCE_ORDER = 6
#: An error is smooth if those differences are below this fraction of it.
_SMOOTH_FRACTION = 0.1
#: An interpolant magnifies noise, so its largest error may be up to this many times the noise.
_MAX_NOISE_AMPLIFICATION = 100
#: The estimate of the noise from the samples alone may be too low by this factor.
_NOISE_UNDERESTIMATE = 10
#: Rounding leaves errors of up to half the last digit. A residual below this fraction of that digit
#: suggests that the values are exact decimals, or that the fit has absorbed their rounding.
_MIN_ROUNDING_RESIDUAL = 0.1
#: With fewer spare samples than this, a residual is as likely to be signal as noise.
_MIN_SPARE = 8
#: Above this relative error, a residual may be signal that has too few samples, unless more than
#: this many samples are spare.
_RESOLVED_ERROR, _MANY_SPARE = 0.1, 100


def greedy_error_is_noise(outcome: Outcome, samples: Samples) -> bool:
    """Tell whether noise explains the error that a greedy fit is left with."""
    if samples.can_grow:
        return outcome.reason == "noise" and samples.path.is_bounded  # type: ignore[attr-defined]
    r, error = outcome.verdict.function, outcome.verdict.error
    if outcome.reason == "noise" or error <= EXACT * samples.epsilon:
        return outcome.reason == "noise"
    with np.errstate(invalid="ignore", over="ignore"):
        residuals = (r(samples.x).reshape(samples.y.shape) - samples.y) / samples.size
        roughness = np.abs(np.diff(residuals, _DIFFERENCE_ORDER, axis=0)).max(initial=0)
    # A fit that has met a loose rtol may be far above any noise. Its error is then smooth, which is
    # quick to see, or at least much larger than the estimate below.
    if outcome.reason == "converged" and roughness < _SMOOTH_FRACTION * error:
        return False
    noise = _noise_at_worst(samples, np.abs(residuals).max(axis=1))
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
    return float(np.maximum(of_digits * ~is_whole, of_decimals).max()) / samples.size


def residual_is_noise(error: float, spare: float, count: int, digit: float) -> bool:
    """Tell whether a least-squares fit of `count` samples has left only noise.

    It has if its largest `error` is within the last `digit` of the values, both relative, or if
    the number of `spare` samples is at least half of all.
    """
    if error <= digit and (spare > 1 or error > _MIN_ROUNDING_RESIDUAL * digit):
        return True
    is_resolved = error < _RESOLVED_ERROR or spare > _MANY_SPARE
    return is_resolved and spare >= max(count / 2, _MIN_SPARE)
