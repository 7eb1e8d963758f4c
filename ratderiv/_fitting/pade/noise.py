"""The noise of a series, from the singular values of its Hankel matrix H[i, j] = c[i + j].

By Kronecker's theorem, the rank of H is the degree of the rational function. Noise of one size in
all coefficients lifts the other singular values to a level floor. Only such a floor, after a steep
fall, is evidence of noise: an exact series has a floor only at rounding error, and a random one
has no fall. A large constant term is left out, since an offset says nothing about the others.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._types import Array
from ..linalg import singular_values
from .scaling import envelope, levelling_shift, looks_entire, offset_length, rescaled

#: A floor is at least 3 last singular values within a factor of 8. Those of white noise mostly
#: spread less than that, in a matrix with half again as many rows as columns.
_FLOOR_LENGTH, _FLOOR_SPREAD = 3, 8
#: The least ratio of signal to floor. It is tuned to find noise of up to about 1e-4.
_LEAST_FALL = 200
#: In machine epsilons of the norm. Rounding and the SVD itself leave a floor below this.
_ROUNDING_FLOOR = 25
#: Samples of one white noise differ in size by less than this factor, apart from single dips.
_WHITE_SPREAD = 100
#: The Hankel matrix of white noise has a lower condition number in about 99 of 100 draws.
_WHITE_CONDITION = 30
#: In machine epsilons of a constant. White terms after it that keep under three digits are noise.
_CONSTANT_NOISE = 1e3
#: The fewest terms that can be told from a smooth decay: their Hankel matrix has 4 columns.
_LEAST_TAIL = 8
#: In a levelled series of up to 30 terms, the weaker poles of an exact function can pass for a
#: floor above this relative height. It is tuned on random rational functions.
_SHORT, _HIGHEST_SHORT_FLOOR = 30, 1e-3
_MARGIN = 2  # A floor of a few singular values may underestimate the noise by this factor.


class Noise(NamedTuple):
    """The error of each coefficient of ``rescaled(series, shift)``, and its relative size."""

    shift: float
    errors: Array
    precision: float


def noise_models(series: Array, epsilon: float) -> Iterator[Noise]:
    """Yield the noise that a series plainly shows, for each unit of x in which it does."""
    rest = series[1:]
    # The noise is level along with the series if it is relative, as it stands if it is absolute,
    # and along with the last terms if they are all noise.
    for shift in dict.fromkeys([levelling_shift(rest), 0, levelling_shift(rest[rest.size // 2 :])]):
        scaled = rescaled(series, shift)[0]
        if noise := _MARGIN * (_floor(scaled, epsilon) or _white_tail(scaled, epsilon)):
            sizes = envelope(scaled)
            precision = noise / sizes[1:].max()
            if shift and series.size <= _SHORT and precision > _HIGHEST_SHORT_FLOOR:
                continue
            # Absolute noise leaves no run of coefficients far smaller than itself.
            is_relative = _WHITE_SPREAD * sizes[sizes > 0].min() < noise
            is_relative |= bool(shift) and looks_entire(scaled)  # Nor does it follow a hump.
            errors = np.maximum(precision * sizes if is_relative else noise, epsilon * sizes)
            yield Noise(shift, errors, precision)


def _hankel_singular_values(series: Array) -> Array:
    # With more rows than columns, no singular value is small by chance.
    return singular_values(sliding_window_view(series, 2 * series.size // 5 + 1))


def _floor(series: Array, epsilon: float) -> float:
    """Return a bound on the noise of one coefficient, or 0 if there is no floor."""
    powers = np.flatnonzero(series)
    if powers.size < 2 * _FLOOR_LENGTH:
        return 0.0
    # The zeros of an even or odd series make floors too, also after a polynomial without symmetry.
    stride = np.gcd.reduce(np.diff(powers[powers.size // 2 :]))
    series = np.trim_zeros(series[powers[-1] % stride :: stride], "f")
    if abs(series[0]) > _LEAST_FALL * np.abs(series[1:]).max():
        series = series[1:]
    values = _hankel_singular_values(series)
    count = int(np.count_nonzero(values < _FLOOR_SPREAD * values[-1]))
    top, rank = values[-count], values.size - count
    if count < _FLOOR_LENGTH or values[-2 * count :][0] < _LEAST_FALL * top:
        return 0.0
    noise = float(top / np.sqrt(series.size - values.size + 1))
    # Beside a pole near the center, all other terms of an exact series look like a floor. But they
    # are as large as the first coefficients, which noise is not.
    is_small = _LEAST_FALL * noise < np.abs(series[: rank + 1]).max()
    return noise if is_small and top > _ROUNDING_FLOOR * epsilon * np.linalg.norm(series) else 0.0


def _white_tail(series: Array, epsilon: float) -> float:
    """Return the size of white noise that follows a polynomial or a decay to rounding error."""
    sizes, condition = np.abs(series), _WHITE_CONDITION
    if (start := offset_length(series)) >= 2:
        # This tail may be far above rounding. An even or odd one is a signal with noisy zeros.
        terms = _WHITE_SPREAD * sizes[start:] > sizes[start:].max()
    else:
        is_signal = sizes > 2 * _ROUNDING_FLOOR * epsilon * sizes[1:].max(initial=0)
        is_signal &= sizes[1:].max(initial=0) > _CONSTANT_NOISE * epsilon * sizes[0]
        start, condition = np.flatnonzero(is_signal).max(initial=0) + 1, _WHITE_SPREAD
        terms = series[start:]
    tail = series[start:]
    if tail.size < _LEAST_TAIL or np.count_nonzero(terms) <= (tail.size + 1) // 2:
        return 0.0
    early, late = (np.abs(half).max() for half in np.array_split(tail, 2))
    values = _hankel_singular_values(tail)
    is_white = early < _WHITE_SPREAD * late and values[0] < condition * values[-1]
    return float(max(late, np.linalg.norm(tail) / np.sqrt(tail.size))) if is_white else 0.0
