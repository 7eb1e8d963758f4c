"""How `fit` validates its result, and chooses among methods."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.interpolate import FloaterHormannInterpolator

import ratderiv as rd
from benchmarks.sweeps.fit import rounded
from ratderiv._algebra.floater_hormann import floater_hormann_weights
from ratderiv._fitting.sampling.samples import Samples
from ratderiv._fitting.selection.grid import Grid
from ratderiv._fitting.selection.validation import leave_one_out

from ...helpers import METHODS, true_error

every_method = pytest.mark.parametrize("method", METHODS)
may_warn = pytest.mark.filterwarnings("ignore::ratderiv.ConvergenceWarning")


def error_between(r, f, x):
    middles = (x[1:] + x[:-1]) / 2
    return np.abs(r(middles) - f(middles)).max() / np.abs(f(x)).max()


@every_method
@may_warn
def test_square_root_from_30_log_spaced_points(method):
    x = np.geomspace(0.01, 100, 30)
    r = rd.fit(x, np.sqrt(x), method=method)
    assert r(1.0) == pytest.approx(1, abs=1e-8)
    assert error_between(r, np.sqrt, x) < 1e-5


@every_method
@may_warn
def test_slope_at_the_end_of_a_rounded_log_spaced_table(method):
    x = np.geomspace(0.01, 1000, 30)
    r = rd.fit(x, rounded(np.arctan(x), 12, False), method=method)
    assert r(1000.0, 1) == pytest.approx(1 / (1 + 1e6), rel=0.01)


@every_method
@may_warn
@pytest.mark.parametrize("seed", range(3))
def test_slope_of_an_analytic_continuation(method, seed):
    t, poles = np.polynomial.legendre.leggauss(32)[0], np.r_[-40:-6:20j, 7:41:20j]
    z, noise = 5j * (1 + t) / (1 - t), 1e-11 * np.random.default_rng(seed).normal(size=32)
    r = rd.fit(z, (1.5 / (z[:, None] - poles)).sum(axis=1) * (1 + noise), method=method)
    assert r(1.0, 1) == pytest.approx(-(1.5 / (1 - poles) ** 2).sum(), abs=1e-5)


def uneven_table(seed, count):
    rng = np.random.default_rng(seed)
    x, place = np.cumsum(rng.uniform(0.5, 1.5, count)) / count, rng.uniform()
    return x, lambda x: np.arctan(6 * (x - place))


@every_method
@may_warn
def test_validation_error_is_mostly_a_few_times_the_true_error(method):
    ratios = []
    for seed in range(40):
        x, f = uneven_table(seed, 14 + seed // 4)
        r = rd.fit(x, f(x), method=method)
        ratios.append(r.info.validation_error / error_between(r, f, x))
    low, middle, high = np.quantile(ratios, [0.1, 0.5, 0.9])
    assert (low > 0.03, 0.5 < middle < 20, high < 300) == (True, True, True)


@may_warn
@settings(max_examples=25)
@given(st.integers(0, 999), st.integers(14, 40), st.integers(-40, 40), st.integers(-40, 40))
def test_choice_depends_neither_on_the_order_nor_on_binary_units(seed, count, length, height):
    x, f = uneven_table(seed, count)
    order = np.random.default_rng(seed).permutation(count)
    first, second = rd.fit(x, f(x)), rd.fit(2.0**length * x[order], 2.0**height * f(x)[order])
    assert second.info.method == first.info.method
    assert second.info.validation_error == pytest.approx(first.info.validation_error, rel=0.5)


def test_leave_one_out_agrees_with_fitting_again():
    x = np.sort(np.random.default_rng(0).uniform(size=15))
    y, poles = np.cos(3 * x), np.array([-1.0, 2.5])
    r = rd.Barycentric.from_poles(poles, [0.1, 0.2])
    grid = Grid(Samples(x, y, rd.Interval(x[0], x[-1])), np.arange(15))

    def basis(points):
        return np.vander(points, 5) / ((points[:, None] - poles).prod(axis=1) ** 2)[:, None]

    def fitted(rows, points):
        return basis(points) @ np.linalg.lstsq(basis(x[rows]), y[rows])[0]

    worst, everything = 0, np.arange(15)
    for k in range(1, 14):
        others, beside = np.delete(everything, k), (x[k] + x[[k - 1, k + 1]]) / 2
        moves = fitted(others, beside) - fitted(everything, beside)
        worst = max(worst, *np.abs(moves), abs(fitted(others, x[[k]]).item() - y[k]))
    found = leave_one_out(grid, r, poles + 0j).refined.errors.max()
    assert found == pytest.approx(worst / np.abs(y).max(), rel=1e-8)


@pytest.mark.parametrize("d", [0, 1, 4, 11])
def test_floater_hormann_weights_are_scipys(d):
    x = np.geomspace(1, 50, 12)
    ours, theirs = floater_hormann_weights(x, d), FloaterHormannInterpolator(x, x, d=d).weights
    assert_allclose(ours / ours[0], theirs / theirs[0], rtol=1e-12)


@every_method
def test_too_few_samples_warn_although_all_are_matched(method):
    x = np.linspace(0, 1, 8)
    with pytest.warns(rd.ConvergenceWarning, match="samples are too few") as caught:
        r = rd.fit(x, np.sin(14 * x), method=method)
    assert true_error(r, x, np.sin(14 * x)) < 1e-12
    assert f"{r.info.validation_error:.1e}" in str(caught[0].message)
    assert f"validation error {r.info.validation_error:.1e}" in repr(r)
    assert f"by {r.info.method}" in repr(r)


@every_method
def test_switch_to_least_squares_is_named_and_can_be_refused(method):
    x, rng = np.linspace(-1, 1, 200), np.random.default_rng(0)
    y = np.exp(x) + 1e-4 * rng.normal(size=200)

    def f(x):
        return np.exp(x) + 1e-6 * rng.normal(size=x.size)

    for fallback, name in (True, "least-squares"), (False, method):
        options = {"method": method, "fallback": fallback}
        with warnings.catch_warnings(action="ignore", category=rd.ConvergenceWarning):
            fits = [rd.fit(x, y, **options), rd.approximate(f, **options)]
            fits.append(rd.approximate(f, max_calls=200, **options))
        assert [r.info.method for r in fits] == [name] * 3
        assert [r.info.noise is not None for r in fits] == [fallback] * 3


def test_each_verb_names_its_method_and_only_fit_validates():
    x = np.linspace(-1, 1, 50)
    others = [rd.approximate(np.exp), rd.approximate(np.exp, method="minimax", degree=2)]
    others += [rd.regress(x, np.exp(x).round(3)), rd.approximate(np.exp, max_calls=50)]
    assert [r.info.method for r in others] == ["aaa", "minimax", "least-squares", "aaa"]
    assert [r.info.validation_error for r in others] == [None] * 4
    info = rd.fit(x, np.exp(x), method="thiele").info
    assert (info.method, info.validation_error < 1e-10) == ("thiele", True)
    with pytest.raises(TypeError, match="fallback must be True or False"):
        rd.fit(x, x, fallback="no")


@every_method
@may_warn
@pytest.mark.parametrize("distance", [1e-15, 1e-12, 1e-9])
def test_near_repeats_do_not_count_as_spare_samples(method, distance):
    x = np.linspace(-1, 1, 12)
    both = np.append(x, x + distance)
    r = rd.fit(both, np.sin(6 * both + 0.2), method=method)
    error = error_between(r, lambda x: np.sin(6 * x + 0.2), x)
    assert error < min(0.01, 100 * r.info.validation_error)


@may_warn
def test_components_of_a_short_table_are_validated_together():
    x = np.geomspace(0.1, 10, 16)

    def f(x):
        return np.stack([np.sqrt(x), np.log(x), 2 * np.sqrt(x)], axis=-1)

    r = rd.fit(x, f(x))
    assert error_between(r, f, x) < min(1e-5, 100 * r.info.validation_error)


@every_method
def test_odd_cubic_on_an_offset_is_found_from_eight_samples(method):
    x = np.cos(np.linspace(0, np.pi, 8))
    r = rd.fit(x, rounded(300 + x**3, 12, False), method=method, rtol=1e-11)
    assert r(0.1, 1) == pytest.approx(0.03, abs=1e-7)


@every_method
@pytest.mark.parametrize(("degree", "count"), [(2, 4), (3, 5), (3, 6), (3, 7), (4, 7), (5, 8)])
def test_polynomial_with_a_sample_to_spare_is_found(method, degree, count):
    x, p = np.linspace(0, 1, count), np.polynomial.Polynomial.fromroots(np.sin(np.arange(degree)))
    assert error_between(rd.fit(x, p(x), method=method), p, x) < 1e-11


@may_warn
@pytest.mark.parametrize("count", [8, 10, 14])
def test_more_components_than_samples_do_not_vouch_for_their_poles(count):
    x = np.linspace(0, 1, count)

    def f(x):
        return np.tanh(np.outer(x - 0.3, np.arange(1, 40) / 4))

    r = rd.fit(x, f(x))
    assert error_between(r, f, x) < 3 * r.info.validation_error


@every_method
@may_warn
@pytest.mark.parametrize("row", [0, 37, -1])
@pytest.mark.parametrize("size", [1e-1, 1e-4, 1e-6, 1e-9])
def test_bad_sample_is_not_matched_by_a_pole_beside_it(method, row, size):
    x = np.linspace(0, 2, 101)
    y = 1 / (1 + x**2)
    y[row] += size
    slopes = rd.fit(x, y, method=method)(x, 1)
    assert_allclose(slopes, -2 * x / (1 + x**2) ** 2, rtol=0, atol=100 * size / x[1])
