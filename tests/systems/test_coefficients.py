"""`coefficients`, against the polynomials of known rational functions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial import Chebyshev, Polynomial
from numpy.testing import assert_allclose

import ratderiv as rd

from ..helpers import METHODS

X, S = np.linspace(-1, 1, 101), 1j * np.geomspace(0.1, 100, 99)


def ratio(x):
    return (1 + 2 * x) / (3 + x + x**2)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("x", [X, 25 * (X + 1), S])
def test_fit_of_a_ratio_gives_back_its_real_coefficients(x, method):
    p, q = rd.fit(x, ratio(x), method=method).coefficients()
    assert type(p) is type(q) is Polynomial
    assert_allclose(3 * p.coef, [1.0, 2], rtol=1e-12, strict=True)
    assert_allclose(3 * q.coef, [3.0, 1, 1], rtol=1e-12, strict=True)


@pytest.mark.parametrize(
    ("f", "top", "bottom"),
    [
        (lambda x: x**3 - x, [0, -1, 0, 1], [1]),
        (lambda x: 8 / (x + 2) ** 3, [1], [1, 1.5, 0.75, 0.125]),
        (lambda x: 0 * x, [0], [1]),
        (lambda x: 1 / (1 + 0.5j * x), [1], [1, 0.5j]),
    ],
)
def test_no_leading_term_is_only_rounding(f, top, bottom):
    p, q = rd.approximate(f).coefficients()
    assert_allclose(p.coef, top, atol=1e-11)
    assert_allclose(q.coef, bottom, atol=1e-11)


@settings(max_examples=25)
@given(st.integers(0, 999), st.integers(1, 4))
def test_poles_over_many_decades_keep_every_decade(seed, count):
    rng = np.random.default_rng(seed)
    poles = -(10 ** rng.uniform(-3, 6, count))
    residues, s = -poles * rng.uniform(0.1, 1, count), 1j * np.geomspace(1e-4, 1e7, 200)
    p, q = rd.Barycentric.from_poles(poles, residues).coefficients()
    assert (p.degree(), q.degree()) == (count - 1, count)
    assert_allclose(p(s) / q(s), (residues / (s[:, None] - poles)).sum(axis=1), rtol=1e-8)


def test_components_share_the_denominator():
    p, q = rd.approximate(lambda x: np.c_[ratio(x), 1 / (3 + x + x**2)]).coefficients()
    assert [each.degree() for each in (*p, q)] == [1, 0, 2]


def test_loss_to_rounding_is_reported_and_chebyshev_avoids_it():
    r = rd.approximate(np.sin, (1000, 1002), rtol=1e-10)
    with pytest.warns(RuntimeWarning, match="rounding.*try basis='chebyshev'"):
        r.coefficients()
    p, q = r.coefficients("chebyshev")
    assert isinstance(p, Chebyshev)
    assert_allclose(p(1001 + X) / q(1001 + X), np.sin(1001 + X), atol=1e-10)


@pytest.mark.parametrize(("basis", "message"), [("chebyshev", "finite interval"), (1, "'power'")])
def test_unknown_or_inapplicable_basis_is_an_error(basis, message):
    with pytest.raises(ValueError, match=message):
        rd.Barycentric.from_poles([1], [1]).coefficients(basis)
