"""`fit` and `approximate`."""

import warnings
from collections.abc import Callable
from typing import Any, Literal

from numpy.typing import ArrayLike

from .._arguments.callables import Vectorized
from .._info import ConvergenceWarning
from ..domains import Domain, as_domain, segment_through
from ..rational import RationalFunction, assemble
from .interpolation import interpolate
from .options import Options, check_options
from .sampling.data import clean
from .sampling.samples import ContinuumSamples, Samples


def fit(
    x: ArrayLike,
    y: ArrayLike,
    *,
    method: Literal["aaa", "thiele"] = "aaa",
    rtol: float | None = None,
    max_nodes: int | None = None,
) -> RationalFunction:
    """Fit a rational function to samples.

    Parameters
    ----------
    x : array_like, shape (M,)
        Real or complex points, in any order. A point may repeat if its value does.
    y : array_like, shape (M, ...)
        The values. With AAA, further axes hold functions that get the same nodes and poles.
    method : {"aaa", "thiele"}
        AAA gives a `Barycentric`, and copes better with noise. Greedy Thiele gives a
        `Thiele`, and is faster.
    rtol : float, optional
        The largest error allowed, relative to ``max(abs(y))``. The default is 1000 machine
        epsilons of the dtype of `y`.
    max_nodes : int, optional
        The default is 250 for AAA and 500 for Thiele.

    Returns
    -------
    RationalFunction
        Its ``info`` tells how the fit went.

    Warns
    -----
    ConvergenceWarning
        If `rtol` is missed, as it is when the fit stops at the noise level of the data.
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
    options = check_options(method, rtol, max_nodes)
    points, values = clean(x, y)
    samples = Samples(points, values, segment_through(points))
    return _run(samples, options)


def approximate(
    f: Callable[[Any], ArrayLike],
    domain: Domain | tuple[complex, complex] = (-1, 1),
    *,
    method: Literal["aaa", "thiele"] = "aaa",
    rtol: float | None = None,
    max_nodes: int | None = None,
) -> RationalFunction:
    """Approximate a function on a continuum, choosing where to sample it.

    Parameters
    ----------
    f : callable
        It gets a 1-D array of points, never the same point twice, and returns shape
        ``(M, ...)``. If it turns out to take only scalars, it gets those.
    domain : pair of numbers, Interval, Circle, Polygon or Curve, default (-1, 1)
        Where the result must match `f` and have no pole.
    method, rtol, max_nodes
        As for `fit`.

    Returns
    -------
    RationalFunction
        Its ``info`` tells how the fit went.

    Raises
    ------
    ValueError
        If `f` is not finite at a point of the domain.

    Warns
    -----
    ConvergenceWarning
        If `rtol` is missed. The message says where the error is largest.

    Examples
    --------
    >>> import numpy as np, ratderiv as rd
    >>> r = rd.approximate(np.log, (0.001, 10))
    >>> r.derivatives(1.0, 3).round(6) + 0
    array([ 0.,  1., -1.,  2.])
    """
    options = check_options(method, rtol, max_nodes)
    samples = ContinuumSamples(Vectorized("f", f), as_domain(domain))
    return _run(samples, options)


def _run(samples: Samples, options: Options) -> RationalFunction:
    r, info, complaint = interpolate(samples, options)
    if complaint:
        warnings.warn(complaint, ConvergenceWarning, stacklevel=3)
    return assemble(type(r), r.nodes, r.values, r.weights, samples.result_dtype, info)
