"""The kernel for values alone."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ratderiv as rd

from ..helpers import EPS, KINDS, assert_same_bits, sample_function
from ..reference import exact_derivatives


@given(
    st.sampled_from(KINDS), st.sampled_from([1e-290, 1, 1e290]), st.sampled_from([1e-290, 1, 1e290])
)
def test_values_are_exact_on_nodes_and_accurate_beside_and_far_from_them(kind, length, height):
    base = sample_function("barycentric", kind)
    r = rd.Barycentric(length * base.nodes, height * base.values, base.weights)
    assert_same_bits(r(r.nodes), r.values)
    offsets = [5e-324 / min(length, 1), 1e-200, 1e-16, 1e-9, 0.01]
    x = length * np.r_[(base.nodes[:, None] + offsets).ravel(), 1e3, 1e15]
    exact = exact_derivatives(r, x, 0)[0]
    assert np.abs(r(x) / height / (exact / height) - 1).max() < 16 * EPS


def test_constant_is_exact_and_an_offset_costs_half_an_ulp():
    base, x = sample_function("barycentric"), np.linspace(-1, 1, 200)
    assert (rd.Barycentric(base.nodes, np.full(9, 0.1), base.weights)(x) == 0.1).all()
    r = rd.Barycentric(base.nodes, 1e6 + base.values, base.weights)
    assert np.abs(r(x) - exact_derivatives(r, x, 0)[0]).max() <= np.spacing(1e6)


@pytest.mark.parametrize("kind", KINDS)
def test_bits_depend_neither_on_other_points_nor_on_other_components(kind):
    base = sample_function("barycentric", kind)
    values = np.column_stack([base.values, 1e307 * base.values[::-1], 5 + base.values / 9])
    r = rd.Barycentric(base.nodes, values, base.weights)
    x = np.r_[np.linspace(-1, 1, 70), base.nodes.real, 50, np.nan, np.inf]
    assert_same_bits(r(x), np.array([r(point) for point in x]))
    for k in range(3):
        assert_same_bits(r(x)[:, k], rd.Barycentric(base.nodes, values[:, k], base.weights)(x))


@pytest.mark.parametrize("kind", KINDS)
def test_row_0_of_the_derivatives_differs_only_by_rounding(kind):
    r, x = sample_function("barycentric", kind), np.linspace(-1, 1, 500)
    assert np.abs(r.derivatives(x, 1)[0] / r(x) - 1).max() < 16 * EPS
