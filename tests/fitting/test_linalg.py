"""The linear algebra behind AAA."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import ratderiv as rd
from ratderiv._fitting.greedy.compression import compress_components
from ratderiv._fitting.greedy.methods import AAA
from ratderiv._fitting.sampling.samples import Samples


@pytest.fixture
def failing_lapack(monkeypatch):
    def fail(*_, **__):
        raise np.linalg.LinAlgError("SVD did not converge")

    monkeypatch.setattr(np.linalg, "svd", fail)
    monkeypatch.setattr(np.linalg, "lstsq", fail)


def test_fit_of_few_samples_survives_an_svd_that_does_not_converge(failing_lapack):
    x = np.linspace(-1, 1, 6)
    with pytest.warns(rd.ConvergenceWarning, match="samples are too few"):
        r = rd.fit(x, np.exp(3j * x))
    assert_allclose(r(x), np.exp(3j * x), rtol=1e-12)


@given(st.integers(0, 2**32), st.sampled_from([1, 1j]), st.integers(1, 3))
def test_updated_factorisation_does_about_as_well_as_an_svd(seed, phase, components):
    rng = np.random.default_rng(seed)
    x = np.sort(rng.uniform(-1, 1, 80))
    y = np.exp(phase * np.outer(x, rng.uniform(1, 5, components)))
    method = AAA(Samples(x, y, None))
    method.start(0.0)
    method.advance(6)
    r, chosen = method.step(5)
    weights = r.weights
    rows = np.setdiff1d(np.arange(80), chosen)
    matrix = (y[rows, :, None] - y[chosen].T) / (x[rows, None, None] - x[chosen])
    matrix = matrix.reshape(-1, 6)
    norms = np.linalg.norm(matrix, axis=0)
    least = np.linalg.svd(matrix / norms, compute_uv=False)[-1]
    assert np.linalg.norm(matrix @ weights) <= 10 * least * np.linalg.norm(weights * norms)


def test_many_components_of_low_rank_are_compressed_and_fitted():
    rng, s = np.random.default_rng(0), 1j * np.linspace(0, 10, 300)
    poles, residues = -0.3 + 1j * np.arange(10), rng.normal(size=(10, 200))
    y = (1 / (s[:, None] - poles)) @ residues / 10
    fewer = compress_components(y)
    assert fewer.shape == (300, 16)
    assert_allclose(fewer @ fewer.conj().T, y @ y.conj().T, atol=1e-11)
    assert_allclose(rd.fit(s, y)(0.55j, 1), -((0.55j - poles) ** -2) @ residues / 10, rtol=1e-9)


def test_components_of_full_rank_are_left_as_they_are():
    y = np.random.default_rng(0).uniform(size=(100, 40))
    assert compress_components(y) is y
