"""Telling whether samples are noisy, or exact and only too few."""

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
_DIFFERENCES = 6
#: An error is smooth if those differences are below this share of it.
_SMOOTH = 0.1
#: An interpolant magnifies noise, so it may err by up to this many times the noise's size.
_MAGNIFICATION = 100
#: The noise that samples show by themselves may be too low by this factor.
_ESTIMATE_FACTOR = 10
#: Of the last digit. Rounding to it leaves more, unless the values were exact decimals.
_LEAST_ROUNDING_ERROR = 0.1
#: Samples. What a fit leaves of fewer spare ones is as likely to be signal as noise.
_LEAST_SPARE = 8
#: Above this relative error, a signal may just have too few samples, unless so many are spare.
_RESOLVED, _MANY_SPARE = 0.1, 100


def greedy_fit_met_noise(outcome: Outcome, samples: Samples) -> bool:
    """Tell whether noise explains the error that a greedy fit is left with."""
    if samples.can_grow:
        return outcome.reason == "noise" and samples.path.is_bounded  # type: ignore[attr-defined]
    r, error = outcome.verdict.function, outcome.verdict.error
    if outcome.reason == "noise" or error <= EXACT * samples.epsilon:
        return outcome.reason == "noise"
    with np.errstate(invalid="ignore", over="ignore"):
        residuals = (r(samples.x).reshape(samples.y.shape) - samples.y) / samples.size
        ripple = np.abs(np.diff(residuals, _DIFFERENCES, axis=0)).max(initial=0)
    if outcome.reason == "converged" and ripple < _SMOOTH * error:
        return False
    noise = _noise_at_worst(samples, np.abs(residuals).max(axis=1))
    if noise <= samples.epsilon:
        return False
    return error < _MAGNIFICATION * noise or outcome.reason != "converged"


def samples_show_noise(samples: Samples, r: RationalFunction) -> bool:
    """Tell whether the samples by themselves show noise of about the size of the errors of `r`."""
    errors = samples.errors(r)
    return bool(np.median(errors) < _ESTIMATE_FACTOR * _noise_at_worst(samples, errors))


def _noise_at_worst(samples: Samples, errors: Array) -> float:
    """Return the noise that the samples show by themselves, where some errors are largest."""
    return noise_level(samples, errors.argsort()[-3:].tolist(), errors)


def last_digit(samples: Samples) -> float:
    """Return the largest step to which the values are rounded, relative to them, or else 0.

    They may have a fixed number of decimals, or of significant digits.
    """
    sizes = np.abs(np.concatenate([samples.y.real, samples.y.imag]))
    decades = 10 ** np.floor(np.log10(sizes.clip(TINY**0.9)))
    of_digits = last_decimals(sizes / decades, samples.epsilon) * decades.max(axis=0)
    of_decimals = last_decimals(samples.y, samples.epsilon)
    is_whole = (sizes == sizes.round()).all(axis=0)  # Whole numbers count as exact.
    return float(np.maximum(of_digits * ~is_whole, of_decimals).max()) / samples.size


def residual_is_noise(error: float, spare: float, count: int, digit: float) -> bool:
    """Tell whether a least-squares fit of `count` samples has left only noise.

    It has if all that is left is the last `digit`, or if most of the samples are `spare`.
    """
    if error <= digit and (spare > 1 or error > _LEAST_ROUNDING_ERROR * digit):
        return True
    is_resolved = error < _RESOLVED or spare > _MANY_SPARE
    return is_resolved and spare >= max(count / 2, _LEAST_SPARE)
