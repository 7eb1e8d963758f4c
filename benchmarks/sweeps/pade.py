"""A sweep of `pade` over the functions, units, lengths, types and errors of a user's series.

Each series is drawn in a variable t in which it converges for |t| < 1, and is handed over in
x = center + radius t. Values and slopes are compared on three circles, of which one lies beyond
the disk. The reference is `mpmath.pade` for a short exact series, and else the function itself.

On each circle the error may be `PEER` times that of the best plain peer, plus `FLOOR` times the
error of the coefficients. The peers are a linear solve of the same type and, for over 21 terms
and no given type, the Taylor sum and a solve that stops at 21: more terms must do no harm. The
error of a case is its largest ratio of error to allowance.
"""

from collections.abc import Callable
from typing import NamedTuple

import mpmath
import numpy as np
from numpy.polynomial import Polynomial
from scipy import linalg, signal, special

import ratderiv as rd

from .cases import Case, pick

COUNT = 2000
#: Two stable methods may differ by two digits, and three digits of the data may be lost.
PEER, FLOOR = 100, 1000
RADII = np.array([0.4, 0.8, 1.3])
#: Every branch cut below lies along an axis, at least 0.4 radians from these directions.
CIRCLES = RADII[:, None] * np.exp(1j * np.array([0.5, 1.1, 2.0, 2.7, -0.6, -2.4]))
LENGTHS = 3, 4, 5, 7, 9, 10, 11, 12, 14, 17, 21, 26, 33, 45, 60, 100, 160, 300
K = np.arange(max(LENGTHS))


class Function(NamedTuple):
    """A function of t, with its first 300 Taylor coefficients."""

    series: list
    #: Returns values and slopes, along a new first axis.
    at: Callable
    #: How many of the circles it is known on.
    circles: int = 3


def closed_form(term, value, slope):
    with mpmath.workdps(30):
        series = [term(mpmath.mpf(int(k))) for k in K]
    return lambda rng: Function(series, lambda t: np.array([value(t), slope(t)]))


def quotient(p, q):
    p, q = Polynomial(p), Polynomial(q)
    return lambda t: np.array([p(t), p.deriv()(t) - p(t) / q(t) * q.deriv()(t)]) / q(t)


def rational(rng):
    count = rng.integers(1, 4)
    poles = np.append(1, rng.uniform(1.5, 3, count - 1)) * np.exp(1j * rng.uniform(0, 3, count))
    poles = np.append(poles, poles.conj()) if rng.random() < 0.7 else poles
    q = np.poly(1 / poles)
    p = rng.normal(size=rng.integers(1, q.size + 2))
    return Function(list(signal.lfilter(p, q, K == 0)), quotient(p, q))


def random_series(rng):
    series = rng.normal(size=K.size) if rng.random() < 0.5 else rng.integers(-10, 11, K.size) / 4
    series[0] = series[0] or 1
    return Function(list(series), quotient(series, [1]), circles=2)


def time_record(rng):
    """Send a Gaussian pulse, which starts slowly, through a few resonators."""
    width, count = rng.uniform(2, 7), rng.integers(1, 4)
    lag = K[: int(15 * width)] - rng.uniform(3, 6) * width
    pulse = np.exp(-((lag / width) ** 2) / 2) * np.cos(0.8 * lag)
    poles = np.exp(-rng.uniform(0.001, 0.02, count) + 1j * rng.uniform(0.6, 1, count))
    q = np.poly(np.append(poles, poles.conj()))
    return Function(list(signal.lfilter(pulse, q, K == 0)), quotient(pulse, q), circles=2)


FUNCTIONS = {
    "exp": closed_form(
        lambda k: 3**k / mpmath.factorial(k), lambda t: np.exp(3 * t), lambda t: 3 * np.exp(3 * t)
    ),
    "cos": closed_form(
        lambda k: mpmath.cospi(k / 2) * 3**k / mpmath.factorial(k),
        lambda t: np.cos(3 * t),
        lambda t: -3 * np.sin(3 * t),
    ),
    "erf": closed_form(
        lambda k: mpmath.sinpi(k / 2) / (k or 1) / mpmath.factorial(k // 2),
        lambda t: special.erf(t) * np.sqrt(np.pi) / 2,
        lambda t: np.exp(-(t**2)),
    ),
    "Bessel": closed_form(
        lambda k: mpmath.cospi(k / 2) * 2**k / mpmath.factorial(k / 2) ** 2,
        lambda t: special.jv(0, 4 * t),
        lambda t: -4 * special.jv(1, 4 * t),
    ),
    "log": closed_form(lambda k: -((-1) ** k) / k if k else 0, np.log1p, lambda t: 1 / (1 + t)),
    "sqrt": closed_form(
        lambda k: mpmath.binomial(0.5, k), lambda t: np.sqrt(1 + t), lambda t: 0.5 / np.sqrt(1 + t)
    ),
    "arctan": closed_form(
        lambda k: mpmath.sinpi(k / 2) / (k or 1), np.arctan, lambda t: 1 / (1 + t**2)
    ),
    "tan": closed_form(
        lambda k: 4 / mpmath.pi * (1 - 2 ** -(k + 1)) * mpmath.zeta(k + 1) if k % 2 else 0,
        lambda t: np.tan(np.pi / 2 * t),
        lambda t: np.pi / 2 / np.cos(np.pi / 2 * t) ** 2,
    ),
    "exp over a pole": closed_form(
        lambda k: mpmath.fsum(1 / mpmath.factorial(j) for j in range(min(int(k), 30) + 1)),
        lambda t: np.exp(t) / (1 - t),
        lambda t: np.exp(t) * (2 - t) / (1 - t) ** 2,
    ),
    "rational": rational,
    "random": random_series,
    "time record": time_record,
}
CONTAINERS = {"array": np.array, "list": list, "Polynomial": Polynomial}


def modified(function, zeros, offset):
    """Return offset(t) + t^zeros f(t)."""
    series = [0] * zeros + function.series
    for k, term in enumerate(offset):
        series[k] = series[k] + term

    def at(t):
        value, slope = function.at(t)
        return quotient(offset, [1])(t) + t**zeros * np.array([value, slope + zeros * value / t])

    return Function(series, at, function.circles)


def plain_solve(series, m, n):
    """Return the approximant from Gaussian elimination, at a lower type if that is singular."""
    product = linalg.toeplitz(series[: m + n + 1], np.zeros(n + 1))
    try:
        q = np.append(1, np.linalg.solve(product[m + 1 :, 1:], -product[m + 1 :, 0]))
    except np.linalg.LinAlgError:
        return plain_solve(series, max(m - 1, 0), n - 1)
    return quotient(product[: m + 1] @ q, q)


def exact_pade(series, m, n):
    """Return mpmath's approximant, or None if its system is singular."""
    if not n:
        return quotient(series[: m + 1], [1])
    with mpmath.workdps(60):
        try:
            p, q = mpmath.pade([mpmath.mpmathify(term) for term in series], m, n)
        except (ZeroDivisionError, TypeError):  # The second comes from a column of zeros.
            return None
    return quotient(np.array(p, complex), np.array(q, complex))


def add_noise(rng, series, kind, noise):
    errors = noise * rng.normal(size=len(series))
    if kind == "relative":
        return [term * (1 + error) for term, error in zip(series, errors, strict=True)]
    return [term + error for term, error in zip(series, errors, strict=True)]


def in_units(series, radius, height, dtype):
    """Return the coefficients in x up to any overflow, and those in t up to any underflow."""
    with mpmath.workdps(30), np.errstate(over="ignore"):
        units = [height / mpmath.mpf(radius) ** k for k in range(len(series))]
        given = np.array([complex(term * unit) for term, unit in zip(series, units, strict=True)])
        given = (
            given.astype(np.result_type(dtype, 1j))
            if given.imag.any()
            else given.real.astype(dtype)
        )
        given = given[np.logical_and.accumulate(np.isfinite(given))]
        is_lost = (abs(given) < np.finfo(dtype).tiny) & np.array(series[: given.size], bool)
        kept = given[~np.logical_or.accumulate(is_lost)]
        back = np.array(
            [complex(complex(term) / unit) for term, unit in zip(kept, units, strict=False)]
        )
    return given, back


def case(seed):
    rng = np.random.default_rng(seed)
    name, draw = pick(rng, FUNCTIONS)
    dtype = pick(rng, [np.float64] * 5 + [np.float32])
    digits = -np.log10(np.finfo(dtype).eps)
    zeros = pick(rng, [0, 0, 0, 0, 1, 3])
    offset = rng.normal(size=pick(rng, [1, 1, 2, 4])) * 10 ** rng.uniform(1, 0.6 * digits)
    offset = offset * (rng.random() < 0.3)
    if name == "random":  # Beside a large polynomial, random terms are white noise by definition.
        offset = offset[:1]
    function = modified(draw(rng), zeros, offset)
    series = function.series[: pick(rng, LENGTHS) + zeros]
    kind = pick(rng, ["no"] * 4 + ["relative", "absolute"])
    noise = 0.0 if kind == "no" else 10 ** -rng.uniform(4, digits)
    series = add_noise(rng, series, kind, noise)
    radius = pick(rng, [1.0, 10 ** rng.uniform(-1, 1), 10 ** rng.uniform(-6, 6)])
    height = pick(rng, [1.0, 10 ** rng.uniform(-9, 9)])
    center = radius * pick(rng, [0, 0, 0, 2.5, -1000, 1 - 2j])
    given, series = in_units(series, radius, height, dtype)
    if series.size <= zeros + 1:  # The dtype cannot hold this series, so another is drawn.
        return case(seed + 2**32)
    m, n, degree = series.size // 2, (series.size - 1) // 2, None
    if rng.random() < 0.35:
        total = rng.integers(series.size // 2, series.size)
        n = rng.integers(0, max(total - zeros, 0) + 1)
        m, n = degree = int(total - n), int(n)
    label, container = pick(rng, CONTAINERS)

    x = center + radius * CIRCLES[: function.circles]
    t = (x - center) / radius
    peers = [plain_solve(series, m, n)]
    reference = exact_pade(series, m, n) if kind == "no" and m + n <= 16 and m >= zeros else None
    if degree is None and m + n > 20:
        peers += [quotient(series, [1]), plain_solve(series, min(m, 10), min(n, 10))]
    expected = (reference or function.at)(t)

    def distance(results):
        return np.nan_to_num(np.abs(results - expected), nan=np.inf).max(axis=(0, 2))

    with np.errstate(all="ignore"):
        best = np.min([distance(peer(t)) for peer in peers], axis=0)
    # Absolute noise does not grow with an offset, but rounding does.
    size = np.abs(expected).max(axis=(0, 2))
    data_error = np.finfo(dtype).eps * size + noise * (size if kind == "relative" else 1)
    allowed = PEER * best + FLOOR * data_error

    def error():
        r = rd.pade(container(given), degree, center=center)
        return (distance(np.array([r(x), radius * r(x, 1)]) / height) / allowed).max()

    words = (
        f"{name} times t^{zeros}, {given.size} terms, type {degree}, "
        f"offset {abs(offset).max():.0e} of {offset.size} terms, {kind} noise {noise:.0e}, "
        f"radius {radius:.1e}, center {center:.1e}, {dtype.__name__} {label}"
    )
    return Case(words, error, 1.0)
