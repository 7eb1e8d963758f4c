"""Numbers that were printed with a few digits, or stored in single precision."""

import numpy as np

from ..._types import Array

#: The manual allows points to be rounded to so many significant digits.
LEAST_DIGITS = 5
_MOST_DIGITS = 12  # Fewer than one double in a thousand has so few digits by chance.
_LOOKED_AT = 64  # Numbers: enough to show their digits, and quick to print.
_LEAST_LEVELS = 6  # Fewer distinct values are more likely a function that is constant in pieces.


@np.errstate(over="ignore")
def roundings(z: complex) -> Array:
    """Return a point in single precision, and printed with each number of digits that it may be."""
    printed = [complex(f"{z:.{digits}g}") for digits in range(LEAST_DIGITS, 18)]
    return np.array([complex(np.complex64(z)), *printed])


@np.errstate(over="ignore")
def rounding_error(y: Array) -> float:
    """Return the most by which finite values were rounded, over the largest, or 0 if they were not.

    Values with a fixed number of decimals count too: the largest of them have the most digits.
    """
    levels = np.unique(np.abs([y.real, y.imag])).astype(float)
    if levels.size < _LEAST_LEVELS:
        return 0.0
    some = levels[:: -(1 + levels.size // _LOOKED_AT)].tolist()
    for digits in range(1, _MOST_DIGITS + 1):
        if all(float(f"{level:.{digits}g}") == level for level in some):
            step = 10 ** (np.floor(np.log10(levels[-1])) + 1 - digits)
            return float(step / 2 / levels[-1])
    is_single = (levels.astype(np.float32) == levels).all()
    return float(np.finfo(np.float32).eps) / 2 if is_single else 0.0
