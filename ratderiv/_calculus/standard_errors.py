"""Standard errors of a least-squares fit and its derivatives.

The noise changes the fit by independent `ErrorModes`, so the variance of a derivative is the sum
of the squares of their derivatives. Each mode is linear in the cardinal functions ℓ, but for the
product r · (ℓ·denominator), which Leibniz's rule differentiates.
"""

import math
from typing import Any

import numpy as np

from .._evaluation.chunks import evaluate
from .._evaluation.containers import apply
from .._evaluation.formula import BoundKernel, Formula
from .._evaluation.recurrences import BARYCENTRIC
from .._evaluation.request import Request
from .._info import ErrorModes
from .._types import Array

_BLOCK_ITEMS = 2**18


def standard_errors(modes: ErrorModes, like: Formula, x: Any, nu: Any) -> Any:
    """Evaluate, in the shape, precision and container that a call of the function would give."""
    formula = _Spread(BARYCENTRIC, modes.nodes, modes[1:], like.dtype, like.value_shape)
    return apply(Request(formula, stacked=False, workers=1), x, nu)


class _Spread(Formula):
    """Stands in for the formula of a function, so that points take the usual path."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _Spread, super().__reduce__()[1]

    def result_dtype(self, x: Any) -> np.dtype[Any]:
        return np.finfo(super().result_dtype(x)).dtype

    def cost(self, highest: int, is_complex: bool, extended: bool) -> int:
        return self.nodes.size * super().cost(highest, True, False)

    def bind(self, complex_points: bool, extended: bool, taylor: bool) -> BoundKernel:
        point_dtype, components = self.arithmetic(complex_points)[0], math.prod(self.value_shape)
        steps = self.cost(0, True, False)
        return BoundKernel(self._run, False, (), point_dtype, np.dtype(float), components, steps)

    def _run(self, release_gil: bool, arguments: tuple[Any, ...]) -> None:
        points, orders, _, out, _ = arguments
        modes, count = ErrorModes(self.nodes, *self.coefficients), self.nodes.size
        dtype = np.result_type(modes.nodes, modes.weights)
        cardinal = Formula(BARYCENTRIC, self.nodes, (np.eye(count), modes.weights), dtype, (count,))
        request, all_orders = Request(cardinal, True, workers=1), np.arange(orders.max() + 1)
        size = max(_BLOCK_ITEMS // (count * (all_orders.size + modes.levels.size)), 16)
        for start in range(0, points.size, size):
            basis = evaluate(request, points[start : start + size], all_orders)
            for table, order in zip(out, orders, strict=True):
                table[start : start + size] = _spread(modes, basis[: order + 1]).T


@np.errstate(invalid="ignore", over="ignore")  # At a pole, as the function itself.
def _spread(modes: ErrorModes, basis: Array) -> Array:
    """Return a row for each component, given the derivatives of ℓ up to the order wanted."""
    order = len(basis) - 1
    binomials = np.array([float(math.comb(order, m)) for m in range(order + 1)])
    fits = (binomials[:, None, None] * basis[::-1] @ modes.values).transpose(1, 2, 0)
    products = (fits @ (basis @ modes.denominator).swapaxes(0, 1)).swapaxes(0, 1)
    moving = _length(basis[-1] @ modes.numerator - products)
    return np.hypot(moving, modes.levels[:, None] * _length(basis[-1] @ modes.linear))


def _length(vectors: Array) -> Array:
    """Return the norms along the last axis, whose squares might overflow or underflow."""
    sizes = np.abs(vectors)
    largest = np.maximum(sizes.max(axis=-1, initial=0), np.finfo(float).tiny)
    return largest * np.linalg.norm(sizes / largest[..., None], axis=-1)
