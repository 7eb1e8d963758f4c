"""The cardinal functions of a barycentric form, and changes of its nodes.

With r = p / q, the cardinal functions span all P / q for P of the same degree, so they are
the basis in which to vary both p and q. Nothing here changes the function itself.
"""

import numpy as np
import scipy  # Its linalg is slow to import, and loads on first use.
from numpy.typing import ArrayLike

from ..._algebra.lagrange import cardinal_matrix, leja_points
from ..._algebra.zeros import length_scale, newton_moments, unit_scale
from ..._arguments.checks import double_dtype
from ..._types import Array
from ...barycentric import Barycentric
from ...rational import RationalFunction, assemble

#: An exchange of nodes must multiply their determinant by this much. It bounds the cardinal
#: functions that are left, and any factor a little above 1 would do.
_LEAST_GAIN = 1.1


def barycentric(nodes: Array, values: Array, weights: Array) -> Barycentric:
    """Make a function in double precision, whose largest weight is 1."""
    weights = weights / weights[np.abs(weights).argmax()]
    return assemble(Barycentric, nodes, values, weights, double_dtype(nodes, values, weights))


def cardinal(r: RationalFunction, x: Array) -> Array:
    """Return the matrix that takes the values of `r` at its nodes to those at `x`."""
    scale = length_scale(r.nodes)
    return cardinal_matrix(r.nodes * scale, r.weights, x * scale)


def log_denominator(r: RationalFunction, x: Array) -> Array:
    """Return the complex logarithm of the polynomial q at `x`, up to a constant."""
    basis, rows = cardinal(r, x), np.arange(x.size)
    largest = np.abs(basis).argmax(axis=1)
    # The cardinal function of node k is w_k Π(x - z_i) / q, where i skips k.
    factors = (x[:, None] - r.nodes).astype(complex) * length_scale(r.nodes)
    with np.errstate(all="ignore"):
        factors[rows, largest] = r.weights[largest] / basis[rows, largest]
        return np.log(factors).sum(axis=1)


def with_nodes(r: RationalFunction, nodes: Array, common_zeros: ArrayLike = ()) -> Barycentric:
    """Write `r` on other nodes, with one more for each zero that p and q are to share."""
    shared = np.subtract.outer(nodes, common_zeros).astype(complex) * length_scale(nodes)
    logs = log_denominator(r, nodes) + np.log(shared).sum(axis=1)
    return barycentric(nodes, r(nodes), weights_from_logs(nodes, logs))


def weights_from_logs(nodes: Array, logs: Array) -> Array:
    """Return complex barycentric weights, given the logarithm of the denominator at the nodes."""
    gaps = (nodes[:, None] - nodes).astype(complex) * length_scale(nodes)
    logs = logs - np.log(gaps + np.eye(nodes.size)).sum(axis=1)
    return np.exp(logs - logs[logs.real.argmax()])


def with_lower_degree(nodes: Array, factors: Array, scales: Array, count: int) -> Array:
    """Change `count` of the c_k, so that Π(x - z_k) Σ s_k c_k / (x - z_k) lacks as many degrees.

    The c_k are the `factors` and the s_k the `scales`. Those c_k change that have the most effect.
    """
    if np.count_nonzero(scales) <= count:
        return np.zeros_like(factors)
    rows, pivots = newton_moments(nodes, scales, count)
    factors = factors.astype(np.result_type(factors, rows))
    factors[pivots] = 0
    factors[pivots] = scipy.linalg.solve_triangular(
        rows[:-1, pivots], -rows[:-1] @ factors, check_finite=False
    )
    return factors


def exactly_of_type(
    nodes: Array, values: Array, weights: Array, excess: int
) -> tuple[Array, Array]:
    """Return values and weights for a numerator whose degree is `excess` above the denominator's.

    The type is not stored, but read from the terms, where a leading coefficient counts as zero only
    if it cancels to their relative rounding error. They must be nearly of the type already.
    """
    ones = np.ones(nodes.size)
    if not excess:
        return values, weights
    if excess > 0:
        return values, weights * with_lower_degree(nodes, ones, weights, excess)
    columns = [
        column * with_lower_degree(nodes, ones, weights * column * unit_scale(column), -excess)
        for column in values.reshape(nodes.size, -1).T
    ]
    return np.column_stack(columns).reshape(values.shape), weights


def fekete_rows(x: Array, logs: Array, count: int) -> Array:
    """Choose nodes among `x`, for interpolation by polynomials times exp(`logs`).

    They nearly maximise the determinant of that problem, so no cardinal function is much above 1.
    Exchanging node k for point i multiplies the determinant by cardinal function k at point i.
    """
    chosen = np.flatnonzero(np.isin(x, leja_points(x, logs, count)))

    def log_distances(rows: Array) -> Array:
        distances = np.abs(x[:, None] - x[rows])
        return np.log(np.where(distances > 0, distances, 1))

    distances = log_distances(chosen)
    for _ in range(x.size if count else 0):
        totals = logs + distances.sum(axis=1)
        gains = totals[:, None] - distances - totals[chosen]
        gains[chosen] = 0
        i, k = divmod(gains.argmax(), chosen.size)
        if not np.log(_LEAST_GAIN) < gains[i, k] < np.inf:
            break
        chosen[k] = i
        distances[:, [k]] = log_distances(chosen[[k]])
    return np.sort(chosen)
