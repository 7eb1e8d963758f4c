"""The public functions `fit` and `approximate`.

Each checks its options, hands the samples to a method, and issues the warning, if any, that comes
back. The docstring of `_fitting` lists the steps in between.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal

from numpy.typing import ArrayLike

from .._arguments.callables import Vectorized
from .._arguments.caller import warn
from .._info import ConvergenceWarning
from .._types import Array
from ..domains import Domain, as_domain, segment_through
from ..rational import RationalFunction, with_info
from .costly.budget import approximate_within_budget
from .derivative_tolerance import fit_to_derivative_tolerance
from .hermite import fit_with_slopes
from .messages import poor_validation_message
from .minimax.driver import minimax
from .minimax.weighting import Weighting, paired_weights
from .options import Options, check_count, check_options
from .result import Result
from .sampling.data import clean_samples
from .sampling.samples import ContinuumSamples, Samples
from .selection.rule import select
from .selection.validation import WARNING_LEVEL

#: A validation error is mostly within this factor of the true error. So one that is within this
#: factor of `rtol`, or of the error at the samples, tells nothing new and gives no warning.
_VALIDATION_UNCERTAINTY = 10


def fit(
    x: ArrayLike,
    y: ArrayLike,
    *,
    method: Literal["aaa", "thiele", "minimax"] = "aaa",
    rtol: float | None = None,
    max_nodes: int | None = None,
    degree: int | tuple[int, int] | None = None,
    weight: Literal["relative"] | Callable[[Any], ArrayLike] | ArrayLike | None = None,
    dydx: ArrayLike | None = None,
    fallback: bool = True,
) -> RationalFunction:
    """Fit a rational function to samples.

    An AAA or Thiele fit is checked by leaving out one sample at a time or, for dense data, by its
    error at the samples that are not nodes. If least squares or another interpolant predicts those
    clearly better, as for noisy or few samples, that is returned in the form of `method`, and
    ``info.method`` names it. `regress` gives control over least squares.

    Parameters
    ----------
    x : array_like, shape (M,)
        Real or complex points, in any order. A point may repeat if its value does.
    y : array_like, shape (M, ...)
        The values. With AAA, further axes hold functions that get the same nodes and poles.
    method : {"aaa", "thiele", "minimax"}
        AAA gives a `Barycentric`, and copes better with noise. Greedy Thiele gives a
        `Thiele`, and is faster. Minimax gives the `Barycentric` with the least largest error,
        of the given `degree` or else of the lowest that meets `rtol`.
    rtol : float, optional
        The largest error allowed, relative to ``max(abs(y))``. The default is 1000 machine
        epsilons of the dtype of `y`. With `degree` alone, AAA and Thiele still stop at that
        default, but missing it gives no warning.
    max_nodes : int, optional
        The default is 500 for Thiele, and otherwise 250.
    degree : int or (int, int), optional
        The highest degree allowed, of both numerator and denominator. Minimax also takes a pair
        ``(m, n)``, one for each. ``(m, 0)`` is a polynomial.
    weight : "relative", callable or array_like, optional
        For minimax, a positive factor of the error. Errors are then relative to the largest
        weighted value, so that ``"relative"`` gives the largest relative error itself.
    dydx : array_like, optional
        The exact first derivatives, shaped like `y`. They are fitted too.
    fallback : bool, default True
        With False, no other method takes the place of `method`.

    Returns
    -------
    RationalFunction
        Its ``info`` tells how the fit went.

    Warns
    -----
    ConvergenceWarning
        If `rtol` is missed, as it is when the fit stops at the noise level of the data. Also
        if ``info.validation_error`` is above 1% and ten times both ``info.error`` and any given
        `rtol`, so that the samples are too few. Also if a minimax fit does not come within 1% of
        its ``info.lower_bound``.
    RuntimeWarning
        If samples are left out for being non-finite or masked.

    Examples
    --------
    >>> import numpy as np, ratderiv as rd
    >>> x = np.linspace(0, 3, 100)
    >>> r = rd.fit(x, np.sin(x))
    >>> print(r(np.pi / 3, nu=1).round(10))
    0.5
    """
    options = check_options(method, rtol, max_nodes, degree, weight=weight, fallback=fallback)
    if dydx is not None:
        return _finish(fit_with_slopes(x, y, dydx, options), options)
    points, values, user_indices = clean_samples(x, y)
    samples = Samples(points, values, segment_through(points))
    weight, weight_points = paired_weights(x, y, weight)
    return _finish(_run_method(samples, options, weight, user_indices, weight_points), options)


def approximate(
    f: Callable[[Any], ArrayLike],
    domain: Domain | tuple[complex, complex] = (-1, 1),
    *,
    method: Literal["aaa", "thiele", "minimax"] = "aaa",
    rtol: float | None = None,
    max_nodes: int | None = None,
    degree: int | tuple[int, int] | None = None,
    nu: int = 0,
    weight: Literal["relative"] | Callable[[Any], ArrayLike] | None = None,
    max_calls: int | None = None,
    fallback: bool = True,
) -> RationalFunction:
    """Approximate a function on a continuum, choosing where to sample it.

    Parameters
    ----------
    f : callable
        It gets a 1-D array of points, never the same point twice, and returns shape
        ``(M, ...)``. If it turns out to take only scalars, it gets those.
    domain : pair of numbers, Interval, Circle, Polygon or Curve, default (-1, 1)
        Where the result must match `f` and have no pole.
    method, rtol, max_nodes, degree, weight
        As for `fit`, but `weight` is no array.
    nu : int, default 0
        The order of the derivative whose error `rtol` bounds, as `derivative_error` measures
        it. The default `rtol` is 100 times larger for each order, up to 0.01.
    max_calls : int, optional
        For a costly `f`: call it at as few points as will do, one at a time, and at no more than
        this many. A call that gives NaN is left out. If `f` raises or is interrupted, the
        exception's attribute ``sampler`` is the `Sampler` that holds all samples so far.
    fallback : bool, default True
        Whether a function that turns out to be noisy is fitted by least squares instead.

    Returns
    -------
    RationalFunction
        Its ``info`` tells how the fit went.

    Raises
    ------
    ValueError
        If `f` is not finite at a point of the domain, unless `max_calls` is given.

    Warns
    -----
    ConvergenceWarning
        If `rtol` is missed. The message says what was reached. Also as for `fit`.

    Examples
    --------
    >>> import numpy as np, ratderiv as rd
    >>> r = rd.approximate(np.log, (0.001, 10))
    >>> r.derivatives(1.0, 3).round(6) + 0
    array([ 0.,  1., -1.,  2.])
    >>> best = rd.approximate(np.abs, method="minimax", degree=4)
    >>> print(f"{best.info.lower_bound:.4f} {best.info.error:.4f}")
    0.0085 0.0085
    """
    options = check_options(method, rtol, max_nodes, degree, nu, weight, fallback)
    function, domain = Vectorized("f", f), as_domain(domain)
    if budget := check_count("max_calls", max_calls, 1):
        return approximate_within_budget(f, domain, options, budget)
    if options.nu:
        return _finish(fit_to_derivative_tolerance(function, domain, options), options)
    return _finish(_run_method(ContinuumSamples(function, domain), options, weight), options)


def _run_method(
    samples: Samples,
    options: Options,
    weight: Any,
    user_indices: Array | None = None,
    weight_points: Array | None = None,
) -> Result:
    """Fit the samples by the method that `options` names.

    For tabulated data, `user_indices` holds each sample's index in the user's arrays, by which
    outliers are reported. If `weight` is an array, `weight_points` holds the point of each entry.
    """
    if options.method == "minimax":
        weighting = Weighting(weight, samples, weight_points)
        return minimax(samples, options, weighting).with_dtype(samples.result_dtype)
    result = select(samples, options, user_indices)
    # A user who gives only a degree accepts any error, but must still hear of outliers, and of a
    # fit that has failed because `f` has a pole on the domain.
    has_hit_pole = result.info.error > 0.5 and samples.has_blown_up()
    if not (result.info.outliers.size or has_hit_pole):
        result = result.accept_if_no_tolerance(options)
    return result.with_dtype(samples.result_dtype)


def fit_series(
    x: Array, y: Array, indices: Array, options: Options
) -> tuple[RationalFunction, str | None]:
    """Do the work of `fit` for AAA or Thiele, and return the text of the warning with the fit.

    `indices` are those by which the user knows the samples.
    """
    points, values, user_indices = clean_samples(x, y)
    samples = Samples(points, values, segment_through(points))
    return _with_message(_run_method(samples, options, None, indices[user_indices]), options)


def _finish(result: Result, options: Options) -> RationalFunction:
    """Issue the warning that is due, if any, and return the function with its ``info``."""
    r, message = _with_message(result, options)
    if message:
        warn(message, ConvergenceWarning)
    return r


def _with_message(result: Result, options: Options) -> tuple[RationalFunction, str | None]:
    """Return the function with its ``info``, and the text of the warning that is due, if any."""
    r, info, message = result
    if _is_poorly_validated(result, options):
        addition = poor_validation_message(info.validation_error or 0.0)
        message = f"{message} Also, {addition}" if message else addition
    return with_info(r, info), message


def _is_poorly_validated(result: Result, options: Options) -> bool:
    """Tell whether the fit may be far off between the samples, by more than the user accepts."""
    r, info, _ = result
    if options.asks_only_for_degree_of(r):
        return False
    accepted = _VALIDATION_UNCERTAINTY * max(info.error, options.rtol or 0)
    return (info.validation_error or 0) > max(WARNING_LEVEL, accepted)
