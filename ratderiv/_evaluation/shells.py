"""The shells that make the public gufuncs out of kernels.

Shells are tiny and never cached on disk: numba's cache of gufuncs is not safe between
processes. The kernels that they call are cached.
"""

from typing import Any

import numpy as np
from numba import complex128, float64, int64

from .._kernels.results import fill_nan
from .._lanes.calling import LaneChoice, by_address, single_lane
from .._lanes.compiling import pasted
from .._lanes.memory import stack_array, view
from .._lanes.ufuncs import batched_gufunc_of, gufunc_of
from .._types import Array
from .recurrences import BARYCENTRIC, THIELE, Recurrence

# For each loop, the type of the points and nodes, and that of all other numbers.
_LOOPS = [(float64, float64), (float64, complex128), (complex128, complex128)]
_BATCH = (0,) * 128  # The points that share one preparation, if they share function and order.


@pasted
def _copied(points: Array, room: Array) -> Array:
    """Copy points out of the way of results, which NumPy may write to the same place."""
    for i in range(points.size):
        room[i] = points[i]
    return view(room, 0, points.size, room)


def _lanes_of(recurrence: Recurrence) -> LaneChoice:
    return lambda out: recurrence.lanes(0, out.dtype == complex128, False)


def barycentric_points(kernel: Any) -> np.ufunc:
    """Compute derivatives of barycentric functions along a core axis of points."""
    run = by_address(kernel, _lanes_of(BARYCENTRIC))

    def shell(
        x: Array, orders: Array, nodes: Array, values: Array, weights: Array, out: Array
    ) -> None:
        run(x, orders, False, nodes, values, weights, out)

    signatures = [(z[:], int64[:], z[:], f[:, :], f[:], f[:, :, :]) for z, f in _LOOPS]
    return gufunc_of(shell, "barycentric_points", signatures, "(p),(m),(n),(n,c),(n)->(m,p,c)")


def thiele_points(kernel: Any) -> np.ufunc:
    """Compute derivatives of Thiele fractions along a core axis of points."""
    run = by_address(kernel, _lanes_of(THIELE))

    def shell(x: Array, orders: Array, nodes: Array, weights: Array, out: Array) -> None:
        run(x, orders, False, nodes, weights, out)

    signatures = [(z[:], int64[:], z[:], f[:], f[:, :]) for z, f in _LOOPS]
    return gufunc_of(shell, "thiele_points", signatures, "(p),(m),(n),(n)->(m,p)")


def barycentric(kernel: Any) -> np.ufunc:
    """Compute one derivative of a barycentric function at each point."""
    run = by_address(kernel, single_lane, raises=False)

    def shell(x: Array, nu: Array, nodes: Array, values: Array, weights: Array, out: Array) -> None:
        changes = nu.strides[0] | nodes.strides[0] | values.strides[0] | weights.strides[0]
        room, size = stack_array(x, _BATCH), 1 if changes else len(_BATCH)
        for i in range(0, x.size, size):
            points, results = _copied(x[i : i + size], room), out[None, i : i + size, None]
            columns = values[i, :, None]
            if not run(points, nu[i : i + 1], False, nodes[i], columns, weights[i], results):
                fill_nan(results)

    dtypes = [(z, int64, z, f, f, f) for z, f in _LOOPS]
    return batched_gufunc_of(shell, "barycentric", dtypes, "(),(),(n),(n),(n)->()")


def thiele(kernel: Any) -> np.ufunc:
    """Compute one derivative of a Thiele fraction at each point."""
    run = by_address(kernel, single_lane, raises=False)

    def shell(x: Array, nu: Array, nodes: Array, weights: Array, out: Array) -> None:
        changes = nu.strides[0] | nodes.strides[0] | weights.strides[0]
        room, size = stack_array(x, _BATCH), 1 if changes else len(_BATCH)
        for i in range(0, x.size, size):
            points, results = _copied(x[i : i + size], room), out[None, i : i + size]
            if not run(points, nu[i : i + 1], False, nodes[i], weights[i], results):
                fill_nan(results)

    dtypes = [(z, int64, z, f, f) for z, f in _LOOPS]
    return batched_gufunc_of(shell, "thiele", dtypes, "(),(),(n),(n)->()")


def nearest_node(kernel: Any) -> np.ufunc:
    """Find the index of the node that is nearest to one point."""
    run = by_address(kernel, single_lane)

    def shell(x: complex, nodes: Array, out: Array) -> None:
        run(x, nodes, out)

    signatures = [(z, z[:], int64[:]) for z in (float64, complex128)]
    return gufunc_of(shell, "nearest_node", signatures, "(),(n)->()")
