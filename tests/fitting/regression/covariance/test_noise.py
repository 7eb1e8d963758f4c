"""Noise that is correlated, rounded, heavy-tailed or of known sizes."""

import warnings

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.special import expit

import ratderiv as rd

from ..cases import FINE, X, noisy, peak_on_wave, rms, runge, slope_error


def correlated(count, correlation, seed):
    white = np.random.default_rng(seed).normal(size=count + 200)
    return lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], white)[200:]


@pytest.mark.parametrize("seed", range(6))
def test_correlated_noise_is_measured_and_not_fitted(seed):
    x = np.linspace(0, 1, 400)
    r = rd.regress(x, x + 0.02 * correlated(400, 0.5, seed))
    assert np.abs(r(x, 1) - 1).max() < 0.5
    assert r.info.correlation == pytest.approx(0.5, abs=0.15)
    assert r.info.noise == pytest.approx(0.02, rel=0.2)


def test_white_noise_has_no_correlation():
    assert rd.regress(X, noisy(runge(X), 0.01)).info.correlation == 0


def temperature(t):
    return 50 + 25 * expit((t - 15) / 1.5) * np.exp(-(t - 15) / 25)


@pytest.mark.parametrize(("degree", "limit"), [(None, 0.1), (4, 0.1), (7, 1), (10, 1)])
def test_whole_degrees_get_no_poles_on_their_steps(degree, limit):
    t, fine = np.linspace(0, 60, 601), np.linspace(0, 60, 6007)
    slope = (temperature(fine + 1e-6) - temperature(fine - 1e-6)) / 2e-6
    r = rd.regress(t, temperature(t).round(), degree=degree)
    assert np.abs(r(fine, 1) - slope).max() < limit * np.abs(slope).max()


def test_rounding_that_other_noise_dithers_is_averaged_like_noise():
    r = rd.regress(X, noisy(runge(X), 0.05).round(1))
    assert r.info.noise == pytest.approx(np.hypot(0.05, 0.1 / np.sqrt(12)), rel=0.15)
    assert np.abs(r(FINE) - runge(FINE)).max() < 0.05


@pytest.mark.filterwarnings("ignore:left out")
def test_heavy_tails_count_less_than_in_plain_least_squares():
    errors = []
    for seed in range(6):
        y = runge(X) + 0.01 * np.random.default_rng(seed).standard_t(2, X.size)
        fits = rd.regress(X, y), rd.regress(X, y, degree=2, outliers="keep")
        errors.append([rms(r(FINE) - runge(FINE)) for r in fits])
    ours, plain = rms(errors, axis=0)
    assert ours < 0.7 * plain


def test_known_noise_of_very_different_sizes():
    x, fine = np.linspace(0, 1, 20), np.linspace(0, 1, 200)
    for seed in range(20):
        z, white = np.random.default_rng(seed).normal(size=(2, 20))
        sigma = 0.1 * np.exp(2 * z)
        with warnings.catch_warnings(action="ignore"):
            r = rd.regress(x, 40 * np.sin(2 * x) + sigma * white, sigma=sigma)
        assert np.abs(r(fine, 1) / 80 - np.cos(2 * fine)).max() < 0.15


@pytest.mark.parametrize(
    ("offset", "unit", "dtype"), [(300, 1, np.float32), (1e4, 1, np.float32), (1.7e9, 0.01, float)]
)
def test_noise_on_an_offset_is_not_taken_for_rounding(offset, unit, dtype):
    x = np.linspace(-1, 1, 400)
    y = offset + unit * (peak_on_wave(x) + 0.01 * correlated(400, 0.7, 1))
    r = rd.regress(x, y.astype(dtype))
    assert r.info.correlation == pytest.approx(0.7, abs=0.15)
    errors = slope_error(lambda t, nu: r(t, nu) / unit)
    assert np.mean(np.abs(errors) < 2 * r.standard_error(FINE, 1) / unit) > 0.8


def test_falling_scan_with_repeats_keeps_the_correlation_of_its_noise():
    x = np.linspace(1, 0, 200).repeat(2)
    r = rd.regress(x, x + 0.02 * correlated(400, 0.7, 0))
    assert r.info.correlation == pytest.approx(0.7, abs=0.12)
    assert np.abs(r(x, 1) - 1).max() < 0.5


@pytest.mark.parametrize("unit", [1, 40, 3.05e-4])
def test_counts_of_a_peak_on_a_flat_baseline_are_not_interpolated(unit):
    def counts(x):
        return 100 * np.exp(-200 * (x - 0.3) ** 2)

    r = rd.regress(X, unit * counts(X).round())
    assert r.info.noise > 0.05 * unit
    assert np.abs(r(FINE) / unit - counts(FINE)).max() < 2


@pytest.mark.parametrize("is_weighted", [False, True])
def test_stairs_that_were_rounded_again_are_not_followed(is_weighted):
    x = np.linspace(0, 1, 600)
    y = (1e5 + noisy(10 * x / (0.1 + x), 0.005).round(1)).astype(np.float32)
    r = rd.regress(x, y, sigma=np.exp(np.sin(1e3 * x)) if is_weighted else None)
    assert rms(r(x, 1) * (0.1 + x) ** 2 - 1) < 0.1
