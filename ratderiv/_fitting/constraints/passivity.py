"""Passivity of a stable transfer function r(s), as a constraint along the imaginary axis.

For all unit vectors u and v, and at every frequency,

    a scattering matrix needs    Re(uᴴ r v) ≤ 1    (no singular value is above 1),
    an immittance needs         -Re(vᴴ r v) ≤ 0    (the Hermitian part has no negative eigenvalue).

An immittance is an impedance or an admittance. The tightest of these cuts come from the singular
vectors or the eigenvectors. The constraint can change from true to false only at a zero of the
*Popov function*, which is [[I, r(s)], [r(-s)ᵀ, I]] for scattering and r(s) + r(-s)ᵀ for an
immittance. Its zeros are the eigenvalues of a Hamiltonian matrix (Boyd, Balakrishnan and Kabamba,
Math. Control Signals Systems, 1989).
"""

import abc
import math

import numpy as np
import scipy  # Its linalg is slow to import, and loads on first use.

from ..._algebra.zeros import unit_scale
from ..._systems.axis import axis_frequencies
from ..._systems.state_space import unchecked_state_space
from ..._types import Array
from ...barycentric import Barycentric
from ...rational import assemble
from .cutting_plane import Constraint

# Grid frequencies for each pole. A round choice: `crossings` finds what a coarse grid misses.
_POINTS_PER_POLE = 8
# The frequencies that continue the grid towards infinity, as multiples of its highest one. A
# function approaches its limit as 1 / s, so at the last of them it is within about 1e-12.
_TAIL_FREQUENCIES = 3.0 ** np.arange(1, 26)
# The violation that is allowed, relative to `scale`. It is the rounding error in the values of a
# lossless function beside a sharp resonance.
_PASSIVITY_RTOL = 1e-11
# The largest condition number at which the Popov function's D is inverted. Above it, the zeros come
# from a generalised eigenvalue problem, which is slower but needs no inverse.
_MAX_CONDITION_NUMBER = 1e6


class Passivity(Constraint):
    """The base class of the two kinds of passivity.

    `size` is the largest magnitude of the samples. `is_strictly_proper` says that the function
    must stay 0 at infinity.
    """

    axis = 1j

    def __init__(self, size: float, is_strictly_proper: bool) -> None:
        #: Whether `force` moves the function by no more than its violation. That fails only for
        #: a strictly proper immittance, to which no constant may be added.
        self.is_cheap_to_force = bool(self.bound) or not is_strictly_proper
        self.scale = self.bound or size
        self.tolerance = _PASSIVITY_RTOL * self.scale

    def grid(self, r: Barycentric) -> Array:
        """Return frequencies from 0 to nearly infinity."""
        inner = np.append(0, axis_frequencies(r.poles(), _POINTS_PER_POLE, True))
        return np.append(inner, (inner[-1] or 1) * _TAIL_FREQUENCIES)

    def crossings(self, r: Barycentric) -> Array:
        """Return the frequencies of all zeros of the Popov function, near the axis or not."""
        a, b, c, d = unchecked_state_space(
            r, lambda factor: assemble(Barycentric, r.nodes * factor, r.values, r.weights, r.dtype)
        )
        if not a.size:
            return np.empty(0)
        # Bring the frequencies and the values near 1, and give B and C the same size.
        scale, size = unit_scale(r.nodes), unit_scale(r.values)
        balance = np.sqrt(size * (np.abs(c).max() or 1) / np.abs(b).max())
        a, b, c = a * scale, b * balance * scale**0.5, c * size / balance * scale**0.5
        b, c, d = self._popov_system(b, c, d * size, (self.bound + self.tolerance) * size)
        a = scipy.linalg.block_diag(a, -a.T)
        singular_values = np.linalg.svd(d, compute_uv=False)
        # The zeros of a system (A, B, C, D) are the eigenvalues of A - B D⁻¹ C.
        if singular_values[-1] * _MAX_CONDITION_NUMBER > max(singular_values[0], 1):
            zeros = np.linalg.eigvals(a - b @ np.linalg.solve(d, c))
        else:
            identity = np.diag(1.0 * (np.arange(len(a) + len(d)) < len(a)))
            zeros = scipy.linalg.eigvals(np.block([[a, b], [c, d]]), identity)
        return np.abs(zeros[np.isfinite(zeros)].imag) / scale

    @abc.abstractmethod
    def _popov_system(
        self, b: Array, c: Array, d: Array, level: float
    ) -> tuple[Array, Array, Array]:
        """Return B, C and D of the Popov function, given those of r.

        Its states are those of r(s) and then those of r(-s)ᵀ. It is singular at the frequencies
        where the left side of one of the tightest cuts equals `level`.
        """


class Scattering(Passivity):
    """The constraint that no singular value is above 1."""

    bound = 1.0

    def violations(self, values: Array) -> Array:
        """Return the singular values minus 1."""
        return np.linalg.svd(_as_matrices(values), compute_uv=False) - 1

    def directions(self, values: Array) -> Array:
        """Return ū vᵀ for each pair of singular vectors u and v."""
        left, _, right = np.linalg.svd(_as_matrices(values))
        return _outer_products(left.mT.conj(), right.conj())

    def force(self, r: Barycentric, violation: float) -> Array:
        """Scale the function down until its gain is at most 1."""
        return r.values / (1 + violation)

    def describe(self, violations: Array) -> str:
        """State the largest gain."""
        return f"a gain of {1 + violations.max():.4g}"

    def _popov_system(
        self, b: Array, c: Array, d: Array, level: float
    ) -> tuple[Array, Array, Array]:
        zero, limit = np.zeros_like(b), level * np.eye(len(d))
        inputs = np.block([[zero, b], [-c.T, zero]])
        return inputs, scipy.linalg.block_diag(c, b.T), np.block([[limit, d], [d.T, limit]])


class Immittance(Passivity):
    """The constraint that no eigenvalue of the Hermitian part is below 0."""

    def violations(self, values: Array) -> Array:
        """Return the negated eigenvalues of the Hermitian part."""
        return -np.linalg.eigvalsh(_hermitian_parts(values))

    def directions(self, values: Array) -> Array:
        """Return -v̄ vᵀ for each eigenvector v."""
        vectors = np.linalg.eigh(_hermitian_parts(values))[1].mT
        return -_outer_products(vectors.conj(), vectors)

    def force(self, r: Barycentric, violation: float) -> Array:
        """Add a resistance at each port. If the function must be 0 at infinity, return zeros."""
        if not self.is_cheap_to_force:
            return 0 * r.values
        ports = math.isqrt(r.values[0].size)
        return r.values + violation * np.eye(ports).reshape(r.values.shape[1:])

    def describe(self, violations: Array) -> str:
        """State the least eigenvalue."""
        return f"a real part of {-violations.max():.4g}"

    def _popov_system(
        self, b: Array, c: Array, d: Array, level: float
    ) -> tuple[Array, Array, Array]:
        return np.vstack([b, -c.T]), np.hstack([c, b.T]), d + d.T + 2 * level * np.eye(len(d))


#: The constraint for each value of the option `passive`.
PASSIVITIES = {"scattering": Scattering, "immittance": Immittance}


def _as_matrices(values: Array) -> Array:
    """Reshape each row into a square matrix."""
    ports = math.isqrt(values.shape[1])
    return values.reshape(-1, ports, ports)


def _hermitian_parts(values: Array) -> Array:
    matrices = _as_matrices(values)
    return (matrices + matrices.mT.conj()) / 2


def _outer_products(left: Array, right: Array) -> Array:
    """Return the flattened outer products of vectors with axes (point, cut, port)."""
    return (left[..., :, None] * right[..., None, :]).reshape(*left.shape[:2], -1)
