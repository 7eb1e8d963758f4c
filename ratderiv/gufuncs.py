"""NumPy generalised ufuncs, for arrays that you hold yourself.

Each is a `numpy.ufunc`, built on first use, that computes in float64 or complex128 and
broadcasts over all but its core axes. They check no values: an order outside 0..170, or
weights that are all zero, give NaN.

nearest_node(x, nodes)
    ``(),(n)->()``. The index of the nearest node: the first of equals, and 0 for NaN.
barycentric(x, nu, nodes, values, weights)
    ``(),(),(n),(n),(n)->()``. The derivative of order `nu` of a barycentric function.
thiele(x, nu, nodes, weights)
    ``(),(),(n),(n)->()``. The derivative of order `nu` of a Thiele fraction.
barycentric_points(x, orders, nodes, values, weights)
    ``(p),(m),(n),(n,c),(n)->(m,p,c)``. The same bits for `m` orders, `p` points and `c`
    components, vectorised across the points. `Barycentric` dispatches to it.
thiele_points(x, orders, nodes, weights)
    ``(p),(m),(n),(n)->(m,p)``. Likewise for `Thiele`.

Examples
--------
The slopes of x² and of 3x, which share their nodes and weights, at two points:

>>> import ratderiv as rd
>>> values = [[1, 4, 9], [3, 6, 9]]
>>> rd.gufuncs.barycentric([[1.5], [2.5]], 1, [1, 2, 3], values, [1, -2, 1]).round(12)
array([[3., 3.],
       [5., 3.]])
"""

import contextlib
from collections.abc import Callable

import numpy as np

from ._evaluation import gufuncs as _definitions
from ._evaluation.recurrences import BARYCENTRIC, THIELE
from ._lanes.ufuncs import with_batching

__all__ = ["barycentric", "barycentric_points", "nearest_node", "thiele", "thiele_points"]

barycentric: np.ufunc
barycentric_points: np.ufunc
nearest_node: np.ufunc
thiele: np.ufunc
thiele_points: np.ufunc

_BUILDERS: dict[str, Callable[[], np.ufunc]] = {
    "nearest_node": lambda: _definitions.make_nearest_node().ufunc,
    "barycentric": lambda: with_batching(
        _definitions.make_barycentric(), BARYCENTRIC.with_all_loops
    ),
    "thiele": lambda: with_batching(_definitions.make_thiele(), THIELE.with_all_loops),
    "barycentric_points": lambda: BARYCENTRIC.with_all_loops.ufunc,
    "thiele_points": lambda: THIELE.with_all_loops.ufunc,
}


def __getattr__(name: str) -> np.ufunc:
    if name not in _BUILDERS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    gufunc = _BUILDERS[name]()
    # Without a module name, pickle would search all modules for the gufunc. NumPy 2.1 does not let
    # us set one.
    with contextlib.suppress(AttributeError):
        gufunc.__module__ = __name__
    return globals().setdefault(name, gufunc)


def __dir__() -> list[str]:
    return __all__
