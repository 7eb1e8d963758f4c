"""Passivity, as cuts along the imaginary axis.

A scattering matrix needs Re(uᴴ r v) ≤ 1, and an immittance -Re(vᴴ r v) ≤ 0, for all unit vectors.
That changes only where a *Popov function* of r(s) and r(-s)ᵀ is singular, and its zeros are the
eigenvalues of a Hamiltonian matrix.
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
from .cutting_plane import Condition

_POINTS_PER_POLE = 8
_TAIL = 3.0 ** np.arange(1, 26)  # At the last, a function is within 1e-12 of its limit.
_ROUNDING = 1e-11  # Of a lossless function's values, beside a sharp resonance.
_WELL_POSED = 1e6  # A condition number. Past it, the eigenvalues need the slower pencil.


class Passivity(Condition):
    """What the two kinds share. `size` is that of the samples.

    A function that `rolls_off` must stay 0 at infinity.
    """

    step = 1j

    def __init__(self, size: float, rolls_off: bool) -> None:
        #: Whether forcing the condition moves the function by no more than its excess.
        self.is_gentle = bool(self.bound) or not rolls_off
        self.scale = self.bound or size
        self.tolerance = _ROUNDING * self.scale

    def grid(self, r: Barycentric) -> Array:
        """Return frequencies from 0 to nearly infinity."""
        inner = np.append(0, axis_frequencies(r.poles(), _POINTS_PER_POLE, True))
        return np.append(inner, (inner[-1] or 1) * _TAIL)

    def crossings(self, r: Barycentric) -> Array:
        """Return the heights of all zeros of the Popov function, near the axis or not."""
        a, b, c, d = unchecked_state_space(
            r, lambda factor: assemble(Barycentric, r.nodes * factor, r.values, r.weights, r.dtype)
        )
        if not a.size:
            return np.empty(0)
        scale, size = unit_scale(r.nodes), unit_scale(r.values)
        balance = np.sqrt(size * (np.abs(c).max() or 1) / np.abs(b).max())
        a, b, c = a * scale, b * balance * scale**0.5, c * size / balance * scale**0.5
        b, c, d = self._popov(b, c, d * size, (self.bound + self.tolerance) * size)
        a = scipy.linalg.block_diag(a, -a.T)
        spread = np.linalg.svd(d, compute_uv=False)
        if spread[-1] * _WELL_POSED > max(spread[0], 1):
            zeros = np.linalg.eigvals(a - b @ np.linalg.solve(d, c))
        else:
            identity = np.diag(1.0 * (np.arange(len(a) + len(d)) < len(a)))
            zeros = scipy.linalg.eigvals(np.block([[a, b], [c, d]]), identity)
        return np.abs(zeros[np.isfinite(zeros)].imag) / scale

    @abc.abstractmethod
    def _popov(self, b: Array, c: Array, d: Array, level: float) -> tuple[Array, Array, Array]:
        """Return its B, C and D, for the states of r(s) and then those of r(-s)ᵀ."""


class Scattering(Passivity):
    """No singular value is above 1."""

    bound = 1.0

    def excesses(self, values: Array) -> Array:
        """Return the singular values, less 1."""
        return np.linalg.svd(_matrices(values), compute_uv=False) - 1

    def directions(self, values: Array) -> Array:
        """Return ū vᵀ for each singular pair."""
        left, _, right = np.linalg.svd(_matrices(values))
        return _outer(left.mT.conj(), right.conj())

    def forced(self, r: Barycentric, excess: float) -> Array:
        """Scale it down."""
        return r.values / (1 + excess)

    def describe(self, excesses: Array) -> str:
        """Name the gain."""
        return f"a gain of {1 + excesses.max():.4g}"

    def _popov(self, b: Array, c: Array, d: Array, level: float) -> tuple[Array, Array, Array]:
        zero, limit = np.zeros_like(b), level * np.eye(len(d))
        inputs = np.block([[zero, b], [-c.T, zero]])
        return inputs, scipy.linalg.block_diag(c, b.T), np.block([[limit, d], [d.T, limit]])


class Immittance(Passivity):
    """No eigenvalue of the Hermitian part is below 0."""

    def excesses(self, values: Array) -> Array:
        """Return minus those eigenvalues."""
        return -np.linalg.eigvalsh(_hermitian(values))

    def directions(self, values: Array) -> Array:
        """Return -v̄ vᵀ for each eigenvector."""
        vectors = np.linalg.eigh(_hermitian(values))[1].mT
        return -_outer(vectors.conj(), vectors)

    def forced(self, r: Barycentric, excess: float) -> Array:
        """Add a resistance at each port, if the type allows it."""
        if not self.is_gentle:
            return 0 * r.values
        ports = math.isqrt(r.values[0].size)
        return r.values + excess * np.eye(ports).reshape(r.values.shape[1:])

    def describe(self, excesses: Array) -> str:
        """Name the least eigenvalue."""
        return f"a real part of {-excesses.max():.4g}"

    def _popov(self, b: Array, c: Array, d: Array, level: float) -> tuple[Array, Array, Array]:
        return np.vstack([b, -c.T]), np.hstack([c, b.T]), d + d.T + 2 * level * np.eye(len(d))


PASSIVITIES = {"scattering": Scattering, "immittance": Immittance}


def _matrices(values: Array) -> Array:
    ports = math.isqrt(values.shape[1])
    return values.reshape(-1, ports, ports)


def _hermitian(values: Array) -> Array:
    matrices = _matrices(values)
    return (matrices + matrices.mT.conj()) / 2


def _outer(left: Array, right: Array) -> Array:
    return (left[..., :, None] * right[..., None, :]).reshape(*left.shape[:2], -1)
