"""The kernel of each form, the table that it reads, and the width that it runs at."""

import functools
import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._kernels.barycentric import termwise
from .._kernels.terms import barycentric_table
from .._kernels.thiele import one_division, thiele_table
from .._lanes.calling import entry
from .._lanes.compiling import register_width
from .._lanes.lanes import Lanes
from .._types import Array

#: In the units of `Formula.cost`: a few microseconds. A shorter call keeps the GIL, since it
#: might wait milliseconds to get it back.
WORK_WITH_GIL = 2**16
# With more nodes, the work space of a full-width block outgrows the second-level cache.
_MANY_NODES = 1024
_lanes = functools.cache(Lanes)  # numba is slow to make a type.


@dataclass(frozen=True)
class Recurrence:
    """A kernel that takes ``(x, orders, taylor, table, out, lanes)``, and what it needs."""

    kernel: Any
    #: Makes the table from the arrays of a function. If None, the kernel takes those instead.
    tabulate: Callable[..., Array] | None
    #: Chooses the lanes, given the number of nodes, and whether they are complex and extended.
    lanes: Callable[[int, bool, bool], Lanes]

    def entry(
        self, nodes: int, arrays: tuple[Array, ...], point_dtype: Any, dtype: Any, extended: bool
    ) -> Callable[[bool, tuple[Any, ...]], None]:
        """Return the `calling.entry` of the kernel, for a function of `nodes` nodes in `arrays`."""
        lanes = self.lanes(nodes, dtype.kind == "c", extended)
        inputs = (point_dtype, 1), (np.int64, 1), (np.bool, 0), *[(a.dtype, a.ndim) for a in arrays]
        return entry(self.kernel, (*inputs, (dtype, 3)), lanes)

    def __reduce__(self) -> tuple[Any, ...]:
        # numba would pickle the kernel's code, and compile that copy again on every worker.
        return _unpickle, (self.kernel.__module__, self.kernel.__name__, self.tabulate, self.lanes)


def _unpickle(module: str, name: str, *others: Any) -> Recurrence:
    return Recurrence(getattr(importlib.import_module(module), name), *others)


# The widths are measured: enough registers to hide the latency of arithmetic, with little spilling.
def _barycentric_lanes(nodes: int, is_complex: bool, extended: bool) -> Lanes:
    registers = 2 if extended or nodes > _MANY_NODES else 4
    return _lanes(register_width() * registers // (1 + is_complex), extended)


def _thiele_lanes(nodes: int, is_complex: bool, extended: bool) -> Lanes:
    return _lanes(register_width() * 2, extended)


BARYCENTRIC = Recurrence(termwise, barycentric_table, _barycentric_lanes)
THIELE = Recurrence(one_division, thiele_table, _thiele_lanes)
