"""The lowest type in the Padé table that explains a series to within its errors.

If a type is higher than the series needs, its extra poles may lie anywhere, each beside a zero
(Froissart doublets). As in Gonnet, Güttel and Trefethen (SIAM Review 55, 2013), the degrees are
then lowered. Our own criterion is that a lower type must fit all coefficients, each to its own
error, so that none is ignored for being small or for coming late.

The "full type" is the one that was asked for. `table` defines the misfit and the forward error.
"""

from bisect import bisect_left
from collections.abc import Callable

import numpy as np
from numpy.polynomial.polynomial import polyroots, polyval

from .scaling import looks_entire
from .table import Entry, PadeTable

#: If the misfit falls by this factor from one type to the next, the series is that of a rational
#: function. For a branch cut the factor is about 34, and for an entire function a few hundred.
_RATIONAL_MISFIT_DROP = 1e3
#: A lower type with a forward error up to this, in units of the coefficients' errors, is accepted
#: without further checks. It is a round choice, ten times the misfit allowed for rounding.
_MAX_FORWARD_ERROR = 1e3
#: The circles, as fractions of the radius of convergence, on which a lower type must keep half of
#: the digits if the full type does. Near a branch point no type does, hence the smaller circle.
_CHECKED_RADII = 0.8, 1.0
#: The error of the full type is estimated as its distance from the approximant with this fraction
#: of its degrees. It is a round choice near 1.
_COMPARISON_FRACTION = 0.9
#: A lower type is rejected only if its error is over this many times that estimate. It is tuned on
#: branch points, where the ratio is at most a few hundred.
_MAX_ERROR_RATIO = 1e4


def lowest_type(table: PadeTable, m: int, n: int, max_misfit: float, precision: float) -> Entry:
    """Return the lowest entry, up to type (m, n), whose misfit is at most `max_misfit`.

    `precision` is the relative size of the errors. Type (m, n) itself is returned if it does not
    fit, or if every lower one is far less accurate.
    """
    entry, _ = _first_fit(table, _diagonal(m, n), max_misfit)
    if entry.misfit > max_misfit or table.forward_error(entry) <= _MAX_FORWARD_ERROR:
        return entry
    # Fitting very many late terms crowds the poles at the nearest singularity, which costs accuracy
    # elsewhere. So first try a fit to the early terms alone.
    head = table.truncate(2 * (entry.m + entry.n + 1))
    for lower in _first_fit(head, _diagonal(entry.m, entry.n), max_misfit)[0], entry:
        if looks_entire(table.series) or not _loses_digits(table, lower, m, n, precision):
            return lower
    # The record of a pulse through a few resonators needs a long numerator, which types on the
    # diagonal imitate with many clustered poles. So keep m, and lower only n.
    entry, is_sudden = _first_fit(table, [(m, poles) for poles in range(n + 1)], max_misfit)
    is_kept = is_sudden and not _loses_digits(table, entry, m, n, precision)
    return entry if is_kept else table[m, n]


def _loses_digits(table: PadeTable, entry: Entry, m: int, n: int, precision: float) -> bool:
    """Tell whether an entry loses half of the digits on a circle where type (m, n) does not."""
    if (entry.m, entry.n) == (m, n):
        return False
    fewer = int(_COMPARISON_FRACTION * m), int(_COMPARISON_FRACTION * n)
    compared = entry, table.truncate(sum(fewer) + 1)[fewer]
    # Errors peak beside the poles.
    angles = np.append(np.linspace(0, 2 * np.pi, table.series.size), np.angle(polyroots(entry.q)))
    for radius in _CHECKED_RADII:
        x = radius * np.exp(1j * angles)
        full = table.values(table[m, n], x)
        size = polyval(radius, table.errors) / precision
        with np.errstate(invalid="ignore"):
            error, full_error = (np.abs(table.values(each, x) - full).max() for each in compared)
        if error > max(np.sqrt(precision) * size, _MAX_ERROR_RATIO * full_error):
            return True
    return False


def _diagonal(m: int, n: int) -> list[tuple[int, int]]:
    """Return the types from (0, 0) to (m, n), along the main diagonal as far as it goes.

    Of all types that fit, those on it need the fewest nodes.
    """
    return [(min(m, k), min(n, k)) for k in range(max(m, n) + 1)]


def _first_fit(
    table: PadeTable, path: list[tuple[int, int]], max_misfit: float
) -> tuple[Entry, bool]:
    """Return the first type on `path` that fits, with its degrees trimmed, or else the last type.

    Also tell whether the misfit fell suddenly there, as it does for a rational function.
    """

    def misfit(k: int) -> float:
        return table[path[k]].misfit

    last = len(path) - 1
    k = _first_true(lambda k: misfit(k) <= max_misfit, last)
    if k < last and (k == 0 or misfit(k - 1) > _RATIONAL_MISFIT_DROP * max(misfit(k), 1)):
        return _trim_degrees(table, table[path[k]], max_misfit), True
    # If the misfit still halves, the coefficients are more accurate than `max_misfit` assumes, and
    # a higher type makes use of that.
    while k < last and misfit(k) > max(1, 2 * misfit(k + 1)):
        k += 1
    return _trim_degrees(table, table[path[k]], max_misfit), False


def _trim_degrees(table: PadeTable, entry: Entry, max_misfit: float) -> Entry:
    """Lower first n and then m, as far as the fit stays about as good."""
    if entry.misfit > max_misfit:
        return entry
    tolerance = min(max(2 * entry.misfit, 1), max_misfit)
    n = _first_true(lambda n: table[entry.m, n].misfit <= tolerance, entry.n)
    trimmed = table[_first_true(lambda m: table[m, n].misfit <= tolerance, entry.m), n]
    # Clustered poles can make up for missing terms in the equations, but not in the function.
    # Without this check, trimming can cost two digits.
    limit = max(_MAX_FORWARD_ERROR, 2 * table.forward_error(entry))
    return trimmed if table.forward_error(trimmed) <= limit else entry


def _first_true(holds: Callable[[int], bool], last: int) -> int:
    """Return the least k below `last` from which on a condition holds, or else `last`.

    This is an exponential search, since small k are cheap to test.
    """
    low, high = 0, 0
    while high < last and not holds(high):
        low, high = high + 1, 2 * high + 1
    return bisect_left(range(last), True, low, min(high, last), key=holds)
