"""Standard errors, against the formulas of linear and of nonlinear regression."""

import io
import pickle

import dask.array
import numpy as np
import pytest
import xarray
from numpy.testing import assert_allclose
from scipy.optimize import curve_fit
from scipy.stats import linregress

import ratderiv as rd

from ..fitting.regression.cases import S, X, noisy, rms, runge, system
from ..helpers import assert_same_bits, square


@pytest.fixture(scope="module")
def pair():
    return rd.regress(X, noisy(np.column_stack([runge(X), X * runge(X)]), 0.01))


def test_line_has_the_errors_of_its_slope_and_intercept():
    y = noisy(2 * X + 1, 0.1)
    line, r = linregress(X, y), rd.regress(X, y, degree=(1, 0))
    assert_allclose(
        r.standard_error(0, [0, 1, 2]), [line.intercept_stderr, line.stderr, 0], 1e-9, 1e-14
    )


@pytest.mark.parametrize("nu", range(4))
def test_errors_follow_from_the_covariance_that_curve_fit_gives(nu):
    y, sigma = noisy(1 / (X - 1.2), 0.01 * (2 + X)), 2 + X
    (_, a, p), covariance = curve_fit(lambda x, c, a, p: c + a / (x - p), X, y, [0, 1, 1.2], sigma)
    factor = (-1) ** nu * np.prod(np.arange(1, nu + 1)) / (X - p) ** (nu + 1)
    gradient = np.array([0 * X + (nu == 0), factor, a * (nu + 1) * factor / (X - p)])
    expected = np.sqrt(np.einsum("ix,ij,jx->x", gradient, covariance, gradient))
    named, chosen = (rd.regress(X, y, sigma=sigma, degree=degree) for degree in (1, None))
    assert_allclose(named.standard_error(X, nu), expected, rtol=2e-3)
    assert 1 < rms(chosen.standard_error(X, nu)) / rms(expected) < 3  # It may be the wrong degree.


@pytest.mark.parametrize(
    "options", [{"degree": 3}, {"degree": (2, 3), "real": True, "poles": "stable"}]
)
def test_errors_match_the_scatter_of_repeated_experiments(options):
    s, points = S[::2], S[::20]
    y = np.column_stack([system(s), 1 / (s + 5)])
    fits = [rd.regress(s, noisy(y, np.array([1e-3, 1e-4]), seed), **options) for seed in range(25)]
    scatter = np.std([r(points, 1) for r in fits], axis=0, ddof=1)
    stated = rms([r.standard_error(points, 1) for r in fits], axis=0)
    assert_allclose(rms(scatter / stated, axis=0), 1, rtol=0.2)


def test_result_has_the_shape_and_container_of_a_call(pair):
    expected = pair.standard_error(X, 1)
    assert expected.shape == (X.size, 2)
    assert_allclose(pair.standard_error(X, [[0], [1]])[1], expected)
    assert_allclose(pair.standard_error(dask.array.from_array(X, 64), 1).compute(), expected)
    assert pair.standard_error(xarray.DataArray(X, dims="t")).dims == ("t", "value_0")
    assert pair.standard_error(np.ma.masked_less(X, 0)).mask[:, 0].tolist() == (X < 0).tolist()
    assert pair.standard_error([0.1j, np.nan]).dtype == np.float64
    assert pair.standard_error([]).shape == (0, 2)


def test_errors_and_report_survive_saving_and_pickling(pair):
    pair.save(file := io.BytesIO())
    for twin in rd.load(io.BytesIO(file.getvalue())), pickle.loads(pickle.dumps(pair)):
        assert twin.info == pair.info
        assert_same_bits(twin.standard_error(X, 2), pair.standard_error(X, 2))


def test_function_without_errors_says_how_to_get_them(pair):
    for r in square(), 2 * pair, rd.regress([0, 1], [1, 3], degree=(1, 0)):
        with pytest.raises(ValueError, match=r"regress\(x, y\)"):
            r.standard_error(0.5)
