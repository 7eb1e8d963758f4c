"""One wave, by its table and by XLA: rows for `compare`."""

import functools
import os
from collections.abc import Iterator

from ..suite import workloads
from ..suite.tables import beside_xla, wave
from ..suite.timing import Row


def table_rows() -> Iterator[Row]:
    x = workloads.points()
    for frequency, target in (20, 3.5), (300, 25):
        r = wave(frequency)
        ours, theirs = (functools.partial(f, x, 1, workers=1) for f in (r.tabulate(), r))
        yield Row(f"table, slope, {r.nodes.size} nodes", "r(x, 1)", ours, theirs, target)


def xla_rows() -> Iterator[Row]:
    if hasattr(os, "sched_setaffinity"):  # Before XLA starts its threads.
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    for order, target in enumerate([1.3, 1.25, 1.5]):
        yield Row(f"order {order}", "XLA", *beside_xla(order), target)
