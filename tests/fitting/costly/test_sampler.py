"""`Sampler`, and `approximate` with `max_calls`."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import ratderiv as rd
from benchmarks.suite.costly import FUNCTIONS, measure

from ...helpers import true_error

FINE = np.linspace(0, 50, 5001)


def finished(f, domain, rtol, batch=1, sampler=None, most=400):
    sampler = sampler or rd.Sampler(domain, rtol=rtol)
    while not sampler.done:
        x = sampler.ask(batch)
        sampler.tell(x, f(x))
        assert sampler.x.size < most
    assert np.unique(sampler.x).size == sampler.x.size
    return sampler


@pytest.mark.parametrize("name", FUNCTIONS)
def test_few_calls_meet_the_tolerance(name):
    calls, floor, error = measure(*FUNCTIONS[name], 1e-6)
    assert calls <= 2 * floor + 20
    assert error < 10


@settings(max_examples=25)
@given(st.floats(-0.9, 0.9), st.floats(-3, -0.5), st.integers(1, 4), st.integers(1, 5))
def test_peak_with_tails_is_found_wherever_it_is(centre, width, order, batch):
    def f(x):
        return (1 + ((x - centre) / 10**width) ** 2) ** -order

    x = np.r_[np.linspace(-1, 1, 999), centre + 10**width * np.linspace(-2, 2, 41)].clip(-1, 1)
    assert true_error(finished(f, (-1, 1), 1e-6, batch).result(), x, f(x)) < 1e-5


def test_batches_resume_from_samples_and_from_pickles():
    sampler, x = rd.Sampler((0, 50), rtol=1e-6), np.linspace(1, 49, 20)
    sampler.tell(x, special.j0(x))
    while not sampler.done:
        x = sampler.ask(4)
        sampler = pickle.loads(pickle.dumps(sampler))
        sampler.tell(x[::-1], special.j0(x[::-1]))
    assert sampler.x.size <= 72
    assert true_error(sampler.result(), FINE, special.j0(FINE)) < 1e-6
    assert sampler.result().info.converged


def test_answers_may_come_late_and_at_rounded_points():
    sampler = rd.Sampler((0, 50), rtol=1e-6)
    queue = list(sampler.ask(3))
    while not sampler.done:
        queue.append(sampler.ask()[0])
        x = float(f"{queue.pop(0):.6g}")
        sampler.tell(x, special.j0(x))
        assert sampler.x.size < 110
    assert true_error(sampler.result(), FINE, special.j0(FINE)) < 1e-5


@pytest.mark.parametrize(
    ("f", "domain", "x"),
    [
        (lambda x: np.exp(-x), (0, np.inf), np.geomspace(1e-6, 1e9, 999)),
        (lambda x: x / (1 + x**2) ** 2, (-np.inf, np.inf), np.sinh(np.linspace(-20, 20, 999))),
        (np.tan, rd.Circle().interior(), 0.9 * np.exp(1j * FINE)),
        (np.sin, (1e9 + 20, 1e9), 1e9 + 0.4 * FINE),
        (lambda x: 0 * x + 2, (0, 50), FINE),
    ],
)
def test_any_domain(f, domain, x):
    assert true_error(finished(f, domain, 1e-6).result(), x, f(x)) < 1e-5


@pytest.mark.parametrize(
    "spoil", [lambda y, rng: y + 1e-4 * rng.normal(size=y.size), lambda y, _: y.round(4)]
)
def test_noise_above_the_tolerance_stops_it_early(spoil):
    rng, x = np.random.default_rng(0), FINE / 25 - 1
    sampler = finished(lambda x: spoil(np.sin(3 * x), rng), (-1, 1), 1e-9)
    with pytest.warns(rd.ConvergenceWarning, match="noise"):
        r = sampler.result()
    assert sampler.x.size < 100
    assert true_error(r, x, np.sin(3 * x)) < 3e-3
    assert not r.info.converged


def test_pole_on_the_domain_is_named():
    with pytest.warns(rd.ConvergenceWarning, match="pole at 1.57"):
        finished(np.tan, (0, 2), 1e-6).result()


@pytest.mark.parametrize(
    "fails", [lambda x: x == 0, lambda x: abs(x - 20) < 1, lambda x: x % 1 > 0.7]
)
def test_failed_calls_are_kept_on_record_and_left_out(fails):
    sampler = rd.Sampler((0, 50), rtol=1e-6)
    sampler.tell([0, 20.8], np.where(fails(np.array([0, 20.8])), np.nan, special.j0([0, 20.8])))
    finished(lambda x: np.where(fails(x), np.nan, special.j0(x)), None, None, sampler=sampler)
    with pytest.warns(RuntimeWarning, match=f"left out {np.isnan(sampler.y).sum()} of"):
        assert true_error(sampler.result(), FINE, special.j0(FINE)) < 1e-4


def test_failure_of_an_array_valued_function_may_be_a_bare_nan():
    sampler = rd.Sampler((0, 1))
    for x, y in [(0, np.nan), (1, [1, 2]), (0.5, np.nan)]:
        sampler.tell(x, y)
    np.testing.assert_array_equal(sampler.y, [[np.nan] * 2, [1, 2], [np.nan] * 2])


def test_function_that_always_fails_ends_in_an_error():
    with pytest.raises(ValueError, match="none is finite"):
        rd.approximate(lambda x: x * np.nan, max_calls=1000)


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        (2, 1, "not a point of the domain"),
        ([0, 1], [1], "one value for each"),
        (1, [1, 2], "shape"),
    ],
)
def test_bad_samples_are_refused_and_change_nothing(x, y, message):
    sampler = rd.Sampler((0, 1))
    sampler.tell(0.5, 3)
    with pytest.raises(ValueError, match=message):
        sampler.tell(x, y)
    assert (sampler.x.tolist(), sampler.y.tolist(), sampler.result()(0.1)) == ([0.5], [3], 3)


@pytest.mark.parametrize("method", ["aaa", "thiele"])
def test_approximate_takes_a_function_of_scalars(method):
    r = rd.approximate(math.exp, (0, 50 / 25), rtol=1e-8, max_calls=20, method=method)
    assert isinstance(r, rd.Thiele) == (method == "thiele")
    assert true_error(r, FINE / 25, np.exp(FINE / 25)) < 1e-8


@pytest.mark.parametrize("budget", [1, 2, 7, 30])
def test_budget_is_kept_and_its_end_reported(budget):
    calls = []
    with pytest.warns(rd.ConvergenceWarning, match="ran into max_calls") as caught:
        r = rd.approximate(lambda x: calls.extend(x) or special.j0(x), (0, 50), max_calls=budget)
    assert len(calls) == budget == caught[0].message.sampler.x.size
    assert not r.info.converged
    assert np.isfinite(r(FINE)).all()


@pytest.mark.parametrize("kind", [KeyboardInterrupt, RuntimeError, ValueError])
def test_samples_outlive_an_exception_and_can_be_resumed(kind):
    calls = []

    def f(x):
        if len(calls) == 30:
            raise kind
        calls.extend(x)
        return special.j0(x)

    with pytest.raises(kind, match="30 samples so far") as caught:
        rd.approximate(f, (0, 50), rtol=1e-6, max_calls=100)
    assert caught.value.sampler.x.tolist() == calls
    r = finished(special.j0, None, None, sampler=caught.value.sampler).result()
    assert true_error(r, FINE, special.j0(FINE)) < 1e-5


@pytest.mark.parametrize("options", [{"nu": 1}, {"method": "minimax"}, {"max_calls": 0}])
def test_options_that_do_not_go_with_a_budget_cost_no_call(options):
    with pytest.raises(ValueError, match="max_calls"):
        rd.approximate(pytest.fail, **{"max_calls": 9} | options)


@pytest.mark.parametrize("rtol", [1e-3, 1e-6])
@pytest.mark.parametrize("start", [-5, -3, -20])
def test_steep_end_is_not_taken_for_a_spike(start, rtol):
    def diode(volts):
        return 1e-12 * np.expm1(volts / 0.026)

    r, x = rd.approximate(diode, (start, 0.7), rtol=rtol, max_calls=80), np.linspace(-3, 0.7, 3000)
    assert true_error(r, x, diode(x)) < 10 * rtol
    assert r.info.converged is True


def test_points_that_are_rounded_too_coarsely_end_the_loop():
    sampler = rd.Sampler((0, 10))
    while not sampler.done and sampler.x.size < 99:
        x = sampler.ask().round()
        sampler.tell(x, np.sin(3 * x))
    with pytest.warns(rd.ConvergenceWarning, match="round them less coarsely"):
        sampler.result()


def test_samples_survive_an_error_in_the_conversion_to_thiele():
    with pytest.raises(ValueError, match="scalar-valued") as caught:
        rd.approximate(lambda x: np.outer(x, [1, 2]), method="thiele", max_calls=50)
    sampler = caught.value.sampler
    np.testing.assert_array_equal(sampler.y, np.outer(sampler.x, [1, 2]))
    assert sampler.x.size > 2
