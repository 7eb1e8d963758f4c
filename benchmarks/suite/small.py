"""Work that comes a point or a few at a time."""

import numba
import numpy as np

import ratderiv as rd

from . import workloads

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
    params = (["method", "jit"],)
    param_names = ("route",)

    def setup(self, route):
        r, x, out = workloads.barycentric(), workloads.points(POINTS), np.zeros((3, POINTS))
        arrays = r.nodes, r.values, r.weights
        self.run = {
            "method": lambda: by_method(r, x, out),
            "jit": lambda: by_arrays(x, *arrays, out),
        }[route]
        self.run()

    def time_second_derivative(self, _):
        self.run()
