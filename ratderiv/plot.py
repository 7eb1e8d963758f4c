"""Pictures of rational functions. They need matplotlib, which the extra ``plot`` installs.

Each function draws on `ax`, or on a new figure, and returns the axes.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import checks
from ._fitting.derivative_error import error_profile
from ._types import Array
from .domains import Domain, path_of
from .rational import RationalFunction, check_function, known_domain, require_domain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["convergence", "error", "phase", "poles"]

_PIXELS = 500


def convergence(r: RationalFunction, ax: Axes | None = None) -> Axes:
    """Plot the error of each step of a fit, and mark the function that was returned.

    Parameters
    ----------
    r : RationalFunction
        A result of `fit` or `approximate`.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import numpy as np, ratderiv as rd
    >>> rd.plot.convergence(rd.approximate(np.tanh, (-5, 5))).get_xlabel()
    'nodes'
    """
    check_function(r)
    if r.info is None:
        raise ValueError("r has no history to plot: it does not come from fit() or approximate()")
    ax, errors = _axes(ax), r.info.errors
    ax.semilogy(np.arange(errors.size) + 1, _visible(errors), ".-", label="steps")
    ax.semilogy(r.nodes.size, _visible(r.info.error), "o", ms=10, mfc="none", label="result")
    ax.set(xlabel="nodes", ylabel="relative error")
    ax.locator_params(axis="x", integer=True)
    ax.legend()
    return ax


def error(
    r: RationalFunction,
    f: Callable[[Any], ArrayLike],
    nu: int = 0,
    ax: Axes | None = None,
    *,
    domain: Domain | tuple[complex, complex] | None = None,
) -> Axes:
    """Plot the size of the error in a derivative, along the domain.

    Parameters
    ----------
    r : RationalFunction
        The approximant.
    f : callable
        The function itself, not its derivative. For ``nu > 0`` the curve is an estimate
        from divided differences of ``r - f``, as in `derivative_error`.
    nu : int, default 0
        The order.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    domain : pair of numbers, Interval, Circle, Polygon or Curve, optional
        As for `derivative_error`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import numpy as np, ratderiv as rd
    >>> rd.plot.error(rd.approximate(np.tanh, (-5, 5)), np.tanh, nu=1).get_ylabel()
    'error in derivative 1'
    """
    domain, nu = require_domain(r, domain), checks.as_order("nu", nu)
    t, sizes = error_profile(r, f, nu, domain)
    ax = _axes(ax)
    ax.semilogy(t, np.where(sizes > 0, sizes, np.nan) if sizes.any() else _visible(sizes), lw=1)
    ax.set(
        xlabel=path_of(domain).parameter_name, ylabel=f"error in derivative {nu}" if nu else "error"
    )
    return ax


def poles(r: RationalFunction, ax: Axes | None = None) -> Axes:
    """Plot the poles, the zeros of a scalar-valued function, the nodes and the domain.

    Parameters
    ----------
    r : RationalFunction
        The function. Poles and zeros far from the domain are drawn, but out of view.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import numpy as np, ratderiv as rd
    >>> ax = rd.plot.poles(rd.approximate(np.tanh, (-5, 5)))
    >>> ax.get_legend_handles_labels()[1]
    ['domain', 'nodes', 'zeros', 'poles']
    """
    outline, found = _outline(r), r.poles()
    ax = _axes(ax)
    ax.plot(outline.real, outline.imag, "-", color="0.6", label="domain" if outline.size else None)
    ax.plot(r.nodes.real, r.nodes.imag, "k.", ms=4, label="nodes")
    if r.values.ndim == 1:
        roots = r.roots()
        ax.plot(roots.real, roots.imag, "o", color="C0", mfc="none", label="zeros")
    ax.plot(found.real, found.imag, "x", color="C3", label="poles")
    _frame(ax, _window(np.append(outline, r.nodes), found))
    ax.legend()
    return ax


def phase(r: RationalFunction, ax: Axes | None = None) -> Axes:
    """Draw a phase portrait: the hue is the argument of `r`, and red means positive.

    Around a zero the hues run anticlockwise from red to yellow to green; around a pole,
    clockwise.

    Parameters
    ----------
    r : RationalFunction
        A scalar-valued function.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import numpy as np, ratderiv as rd
    >>> len(rd.plot.phase(rd.approximate(np.tanh, (-5, 5))).images)
    1
    """
    outline = _outline(r)
    if r.values.ndim > 1:
        raise ValueError(f"r must be scalar-valued, but its values have shape {r.values.shape[1:]}")
    left, right, bottom, top = window = _window(np.append(outline, r.nodes), r.poles())
    z = np.linspace(left, right, _PIXELS) + 1j * np.linspace(bottom, top, _PIXELS)[:, None]
    ax = _axes(ax)
    ax.imshow(
        np.angle(r(z)) % (2 * np.pi),
        "hsv",
        vmin=0,
        vmax=2 * np.pi,
        origin="lower",
        extent=window,
        interpolation="nearest",
    )
    ax.plot(outline.real, outline.imag, "k-", lw=1)
    _frame(ax, window)
    return ax


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as missing:
        raise ImportError("ratderiv.plot needs matplotlib: pip install matplotlib") from missing
    return pyplot.subplots(layout="constrained")[1]


def _visible(errors: ArrayLike) -> Array:
    """Lift exact zeros to where a logarithmic axis can show them."""
    return np.where(np.equal(errors, 0), 1e-17, errors)


def _outline(r: RationalFunction) -> Array:
    domain = known_domain(r)
    return np.empty(0) if domain is None else path_of(domain).outline()


def _window(points: Array, found: Array) -> tuple[float, float, float, float]:
    """Return a square around the points, widened to take in the poles that are not far."""
    center = (
        complex(points.real.min() + points.real.max(), points.imag.min() + points.imag.max()) / 2
    )
    reach = np.abs(points - center).max() or 1.0
    distances = np.abs(found - center)
    half = 1.15 * distances[distances < 4 * reach].max(initial=1.2 * reach)
    return center.real - half, center.real + half, center.imag - half, center.imag + half


def _frame(ax: Axes, window: tuple[float, float, float, float]) -> None:
    ax.set(xlim=window[:2], ylim=window[2:], aspect="equal", xlabel="Re z", ylabel="Im z")
