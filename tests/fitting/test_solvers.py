"""The linear algebra behind AAA."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ratderiv as rd
from ratderiv._fitting.greedy.loewner import _refined


@pytest.fixture
def failing_lapack(monkeypatch):
    def fail(*_):
        raise np.linalg.LinAlgError("SVD did not converge")

    monkeypatch.setattr(np.linalg, "svd", fail)
    monkeypatch.setattr(np.linalg, "lstsq", fail)


def test_approximate_survives_an_svd_that_does_not_converge(failing_lapack):
    x = np.linspace(-1, 1, 77)
    r = rd.approximate(lambda x: np.exp(3j * x))
    assert_allclose(r(x, nu=1), 3j * np.exp(3j * x), rtol=1e-10)


def test_smoothing_survives_an_svd_that_does_not_converge(failing_lapack):
    x = np.linspace(-1, 1, 400)
    noise = 1e-4 * np.random.default_rng(0).standard_normal(x.size)
    r = rd.fit(x, 1 / (2 - x) + noise, rtol=1e-3)
    assert_allclose(r(x), 1 / (2 - x), atol=1e-4)


@pytest.mark.parametrize("phase", [1, 1j])
def test_refinement_restores_the_digits_of_small_weights(phase):
    rng = np.random.default_rng(0)
    terms = rng.standard_normal((40, 10)) + phase * rng.standard_normal((40, 10))
    terms -= terms.mean(axis=1, keepdims=True)
    exact = np.geomspace(1, 1e-9, 10) * phase
    ratios = _refined(terms / exact, exact * (1 + 1e-10 * rng.standard_normal(10))) / exact
    assert_allclose(ratios, ratios[0], rtol=1e-14)
