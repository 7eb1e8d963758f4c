"""The methods by which a rational function is evaluated."""

from typing import Any

from numpy.typing import ArrayLike

from .._arguments import checks
from .._arguments.checks import Precision
from .._types import Array
from .containers import apply
from .evaluator import Evaluator
from .request import Request
from .small_calls import small_call


class Evaluable:
    """The base class of all that is called as ``r(x, nu)``. A subclass sets `_evaluator`."""

    __slots__ = ("_evaluator",)
    _evaluator: Evaluator

    def __call__(
        self,
        x: ArrayLike,
        nu: ArrayLike = 0,
        *,
        out: Array | None = None,
        precision: Precision = "double",
        workers: int | None = None,
    ) -> Any:
        """Evaluate the function, or its derivative of order `nu`.

        Parameters
        ----------
        x : array_like
            Real or complex points. A masked array, dask array or xarray ``DataArray``
            gives a result of the same kind.
        nu : int or array_like of int, default 0
            The order, from 0 to 170. It broadcasts against `x`.
        out : ndarray, optional
            Where to put the result. It may be `x` itself.
        precision : {"double", "extended"}
            ``"extended"`` computes with about 32 digits and rounds once.
        workers : int, optional
            The number of threads; -1 means all cores. By default, all are used if the
            job is large enough to gain. The result does not depend on it.

        Returns
        -------
        ndarray or NumPy scalar
            The broadcast shape of `x` and `nu`, then the axes of an array-valued function.

        Examples
        --------
        >>> import ratderiv as rd
        >>> square = rd.Barycentric([1, 2, 3], [1, 4, 9], [1, -2, 1])
        >>> square([1, 2.5], nu=[[0], [1], [2]]).round(12)
        array([[1.  , 6.25],
               [2.  , 5.  ],
               [2.  , 2.  ]])
        """
        return _evaluate(self._evaluator, x, nu, False, False, out, precision, workers)

    def derivatives(
        self,
        x: ArrayLike,
        max_order: int,
        *,
        out: Array | None = None,
        precision: Precision = "double",
        workers: int | None = None,
    ) -> Any:
        """Evaluate all derivatives up to `max_order`, in one pass.

        Row 0 may differ from ``r(x)`` by rounding, since values alone come from a quicker formula.

        Parameters
        ----------
        x : array_like
            Real or complex points.
        max_order : int
            The highest order, from 0 to 170.
        out, precision, workers
            As for `__call__`.

        Returns
        -------
        ndarray
            Shape ``(max_order + 1, *x.shape)``, then the axes of an array-valued function.

        Examples
        --------
        >>> import ratderiv as rd
        >>> square = rd.Barycentric([1, 2, 3], [1, 4, 9], [1, -2, 1])
        >>> square.derivatives(3, 2).round(12)
        array([9., 6., 2.])
        """
        return _evaluate(self._evaluator, x, max_order, True, False, out, precision, workers)

    def taylor(
        self,
        x: ArrayLike,
        max_order: int,
        *,
        out: Array | None = None,
        precision: Precision = "double",
        workers: int | None = None,
    ) -> Any:
        """Evaluate the Taylor coefficients about `x`: the derivatives divided by m!.

        Parameters
        ----------
        x, max_order, out, precision, workers
            As for `derivatives`.

        Returns
        -------
        ndarray
            Shaped as the result of `derivatives`.

        Examples
        --------
        >>> import ratderiv as rd
        >>> geometric = rd.Thiele([0, -1, 2], [1, 0.5, -1])  # 1 / (1 - x)
        >>> geometric.taylor(0, 4).round(12)
        array([1., 1., 1., 1., 1.])
        """
        return _evaluate(self._evaluator, x, max_order, True, True, out, precision, workers)


def _evaluate(
    evaluator: Evaluator,
    x: Any,
    order: Any,
    stacked: bool,
    taylor: bool,
    out: Array | None,
    precision: Precision,
    workers: int | None,
) -> Any:
    """Try the shortcut for small calls, and else take the general path.

    If `stacked`, all orders from 0 to `order` make a new first axis. If not, `order` is `nu`.
    """
    if (
        out is None
        and (type(precision) is str and precision == "double")
        and (workers is None or (type(workers) is int and workers == 1))
        and (result := small_call(evaluator, x, order, stacked, taylor)) is not None
    ):
        return result
    request = Request(evaluator, stacked, precision, workers, taylor)
    return apply(request, x, checks.orders_up_to(order) if stacked else order, out)


def evaluator_of(r: Evaluable) -> Evaluator:
    """Return the `Evaluator` of a function, for use elsewhere in the package."""
    return r._evaluator  # noqa: SLF001
