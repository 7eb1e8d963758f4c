"""The shape of a real function, as cuts along the span of its samples."""

import numpy as np

from ..._types import Array
from ...barycentric import Barycentric
from .exchange import Condition

#: For each, the derivative that it is about, and the sign which that must not have.
SHAPES = {"increasing": (1, -1), "decreasing": (1, 1), "convex": (2, -1), "concave": (2, 1)}
_RESOLUTION = 100  # Each order magnifies rounding error about as a step of so small a share does.


class Shape(Condition):
    """One derivative of each component keeps its sign, between the ends of a `grid`.

    `size` is that of the samples.
    """

    def __init__(self, name: str, grid: Array, size: float) -> None:
        (self.order, self._sign), self._grid = SHAPES[name], grid
        self.scale = size / np.ptp(grid) ** self.order
        self.tolerance = np.finfo(float).eps * self.scale * _RESOLUTION**self.order

    def grid(self, r: Barycentric) -> Array:
        """Return the one that was given."""
        return self._grid

    def at(self, r: Barycentric, t: Array) -> Array:
        """Return the derivative, with a column for each component."""
        return super().at(r, t).reshape(t.size, r.values[0].size)

    def excesses(self, values: Array) -> Array:
        """Return the derivatives, positive where they have the wrong sign."""
        return self._sign * values

    def directions(self, values: Array) -> Array:
        """Return a cut for each component."""
        return np.tile(self._sign * np.eye(values.shape[1]), (len(values), 1, 1))

    def crossings(self, r: Barycentric) -> Array:
        """Return the zeros of the derivative."""
        found = r.derivative(self.order).solve(domain=(self._grid[0], self._grid[-1]))
        return np.concatenate(list(found.ravel())) if found.dtype == object else found

    def forced(self, r: Barycentric, excess: float) -> Array:
        """Return the mean, as a constant."""
        return 0 * r.values + r(self._grid).mean(axis=0)

    def describe(self, excess: float) -> str:
        """Name the derivative."""
        return (
            f"a {'slope' if self.order == 1 else 'second derivative'} of {self._sign * excess:.4g}"
        )
