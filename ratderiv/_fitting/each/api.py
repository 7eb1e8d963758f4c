"""`fit_each` and `regress_each`."""

import math
from typing import Any, Literal

from numpy.typing import ArrayLike

from ..._arguments.caller import warn
from ..._arguments.checks import float_dtype
from ..._evaluation.threads import thread_count
from ..._info import ConvergenceWarning
from ..._stacks.members import Members
from ...stack import Stack, assemble_stack
from ..options import check_options
from ..regression.options import check_regress_options
from .fitters import Fitter, GreedyFitter, LeastSquaresFitter, describe_index
from .layout import Series, find_series, map_blocks

_MAX_LISTED = 5  # How many series a warning lists.


def fit_each(
    x: ArrayLike,
    y: ArrayLike,
    *,
    axis: int = -1,
    method: Literal["aaa", "thiele"] = "aaa",
    rtol: float | None = None,
    max_nodes: int | None = None,
    degree: int | None = None,
    workers: int | None = None,
) -> Stack:
    """Fit a rational function, with poles of its own, to each of many series.

    This does what a loop over `fit` would, in compiled code and on all cores. A series that is
    noisy, or has too few samples, gets the full treatment of `fit` and takes as long.

    Parameters
    ----------
    x : array_like
        The points: of shape ``(M,)`` if all series share them, or else of the shape of `y`.
    y : array_like
        The values. Non-finite and masked samples are left out of their own series, and a series
        without any other gives NaN. A dask array is computed one chunk at a time. The other
        dimensions of a ``DataArray`` keep their names and coordinates.
    axis : int, default -1
        The axis of `y` along which the samples run. If `x` is a one-dimensional ``DataArray``, they
        run along its dimension.
    method : {"aaa", "thiele"}
        As for `fit`. Thiele is several times as fast.
    rtol, max_nodes, degree : optional
        As for `fit`, for each series.
    workers : int, optional
        The number of threads. By default all cores are used if there is enough work. It never
        changes a bit of the result.

    Returns
    -------
    Stack
        Its shape is that of `y` without `axis`.

    Warns
    -----
    ConvergenceWarning
        Once, with the number of series for which `fit` would warn, and the first few indices.

    See Also
    --------
    fit : With further axes in `y`, fit functions that share their poles.
    regress_each : Fit noisy series.

    Examples
    --------
    >>> import numpy as np, ratderiv as rd
    >>> x, poles = 1j * np.arange(1, 11), np.array([[1.0], [2.0], [4.0]])
    >>> stack = rd.fit_each(x, 1 / (x - poles), method="thiele")
    >>> stack(0.0, nu=1).real.round(12)
    array([-1.    , -0.25  , -0.0625])
    """
    if not isinstance(method, str) or method.lower() not in ("aaa", "thiele"):
        raise ValueError(f"method must be 'aaa' or 'thiele', but it is {method!r}")
    options, series = check_options(method, rtol, max_nodes, degree), find_series(y, axis, x=x)
    form = "thiele" if options.method == "thiele" else "barycentric"
    return _fit(GreedyFitter(form, *_dtype_and_shape(series), options), series, workers)


def regress_each(
    x: ArrayLike,
    y: ArrayLike,
    *,
    degree: int | tuple[int, int],
    axis: int = -1,
    sigma: ArrayLike | None = None,
    workers: int | None = None,
) -> Stack:
    """Fit a rational function of a given degree to each of many noisy series, by least squares.

    This does what a loop over `regress` would, in compiled code and on all cores. A series with
    outliers, or whose poles are poorly determined, gets the full treatment of `regress` and takes
    as long.

    Parameters
    ----------
    x, y, axis, workers
        As for `fit_each`.
    degree : int or (int, int)
        The number of poles ``n``, or ``(m, n)`` for a numerator of degree ``m <= n + 1``.
    sigma : array_like, optional
        The relative sizes of the noise: a scalar, one for each sample, or of the shape of `y`. Each
        series estimates its own level.

    Returns
    -------
    Stack
        It has `Stack.standard_error` and `Stack.pole_errors`.

    Warns
    -----
    ConvergenceWarning
        Once, if some series fell short, as when too many of their samples are missing.
    RuntimeWarning
        Otherwise once, if some series had outliers left out.

    See Also
    --------
    regress : Fit one series, and choose the degree.

    Examples
    --------
    >>> import numpy as np, ratderiv as rd
    >>> x, centres = np.linspace(-1, 1, 100), np.array([[-0.5], [0.25]])
    >>> noise = 0.01 * np.random.default_rng(0).normal(size=(2, 100))
    >>> stack = rd.regress_each(x, 0.01 / ((x - centres) ** 2 + 0.01) + noise, degree=2)
    >>> stack.poles()[:, 1].round(2)
    array([-0.5 +0.1j,  0.25+0.1j])
    """
    if degree is None:
        raise TypeError("degree must be an integer n or a pair (m, n); regress() can choose one")
    options = check_regress_options(degree, None, None, None, False, "drop")
    series = find_series(y, axis, x=x, **({} if sigma is None else {"sigma": sigma}))
    if sigma is not None and series.others["sigma"].dtype.kind == "c":
        raise TypeError("sigma must be real, but it is complex; for a relative fit, pass abs(y)")
    if (unknowns := options.unknowns) > series.y.shape[-1]:
        raise ValueError(
            f"there are more unknowns than samples: degree={degree} has {unknowns}, and each "
            f"series has {series.y.shape[-1]}; pass a lower degree"
        )
    return _fit(
        LeastSquaresFitter("barycentric", *_dtype_and_shape(series), options), series, workers
    )


def _dtype_and_shape(series: Series) -> tuple[Any, tuple[int, ...]]:
    return float_dtype(series.others["x"], series.y), series.y.shape[:-1]


def _fit(fitter: Fitter, series: Series, workers: int | None) -> Stack:
    """Fit all series, and issue the one warning that is due, if any."""
    thread_count(workers, 0)  # A bad argument should fail before dask starts.
    blocks = map_blocks(fitter, series, workers)
    shortfalls = {place: text for block in blocks for place, text in block.shortfalls.items()}
    outliers = {place: text for block in blocks for place, text in block.outliers.items()}
    if shortfalls or outliers:
        sentences = (
            _describe("fell short", shortfalls, fitter.shape),
            _describe("had outliers", outliers, fitter.shape),
        )
        warn(
            " ".join(filter(None, sentences)), ConvergenceWarning if shortfalls else RuntimeWarning
        )
    parts = (part for block in blocks for part in block.parts)
    return assemble_stack(
        Members.from_parts(fitter.form, fitter.dtype, fitter.shape, parts), series.template
    )


def _describe(what: str, messages: dict[int, str], shape: tuple[int, ...]) -> str:
    """Count the series that have a message, list the first few, and quote the first message."""
    if not messages:
        return ""
    places = sorted(messages)
    listed = ", ".join(describe_index(place, shape) for place in places[:_MAX_LISTED])
    return (
        f"{len(places)} of {math.prod(shape)} series {what}: "
        f"{listed}{', ...' * (len(places) > _MAX_LISTED)}. "
        f"The first: {messages[places[0]].rstrip('.')}."
    )
