"""A formula that answers from a table where it can, and from its own recurrence elsewhere."""

import functools
import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._kernels.piecewise import tabulated_points
from .._types import Array
from .chunks import evaluate
from .evaluator import BoundKernel, Evaluator
from .request import Request

#: A table holds the derivatives up to this order.
HIGHEST = 2
_STEPS = 12  # One order from a table costs about as much as so many nodes do.


@dataclass(frozen=True, kw_only=True)
class TableEvaluator(Evaluator):
    """The formula of a function, and the layout of its series on a real interval."""

    own: Evaluator
    layout: Array

    def __reduce__(self) -> tuple[Any, ...]:
        return table_evaluator, (self.own, self.layout)

    def __dask_tokenize__(self) -> tuple[Any, ...]:
        return self.own.__dask_tokenize__(), hashlib.sha256(self.layout.tobytes()).hexdigest()

    def cost(self, highest: int, is_complex: bool, extended: bool) -> int:
        """Estimate the work per point. Complex results may be those of complex points."""
        cost = self.own.cost(highest, is_complex, extended)
        is_own = is_complex or extended or highest > HIGHEST
        return cost if is_own else cost // self.nodes.size * _STEPS

    def bind(self, complex_points: bool, extended: bool, taylor: bool, points: int) -> BoundKernel:
        """Return what fills in the results of one kind of call."""
        if complex_points or extended:
            return self.own.bind(complex_points, extended, taylor, points)
        if bound := self.memo.get(("table", taylor)):
            return bound
        real, dtype = np.dtype(float), self.arithmetic(False)[1]
        run = functools.partial(_run, Request(self.own, stacked=True, workers=1, taylor=taylor))
        components, steps = int(np.prod(self.value_shape)), self.cost(0, False, False)
        bound = BoundKernel(run, (self.layout,), real, dtype, (components,), steps)
        return self.memo.setdefault(("table", taylor), bound)


def table_evaluator(own: Evaluator, layout: Array) -> TableEvaluator:
    """Put a table before a formula."""
    fields = own.recurrence, own.nodes, own.coefficients, own.dtype, own.value_shape
    return TableEvaluator(*fields, own=own, layout=layout)


def _run(own: Request, x: Array, orders: Array, layout: Array, out: Array) -> None:
    report = np.empty(1, np.int64)
    tabulated_points(x, orders, own.taylor, layout, report, out)
    if (first := report[0]) < orders.size:
        rest = out[first:]
        points = np.flatnonzero(np.isnan(rest[..., 0]).any(axis=0))
        known = rest[:, points]
        theirs = evaluate(own, x[points], orders[first:]).reshape(known.shape)
        rest[:, points] = np.where(np.isnan(known), theirs, known)
