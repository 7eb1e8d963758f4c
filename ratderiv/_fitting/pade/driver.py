"""From a series to the numerator and denominator of its Padé approximant.

The type is lowered as far as the errors of the coefficients allow, so those errors are needed
first. If the series shows noise that a lower type explains, that type is the result. Otherwise the
errors are those of rounding or the user's `rtol`, and a short series is then checked for spurious
poles.
"""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from .degrees import lowest_type
from .doublets import MAX_DEGREE_SUM, MIN_DEGREE_SUM, remove_doublets
from .noise import noise_models
from .scaling import balancing_shift, envelope, rescale
from .table import Entry, PadeTable

#: The misfit, in unit roundoffs, up to which a lower type counts as fitting an exact series, since
#: computed coefficients may be this far off. For doubles it is the tolerance 1e-14 of Gonnet,
#: Güttel and Trefethen (SIAM Review, 2013).
_MAX_ROUNDING_MISFIT = 100
#: A type that is lowered for noise must reproduce the series to this many times the noise. It is a
#: round choice: a smaller one keeps poles that fit noise, and a larger one drops true terms.
_MAX_NOISY_FORWARD_ERROR = 100
#: The fraction of the radius of convergence at which that is checked. Further out, no low type
#: passes beside a branch point.
_FORWARD_ERROR_RADIUS = 0.8


class Approximant(NamedTuple):
    """The function 2^exponent p / q of x / 2^shift, where p is `series` times q up to degree m."""

    #: The coefficients that were used, rescaled by `shift` and `exponent`.
    series: Array
    #: The degree of the numerator.
    m: int
    #: The coefficients of the denominator, lowest first, with q[0] = 1.
    q: Array
    #: The base-2 logarithm of the unit of x.
    shift: float
    #: The base-2 logarithm of the unit of the values.
    exponent: int
    #: The relative error of the coefficients.
    precision: float


def find_approximant(
    series: Array, degree: tuple[int, int] | None, epsilon: float, rtol: float | None
) -> Approximant:
    """Return the approximant of a series, of at most the type `degree`.

    `epsilon` is the machine epsilon of the dtype that the series came in. `rtol` is the relative
    noise of the coefficients, or None to estimate it.
    """
    m, n = degree or (series.size // 2, (series.size - 1) // 2)
    leading_zeros, used = int((series != 0).argmax()), m + n + 1
    if degree is None and m < leading_zeros:
        m, n = leading_zeros, m + n - leading_zeros
    if not series[: m + 1].any():
        return Approximant(np.zeros(1), 0, np.ones(1), 0, 0, epsilon)

    # Leading zeros are a factor x^k of the numerator, and are left out of the Padé table.
    def fit_series(
        scaled: Array, errors: Array, max_misfit: float, precision: float
    ) -> tuple[PadeTable, Entry]:
        table = PadeTable(scaled[leading_zeros:used], errors[leading_zeros:used])
        return _best_match(table, m - leading_zeros, n, degree is None, max_misfit, precision)

    denoised = []
    for noise in noise_models(series, epsilon) if rtol is None else ():
        scaled, exponent = rescale(series, noise.shift)
        table, entry = fit_series(scaled, noise.errors, 1, noise.precision)
        # Clustered poles can satisfy the equations to within the noise, yet miss the series. Raise
        # the type until the series is reproduced.
        while (is_lower := entry.m + entry.n < m - leading_zeros + n) and (
            table.forward_error(entry, _FORWARD_ERROR_RADIUS) > _MAX_NOISY_FORWARD_ERROR
        ):
            entry = table[entry.m + (entry.m < m - leading_zeros), entry.n + (entry.n < n)]
        if is_lower:
            denoised += [
                Approximant(
                    scaled[:used],
                    leading_zeros + entry.m,
                    entry.q,
                    noise.shift,
                    exponent,
                    noise.precision,
                )
            ]
    # Take the lowest type. A noise model in the wrong unit of x sets some errors too low, and extra
    # poles then fit that noise.
    if denoised:
        return min(denoised, key=lambda function: function.m + function.q.size)

    # A single nonzero term does not determine a unit of x, but the unused terms may.
    shift = balancing_shift(series[:used] if np.count_nonzero(series[:used]) > 1 else series)
    scaled, exponent = rescale(series[:used], shift)
    precision, max_misfit = epsilon / 2, _MAX_ROUNDING_MISFIT
    if rtol and rtol > max_misfit * precision:
        precision, max_misfit = 2 * rtol, 1
    table, entry = fit_series(scaled, precision * envelope(scaled), max_misfit, precision)
    may_be_noisy = m + n >= MIN_DEGREE_SUM if rtol is None else rtol > 0
    if may_be_noisy and entry.n == n and m + n <= MAX_DEGREE_SUM:
        entry = remove_doublets(table, entry, precision)
    return Approximant(scaled, leading_zeros + entry.m, entry.q, shift, exponent, precision)


def _best_match(
    table: PadeTable, m: int, n: int, is_type_free: bool, max_misfit: float, precision: float
) -> tuple[PadeTable, Entry]:
    """Return the entry that matches the most terms, and the Padé table of those terms.

    Padé's equations may have no solution, as for type (1, 1) of an even series. If the type is
    free, a pole is then traded for a zero. If the user gave it, fewer terms are matched.
    """
    # Equations without a solution leave a residual as large as their terms, whereas those that
    # are only ill conditioned keep at least half of the digits.
    limit = max(precision**-0.5, max_misfit)
    while (entry := lowest_type(table, m, n, max_misfit, precision)).misfit > limit and n:
        if is_type_free:
            m, n = m + 1, n - 1
        else:
            table = table.truncate(table.series.size - 1)
            m, n = max(m - 1, 0), n - 1
    return table, entry
