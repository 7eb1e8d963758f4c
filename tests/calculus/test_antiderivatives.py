"""Antiderivatives, against mpmath on the same function and against closed forms."""

import pickle

import dask.array as da
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import ratderiv as rd

from ..helpers import FORMS, METHODS, assert_same_bits, sample_function, square
from .cases import absolute_integral, chebyshev, exact_integrals, with_poles

X = np.linspace(-1, 1, 1001)
INF = np.inf
from_poles = rd.Barycentric.from_poles


def assert_close(actual, expected, tolerance=1e-12):
    assert_allclose(actual, expected, rtol=0, atol=tolerance, strict=True)


def assert_exact(r, a, b, x):
    errors = r.antiderivative(domain=(a, b))(x) - exact_integrals(r, a, x)
    assert np.abs(errors).max() < 1e-14 * absolute_integral(r, a, b)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "poles", [[0.3 + 1e-8j], [0.3 + 1e-6j, 0.3 - 1e-6j], [1 + 1e-8], [0.2 + 0.01j] * 3]
)
def test_values_are_exact_on_both_sides_of_a_near_pole(form, poles):
    x = np.r_[X[::50], 0.3 + 1e-8 * np.arange(-3, 4)]
    assert_exact(with_poles(poles, form, numerator=lambda x: 4 + x), -1, 1, x)


@settings(max_examples=10)
@given(st.integers(0, 2**32), st.sampled_from([1e-25, 1, 1e11]))
def test_random_poles_and_segments_at_any_scale(seed, scale):
    rng = np.random.default_rng(seed)
    r = with_poles(rng.uniform(-1, 1, 3) + 1j * 10 ** rng.uniform(-9, 0, 3), numerator=np.cos)
    r = rd.Barycentric(r.nodes * scale, r.values, r.weights)
    a, b = scale * (rng.uniform(-1, 1, 2) + 1j * rng.integers(2) * rng.uniform(-1, 1, 2))
    assert_exact(r, a, b, a + (b - a) * rng.random(8))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("ends", [(-1, 1), (1, -1), (0, 3j), (1 + 1j, -1)])
def test_antiderivative_starts_at_zero_and_holds_on_and_off_the_domain(method, ends):
    r = rd.approximate(np.exp, ends, method=method)
    area, x = r.antiderivative(), np.linspace(*ends, 500)
    assert area(ends[0]) == 0
    assert_close(area(x), np.exp(x) - np.exp(ends[0]))
    off = x[::50] * 1.7 + 0.3j
    assert_close(area(off), r.integrate(ends[0], off), 1e-14)


@pytest.mark.parametrize("form", FORMS)
def test_derivatives_of_the_antiderivative_are_those_of_r(form):
    r = sample_function(form)
    area = r.antiderivative()
    assert area.derivative() is r
    assert area.derivative(0) is area.antiderivative(0) is area
    assert_same_bits(area.derivative(3)(X), r(X, 2))
    assert_same_bits(area(X, [[2], [0], [1]]), np.array([r(X, 1), area(X), r(X)]))
    assert_same_bits(area.derivatives(0.3, 3)[1:], r(0.3, [0, 1, 2]))
    assert_allclose(area.taylor(0.3, 3), area.derivatives(0.3, 3) / [1, 1, 2, 6], rtol=1e-13)
    slope = r.derivative(2).antiderivative()
    assert_close(slope(X), r(X, 1) - r(-1, 1), 1e-14)
    assert_allclose(slope.taylor(0.3, 3)[1:], r(0.3, [2, 3, 4]) / [1, 2, 6], rtol=1e-12)


def test_antiderivative_can_be_integrated_and_solved_in_turn():
    r = rd.approximate(np.cos, (0, 4))
    area, x = r.antiderivative(), 2 + 2 * X
    assert_close(r.antiderivative(2)(x), 1 - np.cos(x))
    assert_close(r.antiderivative(3)(x), x - np.sin(x))
    assert_close(area.integrate(1, [2, 1 + 0.1j]), np.cos(1) - np.cos([2, 1 + 0.1j]), 1e-11)
    assert_close(area.solve(0.5), np.array([1, 5]) * np.pi / 6)
    assert_close(area.solve(), np.array([0, np.pi]))
    assert_close(area.solve(1), np.array([np.pi / 2]), 1e-9)


@pytest.mark.parametrize(
    ("domain", "point"),
    [
        (rd.Circle(), lambda t: np.exp(2j * np.pi * (t - 0.5))),
        (rd.Polygon([2, 1j, -1 - 1j]), lambda t: np.interp(3 * t, range(4), [2, 1j, -1 - 1j, 2])),
        (rd.Curve(lambda t: (1 + t) * np.exp(9j * t)), lambda t: (1 + t) * np.exp(9j * t)),
    ],
)
def test_antiderivative_is_continuous_around_a_pole(domain, point):
    area, z = from_poles([0.1j], [1]).antiderivative(domain=domain), point(np.arange(999) / 999)
    ratios = (z - 0.1j) / (z[0] - 0.1j)
    assert_close(area(z), np.log(abs(ratios)) + 1j * np.unwrap(np.angle(ratios)), 1e-13)


def test_inside_a_region_and_for_samples_of_a_circle():
    z = np.exp(1j * np.linspace(-3.1, 3.1, 60))
    area = rd.approximate(np.exp, rd.Circle().interior()).antiderivative()
    assert_close(area(X[:60] * z), np.exp(X[:60] * z) - np.exp(-1))
    area = rd.fit(z, np.exp(z) + 1 / (z - 0.5j)).antiderivative()
    logs = np.log(z) + np.log(1 - 0.5j / z)
    assert_close(np.diff(area(z)), np.diff(np.exp(z) + logs))


def test_unbounded_domains():
    x = np.r_[-INF, 1e4 * X, INF]
    area = from_poles([1j, -1j], [-0.5j, 0.5j]).antiderivative()
    assert_close(area(x).real, np.arctan(x), 1e-11)
    area = rd.approximate(np.exp, (-INF, 0)).antiderivative()
    assert_close(area([-INF, -30, -1, 0]), np.expm1([-INF, -30, -1, 0]), 1e-11)


def test_without_a_domain_it_starts_at_the_origin():
    area = from_poles([-1, 2], [1, 3]).antiderivative()
    for x in (np.linspace(-0.999999, 1.999, 2000), 50j * X, np.array([3 + 1j, -5 - 2j])):
        assert_close(area(x), np.log(1 + x) + 3 * np.log(1 - x / 2), 1e-9)
    with pytest.raises(ValueError, match="pole at 2,"):
        area(3)


def test_polynomials_and_constants():
    assert_allclose(square().antiderivative()(1e3 * X), ((1e3 * X) ** 3 - 1) / 3, rtol=1e-13)
    series = np.polynomial.Chebyshev.basis(100).integ(lbnd=-1)
    assert_close(chebyshev(100).antiderivative()(X), series(X), 1e-14)
    assert_close(rd.Thiele([0], [2]).antiderivative()(5 * X), 10 * X, 1e-14)


def test_array_values_dtypes_and_containers():
    r = square() * [[1, 0, 1j]]
    area, x = r.antiderivative(), 2 + X
    values = area(x)
    assert_close(values, (x**3 - 1)[:, None, None] / 3 * [[1, 0, 1j]], 1e-14)
    assert_same_bits(area(x, workers=2, out=np.empty_like(values)), values)
    assert_same_bits(pickle.loads(pickle.dumps(area))(x), values)
    lazy = area(da.from_array(x, 400))
    assert_same_bits(pickle.loads(pickle.dumps(lazy)).compute(), values)
    assert lazy.name != r.antiderivative(domain=(0, 3))(da.from_array(x, 400)).name
    assert area(np.ma.masked_equal([1, 2], 2)).mask[:, 0, 0].tolist() == [False, True]
    assert np.isnan(area(np.nan)).all()
    assert area([]).shape == (0, 1, 3)
    single = rd.Barycentric(*np.float32([[1, 2, 3], [1, 4, 9], [1, -2, 1]])).antiderivative()
    assert (type(single(2)), single(x).dtype) == (np.float32, np.float64)


def test_poles_branch_cuts_and_bad_arguments_are_explained():
    with pytest.raises(ValueError, match=r"pole at 0\.25, .* pass a domain="):
        with_poles([0.25, 3]).antiderivative()
    with pytest.raises(ValueError, match="pole at 0; pass domain="):
        from_poles([0, -1], [1, 1]).antiderivative()
    with pytest.raises(ValueError, match="nu must"):
        square().antiderivative(-1)
    area = from_poles([1j], [1]).antiderivative()
    with pytest.raises(ValueError, match="jumps between"):
        area.integrate(-1 + 2j, 1 + 2j)
    with pytest.raises(ValueError, match="must be bounded"):
        area.solve(1, domain=(0, INF))


@pytest.mark.parametrize("curve", [rd.Circle(), rd.Polygon([-1, 1j, 1, -1j])])
def test_the_path_to_infinity_stays_outside_a_closed_curve(curve):
    area = rd.approximate(lambda z: z**-2, curve.exterior()).antiderivative()
    assert_allclose(area([np.inf, -np.inf]), -1, rtol=1e-11)  # -1 / z, from z = -1.
