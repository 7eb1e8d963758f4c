"""Standard errors of a least-squares fit and its derivatives, by first-order propagation of errors.

The noise changes the fit by independent `ErrorModes`, so the variance of a derivative is the sum
of the squares of that derivative of each mode. With ℓ the cardinal functions of the barycentric
form, a mode is either

    level · (ℓ·linear)    or    ℓ·numerator - r · (ℓ·denominator).

The kernels give the derivatives of ℓ, and Leibniz's rule gives those of the product with r.

Where several models are plausible, their errors are averaged. The mean squared error of the fit r
is Σ p_m (variance_m + |r_m - r|²), where model m has the function r_m and the probability p_m.
"""

import math
from typing import Any

import numpy as np

from .._evaluation.cardinal import CardinalEvaluator
from .._evaluation.chunks import evaluate
from .._evaluation.containers import apply
from .._evaluation.evaluator import BoundKernel, Evaluator
from .._evaluation.recurrences import BARYCENTRIC
from .._evaluation.request import Request
from .._floats import TINY
from .._info import ErrorModes, Uncertainty, flatten_uncertainty, unflatten_uncertainty
from .._types import Array
from .derivative_view import BLOCK_ENTRIES


def standard_errors(uncertainty: Uncertainty, like: Evaluator, x: Any, nu: Any) -> Any:
    """Return the standard error of derivative `nu` at `x`.

    `like` is the evaluator of the fit. The result is real, but otherwise has the shape, precision
    and container that a call of the fit would give.
    """
    arrays = flatten_uncertainty(*uncertainty)
    evaluator = _ErrorEvaluator(BARYCENTRIC, arrays[0], arrays[1:], like.dtype, like.value_shape)
    return apply(Request(evaluator, stacked=False, workers=1), x, nu)


class _ErrorEvaluator(Evaluator):
    """Evaluates standard errors, so that masks, dask and xarray are handled as in any call.

    Its `nodes` and `coefficients` together hold the arrays of an `Uncertainty`. The inherited
    methods then pickle and hash them.
    """

    def __reduce__(self) -> tuple[Any, ...]:
        return _ErrorEvaluator, super().__reduce__()[1]

    def result_dtype(self, x: Any) -> np.dtype[Any]:
        """Return the real dtype with the precision that a call of the fit would have."""
        return np.finfo(super().result_dtype(x)).dtype

    def cost(self, highest: int, is_complex: bool, extended: bool) -> int:
        """Estimate the work per point, which is one evaluation for each cardinal function."""
        return self.nodes.size * super().cost(highest, True, False)

    def bind(self, complex_points: bool, extended: bool, taylor: bool, points: int) -> BoundKernel:
        """Return the kernel for one kind of call. A Python method takes the place of the gufunc."""
        point_dtype, components = self.kernel_dtypes(complex_points)[0], math.prod(self.value_shape)
        steps = self.cost(0, True, False)
        return BoundKernel(self._fill, (), point_dtype, np.dtype(float), (components,), steps)

    def _fill(self, points: Array, orders: Array, out: Array) -> None:
        """Write the error of derivative ``orders[row]`` to ``out[row, point, component]``."""
        models, probabilities, _ = unflatten_uncertainty((self.nodes, *self.coefficients))
        requests, all_orders = list(map(_cardinal_request, models)), np.arange(orders.max() + 1)
        count = max(modes.nodes.size for modes in models)
        size = max(BLOCK_ENTRIES // (count * (all_orders.size + models[0].levels.size)), 16)
        for start in range(0, points.size, size):
            bases = [evaluate(each, points[start : start + size], all_orders) for each in requests]
            for row, order in zip(out, orders, strict=True):
                row[start : start + size] = _rms_errors(
                    models, probabilities, [b[: order + 1] for b in bases]
                ).T


def _cardinal_request(modes: ErrorModes) -> Request:
    """Return a request that evaluates all cardinal functions of a model, as its components."""
    dtype = np.result_type(modes.nodes, modes.weights)
    return Request(CardinalEvaluator.of(modes.nodes, modes.weights, dtype), True, workers=1)


@np.errstate(invalid="ignore", over="ignore")  # Like the function itself, do not warn at a pole.
def _rms_errors(models: tuple[ErrorModes, ...], probabilities: Array, bases: list[Array]) -> Array:
    """Return the rms error of one derivative, with shape (components, points).

    ``bases[m]`` holds the derivatives of the cardinal functions of model m, from order 0 to the one
    wanted, with shape (orders, points, nodes). Model 0 is the fit itself.
    """
    order, fit = len(bases[0]) - 1, bases[0][-1] @ models[0].values
    parts: list[Array] = []
    binomials = np.array([float(math.comb(order, m)) for m in range(order + 1)])
    for modes, probability, basis in zip(models, probabilities, bases, strict=True):
        # Leibniz's rule for r · (ℓ·denominator). `products` has shape (components, points, modes).
        r_factors = (binomials[:, None, None] * basis[::-1] @ modes.values).transpose(1, 2, 0)
        products = (r_factors @ (basis @ modes.denominator).swapaxes(0, 1)).swapaxes(0, 1)
        moving_poles = _norms(basis[-1] @ modes.numerator - products)
        fixed_poles = modes.levels[:, None] * _norms(basis[-1] @ modes.linear)
        bias = np.abs(basis[-1] @ modes.values - fit).T if parts else 0
        parts.append(math.sqrt(probability) * np.hypot(np.hypot(moving_poles, fixed_poles), bias))
    return np.hypot.reduce(parts)


def _norms(vectors: Array) -> Array:
    """Return the 2-norms along the last axis, scaled so that no square overflows or underflows."""
    sizes = np.abs(vectors)
    largest = np.maximum(sizes.max(axis=-1, initial=0), TINY)
    return largest * np.linalg.norm(sizes / largest[..., None], axis=-1)
