"""`fit` and `approximate`: their arguments, their results and their warnings."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import checks
from .._arguments.callables import Vectorized
from .._info import ConvergenceWarning, FitInfo
from ..domains import Domain, as_domain, segment_through
from ..rational import RationalFunction, assemble
from ..thiele import require_scalar_values
from .greedy.loop import Outcome, Reason, run_greedy
from .greedy.methods import AAA, METHODS, GreedyThiele, Method
from .sampling.data import clean
from .sampling.mesh import CUT
from .sampling.samples import ContinuumSamples, Samples

_DEFAULT_POLES = 250

_POLE_ADVICE = (
    "Closer fits have a pole near {:.6g}, where the domain allows none: "
    "look for a pole or a jump there."
)
_ADVICE: dict[Reason, str] = {
    "pole": "Closer fits have poles where the domain allows none.",
    "noise": "It stopped at the noise level of the values; set rtol a little above that.",
    "stalled": "The error stopped falling: look for noise, a jump or a pole there, or raise rtol.",
    "max_nodes": "It ran into max_nodes: raise that or rtol, or look for a jump or a pole there.",
    "exhausted": "No further sample could be added: supply more, or try the other method.",
}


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
    kind, max_nodes = _check_options(method, rtol, max_nodes)
    points, values = clean(x, y)
    samples = Samples(points, values, segment_through(points))
    return _run(kind, samples, rtol, max_nodes)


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
    kind, max_nodes = _check_options(method, rtol, max_nodes)
    samples = ContinuumSamples(Vectorized("f", f), as_domain(domain))
    return _run(kind, samples, rtol, max_nodes)


def _check_options(method: Any, rtol: Any, max_nodes: Any) -> tuple[type[Method], int]:
    if not isinstance(method, str) or method.lower() not in METHODS:
        raise ValueError(f"method must be 'aaa' or 'thiele', but it is {method!r}")
    kind = METHODS[method.lower()]
    if rtol is not None:
        tolerance = checks.as_finite("rtol", rtol)
        if tolerance.ndim or tolerance.dtype.kind in "bc":
            raise TypeError(f"rtol must be a real number, but it is {rtol!r}")
        if tolerance < 0:
            raise ValueError(f"rtol must not be negative, but it is {rtol}")
    if max_nodes is None:
        return kind, _DEFAULT_POLES * kind.nodes_per_pole
    if checks.as_integer("max_nodes", max_nodes) < 1:
        raise ValueError(f"max_nodes must be at least 1, but it is {max_nodes}")
    return kind, int(max_nodes)


def _run(
    kind: type[Method], samples: Samples, rtol: float | None, max_nodes: int
) -> RationalFunction:
    if kind is GreedyThiele:
        require_scalar_values("the data", samples.y.reshape(-1, *samples.value_shape))
    rtol = 1000 * samples.epsilon if rtol is None else float(rtol)
    outcome = run_greedy(kind(samples), rtol, max_nodes)
    if outcome.reason == "exhausted" and kind is GreedyThiele and not samples.can_grow:
        outcome = _retry_with_midpoints(samples, rtol, max_nodes) or outcome

    r, error = outcome.verdict.function, outcome.verdict.error
    if outcome.reason != "converged":
        advice, pole = _ADVICE[outcome.reason], outcome.forbidden_pole
        if pole is not None and outcome.reason != "noise":
            advice = _POLE_ADVICE.format(pole if pole.imag else pole.real)
        where = samples.x[samples.errors(r).argmax()]
        warnings.warn(
            f"the fit reached a relative error of {error:.2e} with {r.nodes.size} nodes, not "
            f"rtol={rtol:.2e}; the error is largest at {where:.6g}. {advice}",
            ConvergenceWarning,
            stacklevel=3,
        )
    info = FitInfo(outcome.reason == "converged", error, np.array(outcome.errors), samples.domain)
    return assemble(type(r), r.nodes, r.values, r.weights, samples.result_dtype, info)


def _retry_with_midpoints(samples: Samples, rtol: float, max_nodes: int) -> Outcome | None:
    """Add points from an AAA fit, for data that no Thiele fraction on its own points matches.

    Three samples of x² need degree (2, 1), and so a fourth node.
    """
    x = samples.x
    between = np.setdiff1d(x[:-1] + CUT * np.diff(x), x)
    values = run_greedy(AAA(samples), rtol, x.size).verdict.function(between)
    finite = np.isfinite(values)
    more = Samples(
        np.append(x, between[finite]), np.append(samples.y, values[finite]), samples.domain
    )
    outcome = run_greedy(GreedyThiele(more), rtol, max_nodes)
    error = float(samples.errors(outcome.verdict.function).max())
    if error > rtol:
        return None
    return outcome._replace(verdict=replace(outcome.verdict, error=error), reason="converged")
