"""The public gufuncs."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import ratderiv as rd

from .helpers import FORMS, KINDS, arrays_of, assert_same_bits, sample_function

POINTS = np.r_[np.linspace(-1.2, 1.2, 97), 0, 1, 5e-324, 77, 1e300, np.inf, np.nan]


@pytest.mark.parametrize("name", rd.gufuncs.__all__)
def test_each_is_a_numpy_gufunc_that_pickles_by_name(name):
    gufunc = getattr(rd.gufuncs, name)
    assert isinstance(gufunc, np.ufunc)
    assert f"``{gufunc.signature}``" in rd.gufuncs.__doc__
    assert pickle.loads(pickle.dumps(gufunc)) is gufunc


@given(
    st.integers(1, 30),
    st.integers(0, 2**32),
    st.sampled_from([1, 1j]),
    st.sampled_from([1e-200, 1, 1e200]),
)
def test_nearest_node_is_argmin_of_the_distance(count, seed, unit, scale):
    rng = np.random.default_rng(seed)
    nodes, x = (scale * (rng.normal(size=n) + unit * rng.normal(size=n)) for n in (count, 50))
    assert_same_bits(rd.gufuncs.nearest_node(x, nodes), np.abs(x[:, None] - nodes).argmin(axis=1))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("form", FORMS)
def test_gufuncs_give_the_bits_of_the_classes(form, kind):
    r = sample_function(form, kind)
    expected = r(POINTS, np.arange(5)[:, None])
    assert_same_bits(expected[1:], r.derivatives(POINTS, 4)[1:])
    assert_same_bits(expected[0], r(POINTS))
    # With the orders last, each point is a run of its own.
    one_by_one = getattr(rd.gufuncs, form)(POINTS[:, None].repeat(5, 1), range(5), *arrays_of(r))
    assert_same_bits(one_by_one, expected.T)
    assert_same_bits(
        getattr(rd.gufuncs, form)(POINTS, np.arange(5)[:, None], *arrays_of(r)), expected
    )
    if form == "thiele":
        by_points = rd.gufuncs.thiele_points(POINTS, [4, 1], *arrays_of(r))
    else:
        by_points = rd.gufuncs.barycentric_points(
            POINTS, [4, 1], r.nodes, r.values[:, None], r.weights
        )[..., 0]
    assert_same_bits(by_points, expected[[4, 1]])


@pytest.mark.parametrize("unit", [1, 1j])
def test_the_narrow_kernel_for_many_nodes_gives_the_same_bits(unit):
    nodes = unit * np.linspace(-1, 1, 1500)
    r = rd.Barycentric(nodes, np.exp(nodes), (-1.0) ** np.arange(1500))
    expected = rd.gufuncs.barycentric(POINTS, np.arange(4)[:, None], *arrays_of(r))
    for twin in r, pickle.loads(pickle.dumps(r)):
        assert_same_bits(twin.derivatives(POINTS, 3)[1:], expected[1:])
        assert_same_bits(twin(POINTS), expected[0])
        assert_same_bits(np.array([twin(x, np.arange(4)) for x in POINTS]).T, expected)


def test_gufuncs_broadcast_over_points_orders_and_stacks_of_functions():
    x, nu, c = np.array([0.1, 0.4]), np.array([[0], [1]]), np.array([2.0, 3, 4]).reshape(3, 1, 1)
    expected = np.where(nu == 0, 1 / (c + x), -1 / (c + x) ** 2)
    c, nodes = c[..., None], np.array([0, 1])
    assert_allclose(
        rd.gufuncs.barycentric(x, nu, nodes, 1 / (c + nodes), (c + nodes) * [1, -1]), expected
    )
    weights = np.concatenate([1 / c, -c * (c + 1), -1 / c], axis=-1)
    assert_allclose(rd.gufuncs.thiele(x, nu, [0, 1, 2], weights), expected)
    assert_allclose(rd.gufuncs.thiele_points(x, [0, 1], [0, 1, 2], weights[:, 0, 0]), expected)


def test_gufuncs_give_nan_for_what_defines_no_derivative():
    result = rd.gufuncs.barycentric(0.5, [-1, 0, 171], [0, 1], [0, 1], [1, -1])
    assert_same_bits(result, np.array([np.nan, 0.5, np.nan]))
    assert np.isnan(rd.gufuncs.barycentric(0.5, 0, [0, 1], [0, 1], [0, 0]))
    assert np.isnan(rd.gufuncs.thiele(0.5, 0, [], []))


@pytest.mark.parametrize("form", FORMS)
def test_run_of_points_may_be_strided_or_overwritten(form):
    r, gufunc = sample_function(form), getattr(rd.gufuncs, form)
    spaced = [array.repeat(2)[::2] for array in arrays_of(r)]
    out = np.empty((POINTS.size, 3))
    gufunc(POINTS[::-1], 2, *spaced, out=out[:, 1])
    assert_same_bits(out[::-1, 1], r(POINTS, 2))
    x = POINTS.copy()
    assert_same_bits(gufunc(x, 2, *arrays_of(r), out=x), r(POINTS, 2))
