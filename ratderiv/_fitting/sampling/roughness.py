"""The noise in a table of values that is smooth otherwise."""

import numpy as np

from ..._algebra.lagrange import lagrange_weights
from ..._algebra.zeros import length_scale
from ..._types import Array

_STENCIL = 11
_MOST_STENCILS = 400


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
