"""Rational functions as Thiele continued fractions (Thiele, Interpolationsrechnung, 1909).

The weights are computed in `_algebra/inverse_differences.py`, and the recurrence that evaluates
derivatives is in `_kernels/thiele.py`.
"""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ._algebra.inverse_differences import order_and_weights
from ._algebra.zeros import Polynomial, find_zeros, is_self_conjugate, length_scale, unit_scale
from ._arguments import checks
from ._calculus.arithmetic import move_nodes_off_zeros
from ._evaluation.evaluator import Evaluator
from ._evaluation.recurrences import THIELE
from ._kernels.polynomials import thiele_degrees
from ._types import Array
from .rational import RationalFunction

__all__ = ["Thiele"]


class Thiele(RationalFunction):
    r"""A scalar-valued rational function, as a Thiele continued fraction.

    .. math:: r(x) = w_0 + \cfrac{x - z_0}{w_1 + \cfrac{x - z_1}{w_2 + \dotsb}}

    Its methods are inherited from `RationalFunction`.

    Parameters
    ----------
    nodes : array_like, shape (n,)
        The distinct points :math:`z_k`, real or complex. Their order matters.
    values : array_like, shape (n,)
        The values at the nodes.
    weights : array_like, shape (n,), optional
        The coefficients :math:`w_k`. If they are given, they and the nodes define the function, and
        `values` is not checked against it. By default they are the inverse differences of `values`,
        in the order of the nodes. If the first few terms already match all values exactly, the
        fraction ends there and keeps only their nodes.

    Raises
    ------
    ValueError
        If no fraction with the nodes in this order matches the values. Also if the nodes are not
        distinct, an entry is not finite, the lengths differ, or the last of several weights is
        zero.

    See Also
    --------
    fit : With ``method="thiele"``, chooses an order of the nodes that is numerically stable.

    Examples
    --------
    >>> import ratderiv as rd
    >>> r = rd.Thiele([0, 1, 3], [1, 0.5, 0.25])  # 1 / (1 + x)
    >>> r
    <Thiele: degree (1, 1), 3 nodes, float64>
    >>> r.derivatives(0, 3).round(12)
    array([ 1., -1.,  2., -6.])
    """

    __slots__ = ()
    _form = "thiele"

    def __init__(
        self, nodes: ArrayLike, values: ArrayLike, weights: ArrayLike | None = None
    ) -> None:
        nodes = checks.as_nodes(nodes)
        require_scalar_values("values", checks.as_numbers("values", values))
        values = checks.one_per_node("values", values, nodes)
        if weights is None:
            self._interpolate(nodes, values)
            return
        weights = checks.one_per_node("weights", weights, nodes)
        if nodes.size > 1 and weights[-1] == 0:
            cause = "all be zero" if not weights.any() else "end in zero, which is a divisor"
            raise ValueError(f"weights must not {cause}")
        self._initialise(nodes, values, weights, checks.float_dtype(nodes, values, weights), None)

    def _interpolate(self, nodes: Array, values: Array) -> None:
        """Initialise from the inverse differences, and check that the fraction interpolates."""
        dtype = checks.float_dtype(nodes, values)
        weights = order_and_weights(nodes, values, pivot=False)[1]
        self._initialise(nodes[: weights.size], values[: weights.size], weights, dtype, None)
        errors = np.abs(self(nodes.astype(checks.double_dtype(nodes))) - values)
        # Losing half of the digits counts as a breakdown. So does NaN, hence the negation.
        tolerance = np.finfo(dtype).eps ** 0.5 * np.abs(values).max()
        missed = np.flatnonzero(~(errors <= tolerance))
        if missed.size:
            k = missed[0]
            raise ValueError(
                f"the inverse differences break down: with the nodes in this order, the fraction "
                f"misses values[{k}] at nodes[{k}] == {nodes[k]}; "
                "use fit(nodes, values, method='thiele'), which chooses the order"
            )

    def _make_evaluator(self, dtype: np.dtype[Any]) -> Evaluator:
        return Evaluator(THIELE, self._nodes, (self._weights,), dtype)

    @property
    def degree(self) -> tuple[int, int]:
        """The nominal degrees, as the pair ``(n // 2, (n - 1) // 2)`` for ``n`` nodes."""
        return self._nodes.size // 2, (self._nodes.size - 1) // 2

    def _stretch(self, factor: float) -> Self:
        # Only the odd weights have a length in their unit.
        weights = self._weights * np.resize([1, factor], self._nodes.size)
        return self._assemble(self._nodes * np.float64(factor), self._values, weights, self.dtype)

    def _plus(self, constant: Array) -> Self:
        """Add the constant to the first weight."""
        require_scalar_values("the constant", constant[None])
        weights = self._weights + constant * (np.arange(self._nodes.size) == 0)
        return self._arithmetic_result(self._nodes, self._values + constant, weights)

    def _times(self, constant: Array) -> Self:
        """Multiply the even weights by the constant, and divide the odd ones by it."""
        require_scalar_values("the constant", constant[None])
        weights = self._weights * constant
        weights[1::2] = self._weights[1::2] / constant
        # The product with 0 is the fraction with the single weight 0.
        terms = slice(None if constant else 1)
        return self._arithmetic_result(
            self._nodes[terms], self._values[terms] * constant, weights[terms]
        )

    def _reciprocal(self) -> Self:
        """Return 1 / r, by interpolating its values at nodes that avoid the roots of r."""
        if not self._weights.any():
            raise ZeroDivisionError("r is zero everywhere, so it has no reciprocal")
        nodes = self._nodes.astype(checks.double_dtype(self._nodes))
        if nodes.size % 2 == 0:
            # The degrees are (m, m - 1), so the reciprocal needs (m, m), which takes one more node.
            # It goes about halfway from the last node to its nearest neighbour. The exact fraction
            # is not critical.
            gaps = nodes - nodes[-1]
            nodes = np.append(nodes, nodes[-1] + 0.47 * gaps[np.abs(gaps).argsort()[1]])
        nodes = move_nodes_off_zeros(self, nodes)
        values = 1 / self(nodes, precision="extended")
        order, weights = order_and_weights(nodes, values, pivot=True)
        order = order[: weights.size]
        return self._arithmetic_result(nodes[order], values[order], weights)

    def _scaled_terms(self) -> tuple[float, float, Array, Array]:
        """Return scales for x and for the values, and the complex nodes and weights in those units.

        The span of the nodes and the size of the values are brought near 1 for the root finder.
        Even weights have the unit of a value, and odd ones that of a length divided by a value.
        """
        nodes, weights = self._nodes.astype(complex), self._weights.astype(complex)
        scale, value_scale = length_scale(nodes), unit_scale(weights[:4:2])
        weights[::2] *= value_scale
        weights[1::2] *= scale / value_scale
        return scale, value_scale, nodes * scale, weights

    def _zeros(self, of_numerator: bool, *, all_nominal: bool = False) -> Array:
        scale, _, nodes, weights = self._scaled_terms()
        part = 0 if of_numerator else 1
        zeros = find_zeros(
            Polynomial(nodes, None, weights, of_numerator),
            self.degree[part],
            thiele_degrees(nodes, weights)[part],
            is_real=self.dtype.kind == "f" or is_self_conjugate(nodes, self._values),
            all_nominal=all_nominal,
        )
        return zeros / scale

    def _residues_at(self, poles: Array) -> Array:
        """Return n(p) / d'(p) at each pole p, for the numerator n and the denominator d."""
        scale, value_scale, nodes, weights = self._scaled_terms()
        numerator = Polynomial(nodes, None, weights, True).value_and_slope(poles * scale)[0]
        slope = Polynomial(nodes, None, weights, False).value_and_slope(poles * scale)[1]
        with np.errstate(all="ignore"):
            return numerator / slope / scale / value_scale


def require_scalar_values(name: str, values: Array) -> None:
    """Raise `ValueError` unless `values`, whose first axis runs over points, is 1-D."""
    if values.ndim > 1:
        raise ValueError(
            f"a Thiele fraction is scalar-valued, but {name} has shape {values.shape}; "
            "use Barycentric, or method='aaa', for an array-valued function"
        )
