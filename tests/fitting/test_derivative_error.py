"""Estimates of the error in a derivative."""

import numpy as np
import pytest

import ratderiv as rd


def test_derivative_error_sees_a_pole_and_zero_that_hide_between_samples():
    # 1 + x + 1e-14 / (x - pole), whose slope errs by 1e-14 / 1e-7² = 1 at x = 0.3.
    pole, nodes = 0.3 + 1e-7j, np.array([-1.0, 0, 1])
    r = rd.Barycentric(nodes, 1 + nodes + 1e-14 / (nodes - pole), [1, -2, 1] * (nodes - pole))
    assert 0.3 < rd.derivative_error(r, lambda x: 1 + x) < 3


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
