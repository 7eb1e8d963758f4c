"""All functions of one degree, as changes to a given one, on samples that resolve it.

Multiply the weights by 1 + a, and add b / (1 + a) to the values v. With the cardinal functions
C, the error e then becomes exactly

    e + G / (1 + H),   where G = C b + C (v a) - r C a   and   H = C a.

1 + H is the factor by which the denominator changes.
"""

import numpy as np
import scipy  # Its linalg is slow to import, and loads on first use.

from ..._types import Array
from ...rational import RationalFunction
from ..linalg import null_space
from .problem import Problem, highest_peaks

_ROWS_PER_NODE, _LEAST_ROWS = 24, 200
_FEW_DATA = 1000


class Variation:
    """For a real vector s, H is ``h @ s`` and G is ``g @ s``, in units of `error` as `e` is."""

    def __init__(self, problem: Problem, r: RationalFunction, rows: Array) -> None:
        basis, e = problem.basis(r, rows), problem.residuals(r, rows)
        self._problem, self._r, components = problem, r, e.shape[1]
        self._values = values = r.values.reshape(-1, components) / problem.unit
        self.error = error = np.abs(e).max() or 1.0
        self.e = e.ravel() / error
        # The unknowns are b, then a. One a is held, since a common factor changes nothing.
        by_values = np.einsum("ik,cd->ickd", basis, np.eye(components)).reshape(e.size, -1)
        by_weights = basis[:, None, 1:] * (values[1:].T - (basis @ values)[:, :, None])
        g = np.hstack([by_values, by_weights.reshape(e.size, len(values) - 1) / error])
        g *= np.broadcast_to(problem.weights(rows), e.shape).reshape(-1, 1)
        h = np.hstack([np.zeros_like(by_values), np.repeat(basis[:, 1:], components, axis=0)])
        self._allowed = None
        if problem.excess:
            self._allowed = _of_the_type(problem, r, values, error)
            g, h = g @ self._allowed, h @ self._allowed
        # Some changes of the denominator hardly move r. Orthonormal columns keep their digits.
        both, self._triangle = np.linalg.qr(np.vstack([g, h]) / e.size**0.5)
        if np.iscomplexobj(both):
            both = np.hstack([both, 1j * both])
        self.g, self.h = np.split(both * e.size**0.5, 2)

    def errors(self, steps: Array) -> Array:
        """Return the errors after each of some steps, which are columns."""
        with np.errstate(all="ignore"):
            return self.e[:, None] + (self.g @ steps) / (1 + self.h @ steps)

    def function(self, step: Array) -> RationalFunction:
        """Return the function that a step leads to."""
        count, values = len(self._triangle), self._values
        if step.size > count:
            step = step[:count] + 1j * step[count:]
        step = np.linalg.solve(self._triangle, step)
        step = step if self._allowed is None else self._allowed @ step
        factors = 1 + np.r_[0, step[values.size :]]
        changes = self.error * step[: values.size].reshape(values.shape) / factors[:, None]
        return self._problem.function(self._r.nodes, values + changes, self._r.weights * factors)


def _of_the_type(problem: Problem, r: RationalFunction, values: Array, error: float) -> Array:
    """Return a basis of the b and a that keep the lower of the two degrees as it is."""
    (count, components), conditions = values.shape, problem.conditions(r)
    if problem.excess > 0:
        return scipy.linalg.block_diag(np.eye(values.size), null_space(conditions[:, 1:]))
    # The numerator changes by b + v a, so a fixes those parts of b that would raise its degree.
    scales = problem.value_scales(r)[:, None]
    raising = scales * (conditions.conj().T @ conditions) / scales.T
    forced = np.einsum("ik,kc->ick", raising[:, 1:], values[1:]).reshape(values.size, count - 1)
    free = np.kron(scales * null_space(conditions), np.eye(components))
    return np.block(
        [[free, -forced / error], [np.zeros((count - 1, free.shape[1])), np.eye(count - 1)]]
    )


def resolving_rows(problem: Problem, r: RationalFunction) -> Array:
    """Choose samples that lie densest where the basis or the error changes fastest."""
    order, count = problem.order(), max(_ROWS_PER_NODE * r.nodes.size, _LEAST_ROWS)
    if not problem.samples.can_grow and order.size <= max(count, _FEW_DATA):
        return order
    residuals = problem.residuals(r, order)
    sizes = np.abs(residuals).max(axis=1)
    basis = np.nan_to_num(problem.basis(r, order))
    basis /= np.abs(basis).max(axis=1, keepdims=True)
    changes = np.abs(np.diff(basis, axis=0)).max(axis=1)
    changes += np.abs(np.diff(residuals, axis=0)).max(axis=1) / (4 * sizes.max())
    lengths = np.r_[0, np.cumsum(changes)]
    spread = np.searchsorted(lengths, np.linspace(0, lengths[-1], count))
    peaks = highest_peaks(np.pad(sizes, 1), count // 4) - 1
    return np.union1d(order[np.r_[spread, peaks, -1]], problem.samples.indices(r.nodes))


def missed_rows(problem: Problem, r: RationalFunction, rows: Array) -> Array:
    """Return the samples where the error has a higher peak than on the given rows."""
    sizes = problem.sizes(r)
    peaks = highest_peaks(np.pad(sizes, 1), 4 * r.nodes.size) - 1
    return problem.order()[peaks[sizes[peaks] > np.abs(problem.residuals(r, rows)).max()]]
