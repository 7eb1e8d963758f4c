"""Estimating the noise in samples, without mistaking signal that is not yet fitted for noise.

The Loewner matrix (y_i - y_j) / (x_i - x_j) of a rational function of degree d has rank d, and
that of noise has full rank. So in a window of samples, the last singular values measure the
noise, however steep, oscillatory or full of poles the signal is. Isolated outliers and the stairs
of coarse rounding have low rank, so each has a test of its own. The estimate is our own, and its
constants are round choices.
"""

import functools
from collections.abc import Callable

import numpy as np

from ..._algebra.lagrange import lagrange_weights
from ..._floats import EPSILON
from ..._types import Array
from ..linalg import singular_values
from .decimals import stair_height
from .samples import Samples

#: The samples in a window. More can tell noise from a signal of higher degree, at cubic cost.
_WINDOW = 100
#: With fewer samples than this, there are too few singular values to show a level tail.
_MIN_SAMPLES = 22
#: The fraction of a window's samples that are columns of the matrix; the others are rows. With more
#: rows than columns, no singular value of noise is small by chance.
_COLUMN_FRACTION = 0.4
#: Over their last quarter, the singular values of a signal fall by more than this factor against
#: those of white noise.
_MAX_TAIL_DECAY = 8
#: The samples in the divided difference that tests one of them for being an outlier.
_STENCIL = 11
#: For an outlier, that difference is over this many times those of its neighbours alone.
_OUTLIER_RATIO = 100
#: Relative noise below this is rounding error. Exact formulas lose as much, as sin(200 x) does.
_NOISE_FLOOR = 256 * EPSILON


def noise_level(samples: Samples, nodes: list[int], errors: Array) -> float:
    """Estimate the relative noise where a fit has trouble, or return 0 if it is rounding error.

    White noise is sought around the last three of `nodes`, which are indices of samples. Outliers
    are sought at the seven samples with the largest `errors`.
    """
    x, y = samples.x, _mix_components(samples.y) / samples.max_value
    if x.size < _MIN_SAMPLES:
        return 0.0
    levels = (
        _median_level(functools.partial(_white_noise_level, x, y), nodes[-3:]),
        _median_level(functools.partial(_outlier_height, x, y), errors.argsort()[-7:].tolist()),
        stair_height(y[np.argsort(x, kind="stable")]),
    )
    return max(levels) if max(levels) > _NOISE_FLOOR else 0.0


def noise_bound(samples: Samples) -> float:
    """Return a quick upper bound on `noise_level`, which is close for smooth, evenly spaced data.

    A fourth difference magnifies white noise, an outlier and a stair alike by at least 3.
    """
    y = samples.y
    if samples.domain is None:  # Any order gives a bound. This one follows a closed curve.
        y = y[np.angle(samples.x - samples.x.mean()).argsort()]
    differences = np.diff(y / samples.max_value, 4, axis=0)
    return float(np.abs(differences).max()) if differences.size else np.inf


def _mix_components(y: Array) -> Array:
    """Mix the components, by irregular factors so that they do not cancel."""
    return y @ np.cos(np.arange(y.shape[1]))


def _median_level(measure: Callable[[int], float], indices: list[int]) -> float:
    """Return the median of `measure` at the indices, or 0 as soon as most are negligible."""
    levels = []
    for index in indices:
        levels.append(measure(index))
        if 2 * sum(level <= _NOISE_FLOOR for level in levels) > len(indices):
            return 0.0
    return float(np.median(levels))


def _nearest(x: Array, index: int, count: int) -> Array:
    """Return the indices of the points around one, in the order of their positions."""
    near = np.argpartition(np.abs(x - x[index]), min(count, x.size) - 1)[:count]
    return near[np.argsort(x[near])]


def _white_noise_level(x: Array, y: Array, index: int) -> float:
    """Return the standard deviation of white noise around a sample, or 0 if none shows.

    It is the ratio of the last singular values in a window to those of noise of size 1.
    """
    window = _nearest(x, index, _WINDOW)
    is_column = np.diff(np.floor(_COLUMN_FRACTION * np.arange(window.size + 1))) > 0
    gaps = x[window[~is_column], None] - x[window[is_column]]
    # Rows and columns are scaled, so that close pairs of points do not dominate.
    cauchy = np.abs(gaps).min(axis=1, keepdims=True) / gaps
    cauchy /= np.abs(cauchy).max(axis=0)

    def spectrum(values: Array) -> Array:
        return singular_values((values[~is_column, None] - values[is_column]) * cauchy)

    found = spectrum(y[window])
    if found[-3] < _NOISE_FLOOR / _MAX_TAIL_DECAY:
        return 0.0
    ratios = found / spectrum(np.random.default_rng(0).normal(size=window.size))
    level = float(ratios[-3:].mean())
    return level if ratios[-ratios.size // 4] < _MAX_TAIL_DECAY * level else 0.0


def _outlier_height(x: Array, y: Array, index: int) -> float:
    """Return how far a sample is from the polynomial through its neighbours, if they agree.

    If they scatter too, it is no outlier, and the result is 0.
    """
    stencil = _nearest(x, index, _STENCIL)
    others = stencil[stencil != index]
    # The neighbours get two divided differences, since symmetry can make one of them vanish.
    height, *scatter = (
        float(abs(lagrange_weights(x[points])[0] @ y[points]))
        for points in (stencil, others, others[1:])
    )
    return height if height > _OUTLIER_RATIO * max(scatter) else 0.0
