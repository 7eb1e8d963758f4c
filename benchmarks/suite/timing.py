"""A row of the table of ratios, and how its two sides are timed."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Row(NamedTuple):
    work: str
    against: str
    ours: Callable
    theirs: Callable
    target: float
    #: If true, the ratio is our time over theirs, and the target is an upper limit.
    at_most: bool = False
    #: How many times more work `ours` does than `theirs`.
    scale: float = 1


def best_times(ours, theirs, seconds):
    """Time two functions in turns, each for half of `seconds` but at least three times."""
    best, spent, runs = [np.inf, np.inf], [0.0, 0.0], [0, 0]
    ours(), theirs()
    while sum(spent) < seconds or min(runs) < 3:
        side = int(np.argmin(spent if sum(spent) < seconds else runs))
        start = time.perf_counter()
        (ours, theirs)[side]()
        elapsed = time.perf_counter() - start
        best[side] = min(best[side], elapsed)
        spent[side] += elapsed
        runs[side] += 1
    return best


def python(code, **environment):
    subprocess.run([sys.executable, "-c", code], check=True, env=os.environ | environment)


def repeated(function, *arguments, **options):
    """Call a quick function often enough to time it."""

    def run():
        for _ in range(200):
            function(*arguments, **options)

    return run
