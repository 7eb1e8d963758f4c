"""The lowest type in the Padé table that explains a series to within its errors.

If a type is higher than the series needs, its spare poles stand anywhere, each beside a zero
(Froissart doublets). As in Gonnet, Güttel and Trefethen (SIAM Review 55, 2013), the degrees are
then lowered. Here a lower type must fit all coefficients, each to its own error, so none of them is
ignored for being small or for coming late.
"""

from bisect import bisect_left
from collections.abc import Callable

import numpy as np
from numpy.polynomial.polynomial import polyroots, polyval

from .scaling import looks_entire
from .table import Entry, Table

#: A misfit that falls by this factor in one step shows a rational function. For a branch cut the
#: factor is about 34 a step, and for an entire function a few hundred.
_SUDDEN_FALL = 1e3
#: A forward error, in units of the errors, above which a lower type is checked further.
_LARGE_FORWARD_ERROR = 1e3
#: As fractions of the radius of convergence: the circles on which a lower type must keep half of
#: the digits, if the full type does. Near a branch point no type does.
_CHECKED_RADII = 0.8, 1.0
#: The full type's error is its distance from the approximant of this fraction of its terms.
_SHORTER = 0.9
#: How many times closer that approximant must be than the lower type. It is tuned on branch
#: points, where it is at most some hundred times closer.
_MUCH_CLOSER = 1e4


def lowest_type(table: Table, m: int, n: int, slack: float, precision: float) -> Entry:
    """Return the lowest entry, up to type (m, n), whose misfit is at most `slack`.

    `precision` is the relative size of the errors. Type (m, n) itself is returned if it does not
    fit, or if every lower one is far less accurate.
    """
    entry, _ = _first_fit(table, _diagonal(m, n), slack)
    if entry.misfit > slack or table.forward_error(entry) <= _LARGE_FORWARD_ERROR:
        return entry
    # Very many late terms crowd the poles at the nearest singularity, to no purpose.
    head = table.first(2 * (entry.m + entry.n + 1))
    for lower in _first_fit(head, _diagonal(entry.m, entry.n), slack)[0], entry:
        if looks_entire(table.series) or not _loses_digits(table, lower, m, n, precision):
            return lower
    # A pulse through a few resonators needs a long numerator, which the diagonal imitates with
    # many clustered poles.
    entry, is_sudden = _first_fit(table, [(m, poles) for poles in range(n + 1)], slack)
    is_kept = is_sudden and not _loses_digits(table, entry, m, n, precision)
    return entry if is_kept else table[m, n]


def _loses_digits(table: Table, entry: Entry, m: int, n: int, precision: float) -> bool:
    """Tell whether an entry loses half of the digits on a circle where type (m, n) does not."""
    if (entry.m, entry.n) == (m, n):
        return False
    fewer = int(_SHORTER * m), int(_SHORTER * n)
    rivals = entry, table.first(sum(fewer) + 1)[fewer]
    # Errors peak beside the poles.
    angles = np.append(np.linspace(0, 2 * np.pi, table.series.size), np.angle(polyroots(entry.q)))
    for radius in _CHECKED_RADII:
        x = radius * np.exp(1j * angles)
        full = table.values(table[m, n], x)
        size = polyval(radius, table.errors) / precision
        with np.errstate(invalid="ignore"):
            lost, uncertain = (np.abs(table.values(each, x) - full).max() for each in rivals)
        if lost > max(np.sqrt(precision) * size, _MUCH_CLOSER * uncertain):
            return True
    return False


def _diagonal(m: int, n: int) -> list[tuple[int, int]]:
    """Return the types from (0, 0) to (m, n), along the main diagonal as far as it goes.

    Of all types that fit, those on it need the fewest nodes.
    """
    return [(min(m, k), min(n, k)) for k in range(max(m, n) + 1)]


def _first_fit(table: Table, path: list[tuple[int, int]], slack: float) -> tuple[Entry, bool]:
    """Return the first type that fits, trimmed, or else the last; and whether it fits suddenly."""

    def misfit(k: int) -> float:
        return table[path[k]].misfit

    last = len(path) - 1
    k = _least(lambda k: misfit(k) <= slack, last)
    if k < last and (k == 0 or misfit(k - 1) > _SUDDEN_FALL * max(misfit(k), 1)):
        return _trimmed(table, table[path[k]], slack), True
    # While the misfit keeps falling, the coefficients are more accurate than the slack allows for.
    while k < last and misfit(k) > max(1, 2 * misfit(k + 1)):
        k += 1
    return _trimmed(table, table[path[k]], slack), False


def _trimmed(table: Table, entry: Entry, slack: float) -> Entry:
    """Lower each degree by itself, as far as the fit stays about as good."""
    if entry.misfit > slack:
        return entry
    tolerance = min(max(2 * entry.misfit, 1), slack)
    n = _least(lambda n: table[entry.m, n].misfit <= tolerance, entry.n)
    trimmed = table[_least(lambda m: table[m, n].misfit <= tolerance, entry.m), n]
    # Clustered poles can make up for missing terms in the equations, but not in the function.
    limit = max(_LARGE_FORWARD_ERROR, 2 * table.forward_error(entry))
    return trimmed if table.forward_error(trimmed) <= limit else entry


def _least(holds: Callable[[int], bool], last: int) -> int:
    """Return the k from which on a condition holds, or `last`. Small, cheap k are tried first."""
    low, high = 0, 0
    while high < last and not holds(high):
        low, high = high + 1, 2 * high + 1
    return bisect_left(range(last), True, low, min(high, last), key=holds)
