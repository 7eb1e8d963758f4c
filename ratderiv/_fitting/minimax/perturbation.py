"""All functions of one degree, written as changes to a given one, and the samples to use for it.

Multiply the barycentric weights of r by 1 + a, and add b / (1 + a) to its values v. With the matrix
C of its cardinal functions, the error e then becomes exactly

    e + G / (1 + H),   where G = C b + C (v a) - r C a   and   H = C a.

1 + H is the factor by which the denominator changes. G and H are linear in a and b, which are the
unknowns of Newton's method and of the linear programs.
"""

import numpy as np
import scipy  # Its linalg is slow to import, and loads on first use.

from ..._types import Array
from ...rational import RationalFunction
from ..linalg import null_space
from .problem import Problem, highest_peaks

#: How many samples `resolving_rows` spreads out: per node, and at least. A best function's error
#: has about two peaks per node, so each gets a dozen. These are round choices: fewer samples miss
#: peaks, and more cost time.
_ROWS_PER_NODE, _MIN_ROWS = 24, 200
#: Given data with up to this many samples is used whole. It is a round choice.
_MAX_UNTHINNED_SAMPLES = 1000


class Perturbation:
    """The errors on the samples `rows` of all functions of the same degree and type as `r`.

    A function is given by a real vector s, called a step, which is 0 for `r` itself. In the
    module's formula, G is ``g @ s`` and H is ``h @ s``. The arrays `e`, `g` and `h` have a row for
    each component of each sample. Both `e` and G are in units of `error`, the largest error of `r`
    on the rows.
    """

    def __init__(self, problem: Problem, r: RationalFunction, rows: Array) -> None:
        basis, e = problem.basis(r, rows), problem.residuals(r, rows)
        self._problem, self._r, components = problem, r, e.shape[1]
        self._values = values = r.values.reshape(-1, components) / problem.unit
        self.error = error = np.abs(e).max() or 1.0
        self.e = e.ravel() / error
        # The unknowns are b, then a. The first a is 0, since a common factor of the barycentric
        # weights changes nothing.
        by_values = np.einsum("ik,cd->ickd", basis, np.eye(components)).reshape(e.size, -1)
        by_weights = basis[:, None, 1:] * (values[1:].T - (basis @ values)[:, :, None])
        g = np.hstack([by_values, by_weights.reshape(e.size, len(values) - 1) / error])
        g *= np.broadcast_to(problem.error_weights(rows), e.shape).reshape(-1, 1)
        h = np.hstack([np.zeros_like(by_values), np.repeat(basis[:, 1:], components, axis=0)])
        self._allowed = None
        if problem.excess:
            self._allowed = _type_preserving_basis(problem, r, values, error)
            g, h = g @ self._allowed, h @ self._allowed
        # Some changes of the denominator hardly move r, so the columns are nearly dependent. Change
        # to unknowns in which they are orthonormal, to keep the digits of those directions.
        both, self._triangle = np.linalg.qr(np.vstack([g, h]) / e.size**0.5)
        if np.iscomplexobj(both):
            # A complex unknown becomes two real ones.
            both = np.hstack([both, 1j * both])
        self.g, self.h = np.split(both * e.size**0.5, 2)

    def errors(self, steps: Array) -> Array:
        """Return a column of errors for each column of `steps`, in units of `error`."""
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
        return self._problem.make_function(
            self._r.nodes, values + changes, self._r.weights * factors
        )


def _type_preserving_basis(
    problem: Problem, r: RationalFunction, values: Array, error: float
) -> Array:
    """Return columns that span the changes (b, a) that keep the lower of the two degrees."""
    (count, components), constraints = values.shape, problem.degree_constraints(r)
    if problem.excess > 0:
        return scipy.linalg.block_diag(np.eye(values.size), null_space(constraints[:, 1:]))
    # The numerator changes by b + v a, so a fixes those parts of b that would raise its degree.
    scales = problem.value_scales(r)[:, None]
    raising = scales * (constraints.conj().T @ constraints) / scales.T
    forced = np.einsum("ik,kc->ick", raising[:, 1:], values[1:]).reshape(values.size, count - 1)
    free = np.kron(scales * null_space(constraints), np.eye(components))
    return np.block(
        [[free, -forced / error], [np.zeros((count - 1, free.shape[1])), np.eye(count - 1)]]
    )


def resolving_rows(problem: Problem, r: RationalFunction) -> Array:
    """Choose a subset of the samples, densest where the basis or the error changes fastest.

    It includes the nodes of `r` and the highest peaks of its error.
    """
    order, count = problem.order(), max(_ROWS_PER_NODE * r.nodes.size, _MIN_ROWS)
    if not problem.samples.is_continuum and order.size <= max(count, _MAX_UNTHINNED_SAMPLES):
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


def missed_peaks(problem: Problem, r: RationalFunction, rows: Array) -> Array:
    """Return the samples where the error of `r` has a peak above its largest value on `rows`."""
    sizes = problem.error_sizes(r)
    peaks = highest_peaks(np.pad(sizes, 1), 4 * r.nodes.size) - 1
    return problem.order()[peaks[sizes[peaks] > np.abs(problem.residuals(r, rows)).max()]]
