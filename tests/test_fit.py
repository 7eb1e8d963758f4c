"""Fitting samples."""

import logging

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import gamma

import ratderiv as rd

from .helpers import EPS, METHODS, assert_same_bits

X = np.linspace(-1, 1, 100)
FINE = np.linspace(-1, 1, 20_001)
every_method = pytest.mark.parametrize("method", METHODS)


def true_error(r, x, y):
    return np.abs(r(x) - y).max() / np.abs(y).max()


@every_method
@pytest.mark.parametrize(
    ("x", "f"),
    [
        (np.arange(1, 6), lambda x: 1 + (x == 5)),
        *[(np.linspace(-1, 1, n), f) for n in (1, 2, 3, 4, 11) for f in (np.cos, np.exp)],
    ],
)
def test_few_or_awkward_samples_are_matched_with_no_pole_among_them(method, x, f):
    r = rd.fit(x, f(x), method=method)
    assert r.info.converged
    assert_allclose(r(x), f(x), atol=1e-12)
    assert np.abs(r(np.linspace(x[0], x[-1], 10_001))).max() < 3


@every_method
@pytest.mark.parametrize(
    ("x", "f"),
    [
        (X, lambda x: 0 * x),
        (X, lambda x: 0 * x + 3),
        (np.arange(4), lambda x: x),
        (np.arange(-5, 6), lambda x: x**2),
        (np.arange(-5, 6), lambda x: 1 / (1 + x**2)),
    ],
)
def test_simple_functions_are_found_exactly(method, x, f):
    r = rd.fit(x, f(x), method=method)
    assert_allclose(r(3 * FINE), f(3 * FINE), atol=1e-12)


@every_method
def test_gamma_loses_its_infinite_sample_and_keeps_its_pole(method):
    with pytest.warns(RuntimeWarning, match="left out 1 of 100 samples"):
        r = rd.fit(X, gamma(X), method=method)
    assert r.info.converged
    assert_allclose(r(0.5), np.sqrt(np.pi), rtol=1e-11)
    assert np.abs(r.poles()).min() < 1e-12


@every_method
def test_non_finite_and_masked_samples_are_counted_and_left_out(method):
    x = np.linspace(-1, 1, 101)
    with np.errstate(invalid="ignore"):
        y = np.ma.array(np.sin(x) / x)
    y[7], x[9] = np.ma.masked, np.inf
    y.data[7] = 1e9
    with pytest.warns(RuntimeWarning, match="left out 3 of 101 samples"):
        r = rd.fit(x, y, method=method)
    assert_allclose(r.derivatives(0, 2), [1, 0, -1 / 3], atol=1e-10)


@every_method
@given(st.integers(0, 2**32))
def test_order_repeats_and_columns_do_not_change_the_result(method, seed):
    rng = np.random.default_rng(seed)
    picks = rng.permutation(np.r_[np.arange(100), rng.integers(0, 100, 10)])
    y = np.exp(X)[picks]
    r = rd.fit(X[picks, None], y[:, None] if seed % 2 else y.tolist(), method=method)
    assert_same_bits(r.weights, rd.fit(X, np.exp(X), method=method).weights)


@every_method
def test_square_root_on_log_spaced_points(method):
    x, others = np.logspace(-15, 0, 300), np.logspace(-15, 0, 500)
    assert true_error(rd.fit(x, np.sqrt(x), method=method), others, np.sqrt(others)) < 1e-8


@every_method
def test_float32_stays_float32_and_converges(method):
    x = X.astype(np.float32)
    y = 1 / (1 + x**2)
    r = rd.fit(x, y, method=method)
    assert r.dtype == r(x).dtype == np.float32
    assert r.info.converged
    assert r.degree == (2, 2)
    assert r.info.error == pytest.approx(true_error(r, x, y.astype(float)))


@every_method
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("sigma", [1e-11, 1e-9, 1e-7, 1e-5])
def test_fit_stops_at_the_noise_and_keeps_a_good_derivative(method, sigma, seed):
    x = np.linspace(-1, 1, 200)
    y = np.sin(10 * x) + sigma * np.random.default_rng(seed).normal(size=200)
    with pytest.warns(rd.ConvergenceWarning, match="noise level"):
        r = rd.fit(x, y, method=method)
    assert not r.info.converged
    assert r.info.error == pytest.approx(true_error(r, x, y))
    assert r.info.error < 30 * sigma
    assert np.abs(r(FINE, 1) / 10 - np.cos(10 * FINE)).max() <= 1000 * sigma


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("sigma", [1e-4, 1e-2])
def test_dense_noisy_samples_are_fitted_to_their_noise(sigma, seed):
    x = np.linspace(-1, 1, 10_000)
    y = np.sin(5 * x) + sigma * np.random.default_rng(seed).normal(size=x.size)
    with pytest.warns(rd.ConvergenceWarning, match="noise level"):
        r = rd.fit(x, y)
    assert np.abs(r(x) - np.sin(5 * x)).max() < 5 * sigma
    assert np.abs(r(FINE, 1) / 5 - np.cos(5 * FINE)).max() < 100 * sigma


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


@every_method
@pytest.mark.parametrize(
    ("start", "width", "height"),
    [
        (1e11, 1e11, 1),
        (1e11j, 1e9j, 1),
        (1, 1e-4, 1),
        (-1, 2, 1e100),
        (-1, 2, 1e-100),
        (0, 1e-100, 1e100),
    ],
)
def test_accuracy_does_not_depend_on_scale(method, start, width, height):
    def f(x):
        return height * np.exp(np.sin(3 * (x - start) / width))

    x, others = start + width * (X + 1) / 2, start + width * (FINE + 1) / 2
    assert true_error(rd.fit(x, f(x), method=method), others, f(others)) < 3000 * EPS


@every_method
@pytest.mark.parametrize("count", [300, 2000])
def test_plateaus_and_a_nearly_repeated_point_do_not_stop_the_fit(method, count):
    z = np.exp(2j * np.pi * np.linspace(0, 1, count))
    r = rd.fit(z, np.cos(z**10), method=method)
    assert r.info.domain is None
    assert true_error(r, z, np.cos(z**10)) <= 1000 * EPS


def test_matrix_transfer_function_has_accurate_derivatives():
    rng = np.random.default_rng(0)
    poles = np.logspace(0, 4, 15) * (-0.02 + 1j)
    poles, residues = np.r_[poles, poles.conj()], rng.normal(size=(30, 2, 2))
    s, others = 1j * np.logspace(-1, 5, 2000), 1j * 10 ** rng.uniform(-1, 5, 500)
    r = rd.fit(s, np.tensordot(1 / (s[:, None] - poles), residues, 1), rtol=1e-10)
    exact = -np.tensordot((others[:, None] - poles) ** -2, residues, 1)
    assert np.abs(r(others, 1) - exact).max() < 1e-9 * np.abs(exact).max()
    assert r.info.domain == rd.Interval(s[0], s[-1])


@every_method
def test_missed_tolerance_is_reported_with_the_true_error(method):
    with pytest.warns(rd.ConvergenceWarning, match="max_nodes") as caught:
        r = rd.fit(X, np.exp(X), method=method, max_nodes=4)
    assert (r.info.converged, r.info.errors.size, r.nodes.size) == (False, 4, 4)
    assert r.info.error == pytest.approx(true_error(r, X, np.exp(X)))
    assert f"{r.info.error:.2e}" in str(caught[0].message)
    assert caught[0].filename == __file__


@every_method
@pytest.mark.filterwarnings("ignore::ratderiv.ConvergenceWarning")
@given(st.lists(st.sampled_from([0.0, 1, 1, 2, -1.5]), min_size=1, max_size=12))
def test_info_is_true_of_any_small_data(method, y):
    x = np.arange(len(y))
    r = rd.fit(x, y, method=method)
    error = np.abs(r(x) - y).max() / (np.abs(y).max() or 1)
    assert r.info.error == pytest.approx(error, abs=1e-15)
    assert r.info.converged == (r.info.error <= 1000 * EPS)


def test_each_step_is_logged(caplog):
    with caplog.at_level(logging.INFO, logger="ratderiv"):
        r = rd.fit(X, np.exp(X))
    assert len(caplog.messages) == r.info.errors.size
    assert caplog.messages[2] == f"3 nodes, 100 samples, error {r.info.errors[2]:.2e}"


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"x": [1, 2.5, 2.5]}, ValueError, "x == 2.5 is repeated with different values"),
        ({"x": [1, 2]}, ValueError, "same length"),
        ({"x": [], "y": []}, ValueError, "must not be empty"),
        ({"y": [np.nan] * 3}, ValueError, "none of the 3 samples"),
        ({"y": list("abc")}, TypeError, "y must hold"),
        ({"y": np.eye(3), "method": "thiele"}, ValueError, "scalar-valued"),
        ({"method": "pade"}, ValueError, "method must be"),
        ({"rtol": -1}, ValueError, "rtol must not be negative"),
        ({"rtol": np.nan}, ValueError, "rtol must be finite"),
        ({"rtol": "tight"}, TypeError, "rtol must"),
        ({"max_nodes": 0}, ValueError, "max_nodes must be at least 1"),
        ({"max_nodes": 2.5}, TypeError, "max_nodes must be an integer"),
    ],
)
def test_bad_arguments_name_the_cause(arguments, error, message):
    with pytest.raises(error, match=message):
        rd.fit(**{"x": [1, 2, 3], "y": [1, 4, 9]} | arguments)
