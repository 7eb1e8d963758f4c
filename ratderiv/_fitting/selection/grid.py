"""The samples of a fit, arranged for cross-validation."""

import numpy as np

from ..._types import Array
from ...domains import path_of
from ...rational import RationalFunction
from ..greedy.compression import compress_components
from ..sampling.repeats import without_near_repeats
from ..sampling.samples import Samples, is_symmetric
from .noise import last_digit

#: Two points count as one if their distance is below this fraction of the gap beside them. The
#: second would be no further test of a fit, and their difference has few correct digits.
_NEAR_REPEAT = 1e-6


def grid_rows(samples: Samples) -> Array:
    """Return the indices of the samples in their order along a line, without near repeats."""
    x, y = samples.x, samples.y * samples.value_scale
    if x.dtype.kind == "f" or samples.domain is None:  # They are sorted already.
        return without_near_repeats(x, y, _NEAR_REPEAT)
    order = np.argsort(path_of(samples.domain).nearest_parameter(x), kind="stable")
    return order[without_near_repeats(x[order], y[order], _NEAR_REPEAT)]


class Grid:
    """The samples in their order along a line, if they are on one, and the gaps between them.

    `x` has shape (M,), and `y` has shape (M, components). Values and errors are relative to the
    largest value. `midpoints` holds the middle of each gap, and is empty unless `is_on_line`.
    """

    def __init__(self, samples: Samples, rows: Array) -> None:
        self.samples, self.is_on_line = samples, samples.domain is not None
        self._path = None if samples.domain is None else path_of(samples.domain)
        #: For each point of the grid, its index among the samples.
        self.rows, self.x, self.y = rows, samples.x[rows], samples.y[rows] / samples.max_value
        #: The real coordinate along the line.
        self.t = self._path.nearest_parameter(self.x) if self._path else self.x.real
        self.midpoints = self.x[:-1] / 2 + self.x[1:] / 2 if self.is_on_line else self.x[:0]
        #: How many components are linearly independent, apart from constants.
        self.rank = _rank(self.y, samples.epsilon)
        #: The step to which the values are rounded, or 0 if they have all their digits.
        self.last_digit = last_digit(samples)
        #: The range of the values, and at most 1. It is small if they sit on an offset.
        self.value_range = min(2 * float(np.abs(self.y - self.y.mean(axis=0)).max()), 1.0)
        self._parity = _parity(self.x, self.y, samples.epsilon)
        self.is_symmetric = self._parity is not None

    def values(self, r: RationalFunction, x: Array) -> Array:
        """Evaluate `r`, with a column for each component."""
        return r(x).reshape(x.size, self.y.shape[1]) / self.samples.max_value

    def spare(self, r: RationalFunction) -> float:
        """Count the samples less the unknowns of `r`, whose components share a denominator."""
        return self.x.size - r.degree[0] - 1 - r.degree[1] / self.rank

    def can_test(self, r: RationalFunction) -> bool:
        """Tell whether `r` has enough samples to spare for them to test it.

        If the values are even or odd and the type of `r` allows the same, a single spare sample
        is the mirror image of another, and is matched for free.
        """
        is_free = r.degree[1] % 2 == 0 and r.degree[0] % 2 == self._parity
        return self.spare(r) >= 1 + is_free

    def local_errors(self, at_samples: Array, in_gaps: Array) -> Array:
        """Return for each sample the largest of its own error and those in the gaps beside it."""
        errors = at_samples.copy()
        if in_gaps.size:
            errors[1:] = np.maximum(errors[1:], in_gaps)
            errors[:-1] = np.maximum(errors[:-1], in_gaps)
        errors[np.isnan(errors)] = np.inf
        return errors

    def locate(self, poles: Array) -> tuple[Array, Array]:
        """Return how far each pole is from the samples' curve, and the width of the gap there."""
        if self._path is None:
            return self.samples.locate(poles)
        feet = self._path.nearest_parameter(poles)
        gaps = self.t[1:-1].searchsorted(feet)
        return np.abs(poles - self._path.points(feet)), self.t[gaps + 1] - self.t[gaps]


def _parity(x: Array, y: Array, epsilon: float) -> int | None:
    """Return 0 if the values are even about the middle of the points, 1 if odd, and else None."""
    if not is_symmetric(x, y, epsilon):
        return None
    return int(np.abs(y - y[::-1]).max() > np.abs(y - y[0]).max() / 2)


def _rank(y: Array, epsilon: float) -> int:
    """Return the number of linearly independent columns of `y`, apart from constants."""
    if y.shape[1] == 1:
        return 1
    changes = compress_components((y - y[0]) / 2)
    return max(int(np.linalg.matrix_rank(changes, tol=epsilon * len(y))), 1)
