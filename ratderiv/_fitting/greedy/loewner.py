"""The weights of AAA, from the Loewner matrix.

Multiplying the error y_i - r(x_i) by the denominator of r makes it linear in the weights:

    (L w)_i = Σ_k w_k (y_i - f_k) / (x_i - z_k).

L is the Loewner matrix. It has a column for each node z_k, and a row for each component of each
other sample x_i. The weights minimise |L w| for |w| = 1, so they are its last right singular vector
(Nakatsukasa, Sète and Trefethen, SIAM J. Sci. Comput. 40, 2018). We scale the columns to norm 1,
and find the vector by inverse iteration on a QR factorisation, which keeps the digits of small
weights.

`solve_from_scratch` factorises L at each step. For fixed samples, `UpdatedLoewner` is faster.
"""

import math

import numpy as np

from ..._algebra.lagrange import lagrange_weights
from ..._algebra.zeros import unit_scale
from ..._arguments import limits
from ..._kernels.loewner import least_singular_vector, remove_rows
from ..._types import Array
from ..linalg import right_singular_vectors
from ..sampling.samples import Samples
from .compression import compress_components

#: Removing rows makes Q less orthogonal, and raises the trace of H = (QᴴQ)⁻¹. Rounding errors grow
#: with it, so the matrix is factorised again once it has risen by this much. It is a round choice.
_MAX_TRACE_GAIN = 1e3
#: A step whose scaled residuals are all below this is likely one of the last, and is solved twice.
#: It is a round choice, a few digits above the default tolerance.
_SECOND_SOLVE_RESIDUAL = 1e-9
#: A sample within this fraction of the local spacing from a node is a near repeat of it. Its row is
#: a quotient of two rounding errors, which would act on the fit as strong noise.
_NEAR_REPEAT = 1e-6


def _loewner_columns(x: Array, y: Array, rows: Array, chosen: Array) -> tuple[Array, Array]:
    """Return (y_i - f_k) / (x_i - z_k) with axes (node, component, row), and 1 / (x_i - z_k).

    `rows` and `chosen` are the indices of the samples x_i and of the nodes z_k.
    """
    _require_memory(chosen.size * y.shape[1] * rows.size * y.itemsize * 3)
    cauchy = 1 / (x[rows] - x[chosen, None])
    return (y[rows].T - y[chosen, :, None]) * cauchy[:, None], cauchy


def _require_memory(size: int) -> None:
    limits.require_memory(
        size, "the next step of this fit", "use fewer samples or components, or lower max_nodes"
    )


def solve_from_scratch(samples: Samples, rows: Array, chosen: Array) -> Array:
    """Return the weights of the `chosen` nodes that best fit the samples with indices `rows`.

    This takes a new factorisation, and O(rows · nodes²) work.
    """
    x = samples.x * samples.scale
    columns, cauchy = _loewner_columns(x, samples.y * samples.value_scale, rows, chosen)
    nodes = x[chosen]
    gaps = np.abs(nodes[:, None] - nodes)
    gaps.flat[:: nodes.size + 1] = 2  # The scaled points span no more, so the minimum skips it.
    # Each row is divided by the likely size of the denominator there, or those among clustered
    # nodes would outweigh all others. A weight is about as large as the gap beside its node.
    inverse_distances = np.abs(cauchy)
    sizes = gaps.min(axis=0) @ inverse_distances
    matrix = (columns / sizes).reshape(nodes.size, -1).T
    weights = loewner_weights(matrix, nodes)
    # The last steps are solved again, with the sizes that these weights give. With the estimate
    # alone, about one fit of a wave in twelve keeps a spurious pole beside the interval.
    true_sizes = np.abs(weights) @ inverse_distances
    residuals = np.abs(matrix @ weights).reshape(columns.shape[1:]) * sizes / true_sizes
    if not (residuals < _SECOND_SOLVE_RESIDUAL).all():
        return weights
    return loewner_weights((columns / true_sizes).reshape(nodes.size, -1).T, nodes)


def loewner_weights(matrix: Array, nodes: Array) -> Array:
    """Return the weights w that minimise ``|matrix @ w|``, with the columns scaled to norm 1.

    The matrix has a column for each of the `nodes`. An SVD takes over from inverse iteration if
    that fails, or if the matrix has fewer rows than columns.
    """
    weights = np.empty(nodes.size, matrix.dtype)
    if len(matrix) >= nodes.size:
        factor = np.linalg.qr(matrix, mode="raw")[0]
        if least_singular_vector(factor, factor[:0], True, weights):
            return weights
        matrix = np.triu(factor.T[: nodes.size])
    # Dividing by the largest entry first keeps the norms from overflow and underflow.
    peaks = np.abs(matrix).max(axis=0, initial=0)
    peaks[peaks == 0] = 1
    norms = np.maximum(np.linalg.norm(matrix / peaks, axis=0), 1) * peaks
    vectors = right_singular_vectors(matrix / norms)[min(len(matrix), nodes.size - 1) :]
    if len(vectors) == 1:
        weights = vectors[0] / norms
    else:  # Too few samples are left to decide, so come as close to a polynomial as they allow.
        weights = vectors.T @ (vectors.conj() @ (lagrange_weights(nodes)[0] * norms)) / norms
    return weights * unit_scale(weights)


class UpdatedLoewner:
    """The Loewner matrix of fixed samples as Q R, updated in O(rows · nodes) for each new node.

    A new node adds a column, and its own rows leave the matrix. Those are set to zero in Q, which
    is then no longer orthonormal. The *metric* H = (QᴴQ)⁻¹ makes up for that; see
    `_kernels.loewner`. With `balanced`, the columns are scaled to norm 1.
    """

    def __init__(self, samples: Samples, balanced: bool = True) -> None:
        self._balanced = balanced
        self._samples, self._x = samples, samples.x * samples.scale
        y = compress_components(samples.y * samples.value_scale)
        self._y = np.ascontiguousarray(y.T, samples.dtype)
        # The points whose rows have left are moved to infinity, so later columns are 0 there.
        self._active_x, self._active_count = self._x.copy(), self._x.size
        self._basis = np.empty((0, *self._y.shape), samples.dtype)  # Q: (column, component, row).
        self._factor = self._metric = np.empty((0, 0), samples.dtype)  # Rᵀ and H.
        self._trace_gain = 0.0

    def solve(self, chosen: Array) -> Array:
        """Take in the last of the `chosen` nodes, and return the weights for all of them."""
        count, index = chosen.size - 1, chosen.item(-1)
        dropped, gaps = self._drop_samples(index)
        # With few rows left, removing one takes much of Q with it, and a new solve is cheap.
        if self._active_count * len(self._y) <= 2 * count + 2:
            return solve_from_scratch(self._samples, self._active_rows(), chosen)
        if count == len(self._basis):
            self._grow()
        for sample in dropped:
            self._trace_gain += remove_rows(self._basis, sample, self._metric[:count, :count])
        column = ((self._y - self._y[:, index, None]) * np.reciprocal(gaps)).ravel()
        if not (self._trace_gain < _MAX_TRACE_GAIN and self._append(column, count)):
            self._refactor(chosen)
        weights = np.empty(chosen.size, column.dtype)
        if least_singular_vector(self._factor, self._metric[: count + 1], self._balanced, weights):
            return weights
        return solve_from_scratch(self._samples, self._active_rows(), chosen)

    def _active_rows(self) -> Array:
        return np.flatnonzero(np.isfinite(self._active_x))

    def _drop_samples(self, index: int) -> tuple[list[int], Array]:
        """Take the new node at `index` out of the rows, together with its near repeats.

        Return the indices of those dropped, and x - node for all samples, which is infinite for any
        that is no longer a row.
        """
        dropped = [index] if math.isfinite(self._active_x.item(index).real) else []
        self._active_x[index] = np.inf
        gaps = self._active_x - self._x[index]
        distances = np.abs(gaps)
        if distances[distances.argmin()] < 2 * _NEAR_REPEAT:
            # The spacing is the distance to the fourth neighbour, which looks past a few repeats.
            rank = min(4, distances.size - 1)
            spacing = np.partition(np.abs(self._x - self._x[index]), rank)[rank]
            dropped += np.flatnonzero(distances <= _NEAR_REPEAT * spacing).tolist()
            self._active_x[dropped] = gaps[dropped] = np.inf
        self._active_count -= len(dropped)
        return dropped, gaps

    def _grow(self) -> None:
        """Make room for more columns in Q, R and H."""
        count = len(self._basis)
        capacity = count + max(count // 2, 16)
        _require_memory(self._y.nbytes * (count + 1))
        basis, factor, metric = self._basis, self._factor, self._metric
        try:
            self._basis = np.empty((capacity, *self._y.shape), basis.dtype)
        except MemoryError:
            # Unused capacity takes no memory, but counts against a limit on the address space.
            _require_memory(self._y.nbytes * capacity)
            raise
        self._factor, self._metric = np.zeros((2, capacity, capacity), basis.dtype)
        self._metric.ravel()[:: capacity + 1] = 1
        if count:
            self._basis[:count] = basis
            self._factor[:count, :count], self._metric[:count, :count] = factor, metric

    def _append(self, column: Array, count: int) -> bool:
        """Add a column by Gram-Schmidt, done twice. Tell whether that succeeded."""
        basis = self._basis[:count].reshape(count, column.size)
        metric = self._metric[:count, :count]
        parts, squares = self._factor[count, :count], []
        for _ in range(2):
            part = metric.dot(basis.dot(column.conj()).conj())
            column -= part.dot(basis)
            parts += part
            squares.append(np.vdot(column, column).real)
        # If the second pass halves the norm, the column was in the span of Q up to rounding error.
        if not squares[1] > squares[0] / 4:
            return False
        self._factor[count, count] = norm = math.sqrt(squares[1])
        np.multiply(column, 1 / norm, out=self._basis[count].ravel())
        return True

    def _refactor(self, chosen: Array) -> None:
        """Factorise the matrix of the remaining rows again, which makes Q orthonormal."""
        count, rows = chosen.size, self._active_rows()
        columns = _loewner_columns(self._x, self._y.T, rows, chosen)[0]
        basis, triangle = np.linalg.qr(columns.reshape(count, -1).T)
        self._basis[:count] = 0
        self._basis[:count, :, rows] = basis.T.reshape(columns.shape)
        self._factor[:count, :count], self._metric[:count, :count] = triangle.T, np.eye(count)
        self._trace_gain = 0.0
