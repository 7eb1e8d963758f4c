"""What a fit reports about itself."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ._arguments import checks
from ._types import Array
from .domains import Domain


@dataclass(frozen=True, eq=False)
class FitInfo:
    """The outcome of `fit` or `approximate`, found at ``r.info``.

    Attributes
    ----------
    converged : bool
        Whether `error` is at most the tolerance.
    error : float
        The largest error of the returned function at any sample, over the largest sample.
    errors : ndarray
        The same after each greedy step, on the samples measured at that step: those known by
        then, or for a Thiele fit of dense data a share of them. Step `i` has ``i + 1`` nodes.
    domain : Interval, Circle, Polygon, Curve or None
        For `fit`, the interval that the points span, or None if they are not on one line.

    Examples
    --------
    >>> import numpy as np, ratderiv as rd
    >>> info = rd.approximate(np.exp, rtol=1e-6).info
    >>> info.converged, info.error < 1e-6, info.domain
    (True, True, Interval(-1.0, 1.0))
    """

    converged: bool
    error: float
    errors: Array = field(repr=False)
    domain: Domain | None

    def __post_init__(self) -> None:
        object.__setattr__(self, "errors", checks.frozen(np.asarray(self.errors, float)))

    def __reduce__(self) -> tuple[Any, ...]:
        return FitInfo, (self.converged, self.error, self.errors, self.domain)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FitInfo) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[Any, ...]:
        return self.converged, self.error, self.errors.tobytes(), self.domain


class ConvergenceWarning(RuntimeWarning):
    """A fit missed its tolerance, and returns its best acceptable step.

    Examples
    --------
    >>> import warnings, numpy as np, ratderiv as rd
    >>> with warnings.catch_warnings(action="ignore", category=rd.ConvergenceWarning):
    ...     rd.approximate(np.exp, max_nodes=3).info.converged
    False
    """
