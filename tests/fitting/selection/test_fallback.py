"""`fit` on samples that are noisy, rounded or too few."""

import warnings

import mpmath
import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.optimize import curve_fit
from scipy.special import gamma

import ratderiv as rd
from benchmarks.suite.slope_cases import TABLES
from benchmarks.suite.slopes import TABLE_FITS, over_the_cubic_spline

from ...helpers import METHODS, true_error
from ..regression.cases import X, noisy, rms, runge

FINE = np.linspace(-1, 1, 20_001)
every_method = pytest.mark.parametrize("method", METHODS)


@every_method
@pytest.mark.parametrize(("sigma", "seed"), [(1e-11, 0), (1e-9, 1), (1e-7, 2), (1e-5, 3)])
def test_fit_stops_at_the_noise_and_keeps_a_good_derivative(method, sigma, seed):
    x = np.linspace(-1, 1, 200)
    y = np.sin(10 * x) + sigma * np.random.default_rng(seed).normal(size=200)
    with pytest.warns(rd.ConvergenceWarning, match="noise level"):
        r = rd.fit(x, y, method=method)
    assert isinstance(r, rd.Thiele if method == "thiele" else rd.Barycentric)
    assert not r.info.converged
    assert r.info.noise == pytest.approx(sigma, rel=0.2)
    assert r.info.error == pytest.approx(true_error(r, x, y))
    assert r.info.error < 5 * sigma
    assert np.abs(r(FINE, 1) / 10 - np.cos(10 * FINE)).max() <= 100 * sigma


@pytest.mark.parametrize(("sigma", "seed"), [(1e-4, 0), (1e-2, 1)])
def test_dense_noisy_samples_are_fitted_to_their_noise(sigma, seed):
    x = np.linspace(-1, 1, 10_000)
    y = np.sin(5 * x) + sigma * np.random.default_rng(seed).normal(size=x.size)
    with pytest.warns(rd.ConvergenceWarning, match="noise level"):
        r = rd.fit(x, y)
    assert np.abs(r(x) - np.sin(5 * x)).max() < sigma / 2
    assert np.abs(r(FINE, 1) / 5 - np.cos(5 * FINE)).max() < 5 * sigma


def noisy_wave(seed):
    x = np.linspace(-1, 1, 200)
    noise = np.random.default_rng(seed).normal(size=(200, 2)) @ [1, 1j]
    return x, np.exp(10j * x) + 1e-4 * noise


@every_method
@pytest.mark.parametrize("seed", range(4))
def test_faint_resonance_in_noise_is_kept(method, seed):
    x, y = noisy_wave(seed)
    pole = 0.3013 + 0.015j
    with pytest.warns(rd.ConvergenceWarning, match="noise level"):
        r = rd.fit(x, y + 1.5e-4 / (x - pole), method=method)
    assert np.abs(r.poles() - pole).min() < 0.1 * pole.imag


@pytest.mark.parametrize("seed", range(4))
def test_outlier_as_tall_as_that_resonance_gets_no_pole(seed):
    x, y = noisy_wave(seed)
    y[130] += 1e-2
    with pytest.warns(rd.ConvergenceWarning):
        r = rd.fit(x, y)
    assert np.abs(r.poles() - x[130]).min() > 0.03


def test_tolerance_above_the_noise_averages_it_out():
    x = np.linspace(-1, 1, 2000)
    r = rd.fit(x, np.exp(x) + 1e-3 * np.random.default_rng(0).normal(size=2000), rtol=1e-2)
    assert r.info.converged
    assert np.abs(r(x) - np.exp(x)).max() < 1e-3


def silica(wavelength):
    terms = [(0.6961663, 0.0684043), (0.4079426, 0.1162414), (0.8974794, 9.896161)]
    return (1 + sum(b * wavelength**2 / (wavelength**2 - c**2) for b, c in terms)) ** 0.5


@every_method
@pytest.mark.parametrize(
    ("rows", "decimals"),
    [(21, 8), (7, 6), (8, 5), (10, 9), (12, 6), (22, 5), (28, 5), (45, 5), (50, 8), (50, 10)],
)
def test_rounded_table_gets_no_pole_and_a_curvature_as_good_as_a_splines(method, rows, decimals):
    x, fine = np.linspace(1.2, 1.7, rows), np.linspace(1.2, 1.7, 41)
    y, exact = silica(x).round(decimals), np.array([float(mpmath.diff(silica, t, 2)) for t in fine])
    with pytest.warns(rd.ConvergenceWarning):
        r = rd.fit(x, y, method=method)
    assert np.abs(r.poles() - np.clip(r.poles().real, 1.2, 1.7)).min() > x[1] - x[0]
    assert np.abs(r(fine, 2) - exact).max() < np.abs(CubicSpline(x, y)(fine, 2) - exact).max()


@every_method
def test_one_bad_sample_in_exact_data_is_named_and_left_out(method):
    s = 2j * np.pi * np.linspace(20, 0, 201)
    y = 100 / (102 + s / (1 + 1e-4 * s**2 + s / 800)) + 0.01 * (s == 0)
    with pytest.warns(rd.ConvergenceWarning, match="sample 200 ") as caught:
        r = rd.fit(s, y, method=method)
    assert "noise" not in str(caught[0].message)
    assert r.info.outliers.tolist() == [200]
    assert r(0, 1) == pytest.approx(-100 / 102**2, rel=1e-6)


@pytest.mark.parametrize(("method", "max_nodes"), [("aaa", 3), ("thiele", 5)])
def test_fit_under_a_cap_is_as_good_as_curve_fit(method, max_nodes):
    def model(x, a, b, c, d, e):
        return (a + b * x + c * x**2) / (1 + d * x + e * x**2)

    x, y = X[::2], noisy(runge(X[::2]), 0.1)
    with pytest.warns(rd.ConvergenceWarning):
        r = rd.fit(x, y, method=method, max_nodes=max_nodes)
    assert r.nodes.size == max_nodes
    assert rms(r(x) - y) < 1.001 * rms(model(x, *curve_fit(model, x, y, [1, 0, 0, 0, 25])[0]) - y)


@every_method
def test_pure_noise_gives_a_constant(method):
    with pytest.warns(rd.ConvergenceWarning, match="noise level"):
        assert rd.fit(np.arange(10_000), noisy(np.zeros(10_000), 1), method=method).nodes.size == 1


@every_method
@pytest.mark.parametrize("count", [6, 9, 13])
def test_too_few_samples_of_a_wave_neither_blow_up_nor_pass_for_noise(method, count):
    x = np.linspace(-1, 1, count)
    with warnings.catch_warnings(record=True, action="always") as caught:
        r = rd.fit(x, np.sin(17 * x + 1) + np.cos(40 * x**2), method=method)
    assert np.abs(r(FINE)).max() < 10
    assert (r.info.converged and r.info.validation_error <= 0.01) == (not caught)
    assert not any("noise" in str(warning.message) for warning in caught)


@every_method
def test_pole_among_few_exact_samples_stays_if_spare_ones_confirm_it(method):
    x = np.linspace(0, 1, 6)
    r = rd.fit(x, 1 / (x - 0.55), method=method)
    assert r.info.converged
    assert r.poles() == pytest.approx([0.55])


@every_method
def test_noisy_function_is_smoothed_too(method):
    rng = np.random.default_rng(0)
    with pytest.warns(rd.ConvergenceWarning, match="noise level"):
        r = rd.approximate(lambda x: np.exp(x) + 1e-6 * rng.normal(size=x.size), method=method)
    assert np.abs(r(FINE) - np.exp(FINE)).max() < 1e-6


@every_method
@pytest.mark.parametrize(
    ("f", "count", "limit"),
    [
        (lambda x: np.tan(4 * x), 20, 1e-6),
        (lambda x: gamma(3 * x + 0.11), 20, 1e-4),
        (lambda x: np.sin(20 * x), 40, 1e-2),
        (lambda x: np.exp(5j * x) / (x - 0.2 - 0.02j), 12, 1e-4),
        (runge, 5, 1e-14),
    ],
)
def test_few_exact_samples_keep_a_good_fit(method, f, count, limit):
    x, between = np.linspace(-1, 1, count), np.linspace(-0.99, 0.99, 50)
    with warnings.catch_warnings(action="ignore", category=rd.ConvergenceWarning):
        r = rd.fit(x, f(x), method=method)
    assert np.abs(r(between) - f(between)).max() < limit * np.abs(f(between)).max()


@every_method
def test_named_degree_with_no_sample_to_spare_is_interpolated(method):
    x = np.linspace(-1, 1, 3)
    r = rd.fit(x, 1 / (x - 0.37), method=method, degree=1)
    assert r([-0.5, 0.7]) == pytest.approx([-1 / 0.87, 1 / 0.33], rel=1e-12)


@every_method
@pytest.mark.parametrize(
    ("f", "x"),
    [(gamma, np.linspace(-2.7, 2.1, 14)), (lambda x: np.exp(-x) * np.cos(3 * x), np.r_[0:4:16j])],
)
def test_exact_table_is_interpolated_with_only_its_true_poles(method, f, x):
    r, fine = rd.fit(x, f(x), method=method), np.linspace(x[0], x[-1], 1000)
    assert r(x) == pytest.approx(f(x), abs=1e-11)
    assert np.median(np.abs(r(fine) / f(fine) - 1)) < 1e-5


@every_method
def test_zeros_and_ones_give_a_function_that_is_finite_between_them(method):
    with warnings.catch_warnings(action="ignore", category=rd.ConvergenceWarning):
        r = rd.fit(np.arange(12), [0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 0, 1.0], method=method)
    assert np.abs(r(np.linspace(0, 11, 10_001))).max() < 3


@pytest.mark.parametrize("name", TABLE_FITS)
@pytest.mark.parametrize(("table", "count"), [(0, 6), (2, 8), (6, 10), (8, 12), (9, 8), (10, 16)])
def test_short_table_has_a_slope_like_a_splines_or_better(name, table, count):
    assert over_the_cubic_spline(TABLE_FITS[name], TABLES[table], count, None) < 5
