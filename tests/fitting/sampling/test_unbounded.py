"""Approximating on half lines and lines."""

import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

import ratderiv as rd

from ...helpers import METHODS

INF = np.inf
OUTWARDS = np.r_[0, np.logspace(-6, 30, 5000)]
BOTH_WAYS = np.r_[-OUTWARDS, OUTWARDS]
every_method = pytest.mark.parametrize("method", METHODS)


def sech(x):
    return 1 / np.cosh(x)


CASES = {
    "left": (np.exp, (-INF, 0), -OUTWARDS),
    "slow": (lambda x: np.exp(-x / 1e6), (0, INF), 1e6 * OUTWARDS),
    "narrow": (lambda x: 1 / (1 + 1e12 * x**2), (INF, -INF), 1e-6 * BOTH_WAYS),
    "two scales": (lambda x: np.exp(-x) + np.exp(-x / 1e8), (0, INF), OUTWARDS),
    "algebraic tail": (lambda x: 1 / np.sqrt(1 + x), (0, INF), OUTWARDS),
    "nonzero limit": (np.arctan, (-3, INF), OUTWARDS - 3),
    "distant peak": (lambda x: np.exp(-((x - 1000) ** 2)), (-INF, INF), 1000 + BOTH_WAYS),
    "two distant peaks": (
        lambda x: np.exp(-(x**2)) + np.exp(-((x - 100) ** 2)),
        (-INF, INF),
        np.r_[BOTH_WAYS, 100 + BOTH_WAYS],
    ),
    "distant end": (lambda x: 1 / (1 + x**4), (-1e6, INF), BOTH_WAYS[BOTH_WAYS > -1e6]),
    "constant": (lambda x: 0 * x + 2, (0, INF), OUTWARDS),
    "complex-valued": (special.wofz, (-INF, INF), BOTH_WAYS),
    "imaginary": (
        lambda s: 1e18 / (s**2 + 1e8 * s + 1e18),
        (-1j * INF, 1j * INF),
        1e9j * BOTH_WAYS,
    ),
    "off the axis": (lambda s: 1 / s, (1, 1 + 1j * INF), 1 + 1j * OUTWARDS),
}


@every_method
@pytest.mark.parametrize("name", CASES)
def test_function_is_matched_at_every_scale(method, name):
    f, domain, x = CASES[name]
    r = rd.approximate(f, domain, method=method, rtol=1e-12)
    assert np.abs(r(x) - f(x)).max() < 3e-12 * np.abs(f(x)).max()


@every_method
def test_slope_of_sech_on_the_whole_line(method):
    calls = []
    r = rd.approximate(lambda x: calls.append(x) or sech(x), (-INF, INF), method=method)
    points, x = np.concatenate(calls), BOTH_WAYS
    assert np.isfinite(points).all()
    assert np.unique(points).size == points.size
    assert_allclose(r(x, 1), -np.tanh(x) * sech(x.clip(-700, 700)), rtol=0, atol=1e-9)
    assert abs(r(INF)) < 1e-12
    assert pickle.loads(pickle.dumps(r)).info.domain == rd.Interval(-INF, INF)


@every_method
@pytest.mark.parametrize("name", ["left", "narrow", "imaginary", "off the axis"])
def test_saved_function_keeps_its_infinite_domain(method, name, tmp_path):
    f, domain, x = CASES[name]
    r = rd.approximate(f, domain, method=method, rtol=1e-10)
    r.save(tmp_path / "r.npz")
    loaded = rd.load(tmp_path / "r.npz")
    assert loaded.info.domain == rd.Interval(*domain)
    assert_array_equal(loaded(x, 1), r(x, 1))


@pytest.mark.parametrize("exp", [np.exp, math.exp])
def test_formula_may_overflow_once_it_has_reached_its_limit(exp):
    r = rd.approximate(lambda x: exp(x) / (1 + exp(x)), (0, INF))
    assert_allclose(r(OUTWARDS), special.expit(OUTWARDS), rtol=1e-12)


def test_array_valued_function_has_a_limit_for_each_component():
    r = rd.approximate(lambda x: np.stack([np.exp(-x), np.tanh(x)], axis=-1), (0, INF))
    assert_allclose(r([1, INF]), [[np.exp(-1), np.tanh(1)], [0, 1]], atol=1e-12)


@pytest.mark.parametrize(
    ("f", "domain", "message"),
    [
        (np.tanh, (-INF, INF), "tends to -1 and 1; approximate it on each half line"),
        (np.sin, (0, INF), "must tend to a finite limit"),
        (np.log, (1, INF), "must tend to a finite limit"),
        (np.exp, (0, INF), "not finite"),
        (np.log, (-1, INF), "not finite .* at -1"),
        (sech, (-INF, 1j * INF), "parallel to the real or the imaginary axis"),
        (sech, (0, complex(INF, INF)), "parallel to the real or the imaginary axis"),
        (sech, (INF, INF), "must be distinct"),
    ],
)
def test_what_no_rational_function_can_match_is_refused(f, domain, message):
    with pytest.raises(ValueError, match=message):
        rd.approximate(f, domain)


def test_infinite_end_takes_its_place_from_the_other_end():
    assert rd.Interval(2, 2 + 1j * INF) == rd.Interval(2, complex(2, INF))
    assert rd.Interval(-INF, 3j).a == complex(-INF, 3)
    assert repr(rd.Interval(0, 1j * INF)) == "Interval(0.0, infj)"
