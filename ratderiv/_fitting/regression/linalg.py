"""The linear algebra of regression. Leading axes hold independent problems.

It keeps to NumPy's LAPACK, since SciPy's has threads of its own and the two pools would fight.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..._floats import TINY
from ..._types import Array

_BLOCK_ITEMS = 2**16
_LEAST_HALVED = 32
_DEPENDENT = 1e-12  # A vector that keeps less than this share of its length is rounding error.
_RIDGE = 1e-13  # Enough to keep rounding from making a Gram matrix indefinite.
_SOUND = 1e-4  # The least share of a column's energy that must be its own.


class Reduced(NamedTuple):
    """``|A @ s - b|²`` as ``|triangle @ s - target|² + leftover``, for each column of b."""

    triangle: Array
    target: Array
    leftover: Array


def blocks(count: int, items_each: int, least: int = 1) -> Iterator[slice]:
    """Cut a range into pieces that fit the cache, bound the memory and let Ctrl-C through."""
    size = max(_BLOCK_ITEMS // max(items_each, 1), least)
    return (slice(start, start + size) for start in range(0, count, size))


def reduce(pieces: Iterable[tuple[Array, Array]]) -> Reduced:
    """Triangularise a least-squares problem whose rows, of A and of b, come in pieces."""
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
            parts = adjoint(unitary) @ rows[..., width:]
            top, rest = np.concatenate([triangle, parts], -1), rows[..., width:] - unitary @ parts
        leftover = leftover + squares(rest).sum(axis=-2)
    assert top is not None
    return Reduced(top[..., :width], top[..., width:], leftover)


def reduce_quickly(pieces: Iterable[tuple[Array, Array]], sound: int = 0) -> Reduced | None:
    """Do the same by Cholesky's method, which is several times faster and keeps half the digits.

    Returns None if the first `sound` columns of A are too nearly dependent for that.
    """
    gram: Array = np.zeros(())
    parts = energies = gram
    for basis, target in pieces:
        gram, parts = gram + _gram(basis), parts + adjoint(adjoint(target) @ basis)
        energies = energies + squares(target).sum(axis=-2)
    diagonal = gram.reshape(*gram.shape[:-2], -1)[..., :: gram.shape[-1] + 1]
    sizes = diagonal.real.copy()
    diagonal[..., sound:] = sizes[..., sound:] * (1 + _RIDGE) + TINY
    try:
        lower = np.linalg.cholesky(gram)
    except np.linalg.LinAlgError:
        return None
    if sound and (lower.diagonal(0, -2, -1).real ** 2 < _SOUND * sizes)[..., :sound].any():
        return None
    target = np.linalg.solve(lower, parts)
    return Reduced(adjoint(lower), target, energies - squares(target).sum(axis=-2))


def _gram(matrix: Array) -> Array:
    if matrix.dtype.kind == "f":
        return matrix.mT @ matrix
    # NumPy halves the work for a real matrix times its transpose, but not for a complex one.
    pairs = _gram(np.ascontiguousarray(matrix).view(float)).view(complex)
    return pairs[..., ::2, :] - 1j * pairs[..., 1::2, :]


def inverse_factor(matrix: Array) -> Array:
    """Return the inverse of the lower Cholesky factor."""
    return _inverse_lower(np.linalg.cholesky(matrix))


def _inverse_lower(lower: Array) -> Array:
    """Invert by halves: NumPy's solver ignores the zeros, and is several times slower."""
    if (size := lower.shape[-1]) <= _LEAST_HALVED:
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


def squares(array: Array) -> Array:
    """Return the squared size of each item."""
    return array.real**2 + array.imag**2 if array.dtype.kind == "c" else array**2


def adjoint(matrix: Array) -> Array:
    """Return the conjugate transpose."""
    return matrix.mT.conj()


def split(rows: Array) -> Array:
    """Turn each complex row into two real ones."""
    return np.concatenate([rows.real, rows.imag], axis=-2)


class Selection:
    """Stepwise choice among options, each of which spans one or two directions.

    `vectors` has axes (problem, option, 1 or 2, entry), and `target` (problem, entry, column).
    """

    def __init__(self, vectors: Array, target: Array) -> None:
        self._vectors, self._target = _unit(vectors, 0.0), target
        self._spans = self._orthonormal()

    def gains(self) -> Array:
        """Return how much of the target's energy lies in what each option would add."""
        problems, options, _, entries = self._spans.shape
        parts = self._spans.reshape(problems, -1, entries).conj() @ self._target
        return squares(parts).reshape(problems, options, -1).sum(axis=(0, 2))

    def take(self, option: int) -> None:
        """Make all options orthogonal to this one."""
        span = self._spans[:, option]
        flat = self._vectors.reshape(len(span), -1, span.shape[-1])
        self._vectors = (flat - (flat @ adjoint(span)) @ span).reshape(self._vectors.shape)
        self._target = self._target - span.mT @ (span.conj() @ self._target)
        self._spans = self._orthonormal()

    def _orthonormal(self) -> Array:
        first, second = _unit(self._vectors[:, :, :1], _DEPENDENT), self._vectors[:, :, 1:]
        second = second - first * np.vecdot(first, second)[..., None]
        return np.concatenate([first, _unit(second, _DEPENDENT)], axis=2)


def _unit(vectors: Array, negligible: float) -> Array:
    norms = np.sqrt(squares(vectors).sum(axis=-1, keepdims=True))
    return vectors / np.where(norms > negligible, norms, np.inf)
