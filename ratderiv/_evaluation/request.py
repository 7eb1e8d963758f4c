"""The options of one call, as they are passed from `evaluable` to `containers` and `chunks`."""

from dataclasses import dataclass

import numpy as np

from .._arguments import checks
from .evaluator import Evaluator


@dataclass(frozen=True)
class Request:
    """What a call asks for, apart from its points and orders."""

    #: The function to evaluate.
    evaluator: Evaluator
    #: If true, the orders are a new first axis. If not, they broadcast against the points.
    stacked: bool
    #: These two are the arguments of `Evaluable.__call__`, not yet checked.
    precision: checks.Precision = "double"
    workers: int | None = None
    #: If true, each derivative is divided by the factorial of its order.
    taylor: bool = False

    def shape(self, points: tuple[int, ...], orders: tuple[int, ...]) -> tuple[int, ...]:
        """Return the shape of the result, without the axes of the function's values."""
        if self.stacked or not orders:
            return orders + points
        try:
            return np.broadcast_shapes(points, orders)
        except ValueError:
            raise ValueError(
                f"x and nu must broadcast, but their shapes are {points} and {orders}"
            ) from None
