"""Points that repeat others but for rounding, as when two tables are merged."""

import numpy as np

from ..._types import Array


def without_near_repeats(x: Array, y: Array, share: float) -> Array:
    """Return the indices of sorted points, with one for each cluster of near repeats.

    A cluster spans less than a `share` of the gap before or after it. Its values, whose largest
    is about 1, agree to the root of that share. If they do not, it holds a feature, and is kept.
    """
    gaps, is_kept = np.abs(x[1:] - x[:-1]), np.ones(x.size, bool)
    ratios = gaps[1:] / gaps[:-1]
    for k in np.flatnonzero((ratios < share) | (ratios > 1 / share)).tolist():
        # Point k + 1 is the rim of a cluster, which lies on the side of its smaller gap.
        step, reach = (1 if ratios[k] < 1 else -1), share * max(gaps[k], gaps[k + 1])
        rim = last = k + 1
        while 0 <= last + step < x.size and abs(x[last + step] - x[rim]) < reach:
            last += step
        first, last = sorted([rim, last])
        if np.abs(y[first : last + 1] - y[rim]).max() <= share**0.5:
            is_kept[first + 1 : last + 1] = False
    return np.flatnonzero(is_kept)
