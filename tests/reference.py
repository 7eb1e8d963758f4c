"""Derivatives in mpmath, by formulas that share nothing with the kernels."""

import math

import mpmath
import numpy as np

import ratderiv as rd


def exact_derivatives(r, x, max_order):
    """Return orders 0..max_order of the function with r's arrays, rounded once."""
    series = _barycentric_series if isinstance(r, rd.Barycentric) else _thiele_series
    rows = []
    for point in np.ravel(x).tolist():
        gap = np.abs(point - r.nodes).min()
        # The sums cancel by a power of the distance to the nearest node, or far from all.
        lost = abs(math.log10(gap / np.abs(r.nodes - r.nodes[0]).max())) if gap else 45
        with mpmath.workdps(int(60 + (max_order + 2) * (lost + 3))):
            top, bottom = series(r, mpmath.mpmathify(point), max_order + 1)
            taylor = []
            for m in range(max_order + 1):
                taylor.append((top[m] - mpmath.fdot(taylor, bottom[m:0:-1])) / bottom[0])
            rows.append([complex(t * math.factorial(m)) for m, t in enumerate(taylor)])
    exact = np.array(rows).T
    return exact if np.iscomplexobj(x) or r.dtype.kind == "c" else exact.real


def _exactly(array):
    return [mpmath.mpmathify(item) for item in array.tolist()]


def _barycentric_series(r, x, count):
    nodes, values, weights = map(_exactly, (r.nodes, r.values, r.weights))
    if x in nodes:
        x += mpmath.mpf(10) ** -45 * abs(nodes[1] - nodes[0])
    ratios = [1 / (node - x) for node in nodes]
    top, bottom, terms = [], [], weights
    for _ in range(count):
        terms = [term * ratio for term, ratio in zip(terms, ratios, strict=True)]
        top.append(mpmath.fdot(terms, values))
        bottom.append(mpmath.fsum(terms))
    return top, bottom


def _thiele_series(r, x, count):
    """Run Wallis's recurrence, from the first term forwards."""
    nodes, weights = _exactly(r.nodes), _exactly(r.weights)
    zeros = [0] * (count - 1)
    results = []
    for older, old in (([1, *zeros], [weights[0], *zeros]), ([0, *zeros], [1, *zeros])):
        for node, weight in zip(nodes, weights[1:], strict=False):
            gap, shifted = x - node, [0, *older]
            older, old = old, [weight * old[m] + gap * older[m] + shifted[m] for m in range(count)]
        results.append(old)
    return results


def relative_errors(computed, exact):
    """Return each row's largest error over its largest entry."""
    return np.abs(computed - exact).max(axis=-1) / np.abs(exact).max(axis=-1)
