"""Positivity, monotonicity and convexity of a real function, over the span of its samples.

Each shape fixes the sign of one derivative, so its cuts are ±r_c⁽ᵐ⁾(x) ≤ 0, for every component c
and every point x of the span. They can change from true to false only at a zero of that derivative.
"""

import numpy as np

from ..._floats import EPSILON
from ..._types import Array
from ...barycentric import Barycentric
from .cutting_plane import Constraint

#: For each value of the option `shape`: the order of a derivative, and the sign it must not have.
SHAPES = {
    "increasing": (1, -1),
    "decreasing": (1, 1),
    "convex": (2, -1),
    "concave": (2, 1),
    "positive": (0, -1),
}
_DERIVATIVE_NAMES = "value", "slope", "second derivative"
# The factor by which each order of derivative is assumed to magnify rounding error, as a difference
# quotient over a hundredth of the span would.
_ROUNDING_GROWTH_PER_ORDER = 100


class Shape(Constraint):
    """The constraint that every component has the shapes `names`, between the ends of `grid`.

    `size` is the largest magnitude of the samples. The derivative of order m is multiplied by the
    m-th power of the span, so that the cuts of all orders are in the units of the values.
    """

    def __init__(self, names: tuple[str, ...], grid: Array, size: float) -> None:
        self.orders, signs = zip(*(SHAPES[name] for name in names), strict=True)
        self._grid, self._factors = grid, np.array(signs) * np.ptp(grid) ** np.array(self.orders)
        self.scale = size
        self.tolerance = EPSILON * size * _ROUNDING_GROWTH_PER_ORDER ** max(self.orders)

    def grid(self, r: Barycentric) -> Array:
        """Return the grid that the constraint was made with."""
        return self._grid

    def violations(self, values: Array) -> Array:
        """Return the scaled derivatives, positive where they have the wrong sign."""
        return self._column_factors(values) * values

    def directions(self, values: Array) -> Array:
        """Return a cut for each order and component."""
        return np.tile(np.diag(self._column_factors(values)), (len(values), 1, 1))

    def _column_factors(self, values: Array) -> Array:
        """Return the forbidden sign times the power of the span, for each column of `values`."""
        return self._factors.repeat(values.shape[1] // len(self.orders))

    def crossings(self, r: Barycentric) -> Array:
        """Return the zeros of the derivatives."""
        span, zeros = (self._grid[0], self._grid[-1]), []
        for order in self.orders:
            found = (r.derivative(order) if order else r).solve(domain=span)
            # For several components, `solve` returns an object array of arrays.
            zeros += list(found.ravel()) if found.dtype == object else [found]
        return np.concatenate(zeros)

    def force(self, r: Barycentric, violation: float) -> Array:
        """Return the values of the nearest constant that has the shape."""
        mean = r(self._grid).mean(axis=0)
        return 0 * r.values + (np.maximum(mean, 0) if 0 in self.orders else mean)

    def describe(self, violations: Array) -> str:
        """State the value of the derivative whose violation is largest."""
        by_order = violations.reshape(len(self.orders), -1).max(axis=1)
        k = by_order.argmax()
        return f"a {_DERIVATIVE_NAMES[self.orders[k]]} of {by_order[k] / self._factors[k]:.4g}"
