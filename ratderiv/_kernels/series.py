"""Greedy fits of many series in one call, for `fit_each`.

Each series runs through the same loop as a single fit. Its best step is then put to the quick tests
of `screening`. A series that meets any other event, or fails a test, is left to the caller.
"""

import math
from typing import Any

import numpy as np
from numba import njit, none

from .._floats import EPSILON, ROUNDING_EPSILONS
from .._lanes.blocks import BLOCK
from .._lanes.calling import from_python
from .._lanes.compiling import NO_GIL, NO_REFCOUNT, overload_by_type
from .._lanes.lanes import (
    abs_squared,
    first_lane,
    one_lane,
)
from .._lanes.memory import scratch
from .._types import Array
from .differences import inverse_differences
from .greedy import greedy_steps
from .progress import COUNT, PROGRESS_SIZE, RTOL, SCALE, SIZE, TOLERANCE_MET, UNIT
from .residuals import max_error_thiele
from .rough_poles import rough_poles
from .scaling import extent, scalar_magnitude, scalar_unit_scale
from .screening import error_growth, has_no_spurious_pole, is_on_line, usable_samples

#: The columns of `counts`: the nodes of the result, or 0 if it is left to the caller; the steps;
#: the indices of the first and the last finite sample; and whether the samples are on a line.
NODES, STEPS, FIRST, LAST, ON_LINE = range(5)


@from_python
@njit(**NO_GIL)
def fit_series(
    xs: Array,
    ys: Array,
    settings: Array,
    max_estimate: float,
    row_values: Array | None,
    blocks: Array,
    matrices: Array,
    counts: Array,
    indices: Array,
    weights: Array,
    errors: Array,
    reports: Array,
) -> None:
    """Fit each row of `ys`, at the sorted points in that row of `xs`.

    `settings` is the first state of the loop. `row_values` is work space of shape (samples, 1) for
    AAA, and None for Thiele. `blocks` and `matrices` are as in `Workspace`.

    The last five arrays have a row for each series. `indices`, `weights` and `errors` receive the
    nodes' indices, their weights and the error of each step. `reports` receives the error of the
    result, and the estimate of that between the samples, which must be at most `max_estimate`.
    """
    size, capacity = ys.shape[1], indices.shape[1]
    kept, chosen, order = scratch(size, size), scratch(size, capacity), scratch(size, capacity)
    all_x, all_y, rows = scratch(xs, size), scratch(ys, size), scratch(0.0, size)
    active, progress = scratch(0.0, size + BLOCK), scratch(0.0, PROGRESS_SIZE)
    nodes, poles, residues = scratch(xs, capacity), scratch(0j, capacity), scratch(0.0, capacity)
    values = scratch(ys, capacity)
    for s in range(len(ys)):
        counts[s, NODES], count = 0, usable_samples(xs[s], ys[s], kept)
        if count < 2:
            continue
        x, y, largest = all_x[:count], all_y[:count, None], 0.0
        for i in range(count):
            x[i], y[i, 0], rows[i] = xs[s, kept[i]], ys[s, kept[i]], i
            largest = max(largest, scalar_magnitude(y[i, 0]))
        unit, square = scalar_unit_scale(largest) if largest else 1.0, 0.0
        for i in range(count + BLOCK):
            active[i] = i < count
        for i in range(count):
            square = max(square, first_lane(abs_squared(one_lane(y[i, 0]) * unit)))
            if row_values is not None:
                row_values[i, 0] = y[i, 0]
        for i in range(PROGRESS_SIZE):
            progress[i] = settings[i]
        scale, largest = scalar_unit_scale(extent(x, x[0])) / 2, math.sqrt(square) / unit or 1.0
        progress[SCALE], progress[UNIT], progress[SIZE] = scale, unit, largest

        event = greedy_steps(
            x,
            y,
            rows[:0],
            row_values,
            rows[:count],
            active,
            progress,
            chosen,
            errors[s],
            blocks,
            matrices,
            min(capacity, count),
        )
        steps, rtol, n = int(progress[COUNT]), progress[RTOL], np.intp(0)
        # Try the steps that meet the tolerance, from the least error up.
        while event == TOLERANCE_MET:
            n = _next_best(errors[s, :steps], n, rtol)
            if not n:
                break
            w, error, degree = weights[s, :n], errors[s, n - 1], n - 1
            for k in range(n):
                order[k] = chosen[k]
            if row_values is None:
                if inverse_differences(x, y[:, 0], np.True_, order[:n], w) < n:
                    continue
                error, degree = max_error_thiele(x, y, order[:n], w, scale, largest)[0], degree // 2
            else:
                for k in range(n):
                    w[k] = matrices[2, n - 1, k]
                    error = error if w[k] != 0 else np.inf
            for k in range(n):
                nodes[k], indices[s, k] = x[order[k]], kept[order[k]]
            f = _values_at_nodes(y, order, row_values, values[:n])
            if not (
                error <= rtol and rough_poles(nodes[:n], f, w, poles[:degree], residues[:degree])
            ):
                continue
            estimate = max(error, EPSILON) * error_growth(
                x, poles[:degree], n if row_values is None else 2 * n - 1
            )
            # The residues are found in double precision, so none below rounding error is trusted.
            level = largest * max(estimate, ROUNDING_EPSILONS * EPSILON)
            for j in range(degree):
                residues[j] /= level
            if estimate <= max_estimate and has_no_spurious_pole(
                x, nodes[:n], poles[:degree], residues
            ):
                counts[s, NODES], counts[s, STEPS], counts[s, ON_LINE] = n, steps, is_on_line(x)
                counts[s, FIRST], counts[s, LAST] = kept[0], kept[count - 1]
                reports[s, 0], reports[s, 1] = error, estimate
                break


@njit(**NO_REFCOUNT)
def _next_best(errors: Array, previous: int, rtol: float) -> int:
    """Return the node count of the best step after that with `previous` nodes, or 0 if none is."""
    floor, best = errors[previous - 1] if previous else -1.0, 0
    for k in range(errors.size):
        if floor < errors[k] <= rtol and (not best or errors[k] < errors[best - 1]):
            best = k + 1
    return best


@overload_by_type
def _values_at_nodes(y: Any, order: Any, row_values: Any, values: Any) -> Any:
    """Fill and return `values` for AAA, and return None for Thiele, as `rough_poles` expects."""

    def gather_values(y: Array, order: Array, row_values: Array, values: Array) -> Array:
        for k in range(values.size):
            values[k] = y[order[k], 0]
        return values

    return (lambda y, order, row_values, values: None) if row_values == none else gather_values
