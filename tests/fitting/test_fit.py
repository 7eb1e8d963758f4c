"""Fitting exact samples."""

import logging
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import gamma

import ratderiv as rd

from ..helpers import EPS, METHODS, true_error

X = np.linspace(-1, 1, 100)
FINE = np.linspace(-1, 1, 20_001)
every_method = pytest.mark.parametrize("method", METHODS)


@every_method
@pytest.mark.parametrize(
    ("x", "f"),
    [
        (np.arange(1, 6), lambda x: 1 + (x == 5)),
        *[(np.linspace(-1, 1, n), f) for n in (1, 2, 3, 4, 11) for f in (np.cos, np.exp)],
    ],
)
def test_few_or_awkward_samples_are_matched_with_no_pole_among_them(method, x, f):
    with warnings.catch_warnings(record=True, action="always") as caught:
        r = rd.fit(x, f(x), method=method)
    assert ["samples are too few" in str(w.message) for w in caught] == [True] * (2 < x.size < 11)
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
