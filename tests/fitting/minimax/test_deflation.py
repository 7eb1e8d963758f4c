"""The least relative error of functions that have zeros, on the interval or beside it."""

import mpmath
import numpy as np
import pytest
from scipy import special

import ratderiv as rd

PI = np.pi
#: The function, its exact form, the interval, and its zeros there.
CASES = {
    "log from its zero": (np.log, mpmath.log, (1, 2), [1]),
    "log across its zero": (np.log, mpmath.log, (0.5, 2), [1]),
    "sin between two zeros": (np.sin, mpmath.sin, (0, PI), [0, PI]),
    "sin across three zeros": (np.sin, mpmath.sin, (-1, 7), [0, PI, 2 * PI]),
    "sin far from 0": (np.sin, mpmath.sin, (1e6, 1e6 + 3), [318_310 * PI]),
    "tan": (np.tan, mpmath.tan, (-0.5, 1.2), [0]),
    "expm1": (np.expm1, mpmath.expm1, (-4, 0), [0]),
    "log1p": (np.log1p, mpmath.log1p, (0, 30), [0]),
    "erf": (special.erf, mpmath.erf, (0, 3), [0]),
    "a formula that cancels": (lambda x: np.exp(x) - 1, mpmath.expm1, (-2, 2), [0]),
}
LOG_ERROR = 1.943e-7  # Of type (8, 0) on (1, 2).


def best(f, domain, degree=None, **options):
    return rd.approximate(f, domain, method="minimax", degree=degree, weight="relative", **options)


def relative_errors(r, exact, domain, zeros):
    """Measure along the interval, and at all distances from the zeros, down to the last digit."""
    beside = np.add.outer(zeros, np.outer([-1, 1], np.geomspace(1e-17, 0.1, 40))).ravel()
    x = domain[0] + np.ptp(domain) * np.sin(np.linspace(0, PI / 2, 600)) ** 2
    x = np.unique(np.clip(np.r_[x, beside, zeros], *domain))
    with mpmath.workdps(30):
        y = np.array([float(exact(point)) for point in x])
    assert not r(x[y == 0]).any()
    return r(x[y != 0]) / y[y != 0] - 1


def alternations(errors):
    signs = np.sign(errors[np.abs(errors) > 0.98 * np.abs(errors).max()])
    return 1 + np.count_nonzero(np.diff(signs))


@pytest.mark.parametrize("degree", [(8, 0), (4, 4), (3, 4)])
@pytest.mark.parametrize("name", CASES)
def test_relative_error_equioscillates_with_a_peak_less_for_each_zero(name, degree):
    f, exact, domain, zeros = CASES[name]
    r = best(f, domain, degree)
    errors = relative_errors(r, exact, domain, zeros)
    assert alternations(errors) >= sum(degree) + 2 - len(zeros)
    assert r.info.error == pytest.approx(np.abs(errors).max(), rel=2e-3)
    assert 0.99 * r.info.error < r.info.lower_bound <= np.abs(errors).max()
    assert r.roots().size <= degree[0]
    assert r.poles().size <= degree[1]


@pytest.mark.parametrize("start", [1, np.nextafter(1, 2), 1 + 1e-13, 1 + 1e-10, 1 + 1e-8])
def test_interval_that_just_avoids_a_zero_has_the_same_error_and_a_true_bound(start):
    r = best(np.log, (start, 2), (8, 0))
    error = np.abs(relative_errors(r, mpmath.log, (start, 2), [1])).max()
    assert error == pytest.approx(LOG_ERROR, rel=2e-3)
    assert 0.99 * error < r.info.lower_bound <= error


@pytest.mark.parametrize("degree", [(8, 0), (3, 3), (2, 4)])
def test_weight_with_a_sharp_peak_has_a_true_bound(degree):
    domain = np.nextafter(1, 2), 2
    r = rd.approximate(
        np.log, domain, method="minimax", degree=degree, weight=lambda x: 1 / np.log(x)
    )
    errors = relative_errors(r, mpmath.log, domain, [1])
    assert alternations(errors) >= sum(degree) + 1
    assert 0.99 * np.abs(errors).max() < r.info.lower_bound <= np.abs(errors).max()


@pytest.mark.parametrize("degree", [(7, 0), (4, 3), (3, 4)])
@pytest.mark.parametrize(("ends", "zeros"), [((0, PI), 2), ((-1, 3), 1), ((-1.001, 3), 1)])
def test_samples_may_be_zero_or_nearly_so_or_change_sign(ends, zeros, degree):
    x = np.linspace(*ends, 401)
    y = np.sin(x)
    r = rd.fit(x, y, method="minimax", degree=degree, weight="relative")
    errors = r(x[y != 0]) / y[y != 0] - 1
    assert not r(x[y == 0]).any()
    assert alternations(errors) >= sum(degree) + 2 - zeros
    assert r.info.error == pytest.approx(np.abs(errors).max(), rel=1e-5)
    assert 0.99 * r.info.error < r.info.lower_bound <= np.abs(errors).max()


def test_lowest_degree_for_a_relative_tolerance_shares_the_zeros():
    r = best(np.sin, (-1, 7), rtol=1e-7)
    assert np.abs(relative_errors(r, mpmath.sin, (-1, 7), [0, PI, 2 * PI])).max() <= 1e-7
    assert best(np.sin, (-1, 7), r.degree[0] - 1).info.lower_bound > 1e-7


def test_zero_on_a_half_line_is_shared():
    errors = relative_errors(best(np.tanh, (0, np.inf), 4), mpmath.tanh, (0, 60), [0])
    assert np.abs(errors).max() < 3e-4


def test_complex_function_shares_its_zero():
    r, x = best(lambda x: np.expm1(1j * x), (0, 2), 3), np.geomspace(1e-30, 2, 3000)
    assert np.abs(r(x) / np.expm1(1j * x) - 1).max() == pytest.approx(r.info.lower_bound, rel=0.01)


def test_zeros_closer_than_the_first_samples_are_found():
    def f(x):
        return (x - 0.3) * (x - 0.30001) * mpmath.e**x

    r = best(lambda x: (x - 0.3) * (x - 0.30001) * np.exp(x), (0, 1), (6, 0))
    assert alternations(relative_errors(r, f, (0, 1), [0.3, 0.30001])) == 6


def test_function_is_never_called_twice_at_a_point():
    calls = []
    best(lambda x: calls.extend(x) or np.sin(x), (-1, 4), 4)
    assert len(set(calls)) == len(calls)


def test_coefficients_keep_a_zero_at_the_origin():
    r, x = best(np.sin, (0, 1), (5, 2)), np.geomspace(1e-200, 1, 2000)
    p, q = r.coefficients()
    assert np.abs(p(x) / q(x) / np.sin(x) - 1).max() < 1.01 * r.info.error


def test_double_zero_is_shared_with_a_warning():
    with pytest.warns(RuntimeWarning, match="zero of order 2 at 0"):
        r = best(lambda x: 1 - np.cos(x), (-1, 1.2), (7, 0))
    x = np.linspace(-1, 1.2, 1000)
    assert alternations(r(x) / (2 * np.sin(x / 2) ** 2) - 1) >= 7


@pytest.mark.parametrize(
    ("f", "domain", "message"),
    [
        (np.sqrt, (0, 1), "whole power"),
        (np.abs, (-1, 1), "whole power"),
        (lambda x: np.maximum(x, 0), (-1, 1), "whole power"),
        (lambda x: np.where(x > 0.3, 1.0, -1.0), (-1, 1), "near 0.3,"),
        (np.sin, (0, 20), "degree 4 has too few"),
        (lambda x: np.c_[np.sin(x), np.cos(x)], (-1, 1), "scalar function"),
    ],
)
def test_zero_that_cannot_be_shared_is_refused(f, domain, message):
    with pytest.raises(ValueError, match=message):
        best(f, domain, 4)
