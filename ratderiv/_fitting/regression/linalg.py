"""The linear algebra of regression. Leading axes hold independent problems.

Only NumPy's LAPACK is used, since SciPy's has its own thread pool, and the two would compete.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..._floats import TINY
from ..._types import Array

# Array entries in one block: 1 MB of complex numbers, about the size of a processor's cache.
_BLOCK_ITEMS = 2**16
# Triangular matrices up to this order are inverted directly. It affects speed, not accuracy.
_MAX_DIRECT_INVERSE = 32
# A unit vector that orthogonalisation leaves shorter than this is rounding error. A round choice,
# some thousands of machine epsilons.
_DEPENDENCE_TOLERANCE = 1e-12
# The relative increase of a Gram matrix's diagonal that keeps rounding from making it indefinite. A
# round choice, some hundreds of machine epsilons.
_GRAM_RIDGE = 1e-13
# The least fraction of a column's squared norm that must be orthogonal to the columns before it.
# The normal equations lose about the inverse of this, so four digits. A round choice.
_MIN_CHOLESKY_PIVOT = 1e-4


class Reduced(NamedTuple):
    """A least-squares problem in triangular form.

    For each column of b, ``|A @ s - b|² = |triangle @ s - target|² + leftover``.
    """

    #: R of the factorisation A = QR.
    triangle: Array
    #: Qᴴ b.
    target: Array
    #: The squared norm of the part of each column of b that A cannot fit.
    leftover: Array


def blocks(count: int, items_each: int, min_size: int = 1) -> Iterator[slice]:
    """Cut ``range(count)`` into slices, for rows that take `items_each` array entries each.

    Working in blocks fits the cache, bounds the memory and lets Ctrl-C through.
    """
    size = max(_BLOCK_ITEMS // max(items_each, 1), min_size)
    return (slice(start, start + size) for start in range(0, count, size))


def reduce_by_qr(pieces: Iterable[tuple[Array, Array]]) -> Reduced:
    """Triangularise a least-squares problem by QR. Each piece holds some rows of A and of b."""
    top, leftover = None, np.zeros(())
    for basis, target in pieces:
        width, rows = basis.shape[-1], np.concatenate([basis, target], axis=-1)
        if top is None and rows.shape[-2] < width:
            top = np.zeros((*rows.shape[:-2], width - rows.shape[-2], rows.shape[-1]))
        if top is not None:
            rows = np.concatenate([top, rows], axis=-2)
        if target.shape[-1] <= width:
            full = np.asarray(np.linalg.qr(rows, mode="r"))
            top, rest = full[..., :width, :], full[..., width:, width:]
        else:  # Triangularising b as well would cost the square of its width.
            unitary, triangle = np.linalg.qr(rows[..., :width])
            projections = adjoint(unitary) @ rows[..., width:]
            top = np.concatenate([triangle, projections], -1)
            rest = rows[..., width:] - unitary @ projections
        leftover = leftover + abs_squared(rest).sum(axis=-2)
    assert top is not None
    return Reduced(top[..., :width], top[..., width:], leftover)


def reduce_by_cholesky(pieces: Iterable[tuple[Array, Array]], checked: int = 0) -> Reduced | None:
    """Do as `reduce_by_qr`, by Cholesky factorisation of the normal equations.

    That is several times faster, but keeps only half the digits. Returns None if the first
    `checked` columns of A are too nearly dependent for that. The other columns get a small ridge,
    so they may be dependent.
    """
    gram: Array = np.zeros(())
    projections = energies = gram
    for basis, target in pieces:
        gram, projections = gram + _gram(basis), projections + adjoint(adjoint(target) @ basis)
        energies = energies + abs_squared(target).sum(axis=-2)
    diagonal = gram.reshape(*gram.shape[:-2], -1)[..., :: gram.shape[-1] + 1]
    sizes = diagonal.real.copy()
    diagonal[..., checked:] = sizes[..., checked:] * (1 + _GRAM_RIDGE) + TINY
    try:
        lower = np.linalg.cholesky(gram)
    except np.linalg.LinAlgError:
        return None
    pivots = lower.diagonal(0, -2, -1).real ** 2
    if checked and (pivots < _MIN_CHOLESKY_PIVOT * sizes)[..., :checked].any():
        return None
    target = np.linalg.solve(lower, projections)
    return Reduced(adjoint(lower), target, energies - abs_squared(target).sum(axis=-2))


def _gram(matrix: Array) -> Array:
    """Return ``adjoint(matrix) @ matrix``."""
    if matrix.dtype.kind == "f":
        return matrix.mT @ matrix
    # NumPy halves the work for a real matrix times its transpose, but not for a complex one.
    pairs = _gram(np.ascontiguousarray(matrix).view(float)).view(complex)
    return pairs[..., ::2, :] - 1j * pairs[..., 1::2, :]


def inverse_cholesky(matrix: Array) -> Array:
    """Return the inverse of the lower Cholesky factor."""
    return _inverse_lower(np.linalg.cholesky(matrix))


def _inverse_lower(lower: Array) -> Array:
    """Invert a lower triangular matrix by halves. NumPy's general inverse is much slower."""
    if (size := lower.shape[-1]) <= _MAX_DIRECT_INVERSE:
        return np.linalg.inv(lower)
    k, inverse = size // 2, np.zeros_like(lower)
    first = inverse[..., :k, :k] = _inverse_lower(lower[..., :k, :k])
    second = inverse[..., k:, k:] = _inverse_lower(lower[..., k:, k:])
    inverse[..., k:, :k] = -second @ (lower[..., k:, :k] @ first)
    return inverse


def median(numbers: Array, axis: int = -1) -> Array:
    """Do as `numpy.median`, whose checks take most of its time on few numbers."""
    ranked, count = np.sort(numbers, axis), numbers.shape[axis]
    return (ranked.take((count - 1) // 2, axis) + ranked.take(count // 2, axis)) / 2


def abs_squared(array: Array) -> Array:
    """Return the squared modulus of each entry."""
    return array.real**2 + array.imag**2 if array.dtype.kind == "c" else array**2


def adjoint(matrix: Array) -> Array:
    """Return the conjugate transpose."""
    return matrix.mT.conj()


def stack_real_imag(rows: Array) -> Array:
    """Turn complex equations into real ones: all real parts, and then all imaginary parts."""
    return np.concatenate([rows.real, rows.imag], axis=-2)


class GreedySelection:
    """Greedy selection by Gram-Schmidt, as in orthogonal least squares.

    Each option, such as a pole or a conjugate pair, spans one or two directions. `vectors` has axes
    (problem, option, 1 or 2, entry), and `target` (problem, entry, column).
    """

    def __init__(self, vectors: Array, target: Array) -> None:
        self._vectors, self._target = _normalize(vectors, 0.0), target
        self._spans = self._orthonormal()

    def gains(self) -> Array:
        """Return the squared norm of the target's projection on each option's directions."""
        problems, options, _, entries = self._spans.shape
        projections = self._spans.reshape(problems, -1, entries).conj() @ self._target
        return abs_squared(projections).reshape(problems, options, -1).sum(axis=(0, 2))

    def take(self, option: int) -> None:
        """Select an option: project its directions out of all options and out of the target."""
        span = self._spans[:, option]
        flat = self._vectors.reshape(len(span), -1, span.shape[-1])
        self._vectors = (flat - (flat @ adjoint(span)) @ span).reshape(self._vectors.shape)
        self._target = self._target - span.mT @ (span.conj() @ self._target)
        self._spans = self._orthonormal()

    def _orthonormal(self) -> Array:
        """Return an orthonormal basis for each option. Dependent directions become zero."""
        first = _normalize(self._vectors[:, :, :1], _DEPENDENCE_TOLERANCE)
        second = self._vectors[:, :, 1:]
        second = second - first * np.vecdot(first, second)[..., None]
        return np.concatenate([first, _normalize(second, _DEPENDENCE_TOLERANCE)], axis=2)


def _normalize(vectors: Array, negligible: float) -> Array:
    """Scale vectors to length 1, but set those that are no longer than `negligible` to zero."""
    norms = np.sqrt(abs_squared(vectors).sum(axis=-1, keepdims=True))
    return vectors / np.where(norms > negligible, norms, np.inf)
