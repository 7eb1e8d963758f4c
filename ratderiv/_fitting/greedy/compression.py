"""Replacing many components by a few linear combinations that give the same AAA weights.

If the values Y, with a column for each component, have low rank, then Y = (Y V) Vᴴ for a matrix V
with few orthonormal columns. The Loewner matrices of Y and of Y V then have the same right singular
vectors, and the second is much smaller. A randomised range finder gives V (Halko, Martinsson and
Tropp, SIAM Review 53, 2011).
"""

import numpy as np

from ..._floats import EPSILON
from ..._types import Array

#: The number of combinations that is tried first. It doubles until they suffice.
_FIRST_WIDTH = 8
#: How closely the combinations must reproduce values of size 1. It allows for the rounding of two
#: matrix products, and is well below the default tolerance of a fit.
_RECONSTRUCTION_TOLERANCE = 32 * EPSILON


def compress_components(y: Array) -> Array:
    """Return Y V if that at least halves the number of columns, and otherwise `y` itself.

    `y` has shape (samples, components), and must be scaled so that no entry is much above 1.
    """
    width = _FIRST_WIDTH
    while 2 * width <= y.shape[1]:
        sketch = np.random.default_rng(0).normal(size=(width, len(y))) @ y
        span = np.linalg.qr(sketch.conj().T)[0]
        combinations = y @ span
        if np.abs(combinations @ span.conj().T - y).max() <= _RECONSTRUCTION_TOLERANCE:
            return combinations
        width *= 2
    return y
