"""The Remez exchange, and the lower bound that alternation gives, for real values on a line.

Let r be of the type (m, n) with d degrees to spare on both sides. If the weighted r - f alternates
in sign at m + n + 2 - d points, then no function of that type has a smaller error at all of them,
unless it has a pole among them (de la Vallée Poussin).

The exchange takes m + n + 2 points, finds the function whose weighted error there is ±λ in turn,
and moves the points to the peaks of its error. The weights ω of polynomial interpolation alternate
in sign, and annihilate p φ for each φ of degree n. So with a basis Q of those φ that is orthonormal
for |ω| / weight, the denominator solves

    Qᵀ diag(± weight · f) Q u = -λ u.

At most one eigenvector has no pole among the points. With Lagrange polynomials on some of the
points, Q keeps its digits however they cluster (Filip, Nakatsukasa, Trefethen and Beckermann,
2018).
"""

import bisect

import numpy as np

from ..._algebra.zeros import length_scale
from ..._floats import EPSILON
from ..._types import Array
from ...rational import RationalFunction
from ..linalg import least_squares
from .basis import fekete_rows, log_denominator, weights_from_logs
from .perturbation import Variation
from .problem import Problem

AIM = 1e-4
_NEAR_ROUNDING = 1e-8
_MOST_EXCHANGES = 100
_PATIENCE = 3  # For how many exchanges neither bound may improve.


def exchange(
    problem: Problem, r: RationalFunction, degree: int, first: Array | None = None
) -> RationalFunction | None:
    """Seek the best function of a degree from the peaks of ``r - f``, and return it if found.

    It starts from the reference `first` instead, if that is given.
    """
    if not problem.excess or r is problem.best:  # Others may not be of the type.
        _raise_bound(problem, r)
    least, highest, idle, count = np.inf, 0.0, 0, 2 * degree + 2 - abs(problem.excess)
    for step in range(_MOST_EXCHANGES):
        if problem.is_within(AIM) or idle == _PATIENCE or problem.order().size < count:
            break
        reference = _reference(problem, r, count) if step or first is None else first
        if (trial := _levelled(problem, reference)) is None:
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
    count = problem.alternations(r.nodes.size - 1)
    rows = _alternating(problem, r, count)
    if rows.size < count:
        return
    phases = log_denominator(r, problem.samples.x[rows]).imag
    if (np.cos(phases - phases[0]) > 0).all():
        basis, f = np.abs(problem.basis(r, rows)), np.abs(problem.values(rows)[:, 0])
        sizes = (basis @ np.abs(r.values.ravel()) / problem.unit + basis.sum(axis=1) * f) / 2
        rounding = 2 * EPSILON * sizes * problem.weights(rows)[:, 0]
        problem.raise_bound((np.abs(problem.residuals(r, rows)[:, 0]) - rounding).min())


def _reference(problem: Problem, r: RationalFunction, count: int) -> Array:
    """Return the alternating peaks of the error, spread out to `count` if they are too few."""
    rows, order = _alternating(problem, r, count), problem.order()
    if rows.size == count:
        return rows
    return _spread(order, np.r_[0, np.argsort(order)[rows[1:-1]], order.size - 1], count)


def _spread(order: Array, ranks: Array, count: int) -> Array:
    # Ranks among the samples, not positions, since both crowd towards a singularity.
    spread = np.interp(np.linspace(0, 1, count), np.linspace(0, 1, ranks.size), ranks).round()
    return _distinct(order, spread)


def reference_without_tails(problem: Problem, guide: RationalFunction) -> Array | None:
    """Return the peaks of the guide's error, but none in a tail where f is smaller than they are.

    A function with the lower degree in its numerator decays, so its error has no peak far out.
    """
    order, count = problem.order(), problem.alternations(problem.degree)
    sizes = np.abs(problem.values(order) * problem.weights(order))[:, 0]
    # The guide of a low type may be no better than zero, and then says nothing of the level.
    inner = np.flatnonzero(sizes > min(problem.sizes(guide).max(), sizes.max() / count))
    if not inner.size or inner[-1] - inner[0] == order.size - 1:
        return None
    peaks = np.argsort(order)[_alternating(problem, guide, count)]
    return _spread(order, np.unique(np.r_[inner[[0, -1]], peaks.clip(*inner[[0, -1]])]), count)


def chebyshev_reference(problem: Problem) -> Array:
    """Return the samples nearest to the peaks that the error of a polynomial mostly has."""
    order, count = problem.order(), problem.alternations(problem.degree)
    t = problem.positions(problem.samples.x[order])
    wanted = t[0] + (t[-1] - t[0]) * np.sin(np.linspace(0, np.pi / 2, count)) ** 2
    return _distinct(order, np.interp(wanted, t, np.arange(t.size)).round())


def _distinct(order: Array, ranks: Array) -> Array:
    """Return the samples of some rising ranks, which are moved apart where they coincide."""
    steps = np.arange(ranks.size)
    apart = np.minimum(np.maximum.accumulate(ranks - steps), order.size - ranks.size) + steps
    return order[apart.astype(int)]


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
    t, f = problem.positions(problem.samples.x[reference]), problem.values(reference)[:, 0]
    gaps = (t[:, None] - t) * length_scale(t) + np.eye(t.size)
    if not gaps.all():
        return None
    turns, w = (-1.0) ** np.arange(t.size), problem.weights(reference)[:, 0]
    distances, n = np.log(np.abs(gaps)), (t.size - 2 - problem.excess) // 2
    scales = -(distances.sum(axis=1) + np.log(w)) / 2  # The logs of the roots of |ω| / weight.
    own = fekete_rows(t, scales, n + 1)
    logs, signs = _log_cardinals(t, t[own])
    logs += scales[:, None] - scales[own]
    basis, triangle = np.linalg.qr(signs * np.exp(logs))
    levels, vectors = np.linalg.eigh(basis.T @ ((turns * w * f)[:, None] * basis))
    # Formed from the Lagrange basis, a row keeps its digits even if a large weight makes it tiny.
    on_own = np.linalg.solve(triangle, vectors)
    denominators = (signs * np.exp(logs)) @ on_own
    pole_free = np.flatnonzero(np.abs(np.sign(denominators).sum(axis=0)) == t.size)
    if not pole_free.size:
        return None
    level, log_q = -levels[pole_free[0]], np.log(np.abs(denominators[:, pole_free[0]])) - scales
    r = _on_best_nodes(problem, reference, f + turns * level / w, log_q, own)
    return _refined(problem, r, reference) if abs(level) < _NEAR_ROUNDING else r, abs(level)


def _on_best_nodes(
    problem: Problem, reference: Array, values: Array, log_q: Array, own: Array
) -> RationalFunction:
    """Return the p / q with these values and log q at the reference, where `own` determines q.

    Beside a sharp peak of the weight, two points of the reference nearly coincide, and cannot both
    be nodes. So the samples midway between its points may be nodes too.
    """
    order, x = problem.order(), problem.samples.x
    t, count = problem.positions(x[reference]), own.size + problem.excess
    middles = order[problem.positions(x[order]).searchsorted(t[:-1] / 2 + t[1:] / 2)]
    middles = np.setdiff1d(middles, reference)
    top = fekete_rows(t, np.log(problem.weights(reference)[:, 0]) - log_q, count)

    # Lagrange's formula gives q and then p, whose terms are divided by q to stay in range.
    logs, signs = _log_cardinals(problem.positions(x[middles]), t[own])
    logs += log_q[own]
    shifts = logs.max(axis=1)
    q = (signs * np.exp(logs - shifts[:, None])).sum(axis=1)
    middles, new_log_q = middles[q > 0], shifts[q > 0] + np.log(q[q > 0])
    logs, signs = _log_cardinals(problem.positions(x[middles]), t[top])
    new_values = (signs * np.exp(logs + log_q[top] - new_log_q[:, None])) @ values[top]

    rows, log_q, values = (
        np.r_[reference, middles],
        np.r_[log_q, new_log_q],
        np.r_[values, new_values],
    )
    chosen = problem.best_nodes(rows, log_q, max(count, own.size))
    weights = weights_from_logs(problem.positions(x[rows[chosen]]), log_q[chosen]).real
    return problem.function(x[rows[chosen]], values[chosen], weights)


def _log_cardinals(t: Array, nodes: Array) -> tuple[Array, Array]:
    """Return log |ℓ_k(t)| and the sign of ℓ_k(t), for Lagrange's polynomials on real nodes."""
    gaps = (np.r_[nodes, t][:, None] - nodes) * length_scale(nodes)
    is_node = gaps == 0
    logs, signs = np.log(np.abs(gaps + is_node)), np.sign(gaps + is_node)
    totals, parities, n = logs.sum(axis=1), signs.prod(axis=1), nodes.size
    logs = (totals[:, None] - logs - totals[:n])[n:]
    logs[is_node[n:].any(axis=1, keepdims=True) & ~is_node[n:]] = -np.inf
    return logs, (parities[:, None] * signs * parities[:n])[n:]


def _refined(problem: Problem, r: RationalFunction, reference: Array) -> RationalFunction:
    """Take a Newton step, since an eigenvector leaves its small entries few digits."""
    if not np.isfinite(problem.basis(r, reference)).all():  # A jump has drawn a pole onto a point.
        return r
    variation, turns = Variation(problem, r, reference), (-1.0) ** np.arange(reference.size)
    step = least_squares(np.c_[variation.g, turns], -variation.e)[:-1]
    return variation.function(step) if np.abs(variation.h @ step).max() < 0.5 else r
