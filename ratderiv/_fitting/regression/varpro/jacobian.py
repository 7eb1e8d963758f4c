"""How the fit changes with the poles.

The unknowns are relative changes of the weights, w_k → w_k (1 + d_k), which change the
denominator by the factor 1 + Σ d_k ℓ_k(x). Unlike moves of the poles themselves, they let two
real poles become a pair, or a pole pass through infinity. With the values held, r changes by

    Σ_j t_j ℓ_j(x) / Σ_k w_k / (x - z_k),    t_j = Σ_k w_k (f_k - f_j) / (z_j - z_k) (d_k - d_j).

So one factorisation of those n + 1 functions serves all components. Kaufman's Jacobian is the
part of that change which new values cannot undo.
"""

import functools
from collections.abc import Iterator

import numpy as np

from ...._floats import TINY
from ...._info import ErrorModes
from ...._types import Array
from ..linalg import adjoint, blocks, median, reduce, reduce_quickly, split
from .model import Model

_LEAST_SINGULAR = 1e-14


class Jacobian:
    """The linearised problem ``|singular * (right @ s) - target|``, in units of the noise.

    A step s changes the weights by ``d = chart @ s``, and the denominator by about as much.
    """

    def __init__(self, model: Model) -> None:
        self._model, chart = model, _chart(model)
        quick = reduce_quickly(self._pieces()) if model.is_coarse else None
        triangle, target, _ = quick or reduce(self._pieces())
        matrix = triangle @ chart
        if model.problem.region.is_axis and not model.problem.is_real:
            matrix, target = split(matrix), split(target)
        left, self.singular, self.right = _svd(matrix)
        self.target, self.chart = (adjoint(left) @ target)[:, 0], model.nodes.expand(chart)

    def _pieces(self) -> Iterator[tuple[Array, Array]]:
        model, count = self._model, self._model.weights.size
        misfit = by_component(model.misfit / model.levels)[:, :, None]
        for part in blocks(model.problem.components, count**2, least=16):
            rows = self._effects(part, count)[1]
            yield rows.reshape(-1, count), misfit[part].reshape(-1, 1)

    def _effects(self, part: slice, first: int) -> tuple[Array, Array]:
        """Return what d does to some components, over their noise, in the basis and outside it."""
        model, nodes, count = self._model, self._model.nodes, self._model.weights.size
        z, values = nodes.points, by_component(model.values / model.levels)[part]
        slopes = np.subtract(values[:, None], values[:, :, None], order="C")
        slopes *= model.weights / (z[:, None] - z + np.eye(count))
        slopes.reshape(len(slopes), -1)[:, :: count + 1] = -slopes.sum(axis=2)
        slopes = nodes.coordinates(nodes.columns(slopes))
        groups = part if len(model.solver) > 1 else slice(None)
        triangle, barred = model.reduced.triangle[groups], model.barred[groups]
        outside = triangle[:, count:, count:] @ slopes
        if first and not barred.size:
            return outside[:, :0], outside
        # With the numerator held instead, since the conditions on its degree must stay true.
        scaled = nodes.coordinates(nodes.columns(values[:, None] * np.eye(count)))
        inside = triangle[:, :count, count:] @ slopes - triangle[:, :count, :count] @ scaled
        return inside, np.concatenate([outside, adjoint(barred) @ inside], axis=1)

    def pole_modes(self) -> tuple[Array, Array]:
        """Return how noise of unit level changes the numerators and the denominator."""
        model = self._model
        least = _LEAST_SINGULAR * self.singular.max(initial=0) + TINY
        # A pole that does nothing could move anywhere, but the linearisation ends at |d| = 1.
        changes = self.chart @ (adjoint(self.right) / np.hypot(self.singular, max(least, 1)))
        inside = self._effects(slice(None), 0)[0] @ model.nodes.coordinates(changes)
        inside *= model.levels.reshape(-1, 1, 1)
        return model.nodes.expand(-model.solver @ inside), changes


def error_modes_of(model: Model) -> ErrorModes:
    """Return the modes of the error that the noise causes, in the units of the problem."""
    problem, count = model.problem, model.weights.size
    # A complex unknown has two real parts, each with the variance of a real one.
    boost = np.sqrt(
        (1 if problem.is_real else 2) * problem.noise.inflation / problem.spare(model.degree)
    )
    numerator, denominator = np.empty((problem.components, count, 0)), np.empty((count, 0))
    if model.degree and not problem.region.is_fixed:
        numerator, denominator = Jacobian(model).pole_modes()
    moving = boost / np.sqrt(2 if problem.region.is_axis and not problem.is_real else 1)
    return ErrorModes(
        model.nodes.points,
        by_component(model.values).T,
        model.weights,
        boost * model.levels.ravel(),
        model.nodes.expand(model.solver),
        moving * numerator,
        moving * denominator,
    )


def _chart(model: Model) -> Array:
    """Return the coordinates of the changes d that are allowed, orthonormal in their effect."""
    problem, nodes = model.problem, model.nodes
    sizes = np.ones((model.peaks.size, 1))
    if problem.is_mirrored:
        sizes = np.clip(model.peaks / median(model.peaks), _LEAST_SINGULAR, 1)[:, None]
    if problem.region.is_axis and not problem.is_real:
        slides = np.linalg.qr(split(1 / (nodes.points[:, None] - model.poles)))[0]
        return slides[: nodes.points.size] + 1j * slides[nodes.points.size :]
    # A common factor of the weights changes nothing. A pole at infinity must stay there.
    if not problem.is_mirrored and problem.excess <= 0:
        return _zero_sums(model.weights.size)
    rows = [sizes[:, 0] ** 2 + 0 * model.weights, model.weights][: 1 + (problem.excess > 0)]
    held = nodes.columns(np.array(rows))
    held = adjoint(held.real if problem.is_real else held) / sizes
    return np.linalg.qr(held, mode="complete")[0][:, len(rows) :] / sizes


@functools.lru_cache(maxsize=8)
def _zero_sums(count: int) -> Array:
    return np.linalg.qr(np.ones((count, 1)), mode="complete")[0][:, 1:]


def by_component(table: Array) -> Array:
    """Turn axes (group, row, component of the group) into (component, row)."""
    return table.mT.reshape(-1, table.shape[1])


def _svd(matrix: Array) -> tuple[Array, Array, Array]:
    try:
        return np.linalg.svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:
        import scipy.linalg

        return scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
