"""All zeros of a polynomial that is known through its values and slopes.

The Ehrlich-Aberth iteration needs nothing more, so it serves both representations. Unlike an
eigenvalue solver, it finds a zero among clustered nodes to full relative accuracy.
"""

import math
from typing import NamedTuple

import numpy as np

from .._arguments.caller import warn
from .._floats import EPSILON
from .._kernels.aberth import aberth, first_guesses
from .._kernels.polynomials import tabulate
from .._types import Array

_NEAR, _FAR = 10.0, 1e8  # Times the span of the nodes.
_SYMMETRIC = 64 * EPSILON
_NUDGE = 1e-4  # Of the distance from a guess to the nodes.


def length_scale(nodes: Array) -> float:
    """Return the power of two that brings the span of the nodes near 1."""
    return unit_scale(nodes - nodes[0])


def unit_scale(numbers: Array) -> float:
    """Return the power of two that brings the largest of the numbers near 1."""
    return scale_of(largest(numbers))


def largest(numbers: Array) -> float:
    """Return the largest modulus, or 0 for no numbers. For few, argmax is quicker than max."""
    sizes = np.abs(numbers)
    return sizes.item(sizes.argmax()) if sizes.size else 0.0


def scale_of(size: float) -> float:
    """Return the power of two that brings `size` near 1."""
    exponent = math.frexp(size)[1]
    return math.ldexp(1.0, -exponent if -1000 < exponent < 1000 else 1000 if size < 1 else -1000)


class Polynomial(NamedTuple):
    """A numerator or denominator. The arrays are complex, and the nodes have a span near 1."""

    nodes: Array
    #: None for a Thiele fraction.
    values: Array | None
    weights: Array
    of_numerator: bool

    def at(self, x: Array) -> Array:
        """Return a row of values and a row of slopes, times a factor that depends on `x` alone."""
        out = np.empty((2, x.size), complex)
        tabulate(*self, x, out)
        return out

    def truncated(self, degree: int) -> "Polynomial":
        """Return the interpolant of a barycentric polynomial at `degree` + 1 of its nodes."""
        terms = self.weights * self.values if self.of_numerator else self.weights
        nodes, terms = on_fewer_nodes(self.nodes, terms, self.nodes.size - 1 - degree)
        return Polynomial(nodes, terms, terms, False)


def on_fewer_nodes(nodes: Array, terms: Array, count: int) -> tuple[Array, Array]:
    """Return the nodes and terms of a barycentric polynomial without its `count` top degrees."""
    rows, pivots = newton_moments(nodes, terms, count)
    return np.delete(nodes, pivots), np.delete(rows[-1], pivots)


def newton_moments(nodes: Array, terms: Array, count: int) -> tuple[Array, Array]:
    """Return rows of t_k φ_i(z_k) for i = 0, ..., `count`, and the indices of the zeros of φ.

    The polynomial Π(x - z_k) Σ t_k / (x - z_k) lacks `count` degrees if all rows but the last sum
    to zero. The last then holds its terms on the nodes that are not zeros of φ. The φ_i are a
    Newton basis, in which each new zero is the node of the largest term. Every entry is a plain
    product, so it keeps its relative accuracy however the nodes cluster.
    """
    rows, pivots = np.empty((count + 1, nodes.size), np.result_type(nodes, terms)), []
    rows[0] = terms * unit_scale(terms)
    for i in range(count):
        pivots.append(np.abs(rows[i]).argmax())
        row = rows[i] * (nodes - nodes[pivots[i]])
        rows[i + 1] = row * unit_scale(row)
    return rows, np.array(pivots, int)


def find_zeros(
    polynomial: Polynomial, nominal: int, degree: int, *, is_real: bool, all_nominal: bool
) -> Array:
    """Return the `degree` zeros nearest to the nodes, sorted.

    The other zeros, up to the `nominal` degree, are at infinity but for rounding. With
    `all_nominal`, those that rounding has brought near are returned too, and there is no warning.
    """
    if (nominal if all_nominal else degree) <= 0:
        return np.empty(0, complex)
    if degree < nominal and polynomial.values is not None and not all_nominal:
        # The more zeros are at infinity, the nearer rounding brings them, until they lie among
        # the true ones and displace them.
        polynomial, nominal = polynomial.truncated(degree), degree
    zeros, reach = _first_guesses(polynomial.nodes, nominal), _NEAR if all_nominal else 0.0
    moving = np.empty(nominal, bool)
    aberth(*polynomial, zeros, moving, int(degree), reach, is_real)
    if degree < nominal:
        distances = np.abs(zeros - polynomial.nodes[0])
        wanted = distances.argsort()[: max(degree, np.count_nonzero(distances < reach))]
        zeros, moving = zeros[wanted], moving[wanted]
    if not all_nominal and moving.any():
        warn(
            f"{moving.sum()} of {degree} zeros did not settle and may be inaccurate", RuntimeWarning
        )
    zeros.sort()
    return zeros


def barycentric_poles(nodes: Array, weights: Array, start: Array | None = None) -> Array:
    """Return all n - 1 zeros of Σ w_k / (x - z_k), in the order of the guesses in `start`.

    No weight may be 0. A zero at infinity comes out as a huge number.
    """
    if nodes.size < 2:
        return np.empty(0, complex)
    scale = length_scale(nodes)
    nodes, weights = nodes * complex(scale), weights * complex(unit_scale(weights))
    zeros = _first_guesses(nodes, nodes.size - 1)
    if start is not None:
        start = np.where(np.isfinite(start), start, nodes[0] / scale) * scale
        distances = np.abs(start[:, None] - nodes).min(axis=1)
        # Guesses that coincide, or are real for a real polynomial, would stay so.
        nudged = start + _NUDGE * distances * np.exp(1j * np.arange(1, nodes.size))
        zeros = np.where((distances > 0) & (distances < _FAR), nudged, zeros)
    moving, is_real = np.empty(zeros.size, bool), is_self_conjugate(nodes, weights)
    aberth(nodes, weights, weights, False, zeros, moving, zeros.size, 0.0, is_real)
    return zeros / scale


def is_self_conjugate(nodes: Array, terms: Array) -> bool:
    """Tell whether conjugate nodes have conjugate terms, but for rounding and a common factor."""
    order, mirrored = nodes.argsort(), nodes.conj().argsort()
    if (nodes[order] != nodes[mirrored].conj()).any():
        return False
    terms = terms * unit_scale(terms)
    own, images = terms[order], terms[mirrored].conj()
    k = np.abs(own).argmax()
    misfit = np.abs(own * images[k] - images * own[k])
    return bool((misfit <= _SYMMETRIC * np.abs(own)).all())


def _first_guesses(nodes: Array, count: int) -> Array:
    ranked, zeros = nodes.copy(), np.empty(count, complex)
    ranked.sort()
    first_guesses(ranked, zeros)
    return zeros
