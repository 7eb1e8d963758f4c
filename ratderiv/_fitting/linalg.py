"""Dense solvers. They fall back on QR iteration, since LAPACK's divide and conquer can fail."""

import numpy as np
import scipy  # Its linalg is slow to import, and loads on first use.

from .._types import Array


def right_singular_vectors(matrix: Array) -> Array:
    """Return them all as rows, from the largest singular value to the least."""
    try:
        adjoint = np.linalg.svd(matrix)[2]
    except np.linalg.LinAlgError:
        adjoint = scipy.linalg.svd(matrix, lapack_driver="gesvd")[2]
    return adjoint.conj()


def null_space(rows: Array) -> Array:
    """Return orthonormal columns on which some independent rows vanish."""
    return np.linalg.qr(rows.conj().T, mode="complete")[0][:, len(rows) :]


def singular_values(matrix: Array) -> Array:
    """Return them from the largest to the least."""
    return scipy.linalg.svd(matrix, compute_uv=False, check_finite=False, lapack_driver="gesvd")


def least_squares(matrix: Array, target: Array, cutoff: float | None = None) -> Array:
    """Minimise ``|matrix @ x - target|``, ignoring singular values under a relative `cutoff`."""
    try:
        return np.linalg.lstsq(matrix, target, cutoff)[0]
    except np.linalg.LinAlgError:
        return np.asarray(scipy.linalg.lstsq(matrix, target, cutoff, lapack_driver="gelss")[0])


def shortest_within(rows: Array, least: Array) -> Array:
    """Return the shortest t with ``(rows @ t).real >= least`` (Lawson and Hanson, chapter 23)."""
    norms = np.linalg.norm(rows, axis=1)
    rows, least = rows / norms[:, None], least / norms
    if not (scale := least.max()) > 0:
        return np.zeros_like(rows[0])
    bounds = np.maximum(least / scale, -1e6)
    columns = np.vstack([rows.T.real, rows.T.imag]) if np.iscomplexobj(rows) else rows.T
    if len(columns) > least.size:  # Only their inner products matter.
        columns = np.asarray(np.linalg.qr(columns, mode="r"))
    unit = np.append(np.zeros(len(columns)), 1)
    multipliers, gap = scipy.optimize.nnls(
        np.vstack([columns, bounds]), unit, maxiter=30 * least.size
    )
    return scale * (multipliers @ rows).conj() / gap**2
