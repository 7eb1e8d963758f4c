"""Floater and Hormann's interpolant of samples on a line (Numer. Math. 107, 2007).

It blends the polynomials through each d + 1 neighbouring samples, and has no pole on the line.
Its barycentric weights alternate in sign, and have the sizes

    |w_k| = Σ_i Π_j 1 / |t_k - t_j|,

where the sum is over the windows i, ..., i + d that hold k, and j runs over the rest of a window.
"""

import numpy as np

from .._types import Array


def floater_hormann_weights(t: Array, d: int) -> Array:
    """Return the weights of order `d`, for real points `t` that increase along the last axis.

    The result has the shape of `t`. This is the pyramid algorithm of Hormann and Schaefer (Comput.
    Aided Geom. Des. 42, 2016). All its terms are positive, so nothing cancels. A common factor of
    the weights does not matter, so each level is rescaled to avoid overflow.
    """
    count = t.shape[-1]
    sizes = np.ones((*t.shape[:-1], count - d))
    for width in range(d, 0, -1):
        lengths = t[..., width:] - t[..., :-width]
        shares = sizes * (lengths.min(axis=-1, keepdims=True) / lengths)
        shares /= shares.max(axis=-1, keepdims=True)
        sizes = np.zeros((*t.shape[:-1], count - width + 1))
        sizes[..., 1:] = shares
        sizes[..., :-1] += shares
    sizes[..., 1::2] *= -1
    return sizes
