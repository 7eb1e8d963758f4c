"""The paper's formulas agree where they should, and fail where the paper says."""

import numpy as np
import pytest

import ratderiv as rd
from ratderiv import formulas

from .helpers import KINDS, assert_same_bits, sample_function
from .reference import exact_derivatives, relative_errors


@pytest.mark.parametrize(("precision", "limit"), [("double", 1e-12), ("extended", 5e-16)])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("formula", "form"),
    [
        (formulas.nearest_node, "barycentric"),
        (formulas.schneider_werner, "barycentric"),
        (formulas.thiele_classic, "thiele"),
        (formulas.one_division, "thiele"),
    ],
)
def test_formulas_match_mpmath_at_nodes_and_well_between_them(
    formula, form, kind, precision, limit
):
    r = sample_function(form, kind)
    x = np.r_[r.nodes, -0.55, 0.2, 0.8]
    assert (
        relative_errors(formula(r, x, 3, precision=precision), exact_derivatives(r, x, 3)).max()
        < limit
    )


def test_only_schneider_werner_in_double_precision_fails_near_a_node():
    r = sample_function("barycentric")
    x = r.nodes[3] + np.logspace(-16, -3, 14)
    exact = exact_derivatives(r, x, 2)
    assert relative_errors(formulas.schneider_werner(r, x, 2), exact)[1:].min() > 1e-3
    assert (
        relative_errors(formulas.schneider_werner(r, x, 2, precision="extended"), exact).max()
        < 1e-13
    )
    assert relative_errors(formulas.nearest_node(r, x, 2), exact).max() < 1e-13
    assert relative_errors(formulas.double_sum(r, x), exact[1]) < 1e-13


@pytest.mark.parametrize("kind", KINDS)
def test_double_sum_matches_mpmath(kind):
    r = sample_function("barycentric", kind)
    x = np.r_[r.nodes, np.linspace(-1, 1, 12)]
    assert relative_errors(formulas.double_sum(r, x), exact_derivatives(r, x, 1)[1]) < 1e-13


def test_algorithm_1_loses_the_high_orders_that_the_default_keeps():
    r, x = rd.approximate(lambda x: np.exp(np.sin(x))), np.linspace(-1, 1, 41)
    exact = exact_derivatives(r, x, 10)[10]
    assert relative_errors(formulas.nearest_node(r, x, 10)[10], exact) > 1e-3
    assert relative_errors(r(x, 10), exact) < 1e-8


@pytest.mark.parametrize("formula", [formulas.nearest_node, formulas.schneider_werner])
def test_formulas_take_array_values_and_zero_weights(formula):
    r = rd.Barycentric([1, 2.5, 2, 3], [[1, 1], [0, 0], [4, 2], [9, 3]], [1, 0, -2, 1])
    assert_same_bits(formula(r, 2.5, 1).round(12), np.array([[6.25, 2.5], [5, 1]]))


def test_formula_refuses_the_other_form():
    with pytest.raises(TypeError, match="r must be a Barycentric, but it is a Thiele"):
        formulas.nearest_node(sample_function("thiele"), 0.5, 1)
