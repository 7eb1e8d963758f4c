"""Best approximations of functions and of samples, against linear programs.

A result is measured on a fine grid of the sweep's own, or on the samples. It is near if

- its error is within 1% of the least that a peer attains, as `converged` promises, and
- `info.error` is within 1% of its error,

both up to rounding: the default tolerance in double precision, and four roundings of the data's
dtype. The error of a case is the larger of the two misses, over its allowance.

No warning excuses a type above the one asked for, or a `lower_bound` above an error that is
attained. Those raise an `AssertionError`, and so count as unclear.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.optimize import linprog
from scipy.special import erf

import ratderiv as rd

from .cases import Case, pick

COUNT = 1500
PROMISED = 0.01
#: A grid may miss the top of a peak by this share, so an error on it may be so much too low.
GRID_SLACK = 1e-3
#: The most points and steps of a peer. With fewer it would only be easier to match.
PEER_POINTS, PEER_STEPS = 250, 12


class Shape(NamedTuple):
    """A function of the distance from its feature, in half lengths of the interval."""

    f: Callable
    #: Its zeros, all simple, out to a distance of 2.
    zeros: tuple = ()
    is_one_sided: bool = False


SHAPES = {
    "exp": Shape(lambda v: np.exp(2 * v)),
    "peak": Shape(lambda v: 1 / np.sqrt(1 + 100 * v**2)),
    "step": Shape(lambda v: 1.5 + np.tanh(12 * v)),
    "kink": Shape(lambda v: 0.2 + np.abs(v)),
    "root": Shape(lambda v: 0.1 + np.sqrt(np.abs(v)), is_one_sided=True),
    "inverse root": Shape(lambda v: (1e-4 + np.abs(v)) ** -0.5, is_one_sided=True),
    "ratio": Shape(lambda v: (3 + v) / (1 + 4 * v**2)),
    "sin": Shape(np.sin, (0,)),
    "sin 3v": Shape(lambda v: np.sin(3 * v), (-np.pi / 3, 0, np.pi / 3)),
    "tan": Shape(lambda v: np.tan(0.7 * v), (0,)),
    "expm1": Shape(np.expm1, (0,)),
    "log1p": Shape(lambda v: np.log1p(0.45 * v), (0,)),
    "erf": Shape(lambda v: erf(2 * v), (0,)),
}
#: Where the feature lies, if the interval is [-1, 1].
ENDS = {"left end": -1, "right end": 1, "just outside": -1 - 1e-11, "outside": 1 + 1e-5}
PLACES = ENDS | {"middle": 0, "inside": 0.37, "near an end": -0.999}
GRIDS = {
    "even": lambda rng, n: np.linspace(-1, 1, n),
    "Chebyshev": lambda rng, n: -np.cos(np.linspace(0, np.pi, n)),
    "random": lambda rng, n: np.sort(rng.uniform(-1, 1, n)),
    "geometric": lambda rng, n: np.r_[0, np.geomspace(1e-6, 2, n - 1)] - 1,
    "gap": lambda rng, n: np.r_[np.linspace(-1, -0.3, n // 2), np.linspace(0.2, 1, n - n // 2)],
}
WEIGHTS = {
    "no": np.ones_like,
    "relative": None,
    "sloping": lambda u: 2 + u,
    "steep": lambda u: 1 / (1e-8 + np.abs(1 + u)),
}


def least_error(u, y, w, zeros, degree):
    """Return the least weighted error on all points that two plain methods attain.

    They are linear least squares, and the differential correction of Cheney and Loeb, which for a
    polynomial is one linear program. The numerator has the given zeros.
    """
    m, n = degree[0] - len(zeros), degree[1]
    if m < 0:
        return np.abs(w * y).max()
    top = (w * np.prod(zeros, axis=0))[:, None] * chebvander(u, m)
    top, bottom, y = top / np.abs(top).max(), chebvander(u, n), w * y

    def errors(a, b):
        q = bottom @ b
        return np.abs(top @ a / q - y) if (q > 0).all() else np.full(y.size, np.inf)

    rows = np.unique(np.linspace(0, u.size - 1, PEER_POINTS).astype(int))
    terms = np.linalg.lstsq(np.c_[top, -y[:, None] * bottom[:, 1:]][rows], y[rows])[0]
    b, level = np.eye(n + 1)[0], np.abs(y).max()
    least = min(level, errors(terms[: m + 1], np.r_[1, terms[m + 1 :]]).max())
    for _ in range(PEER_STEPS if n else 1):
        p, q, f, last = top[rows], bottom[rows], y[rows, None], bottom[rows] @ b
        matrix = np.vstack([np.c_[s * p, -(s * f + level) * q, -last] for s in (1, -1)])
        bounds = [(None, None)] * (m + 1) + [(-1, 1) if n else (1, 1)] * (n + 1) + [(None, None)]
        step = linprog(np.eye(m + n + 3)[-1], matrix, np.zeros(len(matrix)), bounds=bounds)
        if not step.success:
            break
        b = step.x[m + 1 : -1]
        found = errors(step.x[: m + 1], b)
        least, previous, level = min(least, found.max()), level, found[rows].max()
        if not level < previous * (1 - GRID_SLACK):
            break
    return least


def check_type(r, degree):
    p, q = r.coefficients("chebyshev")
    found = np.maximum((r.roots().size, r.poles().size), (p.degree(), q.degree()))
    if (found > degree).any():
        raise AssertionError(f"the type is {found}")


def case(seed):
    rng = np.random.default_rng(seed)
    name, shape = pick(rng, SHAPES)
    where, place = pick(rng, ENDS if shape.is_one_sided else PLACES)
    half, centre = pick(rng, [1, 1, 1e-9, 0.3, 7e8]), pick(rng, [0, 1, -1, 3, 1000, -place])
    kind, unit = pick(rng, ["no", "no", "relative", *WEIGHTS]), pick(rng, [1, 1, -1e-12, 1e15])
    lift = 0 if kind == "relative" else pick(rng, [0, 0, 0, 300])
    dtype, is_fit = pick(rng, [np.float64] * 4 + [np.float32]), rng.random() < 0.5
    m, n = (int(k) for k in rng.integers(0, [11, 8]))
    degree = pick(rng, [(m, n), (m, n), (m + 2, 0), (n, n), None])
    options = {"degree": degree} if degree else {"rtol": pick(rng, [1e-2, 1e-4])}
    words = f"{name} {where}, x = {half:g} ({centre:g} ± 1), y = {unit:g} ({lift} + f)"
    words += f", {kind} weight, {options}, {dtype.__name__}"
    ends, feature = half * (centre + np.array([-1.0, 1])), half * (centre + place)

    def distance(x):
        return (x.astype(float) - feature) / half

    def position(x):
        return (x.astype(float) - half * centre) / half

    def f(x):
        return (unit * (lift + shape.f(distance(x)))).astype(dtype)

    weight = {"no": None, "relative": kind}.get(kind, lambda x: WEIGHTS[kind](position(x)))
    if is_fit:
        (spacing, grid), count = pick(rng, GRIDS), pick(rng, [25, 60, 200, 2000])
        digits, order = pick(rng, [17, 17, 10, 5]), pick(rng, ["rising", "falling", "repeats"])
        words += f", {count} {spacing} samples, {digits} digits, {order}"
        x = np.unique((half * (centre + grid(rng, count))).astype(dtype))
        y = np.array([float(f"{value:.{digits}g}") for value in f(x)], dtype)
        rows = np.arange(x.size)[:: -1 if order == "falling" else 1]
        if order == "repeats":
            rows = rng.permutation(np.r_[rows, rng.choice(rows, 10)])
        if callable(weight) and rng.random() < 0.5:
            weight = weight(x[rows])
        arguments, zeros = (x[rows], y[rows]), distance(x[y == 0])
    else:
        around = feature + half * np.outer([-1, 1], np.geomspace(1e-16, 2, 1500)).ravel()
        x = np.r_[half * (centre - np.cos(np.linspace(0, np.pi, 8001))), around, feature]
        x = np.unique(np.clip(x, *ends))
        arguments, y = (f, tuple(ends)), f(x)
        zeros = [zero for zero in shape.zeros if distance(ends)[0] <= zero <= distance(ends)[1]]

    x, y, zeros = x.astype(float), y.astype(float), zeros if kind == "relative" else []
    roots = x[y == 0] if kind == "relative" else x[:0]
    x, y = x[~np.isin(x, roots)], y[~np.isin(x, roots)]
    w = 1 / np.abs(y) if kind == "relative" else WEIGHTS[kind](position(x))
    w = w / np.abs(w * y).max()
    factors = [distance(x) - zero for zero in zeros]
    peer = least_error(position(x), y, w, factors, degree) if degree else options["rtol"]
    rounding = 1000 * np.finfo(float).eps + 4 * np.finfo(dtype).eps

    def error():
        verb = rd.fit if is_fit else rd.approximate
        r = verb(*arguments, method="minimax", weight=weight, **options)
        attained = np.inf if r(roots).any() else np.abs(w * (r(x) - y)).max()
        least = min(attained, peer if degree else np.inf)
        if r.info.lower_bound > least * (1 + GRID_SLACK * (not is_fit)) + 4 * np.finfo(dtype).eps:
            raise AssertionError(f"the bound is {r.info.lower_bound:.3e}, yet {least:.3e} is met")
        check_type(r, degree or r.degree)
        return max(
            (attained - peer) / (PROMISED * peer + rounding),
            abs(attained - r.info.error) / (PROMISED * r.info.error + rounding),
        )

    causes = []
    if degree and len(zeros) > degree[0]:
        causes.append("share each zero|zero or changes sign")
    if degree and x.size + roots.size < sum(degree) + 2:
        causes.append("samples to have an error")
    return Case(words, error, 1.0, "|".join(causes))
