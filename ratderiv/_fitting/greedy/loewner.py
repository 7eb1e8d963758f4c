"""The weights of AAA from a Loewner matrix that is given as a NumPy array.

The compiled loop solves its own steps, in `_kernels.aaa`. This serves what it leaves to its caller:
steps with too few samples to decide the weights, and matrices with further rows for slopes.
"""

import numpy as np

from ..._algebra.lagrange import lagrange_weights
from ..._algebra.zeros import unit_scale
from ..._kernels.loewner import least_singular_vector
from ..._lanes.calling import from_python
from ..._types import Array
from ..linalg import right_singular_vectors

_least_singular_vector = from_python(least_singular_vector)


def loewner_weights(matrix: Array, nodes: Array) -> Array:
    """Return the weights w that minimise ``|matrix @ w|``, with the columns scaled to norm 1.

    The matrix has a column for each of the `nodes`. An SVD takes over from inverse iteration if
    that fails, or if the matrix has fewer rows than columns.
    """
    weights = np.empty(nodes.size, matrix.dtype)
    if len(matrix) >= nodes.size:
        factor = np.linalg.qr(matrix, mode="raw")[0]
        if _least_singular_vector(factor, factor[:0], True, weights):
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
