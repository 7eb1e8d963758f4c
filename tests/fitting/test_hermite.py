"""`fit` with slopes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import ratderiv as rd
from ratderiv._kernels.residuals import two_nearest

FINE = np.linspace(-1, 1, 2001)


def slope_of(f, x):
    return f(x + 1e-30j).imag * 1e30


@pytest.mark.parametrize(
    ("f", "count", "error"),
    [
        (lambda x: np.sin(6 * x + 0.2), 12, 1e-8),
        (lambda x: np.sin(6 * x + 0.2), 500, 1e-10),
        (lambda x: np.tanh(9 * x), 12, 1e-7),
        (lambda x: 1 / (1 + 25 * x**2), 3, 1e-12),
        (lambda x: x**3, 2, 1e-13),
        (lambda x: np.stack([np.sin(3 * x), np.exp(x)], axis=-1), 8, 1e-5),
    ],
)
def test_slopes_between_the_samples(f, count, error):
    x = np.linspace(-1, 1, count)
    r = rd.fit(x[::-1], f(x[::-1]), dydx=slope_of(f, x[::-1]))
    assert np.abs(r(FINE, 1) - slope_of(f, FINE)).max() < error


@settings(max_examples=30)
@given(st.integers(0, 999), st.integers(1, 6), st.floats(-6, 6))
def test_any_few_samples_are_matched_and_finite(seed, count, scale):
    rng, length = np.random.default_rng(seed), 10**scale
    x = length * (np.arange(count) + rng.uniform(0, 0.3, count))
    y, slopes = rng.normal(size=(2, count))
    r = rd.fit(x, y, dydx=slopes / length, rtol=1e-10)
    assert_allclose([r(x), r(x, 1) * length], [y, slopes], atol=1e-8)
    assert np.abs(r(np.linspace(x[0], x[-1], 999))).max() < 1e3


def test_complex_points_and_the_other_form():
    z = np.exp(2j * np.pi * np.arange(10) / 10)
    r = rd.fit(z, np.exp(z), dydx=np.exp(z), method="thiele", rtol=1e-11)
    assert isinstance(r, rd.Thiele)
    assert r(0.3j, 1) == pytest.approx(np.exp(0.3j), rel=1e-9)


def test_slopes_that_contradict_the_values_are_reported():
    x = np.linspace(-1, 1, 200)
    with pytest.warns(rd.ConvergenceWarning):
        assert rd.fit(x, np.sin(x), dydx=2 * np.cos(x)).info.error > 1e-4


def test_sample_without_a_slope_is_left_out():
    x = np.linspace(0, 1, 20)
    with pytest.warns(RuntimeWarning, match="left out 1 of 20"):
        r = rd.fit(x, np.exp(x), dydx=np.where(x == 0, np.nan, np.exp(x)))
    assert r(0.5, 1) == pytest.approx(np.exp(0.5), rel=1e-11)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dydx": [1, 1]}, "shape of y"),
        ({"dydx": [1, 1, 1], "method": "minimax"}, "leave out dydx"),
    ],
)
def test_bad_slopes_are_an_error(options, message):
    with pytest.raises(ValueError, match=message):
        rd.fit([0, 1, 2], [0, 1, 2], **options)


def test_rounded_data_is_not_interpolated():
    x = np.linspace(-1, 1, 21)
    with pytest.warns(rd.ConvergenceWarning, match="y and dydx are exact"):
        r = rd.fit(x, np.exp(x).round(8), dydx=np.exp(x).round(8))
    assert np.abs(r(FINE) - np.exp(FINE)).max() < 3e-7
    r = rd.fit(x, np.exp(x).astype("f4"), dydx=np.exp(x))
    assert np.abs(r(FINE) - np.exp(FINE)).max() < 3e-5


@pytest.mark.parametrize("distance", [1e-15, 1e-12, 1e-9])
def test_near_repeats_give_the_fit_of_the_distinct_points(distance):
    x = np.linspace(-1, 1, 12)
    x = np.append(x, x + distance)
    r = rd.fit(x, np.sin(6 * x + 0.2), dydx=6 * np.cos(6 * x + 0.2))
    assert np.abs(r(FINE) - np.sin(6 * FINE + 0.2)).max() < 1e-9


@pytest.mark.parametrize("turn", [1, 1j])
def test_many_slopes_need_no_matrix_of_all_distances(turn, monkeypatch):
    monkeypatch.setattr("ratderiv._fitting.sampling.samples.two_nearest", few_at_a_time)
    x = np.linspace(-1, 1, 20_000)
    r = rd.fit(turn * x, np.exp(x), dydx=np.exp(x) / turn)
    assert r(0.3 * turn, 1) == pytest.approx(np.exp(0.3) / turn, rel=1e-11)


def few_at_a_time(x, z, *others):
    assert z.size < 100
    two_nearest(x, z, *others)


def test_interpolant_of_slopes_is_named_and_can_be_refused():
    x = np.linspace(-1, 1, 10)
    data = {"x": x, "y": np.sin(6 * x + 0.2), "dydx": 6 * np.cos(6 * x + 0.2)}
    r = rd.fit(**data)
    assert (r.info.method, r.info.validation_error) == ("hermite", None)
    with pytest.warns(rd.ConvergenceWarning):
        assert rd.fit(**data, fallback=False).info.method == "aaa"
