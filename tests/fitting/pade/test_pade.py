"""`pade`, against closed forms and mpmath."""

import math
import warnings

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy import polynomial
from numpy.polynomial.polynomial import polyval
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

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


def mpmath_pade(series, m, n, x):
    with mpmath.workdps(60):
        p, q = mpmath.pade([mpmath.mpf(term) for term in series], m, n)
    return polyval(x, np.array(p, float)) / polyval(x, np.array(q, float))


LONG = {
    "exp": (lambda k: 1 / mpmath.factorial(k), np.exp, 1e-11),
    "cos": (lambda k: mpmath.cospi(k / 2) / mpmath.factorial(k), np.cos, 1e-11),
    "log": (lambda k: -((-1) ** k) / k if k else 0, np.log1p, 1e-8),
    "arctan": (lambda k: mpmath.sinpi(k / 2) / (k or 1), np.arctan, 1e-3),
    "sqrt": (lambda k: mpmath.binomial(0.5, k), lambda x: np.sqrt(1 + x), 1e-8),
}


@pytest.mark.parametrize("terms", [30, 60, 100, 170, 300])
@pytest.mark.parametrize("name", LONG)
def test_more_terms_do_no_harm(name, terms):
    term, f, tolerance = LONG[name]
    with warnings.catch_warnings():
        if name == "arctan" and terms > 30:  # The next test is about this warning.
            warnings.filterwarnings("ignore", ".* off the real axis", rd.ConvergenceWarning)
        r, x = rd.pade([float(term(k)) for k in range(terms)]), np.r_[X, 1, 2.5, 1 + 1j]
    assert_allclose(r(x), f(x), rtol=tolerance)
    assert r.dtype == float
    assert np.abs(r.poles()).min() > 1


def test_loss_on_real_nodes_is_a_warning_whose_advice_works():
    series, x = np.array([float(LONG["arctan"][0](k)) for k in range(200)]), 0.8 * np.exp(1.1j)
    with pytest.warns(rd.ConvergenceWarning, match=r"loses about \d digits .* complex nodes"):
        assert rd.pade(series).dtype == float
    assert abs(rd.pade(series + 0j)(x) - np.arctan(x)) < 1e-12


@pytest.mark.parametrize(("terms", "degree"), [(60, None), (300, (46, 126)), (100, (79, 14))])
@pytest.mark.parametrize("name", ["log", "sqrt"])
def test_real_nodes_keep_their_digits_beside_a_real_cut(name, terms, degree):
    term, f, _ = LONG[name]
    r, x = rd.pade([float(term(k)) for k in range(terms)], degree), 0.7 * np.exp([0.5j, 2j, 2.7j])
    assert_allclose(r(x), f(x), rtol=1e-12)
    assert r.dtype == float


@pytest.mark.parametrize("terms", [21, 30])
def test_coefficients_of_a_short_series_with_a_cut_keep_their_digits(terms):
    p, q = rd.pade(LOG[:terms]).coefficients()
    assert abs(p(0.5) / q(0.5) - np.log(1.5)) < 1e-13


def test_pulse_after_a_large_polynomial_is_not_noise():
    lag = K[:9] - 14.0
    series = np.r_[-26, -9, -3, -29, 1e3 * np.exp(-(lag**2) / 12) * np.cos(0.8 * lag)]
    assert_allclose(rd.pade(series)(X / 2), mpmath_pade(series, 6, 6, X / 2), rtol=1e-11)


@pytest.mark.parametrize("seed", range(4))
def test_noise_as_large_as_the_last_terms_leaves_no_stray_pole(seed):
    series = (EXP * RUNGE)[:14] + 1e-8 * np.random.default_rng(seed).normal(size=14)
    assert np.abs(rd.pade(series).poles()).min() > 2


def test_constant_with_rounding_errors_gets_no_pole():
    series = (K[:15] == 0) + 1e-15 * np.random.default_rng(0).normal(size=15)
    assert rd.pade(series).poles().size == 0


@pytest.mark.parametrize("degree", [None, 25])
def test_terms_that_underflow_are_not_exact_zeros(degree):
    series = np.array([float(mpmath.mpf(1e-9) ** k / mpmath.factorial(k)) for k in range(60)])
    assert rd.pade(series, degree)(-15e9) == pytest.approx(np.exp(-15), rel=1e-2)


@pytest.mark.parametrize("terms", [11, 14, 21, 41])
@pytest.mark.parametrize("offset", [[1e5], [-1e9], [1e5, 3e5], [2e6, -1e6, 1e6]])
@pytest.mark.parametrize("series", [EXP, LOG, EXP * RUNGE], ids=["exp", "log", "cos"])
def test_large_offset_hides_no_term(series, offset, terms):
    series = series[:terms] + np.pad(offset, (0, terms - len(offset)))
    assert_allclose(rd.pade(series).taylor(0.0, 4), series[:5], atol=1e-10 * max(np.abs(offset)))


def test_single_term_takes_its_unit_from_the_unused_ones():
    series = np.append([0, 0, 0], 1e-5 ** K[:4])
    assert rd.pade(series, (3, 0))(2e5) == pytest.approx(8e15, rel=1e-12)


def test_slope_survives_a_large_constant():
    assert rd.pade(EXP[:11] + 1e5 * (K[:11] == 0))(0.0, 1) == pytest.approx(1, abs=1e-9)


def test_exact_series_keeps_its_faint_pole():
    series = [2, 1.5, 0, -1, 0, 1.25, -0.5, -2.5, 2.25, 1]
    r = rd.pade(series, (4, 5))
    assert_allclose(r(X), mpmath_pade(series, 4, 5, X), rtol=1e-11)
    assert r.poles().size == 5


@given(st.integers(0, 10), st.integers(1, 10), st.integers(0, 1000), st.floats(-6, 6))
def test_random_series_of_any_type_matches_mpmath(m, n, seed, digits):
    series, radius = np.random.default_rng(seed).normal(size=m + n + 1), 10**digits
    r = rd.pade(series / radius ** K[: series.size], (m, n))
    assert_allclose(r(radius * X), mpmath_pade(series, m, n, X), rtol=1e-9)


@pytest.mark.parametrize(
    ("delay", "width", "terms"), [(30, 6, 200), (30, 6, 130), (12, 2, 200), (50, 10, 200)]
)
# With some BLAS, one of these forms loses 4 digits elsewhere in the disk, and rightly says so.
@pytest.mark.filterwarnings("ignore:the result loses about [34] digits")
def test_time_record_with_a_slow_start_gives_its_z_transform(delay, width, terms):
    lag = np.arange(400) - delay
    pulse = np.exp(-((lag / width) ** 2) / 2) * np.cos(0.53 * lag)
    bottoms = [np.poly(np.exp([s, np.conj(s)])) for s in (-0.002 + 0.5j, -0.003 + 0.56j)]
    record = sum(signal.lfilter([1], q, pulse) for q in bottoms)
    x = np.exp(-1j * np.linspace(0.45, 0.6, 76))
    expected = sum(polyval(x, pulse) / polyval(x, q) for q in bottoms)
    assert_allclose(rd.pade(record[:terms])(x), expected, atol=1e-6 * np.abs(expected).max())


@pytest.mark.parametrize("terms", [11, 21, 41])
def test_noisy_polynomial_gets_no_pole(terms):
    series = np.pad([1.0, 2, 3], (0, terms - 3)) + 1e-9 * np.random.default_rng(0).normal(
        size=terms
    )
    r = rd.pade(series)
    assert r.poles().size == 0
    assert r(10.0) == pytest.approx(321)


@pytest.mark.parametrize("series", [[1.0, 1, 1, 1, 0, 0, 0], (0.7 ** K[:7]).astype("f4")])
def test_polynomial_gives_what_its_array_gives(series):
    r, expected = rd.pade(polynomial.Polynomial(series)), rd.pade(series)
    assert r.dtype == np.asarray(series).dtype
    assert_array_equal(r(X), expected(X))


@pytest.mark.parametrize("domain", [None, [1, 4]])
@pytest.mark.parametrize(
    "basis", ["Polynomial", "Chebyshev", "Legendre", "Laguerre", "Hermite", "HermiteE"]
)
def test_polynomial_of_any_basis_and_domain_keeps_its_trailing_zeros(basis, domain):
    cubic = getattr(polynomial, basis)([1, 2, -1, 0.5, 0, 0, 0], domain)
    assert_allclose(rd.pade(cubic)(10 * X), cubic(10 * X), rtol=1e-11)
