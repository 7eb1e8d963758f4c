"""Rational least squares of a set type (m, n), for one series of scalar values or for many.

It minimises Σ |s_i (y_i - p(x_i) / q(x_i))|², for weights s. The denominator is held by its values
at the samples, so no poles are needed on the way. Each iteration expands p and the change of q in a
Newton basis N_j, on Leja points for the weight 1 / |q|. The functions ψ_j = N_j / q are then at
most 1 at the samples, wherever the poles are. With r the best function for the present q, it solves

    Σ a_j ψ_j - g Σ b_j (ψ_j - mean of ψ_j)  ≈  y,        q ← q (1 + Σ b_j (ψ_j - mean of ψ_j)).

With g = y, that is the iteration of Sanathanan and Koerner (IEEE Trans. Automat. Control 8, 1963),
which finds the poles from afar but not the least squares. With g = r, it is a Gauss-Newton step of
variable projection (Kaufman, BIT 15, 1975), which finishes the work.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from .._floats import EPSILON
from .._lanes.blocks import BLOCK, block_lanes, lane_of, sum_lanes
from .._lanes.calling import from_python
from .._lanes.compiling import KERNEL, NO_GIL, NO_REFCOUNT
from .._lanes.lanes import (
    abs_squared,
    convert,
    first_lane,
    is_complex,
    one_lane,
    reciprocal,
    where,
    zero_for,
)
from .._lanes.memory import load, scratch, store
from .._types import Array
from .rough_poles import rough_poles
from .scaling import extent, scalar_magnitude, scalar_unit_scale
from .screening import distance_to_samples, is_on_line, usable_samples
from .vectors import block_count, locate_maximum, no_maximum, orthonormalize, track_maximum

#: The columns of `reports`. The number of finite samples, or 0 if the fit failed, and the indices
#: of the first and the last of them:
SAMPLES, FIRST, LAST = range(3)
#: The weighted sum of squares and the mean of 1 / s², with s scaled to at most 1. The largest
#: relative errors of the fit and of the best constant, and the largest absolute value:
SUM_OF_SQUARES, MEAN_VARIANCE, ERROR, CONSTANT_ERROR, SIZE = range(3, 8)
#: Half the Durbin-Watson statistic, the largest squared studentized residual over a robust
#: variance, and the least distance of a pole from the samples in their spacings:
WHITENESS, WORST_RESIDUAL, CLEARANCE = range(8, 11)
REPORT_SIZE = 11

# The iteration of Sanathanan and Koerner hands over to Gauss-Newton after so many steps, or once a
# step changes q by less than this fraction. The whole takes at most so many. All are round choices.
_MAX_FIRST_STEPS, _HANDOVER_CHANGE, _MAX_STEPS = 10, 0.05, 60
# Gauss-Newton stops once it expects to lower the sum of squares by less than this fraction. The
# rounding error of that sum is not much smaller.
_CONVERGENCE_RTOL = 1e-13
# The second start has two poles beside the highest peak, at this many spacings. A round choice.
_START_DISTANCE = 3
# The mean of the logarithm of a squared standard normal number, real or complex.
_MEAN_LOG_SQUARE = (-1.2704, -0.5772)


class _Vectors(NamedTuple):
    """The vectors over the samples, as blocks. Lengths and values are scaled to be near 1."""

    points: Array
    #: The weights s, which are 0 in the padding of the last block, and s y.
    weights: Array
    targets: Array
    #: The denominator, and the weighted residual s (y - r).
    q: Array
    residual: Array
    #: The columns N_j, and the orthonormal columns of the linear problem.
    newton: Array
    basis: Array


@from_python
@njit(**NO_GIL)
def regress_series(
    xs: Array,
    ys: Array,
    sigmas: Array,
    m: int,
    n: int,
    indices: Array,
    weights: Array,
    psi: Array,
    factors: Array,
    reports: Array,
) -> None:
    """Fit each row of `ys`, at the sorted points of `xs`, with noise proportional to `sigmas`.

    The other arrays have a first axis for the series. `indices` and `weights` receive the
    max(m, n) + 1 nodes of the barycentric form. ``psi[k, j]`` is ψ_j at node k, and its last row
    holds the means. ``factors[j]`` is column j of R for the final linear problem, whose last column
    is the data. `reports` has the columns that the constants above name.
    """
    size, count, unknowns, lanes = ys.shape[1], indices.shape[1], m + n + 1, block_lanes()
    room, zero = block_count(size), zero_for(lanes, ys)
    all_x, all_y, all_s = scratch(xs, size), scratch(ys, size), scratch(0.0, size + BLOCK)
    kept, leja = scratch(size, size), scratch(size, count)
    points, shares = scratch(zero_for(lanes, xs), room), scratch(lanes, room)
    memory = scratch(zero, room * (6 + count + unknowns))
    for series in range(len(ys)):
        report, samples = reports[series], usable_samples(xs[series], ys[series], kept)
        report[SAMPLES], length = 0, block_count(samples)
        if samples < 2 * unknowns:
            continue
        x, y, least, largest = all_x[:samples], all_y[:samples], np.inf, 0.0
        for i in range(samples):
            x[i], y[i], all_s[i] = xs[series, kept[i]], ys[series, kept[i]], sigmas[series, kept[i]]
            least, largest = min(least, all_s[i]), max(largest, abs(y[i]))
        if not (largest and is_on_line(x)):
            continue
        for i in range(samples + BLOCK):
            all_s[i] = least / all_s[i] if i < samples else 0.0
        v = _Vectors(
            points[:length],
            shares[:length],
            memory[:room],
            memory[room : 2 * room],
            memory[2 * room : 3 * room],
            memory[5 * room : (5 + count) * room],
            memory[(5 + count) * room :],
        )
        previous, best = memory[3 * room : 4 * room], memory[4 * room : 5 * room]
        scale, unit = scalar_unit_scale(extent(x, x[0])), scalar_unit_scale(largest)
        for b in range(length):
            points[b] = (load(x, b * BLOCK, lanes) - x[0]) * scale
            shares[b] = load(all_s, b * BLOCK, lanes)
            v.targets[b] = load(y, b * BLOCK, lanes) * unit * shares[b]
        mean, peak = _mean_and_peak(y, all_s)
        gap = (x[min(peak + 1, samples - 1)] - x[peak - 1]) * (scale * _START_DISTANCE / 2)

        # The first start has no poles. The better end point is factorised once more for the report.
        least_squares = np.inf
        for start in range(3):
            if (start == 1 and n < 2) or (start == 2 and least_squares == np.inf):
                continue
            for b in range(length):
                offsets = points[b] - (x[peak] - x[0]) * scale
                v.q[b] = (
                    convert(1.0, zero)
                    if start == 0
                    else convert(offsets * offsets + gap * gap, zero)
                    if start == 1
                    else best[b]
                )
            squares = _iterate(v, previous, m, n, start < 2, leja, psi[series], factors[series])
            if start == 0 or squares < least_squares:
                least_squares = squares if squares == squares else np.inf
                for b in range(length):
                    best[b] = v.q[b]
        if not least_squares < np.inf:
            continue
        for k in range(count):
            indices[series, k] = kept[leja[k]]
        report[SAMPLES], report[FIRST], report[LAST] = samples, kept[0], kept[samples - 1]
        report[SIZE], report[CONSTANT_ERROR] = largest, 0.0
        for i in range(samples):
            report[CONSTANT_ERROR] = max(report[CONSTANT_ERROR], abs(y[i] - mean) / largest)
        report[CLEARANCE] = _weights_and_clearance(v, x, leja, n, weights[series])
        _describe_residual(v, samples, unknowns, largest * unit, report)
        for j in range(unknowns + 1):  # From here on, values are in units of the largest.
            for k in range(j + 1):
                factors[series, j, k] *= 1 / (largest * unit) if j > m else 1.0


@njit(**NO_REFCOUNT)
def _mean_and_peak(y: Array, shares: Array) -> tuple[complex, int]:
    """Return the weighted mean, and the inner sample around which three values are farthest off."""
    total, mean, height, peak = 0.0, y[0] * 0.0, -1.0, 1
    for i in range(y.size):
        total += shares[i] ** 2
        mean += (y[i] - mean) * (shares[i] ** 2 / total)
    for i in range(1, y.size - 1):
        size = scalar_magnitude(y[i - 1] + y[i] + y[i + 1] - 3 * mean) * shares[i]
        if size > height:
            height, peak = size, i
    return mean, peak


@njit(**KERNEL)
def _iterate(
    v: _Vectors,
    previous: Array,
    m: int,
    n: int,
    may_move: bool,
    leja: Array,
    psi: Array,
    factor: Array,
) -> float:
    """Move q to a minimum and return the sum of squares, or infinity if that does not converge.

    Unless `may_move`, the problem is only factorised at the present q.
    """
    length, unknowns, zero = v.points.size, m + n + 1, zero_for(v.q)
    step, is_first_phase, least = scratch(factor, n + 1), may_move, np.inf
    for iteration in range(_MAX_STEPS):
        _newton_basis(v, n, leja, psi)
        for j in range(unknowns + 2):
            # The data follows the numerator's columns, which gives r. The columns of the
            # denominator then overwrite it, and it comes once more at the end.
            k, degree = j - (j > m + 1), j if j <= m else j - m - 1
            for b in range(length):
                column = v.targets[b]
                if j != m + 1 and j <= unknowns:
                    ratio = v.newton[degree * length + b] * reciprocal(v.q[b])
                    g = column if is_first_phase else column - v.residual[b]
                    column = ratio * v.weights[b] if j <= m else g * (psi[-1, degree] - ratio)
                v.basis[k * length + b] = column
            orthonormalize(v.basis, length, k, factor[:0], factor[k], np.False_)
            if j == m + 1:
                for b in range(length):
                    v.residual[b] = v.basis[k * length + b] * factor[k, k].real
        data, squares, gain, total = factor[unknowns], 0.0, 0.0, 0.0
        for k in range(unknowns + 1):
            square = first_lane(abs_squared(one_lane(data[k])))
            total, squares, gain = (
                total + square,
                squares + square * (k > m),
                gain + square * (m < k < unknowns),
            )
        rounding = 8 * EPSILON * math.sqrt(squares * total)
        if not may_move or not (
            is_first_phase
            or gain > _CONVERGENCE_RTOL * squares + rounding
            or squares > least + rounding
        ):
            return squares
        if not (is_first_phase or squares <= least + rounding):  # The last step was too long.
            for b in range(length):
                v.q[b] = (v.q[b] + previous[b]) * 0.5
            continue
        least, change, shift = np.inf if is_first_phase else squares, 0.0, data[0] * 0.0
        for j in range(n, 0, -1):
            remainder = data[m + j]
            for k in range(j + 1, n + 1):
                remainder -= factor[m + k, m + j] * step[k]
            step[j] = remainder * (1 / factor[m + j, m + j].real)
            change, shift = change + scalar_magnitude(step[j]), shift + step[j] * psi[-1, j]
        if not change < np.inf:
            break
        for b in range(length):
            previous[b], moved = v.q[b], zero
            for j in range(1, n + 1):
                moved += v.newton[j * length + b] * step[j]
            v.q[b] = v.q[b] * (1 - shift) + moved
        is_first_phase &= change > _HANDOVER_CHANGE and iteration + 1 < _MAX_FIRST_STEPS
    return np.inf


@njit(**KERNEL)
def _newton_basis(v: _Vectors, n: int, leja: Array, psi: Array) -> None:
    """Choose the Leja points, and fill in the columns N_j and the matrix `psi`.

    q is replaced by its interpolant of degree `n`, so that rounding errors do not build up in it.
    """
    length, count, zero = v.points.size, leja.size, zero_for(v.q)
    polynomial = scratch(zero, length)
    for b in range(length):
        v.newton[b], polynomial[b] = convert(1.0, zero), zero
    for j in range(count):
        column, found = v.newton[j * length : (j + 1) * length], no_maximum()
        for b in range(length):
            found = track_maximum(found, abs_squared(column[b]) / abs_squared(v.q[b]), b)
        leja[j] = locate_maximum(found)[1]
        block, lane = leja[j] // BLOCK, leja[j] % BLOCK
        q, node = lane_of(v.q[block], lane), lane_of(v.points[block], lane)
        unit = q / lane_of(column[block], lane)
        coefficient = (q - lane_of(polynomial[block], lane)) / q * (1.0 if j <= n else 0.0)
        total, shares = zero, block_lanes()
        for b in range(length):
            column[b] = column[b] * unit
            polynomial[b] += coefficient * column[b]
            is_sample = where(v.weights[b] > 0.0, 1.0, 0.0)
            total, shares = total + column[b] * reciprocal(v.q[b]) * is_sample, shares + is_sample
            if j + 1 < count:
                v.newton[(j + 1) * length + b] = column[b] * (v.points[b] - node)
        store(psi[count], j, sum_lanes(total) / sum_lanes(shares))
    for b in range(length):
        v.q[b] = polynomial[b]
    for k in range(count):
        block, lane = leja[k] // BLOCK, leja[k] % BLOCK
        for j in range(count):
            store(
                psi[k], j, lane_of(v.newton[j * length + block], lane) / lane_of(v.q[block], lane)
            )


@njit(**KERNEL)
def _weights_and_clearance(v: _Vectors, x: Array, leja: Array, n: int, weights: Array) -> float:
    """Fill in the barycentric weights q(z_k) / Π (z_k - z_j), and return the `CLEARANCE`."""
    nodes, poles, clearance = scratch(x, leja.size), scratch(0j, n), np.inf
    scale = scalar_unit_scale(extent(x, x[0]))
    # The first n + 1 nodes give the poles without any at infinity. The result takes all nodes.
    for attempt in range(2):
        count = leja.size if attempt else n + 1
        for k in range(count):
            nodes[k], weight = x[leja[k]], lane_of(v.q[leja[k] // BLOCK], leja[k] % BLOCK)
            for j in range(count):
                weight = weight if j == k else weight / ((one_lane(nodes[k]) - x[leja[j]]) * scale)
            store(weights, k, weight)
        if not (attempt or rough_poles(nodes[:count], weights, weights[:count], poles, None)):
            return 0.0
    for j in range(n):
        distance, spacing = distance_to_samples(x, poles[j])
        clearance = min(clearance, distance / spacing)
    return clearance


@njit(**NO_REFCOUNT)
def _describe_residual(
    v: _Vectors, samples: int, unknowns: int, size: float, report: Array
) -> None:
    """Fill in the entries of the report that describe the residual, relative to `size`."""
    length, before = v.points.size, lane_of(v.residual[0], 0)
    squares = changes = logs = variances = worst = error = 0.0
    for i in range(samples):
        block, lane = i // BLOCK, i % BLOCK
        residual, share = (
            lane_of(v.residual[block], lane),
            first_lane(lane_of(v.weights[block], lane)),
        )
        square, leverage = first_lane(abs_squared(residual)), 0.0
        for k in range(unknowns):
            leverage += first_lane(abs_squared(lane_of(v.basis[k * length + block], lane)))
        studentized = square / max(1 - leverage, EPSILON)
        squares, changes = squares + square, changes + first_lane(abs_squared(residual - before))
        logs, worst = logs + math.log(studentized + EPSILON**2), max(worst, studentized)
        variances, error, before = variances + share**-2.0, max(error, square / share**2), residual
    # The geometric mean of the squares gives a variance that outliers hardly raise.
    variance = math.exp(logs / samples - _MEAN_LOG_SQUARE[1 if is_complex(v.q) else 0])
    report[SUM_OF_SQUARES], report[MEAN_VARIANCE] = squares / size**2, variances / samples
    report[ERROR], report[WORST_RESIDUAL] = math.sqrt(error) / size, worst / variance
    report[WHITENESS] = changes / (2 * squares)
