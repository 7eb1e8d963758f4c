"""The test functions and test sets of Driscoll and Zhou (2026), with exact derivatives."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import ratderiv as rd

INTERVAL, CIRCLE = rd.Interval(-1, 1), rd.Circle()


class Problem(NamedTuple):
    """A function with its first two derivatives, and the places where it is nearly singular."""

    domain: rd.Interval | rd.Circle
    derivatives: tuple[Callable, Callable, Callable]
    singular_at: tuple[float, ...] = ()  # x on the interval, the angle on the circle

    @property
    def f(self) -> Callable:
        return self.derivatives[0]


def exp_sin(domain: rd.Interval | rd.Circle) -> Problem:
    def f(x):
        return np.exp(np.sin(x))

    return Problem(
        domain, (f, lambda x: np.cos(x) * f(x), lambda x: (np.cos(x) ** 2 - np.sin(x)) * f(x))
    )


def _tan_of_power_2(z):
    t = np.tan(z**-4)
    return (1 + t**2) * (20 * z**-6 + 32 * t * z**-10)


FIXED = {
    "exp(sin x)": exp_sin(INTERVAL),
    "cos 20x": Problem(
        INTERVAL,
        (lambda x: np.cos(20 * x), lambda x: -20 * np.sin(20 * x), lambda x: -400 * np.cos(20 * x)),
    ),
    "exp(sin z)": exp_sin(CIRCLE),
    "cos z^10": Problem(
        CIRCLE,
        (
            lambda z: np.cos(z**10),
            lambda z: -10 * z**9 * np.sin(z**10),
            lambda z: -90 * z**8 * np.sin(z**10) - 100 * z**18 * np.cos(z**10),
        ),
    ),
    "tan z^-4": Problem(
        CIRCLE,
        (lambda z: np.tan(z**-4), lambda z: -4 * z**-5 / np.cos(z**-4) ** 2, _tan_of_power_2),
    ),
}

COLUMNS = ("Formula", "Formula-EP", "SW", "SW-EP", "TCF", "TCF-EP")
#: The errors in the paper's two tables, by function and order, in the order of `COLUMNS`.
PUBLISHED = {
    ("exp(sin x)", 1): (1.461e-13, 1.384e-13, 4.648e-01, 1.384e-13, 9.431e-13, 9.430e-13),
    ("cos 20x", 1): (1.555e-13, 1.513e-13, 2.420e-02, 1.513e-13, 1.670e-12, 1.643e-12),
    ("exp(sin x)", 2): (1.853e-11, 1.486e-11, 5.289e01, 1.486e-11, 7.863e-11, 7.863e-11),
    ("cos 20x", 2): (3.884e-12, 3.858e-12, 8.620e-02, 3.858e-12, 1.083e-11, 1.081e-11),
    ("exp(sin z)", 1): (3.047e-12, 3.046e-12, 4.409e-01, 3.046e-12, 4.541e-12, 4.541e-12),
    ("cos z^10", 1): (6.381e-13, 5.975e-13, 2.162e-01, 5.975e-13, 7.331e-12, 7.322e-12),
    ("tan z^-4", 1): (3.966e-13, 3.935e-13, 9.674e-02, 3.935e-13, 9.439e-13, 9.387e-13),
    ("exp(sin z)", 2): (4.135e-11, 4.133e-11, 3.044e00, 4.133e-11, 5.883e-11, 5.883e-11),
    ("cos z^10", 2): (3.981e-12, 3.883e-12, 7.793e-01, 3.883e-12, 6.025e-11, 6.025e-11),
    ("tan z^-4", 2): (1.688e-12, 1.687e-12, 3.022e-01, 1.687e-12, 3.127e-12, 3.105e-12),
}


def tanh(eps: float) -> Problem:
    def f(x):
        return np.tanh(x / eps)

    def slope(x):
        return (1 - f(x) ** 2) / eps

    return Problem(INTERVAL, (f, slope, lambda x: -2 * f(x) * slope(x) / eps), (0.0,))


def arctan(eps: float) -> Problem:
    def slope(x):
        return eps / (x**2 + eps**2)

    return Problem(
        INTERVAL,
        (lambda x: np.arctan(x / eps), slope, lambda x: -2 * x * slope(x) ** 2 / eps),
        (0.0,),
    )


def log(eps: float, domain: rd.Interval | rd.Circle) -> Problem:
    a = 1 + eps
    derivatives = (lambda z: np.log(a - z), lambda z: 1 / (z - a), lambda z: -1 / (z - a) ** 2)
    return Problem(domain, derivatives, (1.0,) if domain == INTERVAL else (0.0,))


def sqrt(eps: float) -> Problem:
    a = 1 - eps

    def f(z):
        return np.sqrt((z - a) * (z + a) / z**2)  # 1 - (a/z)², as printed, would cancel.

    def slope(z):
        return a**2 / (z**3 * f(z))

    return Problem(
        CIRCLE, (f, slope, lambda z: -slope(z) * (3 / z + slope(z) / f(z))), (0.0, np.pi)
    )


FAMILIES = {
    "tanh(x/ε)": tanh,
    "log(1 + ε - x)": lambda eps: log(eps, INTERVAL),
    "arctan(x/ε)": arctan,
    "log(1 + ε - z)": lambda eps: log(eps, CIRCLE),
    "sqrt(1 - ((1 - ε)/z)²)": sqrt,
}


def points_for(r: rd.RationalFunction, problem: Problem) -> np.ndarray:
    """Return the paper's test set for `r`, and points clustered at any singularity."""
    on_circle = problem.domain == CIRCLE
    near, cluster = np.logspace(-16, -3, 131), np.logspace(-13, 0, 1301)
    near, cluster = np.r_[-near, 0, near], np.r_[-cluster, 0, cluster]
    t = np.add.outer(problem.singular_at, cluster).ravel()
    if on_circle:
        t = np.r_[t, np.linspace(-np.pi, np.pi, 5000, endpoint=False)]
        return np.r_[np.exp(1j * t), np.outer(r.nodes, np.exp(1j * near)).ravel()]
    x = np.r_[t, np.linspace(-1, 1, 5000), np.add.outer(r.nodes, near).ravel()]
    return x[np.abs(x) <= 1]


def errors(
    r: rd.RationalFunction, problem: Problem, formula: Callable | None = None, **options
) -> np.ndarray:
    """Return the errors of orders 0, 1 and 2, each relative to that derivative's maximum."""
    x = points_for(r, problem)
    computed = formula(r, x, 2, **options) if formula else r.derivatives(x, 2, **options)
    exact = np.array([derivative(x) for derivative in problem.derivatives])
    return np.abs(computed - exact).max(axis=1) / np.abs(exact).max(axis=1)


def targets(eps: float) -> tuple[float, float]:
    """Return the errors in the first two derivatives that we promise for the families."""
    return (1e-9, 1e-7) if eps >= 1e-4 else (1e-8, 1e-6) if eps >= 1e-6 else (1e-6, 1e-4)
