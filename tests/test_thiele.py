"""The weights that `Thiele` computes from values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ratderiv as rd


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
