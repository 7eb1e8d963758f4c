"""Conversion from SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import interpolate

import ratderiv as rd


@pytest.mark.parametrize(
    ("make", "shape"),
    [
        (interpolate.AAA, ()),
        (interpolate.FloaterHormannInterpolator, ()),
        (interpolate.FloaterHormannInterpolator, (2, 3)),
        (interpolate.BarycentricInterpolator, ()),
        (interpolate.BarycentricInterpolator, (2, 3)),
    ],
)
def test_from_scipy_gives_the_same_function(make, shape):
    x, points = np.cos(np.linspace(0, np.pi, 20)), np.linspace(-1, 1, 33)
    theirs = make(
        x, np.exp(np.multiply.outer(x, np.arange(1, np.prod(shape) + 1).reshape(shape) / 6))
    )
    assert_allclose(rd.from_scipy(theirs)(points), theirs(points), rtol=1e-13, strict=True)


def test_from_scipy_matches_scipys_polynomial_derivatives():
    x = np.cos(np.linspace(0, np.pi, 8))
    theirs = interpolate.BarycentricInterpolator(x, [np.sin(x), np.cos(x)], axis=1)
    assert_allclose(rd.from_scipy(theirs)(0.3, 2), theirs.derivative(0.3, 2), rtol=1e-11)


def test_from_scipy_refuses_other_things():
    with pytest.raises(TypeError, match="it is a CubicSpline"):
        rd.from_scipy(interpolate.CubicSpline([0, 1], [0, 1]))
    with pytest.raises(ValueError, match="no values"):
        rd.from_scipy(interpolate.BarycentricInterpolator([0, 1]))
