"""The greedy loop of AAA and Thiele interpolation, for single fits and for stacks.

Each step makes the sample with the largest error a node, and finds the new interpolant: `aaa` and
`greedy_thiele` have the two methods. The loop runs until it needs something that only its caller
can do, such as to call the user's function, and then returns one of the events in `progress`. Its
whole state is in a `Workspace`, so the next call goes on from there.

The stopping rule is our own. It counts progress in poles, so that it treats both methods alike.
Its constants are round choices.
"""

from typing import Any

import numpy as np
from numba import njit, none

from .._lanes.compiling import NO_GIL, NO_REFCOUNT, overload_by_type
from .._lanes.lanes import (
    abs_squared,
    first_lane,
    one_lane,
    zero_for,
)
from .._types import Array
from .aaa import aaa_step
from .greedy_thiele import thiele_step
from .progress import (
    COUNT,
    MET_AT,
    MIN_SAMPLES_IN_GAP,
    NEEDS_ERROR,
    NEEDS_SAMPLES,
    NEEDS_WEIGHTS,
    NO_SAMPLE_LEFT,
    ON_PLATEAU,
    PAUSED,
    PHASE,
    PLATEAU_ERROR,
    PLATEAU_START,
    REMEASURE_BELOW,
    RTOL,
    TARGET,
    TOLERANCE_MET,
    UNIT,
    WORST,
    Workspace,
)

#: Derivatives magnify the error. So once it is below the tolerance, the loop goes on until it is
#: this many times smaller, but for no more than this many poles.
RTOL_MARGIN, _EXTRA_POLES = 16, 3
#: A *plateau* is a run of steps in which the error fails to halve. These are its lengths, in poles,
#: at which it is first examined, and at which the loop may stop without finding noise. Less
#: patience gives up on functions that converge late, and more spends longer on noise and jumps.
_MIN_PATIENCE, MAX_PATIENCE = 8, 32
# A plateau is examined only once in this many poles, since that takes passes over all samples.
_POLES_PER_CHECK = 4
# What comes next in a step.
_CHOOSE, _SOLVE, _JUDGE = range(3)


@njit(**NO_GIL)
def greedy_steps(
    x: Array,
    y: Array,
    t: Array,
    row_values: Array | None,
    rows: Array,
    active: Array,
    progress: Array,
    chosen: Array,
    errors: Array,
    blocks: Array,
    matrices: Array,
    pause: int,
) -> int:
    """Add nodes until there are `pause` of them or an event occurs, and return that event.

    `y` has shape (samples, components). `t` holds the samples' parameters on a continuum, and is
    empty for tabulated data. The next three arguments are the `loewner` of `aaa_step`, and
    `row_values` is None for Thiele. The five after those make up the `Workspace`. Python passes
    separate arrays far faster than tuples of them.
    """
    work, loewner = (
        Workspace(progress, chosen, errors, blocks, matrices),
        (row_values, rows, active),
    )
    while True:
        n = int(progress[COUNT])
        if progress[PHASE] == _CHOOSE:
            if n >= pause:
                return PAUSED
            chosen[n] = int(progress[WORST]) if n else _farthest_from_mean(y, progress[UNIT])
            for k in range(n):
                if chosen[k] == chosen[n]:
                    return NO_SAMPLE_LEFT
            n += 1
            progress[COUNT], progress[PHASE] = n, _SOLVE
            if t.size and _samples_in_gaps(t, chosen[:n]) < progress[MIN_SAMPLES_IN_GAP]:
                return NEEDS_SAMPLES
        if progress[PHASE] == _SOLVE:
            progress[PHASE] = _JUDGE
            if not _step(x, y, loewner, work, n):
                return NEEDS_WEIGHTS
            if errors[n - 1] <= progress[REMEASURE_BELOW]:
                return NEEDS_ERROR
        progress[PHASE] = _CHOOSE

        error, per_pole = errors[n - 1], 2 if row_values is None else 1
        if n == 1 or error < progress[PLATEAU_ERROR] / 2:
            progress[PLATEAU_START], progress[PLATEAU_ERROR] = n, error
        if error <= progress[RTOL] and not progress[MET_AT]:
            progress[MET_AT] = n
        if progress[MET_AT]:
            if error <= progress[TARGET] or n - progress[MET_AT] >= _EXTRA_POLES * per_pole:
                progress[MET_AT] = 0
                return TOLERANCE_MET
            continue
        # A function that has needed many poles so far converges slowly, and gets more time.
        start = int(progress[PLATEAU_START])
        patience = min(max(start / 2, _MIN_PATIENCE * per_pole), MAX_PATIENCE * per_pole)
        if n - start >= patience and (n - start) % (_POLES_PER_CHECK * per_pole) == 0:
            return ON_PLATEAU


@overload_by_type
def _step(x: Any, y: Any, loewner: Any, work: Any, n: Any) -> Any:
    """Find the error and the worst sample with `n` nodes, and tell whether that succeeded."""
    return thiele_step if loewner[0] == none else aaa_step


@njit(**NO_REFCOUNT)
def _farthest_from_mean(y: Array, unit: float) -> int:
    """Return the index of the sample whose value is farthest from the mean."""
    largest, index = -1.0, 0
    for component in range(y.shape[1]):
        total = zero_for(one_lane(0.0), y)
        for i in range(len(y)):
            total += one_lane(y[i, component]) * unit
        mean = total * (1 / len(y))
        for i in range(len(y)):
            square = first_lane(abs_squared(one_lane(y[i, component]) * unit - mean))
            if square > largest:
                largest, index = square, i
    return index


@njit(**NO_REFCOUNT)
def _samples_in_gaps(t: Array, chosen: Array) -> int:
    """Count the samples between the last node and each of its neighbours, and return the fewer."""
    node, left, right = t[chosen[-1]], -np.inf, np.inf
    for k in range(chosen.size):
        other = t[chosen[k]]
        left, right = (
            other if left < other < node else left,
            other if node < other < right else right,
        )
    before = after = 0
    for i in range(t.size):
        before += (left < t[i]) & (t[i] < node)
        after += (node < t[i]) & (t[i] < right)
    return min(before, after)
