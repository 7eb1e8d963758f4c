"""`pade`, against closed forms and mpmath."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import ratderiv as rd

K = np.arange(41)
EXP = np.array([1 / math.factorial(k) for k in K])
RUNGE, LOG = np.cos(np.pi * K / 2).round(), np.append(0, -((-1.0) ** K[1:]) / K[1:])
X = np.array([0.3, -0.4, 0.5j, 0.6])


def test_exp_has_its_closed_form_near_and_far():
    x = np.r_[X, np.linspace(-3, 3, 13), 2j, -20]
    expected = np.polyval([1, 12, 60, 120], x) / np.polyval([-1, 12, -60, 120], x)
    r = rd.pade(EXP, 3)
    assert_allclose(r(x), expected, rtol=1e-13)
    assert r.dtype == float


@pytest.mark.parametrize("degree", [(4, 4), (5, 0), (0, 5), (2, 6), (7, 3), (0, 0)])
def test_any_type_matches_mpmath_and_has_its_poles(degree):
    with mpmath.workdps(40):
        p, q = mpmath.pade([1 / mpmath.factorial(k) for k in range(sum(degree) + 1)], *degree)
        expected = [
            complex(sum(c * x**k for k, c in enumerate(p)) / sum(c * x**k for k, c in enumerate(q)))
            for x in X
        ]
    r = rd.pade(EXP, degree)
    assert_allclose(r(X), expected, rtol=1e-13)
    assert (r.roots().size, r.poles().size) == degree


@given(st.floats(-12, 12), st.floats(-100, 100), st.sampled_from([0, 2.5, 1 - 2j]))
def test_units_and_centre_change_nothing(length, height, center):
    length, height = 10**length, 10**height
    r = rd.pade(height * LOG[:9] / length ** K[:9], center=center * length)
    assert_allclose(r(length * (center + X)) / height, rd.pade(LOG[:9])(X), rtol=1e-11)
    assert_allclose(r.taylor(center * length, 4)[1:] * length ** K[1:5] / height, LOG[1:5], 1e-10)


@pytest.mark.parametrize(
    ("series", "degree", "poles", "f"),
    [
        (RUNGE[:21], 10, 2, lambda x: 1 / (1 + x**2)),
        ([1, 2, 3, 0, 0, 0, 0], None, 0, lambda x: 1 + 2 * x + 3 * x**2),
        (EXP * RUNGE, (1, 1), 0, lambda x: 1 + 0 * x),
        ([0, 0, 0], None, 0, lambda x: 0 * x),
        (1j ** K[:9], None, 1, lambda x: 1 / (1 - 1j * x)),
        (1 + 1e-8 * (-0.9) ** K[:15], None, 2, lambda x: 1 / (1 - x) + 1e-8 / (1 + 0.9 * x)),
    ],
)
def test_degenerate_series_gets_only_its_own_poles(series, degree, poles, f):
    r = rd.pade(series, degree)
    assert r.poles().size == poles
    assert_allclose(r(X), f(X), rtol=1e-12)


@pytest.mark.parametrize("noise", [1e-12, 1e-8, 1e-4])
@pytest.mark.parametrize("seed", range(4))
def test_noisy_series_gets_no_spurious_pole(noise, seed):
    errors = noise * np.random.default_rng(seed).normal(size=21)
    assert_allclose(np.sort(rd.pade(RUNGE[:21] + errors).poles().imag), [-1, 1], 100 * noise)
    assert_allclose(rd.pade(3.0 ** K[:21] * (1 + errors)).poles(), [1 / 3], 100 * noise)
    assert np.abs(rd.pade(EXP[:21] + errors).poles()).min() > 2


def test_divergent_series_keeps_the_faint_poles_of_its_cut():
    r = rd.pade([(-1) ** k * math.factorial(k) for k in range(17)])
    assert r.poles().size == 8
    assert r(0.1) == pytest.approx(float(10 * mpmath.exp(10) * mpmath.e1(10)), rel=1e-8)


def test_short_noisy_series_needs_rtol_and_single_precision_does_not():
    assert rd.pade(1 + 1e-6 * np.array([1, -2, 1, 3, -1]), rtol=1e-5).poles().size == 1
    r = rd.pade((0.7 ** K[:7]).astype("f4"))
    assert (r.poles().size, r.dtype) == (1, np.float32)


def test_coefficients_from_a_transform_keep_their_floor_out_of_the_fit():
    series = np.fft.fft(np.exp(np.exp(2j * np.pi * np.arange(64) / 64))).real[:41] / 64
    assert np.abs(rd.pade(series).poles()).min() > 5


@pytest.mark.parametrize(
    ("series", "degree", "message"),
    [
        (EXP[:6], 3, "takes 7 coefficients, but there are only 6"),
        ([], None, "not empty"),
        ([[1, 2], [3, 4]], None, "must be a vector"),
        ([1, np.nan], None, "finite"),
        (EXP, (2, -1), "at least 0"),
    ],
)
def test_bad_series_is_an_error(series, degree, message):
    with pytest.raises(ValueError, match=message):
        rd.pade(series, degree)


@pytest.mark.parametrize("unit", [1e-9, 0.01, 1e3])
@pytest.mark.parametrize("rtol", [0, 1e-6])
def test_rtol_does_not_depend_on_the_unit(unit, rtol):
    assert rd.pade(EXP[:9] * unit ** K[:9], rtol=rtol)(1 / unit) == pytest.approx(2721 / 1001)


@pytest.mark.parametrize("series", [[1, 0, -0.5], [0, 1, 0, -1 / 6], (EXP * RUNGE)[:7]])
def test_default_type_matches_every_term_of_an_even_or_odd_series(series):
    assert_allclose(rd.pade(series).taylor(0.0, len(series) - 1), series, atol=1e-13)


def test_polynomial_objects_are_read_in_their_own_order():
    for series in np.poly1d([0.5, 1, 1]), np.polynomial.Polynomial([1, 1, 0.5]):
        assert rd.pade(series)(1.0) == pytest.approx(3)


def test_coefficients_are_those_of_the_tables():
    p, q = rd.pade([(-1) ** k * math.factorial(k) for k in range(15)]).coefficients()
    assert_allclose(q.coef[:3], [1, 56, 1176], rtol=1e-6)
    assert_allclose(rd.pade(EXP, (20, 0)).coefficients()[0].coef, EXP[:21], rtol=1e-6)
    assert p.degree() == 7
