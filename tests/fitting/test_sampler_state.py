"""A `Sampler` in pickles, in copies and on several threads."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import special

import ratderiv as rd

from ..helpers import true_error
from .test_sampler import finished

FINE = np.linspace(0, 1, 2001)


def released(name):
    """Return a sampler that release 0.3.0 pickled, and the points that it still waits for."""
    path = Path(__file__).parents[1] / "data" / "release-0.3.0-samplers.pickle"
    return pickle.loads(path.read_bytes())[name]


@pytest.mark.parametrize(
    ("name", "f", "x"),
    [
        ("pending", special.j0, 50 * FINE),
        ("unbounded", lambda x: np.exp(-x), np.geomspace(1e-6, 1e12, 2000)),
    ],
)
def test_released_sampler_takes_its_answers_and_runs_on(name, f, x):
    sampler, pending = released(name)
    assert not sampler.done
    sampler.tell(pending, f(pending))
    r = finished(f, None, None, sampler=sampler).result()
    assert r.info.converged
    assert true_error(r, x, f(x)) < 1e-5


def test_released_sampler_that_awaits_a_twin_finds_the_noise():
    rng, (sampler, _) = np.random.default_rng(1), released("noisy")
    finished(lambda x: np.sin(3 * x) + 1e-4 * rng.normal(size=x.size), None, None, sampler=sampler)
    with pytest.warns(rd.ConvergenceWarning, match="noise"):
        assert true_error(sampler.result(), 2 * FINE - 1, np.sin(6 * FINE - 3)) < 3e-3


def test_released_sampler_that_was_done_still_is():
    sampler, _ = released("done")
    assert sampler.done
    assert true_error(sampler.result(), 3 * FINE, np.exp(3 * FINE)) < 1e-6
