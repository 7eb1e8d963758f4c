"""Telling noise in the samples from structure that is not yet fitted."""

import numpy as np

from ..._algebra.lagrange import lagrange_weights
from ..._algebra.zeros import length_scale
from ..._types import Array
from ...rational import RationalFunction
from .samples import Samples

_STENCIL = 11
_MOST_STENCILS = 400
_ABOVE_NOISE = 8  # An interpolant of noisy values errs by several times the noise.
_SPIKE = 30  # A largest error this far above the typical one is local, and so not noise.
_ROUNDING = 8 * np.finfo(float).eps
_LOUDEST = 0.2  # A larger share of the data's spread is more likely undersampled signal.


def looks_like_noise(samples: Samples, r: RationalFunction) -> bool:
    """Tell whether the errors of `r` are small, widespread, and about as large as their noise."""
    residuals, y = samples.residuals(r), samples.y / samples.size
    if samples.x.size < 2 * _STENCIL or not np.abs(residuals).max() < 1:
        return False
    sizes = np.linalg.norm(residuals, axis=1)
    typical = np.quantile(sizes, 0.9)
    if (
        np.linalg.norm(sizes) >= _LOUDEST * np.linalg.norm(y - y.mean(axis=0))
        or sizes.max() >= _SPIKE * typical
    ):
        return False
    # The residuals hold the rounding errors of r, and y holds signal; noise is in both.
    return bool(noise_level(samples, residuals, y) > typical / _ABOVE_NOISE)


def noise_level(samples: Samples, *tables: Array) -> float:
    """Return the roughness that the tables have in common, or 0 if it is rounding error."""
    noise = float(np.quantile(np.min(roughness(samples.x, *tables), axis=0), 0.9))
    return noise if noise > _ROUNDING else 0.0


def roughness(x: Array, *tables: Array) -> list[Array]:
    """Take high divided differences of each table, scaled so that white noise keeps its size.

    They remove any signal that has more than about four samples per wavelength.
    """
    from scipy.spatial import KDTree  # Slow to import, and most fits never get here.

    plane = np.column_stack([x.real, x.imag]) * length_scale(x)
    stencils = KDTree(plane, balanced_tree=False).query(
        plane[:: -(-x.size // _MOST_STENCILS)], k=_STENCIL
    )[1]
    weights = lagrange_weights(x[stencils])[0]
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    return [
        np.linalg.norm(np.einsum("sk,skc->sc", weights, table[stencils]), axis=1)
        for table in tables
    ]
