"""`tabulate`: a piecewise form that stands in for the function."""

import pickle
from pathlib import Path

import dask.array as da
import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ratderiv as rd

from ..helpers import FORMS, KINDS, assert_same_bits, sample_function
from ..reference import exact_derivatives, relative_errors

X = np.random.default_rng(0).uniform(-1, 1, 1000)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", KINDS)
def test_table_matches_mpmath_also_at_nodes_and_ends(form, kind):
    r = sample_function(form, kind)
    x = np.r_[X[:20], r.nodes.real, r.nodes.real * (1 - 1e-14)]
    computed = r.tabulate((-1, 1)).derivatives(x, 2)
    assert (relative_errors(computed, exact_derivatives(r, x, 2)) < 1e-14).all()


@settings(max_examples=25)
@given(st.floats(-1.2, 1.2), st.floats(-9, 0), st.floats(-30, 30), st.floats(-100, 100))
def test_table_is_accurate_beside_a_pole_at_any_scale(centre, nearness, scale, shift):
    size, pole = 10**scale, centre + shift + 1j * 10**nearness
    r = rd.Barycentric.from_poles(size * np.array([pole, pole.conjugate()]), [1j, -1j])
    x = size * (shift + np.r_[X, centre + 10**nearness * 5 * X].clip(-1, 1))
    table = r.tabulate((size * (shift - 1), size * (shift + 1)))
    exact = r.derivatives(x, 2, precision="extended")
    assert (relative_errors(table.derivatives(x, 2), exact) < 1e-13).all()


@pytest.mark.parametrize("form", FORMS)
def test_points_and_orders_outside_the_table_fall_back_on_the_function(form):
    r = sample_function(form)
    table, outside = r.tabulate((0.5, -0.5)), np.array([-0.5 - 1e-15, 0.7, 30, np.inf, np.nan])
    assert_same_bits(table.derivatives(np.r_[X, outside], 4)[:, -5:], r.derivatives(outside, 4))
    assert_same_bits(table.taylor(X, 5)[3:], r.taylor(X, 5)[3:])
    assert_same_bits(table(X + 0.1j, 1), r(X + 0.1j, 1))
    assert_same_bits(table(X, 1, precision="extended"), r(X, 1, precision="extended"))
    np.testing.assert_allclose(table.taylor(X, 2), r.taylor(X, 2), rtol=1e-11)
    np.testing.assert_allclose(table(X[:4], [0, 3, 1, 2]), r(X[:4], [0, 3, 1, 2]), rtol=1e-11)


def test_array_values_and_single_precision_keep_shape_and_dtype():
    x = np.linspace(0, 1, 50, dtype="f4")
    r = rd.fit(x, np.exp(np.multiply.outer(x, np.arange(6, dtype="f4").reshape(2, 3))))
    points = 1.2 * x.reshape(5, 10)
    np.testing.assert_allclose(r.tabulate()(points, 1), r(points, 1), 1e-6, 1e-9, strict=True)


def test_bits_do_not_depend_on_neighbours_workers_dask_or_pickling():
    table = rd.approximate(lambda x: np.sqrt(1.001 - x)).tabulate()
    x = np.r_[np.tile(1.01 * X, 40), 1 - np.logspace(-9, -1, 100)]
    expected = table(x, 1, workers=1)
    assert_same_bits(np.array([table(point, 1) for point in x[-150:]]), expected[-150:])
    assert_same_bits(table(x, 1, workers=2), expected)
    assert_same_bits(table(da.from_array(x, 7001), 1).compute(), expected)
    assert_same_bits(pickle.loads(pickle.dumps(table))(x, 1), expected)


def test_table_works_in_compiled_code():
    @numba.njit(parallel=True)
    def slopes(f, x):
        out = np.empty((5, x.size))
        for i in numba.prange(x.size):
            out[0, i], out[1, i], out[2, i], out[3, i] = f.derivatives(x[i], 3)
            out[4, i] = f(x[i], 1)
        return out

    table = sample_function("barycentric").tabulate((-0.5, 0.9))
    assert_same_bits(slopes(table, X), table.derivatives(X, 3)[[0, 1, 2, 3, 1]])


@pytest.mark.parametrize(
    ("r", "domain", "message"),
    [
        (rd.Barycentric.from_poles([0.25], [1]), (0, 1), "pole at 0.25, on the interval"),
        (rd.Barycentric.from_poles([1], [1]), (0, 1), "pole at 1, on the interval"),
        (rd.Barycentric.from_poles([2], [1]), None, "pass its domain"),
        (rd.Barycentric([0, 1e200, 2e200], [0, 1, 4], [1, -2, 1]), None, "out of the range"),
        (sample_function("thiele"), (0, np.inf), "finite real interval"),
        (sample_function("thiele"), (0, 1j), "finite real interval"),
        (sample_function("thiele"), rd.Circle(), "finite real interval"),
        (rd.Barycentric.from_poles([1e-6j], np.ones((1, 20_000))), (-1, 1), "limit of 128 MB"),
    ],
)
def test_impossible_table_is_an_error_that_names_the_cause(r, domain, message):
    with pytest.raises(ValueError, match=message):
        r.tabulate(domain)


@pytest.mark.parametrize(
    ("name", "rates"), [("barycentric", 1.0), ("thiele", 1.0), ("components", np.array([1, 1j]))]
)
def test_tabulation_pickled_by_release_0_3_0_gives_the_same_function(name, rates):
    path = Path(__file__).parents[1] / "data" / "release-0.3.0-tabulations.pickle"
    table, x = pickle.loads(path.read_bytes())[name], np.linspace(0, 0.5, 41)
    for nu in range(3):
        expected = rates**nu * np.exp(np.multiply.outer(x, rates))
        np.testing.assert_allclose(table(x, nu), expected, rtol=1e-9)
