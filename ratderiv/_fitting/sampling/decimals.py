"""Finding the step to which values are rounded, such as a last decimal or one count of an ADC.

Rounding error is not like random noise. Where successive values differ by nearly a whole number of
steps, it forms a sawtooth, which a fit takes for poles. Some samples may also lie exactly on one
line. So a fit needs to know the step, and cannot estimate it as it does other noise.

There are three tests, all our own heuristics: for decimal rounding, for a staircase, and for
values that are multiples of any common step. `rounding_steps` combines them.
"""

import numpy as np

from ..._types import Array

#: About how many rows are tested for decimals. It only saves time: an unrounded value fails the
#: test almost surely, so a few rows would do.
_TESTED_ROWS = 64
#: In machine epsilons, how far a decimal may be from a whole multiple of its last digit. It covers
#: the rounding of the value, of the power of ten, and of their quotient.
_MULTIPLE_TOLERANCE = 4
#: The last digits of the dtype that are not tried. With fewer than 3 to spare, an unrounded value
#: would often be within that tolerance of a whole multiple by chance.
_SPARE_DIGITS = 3
#: The fewest levels that show quantisation. It is a round choice: fewer are more likely the exact
#: values of a piecewise constant function.
_MIN_LEVELS = 6
#: The two nearest values are taken to be at most this many steps apart. It is a round choice: the
#: foot of a peak has values that are only a few steps apart.
_MAX_STEPS_APART = 16


def last_decimals(y: Array, epsilon: float) -> Array:
    """Return, for each column of `y`, the largest power of ten that divides all its values, or 0.

    `epsilon` is the machine epsilon of the data. Whole numbers count as exact, and give 0.
    """
    rows = y[:: max(len(y) // _TESTED_ROWS, 1)]
    rows = np.abs(np.concatenate([rows.real, rows.imag]), dtype=float)
    # The clipping keeps the powers of ten below from overflow and underflow.
    exponents = np.floor(np.log10(np.clip(rows.max(axis=0), 1e-280, 1e280)))
    steps = np.zeros(y.shape[1])
    for digits in range(int(-np.log10(epsilon)) - _SPARE_DIGITS, 0, -1):
        step = 10 ** (exponents + 1 - digits)
        counts = rows / step
        tolerances = _MULTIPLE_TOLERANCE * epsilon * counts
        is_whole = (np.abs(counts - counts.round()) <= tolerances).all(axis=0)
        if not is_whole.any():
            break
        steps = np.where(is_whole, step, steps)
    return np.where((steps < 0.5) & rows.any(axis=0), steps, 0)


def stair_height(y: Array) -> float:
    """Return the smallest jump between neighbours if the vector `y` is a staircase, or else 0.

    It is a staircase if several different values are each held for two samples or more.
    """
    jumps = np.abs(np.diff(y))
    if np.unique(y[1:][jumps == 0]).size < _MIN_LEVELS:
        return 0.0
    return float(jumps[jumps > 0].min())


def _common_step(y: Array, epsilon: float) -> float:
    """Return the step of a vector whose values often repeat and differ by multiples of it, or 0.

    A quantised peak on a flat baseline is such data. It holds only one value for long, so it is no
    staircase.
    """
    gaps = np.sort(np.diff(np.unique(y)))
    if gaps.size < _MIN_LEVELS or np.count_nonzero(y[1:] == y[:-1]) < _MIN_LEVELS:
        return 0.0
    if gaps[-1] < 1.5 * gaps[0]:  # Evenly spaced values are those of an exact ramp.
        return 0.0
    # Each whole fraction of the smallest gap is tried as the step, on the next smallest gaps.
    gaps = gaps[: 2 * _MIN_LEVELS]
    steps = gaps[0] / np.arange(1, _MAX_STEPS_APART + 1)[:, None]
    tolerances = epsilon * np.abs(y).max() * (1 + gaps / gaps[0])
    is_whole = np.abs(gaps - steps * (gaps / steps).round()) <= tolerances
    # A gap counts as evidence only if a random one would fail the test four times in five.
    is_evidence = tolerances < steps / 10
    is_step = is_whole.all(axis=1) & (is_evidence.sum(axis=1) >= _MIN_LEVELS)
    return float(steps[is_step.argmax(), 0]) if is_step.any() else 0.0


def rounding_steps(y: Array, epsilon: float) -> Array:
    """Return the step to which each column of `y` is rounded, or 0 where none is found.

    The rows must be in the order of their points. The steps are in the units of `y`.
    """
    steps = last_decimals(y, epsilon)
    for k in np.flatnonzero((y[1:] == y[:-1]).any(axis=0)):
        if smallest := stair_height(y[:, k].real):
            # Levels that were rounded once more, for printing or to single precision, are off by
            # a little. So the smallest jump is too small, and the median of the jumps of one step
            # is nearer. It counts if the typical jump is within 5% of a multiple of it.
            jumps = np.abs(np.diff(y[:, k].real))
            jumps = jumps[jumps > 0]
            height = np.median(jumps[jumps < 1.5 * smallest])
            if np.median(np.abs(jumps / height - (jumps / height).round())) < 0.05:
                steps[k] = max(steps[k], height)
        else:
            steps[k] = max(steps[k], _common_step(y[:, k].real, epsilon))
    return steps


def run_lengths(y: Array) -> Array:
    """Return, for each row of `y`, the length of the run of equal rows that it belongs to."""
    runs = np.append(0, (y[1:] != y[:-1]).any(axis=1).cumsum())
    return np.bincount(runs)[runs]
