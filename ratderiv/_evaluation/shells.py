"""The ``@guvectorize`` shells around the kernels, each built when it is first needed.

Shells are tiny and never cached on disk: numba's cache of gufuncs is not safe between
processes. The kernels that they call are cached.
"""

import functools
from typing import Any, Literal, TypeAlias

import numpy as np
from numba import complex128, float64, int64

from .._lanes.calling import LaneChoice, by_address, gufunc_of, single_lane
from .._lanes.compiling import register_width
from .._lanes.lanes import Lanes
from .._types import Array

Loop: TypeAlias = Literal["real", "mixed", "complex"]

#: For each loop, the type of the points and nodes, and that of all other numbers.
LOOPS: dict[Loop, tuple[Any, Any]] = {
    "real": (float64, float64),
    "mixed": (float64, complex128),
    "complex": (complex128, complex128),
}


def _lanes(real: int, complex_: int, extended: bool) -> LaneChoice:
    """Choose lanes that fill this many vector registers, for a real and for a complex result.

    The counts are measured: enough to hide the latency of arithmetic, without much spilling.
    """
    return lambda out: Lanes(
        register_width() * (complex_ if out.dtype == complex128 else real), extended
    )


@functools.cache
def barycentric_points(
    kernel: Any, loops: tuple[Loop, ...], extended: bool, taylor: bool, narrow: bool = False
) -> np.ufunc:
    """Compute derivatives of barycentric functions along a core axis of points."""
    run = by_address(kernel, _lanes(2, 1, extended) if extended or narrow else _lanes(4, 2, False))

    def shell(
        x: Array, orders: Array, nodes: Array, values: Array, weights: Array, out: Array
    ) -> None:
        run(x, orders, taylor, nodes, values, weights, out)

    signatures = [
        (z[:], int64[:], z[:], f[:, :], f[:], f[:, :, :]) for z, f in map(LOOPS.__getitem__, loops)
    ]
    return gufunc_of(shell, "barycentric_points", signatures, "(p),(m),(n),(n,c),(n)->(m,p,c)")


@functools.cache
def thiele_points(kernel: Any, loops: tuple[Loop, ...], extended: bool, taylor: bool) -> np.ufunc:
    """Compute derivatives of Thiele fractions along a core axis of points."""
    run = by_address(kernel, _lanes(2, 2, extended))

    def shell(x: Array, orders: Array, nodes: Array, weights: Array, out: Array) -> None:
        run(x, orders, taylor, nodes, weights, out)

    signatures = [(z[:], int64[:], z[:], f[:], f[:, :]) for z, f in map(LOOPS.__getitem__, loops)]
    return gufunc_of(shell, "thiele_points", signatures, "(p),(m),(n),(n)->(m,p)")


def barycentric(kernel: Any) -> np.ufunc:
    """Compute one derivative of a barycentric function at one point."""
    run = by_address(kernel, single_lane)

    def shell(x: complex, nu: int, nodes: Array, values: Array, weights: Array, out: Array) -> None:
        run(x, nu, nodes, values, weights, out)

    signatures = [(z, int64, z[:], f[:], f[:], f[:]) for z, f in LOOPS.values()]
    return gufunc_of(shell, "barycentric", signatures, "(),(),(n),(n),(n)->()")


def thiele(kernel: Any) -> np.ufunc:
    """Compute one derivative of a Thiele fraction at one point."""
    run = by_address(kernel, single_lane)

    def shell(x: complex, nu: int, nodes: Array, weights: Array, out: Array) -> None:
        run(x, nu, nodes, weights, out)

    signatures = [(z, int64, z[:], f[:], f[:]) for z, f in LOOPS.values()]
    return gufunc_of(shell, "thiele", signatures, "(),(),(n),(n)->()")


def nearest_node(kernel: Any) -> np.ufunc:
    """Find the index of the node that is nearest to one point."""
    run = by_address(kernel, single_lane)

    def shell(x: complex, nodes: Array, out: Array) -> None:
        run(x, nodes, out)

    signatures = [(z, z[:], int64[:]) for z in (float64, complex128)]
    return gufunc_of(shell, "nearest_node", signatures, "(),(n)->()")
