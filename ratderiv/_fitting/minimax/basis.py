"""The cardinal functions of a barycentric form, and changes of its nodes.

For r = p / q with nodes z_k and barycentric weights w_k, cardinal function k is

    ℓ_k(x) = (w_k / (x - z_k)) / Σ_j w_j / (x - z_j),

which is 1 at z_k and 0 at the other nodes. These functions span all P / q for polynomials P of the
same degree, so they are the basis in which to vary both p and q. Nothing here changes the function
r itself, beyond rounding. Products over the nodes are formed as sums of logarithms, since they
would overflow or underflow where nodes cluster.
"""

import numpy as np
import scipy  # Its linalg is slow to import, and loads on first use.
from numpy.typing import ArrayLike

from ..._algebra.lagrange import leja_points
from ..._algebra.zeros import length_scale, newton_moments, unit_scale
from ..._arguments.checks import double_dtype
from ..._evaluation.cardinal import cardinal_matrix
from ..._types import Array
from ...barycentric import Barycentric
from ...rational import RationalFunction, assemble

#: The factor by which swapping a node must increase the determinant in `fekete_indices`. It bounds
#: the weighted cardinal functions at the end, and any factor a little above 1 would do.
_MIN_SWAP_GAIN = 1.1


def make_barycentric(nodes: Array, values: Array, weights: Array) -> Barycentric:
    """Make a function in double precision, whose largest weight is 1."""
    weights = weights / weights[np.abs(weights).argmax()]
    return assemble(Barycentric, nodes, values, weights, double_dtype(nodes, values, weights))


def cardinal_functions(r: RationalFunction, x: Array) -> Array:
    """Return the matrix that takes the values of `r` at its nodes to those at `x`."""
    scale = length_scale(r.nodes)
    return cardinal_matrix(r.nodes * scale, r.weights, x * scale)


def log_denominator(r: RationalFunction, x: Array) -> Array:
    """Return the complex logarithm of the polynomial q at `x`, up to a constant."""
    basis, rows = cardinal_functions(r, x), np.arange(x.size)
    largest = np.abs(basis).argmax(axis=1)
    # The cardinal function of node k is w_k Π(x - z_i) / q, where i skips k.
    factors = (x[:, None] - r.nodes).astype(complex) * length_scale(r.nodes)
    with np.errstate(all="ignore"):
        factors[rows, largest] = r.weights[largest] / basis[rows, largest]
        return np.log(factors).sum(axis=1)


def with_nodes(r: RationalFunction, nodes: Array, common_zeros: ArrayLike = ()) -> Barycentric:
    """Write `r` on other nodes.

    Both p and q are multiplied by x - z for each z in `common_zeros`, which takes one more node for
    each. Any further nodes act as common zeros at infinity.
    """
    shared = np.subtract.outer(nodes, common_zeros).astype(complex) * length_scale(nodes)
    logs = log_denominator(r, nodes) + np.log(shared).sum(axis=1)
    return make_barycentric(nodes, r(nodes), weights_from_logs(nodes, logs))


def weights_from_logs(nodes: Array, logs: Array) -> Array:
    """Return complex barycentric weights, given the logarithm of the denominator at the nodes."""
    gaps = (nodes[:, None] - nodes).astype(complex) * length_scale(nodes)
    logs = logs - np.log(gaps + np.eye(nodes.size)).sum(axis=1)
    return np.exp(logs - logs[logs.real.argmax()])


def with_lower_degree(nodes: Array, factors: Array, scales: Array, count: int) -> Array:
    """Change `count` of the c_k, to lower the degree of Π(x - z_k) Σ s_k c_k / (x - z_k) as much.

    The z_k are the `nodes`, the s_k the `scales`, and the c_k the `factors`, which may have a
    column for each component. Those c_k change that have the most effect. All c_k are returned.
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


def project_onto_type(
    nodes: Array, values: Array, weights: Array, excess: int
) -> tuple[Array, Array]:
    """Return values and weights for a numerator whose degree is `excess` above the denominator's.

    A `Barycentric` does not store its type. The type is read from the values and weights, where a
    leading coefficient counts as zero only if it cancels to their relative rounding error. This
    function restores that cancellation, for input that is nearly of the type already.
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


def fekete_indices(x: Array, logs: Array, count: int) -> Array:
    """Return the sorted indices of `count` approximate Fekete points among `x`.

    Fekete points maximise the determinant of interpolation, here by polynomials times exp(`logs`),
    so that no cardinal function is much above 1. The search starts from Leja points. Swapping node
    k for point i multiplies the determinant by cardinal function k at point i, and the best swap is
    made until none gains enough.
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
        if not np.log(_MIN_SWAP_GAIN) < gains[i, k] < np.inf:
            break
        chosen[k] = i
        distances[:, [k]] = log_distances(chosen[[k]])
    return np.sort(chosen)
