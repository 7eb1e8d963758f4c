"""Best approximations, against their known errors.

Those come from a 60-digit Remez iteration, a Hankel bound (the disk) and Zolotarev's
formula (sign).
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import ratderiv as rd

# Dense everywhere, and at every scale near 0.
_UNIT = np.r_[np.linspace(0, 1, 20_001), np.geomspace(1e-30, 1, 20_001)]


class Case(NamedTuple):
    f: Callable
    #: None if the points are given as samples.
    domain: Any
    #: Where the error is measured.
    points: np.ndarray
    #: The least largest error of each degree.
    errors: dict[int, float]

    def best(self, degree):
        if self.domain is None:
            return rd.fit(self.points, self.f(self.points), method="minimax", degree=degree)
        return rd.approximate(self.f, self.domain, method="minimax", degree=degree)

    def error(self, r):
        return float(np.abs(r(self.points) - self.f(self.points)).max())


def _sign(gap, errors):
    half = gap ** (np.sin(np.linspace(0, np.pi / 2, 1000)) ** 2)
    return Case(np.sign, None, np.r_[-half, half], errors)


CASES = {
    "√x on [0, 1]": Case(
        np.sqrt, (0, 1), _UNIT, {5: 2.689570601e-4, 10: 4.875957513e-6, 20: 1.561328857e-8}
    ),
    "abs x on [−1, 1]": Case(
        np.abs, (-1, 1), np.r_[-_UNIT, _UNIT], {4: 8.501484704e-3, 20: 4.875957513e-6}
    ),
    "eˣ on [−1, 1]": Case(
        np.exp, (-1, 1), 2 * _UNIT - 1, {1: 2.096961928e-2, 3: 1.550669054e-7, 4: 1.538055083e-10}
    ),
    "eˣ on (−∞, 0]": Case(
        np.exp,
        (-np.inf, 0),
        1 - 1 / _UNIT[1:],
        {4: 8.652240695e-5, 8: 1.172265212e-8, 12: 1.579456837e-12},
    ),
    "eᶻ on the unit disk": Case(
        np.exp, rd.Circle().interior(), np.exp(2j * np.pi * _UNIT), {3: 9.93176e-6, 4: 3.938817e-8}
    ),
    "sign x on ±[1/3, 1]": _sign(1 / 3, {8: 4.173333e-7}),
    "sign x on ±[0.1, 1]": _sign(0.1, {12: 4.2225817e-7}),
}


class Best:
    timeout = 600
    params = (["√x on [0, 1]", "eˣ on (−∞, 0]", "eᶻ on the unit disk"],)
    param_names = ("case",)

    def setup(self, name):
        self.case, self.degree = CASES[name], max(CASES[name].errors)
        self.r = self.case.best(self.degree)

    def time_minimax(self, _):
        self.case.best(self.degree)

    def track_error_over_least(self, _):
        return self.case.error(self.r) / self.case.errors[self.degree]

    track_error_over_least.unit = "ratio"
