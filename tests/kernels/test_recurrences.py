"""Values and derivatives on unusual functions and at unusual points."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import ratderiv as rd

from ..helpers import FORMS, KINDS, assert_same_bits, sample_function, square
from ..reference import exact_derivatives, relative_errors

INF, NAN = np.inf, np.nan
every_form = pytest.mark.parametrize("form", FORMS)
every_kind = pytest.mark.parametrize("kind", KINDS)
every_precision = pytest.mark.parametrize("precision", ["double", "extended"])


@pytest.mark.parametrize("r", [square(), rd.Thiele([1, 2, 3, 4], [1, 4, 9, 16])])
def test_integer_data_give_the_derivatives_of_a_square(r):
    assert_allclose(r([1, 2, 3], nu=1), [2, 4, 6], rtol=1e-14)
    assert_allclose(r([1, 2, 3], nu=2), [2, 2, 2], rtol=1e-14)
    assert r.dtype == np.float64


@every_kind
@every_precision
def test_barycentric_value_at_a_node_is_exact(kind, precision):
    r = sample_function("barycentric", kind)
    assert_same_bits(r(r.nodes, precision=precision), r.values)


@every_precision
def test_term_with_zero_weight_is_absent(precision):
    r = rd.Barycentric([1, 2.5, 2, 3], [1, 77, 4, 9], [1, 0, -2, 1])
    x = np.array([2.5, 2.5 + 1e-16, 2.49, 1])
    assert_allclose(r.derivatives(x, 2, precision=precision), [x**2, 2 * x, 2 + 0 * x], rtol=1e-14)
    assert_allclose(rd.gufuncs.barycentric(x, 1, r.nodes, r.values, r.weights), 2 * x, rtol=1e-14)
    assert r.degree == (2, 2)
    assert r.poles().size == 0


@pytest.mark.parametrize("r", [rd.Barycentric([2], [5], [3]), rd.Thiele([2], [5])])
def test_one_node_is_a_constant(r):
    x = np.array([[2, 0, 1e300], [INF, -INF, -7]])
    assert_same_bits(r.derivatives(x, 2), np.array([5.0, 0, 0])[:, None, None] * np.ones((2, 3)))
    assert np.isnan(r.derivatives(NAN, 2)).all()


@every_form
@every_kind
@pytest.mark.parametrize("length", [1e-100, 1, 1e100])
@pytest.mark.parametrize("height", [1e-100, 1, 1e100])
def test_scaling_nodes_and_values_scales_the_result(form, kind, length, height):
    r, x = sample_function(form, kind), np.r_[np.linspace(-1, 1, 9), 7]
    expected = r.derivatives(x, 2) * (height / length ** np.arange(3))[:, None]
    if form == "thiele":
        scaled = [rd.Thiele(r.nodes * length, r.values * height)]
    else:
        scaled = [
            rd.Barycentric(r.nodes * length, r.values * height, r.weights * w)
            for w in (1e-100, 1e100)
        ]
    for function in scaled:
        assert relative_errors(function.derivatives(x * length, 2), expected)[:2].max() < 1e-6
        exact = exact_derivatives(function, x * length, 2)
        assert relative_errors(function.derivatives(x * length, 2), exact).max() < 1e-11


@every_form
@every_kind
@every_precision
@pytest.mark.parametrize(
    ("length", "height"), [(1, 1), (1e-100, 1e-100), (1e100, 1e-100), (1e-100, 1e100)]
)
def test_no_overflow_at_1e300(form, kind, precision, length, height):
    r = sample_function(form, kind)
    arrays = r.nodes * length, r.values * height
    r = rd.Thiele(*arrays) if form == "thiele" else rd.Barycentric(*arrays, r.weights)
    x = np.array([1e300, -1e300])
    value, slope = r.derivatives(x, 1, precision=precision)
    assert_allclose(value, r(INF), rtol=1e-9)
    assert_allclose(value[0], exact_derivatives(r, [1e60 * length], 0)[0, 0], rtol=1e-9)
    assert (np.abs(slope) <= 1e-290 * height).all()


@pytest.mark.parametrize("r", [rd.Barycentric([0, 1], [0, 1], [-1, 1]), rd.Thiele([0, 1], [0, 1])])
def test_identity_holds_out_to_1e300(r):
    x = np.array([1e10, -1e150, 1e300])
    assert_allclose(r.derivatives(x, 1), [x, np.ones(3)], rtol=1e-15)


@every_form
@every_kind
def test_nan_stays_where_it_is(form, kind):
    x = np.linspace(-1, 1, 1000)
    x[[0, 17, 999]] = NAN
    assert_same_bits(
        np.isnan(sample_function(form, kind).derivatives(x, 3)), np.tile(np.isnan(x), (4, 1))
    )


@every_precision
@pytest.mark.parametrize(
    ("r", "at_plus", "at_minus"),
    [
        (rd.Barycentric([0, 1], [1, 3], [1, 3]), [2.5, 0, 0, 0], [2.5, 0, 0, 0]),
        (rd.Barycentric([0, 1], [2, 1], [1, -2]), [0, 0, 0, 0], [0, 0, 0, 0]),
        (rd.Barycentric([0, 1], [0, -3], [-1, 1]), [-INF, -3, 0, 0], [INF, -3, 0, 0]),
        (square(), [INF, INF, 2, 0], [INF, -INF, 2, 0]),
        (rd.Thiele([0, 1, 3], [3, 2.5, 2.25]), [2, 0, 0, 0], [2, 0, 0, 0]),
        (rd.Thiele([0, 1], [0, -3]), [-INF, -3, 0, 0], [INF, -3, 0, 0]),
        (rd.Thiele([0, 1, 2, 4], [0, 1, 4, 16]), [INF, INF, 2, 0], [INF, -INF, 2, 0]),
    ],
)
def test_infinite_points_give_the_limit(r, at_plus, at_minus, precision):
    result = r.derivatives([INF, 0.5, -INF], 3, precision=precision)
    assert_allclose(result[:, ::2].T, [at_plus, at_minus], atol=1e-14)
    assert_same_bits(result[:, 1], r.derivatives(0.5, 3, precision=precision))
    assert_allclose(r.taylor(INF, 3), np.divide(at_plus, [1, 1, 2, 6]), atol=1e-14)


def test_complex_infinity_gives_the_limit():
    r = rd.Barycentric([0, 1j], [1, 3j], [1, 3])
    assert_allclose(r.derivatives([complex(0, INF), -INF], 1), [[0.25 + 2.25j] * 2, [0, 0]])
    assert square()(complex(0, INF)) == -INF


@every_precision
@pytest.mark.parametrize(
    ("r", "pole"),
    [
        (rd.Barycentric([-1, 1], [-1, 1], [1, 1]), 0.0),
        (rd.Barycentric([-1, 1], [1, 2], [1 + 1j, 1 - 1j]), 1j),
        (rd.Thiele([0, -1, 2], [1, 0.5, -1]), 1.0),
        (rd.Thiele([0, 1, 2], [0, 0, 0], [0, 1, 1 - 1j]), 1j),
    ],
)
def test_point_on_a_pole_is_not_finite_there_only(r, pole, precision):
    x = np.full(100, pole + 0.25)
    x[37] = pole
    assert_same_bits(
        np.isfinite(r.derivatives(x, 2, precision=precision)), np.tile(x != pole, (3, 1))
    )


@every_form
@every_kind
@every_precision
@given(
    point=st.floats(-2, 2) | st.floats() | st.sampled_from([0, 5e-324, 1, np.sin(np.pi / 8) / 2]),
    neighbours=st.lists(st.floats(), min_size=1, max_size=40),
    place=st.integers(0, 40),
)
def test_bits_do_not_depend_on_place_or_neighbours(form, kind, precision, point, neighbours, place):
    r, place = sample_function(form, kind), min(place, len(neighbours))
    among = r.derivatives(np.insert(neighbours, place, point), 4, precision=precision)[:, place]
    assert_same_bits(among, r.derivatives(point, 4, precision=precision))


@every_form
@every_kind
def test_every_way_to_ask_gives_the_same_bits(form, kind):
    r, x = sample_function(form, kind), np.linspace(-1.5, 9, 301)
    rows = r.derivatives(x, 5)
    rows[0] = r.derivatives(x, 0)[0]  # Values alone come from another formula.
    for m in range(6):
        assert_same_bits(r(x, m), rows[m])
        assert_same_bits(r(x[40].item(), m), rows[m, 40])
        assert_same_bits(r.derivative(m)(x), rows[m])
    assert_same_bits(r(x, [[4], [0], [1]]), rows[[4, 0, 1]])
    assert_same_bits(r(x, np.arange(301) % 6), rows[np.arange(301) % 6, np.arange(301)])
    assert_same_bits(r.derivative().derivative(2)(x, nu=1), rows[4])


@every_form
def test_taylor_coefficients_are_derivatives_over_factorials(form):
    r, x = sample_function(form), np.linspace(-1, 1, 7)
    expected = exact_derivatives(r, x, 8) / [[math.factorial(m)] for m in range(9)]
    assert relative_errors(r.taylor(x, 8), expected).max() < 1e-11


@every_kind
def test_array_valued_function_equals_its_components(kind):
    base = sample_function("barycentric", kind)
    values = base.values[:, None, None] ** np.arange(6).reshape(2, 3)
    r, x = (
        rd.Barycentric(base.nodes, values, base.weights),
        np.array([[0.3, 0, NAN], [INF, 1e30, 9]]),
    )
    rows = r.derivatives(x, 2)
    assert rows.shape == (3, 2, 3, 2, 3)
    for i, j in np.ndindex(2, 3):
        component = rd.Barycentric(base.nodes, values[:, i, j], base.weights)
        assert_same_bits(rows[..., i, j], component.derivatives(x, 2))
    assert_same_bits(r(x, [[[2]], [[0]]]), np.array([rows[2], r(x)]))
    assert_same_bits(r(0.3), r(x)[0, 0])
    assert_allclose(r(x), rows[0], rtol=1e-14)


def test_thousands_of_nodes_reproduce_a_smooth_function():
    nodes = np.cos(np.pi * np.arange(2500) / 2499)
    weights = (-1.0) ** np.arange(2500) * np.r_[0.5, np.ones(2498), 0.5]
    x = np.linspace(-0.9, 0.9, 77)
    result = rd.Barycentric(nodes, np.sin(nodes), weights).derivatives(x, 1)
    assert_allclose(result, [np.sin(x), np.cos(x)], atol=1e-11)


@pytest.mark.parametrize("precision", ["double", "extended"])
@pytest.mark.parametrize("unit", [1e308, 1e308j])
def test_values_near_overflow_stay_finite(unit, precision):
    values, x = unit * np.array([1, -1, 1]), np.array([0.1, 0.5, 1.1, 1.9])
    r = rd.Barycentric([0, 1, 2], values, [1, -2, 1])  # unit * (2 (x - 1)² - 1)
    assert (r([0, 1, 2], precision=precision) == values).all()
    assert r(x, precision=precision) == pytest.approx(unit * (2 * (x - 1) ** 2 - 1), rel=1e-14)
    assert r(1.1, 1, precision=precision) == pytest.approx(0.4 * unit, rel=1e-14)
    assert rd.Barycentric([0, 1], values[:2], [3, 1])(INF) == pytest.approx(unit / 2)
    assert rd.gufuncs.barycentric(2, 0, r.nodes, r.values, r.weights) == unit
