"""`fit_each`, against closed forms and against `fit`."""

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import ratderiv as rd
from benchmarks.suite.stacks import sums_of_poles

from ...helpers import METHODS

every_method = pytest.mark.parametrize("method", METHODS)
X, RATES = np.linspace(-1, 1, 60), np.arange(1.0, 7).reshape(2, 3) / 2
Y = np.exp(RATES[..., None] * X)
SLOPES = RATES * np.exp(0.3 * RATES)


@every_method
def test_slopes_of_sums_of_poles_continue_to_the_real_axis(method):
    x, y, slopes = sums_of_poles(300)
    stack = rd.fit_each(x, y, method=method)
    assert_allclose(stack(0.1, 1), slopes, rtol=1e-9)
    assert stack.converged.all()
    assert stack.error.max() < 3e-13


@every_method
def test_member_is_the_function_that_fit_returns(method):
    r, member = rd.fit(X, Y[1, 2], method=method), rd.fit_each(X, Y, method=method)[1, 2]
    assert type(member) is type(r)
    assert_array_equal(member.nodes, r.nodes)
    assert_allclose(member.info.errors, r.info.errors, rtol=1e-6, atol=1e-15)
    assert (member.info.domain, member.info.method) == (rd.Interval(-1, 1), method)


@given(st.integers(0, 2**32), st.sampled_from(METHODS), st.integers(-60, 60), st.integers(-60, 60))
def test_own_shuffled_points_with_gaps_in_any_units(seed, method, length, height):
    rng = np.random.default_rng(seed)
    u = rng.permuted(np.linspace(-1, 1, 80) + rng.uniform(-0.01, 0.01, (3, 80)), axis=1)
    poles = rng.uniform(1.5, 3, (3, 1))
    y = np.where(rng.random(u.shape) < 0.1, np.nan, 10.0**height * (u + 1 / (u - poles)))
    stack = rd.fit_each(10.0**length * u.T, y.T, axis=0, method=method)
    assert_allclose(stack(0.0, 1) * 10.0 ** (length - height), 1 - poles[:, 0] ** -2, rtol=1e-9)


@every_method
def test_empty_constant_and_zero_series_spoil_no_other(method):
    y = np.ma.array([Y[0, 0], np.nan * X, 0 * X + 3, 0 * X, X, X], mask=False)
    y[4], y[5, 1:] = np.ma.masked, np.ma.masked
    stack = rd.fit_each(X, y, method=method)
    assert_allclose(stack(0.3), [np.exp(0.15), np.nan, 3, 0, np.nan, -1])
    assert_allclose(stack(0.3, 1), [SLOPES[0, 0], np.nan, 0, 0, np.nan, 0], atol=1e-12)
    assert stack.converged.tolist() == [True, False, True, True, False, True]
    assert np.isnan([stack.error[1], stack[1](0.3), stack[1](0.3, 2), *stack.poles()[1]]).all()


@every_method
def test_one_warning_counts_the_series_that_fell_short(method):
    y = Y.copy()
    y[0, 1] += 1e-4 * np.random.default_rng(0).normal(size=X.size)
    y[1, 2, 30] += 1
    with pytest.warns(rd.ConvergenceWarning, match=r"2 of 6 .*: \(0, 1\), \(1, 2\)\.") as caught:
        stack = rd.fit_each(X, y, method=method)
    assert [warning.filename for warning in caught] == [__file__]
    assert stack.converged.tolist() == [[True, False, True], [True, True, False]]
    assert stack[1, 2].info.outliers.tolist() == [30]
    assert_allclose(stack(0.3, 1), SLOPES, rtol=1e-2)


@every_method
def test_workers_and_chunks_change_no_bit(method):
    x, y, _ = sums_of_poles(5000)
    one = rd.fit_each(x, y, method=method, workers=1)
    lazy = da.from_array(y, chunks=(1700, 10))
    for other in rd.fit_each(x, y, method=method, workers=3), rd.fit_each(x, lazy, method=method):
        assert_array_equal(other.weights, one.weights)
        assert_array_equal(other(0.1, 1, workers=2), one(0.1, 1, workers=1))


def test_dask_array_is_never_computed_whole():
    sizes = []
    y = da.from_array(Y, chunks=(1, 2, 60)).map_blocks(
        lambda block: sizes.append(block.size) or block, meta=Y[:0]
    )
    assert_allclose(rd.fit_each(np.broadcast_to(X, Y.shape), y)(0.3, 1), SLOPES)
    assert sorted(sizes) == [60, 60, 120, 120]


@pytest.mark.parametrize("is_lazy", [False, True])
def test_samples_run_along_the_dimension_of_x(is_lazy):
    y = xr.DataArray(Y, {"site": ["a", "b"], "t": X}, ("site", "band", "t"))
    y = y.transpose("band", "t", "site")
    stack = rd.fit_each(y.t[::-1], y.chunk(band=2) if is_lazy else y)
    slopes = stack(0.3, 1)
    with pytest.raises(ValueError, match="axis=0 is not the dimension of x"):
        rd.fit_each(y.t, y, axis=0)
    assert slopes.dims == stack.error.dims == ("band", "site")
    assert_allclose(slopes.sel(site="b"), SLOPES[1])


def test_degree_tolerance_and_single_precision_act_as_in_fit():
    assert rd.fit_each(X, Y, degree=2).nodes.shape == (2, 3, 3)
    assert 1e-12 < rd.fit_each(X, Y, rtol=1e-4).error.max() <= 1e-4
    single = rd.fit_each(X.astype("f"), Y.astype("f"))
    assert single(0.3).dtype == single[0, 0].dtype == np.float32
    assert_allclose(single(0.3, 1), SLOPES, rtol=1e-2)


def test_one_series_and_none():
    assert_allclose(rd.fit_each(X, Y[0, 0])(0.3, 1), SLOPES[0, 0])
    assert rd.fit_each(X, Y[:0])(0.3).shape == (0, 3)
    assert_allclose(rd.fit_each(np.arange(9), [np.arange(9) ** 2])(0.5, 1), [1])


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((X[1:], Y), {}, r"\(59,\) and \(2, 3, 60\)"),
        ((Y[0], Y), {}, r"\(3, 60\) and \(2, 3, 60\)"),
        ((0.5, Y), {}, r"\(\) and \(2, 3, 60\)"),
        ((X, Y), {"axis": 3}, "axis=3 is out of range"),
        ((X, Y), {"method": "minimax"}, "'aaa' or 'thiele'"),
        ((X, Y), {"workers": 0}, "workers must be"),
        ((X[:0], Y[..., :0]), {}, "no samples"),
        (([0, 1, 1], [[1, 2, 2], [1, 2, 3]]), {}, "in series 1, the point x == 1.0 is repeated"),
    ],
)
def test_bad_arguments_are_named(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        rd.fit_each(*arguments, **options)


@every_method
@pytest.mark.filterwarnings("ignore::ratderiv.ConvergenceWarning")
def test_bad_sample_is_not_matched_by_poles_beside_it(method):
    x, sizes = np.linspace(0, 2, 101), np.array([1e-1, 1e-4, 1e-9])[:, None, None]
    y = 1 / (1 + x**2) + sizes * np.eye(101)[[0, 37, -1]]
    slopes = np.moveaxis(rd.fit_each(x, y, method=method)(x[:, None, None], 1), 0, -1)
    assert (np.abs(slopes + 2 * x / (1 + x**2) ** 2) < 100 * sizes / x[1]).all()
