"""Fitting noisy samples."""

import numpy as np
import pytest

import ratderiv as rd

from ..helpers import METHODS, true_error

FINE = np.linspace(-1, 1, 20_001)
every_method = pytest.mark.parametrize("method", METHODS)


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
