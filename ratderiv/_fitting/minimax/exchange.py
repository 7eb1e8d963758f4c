"""The Remez exchange, and the lower bound that alternation gives, for real values on a line.

If r has degree d, and r - f alternates in sign at n + d + 2 points, then no function of degree
n has a smaller error at all of them, unless it has a pole among them (de la Vallée Poussin).

The exchange takes 2n + 2 points, finds the function whose error there is ±λ in turn, and moves
the points to the peaks of its error. Let every other point be a node z, and call the rest y.
The Cauchy matrix 1 / (y - z) can be scaled to an orthogonal Q, and then the scaled weights solve

    (Qᵀ diag f(y) Q - diag f(z)) u = 2 λ u.

At most one eigenvector has no pole among the points (Filip, Nakatsukasa, Trefethen and
Beckermann, 2018).
"""

import bisect

import numpy as np

from ..._types import Array
from ...rational import RationalFunction
from ..solvers import least_squares
from .basis import log_denominator
from .problem import EPSILON, Problem
from .variation import Variation

AIM = 1e-4
_NEAR_ROUNDING = 1e-8
_MOST_EXCHANGES = 100
_PATIENCE = 3  # For how many exchanges neither bound may improve.


def exchange(problem: Problem, r: RationalFunction, degree: int) -> RationalFunction | None:
    """Seek the best function of a degree from the peaks of ``r - f``, and return it if found."""
    _raise_bound(problem, r)
    least, highest, idle = np.inf, 0.0, 0
    for _ in range(_MOST_EXCHANGES):
        if problem.is_within(AIM) or idle == _PATIENCE or problem.order().size < 2 * degree + 2:
            break
        if (trial := _levelled(problem, _reference(problem, r, 2 * degree + 2))) is None:
            break
        r, level = trial
        error = problem.measure(r)
        _raise_bound(problem, r)
        if error <= (1 + AIM) * level + problem.rounding:
            return r
        idle = 0 if error < least or level > (1 + AIM) * highest else idle + 1
        least, highest = min(least, error), max(highest, level)
    return None


def _raise_bound(problem: Problem, r: RationalFunction) -> None:
    count = problem.degree + r.nodes.size + 1
    rows = _alternating(problem, r, count)
    if rows.size < count:
        return
    phases = log_denominator(r, problem.samples.x[rows]).imag
    if (np.cos(phases - phases[0]) > 0).all():
        rounding = 2 * EPSILON * np.abs(problem.basis(r, rows)).sum(axis=1)
        problem.raise_bound((np.abs(problem.residuals(r, rows)[:, 0]) - rounding).min())


def _reference(problem: Problem, r: RationalFunction, count: int) -> Array:
    """Return the alternating peaks of the error, spread out to `count` if they are too few."""
    rows, order = _alternating(problem, r, count), problem.order()
    if rows.size == count:
        return rows
    # Ranks among the samples, not positions, since both crowd towards a singularity.
    ranks = np.r_[0, np.argsort(order)[rows[1:-1]], order.size - 1]
    spread = np.interp(np.linspace(0, 1, count), np.linspace(0, 1, ranks.size), ranks).round()
    steps = np.arange(count)
    distinct = np.minimum(np.maximum.accumulate(spread - steps), order.size - count) + steps
    return order[distinct.astype(int)]


def _alternating(problem: Problem, r: RationalFunction, count: int) -> Array:
    """Return up to `count` samples where the error alternates, and is as large as can be."""
    rows = problem.order()
    residuals = problem.residuals(r, rows)[:, 0]
    peaks = _peak_of_each_sign(residuals, np.flatnonzero(residuals))
    if peaks.size <= count:
        return rows[peaks]
    sizes, is_positive = np.abs(residuals[peaks]), residuals[peaks] > 0

    def leaves_too_few(level: float) -> bool:
        return bool(np.count_nonzero(np.diff(is_positive[sizes >= level])) + 1 < count)

    levels = np.sort(sizes).tolist()
    level = levels[bisect.bisect(levels, False, key=leaves_too_few) - 1]
    peaks = _peak_of_each_sign(residuals, peaks[sizes >= level])
    first = max(int(np.abs(residuals[peaks]).argmax()) + 1 - count, 0)
    return rows[peaks[first : first + count]]


def _peak_of_each_sign(residuals: Array, among: Array) -> Array:
    """Keep one index from each run of residuals of one sign: that of the largest."""
    if not among.size:
        return among
    sizes, is_positive = np.abs(residuals[among]), residuals[among] > 0
    is_first = np.r_[True, is_positive[1:] != is_positive[:-1]]
    runs = np.cumsum(is_first) - 1
    tops = np.flatnonzero(sizes == np.maximum.reduceat(sizes, np.flatnonzero(is_first))[runs])
    return among[tops[np.unique(runs[tops], return_index=True)[1]]]


def _levelled(problem: Problem, reference: Array) -> tuple[RationalFunction, float] | None:
    """Return the function whose error is ±λ in turn at the reference, and |λ|."""
    points, f = problem.samples.x[reference], problem.values(reference)[:, 0]
    t = problem.positions(points)
    gaps = t[:, None] - t + np.eye(t.size)
    if not gaps.all():
        return None
    turns = (-1.0) ** np.arange(t.size)
    scales = np.exp(-0.5 * turns * (np.log(np.abs(gaps)) @ turns))
    q = scales[1::2, None] / gaps[1::2, ::2] * scales[::2]
    doubled, vectors = np.linalg.eigh(q.T @ (f[1::2, None] * q) - np.diag(f[::2]))
    # The denominator keeps its sign if the weights alternate, and their sums at y do too.
    signs = np.sign(np.vstack([vectors, q @ vectors]))
    signs *= np.tile((-1.0) ** np.arange(len(q)), 2)[:, None]
    pole_free = np.flatnonzero(np.abs(signs.sum(axis=0)) == t.size)
    if not pole_free.size:
        return None
    level, weights = doubled[pole_free[0]] / 2, vectors[:, pole_free[0]] * scales[::2]
    r = problem.function(points[::2], f[::2] + level, weights)
    return _refined(problem, r, reference) if abs(level) < _NEAR_ROUNDING else r, abs(level)


def _refined(problem: Problem, r: RationalFunction, reference: Array) -> RationalFunction:
    """Take a Newton step, since an eigenvector leaves its small entries few digits."""
    if not np.isfinite(problem.basis(r, reference)).all():  # A jump has drawn a pole onto a point.
        return r
    variation, turns = Variation(problem, r, reference), (-1.0) ** np.arange(reference.size)
    step = least_squares(np.c_[variation.g, turns], -variation.e)[:-1]
    return variation.function(step) if np.abs(variation.h @ step).max() < 0.5 else r
