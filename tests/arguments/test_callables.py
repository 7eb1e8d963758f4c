"""Calling users' functions."""

import cmath
import math
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ratderiv as rd

from ..helpers import METHODS

every_method = pytest.mark.parametrize("method", METHODS)


@every_method
@pytest.mark.parametrize(
    ("f", "domain", "expected"),
    [
        (math.exp, (-1, 1), math.exp(0.5)),
        (cmath.exp, rd.Circle().interior(), math.exp(0.5)),
        (lambda x: x * x if x > -2 else 0, (-1, 1), 0.25),
        (lambda x: 3, (-1, 1), 3),
        (np.sum, (-1, 1), 0.5),
    ],
)
def test_functions_of_scalars_and_constants_work(method, f, domain, expected):
    assert_allclose(rd.approximate(f, domain, method=method)(0.5), expected, rtol=1e-12)


@pytest.mark.parametrize("kind", [KeyError, TypeError, ValueError, KeyboardInterrupt])
@pytest.mark.parametrize("good_calls", [0, 3])
def test_exception_from_f_arrives_unchanged(kind, good_calls):
    failure, calls = kind("mine"), iter(range(good_calls))

    def f(x):
        if next(calls, None) is None:
            raise failure
        return np.sin(9 * x)

    with pytest.raises(kind) as caught:
        rd.approximate(f)
    assert caught.value is failure


def test_exception_from_a_function_of_scalars_arrives_unchanged():
    with pytest.raises(ValueError, match=r"math domain error|positive"):
        rd.approximate(math.log)


def refuses_arrays_as_older_numpy_does(x):
    if np.ndim(x):
        message = "Conversion of an array with ndim > 0 to a scalar is deprecated"
        warnings.warn(message, DeprecationWarning, stacklevel=1)
    return np.sin(9 * x)


@pytest.mark.parametrize("budget", [2, 3, 10])
@pytest.mark.parametrize(
    "f",
    [
        lambda x: float(np.sin(9 * x)),
        lambda x: math.sin(9 * x),
        lambda x: np.sin(9 * x).sum(),
        lambda x: np.array([np.sin(9 * x), np.cos(9 * x)]),
        lambda x: np.sin(9 * x) if x < 0 else math.sin(9 * x),
        refuses_arrays_as_older_numpy_does,
    ],
)
def test_every_call_of_a_function_of_scalars_counts_against_the_budget(f, budget):
    calls = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", rd.ConvergenceWarning)  # A deprecation stays an error.
        rd.approximate(lambda x: calls.append(x) or f(x), max_calls=budget)
    sampler = caught[0].message.sampler
    assert len(calls) == budget <= sampler.x.size + 1
    assert_allclose(sampler.y, [f(x) for x in sampler.x.tolist()], rtol=1e-14)


def test_one_call_that_refuses_an_array_leaves_no_budget():
    with pytest.raises(ValueError, match="max_calls=1 allows one call"):
        rd.approximate(math.sin, max_calls=1)


def test_scalar_result_for_a_single_point_is_not_computed_twice():
    calls = []
    rd.approximate(lambda x: calls.extend(np.ravel(x)) or np.exp(x).sum(), rtol=1e-6, max_calls=30)
    assert len(set(calls)) == len(calls)
