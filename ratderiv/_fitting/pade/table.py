"""The entries of the Padé table of a series c, each fitted to all of its coefficients.

The function p / q of type (m, n), with q[0] = 1, has the series c if

    Σ_j q[j] c[i - j] = p[i]  for i ≤ m,      Σ_j q[j] c[i - j] = 0  for i > m.

With m + n + 1 coefficients these are Padé's equations. With more, they are solved by least
squares, as in Prony's method. Equation i is divided by Σ_j |q[j]| e[i - j], where e holds the
errors of the coefficients. Its residual is then a componentwise backward error, which depends
neither on the units nor on the size of coefficients that the equation does not contain.

The root mean square of those residuals is called the misfit. The forward error, by contrast, is
the difference between the series of p / q and c itself.
"""

from typing import NamedTuple

import numpy as np
import scipy  # Its linalg is slow to import, and loads on first use.
from numpy.polynomial.polynomial import polyval

from ..._floats import EPSILON, TINY
from ..._types import Array
from ..linalg import least_squares

#: The divisors of the equations depend on q, so q is solved for this many times. A few suffice,
#: since the divisors need only the right order of magnitude.
_REWEIGHTINGS = 3
#: A term of this relative size is within the rounding error of a short sum.
_NEGLIGIBLE_TERM = 10 * EPSILON


class Entry(NamedTuple):
    """A type (m, n), and the denominator that fits the series best with it."""

    #: The degree of the numerator.
    m: int
    #: The coefficients of the denominator, lowest first, with q[0] = 1.
    q: Array
    #: The rms residual per equation beyond Padé's own n, in units of the coefficients' errors. It
    #: is infinite if Padé's equations have no solution with q[0] = 1.
    misfit: float

    @property
    def n(self) -> int:
        """The degree of the denominator."""
        return self.q.size - 1


class PadeTable:
    """The Padé table of a balanced series, given the absolute error of each coefficient.

    ``table[m, n]`` is an `Entry`, computed when first used.
    """

    def __init__(self, series: Array, errors: Array) -> None:
        self.series, self.errors = series, errors
        self._entries: dict[tuple[int, int], Entry] = {}

    def __getitem__(self, degrees: tuple[int, int]) -> Entry:
        if degrees not in self._entries:
            self._entries[degrees] = self._solve(*degrees)
        return self._entries[degrees]

    def truncate(self, count: int) -> "PadeTable":
        """Return the Padé table of the first `count` terms."""
        return PadeTable(self.series[:count], self.errors[:count])

    def numerator(self, entry: Entry) -> Array:
        """Return the coefficients of p."""
        return np.convolve(self.series[: entry.m + 1], entry.q)[: entry.m + 1]

    def values(self, entry: Entry, x: Array) -> Array:
        """Return p / q at some points."""
        with np.errstate(all="ignore"):
            return polyval(x, self.numerator(entry)) / polyval(x, entry.q)

    def taylor(self, entry: Entry) -> Array:
        """Return the series of p / q, with as many terms as the given series."""
        return _divide_series(
            np.pad(self.numerator(entry), (0, self.series.size - entry.m - 1)), entry.q
        )

    def forward_error(self, entry: Entry, radius: float = 1) -> float:
        """Return the rms difference between the series of p / q and c, in units of the errors.

        That difference is the series of the residuals divided by q. Where poles cluster, it far
        exceeds the misfit. Term k is weighted by radius^k.
        """
        residuals = np.convolve(self.series, entry.q)[: self.series.size]
        residuals[: entry.m + 1] = 0
        with np.errstate(over="ignore", under="ignore", invalid="ignore"):
            powers = radius ** np.arange(self.series.size)
            error = np.linalg.norm(powers * _divide_series(residuals, entry.q))
            error /= np.linalg.norm(powers * self.errors) + TINY
        return float(error) if np.isfinite(error) else np.inf

    def _solve(self, m: int, n: int) -> Entry:
        """Fit q to the equations with i > m, by iteratively reweighted least squares."""
        rows = scipy.linalg.toeplitz(self.series, np.zeros(n + 1))[m + 1 :]
        bounds = scipy.linalg.toeplitz(self.errors, np.zeros(n + 1))[m + 1 :]
        q, divisors = np.ones(1), bounds.max(axis=1) + TINY
        for _ in range(_REWEIGHTINGS if n else 0):
            weighted = rows / divisors[:, None]
            sizes = (bounds[:, 1:] / divisors[:, None]).max(axis=0)
            sizes[sizes == 0] = 1
            q = np.append(
                1, _refined_least_squares(weighted[:, 1:] / sizes, -weighted[:, 0]) / sizes
            )
            divisors = bounds @ np.abs(q) + TINY
        if len(rows) == n > 0 and (bounds[:, 0] < _NEGLIGIBLE_TERM * divisors).all():
            return Entry(m, q, np.inf)  # Only q[0] = 0 solves these equations.
        misfit = np.linalg.norm(rows @ q / divisors) / np.sqrt(max(len(rows) - n, 1))
        return Entry(m, q, float(misfit))


def _divide_series(series: Array, q: Array) -> Array:
    """Divide a series by q. Multiplying by q is a banded lower triangular matrix, so solve that."""
    banded = np.repeat(q[:, None], series.size, axis=1)
    return scipy.linalg.get_lapack_funcs("tbtrs", (banded, series))(banded, series, uplo="L")[0]


def _refined_least_squares(matrix: Array, target: Array) -> Array:
    """Solve by QR with one step of refinement, which makes each small residual accurate."""
    basis, triangle = np.linalg.qr(matrix)
    pivots = np.abs(triangle.diagonal())
    # Only exact zeros, as in an even series, make a pivot far smaller than rounding error does.
    if pivots.min() <= EPSILON**2 * pivots.max():
        return least_squares(matrix, target)
    solution = np.zeros(len(triangle))
    for _ in range(2):
        projected = basis.conj().T @ (target - matrix @ solution)
        solution = solution + scipy.linalg.solve_triangular(triangle, projected)
    return solution
