"""The loops that each step of a regression runs. For a small one, NumPy's calls would cost most."""

import math

from .._lanes.calling import from_python
from .._lanes.compiling import borrowing, inlined
from .._lanes.lanes import one_lane, zero_for
from .._lanes.memory import load, store
from .._types import Array


@from_python
@borrowing
def cardinal_functions(x: Array, nodes: Array, weights: Array, out: Array, inverses: Array) -> None:
    """Write ℓ_k(x_i) to ``out[i, k]``, and 1 / Σ w_k / (x_i - z_k) to ``inverses[i]``."""
    zero = zero_for(one_lane(0.0), out)
    for i in range(x.size):
        row, total, hit = out[i], zero, -1
        for k in range(nodes.size):
            term = weights[k] / (one_lane(x[i]) - nodes[k])
            store(row, k, term)
            total += term
            hit = k if x[i] == nodes[k] else hit
        inverse = 1.0 / total if hit < 0 else zero
        for k in range(nodes.size):
            store(row, k, load(row, k, zero) * inverse if hit < 0 else zero + 1.0 * (k == hit))
        store(inverses, i, inverse)


@from_python
@borrowing
def product_ratios(points: Array, others: Array, terms: Array, exponents: Array) -> None:
    """Write Π(z - others) / Π(z - the other points), for each point z, as term · 2^exponent."""
    for i in range(points.size):
        top, above = _product(points[i], others, False)
        bottom, below = _product(points[i], points, True)
        terms[i], exponents[i] = top * bottom.conjugate() * (1 / _square(bottom)), above - below


@inlined
def _product(z: complex, others: Array, skips_itself: bool) -> tuple[complex, int]:
    product, exponent = 1 + 0j, 0
    for k in range(others.size):
        if not (skips_itself and z == others[k]):
            product *= z - others[k]
            shift = max(math.frexp(abs(product.real) + abs(product.imag))[1], -1000)
            product, exponent = product * math.ldexp(1.0, -shift), exponent + shift
    return product, exponent


@inlined
def _square(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@from_python
@borrowing
def nearest_along(points: Array, z: Array, out: Array) -> None:
    """Fill ``out[i]`` with the indices of the points nearest to ``z[i]``, nearest first.

    The points are in order along a line.
    """
    direction = (points[-1] - points[0]).conjugate()
    for i in range(z.size):
        left, right = -1, points.size
        while right - left > 1:
            middle = (left + right) // 2
            is_past = ((z[i] - points[middle]) * direction).real > 0
            left, right = (middle, right) if is_past else (left, middle)
        for rank in range(out.shape[1]):
            goes_left = right == points.size or (
                left >= 0 and ((z[i] - points[left] + (z[i] - points[right])) * direction).real <= 0
            )
            out[i, rank] = left if goes_left else right
            left, right = left - goes_left, right + 1 - goes_left


@from_python
@borrowing
def leave_curve(
    points: Array, links: Array, z: Array, nearest: Array, offsets: Array, gaps: Array
) -> None:
    """Write the shortest way to each z from the two segments at its `nearest` point.

    Where that starts inside a segment, raise ``gaps[i]`` to the segment's length.
    """
    for i in range(z.size):
        start = points[nearest[i]]
        reach, gap = z[i] - start, 0.0
        offsets[i] = reach
        for side in range(2):
            chord = points[links[nearest[i], side]] - start
            along = (reach * chord.conjugate()).real / _square(chord)
            offset = reach - min(along, 1.0) * chord
            if along > 0 and _square(offset) <= _square(offsets[i]):
                offsets[i], gap = offset, abs(chord)
        gaps[i] = max(gaps[i], gap)
