"""``approximate(nu=...)``: the tolerance holds for a derivative, or the fit warns."""

import math
import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import poch

import ratderiv as rd

U = np.r_[np.linspace(0, 1, 2001), np.geomspace(1e-12, 1, 200)]


def wave(rate):
    return lambda x, nu=0: (rate**nu * np.exp(rate * x)).real


def power(p, shift=0):
    return lambda x, nu=0: poch(p - nu + 1, nu) * (x + shift) ** (p - nu)


def raised(f, offset):
    return lambda x, nu=0: f(x, nu) + (0 if nu else offset)


def runge(x, nu=0):
    return (math.factorial(nu) * (-5j) ** nu / (1 + 5j * x) ** (nu + 1)).real


# Each function takes the order of its derivative. The points are where that is compared.
SMOOTH = {
    "cos 20x": (wave(20j), (0, 2), 2 * U),
    "near a branch point": (power(0.5, 1e-3), (0, 1), U),
    "slow, on a wide interval": (wave(1e-6j), (0, 1e7), 1e7 * U),
    "on an offset": (raised(wave(3j), 1e3), (0, 1), U),
    "half line": (wave(-1 + 3j), (0, np.inf), 50 * U),
    "line": (runge, (-np.inf, np.inf), np.tan(3 * U - 1.5)),
    "disk": (power(0.5, 1.1), rd.Circle().interior(), np.exp(2j * np.pi * U)),
    "two components": (lambda x, nu=0: np.stack([wave(1)(x, nu), runge(x, nu)], -1), (0, 1), U),
}
HARD = {
    "x^4.5": (power(4.5), (0, 1), U),
    "narrow interval": (wave(1), (1, 1.001), 1 + U / 1000),
    "on a large offset": (raised(wave(1j), 1e9), (0, 1), U),
}


def error_of(r, f, x, nu):
    return np.abs(r(x, nu) - f(x, nu)).max() / np.abs(f(x, nu)).max()


@pytest.mark.parametrize("nu", [1, 2, 3, 4])
@pytest.mark.parametrize("name", SMOOTH)
def test_tolerance_is_met_in_the_derivative(name, nu):
    f, domain, x = SMOOTH[name]
    r = rd.approximate(f, domain, nu=nu, rtol=1e-5)
    assert r.info.converged
    assert error_of(r, f, x, nu) <= 1e-5


@pytest.mark.parametrize(("nu", "rtol"), [(1, 1e-12), (2, 1e-8), (3, 1e-8), (4, 1e-2), (4, 1e-4)])
@pytest.mark.parametrize("name", HARD)
def test_derivative_that_rounding_hides_is_never_missed_in_silence(name, nu, rtol):
    f, domain, x = HARD[name]
    with warnings.catch_warnings(record=True, action="always") as caught:
        r = rd.approximate(f, domain, nu=nu, rtol=rtol)
    assert [w.category for w in caught] == ([] if r.info.converged else [rd.ConvergenceWarning])
    assert caught or error_of(r, f, x, nu) <= 3 * rtol


@settings(max_examples=10)
@given(st.floats(0.5, 15), st.integers(1, 4), st.floats(2, 6), st.sampled_from(["aaa", "thiele"]))
def test_tolerance_is_met_at_any_frequency(frequency, nu, digits, method):
    f = wave(1 + 1j * frequency)
    r = rd.approximate(f, nu=nu, rtol=10**-digits, method=method)
    assert error_of(r, f, 2 * U - 1, nu) <= 3 * 10**-digits


def test_looser_tolerance_takes_fewer_nodes():
    loose, tight = (rd.approximate(wave(20j), nu=2, rtol=rtol) for rtol in (1e-2, 1e-9))
    assert loose.nodes.size < tight.nodes.size


def test_warning_says_what_was_reached():
    with pytest.warns(rd.ConvergenceWarning, match="order 2") as caught:
        r = rd.approximate(wave(5j), nu=2, rtol=1e-9, max_nodes=8)
    said = float(re.search(r"about (\S+),", str(caught[0].message))[1])
    assert not r.info.converged
    assert 1 <= said / error_of(r, wave(5j), 2 * U - 1, 2) <= 3


def test_derivative_that_may_be_zero_has_no_relative_error():
    with pytest.warns(rd.ConvergenceWarning, match="cannot tell that derivative from zero"):
        r = rd.approximate(lambda x: 1 + x, nu=2)
    assert r(0.5) == pytest.approx(1.5)


def test_no_point_is_asked_for_twice():
    seen = []
    rd.approximate(lambda x: seen.extend(x) or 1e3 + np.exp(x), nu=3, rtol=1e-6)
    assert len(set(seen)) == len(seen)


@pytest.mark.parametrize("nu", [1, 2, 4, 8])
@pytest.mark.parametrize("rate", [1, 6j, 1 + 15j])
def test_asking_for_an_order_never_makes_it_worse(rate, nu):
    f, x = wave(rate), 2 * U - 1
    with warnings.catch_warnings(action="ignore", category=rd.ConvergenceWarning):
        asked = rd.approximate(f, nu=nu)
    assert error_of(asked, f, x, nu) <= error_of(rd.approximate(f), f, x, nu)
