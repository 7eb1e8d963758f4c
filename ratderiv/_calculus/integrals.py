"""Definite integrals along straight segments, half lines and lines.

A segment is covered with `discs`, and the Taylor series on each is integrated term by term. A path
to infinity is cut off outside a circle around all poles, and the Laurent series from `infinity`
gives the rest.
"""

import numpy as np

from .._types import Array
from .derivative_view import DerivativeView, format_point, nearest_distances
from .discs import cover
from .infinity import (
    LaurentSeries,
    fit_error_explains_divergence,
    infinite_direction,
    laurent_series,
    repair_imaginary_infinity,
    truncate_ends,
)

#: How many segments are covered at once. This bounds the memory for their discs, and smaller
#: batches only take more calls. Each segment may need many discs, unless the segments are disjoint
#: parts of one line, when most need only one. Both are round choices.
_BATCH_SIZE, _DISJOINT_BATCH_SIZE = 256, 8192


def integrate_segments(g: DerivativeView, a: Array, b: Array) -> Array:
    """Integrate g from each ``a[i]`` to ``b[i]``, and return shape (segments, components).

    The limits are vectors in double precision. They may be infinite, and NaN gives NaN.
    """
    a, b = repair_imaginary_infinity(a), repair_imaginary_infinity(b)
    result = np.zeros((a.size, g.components), np.result_type(a, b, g.dtype))
    known = ~(np.isnan(a) | np.isnan(b))
    result[~known] = np.nan
    finite = np.isfinite(a) & np.isfinite(b)
    for chosen, method in ((finite, _integrate_bounded), (known & ~finite, _integrate_unbounded)):
        if (chosen := chosen & (a != b)).any():
            integrals = method(g, a[chosen], b[chosen])
            result[chosen] = integrals if result.dtype.kind == "c" else integrals.real
    return result


def _integrate_bounded(g: DerivativeView, a: Array, b: Array) -> Array:
    """Integrate between finite limits."""
    if g.integrand:
        _require_no_jump(g, g.integrand, a, b)
    ends = np.append(a, b)
    if a.size == 1 or (np.ptp(ends.real) and np.ptp(ends.imag)):
        return _integrate_separately(g, a, b, _BATCH_SIZE)
    # All segments lie on one horizontal or vertical line, so they can share the work. Integrate
    # over the steps between their sorted ends, and add up the steps of each segment.
    breaks, indices = np.unique(ends, return_inverse=True)
    low, high = np.sort(indices.reshape(2, -1), axis=0)
    # Skip the steps that belong to no segment, since they may hold a pole.
    changes = np.bincount(low, minlength=breaks.size) - np.bincount(high, minlength=breaks.size)
    used = changes.cumsum()[:-1] > 0
    integrals = _integrate_separately(g, breaks[:-1][used], breaks[1:][used], _DISJOINT_BATCH_SIZE)
    steps = np.zeros((used.size, g.components), integrals.dtype)
    steps[used] = integrals
    return range_sums(steps, low, high) * np.where(indices[: a.size] == low, 1, -1)[:, None]


def _require_no_jump(g: DerivativeView, integrand: DerivativeView, a: Array, b: Array) -> None:
    """Raise a ValueError if a segment crosses a branch cut of the antiderivative g.

    Without a cut, g(b) - g(a) equals the integral of its integrand. The relative tolerance of
    1e-11 is a round number well above the rounding error of either side.
    """
    at_a, at_b = g.evaluate(a), g.evaluate(b)
    jumps = np.abs(at_b - at_a - _integrate_bounded(integrand, a, b))
    for i in np.flatnonzero((jumps > 1e-11 * (g.value_scales + abs(at_a) + abs(at_b))).any(axis=1)):
        raise ValueError(
            f"the antiderivative jumps between {format_point(a[i])} and {format_point(b[i])}; "
            "make it with a domain that holds this segment"
        )


def range_sums(terms: Array, low: Array, high: Array) -> Array:
    """Return ``terms[low[i]:high[i]].sum(axis=0)`` for each i, where `terms` is a matrix.

    A difference of cumulative sums would lose the digits of a small range. So this uses a segment
    tree: at each level a range takes the unpaired terms at its ends, and then the terms are added
    in pairs to form the next level.
    """
    sums = np.zeros((low.size, terms.shape[1]), terms.dtype)
    while (low < high).any():
        odd = (low < high) & (low % 2 == 1)
        sums[odd] += terms[low[odd]]
        low = low + odd
        odd = (low < high) & (high % 2 == 1)
        sums[odd] += terms[high[odd] - 1]
        low, high, terms = low // 2, (high - odd) // 2, terms[:-1:2] + terms[1::2]
    return sums


def _integrate_separately(g: DerivativeView, a: Array, b: Array, batch_size: int) -> Array:
    """Cover each finite segment with discs of its own, and add up their integrals."""
    result = np.zeros((a.size, g.components), np.result_type(a, b, g.dtype))
    for start in range(0, a.size, batch_size):
        batch = slice(start, start + batch_size)
        discs = cover(g, a[batch], b[batch]).require_no_poles("stop short of it, or go around it")
        np.add.at(result[batch], discs.parents, discs.integrate(discs.starts, discs.ends))
    return result


def _integrate_unbounded(g: DerivativeView, a: Array, b: Array) -> Array:
    """Integrate between limits of which one or both are infinite. The result is complex."""
    if (np.isinf(a) & np.isinf(b) & (infinite_direction(a) != -infinite_direction(b))).any():
        raise ValueError(
            "two infinite limits must be the ends of one line; split the path at a finite point"
        )
    laurent = laurent_series(g)
    start, end = truncate_ends(a, b, laurent.centre, laurent.radius)
    _require_decay(g, laurent, start, end)
    result = _integrate_bounded(g, start, end).astype(complex)
    for given, finite, sign in ((a, start, -1), (b, end, 1)):
        x = finite[np.isinf(given)]
        # The divergent terms are dropped as the error of the fit. Where they are about as large as
        # g itself, the other terms are error too, and 0 is as good an estimate of the tail.
        is_significant = (
            np.abs(g.evaluate(x)) * np.abs(x - laurent.centre)[:, None]
            > 2 * laurent.divergent_area()
        )
        result[np.isinf(given)] += sign * np.where(is_significant, laurent.tail_integrals(x), 0)
    return result


def _require_decay(g: DerivativeView, laurent: LaurentSeries, start: Array, end: Array) -> None:
    """Raise a ValueError if g falls like 1/x or more slowly, beyond the error of its fit.

    `start` and `end` are the truncated limits. The divergent terms may be dropped only if they are
    small compared with the area under |g|, and the error of the fit can explain them.
    """
    longest = np.abs(end - start).argmax(keepdims=True)
    discs = cover(g, start[longest], end[longest]).discs
    areas = 2 * discs.radii @ np.abs(discs.coefficients[:, 0])  # The midpoint rule.
    # The path may lie wholly in the tail, where a fit is nothing but its error. So also estimate
    # the area from the values at the nodes.
    nodes = g.nodes[np.abs(g.nodes - laurent.centre) < laurent.radius]
    widths = np.minimum(
        nearest_distances(nodes, g.nodes, 1), nearest_distances(nodes, g.poles)
    ).clip(max=laurent.radius)
    areas = np.maximum(areas, widths @ np.abs(g.evaluate(nodes)))
    # The result must keep half the digits of the fit, and at least three.
    allowed = min(max(g.fit_error or 0, g.epsilon) ** 0.5, 1e-3)
    if not (
        (laurent.divergent_area() <= allowed * areas).all()
        and fit_error_explains_divergence(g, laurent)
    ):
        x = np.array([laurent.centre + laurent.radius])
        raise ValueError(
            "the integral to infinity diverges, or the fit's error hides its tail: the integrand "
            f"must fall faster than 1/x, but its size at {format_point(x[0])} is still "
            f"{np.abs(g.evaluate(x)).max():.2g}; use a finite limit, or a closer fit"
        )
