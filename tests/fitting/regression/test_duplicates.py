"""Rows that are copies of others, and measurements that are repeated."""

import numpy as np
import pytest

import ratderiv as rd

from .cases import FINE, S, X, noisy, peak_on_wave, rms, runge, slope_error, system


@pytest.mark.parametrize("decimals", [16, 2])
def test_resampled_rows_give_the_accuracy_of_the_distinct_ones(decimals):
    y, rows = noisy(peak_on_wave(X), 0.01), np.random.default_rng(0).integers(X.size, size=X.size)
    r = rd.regress(X[rows], y[rows].round(decimals))
    assert r.info.noise == pytest.approx(0.01, rel=0.25)
    assert rms(slope_error(r)) < 0.2


def test_copies_among_true_repeats_do_not_narrow_the_error_bars():
    x = X[::4].repeat(3)
    y = noisy(runge(x), 0.01)
    once, thrice = rd.regress(x, y), rd.regress(np.tile(x, 3), np.tile(y, 3))
    assert thrice.standard_error(FINE) == pytest.approx(once.standard_error(FINE), rel=0.01)


def test_mirror_images_of_a_real_system_are_copies():
    y = noisy(system(S), 1e-3)
    r = rd.regress(np.append(S, -S), np.append(y, y.conj()), real=True, poles="stable")
    once = rd.regress(S, y, real=True, poles="stable")
    assert r.degree == (3, 3)
    assert r.standard_error(S) == pytest.approx(once.standard_error(S), rel=0.01)


def test_every_copy_of_a_bad_row_is_named():
    y = noisy(runge(X), 0.01)
    y[30] += 1
    with pytest.warns(RuntimeWarning, match="left out 2"):
        assert rd.regress(np.tile(X, 2), np.tile(y, 2)).info.outliers.tolist() == [30, 230]


def test_counts_that_agree_by_chance_all_count():
    x = np.linspace(0, 1, 12).repeat(100)
    hits = np.random.default_rng(0).random(x.size) < 0.2 + 0.1 * x
    r = rd.regress(x, hits.astype(int), outliers="keep")
    assert r(x).mean() == pytest.approx(hits.mean(), abs=0.02)  # The distinct rows have 0.5.


def test_each_row_counts_if_the_degree_is_given():
    x, y = np.array([0, 0, 0, 1, 2.0]), np.array([1.1, 1.1, 1.1, 2.3, 3.7])
    assert rd.regress(x, y, degree=0)(0.5) == pytest.approx(y.mean())
