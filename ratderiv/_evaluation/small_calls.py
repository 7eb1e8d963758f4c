"""A shortcut to the gufunc for small calls, whose time the general checks would dominate."""

from typing import Any

import numpy as np

from .._kernels.results import MAX_ORDER, ORDERS
from .evaluator import Evaluator

# In the units of `Evaluator.cost`. This is an eighth of a chunk, and too little to share among
# threads or to delay Ctrl-C.
_MAX_SMALL_CALL_WORK = 2**22
# The argument `orders` of the gufunc for each order, made in advance to save time.
_ORDERS_UP_TO = tuple(ORDERS[: order + 1] for order in ORDERS)
_SINGLE_ORDER = tuple(ORDERS[order : order + 1] for order in ORDERS)
# The types of scalar and the dtypes of array that the shortcut takes.
_SCALAR_IS_COMPLEX = {float: False, np.float64: False, complex: True, np.complex128: True}
_ARRAY_IS_COMPLEX = {np.dtype(code): code in "FD" for code in "lqfdFD"}


def small_call(evaluator: Evaluator, x: Any, order: Any, stacked: bool, taylor: bool) -> Any:
    """Evaluate in double precision, or return None if the call must take the general path.

    A bad argument gives None too, and is reported on that path.
    """
    if type(order) is not int or not 0 <= order <= MAX_ORDER or evaluator.dtype.char not in "dD":
        return None
    if type(x) is np.ndarray:
        is_complex, shape, size = _ARRAY_IS_COMPLEX.get(x.dtype), x.shape, x.size
    else:
        is_complex, shape, size = _SCALAR_IS_COMPLEX.get(type(x)), (), 1
    if is_complex is None or size == 0 or 0 in evaluator.value_shape:
        return None
    bound = evaluator.bind(is_complex, False, taylor, size)
    if size * (order + 1) * bound.steps > _MAX_SMALL_CALL_WORK:
        return None
    points = np.ascontiguousarray(x, bound.point_dtype)
    if len(shape) > 1:
        points = points.ravel()
    orders = (_ORDERS_UP_TO if stacked else _SINGLE_ORDER)[order]
    result = np.empty((orders.size, size, *bound.value_axes), bound.dtype)
    bound.gufunc(points, orders, *bound.arrays, result)
    shape += evaluator.value_shape
    if stacked:
        return result.reshape((order + 1, *shape))
    return result.reshape(shape) if shape else result.flat[0]
