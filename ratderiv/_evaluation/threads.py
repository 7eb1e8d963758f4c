"""Running chunks of work on several threads.

The threads last for one call, so there is no pool to break in a forked child, and numba's
threading layers, which abort under Python threads or after a fork, are never started.
"""

import os
import threading
from collections.abc import Callable, Iterator
from typing import TypeVar

import numba

from .._arguments.checks import as_integer

Chunk = TypeVar("Chunk")

# The least work that is worth starting a thread for, in the units of `Evaluator.cost`. It takes 0.7
# ms or more, even in the cheapest kernel.
_WORK_PER_THREAD = 2**24


def available_cores() -> int:
    """Count the cores that this process may use, up to ``NUMBA_NUM_THREADS``."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return min(cores, numba.config.NUMBA_NUM_THREADS)


def thread_count(workers: int | None, work: int) -> int:
    """Return how many threads to use, given `workers` and the `work` as in `Evaluator.cost`."""
    if workers is None:
        worthwhile = work // _WORK_PER_THREAD
        return min(worthwhile, available_cores()) if worthwhile > 1 else 1
    count = as_integer("workers", workers)
    if count < 0:
        count += available_cores() + 1
    if count <= 0:
        raise ValueError(
            f"workers must be None, positive, or from -1 (all cores) to -{available_cores()}, "
            f"but it is {workers}"
        )
    return count


def run_chunks(task: Callable[[Chunk], None], chunks: Iterator[Chunk], threads: int) -> None:
    """Call `task` on every chunk, on `threads` threads of which the caller's is one.

    An error or Ctrl-C stops all threads after their current chunk, and is raised here.
    """
    lock, stop = threading.Lock(), threading.Event()
    errors: list[BaseException] = []

    def run_remaining() -> None:
        while not stop.is_set():
            with lock:
                chunk = next(chunks, None)
            if chunk is None:
                return
            task(chunk)

    def run_in_worker() -> None:
        try:
            run_remaining()
        except BaseException as error:
            errors.append(error)
            stop.set()

    extra_threads = [
        threading.Thread(target=run_in_worker, name="ratderiv") for _ in range(threads - 1)
    ]
    try:
        for thread in extra_threads:
            thread.start()
        run_remaining()
    finally:
        stop.set()
        for thread in extra_threads:
            if thread.is_alive():  # One that has yet to start will see `stop` and do nothing.
                thread.join()
    if errors:
        raise errors[0]
