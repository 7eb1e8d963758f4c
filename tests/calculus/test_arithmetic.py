"""Operators, with constants and between functions."""

import io
import operator
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import ratderiv as rd

from ..helpers import FORMS, KINDS, METHODS, assert_same_bits, sample_function, square, true_error

X = np.linspace(-0.99, 0.98, 41)
OPERATORS = [operator.add, operator.sub, operator.mul, operator.truediv]


@settings(max_examples=100)
@given(
    st.sampled_from(FORMS),
    st.sampled_from(KINDS),
    st.sampled_from(OPERATORS),
    st.sampled_from([3, -0.7, 1e-30, 1e30, 2 - 1j, np.float32(0.1), np.int8(-5), np.array(2.5)]),
)
def test_a_constant_on_either_side_is_exact_and_keeps_the_form(form, kind, operation, c):
    r = sample_function(form, kind)
    for result, exact in [
        (operation(r, c), operation(r(X), c)),
        (operation(c, r), operation(c, r(X))),
    ]:
        assert type(result) is type(r)
        assert result.dtype == exact.dtype
        assert true_error(result, X, exact) < 1e-14


@pytest.mark.parametrize("method", METHODS)
def test_a_constant_keeps_single_precision(method):
    x = np.linspace(0, 1, 50, dtype=np.float32)
    r = rd.fit(x, np.exp(x), method=method)
    assert {q.dtype for q in (np.float64(2) * r, r + 1, 1 / r, -r, r * r)} == {r.dtype}
    assert (1j * r).dtype == np.complex64
    assert_same_bits((np.float64(2) * r)(x), (2 * r)(x))
    assert_same_bits((0 * r)(x), 0 * x)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("f", [np.sin, lambda x: np.sin(np.pi * x), lambda x: x, lambda x: x * x])
def test_reciprocal_of_a_function_that_vanishes_at_a_node(method, f):
    x = np.linspace(0, 1, 21)
    r, inside = rd.fit(x, f(x), method=method, rtol=1e-11), np.linspace(0.02, 0.97, 30)
    assert_allclose((1 / r)(inside), 1 / r(inside), rtol=1e-11)
    assert_allclose((1 / r)(inside, 1), -r(inside, 1) / r(inside) ** 2, rtol=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_slopes_of_sums_products_quotients_and_powers(method):
    a = rd.approximate(lambda x: np.cos(20 * x), method=method)
    b = rd.approximate(np.exp, (-2, 1), method=method)
    x = np.linspace(-1, 1, 501)
    c, s, e = np.cos(20 * x), -20 * np.sin(20 * x), np.exp(x)
    cases = [(a * b, (c + s) * e), (a / b, (s - c) / e), (a - b, s - e), (a**2, 2 * c * s)]
    for result, slope in [*cases, (b**-2, -2 / e**2), (b**0 + b**1, e)]:
        assert type(result) is type(a)
        assert true_error(result.derivative(), x, slope) < 1e-10
    assert not (a - a)(x).any()


def test_a_quotient_may_have_poles_on_the_domain():
    tan = rd.approximate(np.sin, (0, 3)) / rd.approximate(np.cos, (0, 3), method="thiele")
    x = np.array([0.3, 1.5, 2.9])
    assert_allclose(tan(x, 1), np.cos(x) ** -2, rtol=1e-9)


@pytest.mark.parametrize("f", [np.square, lambda x: x**4, lambda x: 1 - np.cos(x)])
def test_a_multiple_pole_on_the_domain_costs_no_digits_elsewhere(f):
    a, b, x = rd.approximate(np.exp), rd.approximate(f), np.array([-0.9, -0.2, 0.1, 0.5])
    assert_allclose((a / b)(x), np.exp(x) / f(x), rtol=1e-9)
    assert_allclose((a + 1 / b)(x), np.exp(x) + 1 / f(x), rtol=1e-9)


def test_a_product_keeps_a_true_peak_however_sharp():
    r, x = rd.approximate(lambda x: 1 / (x - 1e-7j)), np.linspace(-3e-7, 3e-7, 7)
    assert_allclose((r * r * r)(x), (x - 1e-7j) ** -3, rtol=1e-9)


def test_array_values_broadcast():
    r = rd.approximate(lambda x: np.stack([2 + np.sin(x), np.exp(x)], -1))
    scalar, column = rd.approximate(np.cos), np.array([[1], [2], [3]])
    assert_allclose((column * r + [1, 2])(X), column * r(X)[:, None] + [1, 2], strict=True)
    assert_allclose((scalar * r)(X), np.cos(X)[:, None] * r(X), rtol=1e-12)
    assert_allclose((1 / r)(X), 1 / r(X), rtol=1e-12)


def reloaded(r):
    file = io.BytesIO()
    r.save(file)
    file.seek(0)
    return rd.load(file)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("copy", [lambda r: r, lambda r: pickle.loads(pickle.dumps(r)), reloaded])
def test_a_result_has_no_info_but_knows_its_domain(method, copy):
    r = rd.approximate(lambda z: z - 1j, rd.Circle(), method=method)
    for result in map(copy, [2 * r, (r - 1 + 1) * (r + 3), 1 / (r + 3) - 1 / 3]):
        assert result.info is None
        assert_allclose(result.solve(), [1j], atol=1e-11)
    with pytest.raises(ValueError, match="pass its domain"):
        copy(rd.Barycentric.from_poles([-1], [1]) + 1).solve()


@pytest.mark.parametrize(
    ("first", "second", "count"),
    [
        ((-1, 1), (2, 0), 1),
        ((-1, 1), rd.Circle().interior(), 2),
        (rd.Circle(0, 0.5), rd.Circle(0, 0.5).interior(), 2),
        (rd.Circle(0.5, 0.1).interior(), rd.Circle().interior(), 1),
        ((0, np.inf), (-1, 1), 1),
    ],
)
def test_the_common_domain_is_the_overlap(first, second, count):
    a, b = (rd.approximate(lambda x: (x * x - 0.25) / (x + 4) ** 2, d) for d in (first, second))
    assert (a + b).solve().size == (b + a).solve().size == count


@pytest.mark.parametrize("other", [(2, 3), (1, 2), (-1j, 1j), rd.Circle()])
def test_functions_without_a_common_domain_are_refused(other):
    with pytest.raises(ValueError, match=r"common domain.*approximate\(lambda"):
        rd.approximate(np.exp) * rd.approximate(np.exp, other)


@pytest.mark.parametrize("form", FORMS)
def test_bad_operands_are_explained(form):
    r = sample_function(form)
    for error, match, call in [
        (ZeroDivisionError, "by zero", lambda: r / 0),
        (ZeroDivisionError, "zero everywhere", lambda: 1 / (0 * r)),
        (ValueError, "must be finite", lambda: r + np.nan),
        (OverflowError, "overflows", lambda: r * 1e300 * 1e300),
        (TypeError, "unsupported operand", lambda: r + "1"),
        (TypeError, "whole powers", lambda: r**0.5),
        (ValueError, "scalar-valued", lambda: sample_function("thiele") * [1, 2]),
        (ValueError, "must broadcast", lambda: square() * [1, 2] + [1, 2, 3]),
    ]:
        with pytest.raises(error, match=match):
            call()
