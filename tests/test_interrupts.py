"""Ctrl-C during long loops."""

import signal
import time

import numpy as np
import pytest

import ratderiv as rd


def interpolate(count):
    rng = np.random.default_rng(0)
    rd.Thiele(rng.random(count), rng.random(count))


def find_poles(count):
    x = np.linspace(0, 1, count)
    rd.Barycentric(x, x, np.random.default_rng(0).normal(size=count)).poles()


def regress(count):
    x = np.linspace(0, 1, 2 * count)
    rd.regress(x, np.sin(count * x / 1000) + 0.01 * np.random.default_rng(0).normal(size=x.size))


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs interval timers")
@pytest.mark.parametrize("work", [interpolate, find_poles, regress])
def test_long_work_hears_ctrl_c_within_a_second(work):
    work(3)  # Compiles.
    previous = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    start = time.process_time()  # CPU time, like the timer: a busy machine does not matter.
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.2)
    try:
        with pytest.raises(KeyboardInterrupt):
            work(100_000)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
    assert time.process_time() - start < 1.2
