"""`solve` must find every solution on the domain, and no other."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import ratderiv as rd

from ..helpers import FORMS, METHODS, square
from .cases import chebyshev, with_poles


def assert_points(found, exact, tolerance=1e-11):
    assert_allclose(found, np.asarray(exact) + 0.0, rtol=0, atol=tolerance, strict=True)


@pytest.mark.parametrize("method", METHODS)
def test_extrema_and_double_roots_of_a_cosine(method):
    r = rd.approximate(lambda x: np.cos(20 * x), method=method)
    assert_points(r.derivative().solve(), np.arange(-6, 7) * np.pi / 20)
    assert_points(r.derivative(4).solve(), np.arange(-5.5, 6) * np.pi / 20, 1e-8)
    assert_points(r.solve(1), np.arange(-3, 4) * np.pi / 10)
    assert_points((r - 1).solve(domain=(0.1, 0.5)), [np.pi / 10])
    assert_points(r.solve(1 + 1e-9), [])
    assert r.solve(1 - 1e-9).size == 14


@pytest.mark.parametrize("method", METHODS)
def test_solutions_at_the_ends(method):
    r = rd.approximate(lambda x: np.sin(np.pi * x), (0, 3), method=method)
    assert_points(r.solve(), [0, 1, 2, 3])
    assert_points(r.derivative(2).solve(), [0, 1, 2, 3], 1e-8)
    assert_points(r.solve(domain=(2 - 1e-9, 1e-9)), [1])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("unit", [1e-20, 1, 1e9])
def test_peak_and_inflection_points_of_a_resonance(method, unit):
    x = np.linspace(1, 2, 400)
    r = rd.fit(x * unit, 1 / (1 + ((x - 1.4) / 0.01) ** 2), method=method)
    assert_points(r.derivative().solve() / unit, [1.4])
    assert_points(r.derivative(2).solve() / unit, 1.4 + np.array([-0.01, 0.01]) / np.sqrt(3))


@settings(max_examples=25)
@given(st.lists(st.integers(-150, 150), min_size=1, max_size=5, unique=True), st.booleans())
def test_roots_are_found_among_poles(hundredths, on_line):
    roots = np.array(hundredths) / 100 + 0.003
    poles = np.linspace(-0.9, 0.9, 5) + (0 if on_line else 1e-7j)
    r = with_poles(poles, numerator=lambda z: np.prod(z[:, None] - roots, axis=1))
    assert_points(r.solve(domain=(-1, 1)), np.sort(roots[np.abs(roots) < 1]), 1e-7)


@pytest.mark.parametrize("form", FORMS)
def test_a_change_of_sign_at_a_pole_is_no_solution(form):
    assert_points(with_poles([0.2], form).solve(domain=(-1, 1)), [])


def test_close_multiple_and_many_roots():
    assert_points(square().solve(1e-12, domain=(-1, 1)), [-1e-6, 1e-6], 1e-20)
    assert_points(square().solve(-1e-10, domain=(-1, 1)), [])
    for power in (2, 3, 4):
        r = with_poles([3] * power, numerator=lambda z, power=power: (z - 0.1) ** power)
        assert_points(r.solve(), [0.1], 1e-7)
    assert_points(chebyshev(100).solve(), np.cos(np.pi * np.arange(99.5, 0, -1) / 100), 1e-14)


def test_an_identity_gives_the_start_and_nan_as_in_scipy():
    assert_points(square().derivative(2).solve(2), [1, np.nan])
    assert_points(square().derivative(2).solve(), [])
    assert_points(rd.Thiele([0], [2]).solve(2, domain=(3, 4)), [3, np.nan])


def test_each_component_has_its_own_solutions():
    r = rd.approximate(lambda x: np.stack([np.sin(x), np.exp(1j * x)], -1), (1, 7))
    found = r.solve([0, -1])
    assert (found.shape, found.dtype) == ((2,), object)
    assert_points(found[0], [np.pi, 2 * np.pi])
    assert_points(found[1], [np.pi])


@pytest.mark.parametrize(
    ("domain", "exact"),
    [
        ((-2j, 2j), [-1j, 1j]),
        (rd.Circle(1j, 2), [-1j]),
        (rd.Circle(1j, 1).interior(), [1j]),
        (rd.Circle(1j, 0.5).exterior(), [-1j]),
        (rd.Polygon([1j, 1, 2 + 2j]), [1j]),
        (rd.Curve(lambda t: 1j * np.exp(1j * (t - 0.4))), [1j]),
        ((0, 1j * np.inf), [1j]),
    ],
)
def test_domains_in_the_plane(domain, exact):
    assert_points(square().solve(-1, domain=domain), exact)


def test_unbounded_domains_have_far_solutions_but_no_ripple():
    assert_points(square().solve(1e10, domain=(-np.inf, np.inf)), [-1e5, 1e5], 1e-9)
    r = rd.approximate(lambda x: x * np.exp(-(x**2)), (-np.inf, np.inf))
    assert_points(r.derivative().solve(), [-(0.5**0.5), 0.5**0.5])


def test_bad_arguments_are_explained():
    with pytest.raises(ValueError, match="pass its domain"):
        rd.Barycentric.from_poles([-1, -2], [1, 1]).solve()
    with pytest.raises(ValueError, match="once for each"):
        square().solve([1, 2])
    with pytest.raises(ValueError, match="y must be finite"):
        square().solve(np.nan)
