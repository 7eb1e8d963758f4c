"""Cleaning the samples."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import ratderiv as rd
from ratderiv._fitting.sampling.data import clean_samples, paired_samples

from ...helpers import METHODS, assert_same_bits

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


def test_paired_samples_keep_their_order_their_repeats_and_their_places():
    x, y = [[3, 1, np.nan], [1, 2, 0]], [[9, 1, 5], [1.5, np.inf, 0]]
    with pytest.warns(RuntimeWarning, match="2 of 6 .* index 2") as caught:
        kept = paired_samples(x, y, sigma=[[1, 2, 0], [4, np.nan, 6]])
    assert caught[0].filename == __file__
    assert [np.asarray(field).tolist() for field in kept] == [
        [3, 1, 1, 0],
        [9, 1, 1.5, 0],
        [1, 2, 4, 6],
        [0, 1, 3, 5],
        6,
    ]


@pytest.mark.parametrize(
    ("sigma", "expected"),
    [
        (2, [[2, 2], [2, 2]]),
        ([1, 2], [[1, 1], [2, 2]]),
        ([[1], [2]], [[1, 1], [2, 2]]),
        ([[1, 2], [3, 4]], [[1, 2], [3, 4]]),
    ],
)
def test_sigma_is_a_scalar_or_one_for_each_sample_or_for_each_value(sigma, expected):
    assert paired_samples([0, 1], np.eye(2), sigma).sigma.tolist() == expected


@pytest.mark.parametrize(
    ("sigma", "error", "message"),
    [
        (-1, ValueError, "sigma must be positive .* negative"),
        ([1, 0, 1], ValueError, "zero at sample 1"),
        ([1, 1, np.inf], ValueError, "infinite or masked at sample 2"),
        (np.ma.masked_equal([1, 2, 3], 2), ValueError, "masked at sample 1"),
        ([1j, 1, 1], TypeError, "sigma must be real"),
        ([1, 2], ValueError, r"each of the 3 samples.* its shape is \(2,\)"),
        ("1", TypeError, "sigma must hold"),
    ],
)
def test_bad_sigma_gets_an_error_that_names_the_cause(sigma, error, message):
    with pytest.raises(error, match=message):
        paired_samples([0, 1, 2], np.ones((3, 2)), sigma)


def test_cleaning_never_hands_out_the_callers_arrays():
    y = np.exp(X)
    assert not any(np.shares_memory(a, b) for a in clean_samples(X, y) for b in (X, y))
