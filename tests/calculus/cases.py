"""Functions with awkward poles, and their exact integrals."""

import math

import mpmath
import numpy as np

import ratderiv as rd


def with_poles(poles, form="barycentric", nodes=None, numerator=np.ones_like):
    """Return numerator(x) / Π(x - p), but for the rounding of its arrays."""
    poles = np.asarray(poles)
    count = poles.size + 1 if form == "barycentric" else 2 * poles.size + 1
    z = np.cos(np.pi * (np.arange(count) + 0.4) / count) if nodes is None else nodes
    denominators = np.real_if_close(np.prod(z[:, None] - poles, axis=1), tol=4)
    if form == "thiele":
        return rd.Thiele(z, numerator(z) / denominators)
    gaps = z[:, None] - z + np.eye(count)
    return rd.Barycentric(z, numerator(z) / denominators, denominators / gaps.prod(axis=1))


def chebyshev(degree):
    """Return the Chebyshev polynomial of this degree, in barycentric form."""
    signs = (-1.0) ** np.arange(degree + 1)
    weights = signs * np.r_[0.5, np.ones(degree - 1), 0.5]
    return rd.Barycentric(np.cos(np.pi * np.arange(degree + 1) / degree), signs, weights)


def power_of_pole(order):
    """Return (x + 1)⁻ⁿ, with weights that make the pole exactly multiple."""
    z = np.arange(order + 1.0)
    signs = np.array([(-1) ** k * math.comb(order, k) for k in range(order + 1)])
    return rd.Barycentric(z, (z + 1) ** -order, signs * (z + 1) ** order)


def _polynomials(r):
    """Return the numerator and the denominator, with coefficients in mpmath."""
    nodes, values, weights = (
        [mpmath.mpmathify(item) for item in array.tolist()]
        for array in (r.nodes, r.values, r.weights)
    )
    one = np.poly1d(np.array([mpmath.mpf(1)], object))
    gaps = [np.poly1d(np.array([mpmath.mpf(1), -node], object)) for node in nodes]
    if isinstance(r, rd.Thiele):
        top, bottom = one * [weights[-1]], one
        for gap, weight in zip(gaps[-2::-1], weights[-2::-1], strict=True):
            top, bottom = top * [weight] + gap * bottom, top
        return top, bottom
    top, bottom, product = one * [0], one * [0], one
    for gap, value, weight in zip(gaps, values, weights, strict=True):
        top, bottom = top * gap + product * [weight * value], bottom * gap + product * [weight]
        product = product * gap
    return top, bottom


def exact_integrals(r, a, ends):
    """Integrate from `a` by partial fractions, at 120 digits. The poles must be simple."""
    with mpmath.workdps(120):
        top, bottom = _polynomials(r)
        companion = np.eye(bottom.order, k=-1, dtype=object)
        companion[0] = -bottom.coeffs[1:] / bottom.coeffs[0]
        poles = mpmath.eig(mpmath.matrix(companion.tolist()))[0]
        residues = [top(p) / bottom.deriv()(p) for p in poles]
        # What the fractions leave is a constant, or for some Thiele fractions a line.
        rest = [
            top(x) / bottom(x) - sum(c / (x - p) for c, p in zip(residues, poles, strict=True))
            for x in (mpmath.mpf(7), mpmath.mpf(8))
        ]
        a, results = mpmath.mpmathify(a), []
        for b in map(mpmath.mpmathify, np.ravel(ends).tolist()):
            logs = [mpmath.log((b - p) / (a - p)) for p in poles]
            line = (b - a) * (rest[0] + (rest[1] - rest[0]) * ((a + b) / 2 - 7))
            results.append(complex(line + mpmath.fdot(residues, logs)))
    return np.reshape(results, np.shape(ends))


def absolute_integral(r, a, b):
    """Estimate the integral of |r|, on a grid that is graded towards each pole."""
    feet = ((r.poles() - a) / (b - a)).real[:, None]
    offsets = np.geomspace(1e-13, 1, 300)
    t = np.unique(
        np.clip(np.r_[np.linspace(0, 1, 500), (feet + np.r_[offsets, -offsets]).flat], 0, 1)
    )
    return abs(b - a) * np.trapezoid(np.abs(r(a + t * (b - a))), t)
