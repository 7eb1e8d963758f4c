"""Balanced truncation: reducing a system to the fewest states that keep it within a tolerance.

The method is Moore's (IEEE Transactions on Automatic Control, 1981). It changes the states so that
the controllability Gramian P and the observability Gramian Q are equal and diagonal, and drops the
states with the smallest diagonal entries, the Hankel singular values.

Here the Gramians are weighted sums over the points x_j where the response matters:

    P = Σ w_j X_j X_jᴴ  with  X_j = (x_j I - A)⁻¹ B,
    Q = Σ w_j Y_jᴴ Y_j  with  Y_j = C (x_j I - A)⁻¹.

For a stable frequency response the sums are a quadrature over the whole imaginary axis, which gives
the usual Gramians. Only their factors P = R Rᴴ and Q = Lᴴ L are computed (the square-root method),
since forming P and Q would lose half the digits.
"""

import bisect
from typing import NamedTuple

import numpy as np
import scipy  # Its linalg is slow to import, and loads on first use.

from .._floats import EPSILON
from .._types import Array
from .axis import axis_frequencies, phase_slopes

#: The number of frequencies on the axis for each pole. It must exceed 1. More take longer, and with
#: fewer the error between them could exceed the margin that `balanced_truncation` allows for it.
_FREQUENCIES_PER_POLE = 4


class System(NamedTuple):
    """A linear system with the transfer function C (xI - A)⁻¹ B + D."""

    #: The state matrix, with shape (states, states).
    a: Array
    #: The input matrix, with shape (states, inputs).
    b: Array
    #: The output matrix, with shape (outputs, states).
    c: Array
    #: The direct term, with shape (outputs, inputs).
    d: Array

    def states(self, x: Array) -> Array:
        """Return (xI - A)⁻¹ B for a vector of points, with shape (points, states, inputs)."""
        if not self.a.size:
            return np.empty((x.size, *self.b.shape))
        # After one Schur decomposition, each point needs only a triangular solve.
        upper, unitary = scipy.linalg.schur(self.a + 0j)
        shifted = np.asfortranarray(-upper)
        poles = upper.diagonal()
        inputs = unitary.conj().T @ self.b
        solutions = np.empty((x.size, *self.b.shape), complex)
        for i, point in enumerate(x):
            np.fill_diagonal(shifted, point - poles)
            solutions[i] = scipy.linalg.lapack.ztrtrs(shifted, inputs)[0]
        return unitary @ solutions


def balanced_truncation(
    full: System, poles: Array, points: Array, rtol: float, on_axis: bool
) -> System:
    """Return the smallest truncation that is accurate enough, or `full` itself if none is.

    The error at the `points` may be `rtol` times the largest value there. If `on_axis` is true and
    the system is stable, the same limit holds on the whole imaginary axis. A stable system stays
    stable, and a real one stays real.
    """
    is_real, is_stable = np.isrealobj(full.a), bool((poles.real < 0).all())
    x, root_weights = points, np.ones(points.size)
    if on_axis := on_axis and is_stable:
        # Only the quadrature enters the Gramians. The given points and 0 serve to check the error.
        frequencies = axis_frequencies(poles, _FREQUENCIES_PER_POLE, is_real)
        x = np.append(points, 1j * np.append(frequencies, 0))
        root_weights = np.r_[np.zeros(points.size), phase_slopes(poles, frequencies) ** -0.5, 0]
    states = full.states(x)
    response, used = full.c @ states, root_weights > 0
    limit = rtol * np.abs(response + full.d)[: points.size].max()

    def gramian_factor(blocks: Array) -> Array:
        """Return a triangular F with F Fᴴ = Σ w_j X_j X_jᴴ, given the blocks X_j."""
        columns = np.hstack(list(blocks * root_weights[used, None, None]))
        # Taking real and imaginary parts amounts to adding the conjugate points.
        columns = np.hstack([columns.real, columns.imag]) if is_real else columns
        return np.asarray(np.linalg.qr(columns.T, mode="r")).T

    dual = System(full.a.T, full.c.T, full.b.T, full.d.T)
    p_factor, q_factor = gramian_factor(states[used]), gramian_factor(dual.states(x[used])).T
    left, hankel_values, right = np.linalg.svd(q_factor @ p_factor, full_matrices=False)
    rank = int(np.count_nonzero(hankel_values > EPSILON * hankel_values[0]))
    roots = np.sqrt(hankel_values[:rank])
    to_balanced = (left[:, :rank] / roots).conj().T @ q_factor
    from_balanced = p_factor @ (right[:rank].conj().T / roots)
    a, b, c = to_balanced @ full.a @ from_balanced, to_balanced @ full.b, full.c @ from_balanced

    def truncate(order: int) -> System:
        return System(a[:order, :order].copy(), b[:order].copy(), c[:, :order].copy(), full.d)

    def is_acceptable(order: int) -> bool:
        system = truncate(order)
        # The largest error on the axis may lie between the points, and be a quarter higher.
        error = np.abs(system.c @ system.states(x) - response).max()
        is_close = error <= limit / (1 + on_axis / 4)
        return bool(is_close and (not is_stable or (np.linalg.eigvals(system.a).real < 0).all()))

    # The error mostly falls with the order, but the last states are rounding noise and can raise it
    # again. So search upwards in growing steps for an acceptable order, and only then bisect.
    low, high = 0, 1
    while not is_acceptable(min(high, rank)):
        if high >= rank:
            return full
        low, high = high + 1, high + 1 + high // 2
    order = low + bisect.bisect(range(low, min(high, rank)), False, key=is_acceptable)
    return truncate(order) if order < len(full.a) else full
