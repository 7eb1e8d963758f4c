"""`regress` on noisy curves and frequency responses, as users vary them.

A curve's peer is a least-squares cubic spline, whose number of knots is chosen with hindsight. It
sees the same rounded values, but no copied rows and no bad samples. A response's reference is the
Cramér-Rao bound of its true model. Each error is a ratio to the peer's, or to the fit's own
standard error.
"""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline
from scipy.signal import lfilter

import ratderiv as rd

from ..suite.slope_cases import peak, rms
from .cases import Case, pick

COUNT = 160
#: With as few as three unknowns, an efficient fit exceeds three times its expected error in one
#: case of 170,000.
ALLOWED = 3
#: What the manual states of a passive fit to exact values that are not rational.
LINE_ERROR = 1e-3

#: Points of [0, 1].
GRIDS = {
    "even": lambda rng, n: np.linspace(0, 1, n),
    "random": lambda rng, n: rng.random(n),
    "log": lambda rng, n: np.geomspace(1e-3, 1, n),
    "clustered": lambda rng, n: rng.integers(25, size=n) / 24.4 + 0.016 * rng.random(n),
    "gaps": lambda rng, n: (u := np.linspace(0, 0.8, n)) + 0.1 * (u > 0.2) + 0.1 * (u > 0.55),
}
#: Functions of u in [0, 1] and of v, the distance from the feature in its widths; their shapes;
#: and their degree if they are rational.
SIGNALS = {
    "peak": (lambda u, v: peak(v, 0, 1), ["positive"], 2),
    "bell": (lambda u, v: np.exp(-v * v / 2), ["positive"], None),
    "step": (lambda u, v: (1 + np.tanh(v)) / 2, ["increasing", "positive"], None),
    "knee": (lambda u, v: np.log(1 + np.exp(v / 2)) / 4, ["convex", "increasing"], None),
    "decay": (lambda u, v: np.exp(-9 * u), ["positive", "decreasing", "convex"], None),
    "saturation": (lambda u, v: u / (0.1 + u), ["concave", "increasing"], 1),
    "peak on a wave": (lambda u, v: np.sin(10 * u) / 2 + peak(v, 0, 1), [], None),
}
NOISES = {
    "white": lambda rng, n: rng.normal(size=n),
    "correlated": lambda rng, n: lfilter([0.8], [1, -0.6], rng.normal(size=n + 50))[50:],
    "heavy": lambda rng, n: rng.standard_t(4, n) / 2**0.5,
}
#: The origin and the length of the span, and the type of the points.
X_UNITS = [
    *[(0, length, float) for length in (1e-9, 1, 1e9)],
    *[(-1, 2, float), (1990, 30, float), (1.7e9, 60, float), (1.7e9, 86400, float)],
    *[(1.7e12, 1e6, np.int64), (0, 10, np.float32), (400, 300, np.float32)],
]
#: The same for the values.
Y_UNITS = [
    *[(0, size, float) for size in (1e-9, 1, 1e9)],
    *[(300, 1, float), (1e6, 1, float), (1.7e9, 0.1, float), (0, 1, complex)],
    *[(0, 1, np.float32), (300, 1, np.float32), (1e5, 10, np.float32), (0, 1, np.complex64)],
    *[(0, 4000, np.int16), (1e6, 500, np.int64)],
]


class Curve(NamedTuple):
    """A signal in the units of the sweep, and the sorted points where it is measured."""

    name: str
    f: object
    u: np.ndarray
    shapes: list
    degree: int | None


def case(seed):
    rng = np.random.default_rng([seed, 7])
    return pick(rng, [curve_case] * 12 + [response_case] * 3 + [line_case])(rng)


def draw_curve(rng, is_complex):
    (grid, points), count = pick(rng, GRIDS), pick(rng, [30, 60, 150, 400, 1000])
    (signal, (g, shapes, degree)), u = pick(rng, SIGNALS), np.sort(points(rng, count))
    centre = pick(rng, [0, 0.03, 0.97, 1, *rng.random(3)])
    # The feature is resolved: several samples lie within its width, and one on each flank.
    width = max(pick(rng, [0.02, 0.05, 0.15]), np.sort(np.abs(u - centre))[3])
    width = max(width, np.diff(u)[np.clip(np.searchsorted(u, centre) - 1, 0, count - 2)])

    def f(t):
        return g(t, (t - centre) / width) * (np.exp(2j * t) if is_complex else 1)

    name = f"{signal} at {centre:.2f} of width {width:.2f}, {count} {grid} points"
    return Curve(name, f, u, *(([], None) if is_complex else (shapes, degree)))


def spline_errors(u, y, sigma, f, t):
    """Return the least rms errors of the value and of the slope that a spline has at `t`."""
    sites, errors = np.unique(u), []
    for count in np.unique(np.geomspace(2, min(sites.size // 3, 100), 12).astype(int)):
        for inner in np.quantile(sites, np.linspace(0, 1, count)), np.linspace(u[0], u[-1], count):
            knots = np.pad(inner, 3, "edge")
            basis = BSpline.design_matrix(u, knots, 3).toarray() / sigma[:, None]
            spline = BSpline(knots, np.linalg.lstsq(basis, y / sigma)[0], 3)
            errors.append([rms(spline(t) - f(t)), rms(spline(t, 1) - slope(f, t))])
    return np.min(errors, axis=0)


def slope(f, t):
    return (f(t + 1e-6) - f(t - 1e-6)) / 2e-6


def in_units(u, origin, unit, dtype):
    """Return numbers as a user has them, and what their rounding leaves of `u`."""
    given = origin + unit * u
    given = (given.round() if np.issubdtype(dtype, np.integer) else given).astype(dtype)
    return given, (given.astype(u.dtype) - origin) / unit


def spoil(rng, y, level):
    """Return what kind of bad samples was drawn, their indices, and their values."""
    kind = pick(rng, ["none"] * 4 + ["isolated", "first", "last"])
    length = min(pick(rng, [2, 3, 5]), y.size // 12)
    rows = {
        "none": np.arange(0),
        "isolated": rng.choice(y.size, length, replace=False),
        "first": np.arange(length),
        "last": y.size - 1 - np.arange(length),
    }[kind]
    return kind, rows, y[rows] + max(0.5, 30 * level) * pick(rng, [-1, 1])


def curve_case(rng):
    x_units, y_units = pick(rng, X_UNITS), pick(rng, Y_UNITS)
    is_complex = np.issubdtype(y_units[2], np.complexfloating)
    curve = draw_curve(rng, is_complex)
    repeats = pick(rng, ["single"] * 3 + ["replicated", "resampled", "joined"])
    x, u = in_units(curve.u.repeat(2 if repeats == "replicated" else 1), *x_units)
    option = pick(rng, ["none"] * 3 + ["sigma", "shape", "shape", "degree", "keep", "max_degree"])
    sigma = np.exp(rng.uniform(-1, 1, u.size)) if option == "sigma" else np.ones(u.size)
    is_plain = option == "degree" and curve.degree and repeats in ("single", "replicated")
    (noise, draw), level = pick(rng, NOISES), pick(rng, [1e-4, 1e-3, 1e-2, 0.05])
    if is_plain:
        noise, draw = "white", NOISES["white"]
    y = curve.f(u) + level * sigma * draw(rng, u.size)
    if is_complex:
        y = y + 1j * level * sigma * draw(rng, u.size)
    decimals = pick(rng, [None, None, None, 4, 2])
    y = y if decimals is None else y.round(decimals)
    bad_kind, bad, wrong = spoil(rng, y, level) if option != "keep" else ("none", [], [])
    y[bad] = wrong
    given, y = in_units(y, *y_units)

    rows = np.arange(u.size)
    if repeats == "resampled":
        rows = np.sort(rng.integers(u.size, size=u.size))
    elif repeats == "joined":
        rows = np.append(rows[: 3 * u.size // 4], rows[u.size // 4 :])
    order = pick(rng, ["rising", "falling", "shuffled"])
    rows = {"rising": rows, "falling": rows[::-1], "shuffled": rng.permutation(rows)}[order]
    options = {
        "sigma": {"sigma": sigma[rows]},
        "shape": {"shape": draw_shape(rng, curve.shapes, y_units[0])},
        "degree": {"degree": curve.degree if is_plain else None},
        "keep": {"outliers": "keep"},
        "max_degree": {"max_degree": 40},
    }.get(option, {})

    good = np.setdiff1d(rows, bad)
    sites = np.unique(u[good])
    t = (sites[1:] + sites[:-1]) / 2
    points, t = in_units(t, *x_units[:2], float)

    def error():
        r = rd.regress(x[rows], given[rows], **options)
        value = rms((r(points) - y_units[0]) / y_units[1] - curve.f(t))
        rate = rms(r(points, 1) * x_units[1] / y_units[1] - slope(curve.f, t))
        ratios = [value, rate] / spline_errors(u[good], y[good], sigma[good], curve.f, t)
        return max(*ratios, value / rms(r.standard_error(points) / y_units[1]))

    shown = options if option != "sigma" else option
    units = ", ".join(f"{a:g} + {b:g} {np.dtype(c)}" for a, b, c in (x_units, y_units))
    name = (
        f"{curve.name} ({repeats}, {order}), units {units}, {noise} noise {level:g}, "
        f"{decimals} decimals, bad samples {bad_kind}, {shown}"
    )
    return Case(name, error, ALLOWED, "left out" if len(bad) else None)


def draw_shape(rng, shapes, offset):
    """Return one true shape, or all of them. An offset makes positivity no constraint."""
    shapes = [shape for shape in shapes if shape != "positive" or not offset]
    return pick(rng, [*shapes, tuple(shapes)]) if shapes else None


def response_case(rng):
    pairs, count, unit = rng.integers(1, 5), pick(rng, [60, 200, 600]), pick(rng, [1e-3, 1, 1e10])
    spaced, level = pick(rng, [np.linspace, np.geomspace]), pick(rng, [1e-5, 1e-3, 1e-2])
    s = 1j * spaced(0.05, 1, count)
    poles = np.linspace(0.05, 1, pairs + 1)[1:] * rng.uniform(0.8, 1, pairs) * (1j - 0.05)
    # Each term is a passive impedance with a peak of 1 / pairs, so the sum is passive in both ways.
    terms = -2 * poles.real * s[:, None] / ((s[:, None] - poles) * (s[:, None] - poles.conj()))
    truth = terms.mean(axis=1)
    dtype = pick(rng, [complex, np.complex64])
    y = (truth + level * rng.normal(size=(count, 2)) @ [1, 1j]).astype(dtype)
    stable = {"real": True, "poles": "stable"}
    passive = [{"passive": "scattering"}, {"passive": "immittance"}]
    options = pick(rng, [{}, {"real": True}, stable, stable | {"degree": 2 * pairs}, *passive])
    repeats = pick(rng, ["single", "twice", "mirrored"])
    x, y = {
        "single": (s, y),
        "twice": (np.tile(s, 2), np.tile(y, 2)),
        "mirrored": (np.append(s, -s), np.append(y, y.conj())),
    }[repeats]
    # Without `real` the mirror images of the poles are further unknowns.
    unknowns = (4 * pairs + 1) * (1 if options else 2)

    def error():
        r = rd.regress(x * unit, y, **options)
        return rms(r(s * unit) - truth) / (level * np.sqrt(unknowns / count))

    name = (
        f"{pairs} resonances, {count} points by {spaced.__name__} ({repeats}) up to {unit:g}, "
        f"{np.dtype(dtype)}, noise {level:g}, {options}"
    )
    return Case(name, error, ALLOWED)


def line_scattering(s, impedance, delay):
    """Return the S matrix of a lossless line between ports of 50 Ω."""
    mismatch, wave = (impedance - 50) / (impedance + 50), np.exp(-s * delay)
    back, through = mismatch * (1 - wave**2), (1 - mismatch**2) * wave
    matrices = np.array([[back, through], [through, back]]) / (1 - (mismatch * wave) ** 2)
    return np.moveaxis(matrices, -1, 0)


def line_case(rng):
    impedance, delay, count = rng.uniform(20, 120), rng.uniform(0.05, 0.6), pick(rng, [51, 101])
    s, fine = (2j * np.pi * np.linspace(1e7, 3e9, n) for n in (count, 1000))

    def error():
        r = rd.regress(s, line_scattering(s, impedance, delay * 1e-9), passive="scattering")
        return np.abs(r(fine) - line_scattering(fine, impedance, delay * 1e-9)).max()

    return Case(
        f"a line of {impedance:.0f} Ω and {delay:.2f} ns, {count} points", error, LINE_ERROR
    )
