"""Rows that are copies of other rows, as after resampling or joining files that overlap.

A copy repeats the noise of its original. If it counted as a second measurement, their perfect
agreement would show that there is no noise, and the fit would interpolate. But coarsely rounded
measurements at one point also agree by chance, and each of those does count.
"""

import numpy as np

from ..._types import Array
from .varpro.sites import site_starts

#: Two measurements are about as likely to be equal as one step of rounding apart. If a smaller
#: share of them than this is so close, then taking all ties for copies loses at most about that
#: share of the samples, and adds at most 5% to the error.
_CHANCE_TIES = 0.1


def originals(x: Array, y: Array, sigma: Array | None) -> Array:
    """Return the index of the row that each row is a copy of, or else its own.

    The points are in spatial order, and `y` and `sigma` have a row for each.
    """
    own, starts = np.arange(x.size), site_starts(x)
    if starts.size == x.size:
        return own
    sites, values = np.searchsorted(starts, own, "right"), np.ascontiguousarray(y).view(float)
    rows = np.column_stack([sites, values, *([] if sigma is None else [sigma])])
    _, first, copy_of = np.unique(rows, return_index=True, return_inverse=True, axis=0)
    if first.size == x.size or _can_tie_by_chance(sites[first], values[first]):
        return own
    return first[copy_of.ravel()]


@np.errstate(over="ignore")  # A difference that overflows is rightly taken as large.
def _can_tie_by_chance(sites: Array, values: Array) -> bool:
    """Tell whether distinct sorted rows at one site are often just one step of rounding apart."""
    gaps = np.abs(np.diff(values, axis=0))[sites[1:] == sites[:-1]]
    if not gaps.size:
        return False
    spacings = np.diff(np.sort(values, axis=0), axis=0)
    steps = np.where(spacings > 0, spacings, np.inf).min(axis=0)
    return bool((gaps < 1.5 * steps).all(axis=1).mean() > _CHANCE_TIES)
