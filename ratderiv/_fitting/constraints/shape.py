"""The shape of a real function, as cuts along the span of its samples."""

import numpy as np

from ..._floats import EPSILON
from ..._types import Array
from ...barycentric import Barycentric
from .cutting_plane import Condition

#: For each, the derivative that it is about, and the sign which that must not have.
SHAPES = {
    "increasing": (1, -1),
    "decreasing": (1, 1),
    "convex": (2, -1),
    "concave": (2, 1),
    "positive": (0, -1),
}
_DERIVATIVES = "value", "slope", "second derivative"
_RESOLUTION = 100  # Each order magnifies rounding error about as a step of so small a share does.


class Shape(Condition):
    """Some derivatives of each component keep their signs, between the ends of a `grid`.

    `size` is that of the samples. The derivative of order m is multiplied by the m-th power of
    the span, so that the cuts of all orders are in the units of the values.
    """

    def __init__(self, names: tuple[str, ...], grid: Array, size: float) -> None:
        self.orders, signs = zip(*(SHAPES[name] for name in names), strict=True)
        self._grid, self._factors = grid, np.array(signs) * np.ptp(grid) ** np.array(self.orders)
        self.scale = size
        self.tolerance = EPSILON * size * _RESOLUTION ** max(self.orders)

    def grid(self, r: Barycentric) -> Array:
        """Return the one that was given."""
        return self._grid

    def excesses(self, values: Array) -> Array:
        """Return the derivatives, positive where they have the wrong sign."""
        return self._per_column(values) * values

    def directions(self, values: Array) -> Array:
        """Return a cut for each order and component."""
        return np.tile(np.diag(self._per_column(values)), (len(values), 1, 1))

    def _per_column(self, values: Array) -> Array:
        return self._factors.repeat(values.shape[1] // len(self.orders))

    def crossings(self, r: Barycentric) -> Array:
        """Return the zeros of the derivatives."""
        span, zeros = (self._grid[0], self._grid[-1]), []
        for order in self.orders:
            found = (r.derivative(order) if order else r).solve(domain=span)
            zeros += list(found.ravel()) if found.dtype == object else [found]
        return np.concatenate(zeros)

    def forced(self, r: Barycentric, excess: float) -> Array:
        """Return the nearest constant that has the shape."""
        mean = r(self._grid).mean(axis=0)
        return 0 * r.values + (np.maximum(mean, 0) if 0 in self.orders else mean)

    def describe(self, excesses: Array) -> str:
        """Name the derivative that is furthest from its sign."""
        each = excesses.reshape(len(self.orders), -1).max(axis=1)
        k = each.argmax()
        return f"a {_DERIVATIVES[self.orders[k]]} of {each[k] / self._factors[k]:.4g}"
