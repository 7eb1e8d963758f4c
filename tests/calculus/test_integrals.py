"""Definite integrals, against mpmath on the same function and against closed forms."""

import pickle

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import ratderiv as rd

from ..helpers import FORMS, METHODS, square
from .cases import absolute_integral, chebyshev, exact_integrals, power_of_pole, with_poles

INF = np.inf


def assert_exact(r, a, b):
    assert abs(r.integrate(a, b) - exact_integrals(r, a, b)) < 1e-14 * absolute_integral(r, a, b)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("poles", "a", "b"),
    [
        ([0.3 + 1e-8j], -1, 1),
        ([0.3 + 1e-6j, 0.3 - 1e-6j], -1, 1),
        ([0.3 + 1e-12j, 2], 1, -1),
        ([1 + 1e-8], -1, 1),
        ([1.001, 1.001], -1, 1),
        ([0.2 + 0.01j] * 3, -1, 1),
        ([1.1, 1.1 + 1e-7, 1.1 + 2e-7], -1, 1),
        ([2, 1j, -1j], 0.7, 0.7 + 1e-9),
        ([2, 1j, -1j], -1 - 2j, 3 + 1j),
        ([0.5 + 0.5j + 1e-8], 0, 1 + 1j),
    ],
)
def test_integral_is_exact_to_rounding_error(form, poles, a, b):
    assert_exact(with_poles(poles, form, numerator=lambda x: 4 + x), a, b)


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.sampled_from([1e-25, 1, 1e11]))
def test_random_poles_and_segments_at_any_scale(seed, scale):
    rng = np.random.default_rng(seed)
    r = with_poles(rng.uniform(-1, 1, 3) + 1j * 10 ** rng.uniform(-9, 0, 3), numerator=np.cos)
    r = rd.Barycentric(r.nodes * scale, r.values, r.weights)
    a, b = scale * (rng.uniform(-1, 1, 2) + 1j * rng.integers(2) * rng.uniform(-1, 1, 2))
    assert_exact(r, a, b)


@pytest.mark.parametrize("method", METHODS)
def test_limits_broadcast_and_narrow_intervals_keep_their_digits(method):
    r = rd.approximate(np.exp, (0, 3), method=method)
    a, widths = np.linspace(0.5, 2, 7)[:, None], np.array([1e-9, -0.5, 0, 1])
    b = a + widths
    assert_allclose(r.integrate(a, b), np.exp(a) * np.expm1(b - a), rtol=1e-12, strict=True)


def test_polynomials_and_exactly_multiple_poles():
    assert_allclose(square().integrate(0, [3, 1e6, 3j]), [9, 1e18 / 3, -9j], rtol=1e-14)
    assert abs(chebyshev(100).integrate(-1, 1) - 2 / (1 - 100**2)) < 1e-14
    a, b = -2 + 1e-8j, 1e-8j
    assert abs(power_of_pole(2).integrate(a, b) - 1 / (a + 1) + 1 / (b + 1)) < 1e-14 * np.pi / 1e-8
    assert_allclose(power_of_pole(4).integrate(-0.5, 3), (8 - 1 / 64) / 3, rtol=1e-14)


def test_array_values_derivatives_and_dtypes():
    r = rd.approximate(lambda x: np.stack([np.cos(x), 1e-3 * np.exp(1j * x), 0 * x], -1))
    exact = [np.sin(1), 1e-3j * (1 - np.exp(1j)), 0]
    assert_allclose(r.integrate([0], 1), [exact], atol=1e-13, strict=True)
    assert_allclose(r.derivative(2).integrate(0, 1), r(1, 1) - r(0, 1), atol=1e-15)
    single = rd.Barycentric(*np.float32([[1, 2, 3], [1, 4, 9], [1, -2, 1]]))
    assert type(single.integrate(0, 3)) is np.float32
    assert type(single.integrate(np.float64(0), 3)) is np.float64
    assert square().integrate([], 1).shape == (0,)
    assert_allclose(square().integrate(0, [np.nan, 3]), [np.nan, 9])


@pytest.mark.parametrize("form", FORMS)
def test_a_pole_on_the_path_is_named(form):
    r = with_poles([0.25, 3], form)
    for a, b in [(-1, 1), (0.25, 1), (0.25 - 1j, 0.25 + 1j), (-0.75 - 1j, 1.25 + 1j), (0, INF)]:
        with pytest.raises(ValueError, match=r"pole at (0\.25|3),"):
            r.integrate(a, b)
    assert_allclose(r.integrate([-1, 1], [0, 2]), [r.integrate(-1, 0), r.integrate(1, 2)])


@pytest.mark.parametrize("order", [2, 3, 5])
def test_an_exactly_multiple_pole_on_the_path_is_named(order):
    with pytest.raises(ValueError, match=r"pole at -(1|0\.9999)"):
        power_of_pole(order).integrate(-2, 0)


def test_a_cancelled_pole_is_no_obstacle():
    assert_allclose(rd.Barycentric([0, 1, 2], [2, 2, 2], [1, 1, 1]).integrate(0, 2), 4, rtol=1e-14)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("f", "ends", "exact"),
    [
        (lambda x: np.exp(-x), (0, INF), 1),
        (lambda x: np.exp(-(x**2)), (INF, -INF), -np.sqrt(np.pi)),
        (lambda s: 1 / (1 + s) ** 2, (0, 1j * INF), 1),
    ],
)
def test_integral_of_a_fit_to_infinity(method, f, ends, exact):
    assert abs(rd.approximate(f, ends, method=method).integrate(*ends) - exact) < 1e-11


def test_integral_of_the_tail_of_a_fit():
    starts = np.array([10, 30, 1e4])
    r = rd.approximate(lambda x: np.exp(-x), (0, INF))
    assert_allclose([r.integrate(a, INF) for a in starts], np.exp(-starts), atol=1e-11)


def test_integral_of_a_resonance_to_infinity():
    r = rd.Barycentric.from_poles([1e3 + 1j, 1e3 - 1j], [-0.5j, 0.5j])
    assert_allclose(r.integrate([-INF, 1e3, 1001], INF), np.pi / np.array([1, 2, 4]), rtol=1e-10)


def test_bad_limits_are_explained():
    for r in (square(), with_poles([-2]), with_poles([1j, -1j]) + 1e-6):
        with pytest.raises(ValueError, match="diverges"):
            r.integrate(0, INF)
    with pytest.raises(ValueError, match="ends of one line"):
        with_poles([-1, -2]).integrate(INF, 1j * INF)
    with pytest.raises(ValueError, match="must broadcast"):
        square().integrate([0, 1], [1, 2, 3])
    with pytest.raises(TypeError, match="b must hold"):
        square().integrate(0, "1")


@pytest.mark.parametrize("slow", [lambda x: 1, lambda x: x / (1 + x * x)], ids=["1", "1/x"])
@pytest.mark.parametrize(("noise", "size"), [(1e-6, 3e-4), (1e-6, -2e-5), (0, 1e-8), (0, 1e-10)])
def test_a_slow_tail_that_stands_above_the_error_of_the_fit_diverges(slow, noise, size):
    x = np.linspace(-10, 10, 400)
    y = 1 / (1 + x * x) + noise * np.random.default_rng(0).normal(size=400)
    fit = rd.regress if noise else rd.fit
    assert abs(fit(x, y).integrate(-INF, INF) - np.pi) < 100 * noise + 1e-12
    with pytest.raises(ValueError, match="diverges"):
        fit(x, y + size * slow(x)).integrate(-INF, INF)


def test_arithmetic_neither_hides_a_constant_nor_turns_an_error_into_one():
    r = rd.approximate(lambda x: np.exp(-x), (0, INF), rtol=1e-11)
    for twice in (2 * r, r + r, pickle.loads(pickle.dumps(2 * r))):
        assert abs(twice.integrate(0, INF) - 2) < 1e-8
    with pytest.raises(ValueError, match="diverges"):
        (rd.Barycentric.from_poles([1j, -1j], [-0.5j, 0.5j]) + 1e-12).integrate(0, INF)


def test_labelled_limits_pair_by_name():
    a = xr.DataArray(np.arange(9.0).reshape(3, 3), dims=("i", "j"))
    assert not square().integrate(a, a.T).any()
    assert_allclose(square().integrate(a, a[:, 0]), (a.values[:, :1] ** 3 - a.values**3) / 3)
