"""The degree and the poles that `regress` finds."""

import logging
import warnings

import numpy as np
import pytest
from scipy import signal
from scipy.interpolate import make_smoothing_spline

import ratderiv as rd
from benchmarks.suite.noisy_cases import FINE as DENSE
from benchmarks.suite.noisy_cases import FUNCTIONS, resonances, slope_error

from ..cases import FINE, X, noisy, rms


@pytest.mark.parametrize("name", FUNCTIONS)
def test_slope_is_better_than_a_smoothing_spline(name):
    case = FUNCTIONS[name], 200, 1e-2, [0]
    assert slope_error(rd.regress, *case) < slope_error(make_smoothing_spline, *case)


@pytest.mark.parametrize("setting", [(3, 200, 1e-2), (8, 1000, 1e-2), (8, 1000, 1e-5)])
def test_resonances_are_counted_and_their_slope_is_near_the_bound(setting):
    x, y, slope, bound = resonances(*setting, seed=0)
    r = rd.regress(x, y)
    assert r.degree[1] == setting[0]
    assert rms(r(DENSE, 1) - slope) < 1.5 * bound
    assert rms(r.standard_error(DENSE, 1)) == pytest.approx(bound, rel=0.15)


def test_exact_data_is_fitted_to_rounding_error():
    assert np.abs(rd.regress(X, np.exp(X))(FINE, 1) - np.exp(FINE)).max() < 1e-11


def test_resonance_narrower_than_the_spacing_is_found_from_its_tails():
    pole = 0.3013 + 0.002j
    r = rd.regress(X, noisy(1 + 0.002 / (X - pole), 1e-3))
    assert r.poles() == pytest.approx([pole], abs=1e-4)


def test_real_poles_among_the_samples_are_kept_if_others_confirm_them():
    x = np.linspace(0, 10, 150)
    poles = rd.regress(x, noisy(np.tan(x), 1e-3)).poles()
    assert poles[np.abs(poles - 5) < 5] == pytest.approx(np.pi * np.array([0.5, 1.5, 2.5]), 1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_noise_that_is_larger_in_places_is_not_fitted_there(seed):
    r = rd.regress(X, noisy(np.exp(3 * X), 0.02 * np.exp(3 * X), seed))
    assert r.degree[1] <= 5
    assert rms(r(FINE, 1) / 3 - np.exp(3 * FINE)) < 0.1 * rms(np.exp(3 * FINE))


@pytest.mark.parametrize("count", [15, 25])
def test_many_resonances_are_found_in_few_samples(count):
    x, poles = np.linspace(-1, 1, count), np.array([-0.7, -0.3, 0.1, 0.35, 0.8]) + 0.02j
    r = rd.regress(x, noisy((0.02 / (x[:, None] - poles)).sum(axis=1), 1e-5))
    assert np.abs(r.poles()[:, None] - poles).min(axis=0).max() < 1e-3


@pytest.mark.filterwarnings("ignore:left out")  # A peak on one sample is like an outlier.
@pytest.mark.parametrize("count", [25, 40, 60])
@pytest.mark.parametrize("sigma", [3e-2, 3e-3])
def test_peak_between_two_samples_does_not_become_infinite(count, sigma):
    x = np.linspace(-1, 1, count)
    r = rd.regress(x, noisy(FUNCTIONS["three lines"](x), sigma))
    assert not ((r.poles().imag == 0) & (np.abs(r.poles()) < 1)).any()


def test_relative_weights_give_the_stop_band_of_a_filter():
    b, a = signal.butter(6, 1, analog=True)
    omega, fine = np.geomspace(1e-2, 1e2, 400), np.geomspace(1e-2, 1e2, 4000)
    y = signal.freqs(b, a, omega)[1] * noisy(np.ones(400, complex), 1e-6)
    r = rd.regress(1j * omega, y, sigma=np.abs(y))
    assert np.abs(20 * np.log10(np.abs(r(1j * fine) / signal.freqs(b, a, fine)[1]))).max() < 0.1


def test_pure_noise_gives_its_mean_after_a_few_rounds(caplog):
    y = noisy(np.zeros(10_000), 1)
    with caplog.at_level(logging.INFO, "ratderiv"):
        r = rd.regress(np.arange(y.size), y)
    assert r.degree == (0, 0)
    assert (r(0), r.info.noise) == pytest.approx((y.mean(), y.std(ddof=1)))
    assert 1 < len(caplog.records) < 10


@pytest.mark.parametrize(
    ("y", "slope"), [([1, 3], 2), ([1, 2.1, 2.9], 0.95), ([0, 1, 4, 9, 16], 2)]
)
def test_very_few_samples_get_a_line_or_a_parabola(y, slope):
    assert rd.regress(range(len(y)), y)(1, nu=1) == pytest.approx(slope)


@pytest.mark.parametrize("seed", range(3))
def test_run_of_bad_samples_never_makes_a_fit_infinite_in_silence(seed):
    y = noisy(np.sin(3 * X), 0.01, seed)
    y[50:54] += 1
    with warnings.catch_warnings(record=True, action="always") as caught:
        r = rd.regress(X, y)
    poles = r.poles()
    is_infinite = ((poles.imag == 0) & (np.abs(poles) < 1)).any()
    assert r.info.converged != is_infinite
    assert is_infinite == any("infinite between the samples" in str(w.message) for w in caught)


@pytest.mark.parametrize("count", [4, 6, 8])
def test_few_spare_samples_do_not_confirm_a_pole_by_chance(count):
    x = np.linspace(-1, 1, count)
    for seed in range(8):
        assert np.abs(rd.regress(x, noisy(0 * x, 1, seed))(FINE)).max() < 10


@pytest.mark.parametrize("seed", [2, 8, 15])
def test_rounding_in_exact_data_earns_no_pole(seed):
    rng, s = np.random.default_rng(seed), 1j * np.linspace(0, 12, 300)
    poles = 10 ** rng.uniform(-1, 1, 4) * (1j - 10 ** rng.uniform(-2, 0, 4))
    y = signal.freqs(np.poly(rng.normal(size=7)), np.poly([*poles, *poles.conj()]), s.imag)[1]
    assert rd.regress(s, y, real=True, poles="stable").degree == (8, 8)
