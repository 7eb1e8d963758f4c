"""Matrices A and vectors b with given poles, whose states (xI - A)⁻¹ b are a good basis.

The states span the strictly proper rational functions with those poles, whichever A is chosen. A
diagonal A gives the partial fractions 1 / (x - p_k), but those suffer severe cancellation if the
poles are clustered or far away. This module offers two better choices. Both take the poles, some
points `x` of the domain, and whether the matrices must be real. Both return None if they do not
apply.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._algebra.lagrange import weight_mantissas
from .._types import Array
from .partial_fractions import symmetrise

#: For a real basis, a candidate node within this angle of the real axis, in radians, is moved onto
#: it. A round choice: a node and its conjugate that are much closer give nearly equal states.
_NEARLY_REAL_ANGLE = 1e-3


class Basis(NamedTuple):
    """The matrices A and b of a system with one input."""

    #: A, with shape (poles, poles).
    matrix: Array
    #: b, with shape (poles,).
    inputs: Array
    #: Evaluates (xI - A)⁻¹ b from a closed form. The result has shape (points, poles).
    states: Callable[[Array], Array]


def cascade_basis(poles: Array, x: Array, is_real: bool) -> Basis | None:
    """Return the Takenaka–Malmquist basis, which is a chain of all-pass sections.

    For stable poles, taken in the order in which the input passes them, state k is

        √(2 |Re p_k|) / (x - p_k) · Π_{j<k} (x + conj(p_j)) / (x - p_j).

    These are orthonormal on the imaginary axis, so the points `x` are not needed. If `is_real`, a
    conjugate pair shares one real section with two states. A is block triangular with the poles in
    its diagonal blocks, so rounding cannot make it unstable.

    There is no such basis if a pole lies on the axis, or if `is_real` and the poles are not exactly
    conjugate.
    """
    section_poles = poles[poles.imag >= 0] if is_real else poles
    if not poles.real.all() or (is_real and not np.array_equal(poles, np.sort(poles.conj()))):
        return None
    # The input enters the last section. Pairs come first, so that LAPACK finds A in Schur form.
    section_poles = section_poles[np.lexsort((np.abs(section_poles), section_poles.imag == 0))]
    widths = 1 + (is_real & (section_poles.imag > 0))  # The number of states in each section.
    offsets, diagonal = widths.cumsum() - widths, section_poles.repeat(widths)
    inputs, signs = np.sqrt(2 * np.abs(diagonal.real)), np.sign(diagonal.real)
    matrix = np.triu(np.outer(inputs, signs * inputs), 1)
    matrix = matrix + np.diag(diagonal.real if is_real else diagonal)
    for k in offsets[widths == 2]:
        # The block of a pair has |p| + Re p above its diagonal and -(|p| - Re p) below. One of them
        # would cancel, so it is computed from their product, (Im p)².
        larger = abs(diagonal[k]) + abs(diagonal[k].real)
        both = larger, diagonal[k].imag * (diagonal[k].imag / larger)
        matrix[k, k + 1], matrix[k + 1, k] = both[int(signs[k] < 0)], -both[int(signs[k] > 0)]

    def states(x: Array) -> Array:
        # `signal` is the input of the current section: the product of the all-pass factors so far.
        result, signal = np.empty((poles.size, x.size), complex), np.ones(x.size, complex)
        for k, width in zip(offsets[::-1], widths[::-1], strict=True):
            pole, section = diagonal[k], result[k : k + width]
            section[:] = inputs[k] * signal / (x - pole)
            if width == 2:
                section *= np.array([x + abs(pole), x - abs(pole)]) / (x - pole.conjugate())
            signal = signal + signs[k] * inputs[k] * section.sum(axis=0)
        return result.T

    return Basis(matrix, inputs, states)


def arrowhead_basis(poles: Array, x: Array, is_real: bool) -> Basis | None:
    """Return a basis from the barycentric form of the denominator, on n - 1 nodes z_k among `x`.

    For n poles p_k, write

        σ(x) = Π(x - p_k) / Π(x - z_k) = x - α + Σ γ_k / (x - z_k).

    The poles are the eigenvalues of an arrowhead matrix with the diagonal (α, z_1, z_2, ...), with
    h_k = √|γ_k| in its first column and -γ_k / h_k in its first row. The states are 1 / σ and each
    h_k / ((x - z_k) σ).

    This basis suits any domain, but A has the poles only up to rounding error. The result is None
    if that makes a stable system unstable, and `cascade_basis` can be used instead.
    """
    nodes = _choose_nodes(poles, x, is_real)
    mantissas, exponents = weight_mantissas(nodes, poles)
    gammas = mantissas * np.exp2(exponents)
    if is_real:
        gammas = symmetrise(nodes, gammas)
    h = np.sqrt(np.abs(gammas))
    feedback = gammas / h
    alpha = poles.sum() - nodes.sum()
    alpha = alpha.real if is_real else alpha  # A fit's poles need not be exactly conjugate.
    matrix = np.diag(np.append(alpha, nodes))
    matrix[1:, 0], matrix[0, 1:] = h, -feedback

    # To make A real, replace the states u, v of two conjugate nodes by u + v and i (v - u).
    transform = np.eye(poles.size, dtype=complex)
    for k in 1 + np.flatnonzero(is_real & (nodes.imag > 0)):
        transform[k : k + 2, k : k + 2] = [[1, 1], [-1j, 1j]]
    if is_real:
        inverse = transform.conj().T / (np.abs(transform) ** 2).sum(axis=0)
        matrix = (transform @ matrix @ inverse).real

    if (
        (poles.real < 0).all()
        and (np.linalg.eigvals(matrix).real >= 0).any()
        and cascade_basis(poles, x, is_real)
    ):
        return None

    def states(x: Array) -> Array:
        # The numerators and σ are both multiplied by the distance to the nearest node, if that is
        # below 1. The formula then holds at that node too.
        gaps = np.column_stack([np.ones_like(x), x[:, None] - nodes])
        nearest = np.abs(gaps[:, 1:]).min(axis=1, keepdims=True, initial=1)
        terms = np.where(gaps == 0, 1, nearest / np.where(gaps == 0, 1, gaps)) * np.append(1, h)
        sigma = (x - alpha) * terms[:, 0] + terms[:, 1:] @ feedback
        return (terms / sigma[:, None]) @ transform.T

    return Basis(matrix, np.eye(poles.size)[0], states)


def _choose_nodes(poles: Array, x: Array, is_real: bool) -> Array:
    """Choose n - 1 well-spread nodes among the points `x`, for n poles.

    They are the pivots of Gaussian elimination on the Cauchy matrix 1 / (x_i - p_k), with the poles
    nearest to the points first. So each node maximises |Π(x - z_j) / Π(x - p_k)|, over the nodes so
    far and one pole more. If `is_real`, each complex node is followed by its conjugate.
    """
    count = x.size
    if is_real:
        # A node such as exp(πi) would all but coincide with its conjugate.
        x = np.where(np.abs(x.imag) < _NEARLY_REAL_ANGLE * np.abs(x), x.real, x)
        # The last node may have to be real. If the domain could run out of real points, add the
        # moduli of its points as candidates for that node.
        has_enough = np.count_nonzero(x.imag == 0) >= poles.size
        x = np.append(x.real + 1j * np.abs(x.imag), [] if has_enough else np.abs(x))
    on_domain = np.arange(x.size) < count
    ranked = poles[np.abs(poles[:, None] - x[on_domain]).min(axis=1).argsort()]
    nodes: list[complex] = []
    with np.errstate(all="ignore"):
        logs = -np.log(np.abs(x - ranked[0]))
        while len(nodes) < poles.size - 1:
            allowed = x.imag == 0 if is_real and len(nodes) == poles.size - 2 else on_domain
            node = x[np.where(allowed & np.isfinite(logs), logs, -np.inf).argmax()]
            for z in [node, node.conjugate()] if is_real and node.imag else [node]:
                nodes.append(z)
                logs += np.log(np.abs((x - z) / (x - ranked[len(nodes)])))
    return np.array(nodes, complex)
