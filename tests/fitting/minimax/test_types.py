"""Best approximations of type (m, n), and with a weight."""

import io
import pickle

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import ratderiv as rd

FINE = np.cos(np.linspace(np.pi, 0, 40_001))


def alternating_peaks(errors, share=0.99):
    signs = np.sign(errors[np.abs(errors) > share * np.abs(errors).max()])
    return 1 + np.count_nonzero(np.diff(signs))


@pytest.mark.parametrize("degree", [(5, 0), (4, 2), (2, 4), (0, 3), (1, 0)])
@pytest.mark.parametrize("weight", [None, "relative", lambda x: 3 + 2 * x])
def test_error_of_exp_equioscillates(degree, weight):
    r = rd.approximate(np.exp, method="minimax", degree=degree, weight=weight)
    w = weight(FINE) if callable(weight) else np.exp(-FINE) if weight else 1
    errors = w * (r(FINE) - np.exp(FINE))
    assert alternating_peaks(errors) == sum(degree) + 2
    assert r.info.error == pytest.approx(np.abs(errors).max() / (w * np.exp(FINE)).max(), rel=1e-3)
    assert tuple(part.degree() for part in r.coefficients()) == degree


@pytest.mark.parametrize("n", [3, 8, 21])
def test_best_polynomial_to_a_power_leaves_chebyshevs(n):
    r = rd.approximate(lambda x: x**n, method="minimax", degree=(n - 1, 0))
    assert np.abs(r(FINE) - FINE**n).max() == pytest.approx(2.0 ** (1 - n), rel=1e-3)


def test_inverse_root_has_zolotarevs_error():
    # The nome of type (n, n) is that of the interval to the power 2n + 1, and gives the modulus.
    with mpmath.workdps(40):
        nome = mpmath.qfrom(m=1 - mpmath.mpf("1e-6")) ** 17
        least = mpmath.sqrt(1 - mpmath.mfrom(q=nome))
    x = np.geomspace(1e-6, 1, 40_001)
    r = rd.approximate(lambda x: x**-0.5, (1e-6, 1), method="minimax", degree=8, weight="relative")
    assert np.abs(r(x) * x**0.5 - 1).max() == pytest.approx(float((1 - least) / (1 + least)), 0.01)


@settings(max_examples=15)
@given(st.integers(0, 999), st.integers(1, 5))
def test_weighted_polynomial_on_samples_is_that_of_a_linear_program(seed, m):
    rng = np.random.default_rng(seed)
    x, y, w = rng.uniform(-1, 1, 30), rng.normal(size=30), rng.uniform(0.2, 5, 30)
    rows = w[:, None] * np.vander(x, m + 1)
    matrix = np.c_[np.r_[rows, -rows], -np.ones(60)]
    best = linprog(np.eye(m + 2)[-1], matrix, np.r_[w * y, -w * y], bounds=(None, None)).fun
    r = rd.fit(x, y, method="minimax", degree=(m, 0), weight=w)
    assert np.abs(w * (r(x) - y)).max() == pytest.approx(best, rel=1e-3)


def test_complex_polynomial_on_the_circle_is_zero_for_a_higher_power():
    z = np.exp(1j * np.pi * FINE)
    r = rd.approximate(lambda z: z**3 + z, rd.Circle(), method="minimax", degree=(2, 0))
    assert np.abs(r(z) - z**3 - z).max() == pytest.approx(1, rel=0.01)
    assert r.poles().size == 0


def test_lowest_degree_for_a_relative_tolerance():
    r = rd.approximate(np.exp, (-8, 8), method="minimax", rtol=1e-6, weight="relative")
    assert 1e-8 < np.abs(r(8 * FINE) * np.exp(-8 * FINE) - 1).max() < 1e-6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weight": "relative", "degree": (0, 2)}, "share each zero"),
        ({"weight": lambda x: x}, "must be positive"),
        ({"weight": [1, 2]}, "one number for each sample"),
        ({"weight": "absolute"}, "'relative'"),
        ({"weight": "relative", "method": "aaa"}, "needs method='minimax'"),
        ({"degree": (3, 1), "domain": (0, np.inf)}, "m <= n"),
        ({"degree": (1, 2, 3)}, "a pair"),
    ],
)
def test_weight_or_type_that_has_no_meaning_is_an_error(options, message):
    with pytest.raises(ValueError, match=message):
        rd.approximate(np.tanh, **{"method": "minimax", "degree": 2} | options)


@pytest.mark.parametrize("degree", [8, 10])
def test_relative_fit_over_nine_decades_has_a_true_bound_and_keeps_them_as_coefficients(degree):
    r = rd.approximate(np.exp, (-10, 10), method="minimax", degree=degree, weight="relative")
    assert r.info.lower_bound <= r.info.error < 4e-7
    p, q = r.coefficients()
    assert np.abs(p(10 * FINE) / q(10 * FINE) * np.exp(-10 * FINE) - 1).max() < 2 * r.info.error


def test_repeated_point_has_its_largest_weight():
    for weight in [1, 1, 1, 99], [1, 1, 99, 1]:
        r = rd.fit([0, 1, 2, 2], [0, 0, 1, 1], method="minimax", degree=0, weight=weight)
        assert r(0.5) == pytest.approx(0.99)


def type_of(r):
    return r.roots().size, r.poles().size


@pytest.mark.parametrize("degree", [(8, 2), (10, 6), (3, 14), (2, 8), (24, 0)])
@pytest.mark.parametrize(("f", "start"), [(np.sqrt, 0), (np.log, 1e-3)])
@pytest.mark.parametrize("is_sampled", [False, True])
def test_clustered_nodes_leave_no_more_roots_or_poles_than_the_type(f, start, degree, is_sampled):
    x = start + (1 - start) * np.union1d(np.geomspace(1e-12, 1, 2000), (1 + FINE[::20]) / 2)
    verb, arguments = (rd.fit, (x, f(x))) if is_sampled else (rd.approximate, (f, (start, 1)))
    r, file = verb(*arguments, method="minimax", degree=degree), io.BytesIO()
    assert alternating_peaks(r(x) - f(x), 0.95) == sum(degree) + 2
    r.save(file)
    file.seek(0)
    for copy in r, rd.load(file), pickle.loads(pickle.dumps(r)), 3 * r:
        assert type_of(copy) == degree
    p, q = r.coefficients("power" if degree[1] else "chebyshev")
    assert (p.degree(), q.degree()) == degree


def test_components_keep_the_type_in_their_coefficients():
    def f(x):
        return np.sqrt(x[:, None] + [0.01, 0.02])

    x = np.linspace(0, 1, 200)
    p, q = rd.fit(x, f(x), method="minimax", degree=(2, 4)).coefficients()
    assert [part.degree() for part in (*p, q)] == [2, 2, 4]


def test_far_poles_are_not_displaced_by_those_at_infinity():
    # Rounding brings the 38 poles at infinity to within 1.5 of the middle.
    def f(x):
        return np.cos(40 * np.arccos(x)) / (x * x + 9)

    x = np.cos(np.linspace(0, np.pi, 500))
    r = rd.fit(x, f(x), method="minimax", degree=(40, 2))
    np.testing.assert_allclose(r.poles(), [-3j, 3j], rtol=1e-8)


@pytest.mark.parametrize("degree", [(0, 2), (0, 7), (2, 8)])
def test_decaying_type_equioscillates_on_a_half_line(degree):
    r = rd.approximate(lambda x: np.exp(-x), (0, np.inf), method="minimax", degree=degree)
    x = np.r_[0, np.geomspace(1e-4, 1e4, 20_000)]
    errors = r(x) - np.exp(-x)
    assert type_of(r) == degree
    assert alternating_peaks(errors) == sum(degree) + 2
    assert r.info.lower_bound <= np.abs(errors).max()


def test_pole_that_is_best_at_infinity_is_left_out():
    x = np.r_[0, np.geomspace(1e-4, 1e8, 20_000)]
    r = rd.approximate(lambda x: (1 + x) ** -1.5, (0, np.inf), method="minimax", degree=(1, 4))
    assert type_of(r) == (1, 3)
    assert alternating_peaks(r(x) - (1 + x) ** -1.5) == 6


@pytest.mark.parametrize("degree", [(3, 7), (1, 5), (9, 2)])
def test_rational_function_of_a_lower_type_is_recovered(degree):
    def f(x):
        return (3 + x) / (1 + 4 * x**2)

    r = rd.approximate(f, (-2, 0), method="minimax", degree=degree, weight=lambda x: 3 + x)
    np.testing.assert_allclose(r(FINE - 1), f(FINE - 1), rtol=2e-13)
