"""Best approximation: known errors, equioscillation, and bounds that hold."""

import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import airy

import ratderiv as rd
from benchmarks.suite.best import CASES

from ...helpers import true_error

X = np.r_[np.linspace(-1, 1, 20_001), np.outer([-1, 1], np.geomspace(1e-12, 1, 5000)).ravel()]
X.sort()
CIRCLE = np.exp(2j * np.pi * np.arange(5000) / 5000)
ABS_4 = CASES["abs x on [−1, 1]"].errors[4]


def best(f, domain=(-1, 1), **options):
    return rd.approximate(f, domain, method="minimax", **options)


def alternations(errors, share):
    """Count the alternating points at which the error has this share of its largest size."""
    signs = np.sign(errors[np.abs(errors) >= share * np.abs(errors).max()])
    return np.count_nonzero(np.diff(signs)) + 1


@pytest.mark.parametrize(("name", "degree"), [(k, n) for k in CASES for n in CASES[k].errors])
def test_known_error_is_reached_and_lies_above_the_bound(name, degree):
    case = CASES[name]
    r, least, size = case.best(degree), case.errors[degree], np.abs(case.f(case.points)).max()
    assert (type(r), r.degree, r.info.converged) == (rd.Barycentric, (degree, degree), True)
    assert case.error(r) == pytest.approx(least, rel=0.005, abs=0)
    assert r.info.error * size == pytest.approx(least, rel=0.005, abs=0)
    assert 0.99 * least < r.info.lower_bound * size <= least * (1 + 1e-6)  # Known to 6 digits.


@pytest.mark.parametrize(
    ("f", "degree", "attained"),
    [
        (np.abs, 11, 10),
        (lambda x: x * np.abs(x), 10, 10),
        (lambda x: np.maximum(x, 0), 9, 9),
        (lambda x: np.sqrt(np.abs(x)), 8, 8),
        (lambda x: np.abs(x) * np.exp(x), 17, 17),
        (lambda x: np.tanh(50 * x), 8, 8),
        (lambda x: np.cos(20 * x), 13, 12),
        (lambda x: np.cos(20 * x) + x, 9, 1),
        (lambda x: x**3, 0, 0),
    ],
)
def test_error_equioscillates(f, degree, attained):
    r = best(f, degree=degree)
    assert r.degree[1] == attained
    assert alternations(r(X) - f(X), 0.995) >= degree + attained + 2
    assert r.info.error == pytest.approx(true_error(r, X, f(X)), rel=2e-3)


def test_bound_holds_where_descent_meets_a_local_minimum():
    def f(x):
        return airy(9 * x - 6)[0]

    fits = [best(f, degree=degree) for degree in (5, 7)]
    for r in fits:
        assert r.info.lower_bound <= true_error(r, X, f(X)) <= 1.01 * r.info.lower_bound
    # The descent alone stops at the error of the lower degree.
    assert true_error(fits[1], X, f(X)) < 0.96 * fits[0].info.lower_bound


@pytest.mark.parametrize(
    ("f", "domain"),
    [
        (lambda x: 1e-12 * np.abs(x / 1e9 - 2), (1e9, 3e9)),
        (lambda x: 1e200 * np.abs(x), (-1e-12, 1e-12)),
        (np.abs, (-1j, 1j)),
        (np.abs, (-1 - 1j, 1 + 1j)),
        (np.abs, rd.Curve(lambda t: 2 * t - 1)),
        (lambda x: np.abs(x).astype("f4"), (-1, 1)),
        (lambda x: np.abs(x)[:, None] * [1, -0.5], (-1, 1)),
        (lambda x: 2 * np.abs(x) / (1 + x * x), (-np.inf, np.inf)),  # |sin θ|, with x = tan θ/2.
    ],
)
def test_least_error_of_a_kink_is_the_same_in_any_guise(f, domain):
    r = best(f, domain, degree=8 if domain == (-np.inf, np.inf) else 4)
    assert r.info.error == pytest.approx(ABS_4, rel=0.002)
    assert r.info.lower_bound <= ABS_4


@pytest.mark.parametrize(
    ("f", "domain"),
    [
        (lambda z: np.exp(1 / z), rd.Circle().exterior()),
        (lambda z: np.exp((z - 5) * 1e3), rd.Circle(5, 1e-3)),
        (np.exp, rd.Curve(lambda t: np.exp(2j * np.pi * t), closed=True).interior()),
        (lambda s: np.exp((1 - s) / (1 + s)), (complex(0, -np.inf), complex(0, np.inf))),
    ],
)
def test_least_error_on_a_disk_is_the_same_on_its_images(f, domain):
    least = CASES["eᶻ on the unit disk"].errors[3] / np.e
    r = best(f, domain, degree=3)
    assert r.info.error == pytest.approx(least, rel=0.005)
    assert r.info.lower_bound <= least * 1.001  # The samples may miss the largest value by that.


def test_polygon_with_a_singular_corner_keeps_its_poles_outside():
    corners = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])
    r = best(lambda z: np.sqrt(1 + 1j - z), rd.Polygon(corners).interior(), degree=6)
    z = (corners + np.abs(X)[:, None] * (np.roll(corners, 1) - corners)).ravel()
    assert true_error(r, z, np.sqrt(1 + 1j - z)) <= 1.01 * r.info.lower_bound
    assert (np.maximum(abs(r.poles().real), abs(r.poles().imag)) > 1).all()


def test_even_function_gains_nothing_from_an_odd_degree_on_the_disk():
    errors = [best(lambda z: np.cos(3 * z), rd.Circle(), degree=n).info.error for n in (4, 5)]
    assert errors[1] == pytest.approx(errors[0], rel=0.01)


def test_samples_may_be_complex_or_have_poles_among_them():
    r = rd.fit(CIRCLE, np.exp(CIRCLE), method="minimax", degree=3)
    assert r.info.error * np.e == pytest.approx(CASES["eᶻ on the unit disk"].errors[3], rel=0.005)
    x = np.linspace(-1, 1, 501)
    r = rd.fit(x, np.tan(5 * x), method="minimax", degree=8)
    poles = r.poles()[np.abs(r.poles()) < 1]
    np.testing.assert_allclose(poles, np.pi / 10 * np.array([-3, -1, 1, 3]), atol=1e-7)


@pytest.mark.parametrize("degree", [5, 6, 10, 10**6])
def test_degree_that_reaches_rounding_error_converges(degree):
    r = best(np.exp, degree=degree)
    assert r.info.converged
    assert r.info.lower_bound <= true_error(r, X, np.exp(X)) < 5e-14


@pytest.mark.parametrize(
    ("f", "rtol", "degree"),
    [
        (np.abs, 8.6e-3, 4),
        (np.abs, 8.4e-3, 6),
        (np.abs, 5e-6, 20),
        (np.exp, 1e-7, 3),
        (np.exp, 1, 0),
    ],
)
def test_tolerance_alone_gives_the_lowest_degree(f, rtol, degree):
    r = best(f, rtol=rtol)
    assert r.degree == (degree, degree)
    assert true_error(r, X, f(X)) <= rtol


@pytest.mark.parametrize("cap", [{"degree": 4}, {"max_nodes": 5}])
def test_tolerance_out_of_reach_warns(cap):
    with pytest.warns(rd.ConvergenceWarning, match="best fit of degree 4 .* 8.50e-03") as caught:
        assert not best(np.abs, rtol=1e-6, **cap).info.converged
    assert caught[0].filename == __file__


def test_bounds_that_stay_apart_warn():
    def f(z):
        return np.exp(z) / (z - 0.2)

    with pytest.warns(rd.ConvergenceWarning, match="may not be the best of degree 2"):
        r = best(f, rd.Circle().interior(), degree=2)
    assert not r.info.converged
    assert (np.abs(r.poles()) > 1).all()
    assert r.info.error <= rd.approximate(f, rd.Circle().interior(), degree=2).info.error


def test_too_many_components_are_refused():
    with pytest.raises(ValueError, match="one by one"):
        best(lambda x: np.exp(np.outer(x, np.arange(100) / 10)), degree=4)


def test_bound_survives_a_pickle():
    r = best(np.exp, degree=2)
    assert pickle.loads(pickle.dumps(r)).info.lower_bound == r.info.lower_bound > 0
    assert rd.approximate(np.exp, degree=2).info.lower_bound is None


@settings(max_examples=12)
@given(st.integers(0, 2**32), st.integers(0, 4), st.integers(1, 60), st.booleans(), st.booleans())
def test_bound_is_below_the_noise_added_to_a_rational_function(
    seed, degree, count, is_complex, is_vector
):
    rng, shape = np.random.default_rng(seed), (count, 2) if is_vector else (count,)
    x = rng.uniform(-1, 1, count)
    poles = rng.choice([-1, 1], degree) * rng.uniform(1.05, 2, degree)
    exact = 1 + 1 / (x[:, None] - poles) @ rng.normal(size=(degree, *shape[1:]))
    y = exact + 1e-4 * (
        np.exp(7j * rng.random(shape)) if is_complex else rng.choice([-1, 1], shape)
    )
    with warnings.catch_warnings(action="ignore", category=rd.ConvergenceWarning):
        r, aaa = (rd.fit(x, y, method=method, degree=degree) for method in ("minimax", "aaa"))
    assert r.info.lower_bound * np.abs(y).max() <= 1e-4
    assert true_error(r, x, y) <= true_error(aaa, x, y) + 1e-13
    assert r.info.error == pytest.approx(true_error(r, x, y))
    assert not r.info.converged or r.info.error <= 1.01 * r.info.lower_bound + 3e-13


def test_a_jump_warns_and_is_missed_by_half_its_height():
    with pytest.warns(rd.ConvergenceWarning):
        r = rd.approximate(lambda x: np.sign(x - 0.3), method="minimax")
    assert r.info.error == pytest.approx(1, rel=0.01)
