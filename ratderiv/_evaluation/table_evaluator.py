"""The evaluator of ``r.tabulate()``: it reads a lookup table, or else runs the recurrence.

The table covers real points of one interval, in double precision, up to the order
`MAX_TABLE_ORDER`.
"""

import functools
import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._kernels.piecewise import look_up_points
from .._types import Array
from .chunks import evaluate
from .evaluator import BoundKernel, Evaluator
from .request import Request

#: A table holds the derivatives up to this order.
MAX_TABLE_ORDER = 2
# In nodes: one order from a table costs about as much as the recurrence does for so many.
_LOOKUP_COST = 12


@dataclass(frozen=True, kw_only=True)
class TableEvaluator(Evaluator):
    """An evaluator with a lookup table. The inherited fields repeat those of `direct`."""

    #: The evaluator of the same function without the table.
    direct: Evaluator
    #: The table, as the piecewise polynomial that `_kernels.piecewise` reads.
    layout: Array

    def __reduce__(self) -> tuple[Any, ...]:
        return table_evaluator, (self.direct, self.layout)

    def __dask_tokenize__(self) -> tuple[Any, ...]:
        return self.direct.__dask_tokenize__(), hashlib.sha256(self.layout.tobytes()).hexdigest()

    def cost(self, highest: int, is_complex: bool, extended: bool) -> int:
        """Estimate the work for one point.

        Complex results may come from complex points, which the table does not cover, so they count
        at the full cost.
        """
        cost = self.direct.cost(highest, is_complex, extended)
        is_direct = is_complex or extended or highest > MAX_TABLE_ORDER
        return cost if is_direct else cost // self.nodes.size * _LOOKUP_COST

    def bind(self, complex_points: bool, extended: bool, taylor: bool, points: int) -> BoundKernel:
        """Return the table lookup in place of a gufunc, if it can serve this kind of call."""
        if complex_points or extended:
            return self.direct.bind(complex_points, extended, taylor, points)
        if bound := self.memo.get(("table", taylor)):
            return bound
        real, dtype = np.dtype(float), self.kernel_dtypes(False)[1]
        run = functools.partial(
            _look_up_or_evaluate, Request(self.direct, stacked=True, workers=1, taylor=taylor)
        )
        components, steps = int(np.prod(self.value_shape)), self.cost(0, False, False)
        bound = BoundKernel(run, (self.layout,), real, dtype, (components,), steps)
        return self.memo.setdefault(("table", taylor), bound)


def table_evaluator(direct: Evaluator, layout: Array) -> TableEvaluator:
    """Return an evaluator that tries the table `layout` before `direct`."""
    fields = direct.recurrence, direct.nodes, direct.coefficients, direct.dtype, direct.value_shape
    return TableEvaluator(*fields, direct=direct, layout=layout)


def _look_up_or_evaluate(
    direct: Request, x: Array, orders: Array, layout: Array, out: Array
) -> None:
    """Fill ``out[row, i, component]`` from the table, and what is missing from `direct`."""
    first_missing_row = np.empty(1, np.int64)
    look_up_points(x, orders, direct.taylor, layout, first_missing_row, out)
    if (first := first_missing_row[0]) < orders.size:
        rest = out[first:]
        points = np.flatnonzero(np.isnan(rest[..., 0]).any(axis=0))
        from_table = rest[:, points]
        evaluated = evaluate(direct, x[points], orders[first:]).reshape(from_table.shape)
        rest[:, points] = np.where(np.isnan(from_table), evaluated, from_table)
