"""The weights of polynomial interpolation, which are also those of a divided difference."""

import numpy as np

from .._types import Array


def lagrange_weights(points: Array) -> tuple[Array, Array]:
    """Return 1 / Π(x_k - x_i) along the last axis, as ``weights * exp(log_scale)``.

    The largest weight has size 1, so that nothing overflows.
    """
    gaps = points[..., :, None] - points[..., None, :] + np.eye(points.shape[-1])
    logs = -np.log(np.abs(gaps)).sum(axis=-1)
    log_scale = logs.max(axis=-1)
    return np.exp(logs - log_scale[..., None]) / (gaps / np.abs(gaps)).prod(axis=-1), log_scale
