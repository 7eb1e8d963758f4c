"""Work that comes a point or a few at a time: rows for `compare`, and benchmarks for asv."""

from collections.abc import Iterator

import numba
import numpy as np
from scipy.interpolate import make_smoothing_spline
from scipy.optimize import curve_fit

import ratderiv as rd

from . import baselines, workloads
from .timing import Row, repeated

POINTS = 2**14


@numba.njit
def by_method(r, x, out):
    for i in range(x.size):
        out[0, i], out[1, i], out[2, i] = r.derivatives(x[i], 2)


@numba.njit
def by_arrays(x, nodes, values, weights, out):
    for i in range(x.size):
        out[2, i] = rd.jit.barycentric(x[i], 2, nodes, values, weights)


def lorentzian(x, height, centre, width, base):
    return base + height / (1 + ((x - centre) / width) ** 2)


def noisy_peak():
    x = np.linspace(-1, 1, 100)
    return x, lorentzian(x, 1, 0.1, 0.15, 0.2) + 0.02 * np.random.default_rng(0).normal(size=100)


def small_rows() -> Iterator[Row]:
    r, x, out = workloads.barycentric(), workloads.points(POINTS), np.zeros((3, POINTS))
    arrays = r.nodes.copy(), r.values.copy(), r.weights.copy()
    fraction = workloads.thiele()

    def scalar_loop():
        baselines.scalar_barycentric(x, *arrays, out)

    yield Row("r.derivatives in @njit", "scalar loop", lambda: by_method(r, x, out), scalar_loop, 1)
    yield Row(
        "the same in @njit, Thiele",
        "scalar loop",
        lambda: by_method(fraction, x, out),
        lambda: baselines.scalar_thiele(x, fraction.nodes, fraction.weights, out),
        1,
    )
    for work, ours in [
        ("rd.jit.barycentric, order 2", lambda: by_arrays(x, *arrays, out)),
        ("rd.gufuncs.barycentric, order 2", lambda: rd.gufuncs.barycentric(x, 2, *arrays)),
    ]:
        yield Row(work, "scalar loop", ours, scalar_loop, 0.7)
    for work, ours in [
        ("r(x, 1), ten points", repeated(r, x[:10], 1)),
        ("r.derivatives(0.3, 2)", repeated(r.derivatives, 0.3, 2)),
    ]:
        yield Row(work, "r(0.3, 1)", ours, repeated(r, 0.3, 1), 1.5, True)
    peak = noisy_peak()
    yield Row(
        "regress, 100 samples, degree=2",
        "curve_fit",
        lambda: rd.regress(*peak, degree=2),
        lambda: curve_fit(lorentzian, *peak, [0.9, 0.08, 0.2, 0.1]),
        8,
        True,
    )
    yield Row(
        "regress, 100 samples",
        "make_smoothing_spline",
        lambda: rd.regress(*peak),
        lambda: make_smoothing_spline(*peak),
        1,
        True,
    )


class SmallRegression:
    timeout = 600
    params = ([2, None],)
    param_names = ("degree",)

    def setup(self, degree):
        self.samples = noisy_peak()
        rd.regress(*self.samples, degree=degree)

    def time_regress(self, degree):
        rd.regress(*self.samples, degree=degree)


class SmallCalls:
    timeout = 600  # An empty cache makes the first setup slow.

    def setup(self):
        self.r, self.x = workloads.barycentric(), workloads.points(10)
        self.r(0.3, 1)

    def time_one_point(self):
        self.r(0.3, 1)

    def time_ten_points(self):
        self.r(self.x, 1)

    def time_three_orders(self):
        self.r.derivatives(0.3, 2)


class PointByPoint:
    timeout = 600
    params = (["method", "jit", "gufunc"],)
    param_names = ("route",)

    def setup(self, route):
        r, x, out = workloads.barycentric(), workloads.points(POINTS), np.zeros((3, POINTS))
        arrays = r.nodes, r.values, r.weights
        self.run = {
            "method": lambda: by_method(r, x, out),
            "jit": lambda: by_arrays(x, *arrays, out),
            "gufunc": lambda: rd.gufuncs.barycentric(x, 2, *arrays),
        }[route]
        self.run()

    def time_second_derivative(self, _):
        self.run()
