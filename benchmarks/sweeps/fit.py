"""Tables for `fit`. Its slopes must be within 100 times the error of SciPy's AAA or of a spline.

The error of a slope is taken in the middle of each gap, times that gap, over the largest value.
"""

import contextlib
import warnings

import numpy as np
from scipy.interpolate import AAA, CubicHermiteSpline, CubicSpline

import ratderiv as rd

from .cases import Case, pick
from .shapes import draw_shape, draw_units

COUNT = 600
#: Each maps even points of [0, 1] to others.
GRIDS = {
    "even": lambda u, rng: u,
    "Chebyshev": lambda u, rng: np.sin(np.pi / 2 * u) ** 2,
    "jittered": lambda u, rng: np.clip(u + rng.uniform(-0.4, 0.4, u.size) * u[1], 0, 1),
    "random": lambda u, rng: np.sort(np.r_[0, rng.uniform(size=u.size - 2), 1]),
    "two spacings": lambda u, rng: np.interp(u, [0, 0.5, 1], [0, rng.uniform(0.1, 0.9), 1]),
    "with a hole": lambda u, rng: np.where(u < 0.5, 0.85 * u, 0.15 + 0.85 * u),
    "squares": lambda u, rng: u**2,
    "three decades": lambda u, rng: 1000.0 ** (u - 1),
}
#: A slope within this is good whatever the peers reach.
_GOOD = 1e-6


def rounded(y, digits, is_fixed):
    """Round to significant digits, or if `is_fixed` to those of the largest value."""
    if np.iscomplexobj(y):
        return rounded(y.real, digits, is_fixed) + 1j * rounded(y.imag, digits, is_fixed)
    if is_fixed:
        return y.round(digits - 1 - int(np.floor(np.log10(np.abs(y).max() or 1))))
    return np.array([float(f"{value:.{digits}g}") for value in y])


def slope_error(g, f, x):
    middles, steps = x[:-1] + np.diff(x) / 2, np.diff(x) / 20
    misses = [g(points) - f(points) for points in (middles - steps, middles + steps)]
    return 10 * np.abs(misses[1] - misses[0]).max() / np.abs(f(x)).max()


def case(seed, fit=rd.fit):
    rng = np.random.default_rng([seed, 1])
    (shape, f), (grid, spread) = draw_shape(rng), pick(rng, GRIDS)
    count, method = pick(rng, [8, 11, 14, 20, 31, 50, 90, 400]), pick(rng, ["aaa", "thiele"])
    form = pick(rng, ["exact"] * 4 + ["float32", "digits", "digits", "decimals", "slopes"])
    digits, rows = pick(rng, [5, 7, 9, 12]), pick(rng, ["sorted"] * 3 + ["shuffled", "repeated"])
    units = draw_units(rng, form == "float32")

    def exact(x):
        return units.values(f(units.fractions(x)))

    x = np.unique(units.points(spread(np.linspace(0, 1, count), rng)))
    x = np.unique(x.astype("fF"[x.dtype.kind == "c"])) if form == "float32" else x
    y, u, slopes = exact(x), units.fractions(x), None
    if form == "float32":
        y = y.astype("fF"[y.dtype.kind == "c"])
    elif form in ("digits", "decimals"):
        y, form = rounded(y, digits, form == "decimals"), f"{digits} {form}"
    elif form == "slopes":
        slopes = units.height * slope_of(f, u)

    wide = x.astype(np.result_type(x, float))
    with warnings.catch_warnings(action="ignore"):
        values = y.astype(np.result_type(y, float))
        spline = CubicSpline(u, values) if slopes is None else CubicHermiteSpline(u, values, slopes)
        peers = [spline]
        with contextlib.suppress(ValueError):  # SciPy's AAA fails if its matrix has a zero column.
            peers.append(AAA(u, values))
        errors = [slope_error(g, lambda t: units.values(f(t)), u) for g in peers]
    # The default tolerance is 1000 machine epsilons, and a slope may lose two more digits.
    allowed = max(100 * np.nanmin(errors), _GOOD, 1e5 * np.finfo(y.dtype).eps)

    order = np.arange(x.size)
    if rows != "sorted":
        order = rng.permutation(np.append(order, order[::2] if rows == "repeated" else order[:0]))
    given = x[order]
    if rows == "repeated":  # Half of the repeats are off by a rounding error.
        given = given * (1 + np.finfo(x.dtype).eps * (rng.random(order.size) < 0.5)).astype(x.dtype)

    def error():
        dydx = None if slopes is None else slopes[order] / units.length
        return slope_error(fit(given, y[order], method=method, dydx=dydx), exact, wide)

    return Case(f"{shape}, {count} {grid} {rows} rows, {form}, {method}, {units}", error, allowed)


def slope_of(f, u):
    """Differentiate to about 13 digits, by a central difference of order 8."""
    step, weights = 1e-4, np.array([4 / 5, -1 / 5, 4 / 105, -1 / 280])
    shifts = step * np.arange(1, 5)[:, None]
    return weights @ (f(u + shifts) - f(u - shifts)) / step
