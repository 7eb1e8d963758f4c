"""Integrals, solutions, arithmetic and state spaces."""

import functools

import numpy as np

import ratderiv as rd

from .timing import best_times

METHODS = ["aaa", "thiele"]
#: A function, its domain, and the points for parameters from -1 to 1.
CASES = {
    "eˣ on [−1, 1]": (np.exp, (-1, 1), np.asarray),
    "tanh 20x on [−1, 1]": (lambda x: np.tanh(20 * x), (-1, 1), np.asarray),
    "log(1 + 1e-8 − x) on [−1, 1]": (lambda x: np.log(1 + 1e-8 - x), (-1, 1), np.asarray),
    "exp(20ix) on [−1, 1]": (lambda x: np.exp(20j * x), (-1, 1), np.asarray),
    "sech x on the real line": (
        lambda x: 2 * np.exp(-abs(x)) / (1 + np.exp(-2 * abs(x))),
        (-np.inf, np.inf),
        lambda t: 10 * t,
    ),
    "tanh z on [−i, i]": (np.tanh, (-1j, 1j), lambda t: 1j * t),
    "eᶻ on the unit circle": (np.exp, rd.Circle(), lambda t: np.exp(1j * np.pi * t)),
}


def prepare(name, method, count):
    f, domain, locate = CASES[name]
    x = locate(np.random.default_rng(0).uniform(-1, 1, count))
    return rd.approximate(f, domain, method=method, rtol=1e-10), x


def antiderivative_times(r, x, seconds):
    calls = (functools.partial(f, x, workers=1) for f in (r.antiderivative(), r))
    return best_times(*calls, seconds)


class Calculus:
    timeout = 600
    params = (METHODS,)
    param_names = ("method",)

    def setup(self, method):
        self.r, self.x = prepare("tanh 20x on [−1, 1]", method, 2**20)
        self.area = self.r.antiderivative()

    def time_integrate(self, _):
        self.r.integrate(-1, 0.5)

    def time_solve(self, _):
        self.r.derivative(2).solve(domain=(-0.2, 0.2))

    def time_product(self, _):
        self.r * self.r

    def track_antiderivative_time_over_function_time(self, _):
        ours, theirs = antiderivative_times(self.r, self.x, 0.05)
        return ours / theirs

    track_antiderivative_time_over_function_time.unit = "ratio"


class StateSpace:
    """A real system of 40 poles, with three inputs and outputs."""

    timeout = 600

    def setup(self):
        poles = np.geomspace(0.1, 100, 20) * (1j - 0.02)
        residues = np.random.default_rng(0).normal(size=(20, 3, 3, 2)) @ [1, 1j]
        self.r = rd.Barycentric.from_poles(*(np.r_[a, a.conj()] for a in (poles, residues)))
        self.r.state_space()

    def time_state_space(self):
        self.r.state_space()


def chebyshev_form(count):
    weights = (-1.0) ** np.arange(count) * np.r_[0.5, np.ones(count - 2), 0.5]
    nodes = np.cos(np.linspace(0, np.pi, count))
    return rd.Barycentric(nodes, nodes, weights)


def textbook_matrix(nodes, weights):
    """Return the first-order differentiation matrix, by the usual formula in NumPy."""
    gaps = nodes[:, None] - nodes
    np.fill_diagonal(gaps, np.inf)
    matrix = weights / weights[:, None] / gaps
    np.fill_diagonal(matrix, -matrix.sum(axis=1))
    return matrix


class DifferentiationMatrix:
    params = ([64, 1024], [1, 2])
    param_names = ("nodes", "nu")
    timeout = 600

    def setup(self, count, nu):
        self.r = chebyshev_form(count)
        self.time_matrix(count, nu)

    def time_matrix(self, count, nu):
        self.r.differentiation_matrix(nu)
