"""The public gufuncs, and the functions for users' compiled code."""

import pickle

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import ratderiv as rd

from .helpers import FORMS, KINDS, arrays_of, assert_same_bits, run_python, sample_function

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
    expected = r.derivatives(POINTS, 4)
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
    assert_same_bits(r.derivatives(POINTS, 3), expected)
    assert_same_bits(pickle.loads(pickle.dumps(r)).derivatives(POINTS, 3), expected)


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


@numba.njit(parallel=True, fastmath=True)
def barycentric_table(x, nu, nodes, values, weights, out):
    for i in numba.prange(x.size):
        out[i] = rd.jit.barycentric(x[i], nu, nodes, values, weights)
    return out


@numba.njit(fastmath=True)
def thiele_table(x, nu, nodes, weights, out):
    for i in range(x.size):
        out[i] = rd.jit.thiele(x[i], nu, nodes, weights)
    return out


@pytest.mark.parametrize("kind", ["real", "complex"])
@pytest.mark.parametrize(
    ("form", "table"), [("barycentric", barycentric_table), ("thiele", thiele_table)]
)
def test_jit_gives_the_bits_of_the_classes_even_under_fastmath(form, table, kind):
    r = sample_function(form, kind)
    for nu in (0, 1, 2, 5):
        assert_same_bits(
            table(POINTS, nu, *arrays_of(r), np.empty(POINTS.size, r.dtype)), r(POINTS, nu)
        )
    assert getattr(rd.jit, form)(0.3, 1, *arrays_of(r)) == r(0.3, 1)


def test_jit_gives_nan_for_bad_values_and_refuses_bad_types():
    nodes, weights = arrays_of(sample_function("thiele"))
    assert np.isnan(thiele_table(np.ones(1), -1, nodes, weights, np.ones(1))[0])
    assert np.isnan(thiele_table(np.ones(1), 0, nodes, weights[1:], np.ones(1))[0])
    with pytest.raises(numba.TypingError, match="nu must be an integer"):
        thiele_table(np.ones(1), 0.5, nodes, weights, np.ones(1))


def test_jit_allocates_nothing_and_can_be_cached_by_its_caller(tmp_path):
    (tmp_path / "user.py").write_text(
        "import numba, ratderiv as rd\n"
        "@numba.njit(cache=True)\n"
        "def total(count, a, b, c, d, e):\n"
        "    result = 0.0\n"
        "    for i in range(count):\n"
        "        result += rd.jit.barycentric(i / count, 2, a, b, c)\n"
        "        result += rd.jit.thiele(i / count, 2, d, e)\n"
        "    return result\n"
    )
    code = f"""
        import sys
        sys.path.append({str(tmp_path)!r})
        from numba.core.runtime import rtsys
        from tests.helpers import arrays_of, sample_function
        from user import total
        arrays = arrays_of(sample_function("barycentric")) + arrays_of(sample_function("thiele"))
        total(1, *arrays)
        counts = []
        for count in (1, 1000):
            before = rtsys.get_allocation_stats().alloc
            result = total(count, *arrays)
            counts.append(rtsys.get_allocation_stats().alloc - before)
        print(counts[1] - counts[0], len(total.stats.cache_hits), result)
    """
    first, second = (run_python(code, NUMBA_NRT_STATS=1).split() for _ in range(2))
    assert first[:2] == ["0", "0"]
    assert second == ["0", "1", first[2]]
