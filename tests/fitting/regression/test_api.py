"""The options of `regress`, its report, and its errors."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import curve_fit

import ratderiv as rd

from .cases import FINE, S, X, noisy, rms, runge, system

Y = noisy(runge(X), 0.01)


@pytest.mark.parametrize("sigma", [None, 0.01 * np.exp(2 * X)], ids=["equal", "varying"])
def test_result_is_the_minimum_that_curve_fit_finds_from_the_true_model(sigma):
    def model(x, a, b, c, d, e):
        return (a + b * x + c * x**2) / (1 + d * x + e * x**2)

    y = noisy(runge(X), 0.01 if sigma is None else sigma)
    best = curve_fit(model, X, y, [1, 0, 0, 0, 25], sigma=sigma)[0]
    r = rd.regress(X, y, sigma=sigma)
    assert (r.degree, r.dtype, r.info.converged) == ((2, 2), np.float64, True)
    assert_allclose(r(FINE), model(FINE, *best), atol=2e-4)
    assert r.info.error == pytest.approx(np.abs(r(X) - y).max() / np.abs(y).max())
    assert r.info.domain == rd.Interval(-1, 1)


def test_type_one_zero_is_the_regression_line():
    y = noisy(2 * X + 1, 0.1)
    assert_allclose(rd.regress(X, y, degree=(1, 0))(FINE), np.polyval(np.polyfit(X, y, 1), FINE))


@pytest.mark.parametrize("m", [1, 2, 4])
def test_pair_of_degrees_sets_the_growth_at_infinity(m):
    r = rd.regress(S, noisy(system(S), 1e-3), degree=(m, 3), real=True)
    assert r.poles().size == 3
    assert np.log10(abs(r(1e5j) / r(1e4j))) == pytest.approx(m - 3, abs=0.05)
    assert rms(r(S) - system(S)) < 4e-4


def test_each_component_gets_its_own_level():
    truth = np.column_stack([runge(X), 1e-8 / (X - 1.1)])
    r = rd.regress(X, noisy(truth, np.array([1e-2, 1e-11])))
    assert_allclose(r.info.noise, [1e-2, 1e-11], rtol=0.15)
    assert (rms(r(X) - truth, axis=0) < [4e-3, 4e-12]).all()


def test_sigma_of_the_shape_of_y_weights_each_entry():
    truth = np.column_stack([runge(X), 1e-6 * np.exp(4 * X)])
    r = rd.regress(X, noisy(truth, 0.01 * truth), sigma=truth)
    assert_allclose(r(X), truth, rtol=0.015)


def test_repeated_points_count_as_their_mean():
    x, y = np.tile(X[::8], 6), noisy(runge(np.tile(X[::8], 6)), 0.05)
    means = rd.regress(X[::8], y.reshape(6, -1).mean(axis=0), degree=2)
    assert_allclose(rd.regress(x, y)(FINE), means(FINE), atol=1e-3)


@pytest.mark.parametrize("radii", [1, np.random.default_rng(0).random(200) ** 0.5])
def test_points_may_be_on_a_curve_or_scattered(radii):
    z = radii * np.exp(2j * np.pi * np.arange(200) * 0.618034)
    r = rd.regress(z, noisy(np.exp(2 * z), 1e-3))
    assert r.info.domain is None
    assert np.abs(r(0.8 * z, 1) - 2 * np.exp(1.6 * z)).max() < 3e-3


@settings(max_examples=8)
@given(st.integers(-150, 150), st.integers(-150, 150), st.floats(-1e3, 1e3), st.randoms())
def test_fit_depends_on_neither_units_nor_order(length, height, shift, random):
    order, a, b = random.sample(range(X.size), X.size), 10.0**length, 10.0**height
    r = rd.regress(a * (X[order] + shift), b * Y[order])
    assert_allclose(r(a * (X + shift)) / b, rd.regress(X, Y, degree=2)(X), atol=2e-4)


def test_ordinary_forms_of_input_give_the_same_function():
    expected = rd.regress(X, Y)(FINE)
    assert_allclose(rd.regress(list(X), tuple(Y), sigma=3)(FINE), expected, atol=1e-9)
    assert_allclose(rd.regress(X + 0j, Y + 0j)(FINE), expected, atol=1e-9)
    single = rd.regress(X.astype("f4"), Y.astype("f4"))
    assert single.dtype == np.float32
    assert_allclose(single(FINE), expected, atol=1e-4)


@pytest.mark.parametrize("y", [np.zeros(8), np.full(8, 3.3), np.arange(8) ** 2])
def test_exact_simple_data_is_matched(y):
    assert_allclose(rd.regress(np.arange(8), y)(np.arange(8)), y, atol=1e-12)


def test_rtol_stops_at_the_first_degree_that_meets_it():
    # The best errors of exp are 3.2e-5 and 5.7e-8 of its maximum, at degrees 2 and 3.
    r = rd.regress(X, np.exp(X), rtol=1e-6)
    assert (r.degree, r.info.converged) == ((3, 3), True)
    with pytest.warns(rd.ConvergenceWarning, match="noise level"):
        assert not rd.regress(X, Y, rtol=1e-6).info.converged


def test_max_degree_warns_only_if_it_is_in_the_way():
    assert rd.regress(X, Y, max_degree=2).info.converged
    with pytest.warns(rd.ConvergenceWarning, match="max_degree=4") as caught:
        r = rd.regress(X, noisy(np.sin(20 * X), 0.01), max_degree=4)
    assert "noise" not in str(caught[0].message)
    assert not r.info.converged
    assert r.degree[1] <= 4


@pytest.mark.parametrize(
    ("options", "kind", "words"),
    [
        ({"sigma": -1}, ValueError, "negative"),
        ({"sigma": np.abs(np.arange(200) - 7)}, ValueError, "zero at sample 7"),
        ({"sigma": np.ones(3)}, ValueError, r"shape is \(3,\)"),
        ({"degree": 100}, ValueError, "more unknowns than samples.*at most 99"),
        ({"degree": -1}, ValueError, "degree must be at least 0"),
        ({"degree": 2.5}, TypeError, "degree must be an integer"),
        ({"degree": (4, 2)}, ValueError, r"pass \(4, 3\)"),
        ({"degree": (1, 2, 3)}, ValueError, "a pair"),
        ({"degree": 5, "max_degree": 4}, ValueError, "leave out max_degree"),
        ({"rtol": -1}, ValueError, "rtol must not be negative"),
        ({"real": "yes"}, TypeError, "True or False"),
        ({"poles": "left"}, ValueError, "'stable', 'disk', 'real'"),
        ({"poles": 4}, TypeError, "pass degree=n"),
        ({"poles": [2, np.nan]}, ValueError, "finite"),
        ({"poles": [2, X[5]]}, ValueError, "also a sample point"),
        ({"poles": [0.2j]}, ValueError, "conjugate pairs.*add"),
        ({"poles": [2, 3], "degree": 3}, ValueError, "leave out degree"),
    ],
)
def test_bad_option_is_named(options, kind, words):
    with pytest.raises(kind, match=words):
        rd.regress(X, Y, **options)


def test_real_with_complex_values_on_real_points_suggests_the_imaginary_axis():
    with pytest.raises(ValueError, match=r"x = 2j \* np.pi \* f"):
        rd.regress(S.imag, system(S), real=True)
