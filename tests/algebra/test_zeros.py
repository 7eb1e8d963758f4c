"""Poles, residues and roots."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import interpolate

import ratderiv as rd
from ratderiv._algebra.zeros import barycentric_poles

from ..helpers import METHODS, assert_same_bits, square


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


def reference_weights(nodes, poles):
    """Return the barycentric weights that give these poles, straight from the product formula."""
    gaps = nodes[:, None] - nodes + np.eye(nodes.size)
    return (nodes[:, None] - poles).prod(axis=1) / gaps.prod(axis=1)


@pytest.mark.parametrize("form", [rd.Barycentric, rd.Thiele])
def test_real_system_on_the_imaginary_axis_has_exactly_conjugate_zeros(form):
    poles = np.array([-3, -0.3 - 2j, -0.3 + 2j])
    nodes = (
        1j * np.array([0.7, -0.7, 2.1, -2.1, 5.3, -5.3, 0])[: 4 if form is rd.Barycentric else 7]
    )
    values = np.polyval([1, 3, 7, 2], nodes) / np.polyval(np.poly(poles), nodes)
    weights = [1j * reference_weights(nodes, poles)] if form is rd.Barycentric else []
    r = form(nodes, values, *weights)
    for found, exact in ((r.poles(), poles), (r.roots(), np.roots([1, 3, 7, 2]))):
        assert_allclose(found, np.sort(exact), rtol=1e-12)
        assert_same_bits(np.sort(found.conj()), found)


@given(st.integers(0, 2**32), st.sampled_from([1e-12, 1, 1e9]))
def test_warm_start_keeps_the_order_of_the_poles(seed, scale):
    rng = np.random.default_rng(seed)
    poles = rng.permutation(np.linspace(-1, 1, 12)) + 0.1j * rng.uniform(0.5, 1, 12)
    nodes = np.linspace(-1.1, 1.1, 13)
    weights, start = reference_weights(nodes, poles), poles + 0.01 * rng.normal(size=12)
    found = barycentric_poles(scale * nodes, weights, scale * start)
    assert_allclose(found / scale, poles, rtol=1e-9)


@pytest.mark.parametrize(
    "start", [None, [2, 3, 4], [2, 2, 2], [0, np.inf, np.nan], [1e40, 1j, -1j]]
)
def test_poles_are_found_from_any_start(start):
    nodes, poles = np.arange(4.0) / 3, np.array([-2, 0.5 - 1j, 0.5 + 1j])
    found = barycentric_poles(
        nodes, reference_weights(nodes, poles).real, start and np.array(start)
    )
    assert_allclose(np.sort(found), poles, rtol=1e-12)
