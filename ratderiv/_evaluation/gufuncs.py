"""The generalised ufuncs (gufuncs) through which every evaluation from Python runs.

Each is declared inside a function, so that it compiles only when it is needed, and only for the
number types in `loops`. `ratderiv.gufuncs` offers them with all loops. A `Barycentric` or a
`Thiele` takes the one loop that a call needs, and may choose other lanes, as for double-double.

The body of each gufunc only calls a kernel from `_kernels`, and `precompiled_caller` adds that
kernel's last argument, the lanes. In the signatures, `p` counts the points, `m` the orders, `n` the
nodes and `c` the components.

The functions here cache the gufuncs that they return, which also keeps their machine code alive.
"""

import functools
from typing import Any, TypeAlias

from numba import complex128, float64, guvectorize, int64

from .._kernels.nearest import nearest_index
from .._kernels.point import barycentric_at, thiele_at
from .._lanes.calling import LaneChoice, precompiled_caller, single_lane
from .._lanes.compiling import GUFUNC, compiling
from .._types import Array

#: For each loop: the type of the points and nodes, and that of all other numbers.
Loops: TypeAlias = tuple[tuple[Any, Any], ...]
ALL_LOOPS = (float64, float64), (float64, complex128), (complex128, complex128)


@functools.cache
@compiling()
def make_barycentric_points(kernel: Any, loops: Loops, lanes: LaneChoice, taylor: bool) -> Any:
    """Compile the gufunc that a `Barycentric` dispatches to."""
    recurrence = precompiled_caller(kernel, lanes)

    @guvectorize(
        [(z[:], int64[:], z[:], f[:, :], f[:], f[:, :, :]) for z, f in loops],
        "(p),(m),(n),(n,c),(n)->(m,p,c)",
        **GUFUNC,
    )
    def barycentric_points(
        x: Array, orders: Array, nodes: Array, values: Array, weights: Array, out: Array
    ) -> None:
        """Compute derivatives of Σ w f / (x - z) over Σ w / (x - z), vectorised across points."""
        recurrence(x, orders, taylor, nodes, values, weights, out)

    return barycentric_points


@functools.cache
@compiling()
def make_thiele_points(kernel: Any, loops: Loops, lanes: LaneChoice, taylor: bool) -> Any:
    """Compile the gufunc that a `Thiele` dispatches to."""
    recurrence = precompiled_caller(kernel, lanes)

    @guvectorize(
        [(z[:], int64[:], z[:], f[:], f[:, :]) for z, f in loops],
        "(p),(m),(n),(n)->(m,p)",
        **GUFUNC,
    )
    def thiele_points(x: Array, orders: Array, nodes: Array, weights: Array, out: Array) -> None:
        """Compute derivatives of w₀ + (x - z₀) / (w₁ + …), vectorised across points."""
        recurrence(x, orders, taylor, nodes, weights, out)

    return thiele_points


@functools.cache
@compiling()
def make_cardinal_points(kernel: Any, loops: Loops, lanes: LaneChoice, taylor: bool) -> Any:
    """Compile the gufunc that makes the rows of a differentiation matrix."""
    recurrence = precompiled_caller(kernel, lanes)

    @guvectorize(
        [(z[:], int64[:], z[:], f[:], f[:, :, :]) for z, f in loops],
        "(p),(m),(n),(n)->(m,p,n)",
        **GUFUNC,
    )
    def cardinal_points(x: Array, orders: Array, nodes: Array, weights: Array, out: Array) -> None:
        """Compute derivatives of each w / (x - z) over Σ w / (x - z)."""
        recurrence(x, orders, taylor, nodes, weights, out)

    return cardinal_points


@functools.cache
@compiling()
def make_barycentric() -> Any:
    """Compile the gufunc in which points, orders and barycentric functions all broadcast."""
    recurrence = precompiled_caller(barycentric_at, single_lane)

    @guvectorize(
        [(z, int64, z[:], f[:], f[:], f[:]) for z, f in ALL_LOOPS],
        "(),(),(n),(n),(n)->()",
        **GUFUNC,
    )
    def barycentric(
        x: complex, nu: int, nodes: Array, values: Array, weights: Array, out: Array
    ) -> None:
        """Compute the derivative of order nu of Σ w f / (x - z) over Σ w / (x - z)."""
        recurrence(x, nu, nodes, values, weights, out)

    return barycentric


@functools.cache
@compiling()
def make_thiele() -> Any:
    """Compile the gufunc in which points, orders and Thiele fractions all broadcast."""
    recurrence = precompiled_caller(thiele_at, single_lane)

    @guvectorize(
        [(z, int64, z[:], f[:], f[:]) for z, f in ALL_LOOPS], "(),(),(n),(n)->()", **GUFUNC
    )
    def thiele(x: complex, nu: int, nodes: Array, weights: Array, out: Array) -> None:
        """Compute the derivative of order nu of w₀ + (x - z₀) / (w₁ + …)."""
        recurrence(x, nu, nodes, weights, out)

    return thiele


@functools.cache
@compiling()
def make_nearest_node() -> Any:
    """Compile the gufunc that finds the node nearest to a point."""
    search = precompiled_caller(nearest_index, single_lane)

    @guvectorize([(z, z[:], int64[:]) for z in (float64, complex128)], "(),(n)->()", **GUFUNC)
    def nearest_node(x: complex, nodes: Array, out: Array) -> None:
        """Find the index j at which |x - z_j| is least."""
        search(x, nodes, out)

    return nearest_node
