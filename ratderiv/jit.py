"""Derivatives at one point, from inside your own ``@njit`` functions.

A rational function can be an argument of compiled code, where ``r(x, nu)``,
``r.derivatives(x, max_order)`` and ``r.taylor(x, max_order)`` take one point. The functions of
this module take its arrays instead, and so prepare them again at each call.

The results have the same bits as in Python, whatever options your function is compiled with. At
low orders nothing is allocated for up to 1,000 nodes, or 500 if any number is complex. For
`barycentric`, which also needs room to prepare the arrays, the limits are 800 and 400.

An exception would be lost in a ``prange`` loop, so in compiled code an order outside 0..170,
arrays of different lengths, or weights that are all zero give NaN. Called from plain Python,
the functions raise instead.

Examples
--------
>>> import numba, ratderiv as rd
>>> @numba.njit
... def newton_step(r, x):
...     value, slope = r.derivatives(x, 1)
...     return x - value / slope
>>> newton_step(rd.Barycentric([1, 2, 3], [1, 4, 9], [1, -2, 1]), 3.0)
1.5
"""

from typing import Any

import numpy as np
from numba import TypingError, types
from numba.extending import overload

from ._arguments.checks import as_numbers
from ._calculus.tabulation import Tabulation
from ._evaluation import methods
from ._kernels.point import barycentric_at, thiele_at
from ._lanes.calling import LINKED_CALLER_OPTIONS, linked_caller, single_lane
from ._lanes.memory import one_item_array
from ._lanes.objects import register_class
from ._types import Array
from .barycentric import Barycentric
from .rational import RationalFunction
from .thiele import Thiele

__all__ = ["barycentric", "thiele"]

register_class(RationalFunction, methods.type_of, methods.packed_array_of)
register_class(Tabulation, methods.type_of, methods.packed_array_of)

_barycentric_at = linked_caller(barycentric_at, single_lane)
_thiele_at = linked_caller(thiele_at, single_lane)


def barycentric(x: complex, nu: int, nodes: Array, values: Array, weights: Array) -> Any:
    """Evaluate a derivative of a scalar-valued barycentric function at one point.

    Parameters
    ----------
    x : float or complex
        The point.
    nu : int
        The order.
    nodes, values, weights : ndarray, shape (n,)
        The arrays of a `Barycentric`.

    Returns
    -------
    float or complex
        In double precision; complex if any argument is.

    Examples
    --------
    >>> import numba, ratderiv as rd
    >>> @numba.njit
    ... def slope(x, nodes, values, weights):
    ...     return rd.jit.barycentric(x, 1, nodes, values, weights)
    >>> square = rd.Barycentric([1, 2, 3], [1, 4, 9], [1, -2, 1])
    >>> slope(3.0, square.nodes, square.values, square.weights)
    6.0
    """
    return Barycentric(nodes, values, weights)(as_numbers("x", x) * np.float64(1), nu)


def thiele(x: complex, nu: int, nodes: Array, weights: Array) -> Any:
    """Evaluate a derivative of a Thiele fraction at one point.

    Parameters
    ----------
    x : float or complex
        The point.
    nu : int
        The order.
    nodes, weights : ndarray, shape (n,)
        The arrays of a `Thiele`.

    Returns
    -------
    float or complex
        In double precision; complex if any argument is.

    Examples
    --------
    >>> import numba, ratderiv as rd
    >>> @numba.njit
    ... def slope(x, nodes, weights):
    ...     return rd.jit.thiele(x, 1, nodes, weights)
    >>> line = rd.Thiele([0, 1], [0, 2])
    >>> slope(3.0, line.nodes, line.weights)
    2.0
    """
    return Thiele(nodes, np.zeros(len(nodes)), weights)(as_numbers("x", x) * np.float64(1), nu)


def _check_types(x: Any, nu: Any, **arrays: Any) -> None:
    """Raise unless the numba types are those of a point, an order and 1-D arrays."""
    methods.check_point(x, "nu", nu)
    for name, kind in arrays.items():
        if not (isinstance(kind, types.Array) and kind.ndim == 1):
            raise TypingError(f"{name} must be a 1-D array, but its type is {kind}")


@overload(barycentric, strict=False, jit_options=LINKED_CALLER_OPTIONS)
def _compile_barycentric(x: Any, nu: Any, nodes: Any, values: Any, weights: Any) -> Any:
    _check_types(x, nu, nodes=nodes, values=values, weights=weights)

    def call(x: Any, nu: int, nodes: Array, values: Array, weights: Array) -> Any:
        out = one_item_array(np.nan, x, nodes, values, weights)
        if nodes.size == values.size == weights.size:
            _barycentric_at(one_item_array(x, nodes)[0], np.int64(nu), nodes, values, weights, out)
        return out[0]

    return call


@overload(thiele, strict=False, jit_options=LINKED_CALLER_OPTIONS)
def _compile_thiele(x: Any, nu: Any, nodes: Any, weights: Any) -> Any:
    _check_types(x, nu, nodes=nodes, weights=weights)

    def call(x: Any, nu: int, nodes: Array, weights: Array) -> Any:
        out = one_item_array(np.nan, x, nodes, weights)
        if nodes.size == weights.size:
            _thiele_at(one_item_array(x, nodes)[0], np.int64(nu), nodes, weights, out)
        return out[0]

    return call
