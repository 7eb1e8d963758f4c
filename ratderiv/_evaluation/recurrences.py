"""For each form of rational function: its kernel, its gufunc, and its number of lanes.

The number of lanes, or *width*, is how many points the kernel takes at once.
"""

import functools
import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numba
import numpy as np

from .._kernels.barycentric import termwise_from_arrays
from .._kernels.thiele import one_division_from_arrays
from .._lanes.calling import LaneChoice
from .._lanes.compiling import register_width
from .._lanes.lanes import Lanes
from .gufuncs import ALL_LOOPS, make_barycentric_points, make_thiele_points

# With more nodes, the work space of a full-width block outgrows the second-level cache.
_MAX_NODES_AT_FULL_WIDTH = 1024


@dataclass(frozen=True)
class Recurrence:
    """A kernel that takes ``(x, orders, taylor, *arrays, out, lanes)``, and its gufunc."""

    #: `make_barycentric_points` or `make_thiele_points`.
    make_gufunc: Callable[..., Any]
    #: The function in `_kernels` that the gufunc calls.
    kernel: Any
    #: Returns the number of lanes, given that of the nodes, and whether the numbers are complex
    #: and extended.
    width: Callable[[int, bool, bool], int]

    def gufunc(
        self, nodes: int, dtypes: tuple[Any, Any], extended: bool, taylor: bool, one_at_a_time: bool
    ) -> np.ufunc:
        """Return a gufunc with a single loop, for the `dtypes` of the points and of the results.

        `nodes` is the number of nodes. With `one_at_a_time`, the kernel takes single points.
        """
        width = 1 if one_at_a_time else self.width(nodes, dtypes[1].kind == "c", extended)
        loops = (tuple(map(numba.from_dtype, dtypes)),)
        return self.make_gufunc(self.kernel, loops, _fixed_lanes(width, extended), taylor).ufunc

    @functools.cached_property
    def with_all_loops(self) -> Any:
        """The gufunc that `ratderiv.gufuncs` offers, as a numba object: `.ufunc` is NumPy's."""

        def lanes(out: Any) -> Lanes:
            return Lanes(self.width(0, out.dtype == numba.complex128, False))

        return self.make_gufunc(self.kernel, ALL_LOOPS, lanes, False)

    def __reduce__(self) -> tuple[Any, ...]:
        # numba would pickle the kernel's code, and compile that copy again on every worker.
        kernel = self.kernel.__module__, self.kernel.__name__
        return _unpickle, (self.make_gufunc, *kernel, self.width)


def _unpickle(make_gufunc: Any, module: str, name: str, width: Any) -> Recurrence:
    return Recurrence(make_gufunc, getattr(importlib.import_module(module), name), width)


@functools.cache
def _fixed_lanes(width: int, extended: bool) -> LaneChoice:
    """Return a choice of lanes that ignores the type of the output.

    Equal arguments give the same object, so that the cache of `make_gufunc` recognises it.
    """
    return lambda out: Lanes(width, extended)


# The widths are measured: enough registers to hide the latency of arithmetic, with little spilling.
def _barycentric_width(nodes: int, is_complex: bool, extended: bool) -> int:
    registers = 2 if extended or nodes > _MAX_NODES_AT_FULL_WIDTH else 4
    return register_width() * registers // (1 + is_complex)


def _thiele_width(nodes: int, is_complex: bool, extended: bool) -> int:
    return register_width() * 2


BARYCENTRIC = Recurrence(make_barycentric_points, termwise_from_arrays, _barycentric_width)
THIELE = Recurrence(make_thiele_points, one_division_from_arrays, _thiele_width)
