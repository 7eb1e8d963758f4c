"""Differentiation matrices, and Floater-Hormann interpolants."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import BarycentricInterpolator, FloaterHormannInterpolator

import ratderiv as rd

from .helpers import KINDS, sample_function
from .reference import exact_derivatives

NODES = np.cos(np.pi * np.arange(65) / 64)
WEIGHTS = (-1.0) ** np.arange(65) * np.r_[0.5, np.ones(63), 0.5]
CHEBYSHEV = rd.Barycentric(NODES, np.exp(NODES), WEIGHTS)


def test_collocation_solves_a_boundary_layer():
    matrix = 0.05 * CHEBYSHEV.differentiation_matrix(2) + CHEBYSHEV.differentiation_matrix()
    u = np.linalg.solve(matrix[1:-1, 1:-1], -matrix[1:-1, 0])  # u(-1) = 0 and u(1) = 1.
    assert_allclose(u, np.expm1(-20 * (NODES[1:-1] + 1)) / np.expm1(-40), rtol=0, atol=1e-12)


@pytest.mark.parametrize("nu", range(3))
@pytest.mark.parametrize("offset", [0, 1e-14, -1e-14])
def test_rows_are_accurate_on_and_beside_a_node(nu, offset):
    x = NODES[::4] + offset
    identity = rd.Barycentric(NODES, np.eye(65), WEIGHTS)
    expected = identity(x, nu, precision="extended")
    errors = np.abs(CHEBYSHEV.differentiation_matrix(nu, x) - expected).max(axis=1)
    assert (errors <= 1e-14 * np.abs(expected).max(axis=1)).all()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("nu", [0, 1, 2, 5])
def test_matrix_times_values_matches_mpmath(kind, nu):
    r = sample_function("barycentric", kind)
    x = np.append(r.nodes[:3] + 1e-14, [0.123, 0.3 + 0.05j])
    matrix = r.differentiation_matrix(nu, x)
    errors = np.abs(matrix @ r.values - exact_derivatives(r, x, nu)[nu])
    assert (errors < 1e-12 * (np.abs(matrix) @ np.abs(r.values))).all()


@given(st.integers(2, 19), st.integers(-140, 140), st.integers(-290, 290), st.sampled_from([1, 1j]))
def test_polynomial_weights_differentiate_a_line_in_any_units(count, length, size, direction):
    t = np.cos(np.pi * np.arange(count) / (count - 1))
    weights = 10.0**size * BarycentricInterpolator(t, rng=0).wi
    r = rd.Barycentric(direction * 10.0**length * t, t, weights)
    assert_allclose(r.differentiation_matrix() @ r.nodes, 1, rtol=1e-11)
    assert_array_equal(r.differentiation_matrix(0), np.eye(count))


def test_shapes_dtypes_and_special_points():
    r = rd.Barycentric(np.float32([0, 1, 2, 5]), np.ones((4, 3), "F"), np.float32([1, -2, 1, 0]))
    assert r.differentiation_matrix().dtype == np.float32
    assert r.differentiation_matrix(1, np.zeros((2, 3))).shape == (2, 3, 4)
    assert_allclose(r.differentiation_matrix(2, 5), [1, -2, 1, 0], rtol=1e-6)
    assert np.isnan(r.differentiation_matrix(0, [np.nan, np.inf])).any(axis=1).all()
    with pytest.raises(ValueError, match="nu must not be negative"):
        r.differentiation_matrix(-1)


def test_floater_hormann_slopes_of_runges_function():
    x, fine = np.linspace(-5, 5, 161), np.linspace(-5, 5, 4001)
    r = rd.Barycentric.floater_hormann(x, 1 / (1 + x**2), d=5)
    assert_allclose(r(fine, 1), -2 * fine / (1 + fine**2) ** 2, rtol=0, atol=1e-8)


@given(st.integers(0, 2**32), st.integers(0, 8), st.sampled_from([1, 1j, 2 - 1j]))
def test_floater_hormann_matches_scipy_for_unsorted_points(seed, d, direction):
    rng = np.random.default_rng(seed)
    t, y = np.arange(9) + rng.uniform(-0.3, 0.3, 9), rng.normal(size=(9, 2))
    order, fine = rng.permutation(9), np.linspace(0, 8, 30)
    r = rd.Barycentric.floater_hormann(direction * t[order], y[order], d)
    assert_array_equal(r.nodes, direction * t[order])
    assert_allclose(r(direction * fine), FloaterHormannInterpolator(t, y, d=d)(fine), atol=1e-11)


@pytest.mark.parametrize(
    ("x", "d", "message"),
    [
        ([0, 1, 0], 1, r"x must be distinct, but x\[0\] == x\[2\]"),
        ([0, 1, 2], 3, "d must be from 0 to 2 for 3 points, but it is 3"),
        ([0, 1, 2], -1, "d must be from 0 to 2"),
        ([0, 1, 1j], 1, "on one line"),
        ([0, 1], 1, "y must have the same length as x"),
    ],
)
def test_bad_arguments_of_floater_hormann_are_named(x, d, message):
    with pytest.raises(ValueError, match=message):
        rd.Barycentric.floater_hormann(x, [1, 2, 3], d)


def test_floater_hormann_pairs_data_arrays_by_name():
    t = np.linspace(0, 1, 9)
    y = xr.DataArray([t**2, t**3], {"t": t}, ("k", "t"))
    assert_allclose(rd.Barycentric.floater_hormann(y.t, y[:, ::-1])(0.3), [0.09, 0.027])


def test_nodes_whose_squared_distance_underflows_keep_their_rows():
    r = rd.Barycentric([0, 1e-170, 1], [1, 2, 3], [1, -1, 1])
    assert_array_equal(r.differentiation_matrix(0), np.eye(3))
