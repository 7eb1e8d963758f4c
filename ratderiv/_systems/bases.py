"""Pairs A, b with given poles, whose states (xI - A)⁻¹ b are a good basis for functions with them.

Partial fractions, which a diagonal A gives, cancel badly if poles are clustered or far away.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._algebra.lagrange import ratio_terms
from .._types import Array
from .partial_fractions import symmetrised

_NEARLY_REAL = 1e-3


class Basis(NamedTuple):
    """A matrix, an input vector, and a formula for the states: a row for each point."""

    matrix: Array
    inputs: Array
    states: Callable[[Array], Array]


def cascade(poles: Array, x: Array, is_real: bool) -> Basis | None:
    """Chain all-pass sections, each of one pole or, if `is_real`, of a conjugate pair.

    The states are orthonormal on the imaginary axis (Takenaka and Malmquist). A is block
    triangular with the poles on its diagonal, so rounding cannot make it unstable.
    """
    heads = poles[poles.imag >= 0] if is_real else poles
    if not poles.real.all() or (is_real and not np.array_equal(poles, np.sort(poles.conj()))):
        return None
    # The input enters the last section. Pairs come first, so LAPACK finds A in Schur form.
    heads = heads[np.lexsort((np.abs(heads), heads.imag == 0))]
    widths = 1 + (is_real & (heads.imag > 0))
    firsts, diagonal = widths.cumsum() - widths, heads.repeat(widths)
    inputs, signs = np.sqrt(2 * np.abs(diagonal.real)), np.sign(diagonal.real)
    matrix = np.triu(np.outer(inputs, signs * inputs), 1)
    matrix = matrix + np.diag(diagonal.real if is_real else diagonal)
    for k in firsts[widths == 2]:
        # |p| + Re p and |p| - Re p, without cancellation.
        larger = abs(diagonal[k]) + abs(diagonal[k].real)
        both = larger, diagonal[k].imag * (diagonal[k].imag / larger)
        matrix[k, k + 1], matrix[k + 1, k] = both[int(signs[k] < 0)], -both[int(signs[k] > 0)]

    def states(x: Array) -> Array:
        table, signal = np.empty((poles.size, x.size), complex), np.ones(x.size, complex)
        for k, width in zip(firsts[::-1], widths[::-1], strict=True):
            pole, section = diagonal[k], table[k : k + width]
            section[:] = inputs[k] * signal / (x - pole)
            if width == 2:
                section *= np.array([x + abs(pole), x - abs(pole)]) / (x - pole.conjugate())
            signal = signal + signs[k] * inputs[k] * section.sum(axis=0)
        return table.T

    return Basis(matrix, inputs, states)


def arrowhead(poles: Array, x: Array, is_real: bool) -> Basis | None:
    """Write the denominator in barycentric form, on n - 1 nodes chosen among the points `x`.

    With σ(x) = Π(x - p_k) / Π(x - z_k) = x - α + Σ γ_k / (x - z_k), the states are 1 / σ and each
    h_k / ((x - z_k) σ). They suit any domain, but A has the poles only up to rounding error,
    so there is no result if that would lose their stability.
    """
    nodes = _choose_nodes(poles, x, is_real)
    terms, exponents = ratio_terms(nodes, poles)
    terms = (
        symmetrised(nodes, terms * np.exp2(exponents)) if is_real else terms * np.exp2(exponents)
    )
    links = np.sqrt(np.abs(terms))
    feedback = terms / links
    corner = poles.sum() - nodes.sum()
    corner = corner.real if is_real else corner  # A fit's poles need not be conjugate.
    matrix = np.diag(np.append(corner, nodes))
    matrix[1:, 0], matrix[0, 1:] = links, -feedback

    # Real and imaginary parts of a conjugate pair of states serve as well as the pair.
    change = np.eye(poles.size, dtype=complex)
    for k in 1 + np.flatnonzero(is_real & (nodes.imag > 0)):
        change[k : k + 2, k : k + 2] = [[1, 1], [-1j, 1j]]
    if is_real:
        matrix = (change @ matrix @ (change.conj().T / (np.abs(change) ** 2).sum(axis=0))).real

    if (
        (poles.real < 0).all()
        and (np.linalg.eigvals(matrix).real >= 0).any()
        and cascade(poles, x, is_real)
    ):
        return None

    def states(x: Array) -> Array:
        # Multiplied by the distance to the nearest node, the formula holds at that node too.
        gaps = np.column_stack([np.ones_like(x), x[:, None] - nodes])
        nearest = np.abs(gaps[:, 1:]).min(axis=1, keepdims=True, initial=1)
        table = np.where(gaps == 0, 1, nearest / np.where(gaps == 0, 1, gaps)) * np.append(1, links)
        return (table / ((x - corner) * table[:, 0] + table[:, 1:] @ feedback)[:, None]) @ change.T

    return Basis(matrix, np.eye(poles.size)[0], states)


def _choose_nodes(poles: Array, x: Array, is_real: bool) -> Array:
    """Pivot as in the elimination of 1 / (x_i - p_k). Conjugates follow their nodes."""
    count = x.size
    if is_real:
        # A node such as exp(πi) would all but coincide with its conjugate.
        x = np.where(np.abs(x.imag) < _NEARLY_REAL * np.abs(x), x.real, x)
        # The last node may have to be real, and the domain may have none left.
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
