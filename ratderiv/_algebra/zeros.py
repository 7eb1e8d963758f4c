"""All zeros of a polynomial p, given only a way to evaluate p and its derivative.

The method is the Ehrlich-Aberth iteration (Ehrlich, Communications of the ACM, 1967; Aberth,
Mathematics of Computation, 1973). It is Newton's method for all zeros at once, with a term that
keeps them apart:

    x_i ← x_i - p(x_i) / (p'(x_i) - p(x_i) Σ_{j≠i} 1 / (x_i - x_j))

It needs no coefficients, so it serves the numerator and the denominator of both the barycentric and
the Thiele form. Unlike an eigenvalue solver, it finds a zero among clustered nodes to full relative
accuracy. The iteration itself is in `_kernels/aberth.py`; this module scales the problem, picks the
starting points, and discards the zeros at infinity.

A polynomial's nominal degree is the one that its number of nodes allows. Its actual degree is lower
if its leading coefficients cancel to rounding error.
"""

import math
from typing import NamedTuple

import numpy as np

from .._arguments.caller import warn
from .._floats import EPSILON
from .._kernels.aberth import aberth, first_guesses
from .._kernels.polynomials import values_and_slopes
from .._lanes.calling import from_python
from .._types import Array

_first_guesses = from_python(first_guesses)

# With `all_nominal`, a zero that exists only through rounding error is returned if it lies within
# this many spans of the nodes. It is a round choice. A smaller radius would hide such zeros from
# the checks for spurious poles, and a larger one would spend iterations on harmless ones.
_NOMINAL_ZERO_RADIUS = 10.0
# A given starting point is replaced by the default one if it is more than this many spans from the
# nodes, since it then stands for a pole at infinity. It is a round choice.
_MAX_START_DISTANCE = 1e8
# Given starting points are moved by this fraction of their distance to the nearest node. It is a
# round choice. A larger one wastes a good start, and a smaller one is slower to break a symmetry.
_START_PERTURBATION = 1e-4
# The relative difference up to which two terms count as complex conjugates. It is a round allowance
# for rounding error.
_CONJUGATE_RTOL = 64 * EPSILON


def length_scale(nodes: Array) -> float:
    """Return the power of two that brings the span of the nodes near 1."""
    return unit_scale(nodes - nodes[0])


def unit_scale(numbers: Array) -> float:
    """Return the power of two that brings the largest modulus among the numbers near 1.

    Multiplying by a power of two adds no rounding error.
    """
    return scale_of(max_modulus(numbers))


def max_modulus(numbers: Array) -> float:
    """Return the largest modulus, or 0 for an empty array."""
    sizes = np.abs(numbers)
    # On small arrays, argmax is quicker than max.
    return sizes.item(sizes.argmax()) if sizes.size else 0.0


def scale_of(size: float) -> float:
    """Return the power of two that brings `size` near 1, kept within 2^±1000 to stay finite."""
    exponent = math.frexp(size)[1]
    return math.ldexp(1.0, -exponent if -1000 < exponent < 1000 else 1000 if size < 1 else -1000)


class Polynomial(NamedTuple):
    """The numerator or the denominator of a rational function, as a polynomial.

    For the barycentric form, the numerator is Π(x - z_k) Σ w_k f_k / (x - z_k), and the denominator
    is the same without the f_k. For a Thiele fraction, they are what results from writing it as one
    quotient. All arrays are complex vectors of the same length.
    """

    #: The nodes z_k, scaled to a span near 1.
    nodes: Array
    #: The values f_k, which a denominator ignores. None marks a Thiele fraction.
    values: Array | None
    #: The weights w_k of either form.
    weights: Array
    #: True for the numerator, and False for the denominator.
    of_numerator: bool

    def value_and_slope(self, x: Array) -> Array:
        """Return p(x) and p'(x) as the two rows of an array, both times a factor that depends on x.

        The factor is the same for a numerator and its denominator, so it cancels in any ratio.
        """
        out = np.empty((2, x.size), complex)
        values_and_slopes(*self, x, out)
        return out

    def truncate(self, degree: int) -> "Polynomial":
        """Lower a barycentric polynomial to `degree`, by interpolating it at some of its nodes."""
        terms = self.weights * self.values if self.of_numerator else self.weights
        nodes, terms = remove_nodes(self.nodes, terms, self.nodes.size - 1 - degree)
        return Polynomial(nodes, terms, terms, False)


def remove_nodes(nodes: Array, terms: Array, count: int) -> tuple[Array, Array]:
    """Remove `count` nodes from the polynomial Π(x - z_k) Σ t_k / (x - z_k), with the `terms` t_k.

    Return the nodes that remain, and the terms, up to a common factor, of the polynomial that
    agrees with the given one there. The two are equal if the given one's `count` leading
    coefficients vanish.
    """
    rows, pivots = newton_moments(nodes, terms, count)
    return np.delete(nodes, pivots), np.delete(rows[-1], pivots)


def newton_moments(nodes: Array, terms: Array, count: int) -> tuple[Array, Array]:
    """Multiply the `terms` t_k by the first `count` + 1 polynomials of a Newton basis.

    The basis is φ_0 = 1 and φ_{i+1}(x) = φ_i(x) (x - z_j), where the pivot j is the node at which
    |t_k φ_i(z_k)| is largest. Return the matrix whose row i holds t_k φ_i(z_k), scaled to a maximum
    near 1, and the indices of the `count` pivots.

    The sum of a row is a moment of the terms. The `count` leading coefficients of the polynomial
    Π(x - z_k) Σ t_k / (x - z_k) vanish if all rows but the last sum to zero. The last row then
    holds the terms of the same polynomial on the nodes that are not pivots. Every entry is a plain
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
    """Return the zeros of a polynomial of actual degree `degree`, sorted.

    These are the `degree` zeros nearest to the nodes. The others, up to the `nominal` degree, would
    be at infinity without rounding error. With `all_nominal`, those of them that lie near the nodes
    are returned too, and zeros that have not converged cause no warning.

    With `is_real`, the zeros are made exactly real or exactly conjugate in pairs.
    """
    if (nominal if all_nominal else degree) <= 0:
        return np.empty(0, complex)
    if degree < nominal and polynomial.values is not None and not all_nominal:
        # Rounding error moves the zeros at infinity to a finite distance. The more of them there
        # are, the nearer they come, until they lie among the true zeros and displace them. Lowering
        # the degree first removes them.
        polynomial, nominal = polynomial.truncate(degree), degree
    zeros = _starting_points(polynomial.nodes, nominal)
    radius = _NOMINAL_ZERO_RADIUS if all_nominal else 0.0
    unconverged = np.empty(nominal, bool)
    aberth(*polynomial, zeros, unconverged, int(degree), radius, is_real)
    if degree < nominal:
        distances = np.abs(zeros - polynomial.nodes[0])
        wanted = distances.argsort()[: max(degree, np.count_nonzero(distances < radius))]
        zeros, unconverged = zeros[wanted], unconverged[wanted]
    if not all_nominal and unconverged.any():
        warn(
            f"{unconverged.sum()} of {degree} zeros did not converge and may be inaccurate",
            RuntimeWarning,
        )
    zeros.sort()
    return zeros


def barycentric_poles(nodes: Array, weights: Array, start: Array | None = None) -> Array:
    """Return all n - 1 zeros of Σ w_k / (x - z_k), for n nodes and no weight that is 0.

    `start` may hold an estimate of each zero, and the result is then in the same order. A zero at
    infinity comes out as a huge number.
    """
    if nodes.size < 2:
        return np.empty(0, complex)
    scale = length_scale(nodes)
    nodes, weights = nodes * complex(scale), weights * complex(unit_scale(weights))
    zeros = _starting_points(nodes, nodes.size - 1)
    if start is not None:
        start = np.where(np.isfinite(start), start, nodes[0] / scale) * scale
        distances = np.abs(start[:, None] - nodes).min(axis=1)
        # Starting points that coincide would stay together, and real ones would stay real if the
        # polynomial is. So each is moved a little, in a direction of its own.
        perturbed = start + _START_PERTURBATION * distances * np.exp(1j * np.arange(1, nodes.size))
        zeros = np.where((distances > 0) & (distances < _MAX_START_DISTANCE), perturbed, zeros)
    unconverged, is_real = np.empty(zeros.size, bool), is_self_conjugate(nodes, weights)
    aberth(nodes, weights, weights, False, zeros, unconverged, zeros.size, 0.0, is_real)
    return zeros / scale


def is_self_conjugate(nodes: Array, terms: Array) -> bool:
    """Tell whether the nodes come in conjugate pairs, and the terms at each pair are conjugate.

    Rounding error and a factor common to all terms are allowed for. The polynomial's zeros are then
    symmetric about the real axis. A real node pairs with itself.
    """
    order, mirrored = nodes.argsort(), nodes.conj().argsort()
    if (nodes[order] != nodes[mirrored].conj()).any():
        return False
    terms = terms * unit_scale(terms)
    own, images = terms[order], terms[mirrored].conj()
    # Cross-multiplying with the largest pair cancels the common factor.
    k = np.abs(own).argmax()
    misfit = np.abs(own * images[k] - images * own[k])
    return bool((misfit <= _CONJUGATE_RTOL * np.abs(own)).all())


def _starting_points(nodes: Array, count: int) -> Array:
    """Return `count` starting points for the iteration, spread out beside the nodes."""
    sorted_nodes, zeros = nodes.copy(), np.empty(count, complex)
    sorted_nodes.sort()
    _first_guesses(sorted_nodes, zeros)
    return zeros
