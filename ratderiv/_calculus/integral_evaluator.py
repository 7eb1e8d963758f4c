"""The `Evaluator` of an antiderivative, through which it takes the same calls as any function."""

import functools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._arguments import checks
from .._evaluation.chunks import evaluate
from .._evaluation.evaluable import evaluator_of
from .._evaluation.evaluator import BoundKernel, Evaluator
from .._evaluation.request import Request
from .._types import Array
from .antiderivative_series import AntiderivativeSeries


@dataclass(frozen=True)
class IntegralEvaluator(Evaluator):
    """Takes values from a piecewise series, and derivatives from the integrand.

    The inherited fields are those of the integrand's evaluator, except that `dtype` is complex if
    the contour is.
    """

    #: Gives the values, and holds the integrand.
    series: AntiderivativeSeries = field(kw_only=True)

    def __reduce__(self) -> tuple[Any, ...]:
        return integral_evaluator, (self.series,)

    def __dask_tokenize__(self) -> tuple[Any, ...]:
        g = self.series.integrand
        return evaluator_of(g.function).__dask_tokenize__(), g.order, self.series.fingerprint()

    def bind(self, complex_points: bool, extended: bool, taylor: bool, points: int) -> BoundKernel:
        """Return the kernel for one kind of call. A Python method takes the place of the gufunc."""
        point_dtype = np.dtype(complex) if complex_points else self.series.point_dtype
        dtype = np.result_type(point_dtype, self.series.dtype)
        fill = functools.partial(self._fill, "extended" if extended else "double", taylor)
        steps = self.cost(0, dtype.kind == "c", extended)
        return BoundKernel(fill, (), point_dtype, dtype, (math.prod(self.value_shape),), steps)

    def _fill(
        self, precision: checks.Precision, taylor: bool, x: Array, orders: Array, out: Array
    ) -> None:
        """Write the derivative of order ``orders[row]`` to ``out[row, point, component]``.

        If `taylor` is true, write the Taylor coefficient of that order instead.
        """
        g = self.series.integrand
        for row in np.flatnonzero(orders == 0):
            self.series.fill(x, out[row])
        # A call for values alone has a kernel of its own. Ask for the values of r separately, so
        # that they have the bits of ``r(x)`` whichever other orders are wanted.
        is_value = orders + g.order == 1
        for is_in_group in is_value, ~is_value:
            if not (rows := np.flatnonzero(is_in_group & (orders > 0))).size:
                continue
            r_orders = checks.as_orders("nu", orders[rows] + g.order - 1)
            request = Request(evaluator_of(g.function), True, precision, 1, taylor)
            values = evaluate(request, x, r_orders).reshape(rows.size, *out.shape[1:])
            out[rows] = values * _factorial_ratios(r_orders, orders[rows]) if taylor else values


def integral_evaluator(series: AntiderivativeSeries) -> IntegralEvaluator:
    """Return the evaluator of the antiderivative that has these series."""
    inner = evaluator_of(series.integrand.function)
    dtype = np.result_type(inner.dtype, 0j if series.dtype.kind == "c" else 0.0)
    arrays = inner.nodes, inner.coefficients
    return IntegralEvaluator(inner.recurrence, *arrays, dtype, inner.value_shape, series=series)


def _factorial_ratios(above: Array, below: Array) -> Array:
    """Return ``above! / below!`` with shape (orders, 1, 1), to rescale Taylor coefficients."""
    ratios = [math.factorial(k) / math.factorial(m) for k, m in zip(above, below, strict=True)]
    return np.reshape(ratios, (-1, 1, 1))
