"""Telling samples that no rational function explains from structure that is not yet fitted.

The Loewner matrix (y_i - y_j) / (x_i - x_j) of a rational function of degree d has rank d, and
that of noise has full rank. So in a window of samples, the last singular values measure the
noise, however steep, oscillatory or full of poles the signal is. Two kinds of damage have low
rank, and need a look of their own: isolated bad samples, and the stairs of coarse rounding.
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

_WINDOW, _LEAST_WINDOW = 100, 22
_COLUMN_SHARE = 0.4  # With more rows than columns, no singular value is small by chance.
_FLAT = 8  # A signal's singular values fall by more than this over their last quarter.
_STENCIL = 11
_ISOLATED = 100  # How many times more an outlier stands out than its neighbours do.
_ROUNDING = 256 * EPSILON  # Exact formulas lose this much, as sin(200 x) does.


def noise_level(samples: Samples, nodes: list[int], errors: Array) -> float:
    """Estimate the relative noise where a fit has trouble; 0 if it is rounding error.

    That is at its latest `nodes`, and where its `errors` are largest.
    """
    x, y = samples.x, _one_component(samples.y) / samples.size
    if x.size < _LEAST_WINDOW:
        return 0.0
    levels = (
        _by_majority(functools.partial(_white_noise, x, y), nodes[-3:]),
        _by_majority(functools.partial(_outlier_height, x, y), errors.argsort()[-7:].tolist()),
        stair_height(y[np.argsort(x, kind="stable")]),
    )
    return max(levels) if max(levels) > _ROUNDING else 0.0


def _one_component(y: Array) -> Array:
    """Mix the components, by irregular factors so that they do not cancel."""
    return y @ np.cos(np.arange(y.shape[1]))


def _by_majority(measure: Callable[[int], float], indices: list[int]) -> float:
    """Return the median of the measurements, and stop once it is sure to be negligible."""
    levels = []
    for index in indices:
        levels.append(measure(index))
        if 2 * sum(level <= _ROUNDING for level in levels) > len(indices):
            return 0.0
    return float(np.median(levels))


def _nearest(x: Array, index: int, count: int) -> Array:
    """Return the indices of the points around one, in the order of their positions."""
    near = np.argpartition(np.abs(x - x[index]), min(count, x.size) - 1)[:count]
    return near[np.argsort(x[near])]


def _white_noise(x: Array, y: Array, index: int) -> float:
    """Compare the last singular values in a window with those of noise of size 1."""
    window = _nearest(x, index, _WINDOW)
    is_column = np.diff(np.floor(_COLUMN_SHARE * np.arange(window.size + 1))) > 0
    gaps = x[window[~is_column], None] - x[window[is_column]]
    cauchy = np.abs(gaps).min(axis=1, keepdims=True) / gaps
    cauchy /= np.abs(cauchy).max(axis=0)

    def spectrum(values: Array) -> Array:
        return singular_values((values[~is_column, None] - values[is_column]) * cauchy)

    found = spectrum(y[window])
    if found[-3] < _ROUNDING / _FLAT:
        return 0.0
    ratios = found / spectrum(np.random.default_rng(0).normal(size=window.size))
    level = float(ratios[-3:].mean())
    return level if ratios[-ratios.size // 4] < _FLAT * level else 0.0


def _outlier_height(x: Array, y: Array, index: int) -> float:
    """Return how far a sample is from the polynomial through its neighbours, if they agree."""
    stencil = _nearest(x, index, _STENCIL)
    others = stencil[stencil != index]
    # Two differences of the neighbours, since symmetry can make one of them vanish.
    height, *scatter = (
        float(abs(lagrange_weights(x[points])[0] @ y[points]))
        for points in (stencil, others, others[1:])
    )
    return height if height > _ISOLATED * max(scatter) else 0.0
