"""Rows that are copies of other rows, as after resampling or joining files that overlap.

A copy repeats the noise of its original. If it counted as a second measurement, their perfect
agreement would show that there is no noise, and the fit would interpolate. But coarsely rounded
measurements at one point also agree by chance, and each of those does count.
"""

import numpy as np

from ..._types import Array
from .varpro.sites import site_starts

# Two measurements at one point are about as likely to be equal as one rounding step apart. So ties
# are taken as chance if more than this fraction of the distinct pairs is one step apart. Otherwise,
# taking all ties for copies loses at most about this fraction of the samples, which adds at most 5%
# to the error.
_MIN_ADJACENT_FRACTION = 0.1


def original_rows(x: Array, y: Array, sigma: Array | None) -> Array:
    """Return for each row the index of the first row that it is a copy of, or else its own.

    The points `x` are in spatial order. `y` and `sigma` have shape (sample, component).
    """
    indices, starts = np.arange(x.size), site_starts(x)
    if starts.size == x.size:
        return indices
    sites, values = np.searchsorted(starts, indices, "right"), np.ascontiguousarray(y).view(float)
    rows = np.column_stack([sites, values, *([] if sigma is None else [sigma])])
    _, first, copy_of = np.unique(rows, return_index=True, return_inverse=True, axis=0)
    if first.size == x.size or _can_tie_by_chance(sites[first], values[first]):
        return indices
    return first[copy_of.ravel()]


@np.errstate(over="ignore")  # A difference that overflows is rightly taken as large.
def _can_tie_by_chance(sites: Array, values: Array) -> bool:
    """Tell whether distinct sorted rows at one site are often just one step of rounding apart."""
    gaps = np.abs(np.diff(values, axis=0))[sites[1:] == sites[:-1]]
    if not gaps.size:
        return False
    spacings = np.diff(np.sort(values, axis=0), axis=0)
    steps = np.where(spacings > 0, spacings, np.inf).min(axis=0)
    # The smallest gap in each column estimates its rounding step. 1.5 parts one step from two.
    return bool((gaps < 1.5 * steps).all(axis=1).mean() > _MIN_ADJACENT_FRACTION)
