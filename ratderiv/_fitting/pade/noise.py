"""The noise of a series, from the singular values of its Hankel matrix H[i, j] = c[i + j].

By Kronecker's theorem, the rank of H is the degree of the rational function. Noise of one size in
all coefficients lifts the other singular values to a flat floor. Only such a floor, after a steep
fall, is evidence of noise: an exact series has a floor only at rounding error, and a random one has
no fall. A large constant term is left out, since it says nothing about the other terms.

If there is no floor, the last coefficients themselves may look like white noise. The tests for both
cases are our own heuristics.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._types import Array
from ..linalg import singular_values
from .scaling import balancing_shift, envelope, looks_entire, offset_length, rescale

#: A floor consists of at least this many last singular values, within this factor of each other.
#: Those of white noise mostly spread less, in a matrix with 1.5 times as many rows as columns.
_MIN_FLOOR_LENGTH, _MAX_FLOOR_SPREAD = 3, 8
#: The least ratio of signal to floor. It is tuned to find noise of up to about 1e-4.
_MIN_SIGNAL_TO_NOISE = 200
#: Rounding and the SVD itself leave a floor below this many machine epsilons of the series' norm.
_EXACT_SERIES_FLOOR = 25
#: Samples of one white noise differ in size by less than this factor, apart from single dips.
_MAX_WHITE_SPREAD = 100
#: The Hankel matrix of white noise has a condition number below this in about 99 of 100 draws.
_MAX_WHITE_CONDITION = 30
#: White terms after a constant count as noise if they are below this many machine epsilons of it,
#: so that they would add fewer than three digits to the sum.
_MAX_NOISE_AFTER_CONSTANT = 1e3
#: The fewest terms that can be told from a smooth decay: their Hankel matrix has 4 columns.
_MIN_TAIL_LENGTH = 8
#: In a rescaled series of up to this many terms, a floor above this relative height is ignored,
#: since the weaker poles of an exact function can make one. It is tuned on random rational
#: functions.
_SHORT_SERIES_TERMS, _MAX_SHORT_SERIES_NOISE = 30, 1e-3
#: Each estimate is multiplied by this, since a few singular values may underestimate the noise.
_NOISE_MARGIN = 2


class NoiseModel(NamedTuple):
    """An estimate of the errors of a series, in one unit of x."""

    #: The base-2 logarithm of that unit.
    shift: float
    #: The absolute error of each coefficient of ``rescale(series, shift)``.
    errors: Array
    #: The noise, relative to the largest coefficient after the constant.
    precision: float


def noise_models(series: Array, epsilon: float) -> Iterator[NoiseModel]:
    """Yield a model for each unit of x in which the series clearly shows noise.

    `epsilon` is the machine epsilon of the dtype that the series came in.
    """
    rest = series[1:]
    # Noise makes a floor only in a unit where it has one size throughout. For relative noise, that
    # unit balances the series. For absolute noise it is the given one. If the last terms are all
    # noise, it is the one that balances them.
    for shift in dict.fromkeys([balancing_shift(rest), 0, balancing_shift(rest[rest.size // 2 :])]):
        scaled = rescale(series, shift)[0]
        if noise := _NOISE_MARGIN * (
            _noise_from_floor(scaled, epsilon) or _noise_from_tail(scaled, epsilon)
        ):
            sizes = envelope(scaled)
            precision = noise / sizes[1:].max()
            if shift and series.size <= _SHORT_SERIES_TERMS and precision > _MAX_SHORT_SERIES_NOISE:
                continue
            # Absolute noise leaves no run of coefficients far smaller than itself.
            is_relative = _MAX_WHITE_SPREAD * sizes[sizes > 0].min() < noise
            # The terms of an entire function rise and then fall. Noise of one size would hide the
            # small ones at both ends, so take the noise as relative.
            is_relative |= bool(shift) and looks_entire(scaled)
            errors = np.maximum(precision * sizes if is_relative else noise, epsilon * sizes)
            yield NoiseModel(shift, errors, precision)


def _hankel_singular_values(series: Array) -> Array:
    """Return the singular values of the Hankel matrix of a series, largest first."""
    # With more rows than columns, no singular value is small by chance.
    return singular_values(sliding_window_view(series, 2 * series.size // 5 + 1))


def _noise_from_floor(series: Array, epsilon: float) -> float:
    """Return a bound on the noise of one coefficient, or 0 if the singular values have no floor."""
    powers = np.flatnonzero(series)
    if powers.size < 2 * _MIN_FLOOR_LENGTH:
        return 0.0
    # The zero terms of an even or odd series would make a floor too, so skip them. The stride is
    # read from the late terms, since a polynomial without that symmetry may come first.
    stride = np.gcd.reduce(np.diff(powers[powers.size // 2 :]))
    series = np.trim_zeros(series[powers[-1] % stride :: stride], "f")
    # A large first term would make the true terms after it look like a floor.
    if abs(series[0]) > _MIN_SIGNAL_TO_NOISE * np.abs(series[1:]).max():
        series = series[1:]
    values = _hankel_singular_values(series)
    count = int(np.count_nonzero(values < _MAX_FLOOR_SPREAD * values[-1]))
    top, rank = values[-count], values.size - count
    if count < _MIN_FLOOR_LENGTH or values[-2 * count :][0] < _MIN_SIGNAL_TO_NOISE * top:
        return 0.0
    noise = float(top / np.sqrt(series.size - values.size + 1))
    # Beside a pole near the center, all other terms of an exact series look like a floor. But they
    # are as large as the first coefficients, which noise is not.
    is_small = _MIN_SIGNAL_TO_NOISE * noise < np.abs(series[: rank + 1]).max()
    return (
        noise if is_small and top > _EXACT_SERIES_FLOOR * epsilon * np.linalg.norm(series) else 0.0
    )


def _noise_from_tail(series: Array, epsilon: float) -> float:
    """Return the size of white noise after a polynomial or a decay to rounding error, or else 0."""
    sizes, condition = np.abs(series), _MAX_WHITE_CONDITION
    if (start := offset_length(series)) >= 2:
        # After a large polynomial, the tail may be far above rounding. If every other term of it is
        # small, it is an even or odd signal rather than noise, so count only the large terms.
        terms = _MAX_WHITE_SPREAD * sizes[start:] > sizes[start:].max()
    else:
        # Otherwise the tail starts where the terms have decayed to rounding error.
        is_signal = sizes > 2 * _EXACT_SERIES_FLOOR * epsilon * sizes[1:].max(initial=0)
        is_signal &= sizes[1:].max(initial=0) > _MAX_NOISE_AFTER_CONSTANT * epsilon * sizes[0]
        start, condition = np.flatnonzero(is_signal).max(initial=0) + 1, _MAX_WHITE_SPREAD
        terms = series[start:]
    tail = series[start:]
    if tail.size < _MIN_TAIL_LENGTH or np.count_nonzero(terms) <= (tail.size + 1) // 2:
        return 0.0
    early, late = (np.abs(half).max() for half in np.array_split(tail, 2))
    values = _hankel_singular_values(tail)
    is_white = early < _MAX_WHITE_SPREAD * late and values[0] < condition * values[-1]
    return float(max(late, np.linalg.norm(tail) / np.sqrt(tail.size))) if is_white else 0.0
