"""Dense linear algebra for all fitting methods.

NumPy's SVD and least squares use LAPACK's divide-and-conquer drivers, which now and then fail to
converge on a finite matrix. The wrappers here fall back on the slower QR iteration.
"""

import numpy as np
import scipy  # Its linalg is slow to import, and loads on first use.

from .._types import Array


def right_singular_vectors(matrix: Array) -> Array:
    """Return all right singular vectors as rows, from the largest singular value to the least."""
    try:
        adjoint = np.linalg.svd(matrix)[2]
    except np.linalg.LinAlgError:
        adjoint = scipy.linalg.svd(matrix, lapack_driver="gesvd")[2]
    return adjoint.conj()


def null_space(rows: Array) -> Array:
    """Return orthonormal columns that span the null space of some linearly independent rows."""
    return np.linalg.qr(rows.conj().T, mode="complete")[0][:, len(rows) :]


def singular_values(matrix: Array) -> Array:
    """Return the singular values, from the largest to the least."""
    return scipy.linalg.svd(matrix, compute_uv=False, check_finite=False, lapack_driver="gesvd")


def least_squares(matrix: Array, target: Array, cutoff: float | None = None) -> Array:
    """Minimise ``|matrix @ x - target|``, ignoring singular values under a relative `cutoff`."""
    try:
        return np.linalg.lstsq(matrix, target, cutoff)[0]
    except np.linalg.LinAlgError:
        return np.asarray(scipy.linalg.lstsq(matrix, target, cutoff, lapack_driver="gelss")[0])


def solve_least_distance(rows: Array, bounds: Array) -> Array:
    """Return the vector t of least norm with ``(rows @ t).real >= bounds``.

    This is least distance programming, which reduces to nonnegative least squares for the Lagrange
    multipliers (Lawson and Hanson, Solving Least Squares Problems, 1974, chapter 23).
    """
    norms = np.linalg.norm(rows, axis=1)
    rows, bounds = rows / norms[:, None], bounds / norms
    if not (scale := bounds.max()) > 0:
        return np.zeros_like(rows[0])
    # A constraint that t = 0 meets by a huge margin must not swamp the others in the solver.
    scaled_bounds = np.maximum(bounds / scale, -1e6)
    columns = np.vstack([rows.T.real, rows.T.imag]) if np.iscomplexobj(rows) else rows.T
    if len(columns) > bounds.size:  # Only their inner products matter, and R has the same.
        columns = np.asarray(np.linalg.qr(columns, mode="r"))
    target = np.append(np.zeros(len(columns)), 1)
    multipliers, residual_norm = scipy.optimize.nnls(
        np.vstack([columns, scaled_bounds]), target, maxiter=30 * bounds.size
    )
    return scale * (multipliers @ rows).conj() / residual_norm**2
