"""Estimates of the error in a derivative."""

import numpy as np
import pytest
from scipy.signal import butter

import ratderiv as rd


def test_derivative_error_sees_a_pole_and_zero_that_hide_between_samples():
    # 1 + x + 1e-14 / (x - pole), whose slope errs by 1e-14 / 1e-7² = 1 at x = 0.3.
    pole, nodes = 0.3 + 1e-7j, np.array([-1.0, 0, 1])
    r = rd.Barycentric(nodes, 1 + nodes + 1e-14 / (nodes - pole), [1, -2, 1] * (nodes - pole))
    assert 0.3 < rd.derivative_error(r, lambda x: 1 + x) < 3


@pytest.mark.parametrize("nu", [0, 1, 2])
def test_derivative_error_sees_a_missed_mirror_image_of_a_pass_band(nu):
    zeros, poles, gain = butter(8, [998.5, 1001.5], "bandpass", fs=96e3, output="zpk")

    def response(z):
        return gain * np.prod((z[:, None] - zeros) / (z[:, None] - poles), axis=1)

    hertz = np.r_[np.linspace(990, 1010, 200), np.geomspace(1, 47_000, 100)]
    z = np.exp(2j * np.pi * hertz / 96e3)
    one_band = rd.fit(z, response(z), rtol=1e-8)
    assert rd.derivative_error(one_band, response, nu, domain=rd.Circle()) > 0.5
    both = rd.approximate(response, rd.Circle(), rtol=1e-8)
    assert rd.derivative_error(both, response, nu) < 1e-7


@pytest.mark.parametrize("rtol", [1e-5, None])
@pytest.mark.parametrize("nu", [1, 2, 4])
@pytest.mark.parametrize(
    ("offset", "rate", "domain"),
    [
        (0, -1, (0, np.inf)),
        (0, 1e6, (-np.inf, 0)),
        (0, 1j, (0, complex(0, np.inf))),
        (1e6, 1, (-2, 0)),
    ],
)
def test_derivative_error_has_the_right_order_of_magnitude(offset, rate, domain, nu, rtol):
    def f(x):
        return offset + np.exp(rate * x)

    r = rd.approximate(f, domain, rtol=rtol)
    x = -np.linspace(0, 2 if offset else 40, 4001) / rate
    error = np.abs(r(x, nu) / rate**nu - np.exp(rate * x)).max()
    assert error / 10 < rd.derivative_error(r, f, nu) < 10 * error


@pytest.mark.parametrize("nu", [8, 10, 12, 20])
def test_rounding_in_high_differences_does_not_pass_for_a_large_derivative(nu):
    r, x = rd.approximate(lambda x: np.sin(3 * x)), np.linspace(-1, 1, 2001)
    error = min(np.abs(r(x, nu) / 3**nu - np.sin(3 * x + nu * np.pi / 2)).max(), 1)
    assert error / 10 < rd.derivative_error(r, lambda x: np.sin(3 * x), nu) < 100 * error


def test_derivative_error_of_special_cases():
    assert rd.derivative_error(rd.approximate(lambda x: 3), lambda x: 3) == 0
    assert rd.derivative_error(rd.Barycentric([-1, 1], [-1, 1], [1, 1]), np.sin) == np.inf
    z = np.exp(2j * np.pi * np.arange(100) / 100)
    r = rd.fit(z, np.exp(z))
    assert rd.derivative_error(r, np.exp, domain=rd.Circle()) < 1e-11
    with pytest.raises(ValueError, match="domain="):
        rd.derivative_error(r, np.exp)
    with pytest.raises(TypeError, match="r must be"):
        rd.derivative_error(np.exp, r)
