"""Standard errors of a least-squares fit and its derivatives.

The noise changes the fit by independent `ErrorModes`, so the variance of a derivative is the sum
of the squares of their derivatives. Each mode is linear in the cardinal functions ℓ, but for the
product r · (ℓ·denominator), which Leibniz's rule differentiates. Where several models are
plausible, each adds its variance and its squared distance from the fit, times its share.
"""

import math
from typing import Any

import numpy as np

from .._evaluation.chunks import evaluate
from .._evaluation.containers import apply
from .._evaluation.evaluator import BoundKernel, Evaluator
from .._evaluation.recurrences import BARYCENTRIC
from .._evaluation.request import Request
from .._floats import TINY
from .._info import ErrorModes, Uncertainty, packed, unpacked
from .._types import Array

_BLOCK_ITEMS = 2**18


def standard_errors(uncertainty: Uncertainty, like: Evaluator, x: Any, nu: Any) -> Any:
    """Evaluate, in the shape, precision and container that a call of the function would give."""
    arrays = packed(*uncertainty)
    formula = _Spread(BARYCENTRIC, arrays[0], arrays[1:], like.dtype, like.value_shape)
    return apply(Request(formula, stacked=False, workers=1), x, nu)


class _Spread(Evaluator):
    """Stands in for the formula of a function, so that points take the usual path."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _Spread, super().__reduce__()[1]

    def result_dtype(self, x: Any) -> np.dtype[Any]:
        return np.finfo(super().result_dtype(x)).dtype

    def cost(self, highest: int, is_complex: bool, extended: bool) -> int:
        return self.nodes.size * super().cost(highest, True, False)

    def bind(self, complex_points: bool, extended: bool, taylor: bool, points: int) -> BoundKernel:
        point_dtype, components = self.arithmetic(complex_points)[0], math.prod(self.value_shape)
        steps = self.cost(0, True, False)
        return BoundKernel(self._run, (), point_dtype, np.dtype(float), (components,), steps)

    def _run(self, points: Array, orders: Array, out: Array) -> None:
        models, shares, _ = unpacked((self.nodes, *self.coefficients))
        requests, all_orders = list(map(_cardinal, models)), np.arange(orders.max() + 1)
        count = max(modes.nodes.size for modes in models)
        size = max(_BLOCK_ITEMS // (count * (all_orders.size + models[0].levels.size)), 16)
        for start in range(0, points.size, size):
            bases = [evaluate(each, points[start : start + size], all_orders) for each in requests]
            for table, order in zip(out, orders, strict=True):
                table[start : start + size] = _spread(
                    models, shares, [b[: order + 1] for b in bases]
                ).T


def _cardinal(modes: ErrorModes) -> Request:
    count, dtype = modes.nodes.size, np.result_type(modes.nodes, modes.weights)
    formula = Evaluator(BARYCENTRIC, modes.nodes, (np.eye(count), modes.weights), dtype, (count,))
    return Request(formula, True, workers=1)


@np.errstate(invalid="ignore", over="ignore")  # At a pole, as the function itself.
def _spread(models: tuple[ErrorModes, ...], shares: Array, bases: list[Array]) -> Array:
    """Return a row for each component, given the derivatives of each ℓ up to the order wanted."""
    order, fit = len(bases[0]) - 1, bases[0][-1] @ models[0].values
    parts: list[Array] = []
    binomials = np.array([float(math.comb(order, m)) for m in range(order + 1)])
    for modes, share, basis in zip(models, shares, bases, strict=True):
        fits = (binomials[:, None, None] * basis[::-1] @ modes.values).transpose(1, 2, 0)
        products = (fits @ (basis @ modes.denominator).swapaxes(0, 1)).swapaxes(0, 1)
        moving = _length(basis[-1] @ modes.numerator - products)
        held = modes.levels[:, None] * _length(basis[-1] @ modes.linear)
        apart = np.abs(basis[-1] @ modes.values - fit).T if parts else 0
        parts.append(math.sqrt(share) * np.hypot(np.hypot(moving, held), apart))
    return np.hypot.reduce(parts)


def _length(vectors: Array) -> Array:
    """Return the norms along the last axis, whose squares might overflow or underflow."""
    sizes = np.abs(vectors)
    largest = np.maximum(sizes.max(axis=-1, initial=0), TINY)
    return largest * np.linalg.norm(sizes / largest[..., None], axis=-1)
