"""When the greedy loop stops, and what it reports."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import interpolate, special

import ratderiv as rd
from ratderiv._fitting.greedy.loop import run_greedy
from ratderiv._fitting.greedy.methods import METHODS
from ratderiv._fitting.sampling.samples import Samples
from ratderiv.domains import segment_through

from ...helpers import EPS

every_method = pytest.mark.parametrize("method", METHODS)


def greedy(method, x, y, rtol=1000 * EPS):
    kind = METHODS[method]
    return run_greedy(kind(Samples(x, y, segment_through(x))), rtol, 250 * kind.nodes_per_pole)


DAMAGE = {
    "pure noise": lambda x, rng: rng.normal(size=x.size),
    "faint noise": lambda x, rng: np.sin(5 * x) + 1e-9 * rng.normal(size=x.size),
    "rounding": lambda x, rng: np.sin(5 * x).round(6),
    "stairs": lambda x, rng: np.exp(x).round(2),
    "outliers": lambda x, rng: np.exp(x) + (rng.random(x.size) < 0.02) * rng.normal(size=x.size),
}


@every_method
@pytest.mark.parametrize("name", DAMAGE)
def test_damaged_samples_end_the_loop_early(method, name):
    x = np.linspace(-1, 1, 10_000)
    outcome = greedy(method, x, DAMAGE[name](x, np.random.default_rng(0)))
    assert outcome.reason == "noise"
    assert len(outcome.errors) <= 50 * METHODS[method].nodes_per_pole


@every_method
@pytest.mark.parametrize(
    "f", [np.abs, lambda x: np.sin(100 * x), lambda x: np.exp(x) + (x > 0.3), lambda x: x**200]
)
def test_exact_samples_are_not_taken_for_noise(method, f):
    x = np.linspace(-1, 1, 700)
    outcome = greedy(method, x, f(x))
    assert outcome.reason != "noise"
    assert outcome.best.error < 1e-11


@every_method
def test_tangent_on_750_points_has_its_30_poles(method):
    x = np.linspace(0, 95, 750)
    r = rd.fit(x, np.tan(x), method=method)
    poles = r.poles()
    among = poles[(abs(poles.imag) < 1) & (poles.real > 0) & (poles.real < 95)]
    assert_allclose(among, np.pi * (np.arange(30) + 0.5), rtol=0, atol=1e-6)


@every_method
def test_outcome_tells_which_poles_are_among_the_samples(method):
    x, poles = np.linspace(-1, 1, 100), np.array([-0.5 + 0.3j, 0.1 + 0.005j, 0.6, 1.5])
    outcome = greedy(method, x, (1 / (x[:, None] - poles)).sum(axis=1))
    assert_allclose(outcome.poles, poles)
    assert outcome.best.has_pole_among_samples
    for pole, is_among in zip(poles, [False, True, True, False], strict=True):
        assert greedy(method, x, 1 / (x - pole)).best.has_pole_among_samples == is_among


@every_method
@pytest.mark.parametrize("count", [1000, 3000, 5000])
@pytest.mark.parametrize("frequency", [13, 20, 31])
def test_rounding_leaves_no_pole_among_dense_samples(method, count, frequency):
    x = np.linspace(-1, 1, count)
    assert not greedy(method, x, np.cos(frequency * x)).best.has_pole_among_samples


@every_method
def test_tolerance_above_the_noise_is_met(method):
    x = np.linspace(-1, 1, 300)
    y = np.sin(5 * x) + 1e-6 * np.random.default_rng(0).normal(size=x.size)
    outcome = greedy(method, x, y, rtol=1e-4)
    assert outcome.reason == "converged"
    assert np.abs(outcome.best.function(x) - y).max() <= 1e-4


GAP = np.r_[-np.geomspace(1, 1 / 3, 1000), np.geomspace(1 / 3, 1, 1000)]


@pytest.mark.parametrize(("method", "max_nodes"), [("aaa", 13), ("thiele", 25)])
@pytest.mark.filterwarnings("ignore::ratderiv.ConvergenceWarning")
def test_sign_function_is_matched_at_degree_12(method, max_nodes):
    r = rd.fit(GAP, np.sign(GAP), method=method, max_nodes=max_nodes)
    assert r.nodes.size <= max_nodes
    assert np.abs(r(GAP) - np.sign(GAP)).max() < 5e-5


def resonances(s):
    return sum(1 / (s**2 + 0.1 * s + k**3) for k in range(1, 12))


@every_method
@pytest.mark.filterwarnings("ignore::ratderiv.ConvergenceWarning")
def test_fit_that_is_cut_short_keeps_the_resonances_that_it_found(method):
    s = 1j * np.geomspace(0.1, 100, 400)
    poles = rd.fit(s, resonances(s), method=method, degree=8).poles()
    for k in (1, 2, 3):
        assert np.abs(poles - np.roots([1, 0.1, k**3])[0]).min() < 0.02


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("cap", [3, 5, 9, 12, 13])
@pytest.mark.parametrize(
    ("x", "f"),
    [
        (GAP, np.sign),
        (GAP, lambda x: np.exp(x) * (x > 0)),
        (np.linspace(-1, 1, 1000), lambda x: np.tanh(50 * x)),
        (np.linspace(0, 1, 500), np.sqrt),
        (np.linspace(-3.3, 3, 300), special.gamma),
        (np.linspace(-1, 1, 500), lambda x: np.abs(x - 0.1)),
        (np.linspace(-1, 1, 500), lambda x: np.tan(5 * x)),
        (1j * np.geomspace(0.1, 100, 400), resonances),
    ],
)
def test_fit_under_a_cap_is_not_much_worse_than_scipys(x, f, cap):
    y = f(x)
    # On a step SciPy meets ties, which move its error 1000-fold. The BLAS must not break them.
    nudged = y + 1e-12 * np.random.default_rng(0).normal(size=(7, x.size))
    theirs = [interpolate.AAA(x, row, max_terms=cap, clean_up=False)(x) - y for row in nudged]
    usual = np.median(np.abs(theirs).max(axis=1))
    assert np.abs(rd.fit(x, y, max_nodes=cap)(x) - y).max() < 10 * usual


@every_method
def test_tolerance_below_the_rounding_of_float32_ends_the_loop_early(method):
    x = np.linspace(-1, 1, 2000, dtype=np.float32)
    outcome = greedy(method, x, np.exp(x), rtol=1e-12)
    assert outcome.reason == "noise"
    assert len(outcome.errors) < 60


def test_waves_seldom_get_a_pole_beside_the_interval():
    def is_marred(k):
        poles = rd.approximate(lambda x: np.cos(k * x + 0.7)).poles()
        return np.abs(poles - np.clip(poles.real, -1, 1)).min() < 0.6 / k

    assert sum(map(is_marred, np.linspace(5, 45, 150))) <= 5


def test_thiele_resolves_most_kinks_with_a_flat_side():
    x, corners = np.linspace(-1, 1, 2001), [-0.41, 0, 0.13, 0.3, 0.77]
    with warnings.catch_warnings(action="ignore"):
        fits = [rd.approximate(lambda x, a=a: np.maximum(x, a), method="thiele") for a in corners]
    errors = [np.abs(r(x) - np.maximum(x, a)).max() for r, a in zip(fits, corners, strict=True)]
    assert np.median(errors) < 1e-12
