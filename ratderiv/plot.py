"""Plots of rational functions and their fits.

They need matplotlib, which ``pip install "ratderiv[plot]"`` installs. Each function draws on the
axes ``ax``, or else on a new figure, and returns the axes.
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

# The width and height of a phase portrait, in pixels: about those of the axes in a default figure.
_PHASE_PIXELS = 500


def convergence(r: RationalFunction, ax: Axes | None = None) -> Axes:
    """Plot the error of each step of a fit against its number of nodes, and mark the result.

    Parameters
    ----------
    r : RationalFunction
        A result of `~ratderiv.approximate`, `~ratderiv.fit` or `~ratderiv.regress`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    ValueError
        If `r` does not come from a fit.

    Examples
    --------
    >>> import numpy as np, ratderiv as rd
    >>> rd.plot.convergence(rd.approximate(np.tanh, (-5, 5))).get_xlabel()
    'nodes'
    """
    check_function(r)
    if r.info is None:
        raise ValueError("r has no history to plot: it does not come from a fit")
    ax, errors = _axes_or_new(ax), r.info.errors
    ax.semilogy(np.arange(errors.size) + 1, _replace_zeros(errors), ".-", label="steps")
    ax.semilogy(r.nodes.size, _replace_zeros(r.info.error), "o", ms=10, mfc="none", label="result")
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
    """Plot the absolute error of an approximant, or of a derivative, along the domain.

    Parameters
    ----------
    r : RationalFunction
        The approximant.
    f : callable
        The function that `r` approximates, not its derivative. For ``nu > 0``, the error is
        estimated from divided differences of ``r - f``, as in `~ratderiv.derivative_error`.
    nu : int, default 0
        The order of the derivative.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is made.
    domain : pair of numbers, Interval, Circle, Polygon or Curve, optional
        Where to measure the error. By default it is the domain of the fit, or else the span of the
        nodes.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import numpy as np, ratderiv as rd
    >>> rd.plot.error(rd.approximate(np.tanh, (-5, 5)), np.tanh, nu=1).get_ylabel()
    'error in derivative 1'
    """
    domain, nu = require_domain(r, domain), checks.as_order("nu", nu)
    t, sizes = error_profile(r, f, nu, domain)
    path, ax = path_of(domain), _axes_or_new(ax)
    if not path.is_bounded:
        # This scale is linear where most nodes are, and logarithmic farther out.
        ax.set_xscale("asinh", linear_width=float(np.ptp(path.bounded_part(r.nodes).corners)) / 4)
        ax.locator_params("x", numticks=6)
    ax.semilogy(
        t, np.where(sizes > 0, sizes, np.nan) if sizes.any() else _replace_zeros(sizes), lw=1
    )
    ax.set(xlabel=path.parameter_name, ylabel=f"error in derivative {nu}" if nu else "error")
    return ax


def poles(r: RationalFunction, ax: Axes | None = None) -> Axes:
    """Plot the poles, the zeros, the nodes and the domain in the complex plane.

    Poles and zeros far from the domain are drawn too, but lie outside the initial view.

    Parameters
    ----------
    r : RationalFunction
        The function. If it is array-valued, no zeros are drawn.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import numpy as np, ratderiv as rd
    >>> ax = rd.plot.poles(rd.approximate(np.tanh, (-5, 5)))
    >>> ax.get_legend_handles_labels()[1]
    ['domain', 'nodes', 'zeros', 'poles']
    """
    outline, pole_positions = _domain_outline(r), r.poles()
    ax = _axes_or_new(ax)
    ax.plot(outline.real, outline.imag, "-", color="0.6", label="domain" if outline.size else None)
    ax.plot(r.nodes.real, r.nodes.imag, "k.", ms=4, label="nodes")
    if r.values.ndim == 1:
        roots = r.roots()
        ax.plot(roots.real, roots.imag, "o", color="C0", mfc="none", label="zeros")
    ax.plot(pole_positions.real, pole_positions.imag, "x", color="C3", label="poles")
    _set_view(ax, _view_limits(_points_to_show(r, outline), pole_positions))
    ax.legend()
    return ax


def phase(r: RationalFunction, ax: Axes | None = None) -> Axes:
    """Draw a phase portrait, which colours each point of the plane by the argument of `r`.

    Red means a positive real value. Around a zero, the hues run anticlockwise from red through
    yellow to green. Around a pole they run clockwise.

    Parameters
    ----------
    r : RationalFunction
        A scalar-valued function.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    ValueError
        If `r` is array-valued.

    Examples
    --------
    >>> import numpy as np, ratderiv as rd
    >>> len(rd.plot.phase(rd.approximate(np.tanh, (-5, 5))).images)
    1
    """
    outline = _domain_outline(r)
    if r.values.ndim > 1:
        raise ValueError(f"r must be scalar-valued, but its values have shape {r.values.shape[1:]}")
    left, right, bottom, top = window = _view_limits(_points_to_show(r, outline), r.poles())
    z = (
        np.linspace(left, right, _PHASE_PIXELS)
        + 1j * np.linspace(bottom, top, _PHASE_PIXELS)[:, None]
    )
    ax = _axes_or_new(ax)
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
    _set_view(ax, window)
    return ax


def residuals(
    r: RationalFunction,
    x: ArrayLike,
    y: ArrayLike,
    ax: Axes | None = None,
    *,
    sigma: ArrayLike | None = None,
) -> Axes:
    """Plot the samples and the fit in an upper panel, and the residuals in a lower one.

    For complex values, the upper panel shows the modulus, and the lower one the real and imaginary
    parts. Samples that the fit left out as outliers are circled, provided that `x` and `y` are the
    samples that it was given.

    Parameters
    ----------
    r : RationalFunction
        The fit.
    x : array_like, shape (M,)
        The sample points, as for `~ratderiv.regress`. Unless they lie on a horizontal or vertical
        line, the samples are plotted against their index.
    y : array_like, shape (M, ...)
        The sample values.
    ax : matplotlib.axes.Axes, optional
        The axes for the residuals. The upper panel takes a part of their space. By default, a new
        figure is made.
    sigma : array_like, optional
        The relative sizes of the noise, as for `~ratderiv.regress`. Each residual is then divided
        by its noise level. The default is the ``sigma`` of the fit, if `x` is the same and `r` was
        not loaded from a file.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the residuals.

    Examples
    --------
    >>> import numpy as np, ratderiv as rd
    >>> x = np.linspace(0, 1, 50)
    >>> y = np.exp(x).round(2)
    >>> rd.plot.residuals(rd.regress(x, y), x, y).get_ylabel()
    'residual'
    """
    check_function(r)
    points, values, sigmas, indices, _ = paired_samples(x, y, sigma)
    fitted = r(points)
    if fitted.shape != values.shape:
        raise ValueError(
            f"a value of r has shape {fitted.shape[1:]}, but one of y has shape {values.shape[1:]}"
        )
    label, positions, curve, curve_positions = _horizontal_axis(points, indices)
    sigmas = sigma_at(r.info, points) if sigmas is None else sigmas
    noise = 1.0 if sigmas is None else _noise_per_sample(r, sigmas.reshape(values.shape), indices)
    differences = ((values - fitted) / noise).reshape(points.size, -1)
    values, curve_values = values.reshape(differences.shape), r(curve).reshape(curve.size, -1)
    if is_complex := np.iscomplexobj(differences):
        values, curve_values = np.abs(values), np.abs(curve_values)

    ax = _axes_or_new(ax)
    top = _add_panel_above(ax)
    top.plot(positions, values, ".", ms=3, alpha=0.6)[0].set_label("data")
    top.plot(curve_positions, curve_values, "k", lw=0.8)[0].set_label("fit")
    ax.plot(positions, differences.real, ".", ms=3)[0].set_label("real")
    if is_complex:
        ax.set_prop_cycle(None)
        ax.plot(positions, differences.imag, "x", ms=3, mew=0.5)[0].set_label("imaginary")
        ax.legend(loc="upper right", ncols=2, fontsize="small")
    if r.info and (is_outlier := np.isin(indices, r.info.outliers)).any():
        rings = top.plot(positions[is_outlier], values[is_outlier], "o", color="C3", mfc="none")
        rings[0].set_label("outlier")
    ax.axhline(0, color="k", lw=0.8)
    # Use a logarithmic axis where a linear one would crowd the samples: half of them into its first
    # twentieth, or (below) a tenth of the moduli into its lowest 300th. Both are rules of thumb.
    is_log_x = positions.min() > 0 and np.median(positions) < positions.max() / 20
    ax.set(xlabel=label, xscale="log" if is_log_x else "linear")
    ax.set(ylabel="residual" if sigmas is None else "residual / noise")
    is_log_y = is_complex and 0 < np.quantile(values, 0.1) < values.max() / 300
    top.set(ylabel="|y|" if is_complex else "y", yscale="log" if is_log_y else "linear")
    top.legend(loc="upper right", fontsize="small")
    return ax


def _noise_per_sample(r: RationalFunction, sigma: Array, indices: Array) -> Array:
    """Return the standard deviation of the noise at each sample, in the shape of `sigma`.

    `sigma` gives only relative sizes. It is scaled so that its rms over the samples that are not
    outliers equals the fit's estimate of the noise. Without an estimate, it is returned as it is.
    """
    if r.info is None or r.info.noise is None or not np.all(r.info.noise):
        return sigma
    relative = sigma / sigma.max(axis=0)
    kept = relative[~np.isin(indices, r.info.outliers)]
    return relative * r.info.noise / np.sqrt(np.mean(kept**2, axis=0))


def _horizontal_axis(x: Array, indices: Array) -> tuple[str, Array, Array, Array]:
    """Choose the horizontal axis for samples at `x`, whose places in the user's data are `indices`.

    Return the axis label, the positions of the samples on the axis, the points at which to evaluate
    the fitted curve, and the positions of those points.
    """
    distinct = np.unique(x)
    if x.imag.any() and np.ptp(x.real) and np.ptp(x.imag):
        return "sample", indices, x, indices
    count = distinct.size
    # Subdivide the gaps between samples, so that the curve is densest where the samples are.
    curve = np.interp(np.linspace(0, count - 1, max(4 * count, 2000)), np.arange(count), distinct)
    return (
        ("Im x", x.imag, curve, curve.imag) if np.ptp(x.imag) else ("x", x.real, curve, curve.real)
    )


def _add_panel_above(ax: Axes) -> Axes:
    """Return new axes above `ax` that share its x-axis, and its space if it is a subplot."""
    if (space := ax.get_subplotspec()) is None:
        return ax.inset_axes((0, 1.05, 1, 1), sharex=ax)
    panels = space.subgridspec(2, 1, height_ratios=[2, 1])
    ax.set_subplotspec(panels[1])
    top = ax.figure.add_subplot(panels[0], sharex=ax)
    top.tick_params(labelbottom=False)
    return top


def _axes_or_new(ax: Axes | None) -> Axes:
    """Return `ax`, or if it is None the axes of a new figure."""
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as missing:
        raise ImportError("ratderiv.plot needs matplotlib: pip install matplotlib") from missing
    return pyplot.subplots(layout="constrained")[1]


def _replace_zeros(errors: ArrayLike) -> Array:
    """Replace errors of exactly 0 by a number below rounding error, which a log axis can show."""
    return np.where(np.equal(errors, 0), 1e-17, errors)


def _domain_outline(r: RationalFunction) -> Array:
    """Return points that trace the domain, or its central part if it is unbounded, or none."""
    domain = known_domain(r)
    return np.empty(0) if domain is None else path_of(domain).bounded_part(r.nodes).outline()


def _points_to_show(r: RationalFunction, outline: Array) -> Array:
    """Return the points that must be in view: the outline and the nodes.

    On an unbounded domain the nodes are left out, because some of them are extremely far away.
    """
    domain = known_domain(r)
    return np.append(outline, r.nodes) if domain is None or path_of(domain).is_bounded else outline


def _view_limits(points: Array, pole_positions: Array) -> tuple[float, float, float, float]:
    """Return the left, right, bottom and top limits of a square view around the points.

    It grows to include the poles within 4 times the radius of the points, and has a margin.
    """
    center = (
        complex(points.real.min() + points.real.max(), points.imag.min() + points.imag.max()) / 2
    )
    radius = np.abs(points - center).max() or 1.0
    distances = np.abs(pole_positions - center)
    half = 1.15 * distances[distances < 4 * radius].max(initial=1.2 * radius)
    return center.real - half, center.real + half, center.imag - half, center.imag + half


def _set_view(ax: Axes, window: tuple[float, float, float, float]) -> None:
    """Show this part of the complex plane, with equal scales on both axes."""
    ax.set(xlim=window[:2], ylim=window[2:], aspect="equal", xlabel="Re z", ylabel="Im z")
