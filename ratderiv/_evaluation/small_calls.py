"""Small calls on plain numbers go straight to the gufunc: the general checks would dominate."""

from typing import Any

import numpy as np

from .._kernels.results import MAX_ORDER
from .evaluator import Evaluator

_MOST_WORK = 2**22  # Far too little to share among threads, or to keep Ctrl-C waiting.
_ORDERS = np.arange(MAX_ORDER + 1, dtype=np.int64)
_UP_TO = tuple(_ORDERS[: order + 1] for order in _ORDERS)
_ONLY = tuple(_ORDERS[order : order + 1] for order in _ORDERS)
_SCALAR_IS_COMPLEX = {float: False, np.float64: False, complex: True, np.complex128: True}
_ARRAY_IS_COMPLEX = {np.dtype(code): code in "FD" for code in "lqfdFD"}


def small_call(formula: Evaluator, x: Any, order: Any, stacked: bool, taylor: bool) -> Any:
    """Evaluate in double precision, or return None if the call must take the general way."""
    if type(order) is not int or not 0 <= order <= MAX_ORDER or formula.dtype.char not in "dD":
        return None
    if type(x) is np.ndarray:
        is_complex, shape, size = _ARRAY_IS_COMPLEX.get(x.dtype), x.shape, x.size
    else:
        is_complex, shape, size = _SCALAR_IS_COMPLEX.get(type(x)), (), 1
    if is_complex is None or size == 0 or 0 in formula.value_shape:
        return None
    bound = formula.bind(is_complex, False, taylor, size)
    if size * (order + 1) * bound.steps > _MOST_WORK:
        return None
    points = np.ascontiguousarray(x, bound.point_dtype)
    if len(shape) > 1:
        points = points.ravel()
    orders = (_UP_TO if stacked else _ONLY)[order]
    table = np.empty((orders.size, size, *bound.value_axes), bound.dtype)
    bound.gufunc(points, orders, *bound.arrays, table)
    shape += formula.value_shape
    if stacked:
        return table.reshape((order + 1, *shape))
    return table.reshape(shape) if shape else table.flat[0]
