"""A rational function as an argument of users' compiled code."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import ratderiv as rd

from ..helpers import assert_same_bits, sample_function, square

POINTS = np.r_[np.linspace(-1.2, 1.2, 37), 0, 1, 5e-324, 77, 1e300, np.inf, -np.inf, np.nan]


@numba.njit(fastmath=True)
def three_orders(r, x, out):
    for i in range(x.size):
        out[0, i], out[1, i], out[2, i] = r.derivatives(x[i], 2)
    return out


@numba.njit(parallel=True)
def one_order(r, x, nu, out):
    for i in numba.prange(x.size):
        out[i] = r(x[i], nu)
    return out


@numba.njit
def into(r, x, max_order, out):
    return r.taylor(x, max_order, out=out)


@pytest.mark.parametrize(("form", "unit"), [("barycentric", 1), ("barycentric", 1j), ("thiele", 1)])
def test_derivatives_have_the_bits_of_python_even_under_fastmath(form, unit):
    r, x = sample_function(form), POINTS + (unit - 1) / 8
    expected = r.derivatives(x, 2)
    assert_same_bits(three_orders(r, x, np.empty_like(expected)), expected)


@given(st.integers(1, 40) | st.just(1500), st.integers(0, 2**32), st.integers(0, 9))
def test_prange_gives_the_bits_of_python_for_any_nodes(count, seed, nu):
    rng = np.random.default_rng(seed)
    nodes, values, weights = rng.permutation(count) / 8, *rng.normal(size=(2, count))
    weights[1:] *= rng.random(count - 1) > 0.2
    r = rd.Barycentric(nodes, values, weights)
    x = np.r_[POINTS, nodes[:9], nodes[:9] + 1 / 16]  # The last are ties for the nearest node.
    assert_same_bits(one_order(r, x, nu, np.empty_like(x)), r(x, nu))


@pytest.mark.parametrize("nu", [-1, 171])
def test_bad_order_gives_nan_where_an_exception_would_be_lost(nu):
    assert np.isnan(one_order(square(), np.ones(3), nu, np.ones(3))).all()


def test_function_may_be_a_constant_and_the_order_may_be_left_out():
    r = square()
    assert numba.njit(lambda x: (r(x), r(x, nu=1)))(5) == pytest.approx((25, 10))


def test_array_values_and_a_variable_order_fill_an_array():
    r = rd.Barycentric([1, 2, 3], [[1, 3], [4, 6], [9, 9]], [1, -2, 1])  # x² and 3x
    assert_allclose(into(r, 5.0, 2, np.empty((3, 2))), [[25, 15], [10, 3], [1, 0]], atol=1e-13)
    with pytest.raises(ValueError, match="out must have the shape"):
        into(r, 5.0, 3, np.empty((3, 2)))
    with pytest.raises(ValueError, match="max_order must be from 0 to 170"):
        into(r, 5.0, -1, np.empty((0, 2)))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.ones(2), 1, np.ones(2)), "x must be one number"),
        ((0.5, 1.0, np.ones(2)), "max_order must be an integer"),
        ((0.5j, 1, np.ones(2)), r"out must have the type array\(complex128"),
    ],
)
def test_bad_types_are_refused_by_name(arguments, message):
    with pytest.raises(numba.TypingError, match=message):
        into(square(), *arguments)
