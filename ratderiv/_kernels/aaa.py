"""One step of AAA: the weights from the Loewner matrix, and the error that they leave.

Multiplying the error y_i - r(x_i) by the denominator of r makes it linear in the weights:

    (A w)_i = Σ_k w_k (y_i - f_k) / (x_i - z_k).

A is the Loewner matrix. It has a column for each node z_k, and a row for each component of each
other sample x_i. The weights minimise |A w| for |w| = 1 (Nakatsukasa, Sète and Trefethen, SIAM J.
Sci. Comput. 40, 2018). `loewner` finds them from the factorisation A = Q R.

For fixed samples the factorisation is updated, in O(rows · nodes) work. A new node adds a column,
and its own rows leave the matrix. Those are set to zero in Q, which is then no longer orthonormal.
The *metric* H = (QᴴQ)⁻¹ makes up for that. On a continuum the rows change at each step, so the
matrix is factorised afresh.
"""

import numpy as np
from numba import njit

from .._lanes.blocks import BLOCK, block_lanes, lane_of
from .._lanes.compiling import KERNEL, NO_REFCOUNT
from .._lanes.lanes import (
    conjugate,
    magnitude,
    where,
    zero_for,
)
from .._lanes.memory import gather, load, scratch, store, view
from .._types import Array
from .loewner import least_singular_vector
from .progress import (
    AFRESH,
    BY_CALLER,
    SCALE,
    SIZE,
    SOLVER,
    TRACE_GAIN,
    UNIT,
    UPDATE_UNBALANCED,
    WORST,
    Workspace,
)
from .residuals import max_error_barycentric
from .scaling import scalar_magnitude
from .vectors import block_count, matvec, orthonormalize

# Removing rows makes Q less orthogonal, and raises the trace of H. Rounding errors grow with it, so
# the matrix is factorised again once it has risen by this much. It is a round choice.
_MAX_TRACE_GAIN = 1e3
# A step with a smaller relative error is likely one of the last, and if it is solved afresh, that
# is done twice. It is a round choice, a few digits above the default tolerance.
_SECOND_SOLVE_ERROR = 1e-8
# A sample is a near repeat of a node if its distance is below this fraction of that of the fourth
# neighbour, which looks past a few repeats. Its row is a quotient of two rounding errors, which
# would act on the fit as strong noise.
_NEAR_REPEAT, _NEIGHBOURS = 1e-6, 4


def aaa_step(
    x: Array, y: Array, loewner: tuple[Array, Array, Array], work: Workspace, n: int
) -> bool:
    """Take in node number `n`, and record the weights, the error and the worst sample.

    `loewner` holds three arrays: the values that make the rows, which may have fewer components
    than `y`; the samples' indices, as doubles; and for each of those 1 while it is a row, else 0.
    The last is padded with zeros to whole blocks. Returns False if the caller must find the
    weights.
    """
    values, rows, active = loewner
    progress, chosen, solver = work.progress, work.chosen[:n], work.progress[SOLVER]
    if solver == BY_CALLER:
        return False
    factor, metric, weights = work.matrices[0], work.matrices[1], work.matrices[2, n - 1, :n]
    length = block_count(rows.size) * values.shape[1]
    basis = view(work.blocks, 0, n * length, zero_for(block_lanes(), y))
    if solver != AFRESH:
        progress[TRACE_GAIN] += _remove_rows(x, chosen[-1], active, basis, length, metric[: n - 1])
    equations = 0.0
    for i in range(rows.size):
        equations += active[i] * values.shape[1]
    if equations < n - 1:
        return False
    # With few rows left, removing one takes much of Q with it, and a new solve is cheap.
    is_afresh = solver == AFRESH or equations <= 2 * n

    for attempt in range(2):
        first = n - 1 if not is_afresh and progress[TRACE_GAIN] < _MAX_TRACE_GAIN else np.intp(0)
        if is_afresh:
            _scale_rows(x, rows, active, chosen, weights[: n * attempt], progress[SCALE])
        while not _add_columns(x, loewner, work, basis, length, first, n, is_afresh):
            first = np.intp(0)
        is_balanced = is_afresh or solver != UPDATE_UNBALANCED
        is_found = least_singular_vector(factor, metric[: n * (first > 0)], is_balanced, weights)
        for i in range(rows.size * is_afresh):
            active[i] = active[i] != 0
        if not is_found:
            return False
        error, worst = max_error_barycentric(x, y, chosen, weights, progress[SCALE], progress[SIZE])
        work.errors[n - 1], progress[WORST] = error, worst
        if not (is_afresh and error < _SECOND_SOLVE_ERROR):
            break
    return True


@njit(**NO_REFCOUNT)
def _add_columns(
    x: Array,
    loewner: tuple[Array, Array, Array],
    work: Workspace,
    basis: Array,
    length: int,
    first: int,
    n: int,
    is_afresh: bool,
) -> bool:
    """Add the columns from `first` to `n` to Q and R. With ``first == 0``, H starts afresh.

    Each row is multiplied by its entry of `active`. Returns False if an update has failed, because
    the new column is in the span of Q to rounding error.
    """
    (values, rows, active), lanes, blocks = loewner, block_lanes(), block_count(loewner[1].size)
    scale, unit, metric = work.progress[SCALE], work.progress[UNIT], work.matrices[1]
    for k in range(first, n):
        node = work.chosen[k]
        for b in range(blocks):
            indices, factors = load(rows, b * BLOCK, lanes), load(active, b * BLOCK, lanes)
            gaps = (gather(x, indices) - x[node]) * scale
            cauchy = where(factors == 0.0, 0.0, factors / gaps)
            for c in range(values.shape[1]):
                rise = gather(values[:, c], indices) * unit - values[node, c] * unit
                basis[k * length + c * blocks + b] = rise * cauchy
        for j in range(k + 1):
            metric[j, k] = metric[k, j] = j == k
        is_new = orthonormalize(
            basis, length, k, metric[:first], work.matrices[0, k], not is_afresh
        )
        if first and not is_new:
            return False
    if not first:
        work.progress[TRACE_GAIN] = 0
    return True


@njit(**KERNEL)
def _scale_rows(
    x: Array, rows: Array, active: Array, chosen: Array, weights: Array, scale: float
) -> None:
    """Replace each 1 in `active` by the reciprocal of Σ |w_k| / |x - z_k| at that sample.

    Without this, the rows among clustered nodes would outweigh all others. If `weights` is empty,
    each is estimated as the gap beside its node. With that estimate alone, about one fit of a wave
    in twelve keeps a spurious pole beside the interval, which is why the last steps are solved
    twice.
    """
    sizes, lanes = scratch(0.0, chosen.size), block_lanes()
    for k in range(chosen.size):
        gap = 2.0  # The scaled points span no more.
        for j in range(chosen.size):
            gap = gap if j == k else min(gap, scalar_magnitude(x[chosen[j]] - x[chosen[k]]) * scale)
        sizes[k] = scalar_magnitude(weights[k]) if weights.size else gap
    for start in range(0, rows.size, BLOCK):
        points, total = gather(x, load(rows, start, lanes)), lanes
        for k in range(chosen.size):
            total += sizes[k] / (magnitude(points - x[chosen[k]]) * scale)
        store(active, start, where(load(active, start, lanes) == 0.0, 0.0, 1.0 / total))


@njit(**KERNEL)
def _remove_rows(
    x: Array, node: int, active: Array, basis: Array, length: int, metric: Array
) -> float:
    """Zero the rows of a new node and of its near repeats in Q, and update H to match.

    The samples must be sorted. For each row q, the Sherman-Morrison formula gives

        H ← H + u uᴴ / (1 - q u),    u = H qᴴ.

    Returns the increase in the trace of H, which is infinite if Q loses its full rank.
    """
    low, high, n = max(node - _NEIGHBOURS, 0), min(node + _NEIGHBOURS, x.size - 1), len(metric)
    before, after = scalar_magnitude(x[node] - x[low]), scalar_magnitude(x[high] - x[node])
    is_inside = high - low == 2 * _NEIGHBOURS
    limit = _NEAR_REPEAT * (min(before, after) if is_inside else max(before, after))
    row, u, gain = scratch(metric, n), scratch(metric, n), 0.0
    for i in range(low, high + 1):
        if not active[i] or scalar_magnitude(x[i] - x[node]) > limit:
            continue
        active[i] = 0
        mask = load(active, i // BLOCK * BLOCK, block_lanes())
        for b in range(i // BLOCK, length, block_count(x.size)):
            for k in range(n):
                store(row, k, conjugate(lane_of(basis[k * length + b], i % BLOCK)))
                basis[k * length + b] = basis[k * length + b] * mask
            matvec(metric, row, u)
            denominator = 1.0
            for k in range(n):
                denominator -= (row[k].conjugate() * u[k]).real
            for j in range(n):
                share = u[j] * (1 / denominator)
                gain += (share * u[j].conjugate()).real if denominator > 0 else np.inf
                for k in range(n):
                    metric[j, k] += share * u[k].conjugate()
    return gain
