"""The public function `pade`: its arguments, and the barycentric form of its result."""

from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Hermite, HermiteE, Laguerre, Legendre, Polynomial
from numpy.typing import ArrayLike

from ..._algebra.lagrange import weights_from_poles
from ..._arguments import checks
from ..._arguments.caller import warn
from ..._floats import EPSILON
from ..._info import ConvergenceWarning
from ..._types import Array
from ...barycentric import Barycentric
from ...rational import assemble
from ..options import check_degree_pair
from .conditioning import error_scales, inner_circles
from .double_double import DoubleDouble, horner, truncated_product
from .driver import Approximant, find_approximant
from .nodes import choose_nodes
from .scaling import envelope, ldexp, trim_underflow

_POLYNOMIAL_CLASSES = Polynomial, Chebyshev, Legendre, Laguerre, Hermite, HermiteE
#: A warning is given only if the error of the barycentric form is over this many times that of the
#: plain sum of the series. It is tuned: a time record, or 300 terms of cos, may lose three digits
#: where nothing is wrong.
_MAX_ERROR_OVER_SUM = 4e3
#: That error must also be over this many times the relative error of the coefficients, since a fit
#: to noisy ones loses up to two digits.
_MAX_ERROR_OVER_NOISE = 500
_UNIT_ROUNDOFF = EPSILON / 2


def pade(
    coefficients: ArrayLike,
    degree: int | tuple[int, int] | None = None,
    *,
    center: complex = 0,
    rtol: float | None = None,
) -> Barycentric:
    """Make the rational function whose Taylor series starts with these coefficients.

    The degrees come out lower where a lower type matches all coefficients to within rounding, or
    where the rest is plainly noise. So neither leaves spurious poles.

    Parameters
    ----------
    coefficients : array_like of shape (L,), or polynomial
        Those of the powers of ``x - center``, lowest first. A `numpy.polynomial` series of any
        basis and domain, or a `numpy.poly1d`, counts as a polynomial in ``x - center``.
    degree : int or (int, int), optional
        `n`, or the degrees ``(m, n)`` of numerator and denominator. They take ``m + n + 1``
        coefficients. By default all are used, and `m` is `n` or as little more as matches them.
    center : number, default 0
        The point about which the series is taken.
    rtol : float, optional
        The relative noise of the coefficients. By default it is that of rounding, or what ten or
        more of them show. Pass 0 for exact ones, or a very weak pole may be taken for noise.

    Returns
    -------
    Barycentric
        It is real for a real series, unless the degree is so high that real nodes would lose
        half of the digits off the axis, within the radius of convergence.

    Raises
    ------
    ValueError
        If there are too few coefficients for the degree.

    Warns
    -----
    ConvergenceWarning
        If its nodes make the result about four digits less accurate than the sum of the series.

    Examples
    --------
    >>> import ratderiv as rd
    >>> r = rd.pade([1, 1, 1 / 2])  # exp x is near (2 + x) / (2 - x).
    >>> print(r(1.0).round(12), r.poles().round(12))
    3.0 [2.+0.j]
    """
    (series, dtype), rtol = _as_series(coefficients), checks.as_rtol(rtol)
    origin = checks.as_finite("center", center)
    if series.ndim != 1 or not series.size or origin.ndim:
        raise ValueError(
            "coefficients must be a vector that is not empty, and center a number, but their "
            f"shapes are {series.shape} and {origin.shape}"
        )
    known = trim_underflow(series, float(np.finfo(dtype).tiny))
    if degree is not None:
        m, n = check_degree_pair(degree)
        if m + n >= series.size:
            raise ValueError(
                f"degree ({m}, {n}) takes {m + n + 1} coefficients, but there are only "
                f"{series.size}"
            )
        # Lower the type if coefficients were dropped for underflow. The numerator must still reach
        # a term that is not zero.
        while m + n >= known.size:
            m, n = m - 1 if known[:m].any() else m, max(n - 1, 0)
        degree = m, n
    function = find_approximant(known, degree, float(np.finfo(dtype).eps), rtol)
    dtype = np.result_type(dtype, 0j if origin.dtype.kind == "c" else 0.0)
    return _as_barycentric(function, origin, dtype)


def _as_series(coefficients: ArrayLike) -> tuple[Array, np.dtype[Any]]:
    """Return the coefficients of the powers in double precision, and the dtype they came in."""
    if isinstance(coefficients, np.poly1d):
        coefficients = coefficients.coeffs[::-1]
    polynomial: Any = coefficients if isinstance(coefficients, _POLYNOMIAL_CLASSES) else None
    given = checks.as_finite(
        "coefficients", coefficients if polynomial is None else polynomial.coef
    )
    series, dtype = given.astype(checks.double_dtype(given)), checks.float_dtype(given)
    if polynomial is None:
        return series, dtype
    # Adding zeros converts them to double precision, whether they are real or complex.
    domain, window = polynomial.domain + np.zeros(2), polynomial.window + np.zeros(2)
    with np.errstate(over="ignore", invalid="ignore"):
        powers = type(polynomial)(series, domain, window).convert(kind=Polynomial).coef
    powers = checks.as_finite("coefficients, as those of powers,", powers)
    # The conversion drops trailing zeros, which are terms of the series like any other.
    series = np.pad(powers, (0, series.size - powers.size))
    return series, np.result_type(dtype, 0j if series.dtype.kind == "c" else 0.0)


def _as_barycentric(function: Approximant, origin: Array, dtype: np.dtype[Any]) -> Barycentric:
    """Write p / q on well-conditioned nodes, in the user's units and about the center `origin`."""
    series, m, q, shift, exponent, _ = function
    # Among clustered poles, p and q are far smaller than their terms, so both need extra digits.
    p = truncated_product(series[: m + 1], q)
    nodes = origin + choose_nodes(p[0], q, series, dtype.kind == "f") * 2.0**shift
    # Adding the center rounds the nodes, so p and q are evaluated where they really are.
    steps = (nodes - origin) * 2.0**-shift
    if np.unique(steps).size < steps.size:
        raise ValueError(
            f"center={origin} is too large beside the scale on which the series varies"
        )
    with np.errstate(over="ignore", invalid="ignore"):
        q_values = horner((q, np.zeros_like(q)), steps)
        values = ldexp(horner(p, steps) / q_values, exponent)
    if not np.isfinite(values).all():
        raise OverflowError("the function overflows beside its poles; scale the coefficients down")
    dtype = np.result_type(dtype, 0j if nodes.dtype.kind == "c" else 0.0)
    r = assemble(Barycentric, nodes, values, q_values * weights_from_poles(steps, steps[:0]), dtype)
    _warn_of_lost_digits(r, function, p, origin)
    return r


def _warn_of_lost_digits(
    r: Barycentric, function: Approximant, p: DoubleDouble, origin: Array
) -> None:
    """Warn if rounding takes `r` much further from p / q than the plain sum of the series is."""
    series, _, q, shift, exponent, precision = function
    with np.errstate(all="ignore"):
        # Only the two largest circles are checked. On the smaller ones, a series whose first terms
        # are tiny is itself negligible.
        x = origin + inner_circles(series)[-2:].ravel() * 2.0**shift
        steps = (x - origin) * 2.0**-shift
        exact = horner(p, steps) / horner((q, np.zeros_like(q)), steps)
        scales = error_scales(series, steps, exact)
        errors = np.abs(ldexp(r(x), -exponent) - exact) / scales
        # The plain sum has a truncation error too. In a balanced series, the first missing term is
        # about as large as the last ones.
        missing = envelope(series)[-1] * np.abs(steps) ** series.size / scales
        limits = _MAX_ERROR_OVER_SUM * (_UNIT_ROUNDOFF + missing)
        limits = np.fmax(limits, _MAX_ERROR_OVER_NOISE * precision)
        is_lost = np.isfinite(errors) & (errors > limits)
    if not is_lost.any():
        return
    worst = np.where(is_lost, errors, 0).argmax()
    cause, advice = "", "Use fewer coefficients"
    if r.dtype.kind == "f":
        cause = " off the real axis"
        advice += ", or pass them as complex numbers to allow complex nodes"
    warn(
        f"the result loses about {np.log10(errors[worst] / precision):.0f} digits at a distance of "
        f"{abs(x[worst] - origin):.2g} from the center, because its barycentric form on "
        f"{r.nodes.size} nodes is ill conditioned{cause}. {advice}",
        ConvergenceWarning,
    )
