"""What a `Sampler` must find although its first tests pass, and which points it accepts."""

import math

import numpy as np
import pytest
from scipy import special

import ratderiv as rd
from benchmarks.sweeps.sampler import rounded

from ...helpers import true_error
from .test_sampler import finished

FINE = np.linspace(0, 1, 10001)
DECADES = np.r_[0, np.geomspace(1e-9, 1e15, 2000), np.linspace(0, 3, 301)]
UNITS = [1e-12, 1e-5, 1, 1e9, 1e12]


@pytest.mark.parametrize("background", [0, 1])
@pytest.mark.parametrize(
    ("centre", "width"), [(0.93, 0.01), (0.07, 0.01), (0.995, 1e-3), (0.002, 1e-3), (1, 0.005)]
)
def test_step_near_an_end_is_resolved(centre, width, background):
    def f(x):
        return 1 - np.tanh((x - centre) / width) + background * np.sin(3 * x)

    r = rd.approximate(f, (0, 1), rtol=1e-5, max_calls=150)
    assert true_error(r, FINE, f(FINE)) < 1e-4


@pytest.mark.parametrize("centre", [0.04, 0.3, 0.62, 0.93])
def test_equal_values_at_first_do_not_make_a_constant(centre):
    def f(x):
        return 1 + np.exp(-(((x - centre) / 0.02) ** 2))

    assert true_error(finished(f, (0, 1), 1e-6).result(), FINE, f(FINE)) < 1e-5


def test_a_constant_costs_few_calls():
    assert finished(np.ones_like, (0, 1), 1e-6).x.size <= 22


@pytest.mark.parametrize("lost", [0, 1])
def test_end_whose_answer_never_comes_is_still_sampled(lost):
    def f(x):
        return np.exp(-np.abs(x - lost) / 1e-3) + x

    sampler = rd.Sampler((0, 1))
    x = sampler.ask(2)[1 - lost]
    sampler.tell(x, f(x))
    assert true_error(finished(f, None, None, sampler=sampler).result(), FINE, f(FINE)) < 1e-5


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize(
    "g",
    [
        lambda u: 1 / (u**2 + 0.1 * u + 1),
        lambda u: u / (u**2 + 0.1 * u + 1),
        lambda u: 1 / (1 + u) + 1 / (1 + u / 1e6),
        lambda u: 1 + u.imag * np.exp(-u.imag),
    ],
)
def test_response_on_a_half_line_does_not_depend_on_the_unit(g, unit):
    r = rd.approximate(lambda s: g(s / unit), (0, 1j * np.inf), rtol=1e-6, max_calls=120)
    assert true_error(r, 1j * unit * DECADES, g(1j * DECADES)) < 1e-5


@pytest.mark.parametrize("unit", UNITS)
def test_peak_on_the_whole_line_does_not_depend_on_the_unit(unit):
    u = np.r_[-DECADES, DECADES]
    r = finished(lambda x: 1 / (1 + (x / unit - 3) ** 2), (-np.inf, np.inf), 1e-6).result()
    assert true_error(r, unit * u, 1 / (1 + (u - 3) ** 2)) < 1e-5


@pytest.mark.parametrize("sign", [1, -1])
def test_decay_from_a_far_end_is_found(sign):
    def f(x):
        return np.exp(-sign * (x - 1.7e9) / 60)

    x = 1.7e9 + sign * 60 * DECADES
    assert true_error(finished(f, (1.7e9, sign * np.inf), 1e-6).result(), x, f(x)) < 1e-5


@pytest.mark.parametrize(
    "f", [lambda x: np.exp(x) / (1 + np.exp(x)), lambda x: 1 - 1 / (1 + math.exp(x))]
)
def test_overflow_after_the_limit_is_no_failure(f):
    r = rd.approximate(f, (0, np.inf), rtol=1e-6, max_calls=80)
    assert true_error(r, DECADES, special.expit(DECADES)) < 1e-5


@pytest.mark.parametrize(
    ("f", "domain", "cause"),
    [
        (lambda x: x + np.exp(-x), (0, np.inf), "must tend to a finite limit"),
        (np.tanh, (-np.inf, np.inf), "same limit at both ends"),
        (lambda x: 1.0 * (x < 1), (0, 1), "jump or a pole at 1"),
    ],
)
def test_function_that_no_fit_can_follow_is_not_called_converged(f, domain, cause):
    with pytest.warns(rd.ConvergenceWarning, match=cause):
        assert not finished(f, domain, 1e-6).result().info.converged


@pytest.mark.parametrize(("how", "rtol"), [(3, 1e-5), (5, 1e-8), ("single", 1e-10)])
def test_rounded_values_stop_it_early(how, rtol):
    def f(x):
        return np.logaddexp(0, 30 * (x - 0.9))

    sampler = finished(lambda x: rounded(f(x), how), (0, 1), rtol, most=70)
    with pytest.warns(rd.ConvergenceWarning, match="noise"):
        r = sampler.result()
    assert true_error(r, FINE, f(FINE)) < 100 * np.abs(rounded(f(FINE), how) - f(FINE)).max()


@pytest.mark.parametrize(
    ("domain", "x"),
    [
        ((1 / 3, 50 / 3), 0.33333),
        ((1 / 3, 50 / 3), 16.667),
        ((1e-12j / 3, 5e-11j / 3), 3.3333e-13j),
        ((0, 1e12), -1.0),
        ((1.7e9, 1.7e9 + 60), 1.7e9 + 60.001),
        ((1 / 3, np.inf), 0.33333),
        (rd.Circle(0, 7 / 6), 1.1667),
    ],
)
def test_point_that_rounding_took_off_the_domain_is_accepted(domain, x):
    sampler = rd.Sampler(domain)
    sampler.tell(x, 1)
    assert sampler.x.tolist() == [x]


@pytest.mark.parametrize(
    ("domain", "x"),
    [
        ((1.7e9, 1.7e9 + 60), 1.7e9 + 1e4),
        ((1.7e9, 1.7e9 + 60), 1.7e9 - 1),
        ((1.7e9, 1.7e9 + 60), 1.7e9 + 30 + 1j),
        ((0, 1e-12), 1.01e-12),
        ((1.7e9, np.inf), 1.7e9 - 1e4),
        (rd.Circle(1e9, 1), 1e9 + 1.1),
    ],
)
def test_point_that_is_off_by_a_share_of_the_length_is_refused(domain, x):
    with pytest.raises(ValueError, match="not a point of the domain"):
        rd.Sampler(domain).tell(x, 1)
