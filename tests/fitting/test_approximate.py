"""Approximating functions on a continuum."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, special

import ratderiv as rd

from ..helpers import EPS, METHODS

FINE = np.r_[0, 1, np.random.default_rng(0).random(50_000)]
every_method = pytest.mark.parametrize("method", METHODS)
WIDE_SET = {
    "entire": (np.exp, -1, 1),
    "entire, long": (np.exp, -50, 50),
    "polynomial": (lambda x: x**20, -1, 1),
    "oscillatory, odd": (lambda x: np.sin(40 * x), -1, 1),
    "oscillatory, even": (lambda x: np.cos(100 * x), -1, 1),
    "Airy": (lambda x: special.airy(x)[0], -15, 5),
    "Bessel": (special.j0, 0, 50),
    "chirp": (lambda x: np.sin(1 / (1.05 - x)), -1, 1),
    "Gaussian": (lambda x: np.exp(-(x**2)), -10, 10),
    "steep, odd": (special.erf, -100, 100),
    "steep, even": (lambda x: 1 / np.cosh(200 * x), -1, 1),
    "decaying": (lambda x: np.exp(-x), 0, 1e4),
    "near a pole": (special.gamma, 0.01, 6),
    "near a branch point": (np.sqrt, 1e-12, 1),
    "ten decades": (np.log, 1, 1e10),
    "offset": (lambda x: 1e6 + np.sin(3 * x), -1, 1),
    "huge": (lambda x: 1e100 * np.cos(x), -1, 1),
    "tiny": (lambda x: 1e-100 * np.cos(x), -1, 1),
    "short": (np.exp, 1, 1.0001),
    "far from 0": (np.sin, 1e6, 1e6 + 3),
    "frequencies": (np.log, 1e11, 2e11),
    "reversed": (np.arctan, 3, -2),
    "complex-valued": (lambda x: np.exp(20j * x), -1, 1),
    "imaginary": (np.exp, -10j, 10j),
    "imaginary, long": (lambda s: 1 / np.sqrt(1 + s), 0, 1e6j),
    "diagonal": (np.sin, -1 - 1j, 2 + 3j),
}


@every_method
@pytest.mark.parametrize("name", WIDE_SET)
def test_default_options_reach_3000_epsilons_between_the_samples(method, name):
    f, a, b = WIDE_SET[name]
    r, x = rd.approximate(f, (a, b), method=method), a + (b - a) * np.r_[FINE, FINE**8]
    assert r.info.converged
    assert np.abs(r(x) - f(x)).max() <= 3000 * EPS * np.abs(f(x)).max()


@pytest.mark.filterwarnings("ignore::ratderiv.ConvergenceWarning")
@pytest.mark.parametrize("kink", [0, 0.95])
def test_aaa_resolves_a_kink(kink):
    r = rd.approximate(lambda x: np.abs(x - kink))
    x = np.r_[2 * FINE - 1, kink + np.outer([-1, 1], np.logspace(-17, -2, 2000)).ravel()]
    assert np.abs(r(x) - np.abs(x - kink)).max() < 1e-9


@every_method
@pytest.mark.filterwarnings("ignore::ratderiv.ConvergenceWarning")
def test_branch_point_at_an_end_is_resolved(method):
    r, x = rd.approximate(np.sqrt, (0, 1), method=method), np.r_[0, np.logspace(-40, 0, 5000)]
    assert np.abs(r(x) - np.sqrt(x)).max() <= 2 * r.info.error < 1e-10


@every_method
@pytest.mark.parametrize("domain", [(-1, 1), rd.Circle(), rd.Polygon([0, 1, 1j])])
def test_f_gets_arrays_and_no_point_twice(method, domain):
    calls = []

    def f(x):
        calls.append(x.copy())
        x *= 5  # Changing its argument must do no harm.
        return np.sin(x)

    r = rd.approximate(f, domain, method=method)
    points = np.concatenate(calls)
    assert np.unique(points).size == points.size < 1500
    assert_allclose(r(points), np.sin(5 * points), atol=1e-10)


@pytest.mark.parametrize(
    "stack", [lambda *rows: np.stack(rows, axis=-1), lambda *rows: np.array(rows)]
)
def test_array_valued_function_shares_its_nodes(stack):
    r = rd.approximate(lambda x: stack(np.sin(x), np.exp(x)))
    assert_allclose(r([0.3], 1), [[np.cos(0.3), np.exp(0.3)]], rtol=1e-11)


@every_method
@pytest.mark.parametrize(
    ("f", "where"),
    [
        (lambda x: 1 / (x - 0.3), "0.3"),
        (lambda x: np.exp(x) + 1e-9 / (x - 0.3) ** 2, "0.3"),
        (lambda x: np.tan(2 * x), "0.785398"),
        (lambda x: np.sign(x - 0.3), r"0\.3|0\.2999"),
        (lambda x: np.exp(x) + 1e-8 * (x > 0.3), r"0\.3"),
        (lambda x: np.sqrt(0.5 - x), r"at 0\.[56].* up to 1;"),
    ],
)
def test_pole_jump_or_nan_on_the_domain_is_located(method, f, where):
    with (
        np.errstate(all="ignore"),
        warnings.catch_warnings(action="error"),
        pytest.raises((rd.ConvergenceWarning, ValueError), match=where),
    ):
        rd.approximate(f, method=method, max_nodes=120)


@every_method
@pytest.mark.parametrize("degree", [None, 12])
@pytest.mark.parametrize(
    ("f", "pole"), [(lambda x: np.tan(4 * x), np.pi / 8), (lambda x: 1 / np.cos(3 * x), np.pi / 6)]
)
def test_pole_between_two_doubles_is_named_after_few_samples(method, degree, f, pole):
    calls = []
    with pytest.warns(rd.ConvergenceWarning, match=f"pole near -?{pole:.6g},"):
        r = rd.approximate(lambda x: calls.append(x.size) or f(x), method=method, degree=degree)
    assert not r.info.converged
    assert sum(calls) < 2000


@every_method
def test_noisy_function_stops_at_its_noise(method):
    rng = np.random.default_rng(0)
    with pytest.warns(rd.ConvergenceWarning, match="noise level"):
        r = rd.approximate(lambda x: np.exp(x) + 1e-8 * rng.normal(size=x.shape), method=method)
    assert_allclose(r(FINE, 1), np.exp(FINE), atol=1e-5)


def ellipse(t):
    return np.cos(2 * np.pi * t) + 0.4j * np.sin(2 * np.pi * t)


@every_method
@pytest.mark.parametrize(
    ("f", "region", "z"),
    [
        (np.tan, rd.Circle(0.1j, 1.2).interior(), [0, 0.9j]),
        (lambda z: np.exp(1 / z), rd.Circle().exterior(), [1.1, -30j]),
        (
            lambda z: np.sqrt(z + 0.01),
            rd.Polygon([0, 1j, 1 + 1j, 1, 0]).interior(),
            [0.001 + 0.001j, 0.5 + 0.5j],
        ),
        (np.tan, rd.Curve(ellipse, closed=True).interior(), [0, 0.9]),
    ],
)
def test_region_is_matched_throughout(method, f, region, z):
    assert_allclose(rd.approximate(f, region, method=method)(z), f(np.array(z)), atol=1e-11)


@every_method
@pytest.mark.parametrize(
    ("curve", "inside"),
    [
        (rd.Circle(), 0.999),
        (rd.Polygon([0, 2, 2 + 2j, 1 + 0.5j, 2j]), 1 + 0.49j),
        (rd.Curve(ellipse, True), 0.39j),
    ],
)
def test_pole_is_allowed_only_on_the_other_side(method, curve, inside):
    def f(z):
        return 1 / (z - inside)

    assert_allclose(rd.approximate(f, curve.exterior(), method=method).poles(), [inside])
    with pytest.warns(rd.ConvergenceWarning, match="pole near"):
        r = rd.approximate(f, curve.interior(), method=method)
    assert not r.info.converged
    assert (np.abs(r.poles() - inside) > 1e-3).all()


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"f": 3}, TypeError, "f must be callable"),
        ({"domain": (1, 1)}, ValueError, "must be distinct"),
        ({"domain": (0, np.nan)}, ValueError, "must be finite"),
        ({"domain": (0, 1, 2)}, TypeError, "domain must be a pair"),
        ({"domain": "ab"}, TypeError, "domain must be a pair"),
        ({"method": None}, ValueError, "method must be"),
        ({"rtol": [1e-3]}, TypeError, "rtol must be a real number"),
        ({"max_nodes": -1}, ValueError, "max_nodes"),
    ],
)
def test_bad_arguments_fail_before_f_is_called(arguments, error, message):
    with pytest.raises(error, match=message):
        rd.approximate(**{"f": lambda x: pytest.fail("f was called")} | arguments)


@every_method
@pytest.mark.filterwarnings("ignore::ratderiv.ConvergenceWarning")
@pytest.mark.parametrize("center", [1000, 7300, 31000])
def test_both_pass_bands_of_a_narrow_filter_are_found(method, center):
    zeros, poles, gain = signal.butter(
        8, [center - 1.5, center + 1.5], "bandpass", output="zpk", fs=96e3
    )

    def response(z):
        return gain * ((z[:, None] - zeros) / (z[:, None] - poles)).prod(axis=1)

    z = np.exp(2j * np.pi * np.linspace(center - 10, center + 10, 500) / 96e3)
    z = np.r_[z, z.conj()]
    assert_allclose(rd.approximate(response, rd.Circle(), method=method)(z), response(z), atol=1e-9)
