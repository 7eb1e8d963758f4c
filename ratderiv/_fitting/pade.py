"""Padé approximation, made robust as by Gonnet, Güttel and Trefethen (SIAM Review 55, 2013).

The denominator is a null vector of a Toeplitz matrix of the coefficients. If that has more, both
degrees are too high by as many, and the spare poles would stand anywhere, each beside a zero. What
counts as null depends on the noise of the coefficients, which their Hankel matrix shows.
Noise that gives only one or two such pairs does not show there, so those are counted afterwards.
"""

import numpy as np
import scipy  # Its linalg is slow to import, and loads on first use.
from numpy.polynomial.polynomial import Polynomial, polyroots, polyval
from numpy.typing import ArrayLike

from .._algebra.lagrange import leja_points, weights_for
from .._arguments import checks
from .._types import Array
from ..barycentric import Barycentric
from ..rational import assemble
from .options import check_type
from .solvers import null_space, right_singular_vectors, singular_values

_ROUNDING = 50  # Machine epsilons. For doubles, that is the paper's 1e-14.
#: Noise leaves at least 3 last singular values within a factor of 8, after a steep fall.
_PLATEAU, _FLAT, _STEEP = 3, 8, 200
_CANCELLED = 1e-3  # Of the distance to the next pole.
_LEAST_JUDGED = 9  # The sum of the degrees. In a shorter series, a faint pole may well be true.


def pade(
    coefficients: ArrayLike,
    degree: int | tuple[int, int] | None = None,
    *,
    center: complex = 0,
    rtol: float | None = None,
) -> Barycentric:
    """Make the rational function whose Taylor series starts with these coefficients.

    The degrees come out lower where the series needs no more, or where the rest is noise. So
    there are no spurious poles.

    Parameters
    ----------
    coefficients : array_like of shape (L,), or polynomial
        Those of the powers of ``x - center``, lowest first.
    degree : int or (int, int), optional
        `n`, or the degrees ``(m, n)`` of numerator and denominator. They take ``m + n + 1``
        coefficients. By default all are used, and `m` is `n` or as little more as matches them.
    center : number, default 0
        The point about which the series is taken.
    rtol : float, optional
        The relative noise of the coefficients. By default it is that of rounding, or what ten or
        more of them show. Pass 0 for exact ones, or a very faint pole may be taken for noise.

    Returns
    -------
    Barycentric

    Raises
    ------
    ValueError
        If there are too few coefficients for the degree.

    Examples
    --------
    >>> import ratderiv as rd
    >>> r = rd.pade([1, 1, 1 / 2])  # exp x is near (2 + x) / (2 - x).
    >>> print(r(1.0).round(12), r.poles().round(12))
    3.0 [2.+0.j]
    """
    if isinstance(coefficients, np.poly1d):
        coefficients = coefficients.coeffs[::-1]
    elif isinstance(coefficients, Polynomial):
        coefficients = coefficients.convert().coef
    given, rtol = checks.as_finite("coefficients", coefficients), checks.as_rtol(rtol)
    origin = checks.as_finite("center", center)
    if given.ndim != 1 or not given.size or origin.ndim:
        raise ValueError(
            "coefficients must be a vector that is not empty, and center a number, but their "
            f"shapes are {given.shape} and {origin.shape}"
        )
    m, n = (given.size // 2, (given.size - 1) // 2) if degree is None else check_type(degree)
    if m + n >= given.size:
        raise ValueError(
            f"degree ({m}, {n}) takes {m + n + 1} coefficients, but there are only {given.size}"
        )
    dtype, series = checks.float_dtype(given), given.astype(checks.double_dtype(given))
    shift, tolerance = _scale_and_noise(series, m + n + 1, float(np.finfo(dtype).eps), rtol)
    scaled, exponent = _scaled(series[: m + n + 1], shift)
    p, q = _robust(scaled, m, n, tolerance)
    if degree is None and n and not _matches(p, q, scaled, tolerance):
        # An even or odd series has no use for the last term in every other type.
        other = _robust(scaled, m + 1, n - 1, tolerance)
        p, q = other if _matches(*other, scaled, tolerance) else (p, q)
    is_unconfirmed = q.size > n and (m + n >= _LEAST_JUDGED if rtol is None else rtol > 0)
    while is_unconfirmed and (count := min(_doublets(p, q), m)):  # Too few for a plateau.
        m, n = m - count, n - count
        p, q = _robust(scaled[: m + n + 1], m, n, tolerance)
    nodes = origin + _nodes(p, q) * 2.0**shift
    steps = (nodes - origin) * 2.0**-shift
    if np.unique(steps).size < steps.size:
        raise ValueError(
            f"center={center} is too large beside the scale on which the series varies"
        )
    bottoms = polyval(steps, q)
    weights = bottoms * weights_for(steps, steps[:0])
    dtype = np.result_type(dtype, 0j if origin.dtype.kind == "c" else 0.0)
    with np.errstate(over="ignore"):
        values = _ldexp(polyval(steps, p) / bottoms, exponent)
    if not np.isfinite(values).all():
        raise OverflowError("the function overflows beside its poles; scale the coefficients down")
    return assemble(Barycentric, nodes, values, weights, dtype)


def _scaled(series: Array, shift: float) -> tuple[Array, int]:
    """Return the series in x / 2^shift with its largest coefficient near 1, and the log of that."""
    whole, fractions = np.divmod(shift * np.arange(series.size), 1)
    powers = whole.astype(int)
    exponent = int(max((np.frexp(np.abs(series))[1] + powers)[series != 0], default=0))
    return _ldexp(series, powers - exponent) * 2**fractions, exponent


def _ldexp(numbers: Array, powers: Array | int) -> Array:
    real, imaginary = np.ldexp(numbers.real, powers), np.ldexp(numbers.imag, powers)
    return real + 1j * imaginary if np.iscomplexobj(numbers) else real


def _scale_and_noise(
    series: Array, used: int, epsilon: float, rtol: float | None
) -> tuple[float, float]:
    """Return the log of a unit of length in which the noise is level, and the noise's size."""
    least, level = _ROUNDING * epsilon, _levelling(series[:used])
    if rtol is not None:
        return level, max(rtol, least)
    sizes = np.abs(series) / (np.abs(series).max() or 1)
    # A transform leaves the coefficients a floor of rounding error, which must not be scaled up.
    if sizes.size > 8 and sizes[-8:].max() < least and sizes[-8:-4].max() < 100 * sizes[-4:].max():
        return 0, least
    for shift in _levelling(series), 0:  # Noise may be relative, or absolute.
        if (noise := _noise(_scaled(series, shift)[0])) > least:
            return shift, noise
    return level, least


def _levelling(series: Array) -> float:
    """Return the shift that makes the first and last third of the coefficients equally large."""
    if (powers := np.flatnonzero(series)).size < 2:
        return 0
    third = -(-powers.size // 3)
    logs = np.log2(np.abs(series[powers]))
    slopes = (logs[:third, None] - logs[-third:]) / (powers[-third:] - powers[:third, None])
    return round(16 * slopes.max(axis=0).min()) / 16  # Its multiples are exact.


def _noise(series: Array) -> float:
    """Return a bound on the plateau of the Hankel matrix's singular values, or 0 if it has none."""
    powers = np.flatnonzero(series)
    if powers.size < 2:
        return 0.0
    series = series[powers[0] :: np.gcd.reduce(np.diff(powers))]  # Symmetry makes plateaus too.
    columns = 2 * series.size // 5 + 1  # With more rows, no singular value is small by chance.
    values = singular_values(np.lib.stride_tricks.sliding_window_view(series, columns))
    count = int(np.count_nonzero(values < _FLAT * values[-1]))
    if count < _PLATEAU or values[-2 * count :][0] < _STEEP * values[-count]:
        return 0.0
    return float(2 * values[-count] / np.linalg.norm(series))


def _robust(series: Array, m: int, n: int, tolerance: float) -> tuple[Array, Array]:
    """Return the coefficients of numerator and denominator, without those that are only noise."""
    small = tolerance * np.linalg.norm(series)
    if np.abs(series[: m + 1]).max() <= tolerance * np.abs(series).max():
        return np.zeros(1, series.dtype), np.ones(1)
    product = scipy.linalg.toeplitz(series, np.zeros(n + 1))  # It multiplies by the series.
    while n:
        values = singular_values(product[m + 1 : m + n + 1, : n + 1])
        if not (spare := n - int(np.count_nonzero(values > small))):
            break
        m, n = max(m - spare, 0), n - spare
    rows = product[m + 1 :, : n + 1]
    # All coefficients average the noise, if the lower degrees explain them all.
    if n and not (len(rows) > n and singular_values(rows)[-1] <= small):
        rows = rows[:n]
    q = right_singular_vectors(rows)[-1] if n else np.ones(1)
    if n and len(rows) == n:  # Weighted by itself, a null vector gets its small entries right.
        sizes = np.abs(q) + np.sqrt(np.finfo(float).eps)
        q = sizes * null_space(rows * sizes)[:, 0]
        q /= np.linalg.norm(q)
    p, present = product[: m + 1, : n + 1] @ q, np.flatnonzero(np.abs(q) > tolerance)
    p, q = p[present[0] :], q[present[0] : present[-1] + 1]
    p = p[: np.flatnonzero(np.abs(p) > small).max(initial=0) + 1] if p.size else 0 * q[:1]
    return p / q[0], q / q[0]


def _matches(p: Array, q: Array, series: Array, tolerance: float) -> bool:
    misses = np.convolve(series, q)[p.size : series.size]
    return bool(
        np.linalg.norm(misses) <= 10 * tolerance * np.linalg.norm(series) * np.linalg.norm(q)
    )


def _doublets(p: Array, q: Array) -> int:
    """Count the poles that a zero all but cancels. Along a branch cut, those are not spurious."""
    poles, zeros = polyroots(q), polyroots(p)
    if poles.size < 2 or not zeros.size:
        return 0
    room = np.minimum(np.sort(np.abs(poles[:, None] - poles))[:, 1], np.abs(poles))
    is_cancelled = np.abs(poles[:, None] - zeros).min(axis=1) < _CANCELLED * room
    is_on_a_cut = (np.abs(np.angle(poles[:, None] / poles)) < 0.01).all(axis=1)
    return int(np.count_nonzero(is_cancelled & ~is_on_a_cut))


def _nodes(p: Array, q: Array) -> Array:
    """Choose real nodes, 0 first, on which both p and q are interpolated stably.

    These are Leja's points, weighted by the inverse of the sum of the sizes of all terms.
    """
    count, p = max(p.size, q.size), p / (np.trim_zeros(p)[:1].sum() or 1)
    poles = polyroots(q)
    sizes = np.abs(np.concatenate([poles, polyroots(np.trim_zeros(p) if p.any() else q), [1]]))
    reach = np.geomspace(sizes.min() / (4 * count), 4 * sizes.max(), 40 * count)
    trials = np.append(reach, -reach)
    trials = trials[(np.abs(trials[:, None] - poles) > 0.02 * np.abs(poles)).all(axis=1)]
    with np.errstate(all="ignore"):
        merits = -np.log(polyval(np.abs(trials), np.abs(p)) + polyval(np.abs(trials), np.abs(q)))
    merits = np.nan_to_num(merits, nan=-np.inf) + np.log(np.abs(trials))
    return np.append(0.0, leja_points(trials, merits, count - 1))
