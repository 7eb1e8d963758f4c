"""Calling users' functions."""

import cmath
import math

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
