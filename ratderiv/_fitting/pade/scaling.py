"""Changes of unit for a series, and the size against which each coefficient's error is measured.

In the variable x / 2^shift, coefficient k is 2^(k shift) times as large. A series is called level
if its coefficients neither grow nor decay on the whole.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._types import Array

#: The longest run of small coefficients, in terms, that counts as cancellation between larger
#: ones. It covers the series of f(x²), f(x³) and f(x⁴).
_LONGEST_DIP = 3
#: In bits. The end of an entire function's level series is further than this below the geometric
#: trend of its middle third, and below its largest term. For exp that holds from about 40 terms on.
_ENTIRE_FALL = 4
#: A fall from one term to all later ones that a smooth decay does not make. Terms of cos fall by
#: a few hundred where they reach rounding error.
_JUMP = 1e3
_MOST_SLOPE_TERMS = 500  # It bounds the memory for the slopes between all pairs of terms.


def ldexp(numbers: Array, powers: Array | int) -> Array:
    """Return numbers × 2^powers, also for complex numbers."""
    real, imaginary = np.ldexp(numbers.real, powers), np.ldexp(numbers.imag, powers)
    return real + 1j * imaginary if np.iscomplexobj(numbers) else real


def rescaled(series: Array, shift: float) -> tuple[Array, int]:
    """Return the series in x / 2^shift, over a power of two near its largest, and that exponent."""
    whole, fractions = np.divmod(shift * np.arange(series.size), 1)
    powers = whole.astype(int)
    exponent = int(max((np.frexp(np.abs(series))[1] + powers)[series != 0], default=0))
    return ldexp(series, powers - exponent) * 2**fractions, exponent


def levelling_shift(series: Array) -> float:
    """Return the shift that makes a series level: the median slope of log |c| (Theil and Sen).

    A median is not swayed by a few large first terms, as from an offset, or by a slow start.
    """
    if (powers := np.flatnonzero(series)).size < 2:
        return 0
    powers = powers[:: 1 + powers.size // _MOST_SLOPE_TERMS]
    logs = np.log2(np.abs(series[powers]))
    early, late = np.triu_indices(powers.size, 1)
    slope = np.median((logs[early] - logs[late]) / (powers[late] - powers[early]))
    # Multiples of this step are exact, and rounding to it tilts the series by less than √2.
    step = 2.0 ** -series.size.bit_length()
    return round(slope / step) * step


def envelope(series: Array) -> Array:
    """Return the sizes of a level series, with short dips filled in (a morphological closing).

    A coefficient that is small by cancellation has the error of its larger neighbours.
    """
    # A slow start is no dip, but the last term may lie in one.
    padded = np.pad(np.pad(np.abs(series), (0, _LONGEST_DIP), mode="symmetric"), (_LONGEST_DIP, 0))
    peaks = sliding_window_view(padded, _LONGEST_DIP + 1).max(axis=1)
    return sliding_window_view(peaks, _LONGEST_DIP + 1).min(axis=1)


def offset_length(series: Array) -> int:
    """Return the length of a leading polynomial that dwarfs all later terms, or 0."""
    sizes = np.abs(rescaled(series, levelling_shift(series[series.size // 2 :]))[0])
    later = np.maximum.accumulate(sizes[::-1])[::-1]
    head = slice(series.size // 2)
    return int(np.flatnonzero(sizes[head] > _JUMP * later[1:][head]).max(initial=-1)) + 1


def looks_entire(series: Array) -> bool:
    """Tell whether a level series ends by decaying faster than any geometric one.

    Its level radius then grows with the number of terms, and is no radius of convergence.
    """
    third, sizes = series.size // 3, envelope(series)
    bend = levelling_shift(series[2 * third :]) - levelling_shift(series[third : 2 * third])
    end = sizes[-(third // 2) :].max()
    return bool(third * bend > _ENTIRE_FALL and end < 2.0**-_ENTIRE_FALL * sizes.max())


def without_underflow(series: Array, tiny: float) -> Array:
    """Drop the last coefficients if they have decayed below `tiny`, and so lost their digits."""
    normal = np.flatnonzero(np.abs(series) >= tiny)
    if normal.size < 2:
        return series
    before, last = np.log2(np.abs(series[normal[-2:]]))
    # The decay may be so fast that it passes over the subnormal numbers, straight to zero.
    has_underflowed = series[normal[-1] + 1 :].any() or 2 * last - before < np.log2(tiny)
    # In an even or odd series, the zero after the last normal term is still exact.
    return series[: normal[-1] + np.gcd.reduce(np.diff(normal))] if has_underflowed else series
