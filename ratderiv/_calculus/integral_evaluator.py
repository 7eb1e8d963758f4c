"""An antiderivative in the shape that `_evaluation` takes, so that it is called as r is."""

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
from .antiderivative_series import Table


@dataclass(frozen=True)
class IntegralEvaluator(Evaluator):
    """The formula of the integrand, which gives the derivatives, and a table of the values."""

    table: Table = field(kw_only=True)

    def __reduce__(self) -> tuple[Any, ...]:
        return integral_evaluator, (self.table,)

    def __dask_tokenize__(self) -> tuple[Any, ...]:
        g = self.table.integrand
        return evaluator_of(g.function).__dask_tokenize__(), g.order, self.table.fingerprint()

    def bind(self, complex_points: bool, extended: bool, taylor: bool, points: int) -> BoundKernel:
        """Return what fills in the results of one kind of call."""
        point_dtype = np.dtype(complex) if complex_points else self.table.point_dtype
        dtype = np.result_type(point_dtype, self.table.dtype)
        run = functools.partial(self._run, "extended" if extended else "double", taylor)
        steps = self.cost(0, dtype.kind == "c", extended)
        return BoundKernel(run, (), point_dtype, dtype, (math.prod(self.value_shape),), steps)

    def _run(
        self, precision: checks.Precision, taylor: bool, x: Array, orders: Array, out: Array
    ) -> None:
        g = self.table.integrand
        for row in np.flatnonzero(orders == 0):
            self.table.fill(x, out[row])
        # The values of the integrand come from a formula of their own, whatever else is asked for.
        is_value = orders + g.order == 1
        for is_in_group in is_value, ~is_value:
            if not (rows := np.flatnonzero(is_in_group & (orders > 0))).size:
                continue
            inner = checks.as_orders("nu", orders[rows] + g.order - 1)
            request = Request(evaluator_of(g.function), True, precision, 1, taylor)
            values = evaluate(request, x, inner).reshape(rows.size, *out.shape[1:])
            out[rows] = values * _factorial_ratios(inner, orders[rows]) if taylor else values


def integral_evaluator(table: Table) -> IntegralEvaluator:
    """Return the formula of a table."""
    inner = evaluator_of(table.integrand.function)
    dtype = np.result_type(inner.dtype, 0j if table.dtype.kind == "c" else 0.0)
    arrays = inner.nodes, inner.coefficients
    return IntegralEvaluator(inner.recurrence, *arrays, dtype, inner.value_shape, table=table)


def _factorial_ratios(above: Array, below: Array) -> Array:
    ratios = [math.factorial(k) / math.factorial(m) for k, m in zip(above, below, strict=True)]
    return np.reshape(ratios, (-1, 1, 1))
