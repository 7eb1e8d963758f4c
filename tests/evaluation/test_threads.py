"""Threads, processes and Ctrl-C."""

import multiprocessing
import os
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import ratderiv as rd
from ratderiv._evaluation import threads
from ratderiv._evaluation.evaluable import evaluator_of

from ..helpers import (
    FORMS,
    assert_same_bits,
    run_python,
    sample_function,
    square,
)

X = np.random.default_rng(0).uniform(-1, 1, 100_003)
on_linux = pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs Linux")


@pytest.mark.parametrize("workers", [None, 2, 3, 7, -1])
@pytest.mark.parametrize("form", FORMS)
def test_bits_do_not_depend_on_workers(form, workers):
    r, nu = sample_function(form), np.arange(X.size) % 3
    assert_same_bits(r.derivatives(X, 12, workers=workers), r.derivatives(X, 12, workers=1))
    assert_same_bits(r(X, nu, workers=workers), r(X, nu, workers=1))


@given(st.lists(st.integers(1, 40), min_size=1, max_size=3), st.integers(2, 5))
def test_workers_cover_every_shape_once(shape, workers):
    x = 2 + X[: np.prod(shape)].reshape(shape)
    expected = x**2  # In place, a point that is visited twice is squared twice.
    assert_allclose(square()(x, out=x, workers=workers), expected, rtol=1e-14)


def test_many_python_threads_share_one_function():
    r, pieces = sample_function("barycentric"), np.array_split(X, 64)
    with ThreadPoolExecutor(16) as pool:
        results = list(pool.map(lambda x: r(x, 1, workers=2), pieces))
    assert_same_bits(np.concatenate(results), r(X, 1, workers=1))


def test_error_in_a_helper_thread_reaches_the_caller():
    helped = threading.Event()

    def task(chunk):
        if threading.current_thread() is not caller:
            helped.set()
            raise MemoryError
        assert helped.wait(60)

    caller = threading.current_thread()
    with pytest.raises(MemoryError):
        threads.run_chunks(task, iter(range(1, 9)), 2)


def test_threads_with_the_small_stack_of_musl_work():
    code = """
        import threading, numpy as np, ratderiv as rd
        from tests.helpers import FORMS, sample_function
        threading.stack_size(128 * 1024)
        x, nodes = np.tile([0.3, 1e300, np.inf], 2**13), np.linspace(-1, 1, 300)
        long = rd.Barycentric(nodes, np.exp(nodes), (-1.0) ** np.arange(300))
        for r in (*map(sample_function, FORMS), long):
            for points, precision in [(x, "double"), (x + 0j, "double"), (x, "extended")]:
                two, one = (r(points, 3, precision=precision, workers=n) for n in (2, 1))
                np.testing.assert_array_equal(two, one)
        print("done")
    """
    assert run_python(code) == "done"


def test_a_few_costly_points_let_other_threads_run():
    nodes, out = np.linspace(-1, 1, 50_000), np.full(448, np.nan, complex)
    r = rd.Barycentric(nodes, nodes, (-1.0) ** np.arange(nodes.size))
    gufunc = evaluator_of(r).bind(True, False, False, out.size)
    # NumPy itself would hold the GIL for so few results, and then none is seen before the last.
    arguments = np.full(out.size, 0.1j), np.array([8]), out
    worker, seen = threading.Thread(target=gufunc.fill, args=arguments), set()
    worker.start()
    while worker.is_alive():
        seen.add(np.count_nonzero(np.isnan(out)))
    assert seen - {0, out.size}


def test_spawned_processes_give_the_same_bits():
    slope, pieces = sample_function("thiele").derivative(), np.array_split(X, 4)
    expected = slope(X)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert_same_bits(np.concatenate(list(pool.map(slope, pieces))), expected)


@on_linux
def test_forked_child_runs_in_parallel_after_its_parent_did():
    code = """
        import os, numpy as np
        from tests.helpers import square
        x = np.linspace(1, 3, 10**6)
        expected = square()(x, 1, workers=2)
        if (child := os.fork()) == 0:
            os._exit(0 if np.array_equal(square()(x, 1, workers=2), expected) else 1)
        print(os.waitpid(child, 0)[1])
    """
    assert run_python(code) == "0"


@on_linux
@pytest.mark.parametrize(
    ("setup", "environment"),
    [
        ("os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})", {}),
        ("pass", {"NUMBA_NUM_THREADS": 1}),
    ],
)
def test_default_workers_respect_affinity_and_numba_num_threads(setup, environment):
    code = f"""
        import os, threading, numpy as np
        from tests.helpers import square
        {setup}
        started, start = [], threading.Thread.start
        threading.Thread.start = lambda thread: (started.append(thread), start(thread))
        for workers in (None, -1, 3):
            square()(np.ones(4 * 10**6), 2, workers=workers)
            print(len(started))
    """
    assert run_python(code, **environment).split() == ["0", "0", "2"]


@on_linux
@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_stops_a_long_call_and_its_threads(workers):
    # The signal comes once the first results are in; the rest would take minutes.
    code = f"""
        import os, signal, threading, time, numpy as np, ratderiv as rd
        signal.signal(signal.SIGINT, signal.default_int_handler)
        nodes = np.linspace(-1, 1, 3000)
        r = rd.Barycentric(nodes, np.ones(3000), (-1.0) ** np.arange(3000))
        out = np.full(4 * 10**6, np.nan)

        def interrupt():
            while np.isnan(out[0]):
                time.sleep(0.001)
            os.kill(os.getpid(), signal.SIGINT)

        watcher = threading.Thread(target=interrupt)
        watcher.start()
        try:
            r(np.full(out.size, 0.3), 30, out=out, workers={workers})
        except KeyboardInterrupt:
            watcher.join()
            print(np.isnan(out).mean() > 0.98, threading.active_count())
    """
    assert run_python(code) == "True 1"


def test_ctrl_c_while_a_thread_starts_waits_for_its_chunk(monkeypatch):
    began, finished, start = threading.Event(), [], threading.Thread.start

    def task(chunk):
        began.set()
        time.sleep(0.05)
        finished.append(chunk)

    def interrupted_start(thread):
        start(thread)
        began.wait()
        raise KeyboardInterrupt

    monkeypatch.setattr(threading.Thread, "start", interrupted_start)
    with pytest.raises(KeyboardInterrupt):
        threads.run_chunks(task, iter([1]), 2)
    assert finished == [1]
