"""Recognising numbers that were printed with a few digits, or stored in single precision."""

import numpy as np

from ..._types import Array

#: The fewest significant digits to which points may be rounded, as docs/costly-functions.md says.
MIN_POINT_DIGITS = 5
# Values count as rounded if they have at most this many significant digits. Fewer than one double
# in a thousand has so few by chance.
_MAX_ROUNDED_DIGITS = 12
# About this many values are inspected: enough to show their digits, and quick to format.
_INSPECTED_VALUES = 64
# Fewer distinct values than this are more likely to come from a piecewise constant function.
_MIN_DISTINCT_VALUES = 6


@np.errstate(over="ignore")
def rounded_versions(z: complex) -> Array:
    """Return `z` rounded to single precision, and to each allowed number of digits."""
    printed = [complex(f"{z:.{digits}g}") for digits in range(MIN_POINT_DIGITS, 18)]
    return np.array([complex(np.complex64(z)), *printed])


@np.errstate(over="ignore")
def rounding_error(y: Array) -> float:
    """Return the largest rounding error of finite values, relative to the largest, or 0 if none.

    Values with a fixed number of decimals are recognised too, since the largest of them have the
    most significant digits.
    """
    sizes = np.unique(np.abs([y.real, y.imag])).astype(float)
    if sizes.size < _MIN_DISTINCT_VALUES:
        return 0.0
    inspected = sizes[:: -(1 + sizes.size // _INSPECTED_VALUES)].tolist()
    for digits in range(1, _MAX_ROUNDED_DIGITS + 1):
        if all(float(f"{size:.{digits}g}") == size for size in inspected):
            step = 10 ** (np.floor(np.log10(sizes[-1])) + 1 - digits)
            return float(step / 2 / sizes[-1])
    is_single = (sizes.astype(np.float32) == sizes).all()
    return float(np.finfo(np.float32).eps) / 2 if is_single else 0.0
