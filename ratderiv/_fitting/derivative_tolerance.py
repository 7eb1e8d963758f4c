"""``approximate(nu=...)``: make `rtol` bound the error in a derivative.

The fitting methods control only the error in the values. So this module fits the values, estimates
the error in the derivative with `derivative_error`, and fits again with a tighter tolerance until
that estimate is small enough. The schedule of tolerances is our own heuristic.
"""

import math
from dataclasses import replace

import numpy as np

from .._arguments.callables import Vectorized
from .._floats import ROUNDING_EPSILONS
from .._types import Array
from ..domains import Domain
from .derivative_error import derivative_error
from .messages import missed_derivative_message
from .options import Options
from .result import Result
from .sampling.samples import ContinuumSamples
from .selection.rule import select

# The factor by which the relative error is expected to grow with each order of derivative. It is
# typical of a smooth function at the ends of an interval.
_LOSS_PER_ORDER = 100
# The cap on the default `rtol`, which grows by that factor with each order.
_MAX_DEFAULT_RTOL = 1e-2
# The estimated error is multiplied by this, since it tends to be low near rounding error.
_SAFETY_FACTOR = 2
# The tightest tolerance for the values, in machine epsilons. A round choice: it leaves room for
# the rounding errors of f and of the fit.
_MIN_VALUE_RTOL = 16


def fit_to_derivative_tolerance(f: Vectorized, domain: Domain, options: Options) -> Result:
    """Return the first fit whose derivative meets the tolerance, or else the best one tried."""
    f, nu = Vectorized("f", _Memoized(f)), options.nu
    samples = ContinuumSamples(f, domain)
    loss, default_value_rtol = _LOSS_PER_ORDER ** min(nu, 8), ROUNDING_EPSILONS * samples.epsilon
    if options.rtol is None:
        # The first fit is the one that a call without `nu` gives, so that `nu` can only help.
        rtol, value_rtol = min(default_value_rtol * loss, _MAX_DEFAULT_RTOL), default_value_rtol
    else:
        # Start by allowing for half of the digits that may be lost. The loop tightens that.
        rtol, value_rtol = options.rtol, options.rtol / loss**0.5
    tightest = _MIN_VALUE_RTOL * samples.epsilon
    tried: list[tuple[float, Result]] = []
    while True:
        result = select(samples, options._replace(rtol=max(value_rtol, tightest)), None)
        r, info, _ = result = result.with_dtype(samples.result_dtype)
        # An estimate of 0 means that the values are too coarse to show the derivative at all.
        error = _SAFETY_FACTOR * derivative_error(r, f, nu, domain=domain) or math.inf
        if error <= rtol:
            return Result(r, replace(info, converged=True), None)
        tried.append((error, result))
        if value_rtol <= tightest or not info.converged:
            break
        # Tighten by the factor that is missing, up to 1000, and by 4 more to get safely past it.
        value_rtol = min(value_rtol, info.error) * max(rtol / error, 1e-3) / 4
        samples = ContinuumSamples(f, domain)

    # Among the fits whose derivatives are within a factor of 2 of the best, take the first if there
    # is no `rtol`, as a call without `nu` would. Otherwise take the last, whose values are best.
    least = min(error for error, _ in tried)
    ranked = tried if options.rtol is None else tried[::-1]
    error, (r, info, _) = next(pair for pair in ranked if pair[0] <= 2 * least)
    message = missed_derivative_message(nu, error, rtol, info.error)
    return Result(r, replace(info, converged=False), message)


class _Memoized:
    """Wraps `f`, so that all the fits and estimates together call it only once at each point."""

    def __init__(self, f: Vectorized) -> None:
        self._f, self._cache = f, dict[complex, Array]()

    def __call__(self, x: Array) -> Array:
        points = np.atleast_1d(x).tolist()
        if new := [point for point in points if point not in self._cache]:
            self._cache.update(zip(new, self._f(np.array(new)), strict=True))
        values = np.array([self._cache[point] for point in points])
        return values if np.ndim(x) else values[0]
