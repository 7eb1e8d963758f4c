"""Finding points that differ only by rounding, as happens when two data sets are merged."""

import numpy as np

from ..._types import Array


def without_near_repeats(x: Array, y: Array, fraction: float) -> Array:
    """Return the indices of the sorted points `x` that remain if each cluster keeps only its first.

    A cluster spans less than `fraction` of the gap before or after it, and its values agree to
    ``sqrt(fraction)``. Points whose values differ by more resolve a narrow feature, and are all
    kept. The values `y` must be scaled so that the largest is about 1.
    """
    gaps, is_kept = np.abs(x[1:] - x[:-1]), np.ones(x.size, bool)
    ratios = gaps[1:] / gaps[:-1]
    for k in np.flatnonzero((ratios < fraction) | (ratios > 1 / fraction)).tolist():
        # Point k + 1 is at the edge of a cluster, which lies on the side of its smaller gap.
        step, max_span = (1 if ratios[k] < 1 else -1), fraction * max(gaps[k], gaps[k + 1])
        edge = last = k + 1
        while 0 <= last + step < x.size and abs(x[last + step] - x[edge]) < max_span:
            last += step
        first, last = sorted([edge, last])
        if np.abs(y[first : last + 1] - y[edge]).max() <= fraction**0.5:
            is_kept[first + 1 : last + 1] = False
    return np.flatnonzero(is_kept)
