"""The formulas of Driscoll and Zhou (2026) as printed, for study and comparison.

For ordinary use call the function itself: its recurrence is more accurate and faster, and it
is guarded against overflow and infinite points, which these are not.
"""

import dataclasses
from typing import Any

from numpy.typing import ArrayLike

from ._arguments.checks import Precision, orders_up_to
from ._evaluation.containers import apply
from ._evaluation.evaluable import evaluator_of
from ._evaluation.request import Request
from ._kernels import formulas as kernels
from .barycentric import Barycentric
from .rational import RationalFunction
from .thiele import Thiele

__all__ = ["double_sum", "nearest_node", "one_division", "schneider_werner", "thiele_classic"]


def nearest_node(
    r: Barycentric, x: ArrayLike, max_order: int, *, precision: Precision = "double"
) -> Any:
    """Apply Algorithm 1: hold out the nearest node, and use Leibniz's rule on the sums.

    It is stable near nodes, but loses digits at high orders.

    Parameters
    ----------
    r : Barycentric
        The function.
    x, max_order, precision
        As for `RationalFunction.derivatives`.

    Returns
    -------
    ndarray
        The derivatives of orders 0 to `max_order`, along a new first axis.

    Examples
    --------
    >>> import ratderiv as rd
    >>> square = rd.Barycentric([1, 2, 3], [1, 4, 9], [1, -2, 1])
    >>> rd.formulas.nearest_node(square, 2.5, 2).round(12)
    array([6.25, 5.  , 2.  ])
    """
    return apply(
        _request(r, Barycentric, kernels.algorithm_1, precision), x, orders_up_to(max_order)
    )


def one_division(
    r: Thiele, x: ArrayLike, max_order: int, *, precision: Precision = "double"
) -> Any:
    """Apply Algorithm 2: carry a numerator and a denominator along, and divide at the end.

    It does not rescale them, so a long fraction may overflow or underflow.

    Parameters
    ----------
    r : Thiele
        The function.
    x, max_order, precision
        As for `RationalFunction.derivatives`.

    Returns
    -------
    ndarray
        The derivatives of orders 0 to `max_order`, along a new first axis.

    Examples
    --------
    >>> import ratderiv as rd
    >>> r = rd.Thiele([0, 1, 3], [1, 0.5, 0.25])  # 1 / (1 + x)
    >>> rd.formulas.one_division(r, 0, 3).round(12)
    array([ 1., -1.,  2., -6.])
    """
    return apply(_request(r, Thiele, kernels.algorithm_2, precision), x, orders_up_to(max_order))


def schneider_werner(
    r: Barycentric, x: ArrayLike, max_order: int, *, precision: Precision = "double"
) -> Any:
    """Apply Schneider and Werner's divided differences, with their separate formula at a node.

    In double precision it loses all digits close to a node.

    Parameters
    ----------
    r : Barycentric
        The function.
    x, max_order, precision
        As for `RationalFunction.derivatives`.

    Returns
    -------
    ndarray
        The derivatives of orders 0 to `max_order`, along a new first axis.

    Examples
    --------
    >>> import ratderiv as rd
    >>> square = rd.Barycentric([1, 2, 3], [1, 4, 9], [1, -2, 1])
    >>> rd.formulas.schneider_werner(square, 2.5, 2).round(12)
    array([6.25, 5.  , 2.  ])
    """
    return apply(
        _request(r, Barycentric, kernels.schneider_werner, precision), x, orders_up_to(max_order)
    )


def double_sum(r: Barycentric, x: ArrayLike) -> Any:
    """Compute the first derivative as a sum over all pairs of nodes, in O(n²) per point.

    Parameters
    ----------
    r : Barycentric
        The function.
    x : array_like
        Real or complex points.

    Returns
    -------
    ndarray or NumPy scalar
        Shaped as ``r(x)``.

    Examples
    --------
    >>> import ratderiv as rd
    >>> square = rd.Barycentric([1, 2, 3], [1, 4, 9], [1, -2, 1])
    >>> rd.formulas.double_sum(square, [2, 2.5]).round(12)
    array([4., 5.])
    """
    request = _request(r, Barycentric, kernels.double_sum, "double")
    return apply(dataclasses.replace(request, stacked=False), x, 1)


def thiele_classic(
    r: Thiele, x: ArrayLike, max_order: int, *, precision: Precision = "double"
) -> Any:
    """Evaluate a continued fraction from its tail, with one division for each term and order.

    Parameters
    ----------
    r : Thiele
        The function.
    x, max_order, precision
        As for `RationalFunction.derivatives`.

    Returns
    -------
    ndarray
        The derivatives of orders 0 to `max_order`, along a new first axis.

    Examples
    --------
    >>> import ratderiv as rd
    >>> r = rd.Thiele([0, 1, 3], [1, 0.5, 0.25])  # 1 / (1 + x)
    >>> rd.formulas.thiele_classic(r, 0, 3).round(12)
    array([ 1., -1.,  2., -6.])
    """
    return apply(_request(r, Thiele, kernels.thiele_classic, precision), x, orders_up_to(max_order))


def _request(r: RationalFunction, form: type, kernel: Any, precision: Precision) -> Request:
    """Check that `r` is of the class `form`, and return a request that runs `kernel` on it."""
    if not isinstance(r, form):
        raise TypeError(f"r must be a {form.__name__}, but it is a {type(r).__name__}")
    evaluator = evaluator_of(r)
    recurrence = dataclasses.replace(evaluator.recurrence, kernel=kernel)
    return Request(dataclasses.replace(evaluator, recurrence=recurrence), True, precision)
