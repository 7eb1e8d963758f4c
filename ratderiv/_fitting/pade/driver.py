"""From a series to its Padé approximant: the unit of x, the errors, and then the type."""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from .degrees import lowest_type
from .doublets import LEAST_DEGREES, MOST_DEGREES, without_doublets
from .noise import noise_models
from .scaling import envelope, levelling_shift, rescaled
from .table import Entry, Table

#: In unit roundoffs. Computed coefficients may be this far off. For doubles it is the 1e-14 of
#: Gonnet, Güttel and Trefethen.
_ROUNDING_SLACK = 100
#: A type that is lowered for noise must reproduce the series to this many times that noise, at this
#: fraction of the radius of convergence. Further out, no low type does so beside a branch point.
_NOISE_SLACK, _NOISE_RADIUS = 100, 0.8


class Approximant(NamedTuple):
    """The function 2^exponent p / q of x / 2^shift, where p is `series` times q up to degree m."""

    series: Array
    m: int
    q: Array
    shift: float
    exponent: int
    #: The relative error of the coefficients.
    precision: float


def approximant(
    series: Array, degree: tuple[int, int] | None, epsilon: float, rtol: float | None
) -> Approximant:
    """Return the approximant of a series whose dtype had the machine epsilon `epsilon`."""
    m, n = degree or (series.size // 2, (series.size - 1) // 2)
    zeros, used = int((series != 0).argmax()), m + n + 1
    if degree is None and m < zeros:
        m, n = zeros, m + n - zeros
    if not series[: m + 1].any():
        return Approximant(np.zeros(1), 0, np.ones(1), 0, 0, epsilon)

    def fitted(scaled: Array, errors: Array, slack: float, precision: float) -> tuple[Table, Entry]:
        table = Table(scaled[zeros:used], errors[zeros:used])
        return _best_match(table, m - zeros, n, degree is None, slack, precision)

    denoised = []
    for noise in noise_models(series, epsilon) if rtol is None else ():
        scaled, exponent = rescaled(series, noise.shift)
        table, entry = fitted(scaled, noise.errors, 1, noise.precision)
        # Clustered poles can satisfy the equations to within the noise, yet miss the series.
        while (is_lower := entry.m + entry.n < m - zeros + n) and (
            table.forward_error(entry, _NOISE_RADIUS) > _NOISE_SLACK
        ):
            entry = table[entry.m + (entry.m < m - zeros), entry.n + (entry.n < n)]
        if is_lower:
            denoised += [
                Approximant(
                    scaled[:used], zeros + entry.m, entry.q, noise.shift, exponent, noise.precision
                )
            ]
    if denoised:  # In a wrong unit some errors are set too low, and spare poles fit them.
        return min(denoised, key=lambda function: function.m + function.q.size)

    # A single term shows no unit of x, but the unused ones may.
    shift = levelling_shift(series[:used] if np.count_nonzero(series[:used]) > 1 else series)
    scaled, exponent = rescaled(series[:used], shift)
    precision, slack = epsilon / 2, _ROUNDING_SLACK
    if rtol and rtol > slack * precision:
        precision, slack = 2 * rtol, 1
    table, entry = fitted(scaled, precision * envelope(scaled), slack, precision)
    may_be_noisy = m + n >= LEAST_DEGREES if rtol is None else rtol > 0
    if may_be_noisy and entry.n == n and m + n <= MOST_DEGREES:
        entry = without_doublets(table, entry, precision)
    return Approximant(scaled, zeros + entry.m, entry.q, shift, exponent, precision)


def _best_match(
    table: Table, m: int, n: int, is_type_free: bool, slack: float, precision: float
) -> tuple[Table, Entry]:
    """Return the entry that matches most terms, with the table of those terms.

    Padé's equations may have no solution, as for type (1, 1) of an even series. Then a free type
    trades a pole for a zero, and a given type matches fewer terms.
    """
    # Equations without a solution leave a residual as large as their terms, whereas those that
    # are only ill conditioned keep at least half of the digits.
    limit = max(precision**-0.5, slack)
    while (entry := lowest_type(table, m, n, slack, precision)).misfit > limit and n:
        if is_type_free:
            m, n = m + 1, n - 1
        else:
            table = table.first(table.series.size - 1)
            m, n = max(m - 1, 0), n - 1
    return table, entry
