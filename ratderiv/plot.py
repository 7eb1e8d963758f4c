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
from ._fitting.sampling.data import paired_samples
from ._info import sigma_at
from ._types import Array
from .domains import Domain, path_of
from .rational import RationalFunction, check_function, known_domain, require_domain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["convergence", "error", "phase", "poles", "residuals"]

_PIXELS = 500


def convergence(r: RationalFunction, ax: Axes | None = None) -> Axes:
    """Plot the error of each step of a fit, and mark the function that was returned.

    Parameters
    ----------
    r : RationalFunction
        A result of `approximate`, `fit` or `regress`.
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
        raise ValueError("r has no history to plot: it does not come from a fit")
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
    path, ax = path_of(domain), _axes(ax)
    if not path.is_bounded:
        ax.set_xscale("asinh", linear_width=float(np.ptp(path.window(r.nodes).corners)) / 4)
        ax.locator_params("x", numticks=6)
    ax.semilogy(t, np.where(sizes > 0, sizes, np.nan) if sizes.any() else _visible(sizes), lw=1)
    ax.set(xlabel=path.parameter_name, ylabel=f"error in derivative {nu}" if nu else "error")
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
    _frame(ax, _window(_landmarks(r, outline), found))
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
    left, right, bottom, top = window = _window(_landmarks(r, outline), r.poles())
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


def residuals(
    r: RationalFunction,
    x: ArrayLike,
    y: ArrayLike,
    ax: Axes | None = None,
    *,
    sigma: ArrayLike | None = None,
) -> Axes:
    """Plot samples and the function above, and their differences below.

    Complex values show their size above, and their real and imaginary parts below. Samples that
    the fit left out as outliers are ringed, if `x` and `y` are those that it was given.

    Parameters
    ----------
    r : RationalFunction
        The fit.
    x, y : array_like
        The samples, as for `regress`. Points that are not on one line go by their index.
    ax : matplotlib.axes.Axes, optional
        Where to draw the differences. The upper panel takes a part of its space.
    sigma : array_like, optional
        As for `regress`. The differences are then in units of their noise. By default it is the
        `sigma` of the fit, if `x` is the same and `r` does not come from a file.

    Returns
    -------
    matplotlib.axes.Axes
        That of the differences.

    Examples
    --------
    >>> import numpy as np, ratderiv as rd
    >>> x = np.linspace(0, 1, 50)
    >>> y = np.exp(x).round(2)
    >>> rd.plot.residuals(rd.regress(x, y), x, y).get_ylabel()
    'residual'
    """
    check_function(r)
    points, values, sizes, indices, _ = paired_samples(x, y, sigma)
    fitted = r(points)
    if fitted.shape != values.shape:
        raise ValueError(
            f"a value of r has shape {fitted.shape[1:]}, but one of y has shape {values.shape[1:]}"
        )
    label, places, curve, curve_places = _abscissas(points, indices)
    sizes = sigma_at(r.info, points) if sizes is None else sizes
    noise = 1.0 if sizes is None else _noise(r, sizes.reshape(values.shape), indices)
    misfit = ((values - fitted) / noise).reshape(points.size, -1)
    values, smooth = values.reshape(misfit.shape), r(curve).reshape(curve.size, -1)
    if is_complex := np.iscomplexobj(misfit):
        values, smooth = np.abs(values), np.abs(smooth)

    ax = _axes(ax)
    top = _panel_above(ax)
    top.plot(places, values, ".", ms=3, alpha=0.6)[0].set_label("data")
    top.plot(curve_places, smooth, "k", lw=0.8)[0].set_label("fit")
    ax.plot(places, misfit.real, ".", ms=3)[0].set_label("real")
    if is_complex:
        ax.set_prop_cycle(None)
        ax.plot(places, misfit.imag, "x", ms=3, mew=0.5)[0].set_label("imaginary")
        ax.legend(loc="upper right", ncols=2, fontsize="small")
    if r.info and (is_out := np.isin(indices, r.info.outliers)).any():
        top.plot(places[is_out], values[is_out], "o", color="C3", mfc="none")[0].set_label(
            "outlier"
        )
    ax.axhline(0, color="k", lw=0.8)
    is_geometric = places.min() > 0 and np.median(places) < places.max() / 20
    ax.set(xlabel=label, xscale="log" if is_geometric else "linear")
    ax.set(ylabel="residual" if sizes is None else "residual / noise")
    is_steep = is_complex and 0 < np.quantile(values, 0.1) < values.max() / 300
    top.set(ylabel="|y|" if is_complex else "y", yscale="log" if is_steep else "linear")
    top.legend(loc="upper right", fontsize="small")
    return ax


def _noise(r: RationalFunction, sigma: Array, indices: Array) -> Array:
    """Scale `sigma` to the noise that the fit has found, if any."""
    if r.info is None or r.info.noise is None or not np.all(r.info.noise):
        return sigma
    shape = sigma / sigma.max(axis=0)
    kept = shape[~np.isin(indices, r.info.outliers)]
    return shape * r.info.noise / np.sqrt(np.mean(kept**2, axis=0))


def _abscissas(x: Array, indices: Array) -> tuple[str, Array, Array, Array]:
    """Return a label, the places of the samples, and the points and places of a curve."""
    distinct = np.unique(x)
    if x.imag.any() and np.ptp(x.real) and np.ptp(x.imag):
        return "sample", indices, x, indices
    count = distinct.size
    curve = np.interp(np.linspace(0, count - 1, max(4 * count, 2000)), np.arange(count), distinct)
    return (
        ("Im x", x.imag, curve, curve.imag) if np.ptp(x.imag) else ("x", x.real, curve, curve.real)
    )


def _panel_above(ax: Axes) -> Axes:
    """Give the upper part of the space of `ax` to new axes."""
    if (space := ax.get_subplotspec()) is None:
        return ax.inset_axes((0, 1.05, 1, 1), sharex=ax)
    panels = space.subgridspec(2, 1, height_ratios=[2, 1])
    ax.set_subplotspec(panels[1])
    top = ax.figure.add_subplot(panels[0], sharex=ax)
    top.tick_params(labelbottom=False)
    return top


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
    return np.empty(0) if domain is None else path_of(domain).window(r.nodes).outline()


def _landmarks(r: RationalFunction, outline: Array) -> Array:
    """Return what must be in view. On a line without end, some nodes are very far out."""
    domain = known_domain(r)
    return np.append(outline, r.nodes) if domain is None or path_of(domain).is_bounded else outline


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
