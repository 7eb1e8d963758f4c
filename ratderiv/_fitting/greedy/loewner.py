"""The weights of AAA: the vector that the Loewner matrix shrinks most."""

import math

import numpy as np

from ..._algebra.lagrange import lagrange_weights
from ..._algebra.zeros import unit_scale
from ..._arguments import limits
from ..._kernels.loewner import least_vector, remove_rows
from ..._types import Array
from ..linalg import right_singular_vectors
from ..sampling.samples import Samples
from .compression import compressed

_MOST_GAIN = 1e3  # Refactor once removed rows held all but this share of a direction of Q.
_NEAR_ROUNDING = 1e-9
_TWINS = 1e-6  # Of the spacing of the samples.


def _loewner(x: Array, y: Array, rows: Array, chosen: Array) -> tuple[Array, Array]:
    """Return (y - f_k) / (x - z_k) with axes (node, component, point), and 1 / (x - z_k)."""
    _require_memory(chosen.size * y.shape[1] * rows.size * y.itemsize * 3)
    cauchy = 1 / (x[rows] - x[chosen, None])
    return (y[rows].T - y[chosen, :, None]) * cauchy[:, None], cauchy


def _require_memory(size: int) -> None:
    limits.require_memory(
        size, "the next step of this fit", "use fewer samples or components, or lower max_nodes"
    )


def solve_afresh(samples: Samples, rows: Array, chosen: Array) -> Array:
    """Find the weights from a new factorisation, in O(rows · n²)."""
    x = samples.x * samples.scale
    columns, cauchy = _loewner(x, samples.y * samples.unit, rows, chosen)
    nodes = x[chosen]
    gaps = np.abs(nodes[:, None] - nodes)
    gaps.flat[:: nodes.size + 1] = 2  # No less than the span.
    # Each row is divided by the likely size of the denominator there, or those among clustered
    # nodes would outweigh all others. A weight is about as large as the gap beside its node.
    reaches = np.abs(cauchy)
    sizes = gaps.min(axis=0) @ reaches
    matrix = (columns / sizes).reshape(nodes.size, -1).T
    weights = least_weights(matrix, nodes)
    # For the last steps the true sizes are worth a second solve: they leave fewer stray poles.
    true_sizes = np.abs(weights) @ reaches
    misfits = np.abs(matrix @ weights).reshape(columns.shape[1:]) * sizes / true_sizes
    if not (misfits < _NEAR_ROUNDING).all():
        return weights
    better = least_weights((columns / true_sizes).reshape(nodes.size, -1).T, nodes)
    # Unless its denominator cancels much more, which would cost digits in every evaluation.
    shares = [
        (np.abs(w @ cauchy) / (np.abs(w) @ reaches)).min(initial=1) for w in (better, weights)
    ]
    return better if shares[0] > shares[1] / 2 else weights


def least_weights(matrix: Array, nodes: Array) -> Array:
    """Minimise ``|matrix @ w|``, with the columns scaled to norm 1."""
    weights = np.empty(nodes.size, matrix.dtype)
    if len(matrix) >= nodes.size:
        factor = np.linalg.qr(matrix, mode="raw")[0]
        if least_vector(factor, factor[:0], True, weights):
            return weights
        matrix = np.triu(factor.T[: nodes.size])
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
    """The Loewner matrix of fixed samples as Q R, updated in O(rows · n) for each new node.

    A node's own rows leave the matrix; `_kernels.loewner` says how.
    """

    def __init__(self, samples: Samples, balanced: bool = True) -> None:
        self._balanced = balanced
        self._samples, self._x = samples, samples.x * samples.scale
        y = compressed(samples.y * samples.unit)
        self._y = np.ascontiguousarray(y.T, samples.dtype)
        # The points whose rows have left are moved to infinity, so later columns are 0 there.
        self._live_x, self._live_count = self._x.copy(), self._x.size
        self._basis = np.empty((0, *self._y.shape), samples.dtype)  # The columns of Q.
        self._factor = self._metric = np.empty((0, 0), samples.dtype)  # Rᵀ and H.
        self._gain = 0.0

    def solve(self, chosen: Array) -> Array:
        """Take in the last of the `chosen` nodes, and return the weights for all of them."""
        count, index = chosen.size - 1, chosen.item(-1)
        leaving, gaps = self._leave(index)
        if self._live_count * len(self._y) <= 2 * count + 2:
            return solve_afresh(self._samples, self._live_rows(), chosen)
        if count == len(self._basis):
            self._grow()
        for sample in leaving:
            self._gain += remove_rows(self._basis, sample, self._metric[:count, :count])
        column = ((self._y - self._y[:, index, None]) * np.reciprocal(gaps)).ravel()
        if not (self._gain < _MOST_GAIN and self._append(column, count)):
            self._refactor(chosen)
        weights = np.empty(chosen.size, column.dtype)
        if least_vector(self._factor, self._metric[: count + 1], self._balanced, weights):
            return weights
        return solve_afresh(self._samples, self._live_rows(), chosen)

    def _live_rows(self) -> Array:
        return np.flatnonzero(np.isfinite(self._live_x))

    def _leave(self, index: int) -> tuple[list[int], Array]:
        """Drop a node, and samples so near to it that their rows are rounding error.

        Return those, and how far the others are from the node.
        """
        leaving = [index] if math.isfinite(self._live_x.item(index).real) else []
        self._live_x[index] = np.inf
        gaps = self._live_x - self._x[index]
        distances = np.abs(gaps)
        if distances[distances.argmin()] < 2 * _TWINS:
            rank = min(4, distances.size - 1)
            spacing = np.partition(np.abs(self._x - self._x[index]), rank)[rank]
            leaving += np.flatnonzero(distances <= _TWINS * spacing).tolist()
            self._live_x[leaving] = gaps[leaving] = np.inf
        self._live_count -= len(leaving)
        return leaving, gaps

    def _grow(self) -> None:
        count = len(self._basis)
        room = count + max(count // 2, 16)
        _require_memory(self._y.nbytes * (count + 1))
        basis, factor, metric = self._basis, self._factor, self._metric
        try:
            self._basis = np.empty((room, *self._y.shape), basis.dtype)
        except MemoryError:  # Room that is never filled counts only under some limits.
            _require_memory(self._y.nbytes * room)
            raise
        self._factor, self._metric = np.zeros((2, room, room), basis.dtype)
        self._metric.ravel()[:: room + 1] = 1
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
        if not squares[1] > squares[0] / 4:
            return False
        self._factor[count, count] = norm = math.sqrt(squares[1])
        np.multiply(column, 1 / norm, out=self._basis[count].ravel())
        return True

    def _refactor(self, chosen: Array) -> None:
        count, rows = chosen.size, self._live_rows()
        columns = _loewner(self._x, self._y.T, rows, chosen)[0]
        basis, triangle = np.linalg.qr(columns.reshape(count, -1).T)
        self._basis[:count] = 0
        self._basis[:count, :, rows] = basis.T.reshape(columns.shape)
        self._factor[:count, :count], self._metric[:count, :count] = triangle.T, np.eye(count)
        self._gain = 0.0
