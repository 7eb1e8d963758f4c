"""Changes of unit for a series, and the size against which each coefficient's error is measured.

In the variable x / 2^shift, coefficient k is 2^(k shift) times as large. A series is called
balanced if its coefficients neither grow nor decay on the whole. If it has a finite radius of
convergence, that is then about 1.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._types import Array

#: The longest run of small coefficients, in terms, that counts as cancellation between larger
#: ones. It covers the series of f(x²), f(x³) and f(x⁴).
_MAX_DIP_LENGTH = 3
#: A balanced series looks entire if its end is this many bits below both its largest term and the
#: geometric trend of its middle third. For exp that holds from about 40 terms on.
_ENTIRE_DECAY_BITS = 4
#: A term that is this many times all later ones ends a leading polynomial. A smooth decay is
#: slower: even the terms of cos fall by only a few hundred where they reach rounding error.
_MIN_OFFSET_RATIO = 1e3
#: The limit on the terms in `balancing_shift`, which bounds the memory for all their pairs.
_MAX_SLOPE_TERMS = 500


def ldexp(numbers: Array, powers: Array | int) -> Array:
    """Return numbers × 2^powers, also for complex numbers."""
    real, imaginary = np.ldexp(numbers.real, powers), np.ldexp(numbers.imag, powers)
    return real + 1j * imaginary if np.iscomplexobj(numbers) else real


def rescale(series: Array, shift: float) -> tuple[Array, int]:
    """Return the coefficients in x / 2^shift, divided by 2^exponent, and that exponent.

    The exponent brings the largest coefficient near 1.
    """
    whole, fractions = np.divmod(shift * np.arange(series.size), 1)
    powers = whole.astype(int)
    exponent = int(max((np.frexp(np.abs(series))[1] + powers)[series != 0], default=0))
    return ldexp(series, powers - exponent) * 2**fractions, exponent


def balancing_shift(series: Array) -> float:
    """Return the shift that balances a series: minus the Theil–Sen slope of log₂ |c[k]| against k.

    That slope is the median over all pairs of terms, so a few very large or very small first terms
    do not affect it.
    """
    if (powers := np.flatnonzero(series)).size < 2:
        return 0
    powers = powers[:: 1 + powers.size // _MAX_SLOPE_TERMS]
    logs = np.log2(np.abs(series[powers]))
    early, late = np.triu_indices(powers.size, 1)
    slope = np.median((logs[early] - logs[late]) / (powers[late] - powers[early]))
    # Multiples of this step are exact, and rounding to it tilts the series by less than √2.
    step = 2.0 ** -series.size.bit_length()
    return round(slope / step) * step


def envelope(series: Array) -> Array:
    """Return the sizes of a balanced series, with short dips filled in (a morphological closing).

    A coefficient that is small by cancellation has the error of its larger neighbours.
    """
    # Small first terms are really small, so pad the start with zeros. The last term may lie in a
    # dip, so mirror the end.
    padded = np.pad(
        np.pad(np.abs(series), (0, _MAX_DIP_LENGTH), mode="symmetric"), (_MAX_DIP_LENGTH, 0)
    )
    peaks = sliding_window_view(padded, _MAX_DIP_LENGTH + 1).max(axis=1)
    return sliding_window_view(peaks, _MAX_DIP_LENGTH + 1).min(axis=1)


def offset_length(series: Array) -> int:
    """Return the length of a leading polynomial that dwarfs all later terms, or 0."""
    sizes = np.abs(rescale(series, balancing_shift(series[series.size // 2 :]))[0])
    later = np.maximum.accumulate(sizes[::-1])[::-1]
    head = slice(series.size // 2)
    return (
        int(np.flatnonzero(sizes[head] > _MIN_OFFSET_RATIO * later[1:][head]).max(initial=-1)) + 1
    )


def looks_entire(series: Array) -> bool:
    """Tell whether a balanced series ends by decaying faster than any geometric one.

    The unit of x that balances it then grows with the number of terms, and is not a radius of
    convergence.
    """
    third, sizes = series.size // 3, envelope(series)
    bend = balancing_shift(series[2 * third :]) - balancing_shift(series[third : 2 * third])
    end = sizes[-(third // 2) :].max()
    return bool(third * bend > _ENTIRE_DECAY_BITS and end < 2.0**-_ENTIRE_DECAY_BITS * sizes.max())


def trim_underflow(series: Array, tiny: float) -> Array:
    """Drop the last coefficients if they have decayed below `tiny`, and so lost their digits."""
    normal = np.flatnonzero(np.abs(series) >= tiny)
    if normal.size < 2:
        return series
    before, last = np.log2(np.abs(series[normal[-2:]]))
    # The decay may be so fast that it passes over the subnormal numbers, straight to zero.
    has_underflowed = series[normal[-1] + 1 :].any() or 2 * last - before < np.log2(tiny)
    # In an even or odd series, the zero after the last normal term is still exact.
    return series[: normal[-1] + np.gcd.reduce(np.diff(normal))] if has_underflowed else series
