"""Isolated bad samples."""

import numpy as np
import pytest

import ratderiv as rd
from ratderiv._fitting.regression.covariance.noise import f_quantile

from ..cases import FINE, X, noisy, peak_on_wave


def test_bad_samples_are_named_in_the_callers_order_and_do_no_harm():
    order, y = np.random.default_rng(0).permutation(X.size), noisy(np.sin(5 * X), 1e-3)
    bad = [0, 17, 100, 101, 160]
    y[bad] += [0.1, -0.05, 1e3, 0.5, 0.02]
    with pytest.warns(RuntimeWarning, match="left out 5 isolated bad samples"):
        r = rd.regress(X[order], y[order])
    assert r.info.outliers.tolist() == np.flatnonzero(np.isin(order, bad)).tolist()
    assert r.info.noise == pytest.approx(1e-3, rel=0.15)
    assert np.abs(r(FINE, 1) - 5 * np.cos(5 * FINE)).max() < 0.15


def test_indices_count_the_samples_that_are_not_finite():
    y = np.exp(X)
    y[3], y[50] = np.nan, 2
    with pytest.warns(RuntimeWarning, match="non-finite"), pytest.warns(match="sample 50 "):
        assert rd.regress(X, y).info.outliers.tolist() == [50]


def test_one_bad_component_marks_the_sample():
    y = noisy(np.exp(X[:, None] * [1, 2, -1]), 1e-4)
    y[77, 2] += 5e-3
    with pytest.warns(RuntimeWarning, match="sample 77 "):
        assert rd.regress(X, y).info.outliers.tolist() == [77]


@pytest.mark.parametrize("seed", range(4))
def test_gaussian_noise_and_sharp_peaks_have_no_outliers(seed):
    y = noisy(1 / (1 + ((X - 0.2) / 0.008) ** 2), 1e-3, seed)
    assert rd.regress(X, y).info.outliers.size == 0


def test_faint_peak_on_two_samples_is_kept_and_two_wild_samples_are_not():
    peak = 0.1 / (1 + ((X - 0.6) / 0.01) ** 2)
    for seed in range(4):
        assert rd.regress(X, noisy(X + peak, 0.01, seed)).info.outliers.size == 0
    y = noisy(X, 0.01)
    y[80:82] += 0.3
    with pytest.warns(RuntimeWarning, match="left out 2"):
        assert rd.regress(X, y).info.outliers.tolist() == [80, 81]


@pytest.mark.parametrize("rtol", [None, 0.05])
def test_overload_reading_does_not_set_the_scale(rtol):
    y = noisy(np.sin(3 * X), 0.01)
    y[70] = 9.9e37
    with pytest.warns(RuntimeWarning, match="sample 70 "):
        assert np.abs(rd.regress(X, y, rtol=rtol)(X) - np.sin(3 * X)).max() < 0.04


@pytest.mark.parametrize(
    ("bad", "errors"), [([70], 1e300), (range(50, 55), 1), (range(120, 125), [3, -2, 5, 1, -4])]
)
def test_absurd_value_and_run_of_bad_samples_are_left_out_and_named(bad, errors):
    y = noisy(np.sin(3 * X), 0.01)
    y[bad] += errors
    with pytest.warns(RuntimeWarning, match=f"sample {bad[0]} "):
        r = rd.regress(X, y)
    assert r.info.outliers.tolist() == list(bad)
    assert np.abs(r(FINE, 1) / 3 - np.cos(3 * FINE)).max() < 0.15


def test_steep_end_can_be_kept():
    x = np.linspace(0, 1, 51)
    y = (3.6 + 0.4 * x + 0.15 * x**3 + 0.02 * np.sin(7 * x) - 0.1 * np.exp(-120 * x)).round(2)
    r = rd.regress(x, y, outliers="keep")
    assert r.info.outliers.size == 0
    assert np.abs(r(x) - y).max() < 0.03


def test_kept_outlier_counts_in_full():
    y = noisy(0 * X, 0.01) + (X[9] == X)
    assert rd.regress(X, y, degree=0, outliers="keep")(0) == pytest.approx(y.mean())
    with pytest.raises(ValueError, match="outliers must be 'drop' or 'keep'"):
        rd.regress(X, y, outliers=False)


@pytest.mark.parametrize(
    ("bad", "errors", "noise"),
    [
        (range(197, 200), 1, 0.01),
        (range(195, 200), -0.3, 0.01),
        (range(12), 1, 0.01),
        (range(5), [3, -2, 5, 1, -4], 0.01),
        (range(194, 200), -999, 0),
        ([0, 1, 2, 3, 196, 197, 198, 199], 1, 0.02),
    ],
)
def test_run_of_bad_samples_at_an_end_is_left_out(bad, errors, noise):
    y = noisy(peak_on_wave(X), noise)
    y[bad] += errors
    with pytest.warns(RuntimeWarning, match=f"left out {len(bad)} "):
        r = rd.regress(X, y)
    assert r.info.outliers.tolist() == list(bad)
    good = np.delete(X, bad)
    assert np.abs(r(good) - peak_on_wave(good)).max() < 3 * noise + 1e-9


@pytest.mark.parametrize(
    "feature",
    [
        lambda x: np.exp(60 * (x - 1)),
        lambda x: np.tanh((x - 0.94) / 0.015),
        lambda x: np.exp(-(((x - 0.9) / 0.025) ** 2)),
        lambda x: 1 / (1 + ((x - 0.97) / 0.015) ** 2),
    ],
)
def test_resolved_feature_at_an_end_is_kept(feature):
    r = rd.regress(X, noisy(X + feature(X), 0.02))
    assert np.abs(r(X) - X - feature(X)).max() < 0.1


@pytest.mark.parametrize("seed", [0, 2, 6])
@pytest.mark.filterwarnings("ignore:left out 1 isolated")  # Or heavy tails make it count less.
def test_bad_sample_on_the_flank_of_a_peak_gets_no_pole(seed):
    def f(x):
        return np.sin(10 * x) / 2 + 1 / (1 + ((x - 0.97) / 0.03) ** 2)

    x = np.linspace(0, 1, 60)
    y = noisy(f(x), 1e-4, seed)
    y[54] += 0.5
    assert np.abs(rd.regress(x, y)(x) - f(x)).max() < 1e-3


@pytest.mark.parametrize("count", [1e2, 3e6, 1e9])
def test_threshold_for_complex_outliers_is_accurate_for_any_amount_of_data(count):
    chance, freedom = 1e-3 / count, 72
    exact = freedom / 2 * (chance ** (-2 / freedom) - 1)  # F with 2 degrees has a closed form.
    assert f_quantile(2, freedom, chance) == pytest.approx(exact, rel=1e-4)
