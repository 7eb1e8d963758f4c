"""A `Sampler` in pickles, in copies and on several threads, and the memory that it takes."""

import copy
import pickle
import sys
import tracemalloc
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy import special

import ratderiv as rd

from ...helpers import true_error
from .test_sampler import finished

FINE = np.linspace(0, 1, 2001)


def released(name):
    """Return a sampler that release 0.3.0 pickled, and the points that it still waits for."""
    path = Path(__file__).parents[2] / "data" / "release-0.3.0-samplers.pickle"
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


def test_released_sampler_that_awaits_a_replicate_finds_the_noise():
    rng, (sampler, _) = np.random.default_rng(1), released("noisy")
    finished(lambda x: np.sin(3 * x) + 1e-4 * rng.normal(size=x.size), None, None, sampler=sampler)
    with pytest.warns(rd.ConvergenceWarning, match="noise"):
        assert true_error(sampler.result(), 2 * FINE - 1, np.sin(6 * FINE - 3)) < 3e-3


def test_released_sampler_that_was_done_still_is():
    sampler, _ = released("done")
    assert sampler.done
    assert true_error(sampler.result(), 3 * FINE, np.exp(3 * FINE)) < 1e-6


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy])
def test_a_copy_runs_on_without_changing_the_original(duplicate):
    sampler = rd.Sampler((0, 3))
    x = sampler.ask(2)
    before, clone = pickle.dumps(sampler), duplicate(sampler)
    clone.tell(x, np.exp(x))
    assert finished(np.exp, None, None, sampler=clone).result().info.converged
    assert pickle.dumps(sampler) == before


def test_threads_share_one_sampler():
    sampler, interval = rd.Sampler((0, 50)), sys.getswitchinterval()

    def work(_):
        asked = []
        while not pickle.loads(pickle.dumps(sampler)).done and len(asked) < 200:
            asked.extend(sampler.ask())
            sampler.tell(asked[-1], special.j0(asked[-1]))
        return asked

    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            asked = np.concatenate(list(pool.map(work, range(4))))
    finally:
        sys.setswitchinterval(interval)
    np.testing.assert_array_equal(np.sort(sampler.x), np.unique(asked))
    np.testing.assert_array_equal(sampler.y, special.j0(sampler.x))
    assert true_error(sampler.result(), 50 * FINE, special.j0(50 * FINE)) < 1e-5


def test_warning_filters_are_never_changed(monkeypatch):
    rng = np.random.default_rng(0)
    noisy = finished(lambda x: np.sin(3 * x) + 1e-4 * rng.normal(size=x.size), (-1, 1), 1e-9)
    with pytest.warns(rd.ConvergenceWarning, match="noise"), monkeypatch.context() as patch:  # noqa: PT031
        for name in "catch_warnings", "simplefilter", "filterwarnings":
            patch.setattr(warnings, name, None)
        noisy.result()
        rd.approximate(np.exp, degree=2, max_calls=30)


@pytest.mark.parametrize("failed_share", [0, 0.5])
@pytest.mark.parametrize("domain", [rd.Interval(-1, 1), rd.Curve(lambda t: 2 * t - 1)])
def test_memory_is_linear_in_the_samples(domain, failed_share):
    finished(np.exp, domain, 1e-6)  # Compiling the kernels takes memory too.
    sampler, x = rd.Sampler(domain), np.linspace(-1, 1, 3000)
    y = np.where(np.random.default_rng(0).random(x.size) < failed_share, np.nan, np.exp(x))
    tracemalloc.start()
    try:
        sampler.tell(x, y)
        finished(np.exp, None, None, sampler=sampler, most=x.size + 50)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * x.size**2 / 2  # Bytes: half of one matrix of all pairs.
