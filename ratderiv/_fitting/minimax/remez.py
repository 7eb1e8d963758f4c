"""The Remez algorithm, and the lower bound from alternation, for real scalar values on a line.

Let r be of type (m - d, n - d), where d is called its defect. If the weighted error w (r - f)
alternates in sign at m + n + 2 - d points, then no function of type (m, n) has a smaller error at
all of them, unless it has a pole among them (de la Vallée Poussin's theorem). So the least of those
errors is a lower bound.

The algorithm takes m + n + 2 points, called the reference. It finds the function whose weighted
error there is ±λ with alternating signs, and exchanges the reference for the peaks of that
function's error. |λ| is called the levelled error.

To find that function, note that the barycentric weights ω of polynomial interpolation on the
reference alternate in sign, and that Σ ω p φ = 0 for each polynomial φ of degree n. This eliminates
p. With a basis Q of those φ that is orthonormal for |ω| / w, the denominator q = Q u solves the
symmetric eigenproblem

    Qᵀ diag(± w f) Q u = -λ u.

At most one eigenvector gives a q of one sign on the reference. Q is built from Lagrange polynomials
on some of the points, and so keeps its digits however they cluster (Filip, Nakatsukasa, Trefethen
and Beckermann, SIAM J. Sci. Comput., 2018).
"""

import bisect

import numpy as np

from ..._algebra.zeros import length_scale
from ..._floats import EPSILON
from ..._types import Array
from ...rational import RationalFunction
from ..linalg import least_squares
from .basis import fekete_indices, log_denominator, weights_from_logs
from .perturbation import Perturbation
from .problem import Problem

#: The relative gap between the error and its lower bound at which the algorithm stops. It is a
#: hundredth of the gap that counts as converged, and costs little, since convergence is quadratic.
REMEZ_GAP = 1e-4
#: A solution whose levelled error is below this, relative to the largest value, is refined by a
#: Newton step. It is about √ε: above it, the rounding error of the eigenvector does not matter.
#: Near rounding level, the step can lower the error more than tenfold.
_REFINE_BELOW = 1e-8
#: A generous limit on the number of exchanges, for a run that keeps making slow progress.
_MAX_EXCHANGES = 100
#: A run ends after this many exchanges in a row improve neither the error nor the levelled error.
#: It is a round choice: progress is not monotonic, but a failed run should give way to another.
_MAX_STALLED_EXCHANGES = 3


def remez(
    problem: Problem, r: RationalFunction, degree: int, first: Array | None = None
) -> RationalFunction | None:
    """Run the Remez algorithm at `degree`, and return the best function if it converges there.

    The first reference is `first`, or else the peaks of ``r - f``. Trial functions and lower bounds
    go to `problem` in any case. The result is also None if the problem's bounds already agree.
    """
    if not problem.excess or r is problem.best:  # Any other r may not be of the type.
        _bound_by_alternation(problem, r)
    count = 2 * degree + 2 - abs(problem.excess)  # m + n + 2, for the type of this degree.
    least_error, highest_level, stalled = np.inf, 0.0, 0
    for step in range(_MAX_EXCHANGES):
        if (
            problem.bounds_agree(REMEZ_GAP)
            or stalled == _MAX_STALLED_EXCHANGES
            or problem.order().size < count
        ):
            break
        reference = _next_reference(problem, r, count) if step or first is None else first
        if (trial := _solve_on_reference(problem, reference)) is None:
            break
        r, level = trial
        error = problem.measure(r)
        _bound_by_alternation(problem, r)
        if error <= (1 + REMEZ_GAP) * level + problem.rounding_error:
            return r
        has_improved = error < least_error or level > (1 + REMEZ_GAP) * highest_level
        stalled = 0 if has_improved else stalled + 1
        least_error, highest_level = min(least_error, error), max(highest_level, level)
    return None


def _bound_by_alternation(problem: Problem, r: RationalFunction) -> None:
    """Update the lower bound by de la Vallée Poussin's theorem, if it applies to `r`."""
    count = problem.alternation_count(r.nodes.size - 1)
    rows = _alternating_peaks(problem, r, count)
    if rows.size < count:
        return
    # The theorem needs q to have one sign at these points.
    phases = log_denominator(r, problem.samples.x[rows]).imag
    if (np.cos(phases - phases[0]) > 0).all():
        # Subtract an estimate of the rounding error in evaluating r, so that the bound stays true.
        basis, f = np.abs(problem.basis(r, rows)), np.abs(problem.values(rows)[:, 0])
        sizes = (basis @ np.abs(r.values.ravel()) / problem.unit + basis.sum(axis=1) * f) / 2
        rounding = 2 * EPSILON * sizes * problem.error_weights(rows)[:, 0]
        problem.update_lower_bound((np.abs(problem.residuals(r, rows)[:, 0]) - rounding).min())


def _next_reference(problem: Problem, r: RationalFunction, count: int) -> Array:
    """Return `count` alternating peaks of the error, or points spread like them if too few."""
    rows, order = _alternating_peaks(problem, r, count), problem.order()
    if rows.size == count:
        return rows
    return _spread_reference(order, np.r_[0, np.argsort(order)[rows[1:-1]], order.size - 1], count)


def _spread_reference(order: Array, ranks: Array, count: int) -> Array:
    """Return `count` samples that are distributed like `ranks`, which are indices into `order`."""
    # Interpolate ranks rather than positions, since the samples crowd towards a singularity just as
    # the reference should.
    spread = np.interp(np.linspace(0, 1, count), np.linspace(0, 1, ranks.size), ranks).round()
    return _distinct_samples(order, spread)


def reference_without_tails(problem: Problem, start: RationalFunction) -> Array | None:
    """Return a first reference for m < n, or None if f has no small tails.

    Such a function decays, so its error has no peak far out where f is small. The reference follows
    the peaks of the error of `start`, but only where |f| exceeds that error.
    """
    order, count = problem.order(), problem.alternation_count(problem.degree)
    sizes = np.abs(problem.values(order) * problem.error_weights(order))[:, 0]
    # A start of low degree may be no better than zero, so its error is capped.
    inner = np.flatnonzero(sizes > min(problem.error_sizes(start).max(), sizes.max() / count))
    if not inner.size or inner[-1] - inner[0] == order.size - 1:
        return None
    peaks = np.argsort(order)[_alternating_peaks(problem, start, count)]
    return _spread_reference(
        order, np.unique(np.r_[inner[[0, -1]], peaks.clip(*inner[[0, -1]])]), count
    )


def chebyshev_reference(problem: Problem) -> Array:
    """Return the samples nearest to Chebyshev points, where a polynomial's error tends to peak."""
    order, count = problem.order(), problem.alternation_count(problem.degree)
    t = problem.positions(problem.samples.x[order])
    wanted = t[0] + (t[-1] - t[0]) * np.sin(np.linspace(0, np.pi / 2, count)) ** 2
    return _distinct_samples(order, np.interp(wanted, t, np.arange(t.size)).round())


def _distinct_samples(order: Array, ranks: Array) -> Array:
    """Return the samples at ascending `ranks` in `order`, moved apart where ranks coincide."""
    steps = np.arange(ranks.size)
    apart = np.minimum(np.maximum.accumulate(ranks - steps), order.size - ranks.size) + steps
    return order[apart.astype(int)]


def _alternating_peaks(problem: Problem, r: RationalFunction, count: int) -> Array:
    """Return up to `count` samples where the error alternates, and is as large as can be."""
    rows = problem.order()
    residuals = problem.residuals(r, rows)[:, 0]
    peaks = _peak_of_each_sign(residuals, np.flatnonzero(residuals))
    if peaks.size <= count:
        return rows[peaks]
    sizes, is_positive = np.abs(residuals[peaks]), residuals[peaks] > 0

    def leaves_too_few(level: float) -> bool:
        return bool(np.count_nonzero(np.diff(is_positive[sizes >= level])) + 1 < count)

    # Drop as many of the lowest peaks as leaves `count` alternations. Then take `count` consecutive
    # peaks that include the highest.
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


def _solve_on_reference(
    problem: Problem, reference: Array
) -> tuple[RationalFunction, float] | None:
    """Return the function whose error on the reference is ±λ with alternating signs, and |λ|.

    This solves the module's eigenproblem. The result is None if two points coincide, or if every
    solution has a pole among the points.
    """
    t, f = problem.positions(problem.samples.x[reference]), problem.values(reference)[:, 0]
    gaps = (t[:, None] - t) * length_scale(t) + np.eye(t.size)
    if not gaps.all():
        return None
    alternation, w = (-1.0) ** np.arange(t.size), problem.error_weights(reference)[:, 0]
    distances, n = np.log(np.abs(gaps)), (t.size - 2 - problem.excess) // 2
    scales = -(distances.sum(axis=1) + np.log(w)) / 2  # log √(|ω| / w)
    q_nodes = fekete_indices(t, scales, n + 1)
    logs, signs = _log_lagrange_basis(t, t[q_nodes])
    logs += scales[:, None] - scales[q_nodes]
    basis, triangle = np.linalg.qr(signs * np.exp(logs))
    levels, vectors = np.linalg.eigh(basis.T @ ((alternation * w * f)[:, None] * basis))
    # Evaluate q from the Lagrange basis rather than from the orthonormal one. A row then keeps its
    # digits even if a large error weight makes it tiny.
    q_at_nodes = np.linalg.solve(triangle, vectors)
    denominators = (signs * np.exp(logs)) @ q_at_nodes
    pole_free = np.flatnonzero(np.abs(np.sign(denominators).sum(axis=0)) == t.size)
    if not pole_free.size:
        return None
    level, log_q = -levels[pole_free[0]], np.log(np.abs(denominators[:, pole_free[0]])) - scales
    r = _on_best_nodes(problem, reference, f + alternation * level / w, log_q, q_nodes)
    return _refine(problem, r, reference) if abs(level) < _REFINE_BELOW else r, abs(level)


def _on_best_nodes(
    problem: Problem, reference: Array, values: Array, log_q: Array, q_nodes: Array
) -> RationalFunction:
    """Return the p / q with these values and this log q on the reference, in barycentric form.

    `q_nodes` indexes the n + 1 points of the reference from which q is interpolated. Beside a sharp
    peak of the error weight, two points of the reference nearly coincide, and cannot both be nodes.
    So the samples midway between its points are candidates for nodes too.
    """
    order, x = problem.order(), problem.samples.x
    t, count = problem.positions(x[reference]), q_nodes.size + problem.excess
    midpoints = order[problem.positions(x[order]).searchsorted(t[:-1] / 2 + t[1:] / 2)]
    midpoints = np.setdiff1d(midpoints, reference)
    p_nodes = fekete_indices(t, np.log(problem.error_weights(reference)[:, 0]) - log_q, count)

    # Interpolate q and then p at the midpoints. The terms of p are divided by q to stay in range.
    logs, signs = _log_lagrange_basis(problem.positions(x[midpoints]), t[q_nodes])
    logs += log_q[q_nodes]
    shifts = logs.max(axis=1)
    q = (signs * np.exp(logs - shifts[:, None])).sum(axis=1)
    midpoints, new_log_q = midpoints[q > 0], shifts[q > 0] + np.log(q[q > 0])
    logs, signs = _log_lagrange_basis(problem.positions(x[midpoints]), t[p_nodes])
    new_values = (signs * np.exp(logs + log_q[p_nodes] - new_log_q[:, None])) @ values[p_nodes]

    rows = np.r_[reference, midpoints]
    log_q, values = np.r_[log_q, new_log_q], np.r_[values, new_values]
    chosen = problem.choose_nodes(rows, log_q, max(count, q_nodes.size))
    weights = weights_from_logs(problem.positions(x[rows[chosen]]), log_q[chosen]).real
    return problem.make_function(x[rows[chosen]], values[chosen], weights)


def _log_lagrange_basis(t: Array, nodes: Array) -> tuple[Array, Array]:
    """Return log |ℓ_k(t)| and the sign of ℓ_k(t), for the Lagrange polynomials on real nodes.

    Both have shape (points, nodes). A point may be one of the nodes.
    """
    gaps = (np.r_[nodes, t][:, None] - nodes) * length_scale(nodes)
    is_node = gaps == 0
    logs, signs = np.log(np.abs(gaps + is_node)), np.sign(gaps + is_node)
    totals, parities, n = logs.sum(axis=1), signs.prod(axis=1), nodes.size
    logs = (totals[:, None] - logs - totals[:n])[n:]
    logs[is_node[n:].any(axis=1, keepdims=True) & ~is_node[n:]] = -np.inf
    return logs, (parities[:, None] * signs * parities[:n])[n:]


def _refine(problem: Problem, r: RationalFunction, reference: Array) -> RationalFunction:
    """Improve `r` by a Newton step on the equations that level its error on the reference.

    The small entries of an eigenvector have few correct digits. The step is rejected if it would
    change the denominator by half or more.
    """
    # A jump in f can draw a pole onto a point of the reference.
    if not np.isfinite(problem.basis(r, reference)).all():
        return r
    perturbation = Perturbation(problem, r, reference)
    alternation = (-1.0) ** np.arange(reference.size)
    step = least_squares(np.c_[perturbation.g, alternation], -perturbation.e)[:-1]
    return perturbation.function(step) if np.abs(perturbation.h @ step).max() < 0.5 else r
