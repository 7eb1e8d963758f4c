"""Thiele's weights, conversion from SciPy, and poles, residues and roots."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import interpolate

import ratderiv as rd

from .helpers import METHODS, assert_same_bits, square


def test_thiele_weights_are_the_inverse_differences():
    # By hand, for x²: 1; (2 - 1) / (4 - 1); (3 - 2) / (1/4 - 1/3); (4 - 3) / (-15 + 12).
    r = rd.Thiele([1, 2, 3, 4], [1, 4, 9, 16])
    assert_allclose(r.weights, [1, 1 / 3, -12, -1 / 3], rtol=1e-15)
    assert r.degree == (2, 1)


def test_thiele_ends_where_it_matches_all_values():
    r = rd.Thiele([0, 1, 2, 3], [0, 1, 2, 3])
    assert r.nodes.tolist() == [0, 1]
    assert r(7.5) == 7.5


def test_inverse_differences_may_pass_through_infinity():
    nodes = np.array([-1, 0, 2, 1, 3.0])
    r = rd.Thiele(nodes, 1 / (1 + nodes**2))
    assert_allclose(r(0.5), 0.8, rtol=1e-15)


@pytest.mark.parametrize("values", [[1, 1, 1, 1, 2], [1, 0, 1]])
def test_thiele_refuses_values_that_it_would_miss(values):
    with pytest.raises(ValueError, match=r"break down.*use fit"):
        rd.Thiele(range(len(values)), values)


def test_thiele_says_that_it_is_scalar_valued():
    with pytest.raises(ValueError, match="scalar-valued"):
        rd.Thiele([0, 1], np.ones((2, 2)))


@pytest.mark.parametrize(
    ("make", "shape"),
    [
        (interpolate.AAA, ()),
        (interpolate.FloaterHormannInterpolator, ()),
        (interpolate.FloaterHormannInterpolator, (2, 3)),
        (interpolate.BarycentricInterpolator, ()),
        (interpolate.BarycentricInterpolator, (2, 3)),
    ],
)
def test_from_scipy_gives_the_same_function(make, shape):
    x, points = np.cos(np.linspace(0, np.pi, 20)), np.linspace(-1, 1, 33)
    theirs = make(
        x, np.exp(np.multiply.outer(x, np.arange(1, np.prod(shape) + 1).reshape(shape) / 6))
    )
    assert_allclose(rd.from_scipy(theirs)(points), theirs(points), rtol=1e-13, strict=True)


def test_from_scipy_matches_scipys_polynomial_derivatives():
    x = np.cos(np.linspace(0, np.pi, 8))
    theirs = interpolate.BarycentricInterpolator(x, [np.sin(x), np.cos(x)], axis=1)
    assert_allclose(rd.from_scipy(theirs)(0.3, 2), theirs.derivative(0.3, 2), rtol=1e-11)


def test_from_scipy_refuses_other_things():
    with pytest.raises(TypeError, match="it is a CubicSpline"):
        rd.from_scipy(interpolate.CubicSpline([0, 1], [0, 1]))
    with pytest.raises(ValueError, match="no values"):
        rd.from_scipy(interpolate.BarycentricInterpolator([0, 1]))


@pytest.mark.parametrize("r", [rd.Barycentric([0, 1], [0, 1], [-1, 1]), rd.Thiele([0, 1], [0, 1])])
def test_identity_has_no_pole_and_one_root(r):
    assert_same_bits(r.poles(), np.empty(0, complex))
    assert_same_bits(r.residues(), np.empty(0, complex))
    assert_allclose(r.roots(), [0j], atol=1e-30, strict=True)


def test_polynomial_has_no_poles_though_its_weights_are_rounded():
    x = np.cos(np.linspace(0, np.pi, 12))
    r = rd.from_scipy(interpolate.BarycentricInterpolator(x, (x - 0.5) * (x**2 + 4)))
    assert r.poles().size == 0
    assert_allclose(r.roots(), [-2j, 2j, 0.5], atol=1e-7)


def test_double_root_is_found_twice():
    assert_allclose(square().roots(), [0, 0], atol=1e-14)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("center", "scale"), [(0, 1), (1e11, 1e10), (1, 1e-4), (0, 1e-100), (1e100j, 1e100j)]
)
def test_poles_residues_and_roots_hold_at_any_scale_and_position(method, center, scale):
    x = center + scale * np.linspace(-1, 1, 100)
    u = (x - center) / scale
    r = rd.fit(x, u + 1 / (u - 1.5), method=method)
    assert_allclose((r.poles() - center) / scale, [1.5], atol=1e-8)
    assert_allclose(r.residues() / scale, [1], atol=1e-8)
    roots = (r.roots() - center) / scale
    assert_allclose(
        roots[roots.imag.argsort()], [0.75 - 7**0.5 / 4 * 1j, 0.75 + 7**0.5 / 4 * 1j], atol=1e-8
    )


@pytest.mark.parametrize("method", METHODS)
def test_poles_among_clustered_nodes_have_full_relative_accuracy(method):
    r = rd.approximate(lambda x: np.tanh(x / 1e-7), method=method)
    poles = r.poles()
    nearest = np.abs(poles).argsort()[:2]
    assert_allclose(np.sort(poles[nearest].imag), [-np.pi / 2e7, np.pi / 2e7], rtol=1e-9)
    assert_allclose(r.residues()[nearest], 1e-7, rtol=1e-8)
    assert_same_bits(np.sort(poles.conj()), poles)


def test_array_valued_function_has_array_residues_and_no_roots():
    x, residues = np.linspace(-1, 1, 50), np.arange(1, 9).reshape(2, 2, 2) ** 2
    r = rd.fit(x, np.tensordot(1 / (x[:, None] - [-2, 3]), residues, 1))
    assert_allclose(r.poles(), [-2, 3], rtol=1e-10)
    assert_allclose(r.residues(), residues, rtol=1e-9)
    with pytest.raises(ValueError, match="scalar-valued"):
        r.roots()


@given(st.integers(1, 8), st.integers(0, 2**32))
def test_partial_fractions_are_recovered(count, seed):
    rng = np.random.default_rng(seed)
    poles = np.sort(
        (1.3 + rng.random(count))
        * np.exp(2j * np.pi * (np.arange(count) + 0.5 * rng.random()) / count)
    )
    residues = rng.uniform(0.5, 2, count)
    z = np.exp(2j * np.pi * np.arange(80) / 80)
    for method in METHODS:
        r = rd.fit(z, 1 + (residues / (z[:, None] - poles)).sum(axis=1), method=method)
        assert_allclose(r.poles(), poles, rtol=1e-7)
        assert_allclose(r.residues(), residues, rtol=1e-6)


def test_repr_tells_the_essentials():
    r = rd.Barycentric([0, 1], np.ones((2, 3)), [1j, 1])
    assert repr(r) == "<Barycentric: degree (1, 1), 2 nodes, complex128, values of shape (3,)>"
    assert repr(r.derivative(2)) == f"<derivative of order 2 of {r!r}>"
    assert repr(rd.fit([0], [1])).endswith("1 node, float64, error 0.0e+00, converged>")
