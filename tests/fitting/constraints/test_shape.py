"""Monotone, convex and concave fits."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

import ratderiv as rd

from ..regression.cases import noisy, rms

X, FINE = np.linspace(-1, 1, 150), np.linspace(-1, 1, 40_001)
SIGNS = {"increasing": (1, 1), "decreasing": (1, -1), "convex": (2, 1), "concave": (2, -1)}
SIGNS["positive"] = 0, 1


def least(r, shape):
    order, sign = SIGNS[shape]
    return (sign * r(FINE, order)).min()


def electrode(x):
    """Return a potential with a steep start and two flat plateaus, as graphite has."""
    return np.exp(-30 * (x + 1)) + 0.1 * expit(-25 * (x + 0.5)) + 0.05 * expit(-50 * (x - 0.2))


@pytest.mark.parametrize(
    ("f", "shape", "noise"),
    [
        (electrode, "decreasing", 0.003),
        (lambda x: np.tanh(10 * x), "increasing", 0.02),
        (lambda x: np.maximum(x, 0), "convex", 0.02),
        (lambda x: x, "concave", 0.02),
        (lambda x: np.c_[np.tanh(8 * x), x**5], "increasing", 0.02),
    ],
)
def test_shape_holds_everywhere_and_costs_no_accuracy(f, shape, noise):
    y = noisy(f(X), noise)
    r, free = rd.regress(X, y, shape=shape), rd.regress(X, y)
    assert least(r, shape) >= 0
    assert rms(r(X) - f(X)) < 1.3 * rms(free(X) - f(X))
    assert rms(r(X) - f(X)) < 3 * rms(r.standard_error(X))


@pytest.mark.parametrize(
    ("f", "shape", "error"),
    [
        (np.exp, "convex", 1e-13),
        (lambda x: x, "concave", 1e-13),
        (lambda x: x**3, "increasing", 1e-13),
        (lambda x: np.maximum(x, 0), "increasing", 1e-2),
    ],
)
def test_exact_data_keeps_its_accuracy(f, shape, error):
    r = rd.regress(X, f(X), shape=shape)
    assert least(r, shape) > -1e-11
    assert np.abs(r(X) - f(X)).max() < error


@settings(max_examples=12)
@given(
    st.integers(0, 999), st.sampled_from(sorted(SIGNS)), st.sampled_from([None, 0, 1, 4, (3, 2)])
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_any_data_gets_the_shape_and_the_degree(seed, shape, degree):
    y = np.random.default_rng(seed).normal(size=30).cumsum()
    r = rd.regress(np.linspace(-1, 1, 30), y, shape=shape, degree=degree, max_degree=40)
    assert least(r, shape) > -1e-9
    assert r.degree[1] <= np.max(40 if degree is None else degree)


@pytest.mark.parametrize(
    ("y", "message"), [(np.sin(4 * X), "slope of -4"), (1 / (0.3033 - X), "a pole among them")]
)
def test_data_of_another_shape_is_reported(y, message):
    with pytest.warns(rd.ConvergenceWarning, match=f"far from increasing.*{message}"):
        r = rd.regress(X, y, shape="increasing")
    assert least(r, "increasing") >= 0
    assert np.isfinite(r(FINE)).all()


@pytest.mark.parametrize(
    ("x", "y", "shape", "message"),
    [
        (X, np.exp(1j * X), "convex", "y is complex"),
        (1j * X, X, "convex", "x is complex"),
        (X, X, "monotone", "must be one of 'increasing'"),
        (X, X, ("positive", "steep"), "or a tuple of them"),
        (X, X, [("convex",)], "or a tuple of them"),
        (X, X, ("increasing", "decreasing"), "contradict"),
        (X, X, ["convex", "positive", "Concave"], "contradict"),
    ],
)
def test_shape_that_has_no_meaning_is_an_error(x, y, shape, message):
    with pytest.raises(ValueError, match=message):
        rd.regress(x, y, shape=shape)


@pytest.mark.filterwarnings("ignore::ratderiv.ConvergenceWarning")
def test_exact_hinge_is_convex_with_no_more_poles_than_it_can_use():
    x = np.linspace(-1, 1, 60)
    r = rd.regress(x, np.maximum(x, 0), shape="convex")
    assert least(r, "convex") > -1e-9
    assert np.abs(r(x) - np.maximum(x, 0)).max() < 0.05


def test_prescribed_pole_on_the_span_is_an_error():
    with pytest.raises(ValueError, match=r"pole at 0\.505 is increasing"):
        rd.regress(X, X, shape="increasing", poles=[0.505, 2])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("length", [1, 1e-9])
def test_decay_is_positive_falling_and_convex_at_once(seed, length):
    x, fine = np.linspace(0, 1, 60), np.linspace(0, 1, 5001)
    y = noisy(np.exp(-9 * x), 0.03, seed)
    r = rd.regress(length * x, y, shape=("positive", "decreasing", "convex"))
    assert (r.derivatives(length * fine, 2).T * [1, -1, 1]).min() >= 0
    assert np.abs(r(length * fine) - np.exp(-9 * fine)).max() < 0.05


def test_each_component_is_positive():
    truth = np.c_[np.exp(-30 * X**2), np.maximum(X, 0) ** 2]
    r = rd.regress(X, noisy(truth, 0.03), shape=["positive"])
    assert least(r, "positive") >= 0
    assert rms(r(X) - truth) < 0.02


@pytest.mark.parametrize(
    ("y", "shape", "message"),
    [
        (X - 2, ("increasing", "positive"), "positive and increasing.*value of -3"),
        (1e6 + np.sin(4 * X), ("increasing",), "slope of -4"),
    ],
)
def test_other_shape_is_reported_whatever_the_offset(y, shape, message):
    with pytest.warns(rd.ConvergenceWarning, match=message):
        r = rd.regress(X, y, shape=shape)
    assert min(least(r, each) for each in shape) > -1e-6
