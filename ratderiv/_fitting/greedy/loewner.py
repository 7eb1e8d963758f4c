"""The weights of AAA: the vector that the Loewner matrix shrinks most."""

import numpy as np

from ..._algebra.lagrange import lagrange_weights
from ..._algebra.zeros import length_scale, unit_scale
from ..._types import Array
from ..sampling.samples import Samples
from ..solvers import LEAST_SINGULAR, least_squares, right_singular_vectors

# Refactor once deleted rows held all but this share of some direction of the basis.
_LEAST_SHARE = 1e-3
_NEAR_ROUNDING = 1e-9  # Only below this residual is a second solve worth its time.


def _columns(samples: Samples, rows: Array | slice, chosen: list[int]) -> Array:
    """Return (y - f_k) / (x - z_k), in units near 1, with axes (node, point, component)."""
    gaps = (samples.x[rows] - samples.x[chosen, None]) * length_scale(samples.x)
    gaps[gaps == 0] = np.inf
    rises = (samples.y[rows] - samples.y[chosen, None]) * unit_scale(np.array(samples.size))
    return rises * (1 / gaps)[:, :, None]


def solve_afresh(samples: Samples, rows: Array, chosen: list[int]) -> Array:
    """Find the weights from a new factorisation, in O(rows · n²)."""
    columns, nodes = _columns(samples, rows, chosen), samples.x[chosen]
    cauchy = 1 / np.abs((samples.x[rows] - nodes[:, None]) * length_scale(samples.x))

    def scaled(row_sizes: Array) -> Array:
        return (columns / row_sizes[:, None]).reshape(len(chosen), -1).T

    def solve(matrix: Array) -> Array:
        return _least_vector(np.asarray(np.linalg.qr(matrix, mode="r")), nodes)

    # Unscaled, the rows among clustered nodes would outweigh all others. The distance to
    # the nearest node evens them out, and the size of the denominator's terms does so better.
    weights = solve(scaled(cauchy.max(axis=0)))
    matrix = scaled(np.abs(weights) @ cauchy)
    if np.abs(matrix @ weights).max(initial=0) < _NEAR_ROUNDING:
        return _refined(matrix, solve(matrix))
    return weights


def _refined(matrix: Array, weights: Array) -> Array:
    """Take a step of iterative refinement, since the SVD leaves small weights few digits."""
    if len(matrix) <= weights.size:
        return weights
    terms = matrix * weights
    norms = np.linalg.norm(terms, axis=0)
    free = np.flatnonzero(norms)
    free = free[free != norms.argmax()]  # One weight is held, or all would go to zero.
    change = least_squares(terms[:, free] / norms[free], terms.sum(axis=1), LEAST_SINGULAR)
    refined = weights.copy()
    refined[free] *= 1 - change / norms[free]
    # A step that gains little only follows the noise, which harms high derivatives.
    helps = np.linalg.norm(matrix @ refined) <= np.linalg.norm(matrix @ weights) / 2
    return refined if helps else weights


def _least_vector(factor: Array, nodes: Array) -> Array:
    """Minimise ``|factor @ w|``, with the columns scaled to norm 1."""
    peaks = np.abs(factor).max(axis=0, initial=0)
    peaks[peaks == 0] = 1
    norms = np.maximum(np.linalg.norm(factor / peaks, axis=0), 1) * peaks
    vectors = right_singular_vectors(factor / norms)[min(len(factor), nodes.size - 1) :]
    if len(vectors) == 1:
        return vectors[0] / norms
    # Too few samples are left to decide, so come as close to a polynomial as they allow.
    return vectors.T @ (vectors.conj() @ (lagrange_weights(nodes)[0] * norms)) / norms


class UpdatedLoewner:
    """The Loewner matrix of fixed samples as Q R, updated in O(rows · n) for each new node.

    A node's own rows leave the matrix. They are merely zeroed in Q, and the small Gram
    matrix QᴴQ accounts for the orthogonality that this costs.
    """

    def __init__(self, samples: Samples) -> None:
        self._samples = samples
        self.live = np.ones(samples.x.size, bool)
        dtype = np.result_type(samples.x, samples.y)
        self._basis = np.empty((0, *samples.y.shape), dtype)  # The columns of Q.
        self._factor = self._gram = np.empty((0, 0), dtype)

    def solve(self, chosen: list[int]) -> Array:
        """Take in the last of the `chosen` nodes, and return the weights for all of them."""
        samples, count = self._samples, len(chosen) - 1
        leaving = self._twins(chosen[-1])
        self.live[leaving] = False
        if self.live.sum() * samples.y.shape[1] <= 2 * count + 2:
            return solve_afresh(samples, np.flatnonzero(self.live), chosen)
        if count == len(self._basis):
            basis = np.empty((count + max(count // 2, 16), *samples.y.shape), self._basis.dtype)
            basis[:count], self._basis = self._basis, basis

        removed = self._basis[:count, leaving].reshape(count, leaving.size * samples.y.shape[1])
        self._gram = self._gram - removed.conj() @ removed.T
        self._basis[:count, leaving] = 0
        if not (self._is_well_conditioned() and self._append(chosen[-1])):
            self._refactor(chosen)
        triangle = np.linalg.cholesky(self._gram).conj().T @ self._factor
        return _least_vector(triangle, samples.x[chosen])

    def _twins(self, index: int) -> Array:
        """Return the node, and any samples so near to it that their rows are rounding error."""
        distances = np.abs(self._samples.x - self._samples.x[index])
        rank = min(4, distances.size - 1)
        return np.flatnonzero(distances <= 1e-6 * np.partition(distances, rank)[rank])

    def _is_well_conditioned(self) -> bool:
        try:
            np.linalg.cholesky(self._gram - _LEAST_SHARE * np.eye(len(self._gram)))
        except np.linalg.LinAlgError:
            return False
        return True

    def _append(self, index: int) -> bool:
        """Add a column by Gram-Schmidt, done twice. Tell whether that succeeded."""
        count = len(self._gram)
        column = _columns(self._samples, slice(None), [index])[0]
        column[~self.live] = 0
        column, basis = column.ravel(), self._basis[:count].reshape(count, column.size)
        parts, norms = np.zeros(count, column.dtype), []
        for _ in range(2):
            part = np.linalg.solve(self._gram, (basis @ column.conj()).conj())
            column -= part @ basis
            parts += part
            norms.append(float(np.linalg.norm(column)))
        if not norms[1] > norms[0] / 2:
            return False
        self._basis[count] = column.reshape(self._basis.shape[1:]) * (1 / norms[1])
        self._factor, self._gram = (
            _bordered(self._factor, parts, norms[1]),
            _bordered(self._gram, 0, 1),
        )
        return True

    def _refactor(self, chosen: list[int]) -> None:
        count, rows = len(chosen), np.flatnonzero(self.live)
        basis, self._factor = np.linalg.qr(
            _columns(self._samples, rows, chosen).reshape(count, -1).T
        )
        self._basis[:count] = 0
        self._basis[:count, rows] = basis.T.reshape(count, rows.size, -1)
        self._gram = np.eye(count, dtype=basis.dtype)


def _bordered(matrix: Array, column: Array | float, corner: float) -> Array:
    larger = np.zeros((len(matrix) + 1,) * 2, matrix.dtype)
    larger[:-1, :-1], larger[:-1, -1], larger[-1, -1] = matrix, column, corner
    return larger
