"""Least squares of a set degree, by the compiled solver, for `regress` and `regress_each`.

That solver finds a local minimum for scalar values on a line, and knows nothing of outliers or of
poles that match single samples. So its fit is accepted only if quick tests rule those out, and show
that the samples determine the poles. Any other series is left to the general `search`.
"""

from typing import NamedTuple

import numpy as np

from ..._floats import EPSILON, ROUNDING_EPSILONS
from ..._info import ErrorModes
from ..._kernels import least_squares as k
from ..._types import Array
from .options import RegressOptions
from .varpro.clearance import MIN_DISTANCE

# The solver gets at most this many unknowns, and this many samples times unknowns squared. Both are
# round choices. The second bounds the time of one fit, during which Ctrl-C is not heard.
_MAX_UNKNOWNS, _MAX_WORK = 25, 2e7
# The poles count as determined if the standard error of the denominator is below this fraction of
# it. A round choice: a larger one accepts poles that only fit noise, and a smaller one sends more
# weak peaks to the general search.
_MAX_DENOMINATOR_ERROR = 0.25
# The probability that Gaussian noise is suspected of an outlier, apart from the uncertainty of the
# variance. That of `search.outliers` is the same, and it also demands that a sample is isolated.
_SUSPICION_PROBABILITY = 1e-3


class Fits(NamedTuple):
    """The accepted fits among some series. Each array has a first axis for them."""

    #: The indices of those series.
    rows: Array
    #: The functions and their error modes, in the user's units.
    modes: ErrorModes
    #: The fields of `FitInfo` with these names, and the ends of the domain.
    error: Array
    errors: Array
    noise: Array
    ends: Array


def is_suited(options: RegressOptions, samples: int) -> bool:
    """Tell whether the compiled solver serves these options, for scalar values."""
    unknowns = options.unknowns
    is_free = options.poles is None and not (options.real or options.passive or options.shape)
    is_small = unknowns <= _MAX_UNKNOWNS and samples * unknowns**2 <= _MAX_WORK
    return options.has_fixed_degree and is_free and is_small and samples >= 2 * unknowns


@np.errstate(all="ignore")  # A fit that overflows fails the tests.
def fit_set_degree(x: Array, y: Array, sigma: Array, options: RegressOptions) -> Fits:
    """Fit each row of `y`. All three arrays are read-only, of one shape and of double precision.

    Each row of `x` is sorted. `y` is complex if `x` is.
    """
    n, m = options.degree, options.degree + options.excess
    count, size, unknowns = len(y), max(m, n) + 1, options.unknowns
    indices, weights = np.empty((count, size), int), np.empty((count, size), y.dtype)
    psi = np.zeros((count, size + 1, size), y.dtype)
    factors = np.zeros((count, unknowns + 1, unknowns + 1), y.dtype)
    reports = np.zeros((count, k.REPORT_SIZE))
    k.regress_series(x, y, sigma, m, n, indices, weights, psi, factors, reports)

    # The rounding errors of exact values need not be white or Gaussian.
    samples, floor = reports[:, k.SAMPLES], ROUNDING_EPSILONS * EPSILON
    is_exact, reals = reports[:, k.ERROR] <= floor, 1 + (y.dtype.kind == "c")
    # The quantile of χ² over its mean is at most about this.
    limit = 2 / reals * np.log(samples / _SUSPICION_PROBABILITY) - 2 * (2 - reals)
    has_no_outlier = is_exact | (reports[:, k.WORST_RESIDUAL] < limit) | (not options.drop_outliers)
    is_regular = factors.diagonal(0, 1, 2)[:, :-1].all(axis=1)
    rows = np.flatnonzero(
        (reports[:, k.CLEARANCE] >= MIN_DISTANCE) & (samples > 0) & has_no_outlier & is_regular
    )
    reports, psi, factors = reports[rows], psi[rows], factors[rows]

    # The columns of R⁻¹ are the independent changes of the unknowns that unit noise makes.
    inverse = np.linalg.inv(factors[:, :-1, :-1].mT)
    level = np.sqrt(reports[:, k.SUM_OF_SQUARES] / (reports[:, k.SAMPLES] - unknowns))
    of_values = psi[:, :-1, : m + 1] @ inverse[:, : m + 1]
    of_weights = (psi[:, :-1, 1 : n + 1] - psi[:, -1:, 1 : n + 1]) @ inverse[:, m + 1 :, m + 1 :]
    # A smooth residual may hide a feature as large as itself. So it counts as correlated noise,
    # which multiplies the variance by (1 + ρ) / (1 - ρ), with the whiteness 1 - ρ.
    inflation = np.fmax(2 / reports[:, k.WHITENESS] - 1, 1)
    spread = np.sqrt((np.abs(of_weights) ** 2).sum(axis=2).max(axis=1) * inflation)
    good = np.flatnonzero(spread * np.maximum(level, floor) < _MAX_DENOMINATOR_ERROR)
    rows, reports, level, of_values = rows[good], reports[good], level[good], of_values[good]

    unit, linear = reports[:, k.SIZE], np.zeros((rows.size, 1, size, size), y.dtype)
    linear[:, 0, :, : m + 1] = of_values[:, :, : m + 1]
    noise = level * unit
    nodes, weights = x[rows[:, None], indices[rows]], weights[rows]
    values = (of_values[:, :, : m + 1] @ factors[good, -1, : m + 1, None])[..., 0]
    if m < n:
        values *= _cancelling_factors(nodes, weights * values, n - m)
    elif m > n:
        weights *= _cancelling_factors(nodes, weights, 1)
    modes = ErrorModes(
        nodes,
        (values * unit[:, None])[..., None],
        weights,
        noise[:, None],
        linear,
        (of_values[:, :, m + 1 :] * noise[:, None, None])[:, None],
        of_weights[good] * level[:, None, None],
    )
    error, errors = reports[:, k.ERROR], reports[:, k.CONSTANT_ERROR, None].repeat(n + 1, axis=1)
    errors[:, -1] = np.minimum(errors[:, -1], error) if n else error
    ends = x[rows[:, None], reports[:, k.FIRST : k.LAST + 1].astype(int)]
    return Fits(rows, modes, error, errors, noise * np.sqrt(reports[:, k.MEAN_VARIANCE]), ends)


def _cancelling_factors(nodes: Array, terms: Array, count: int) -> Array:
    """Return factors near 1 for the terms of a barycentric sum, whose degree is `count` too high.

    Its leading coefficients are zero up to some ten rounding errors. The factors take that down to
    about one, so that no root or pole is reported for them. Those coefficients are measured as in
    `newton_moments`, and each is cancelled by a change of the largest term of its sum.
    """
    series, moments, factors = np.arange(len(nodes)), [], np.ones_like(terms)
    for _ in range(count):
        moments.append((terms, pivots := np.abs(terms).argmax(axis=1)))
        gaps = nodes - nodes[series, pivots, None]
        terms = terms * (gaps / np.abs(gaps).max(axis=1, keepdims=True))
    for terms, pivots in reversed(moments):
        factors[series, pivots] -= (terms * factors).sum(axis=1) / terms[series, pivots]
    return np.nan_to_num(factors, nan=1)
