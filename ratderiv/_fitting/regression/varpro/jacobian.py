"""The derivative of the fit with respect to its poles.

The unknowns are relative changes of the weights, w_k → w_k (1 + d_k), which multiply the
denominator by 1 + Σ d_k ℓ_k(x). Unlike moves of the poles themselves, they let two real poles
become a conjugate pair, or a pole pass through infinity. With the values held, r changes by

    Σ_j t_j ℓ_j(x) / Σ_k w_k / (x - z_k),    t_j = Σ_k w_k (f_k - f_j) / (z_j - z_k) (d_k - d_j).

So one factorisation of those n + 1 functions serves all components. Kaufman's approximation of the
Jacobian (BIT, 1975) is the part of that change which new values cannot undo.
"""

import functools
from collections.abc import Iterator

import numpy as np

from ...._floats import TINY
from ...._info import ErrorModes
from ...._types import Array
from ..linalg import adjoint, blocks, median, reduce_by_cholesky, reduce_by_qr, stack_real_imag
from .model import Model

# A singular value or a scale below this fraction of the largest is rounding error. A round choice,
# about 50 machine epsilons.
_MIN_SINGULAR_RATIO = 1e-14


class Jacobian:
    """The linearised problem, as a singular value decomposition in units of the noise.

    A step s leaves the residual ``singular * (right @ s) - target``. It changes the weights by ``d
    = step_basis @ s``, and the denominator by a relative amount of about |s|.
    """

    def __init__(self, model: Model) -> None:
        self._model, step_basis = model, _step_basis(model)
        by_cholesky = reduce_by_cholesky(self._pieces()) if model.uses_cholesky else None
        triangle, target, _ = by_cholesky or reduce_by_qr(self._pieces())
        matrix = triangle @ step_basis
        if model.problem.region.is_real_axis and not model.problem.is_real:
            matrix, target = stack_real_imag(matrix), stack_real_imag(target)
        left, self.singular, self.right = _svd(matrix)
        self.target = (adjoint(left) @ target)[:, 0]
        self.step_basis = model.nodes.expand(step_basis)

    def _pieces(self) -> Iterator[tuple[Array, Array]]:
        """Yield the Jacobian by d and the residual, for a block of components at a time."""
        model, count = self._model, self._model.weights.size
        misfit = by_component(model.reduced_residual / model.levels)[:, :, None]
        for part in blocks(model.problem.components, count**2, min_size=16):
            rows = self._effects(part, outside_only=True)[1]
            yield rows.reshape(-1, count), misfit[part].reshape(-1, 1)

    def _effects(self, part: slice, outside_only: bool) -> tuple[Array, Array]:
        """Return the derivatives by d of the components in `part`, in units of their noise.

        The first array is the part within the span of the basis, which new values can undo. It may
        be empty if `outside_only`. The second is the rest. Both have axes (component, row, d).
        """
        model, nodes, count = self._model, self._model.nodes, self._model.weights.size
        z, values = nodes.points, by_component(model.values / model.levels)[part]
        # Build the matrix that takes d to t, for each component.
        slopes = np.subtract(values[:, None], values[:, :, None], order="C")
        slopes *= model.weights / (z[:, None] - z + np.eye(count))
        slopes.reshape(len(slopes), -1)[:, :: count + 1] = -slopes.sum(axis=2)
        slopes = nodes.coordinates(nodes.columns(slopes))
        groups = part if len(model.to_coordinates) > 1 else slice(None)
        triangle = model.reduced.triangle[groups]
        forbidden_directions = model.forbidden_directions[groups]
        outside = triangle[:, count:, count:] @ slopes
        if outside_only and not forbidden_directions.size:
            return outside[:, :0], outside
        # Here the numerator is held, not the values, since the conditions on its degree must stay
        # true.
        scaled = nodes.coordinates(nodes.columns(values[:, None] * np.eye(count)))
        inside = triangle[:, :count, count:] @ slopes - triangle[:, :count, :count] @ scaled
        return inside, np.concatenate([outside, adjoint(forbidden_directions) @ inside], axis=1)

    def pole_modes(self) -> tuple[Array, Array]:
        """Return the `numerator` and `denominator` of `ErrorModes`, at the model's noise level."""
        model = self._model
        least = _MIN_SINGULAR_RATIO * self.singular.max(initial=0) + TINY
        # A pole without effect could move anywhere, but the linearisation only holds up to |d| = 1.
        # So no mode is made larger than that.
        changes = self.step_basis @ (adjoint(self.right) / np.hypot(self.singular, max(least, 1)))
        inside, _ = self._effects(slice(None), outside_only=False)
        inside = inside @ model.nodes.coordinates(changes)
        inside *= model.levels.reshape(-1, 1, 1)
        return model.nodes.expand(-model.to_coordinates @ inside), changes


def rational_error_modes(model: Model) -> ErrorModes:
    """Return the error modes of the rational part, linearised, in the problem's units."""
    problem, count = model.problem, model.weights.size
    # A complex unknown has two real parts, each with the variance of a real one. Dividing by the
    # spare fraction makes the estimate of the variance unbiased.
    error_scale = np.sqrt(
        (1 if problem.is_real else 2)
        * problem.noise.variance_inflation
        / problem.spare_fraction(model.degree)
    )
    numerator, denominator = np.empty((problem.components, count, 0)), np.empty((count, 0))
    if model.degree and not problem.region.is_fixed:
        numerator, denominator = Jacobian(model).pole_modes()
    pole_scale = error_scale / np.sqrt(
        2 if problem.region.is_real_axis and not problem.is_real else 1
    )
    return ErrorModes(
        model.nodes.points,
        by_component(model.values).T,
        model.weights,
        error_scale * model.levels.ravel(),
        model.nodes.expand(model.to_coordinates),
        pole_scale * numerator,
        pole_scale * denominator,
    )


def _step_basis(model: Model) -> Array:
    """Return a basis, in `Nodes.coordinates`, of the changes d that are allowed.

    Its columns are scaled to have about equal effects on the denominator at the samples.
    """
    problem, nodes = model.problem, model.nodes
    sizes = np.ones((model.cardinal_maxima.size, 1))
    if problem.is_mirrored:
        sizes = np.clip(
            model.cardinal_maxima / median(model.cardinal_maxima), _MIN_SINGULAR_RATIO, 1
        )[:, None]
    if problem.region.is_real_axis and not problem.is_real:
        # Only the changes that move each pole along the real axis are allowed.
        real_moves = np.linalg.qr(stack_real_imag(1 / (nodes.points[:, None] - model.poles)))[0]
        return real_moves[: nodes.points.size] + 1j * real_moves[nodes.points.size :]
    # A common factor of the weights changes nothing, so that direction is removed. With a numerator
    # of higher degree, Σ w_k must also stay 0, to keep a pole at infinity.
    if not problem.is_mirrored and problem.excess <= 0:
        return _zero_sum_basis(model.weights.size)
    rows = [sizes[:, 0] ** 2 + 0 * model.weights, model.weights][: 1 + (problem.excess > 0)]
    invariants = nodes.columns(np.array(rows))
    invariants = adjoint(invariants.real if problem.is_real else invariants) / sizes
    return np.linalg.qr(invariants, mode="complete")[0][:, len(rows) :] / sizes


@functools.lru_cache(maxsize=8)
def _zero_sum_basis(count: int) -> Array:
    """Return orthonormal columns that span the vectors whose entries sum to 0."""
    return np.linalg.qr(np.ones((count, 1)), mode="complete")[0][:, 1:]


def by_component(array: Array) -> Array:
    """Turn axes (group, row, component of the group) into (component, row)."""
    return array.mT.reshape(-1, array.shape[1])


def _svd(matrix: Array) -> tuple[Array, Array, Array]:
    try:
        return np.linalg.svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:
        import scipy.linalg

        return scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
