"""Definite integrals along segments."""

import numpy as np

from .._types import Array
from .derivative_view import DerivativeView, distances, plain
from .discs import cover
from .infinity import (
    FarField,
    falls_within_error,
    far_field,
    finite_ends,
    heading,
    without_nan_parts,
)

_SEGMENTS = 256  # Bounds the memory for discs.
_NEIGHBOURS = 8192  # The same for segments that do not overlap.


def integrals(g: DerivativeView, a: Array, b: Array) -> Array:
    """Integrate from each `a` to its `b`, vectors in double precision. NaN gives NaN."""
    a, b = without_nan_parts(a), without_nan_parts(b)
    result = np.zeros((a.size, g.components), np.result_type(a, b, g.dtype))
    known = ~(np.isnan(a) | np.isnan(b))
    result[~known] = np.nan
    finite = np.isfinite(a) & np.isfinite(b)
    for chosen, method in ((finite, _bounded), (known & ~finite, _unbounded)):
        if (chosen := chosen & (a != b)).any():
            found = method(g, a[chosen], b[chosen])
            result[chosen] = found if result.dtype.kind == "c" else found.real
    return result


def _bounded(g: DerivativeView, a: Array, b: Array) -> Array:
    if g.integrand:
        _require_no_jump(g, g.integrand, a, b)
    ends = np.append(a, b)
    if a.size == 1 or (np.ptp(ends.real) and np.ptp(ends.imag)):
        return _each(g, a, b, _SEGMENTS)
    # Segments on one line share the work for the steps between all their ends.
    stops, places = np.unique(ends, return_inverse=True)
    low, high = np.sort(places.reshape(2, -1), axis=0)
    changes = np.bincount(low, minlength=stops.size) - np.bincount(high, minlength=stops.size)
    used = changes.cumsum()[:-1] > 0
    found = _each(g, stops[:-1][used], stops[1:][used], _NEIGHBOURS)
    steps = np.zeros((used.size, g.components), found.dtype)
    steps[used] = found
    return range_sums(steps, low, high) * np.where(places[: a.size] == low, 1, -1)[:, None]


def _require_no_jump(g: DerivativeView, slope: DerivativeView, a: Array, b: Array) -> None:
    """Refuse a segment that crosses a branch cut of the antiderivative g."""
    first, last = g.at(a), g.at(b)
    jumps = np.abs(last - first - _bounded(slope, a, b))
    for i in np.flatnonzero((jumps > 1e-11 * (g.sizes + abs(first) + abs(last))).any(axis=1)):
        raise ValueError(
            f"the antiderivative jumps between {plain(a[i])} and {plain(b[i])}; make it with a "
            "domain that holds this segment"
        )


def range_sums(terms: Array, low: Array, high: Array) -> Array:
    """Sum each ``terms[low:high]`` from a tree of pairs. Cumulative sums would cancel."""
    sums = np.zeros((low.size, terms.shape[1]), terms.dtype)
    while (low < high).any():
        odd = (low < high) & (low % 2 == 1)
        sums[odd] += terms[low[odd]]
        low = low + odd
        odd = (low < high) & (high % 2 == 1)
        sums[odd] += terms[high[odd] - 1]
        low, high, terms = low // 2, (high - odd) // 2, terms[:-1:2] + terms[1::2]
    return sums


def _each(g: DerivativeView, a: Array, b: Array, batch: int) -> Array:
    result = np.zeros((a.size, g.components), np.result_type(a, b, g.dtype))
    for start in range(0, a.size, batch):
        part = slice(start, start + batch)
        discs = cover(g, a[part], b[part]).without_poles("stop short of it, or go around it")
        np.add.at(result[part], discs.owners, discs.integrals(discs.starts, discs.ends))
    return result


def _unbounded(g: DerivativeView, a: Array, b: Array) -> Array:
    if (np.isinf(a) & np.isinf(b) & (heading(a) != -heading(b))).any():
        raise ValueError(
            "two infinite limits must be the ends of one line; split the path at a finite point"
        )
    far = far_field(g)
    start, end = finite_ends(a, b, far.centre, far.radius)
    _require_decay(g, far, start, end)
    result = _bounded(g, start, end).astype(complex)
    for given, finite, sign in ((a, start, -1), (b, end, 1)):
        x = finite[np.isinf(given)]
        # Where the terms that we drop are as large as g itself, the rest is no better than 0.
        stands_out = np.abs(g.at(x)) * np.abs(x - far.centre)[:, None] > 2 * far.divergence()
        result[np.isinf(given)] += sign * np.where(stands_out, far.tails(x), 0)
    return result


def _require_decay(g: DerivativeView, far: FarField, start: Array, end: Array) -> None:
    """Refuse a g that falls like 1/x or slower, unless that is a small error of a fit."""
    longest = np.abs(end - start).argmax(keepdims=True)
    discs = cover(g, start[longest], end[longest]).discs
    areas = 2 * discs.radii @ np.abs(discs.coefficients[:, 0])
    # The path may lie wholly in the tail, where a fit is nothing but its error.
    nodes = g.nodes[np.abs(g.nodes - far.centre) < far.radius]
    widths = np.minimum(distances(nodes, g.nodes, 1), distances(nodes, g.poles)).clip(
        max=far.radius
    )
    areas = np.maximum(areas, widths @ np.abs(g.at(nodes)))
    allowed = min(max(g.error or 0, g.epsilon) ** 0.5, 1e-3)
    if not ((far.divergence() <= allowed * areas).all() and falls_within_error(g, far)):
        x = np.array([far.centre + far.radius])
        raise ValueError(
            "the integral to infinity diverges, or the fit's error hides its tail: the integrand "
            f"must fall faster than 1/x, but its size at {plain(x[0])} is still "
            f"{np.abs(g.at(x)).max():.2g}; use a finite limit, or a closer fit"
        )
