"""Cleaning the samples."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import ratderiv as rd

from ..helpers import METHODS, assert_same_bits

X = np.linspace(-1, 1, 100)
every_method = pytest.mark.parametrize("method", METHODS)


@every_method
def test_non_finite_and_masked_samples_are_counted_and_left_out(method):
    x = np.linspace(-1, 1, 101)
    with np.errstate(invalid="ignore"):
        y = np.ma.array(np.sin(x) / x)
    y[7], x[9] = np.ma.masked, np.inf
    y.data[7] = 1e9
    with pytest.warns(RuntimeWarning, match="left out 3 of 101 samples"):
        r = rd.fit(x, y, method=method)
    assert_allclose(r.derivatives(0, 2), [1, 0, -1 / 3], atol=1e-10)


@every_method
@given(st.integers(0, 2**32))
def test_order_repeats_and_columns_do_not_change_the_result(method, seed):
    rng = np.random.default_rng(seed)
    picks = rng.permutation(np.r_[np.arange(100), rng.integers(0, 100, 10)])
    y = np.exp(X)[picks]
    r = rd.fit(X[picks, None], y[:, None] if seed % 2 else y.tolist(), method=method)
    assert_same_bits(r.weights, rd.fit(X, np.exp(X), method=method).weights)
