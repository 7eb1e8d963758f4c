"""The entries of the Padé table of a series c, each fitted to all of its coefficients.

The function p / q of type (m, n), with q[0] = 1, has the series c if

    Σ_j q[j] c[i - j] = p[i]  for i ≤ m,      Σ_j q[j] c[i - j] = 0  for i > m.

With m + n + 1 coefficients these are Padé's equations. With more, they are solved by least
squares, as in Prony's method. Equation i is divided by Σ_j |q[j]| e[i - j], where e holds the
errors of the coefficients. Its residual is then a componentwise backward error, which depends
neither on the units nor on the size of coefficients that the equation does not contain.
"""

from typing import NamedTuple

import numpy as np
import scipy  # Its linalg is slow to import, and loads on first use.
from numpy.polynomial.polynomial import polyval

from ..._floats import EPSILON, TINY
from ..._types import Array
from ..linalg import least_squares

_EPSILON, _TINY = EPSILON, float(TINY)
#: The divisors depend on q, so it is solved for this many times. They need only the right order
#: of magnitude.
_REWEIGHTINGS = 3
_NEGLIGIBLE = 10 * _EPSILON  # A term of this relative size is within the rounding error of a sum.


class Entry(NamedTuple):
    """A type (m, n), and the denominator that fits the series best with it."""

    m: int
    q: Array
    #: The rms residual of the equations that are left over, in units of the errors.
    misfit: float

    @property
    def n(self) -> int:
        """The degree of the denominator."""
        return self.q.size - 1


class Table:
    """A level series with its errors. ``table[m, n]`` is an `Entry`, computed when first used."""

    def __init__(self, series: Array, errors: Array) -> None:
        self.series, self.errors = series, errors
        self._entries: dict[tuple[int, int], Entry] = {}

    def __getitem__(self, degrees: tuple[int, int]) -> Entry:
        if degrees not in self._entries:
            self._entries[degrees] = self._solve(*degrees)
        return self._entries[degrees]

    def first(self, count: int) -> "Table":
        """Return the table of the first terms."""
        return Table(self.series[:count], self.errors[:count])

    def numerator(self, entry: Entry) -> Array:
        """Return the coefficients of p."""
        return np.convolve(self.series[: entry.m + 1], entry.q)[: entry.m + 1]

    def values(self, entry: Entry, x: Array) -> Array:
        """Return p / q at some points."""
        with np.errstate(all="ignore"):
            return polyval(x, self.numerator(entry)) / polyval(x, entry.q)

    def taylor(self, entry: Entry) -> Array:
        """Return the series of p / q, as long as the table's."""
        return _divided(np.pad(self.numerator(entry), (0, self.series.size - entry.m - 1)), entry.q)

    def forward_error(self, entry: Entry, radius: float = 1) -> float:
        """Return the rms difference from the series of p / q, in units of the errors.

        That difference is the residual over q. Where poles cluster, it far exceeds the misfit.
        Term k counts times radius^k.
        """
        residuals = np.convolve(self.series, entry.q)[: self.series.size]
        residuals[: entry.m + 1] = 0
        with np.errstate(over="ignore", under="ignore", invalid="ignore"):
            powers = radius ** np.arange(self.series.size)
            error = np.linalg.norm(powers * _divided(residuals, entry.q))
            error /= np.linalg.norm(powers * self.errors) + _TINY
        return float(error) if np.isfinite(error) else np.inf

    def _solve(self, m: int, n: int) -> Entry:
        rows = scipy.linalg.toeplitz(self.series, np.zeros(n + 1))[m + 1 :]
        bounds = scipy.linalg.toeplitz(self.errors, np.zeros(n + 1))[m + 1 :]
        q, divisors = np.ones(1), bounds.max(axis=1) + _TINY
        for _ in range(_REWEIGHTINGS if n else 0):
            weighted = rows / divisors[:, None]
            sizes = (bounds[:, 1:] / divisors[:, None]).max(axis=0)
            sizes[sizes == 0] = 1
            q = np.append(1, _least_squares(weighted[:, 1:] / sizes, -weighted[:, 0]) / sizes)
            divisors = bounds @ np.abs(q) + _TINY
        if len(rows) == n > 0 and (bounds[:, 0] < _NEGLIGIBLE * divisors).all():
            return Entry(m, q, np.inf)  # Only q[0] = 0 solves these equations.
        misfit = np.linalg.norm(rows @ q / divisors) / np.sqrt(max(len(rows) - n, 1))
        return Entry(m, q, float(misfit))


def _divided(series: Array, q: Array) -> Array:
    """Divide a series by q, whose product with a series is a lower triangular band matrix."""
    band = np.repeat(q[:, None], series.size, axis=1)
    return scipy.linalg.get_lapack_funcs("tbtrs", (band, series))(band, series, uplo="L")[0]


def _least_squares(matrix: Array, target: Array) -> Array:
    """Solve by QR with one step of refinement, which makes each small residual accurate."""
    basis, triangle = np.linalg.qr(matrix)
    pivots = np.abs(triangle.diagonal())
    # Only exact zeros, as in an even series, make a pivot far smaller than rounding error does.
    if pivots.min() <= _EPSILON**2 * pivots.max():
        return least_squares(matrix, target)
    solution = np.zeros(len(triangle))
    for _ in range(2):
        projected = basis.conj().T @ (target - matrix @ solution)
        solution = solution + scipy.linalg.solve_triangular(triangle, projected)
    return solution
