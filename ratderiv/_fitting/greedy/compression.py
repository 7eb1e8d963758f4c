"""Fewer components that ask for the same weights."""

import numpy as np

from ..._floats import EPSILON
from ..._types import Array

_FIRST_WIDTH = 8
_ROUNDING = 32 * EPSILON


def compressed(y: Array) -> Array:
    """Return orthonormal mixtures of the columns of `y` that hold all of it, if few can.

    The Loewner matrices of both have the same singular vectors. The entries of `y` are near 1
    at most. Random mixtures of its rows find their span (Halko, Martinsson and Tropp, 2011).
    """
    width = _FIRST_WIDTH
    while 2 * width <= y.shape[1]:
        sketch = np.random.default_rng(0).normal(size=(width, len(y))) @ y
        span = np.linalg.qr(sketch.conj().T)[0]
        mixtures = y @ span
        if np.abs(mixtures @ span.conj().T - y).max() <= _ROUNDING:
            return mixtures
        width *= 2
    return y
