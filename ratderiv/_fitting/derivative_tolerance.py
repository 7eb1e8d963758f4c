"""``approximate(nu=...)``: fit the values ever more closely, until a derivative is good enough."""

import math
from dataclasses import replace

import numpy as np

from .._arguments.callables import Vectorized
from .._types import Array
from ..domains import Domain
from .derivative_error import derivative_error
from .messages import missed_derivative
from .options import EXACT, Options
from .result import Result
from .sampling.samples import ContinuumSamples
from .selection.rule import select

_LOSS_PER_ORDER = 100  # Typical of a smooth function, at the ends of an interval.
_LOOSEST_DEFAULT = 1e-2
_MARGIN = 2  # Near rounding error, an estimate tends to be low.
_TIGHTEST = 16  # In machine epsilons.


def meet_in_derivative(f: Vectorized, domain: Domain, options: Options) -> Result:
    """Return the first fit whose derivative meets the tolerance, or else the nearest."""
    f, nu = Vectorized("f", _Remembered(f)), options.nu
    samples = ContinuumSamples(f, domain)
    loss, plain_rtol = _LOSS_PER_ORDER ** min(nu, 8), EXACT * samples.epsilon
    if options.rtol is None:
        # The first fit is the one that a call without `nu` gives, so that `nu` can only help.
        rtol, value_rtol = min(plain_rtol * loss, _LOOSEST_DEFAULT), plain_rtol
    else:
        rtol, value_rtol = options.rtol, options.rtol / loss**0.5
    tightest = _TIGHTEST * samples.epsilon
    tried: list[tuple[float, Result]] = []
    while True:
        result = select(samples, options._replace(rtol=max(value_rtol, tightest)), None)
        r, info, _ = result = result.with_dtype(samples.result_dtype)
        # Zero means that the values are too coarse to show the derivative at all.
        error = _MARGIN * derivative_error(r, f, nu, domain=domain) or math.inf
        if error <= rtol:
            return Result(r, replace(info, converged=True), None)
        tried.append((error, result))
        if value_rtol <= tightest or not info.converged:
            break
        value_rtol = min(value_rtol, info.error) * max(rtol / error, 1e-3) / 4
        samples = ContinuumSamples(f, domain)

    # Of fits whose derivatives are about as good, take the plain one, or that with the best values.
    least = min(error for error, _ in tried)
    ranked = tried if options.rtol is None else tried[::-1]
    error, (r, info, _) = next(pair for pair in ranked if pair[0] <= 2 * least)
    complaint = missed_derivative(nu, error, rtol, info.error)
    return Result(r, replace(info, converged=False), complaint)


class _Remembered:
    """Spares `f` the points that an earlier fit or estimate has asked for."""

    def __init__(self, f: Vectorized) -> None:
        self._f, self._known = f, dict[complex, Array]()

    def __call__(self, x: Array) -> Array:
        points = np.atleast_1d(x).tolist()
        if new := [point for point in points if point not in self._known]:
            self._known.update(zip(new, self._f(np.array(new)), strict=True))
        values = np.array([self._known[point] for point in points])
        return values if np.ndim(x) else values[0]
