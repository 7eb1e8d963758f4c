"""The best function with given poles: the linear half of variable projection."""

import functools
import math
from collections.abc import Callable, Iterator

import numpy as np
import scipy  # Its subpackages are slow to import, and load on first use.

from ...._algebra.lagrange import lower_degrees, pole_moves
from ...._floats import EPSILON
from ...._types import Array
from ..linalg import Reduced, adjoint, blocks, reduce, reduce_quickly, squares
from . import gain_prior as gain
from .nodes import Nodes, choose_nodes
from .problem import Problem
from .sites import Approach

_LARGEST_CARDINAL = 30.0  # Past this, other nodes are worth their time.
_CROWDED = 0.5  # A leverage: there are fewer than two samples for each unknown nearby.
_NEARBY = 8  # Samples, whose residual such a crowd magnifies.
_DISTRUST = (
    1.5  # With 1, the gain of an advance in time grows with each pole. With 2, networks lose.
)
_REFITS = 8  # For exact data the ridge is squared by each, and so reaches rounding error.
_EPSILON, _DOUBT = EPSILON, 1e-4


class Model:
    """Poles, nodes, weights, and the values that minimise the sum of squares."""

    def __init__(
        self, problem: Problem, poles: Array, nodes: Nodes, is_coarse: bool, ridge: Array
    ) -> None:
        self.problem, self.poles, self.nodes = problem, poles, nodes
        self.degree, self.weights = poles.size, nodes.weights(poles)
        #: Whether half the digits will do, as they do well above rounding error.
        self.is_coarse, count = is_coarse, self.weights.size
        #: Where the function is drawn to 0, and for each group with what weight.
        self.anchors, self.ridge = gain.anchors(problem, poles), ridge
        #: The largest size of each cardinal function on the samples.
        self.peaks = np.zeros(count)
        #: The basis ℓ_k, and then ℓ_k / Σ w_j / (x - z_j), which spans the effect of the poles.
        self.reduced = self.reduce_with(self._moving_part, count)
        triangle, target, leftover = self.reduced
        inverse = np.linalg.inv(triangle[:, :count, :count])
        #: Orthonormal columns: the part of the basis that a numerator of lower degree lacks.
        self.barred = inverse[:, :, :0]
        #: Takes a target, in the orthonormal basis, to the coordinates of the values that fit it.
        self.solver = inverse
        #: The residual, as far as the columns of `reduced` span it.
        self.misfit = target[:, count:]
        if problem.excess < 0:
            self.barred = barred = np.linalg.qr(adjoint(self._conditions() @ inverse))[0]
            self.solver = inverse - inverse @ barred @ adjoint(barred)
            self.misfit = np.concatenate([self.misfit, adjoint(barred) @ target[:, :count]], axis=1)
        self.values = nodes.expand(self.solver @ target[:, :count])
        sums = leftover + squares(self.misfit).sum(axis=1)
        if problem.units is not None:
            energies = squares(self.at(self.anchors))
            sums = np.maximum(sums - ridge[:, None] ** 2 * energies.sum(axis=1), 0)
        self.mean_squares = problem.pooled(sums / problem.observations)
        #: `fit` is the deviance of the samples alone.
        self.variances, self.fit = problem.judge(self.mean_squares)
        #: What the prior on the gain adds to the deviance, and the ridge that would minimise both.
        self._gain_cost, self.best_ridge = 0.0, ridge
        if problem.units is not None:
            self._gain_cost, self.best_ridge = gain.belief(
                problem, energies, self.variances, self._whiteness
            )
        self.deviance = self.fit + self._gain_cost
        #: Set by the search, once it has ranked the model.
        self.criterion: float | None = None

    @functools.cached_property
    def score(self) -> float:
        """The deviance, with no credit for what is only rounding error, and the penalty."""
        problem = self.problem
        deviance = problem.judge(np.maximum(self.mean_squares, problem.exact_variances))[1]
        return deviance + problem.penalty(self.degree)

    @functools.cached_property
    def approach(self) -> Approach:
        """How near the poles come to the samples."""
        return self.problem.sites.approach(self.poles)

    @property
    def is_exact(self) -> bool:
        """Whether only rounding error is left."""
        return bool((self.mean_squares <= self.problem.rounding**2).all())

    @property
    def is_certain(self) -> bool:
        """Whether it is as good as exact, and not by a chance of symmetry."""
        is_close = (self.mean_squares <= self.problem.certain_variances).all()
        return bool(is_close) and not self.problem.has_a_free_match(self.degree)

    @functools.cached_property
    def may_be_coarse(self) -> bool:
        """Whether the rounding of the samples' squares would be lost in the deviance."""
        problem = self.problem
        doubts = _EPSILON * problem.energies / self.variances
        return bool(
            (self.mean_squares > 0).all() and doubts.sum() < _DOUBT * problem.unknowns(self.degree)
        )

    @functools.cached_property
    def levels(self) -> Array:
        """The rms of a real part of the weighted residual: axes (group, 1, component)."""
        return np.sqrt(self.variances)[:, None, :]

    def reduce_with(self, more: Callable[[Array, Array, Array], Array], width: int) -> Reduced:
        """Triangularise the basis and `width` further columns, made from `x` and `cardinal`."""
        problem, nodes, is_first = self.problem, self.nodes, not self.peaks.any()
        width += self.weights.size

        def columns(x: Array, rows: slice | None) -> Array:
            cardinal, inverse = nodes.cardinal(self.weights, x)
            if rows and is_first:
                heights = squares(cardinal) * problem.emphasis[rows, None] ** 2
                self.peaks = np.maximum(self.peaks, np.sqrt(heights.max(axis=0)))
            return np.concatenate([nodes.columns(cardinal), more(x, cardinal, inverse)], 1)[None]

        def pieces() -> Iterator[tuple[Array, Array]]:
            if not problem.is_white:  # Its rows are coupled.
                basis = columns(problem.x, slice(None)).repeat(len(problem.y), axis=0)
                both = problem.equations(problem.whitened(np.concatenate([basis, problem.y], 2)))
                yield both[:, :, : basis.shape[2]], both[:, :, basis.shape[2] :]
                return
            items = len(problem.y) * (width + problem.y.shape[2])
            for rows in blocks(problem.x.size, items, least=8 * width):
                weights, basis = problem.weights[:, rows, None], columns(problem.x[rows], rows)
                basis = basis if problem.is_unweighted else weights * basis
                yield problem.equations(basis), problem.equations(weights * problem.y[:, rows])
            if self.anchors.size:
                basis = problem.equations(self.ridge[:, None, None] * columns(self.anchors, None))
                yield basis, np.zeros((*basis.shape[:2], problem.y.shape[2]), basis.dtype)

        quick = reduce_quickly(pieces(), self.weights.size) if self.is_coarse else None
        return quick or reduce(pieces())

    def _moving_part(self, x: Array, cardinal: Array, inverse: Array) -> Array:
        if self.problem.region.is_fixed:
            return cardinal[:, :0]
        return self.nodes.columns(cardinal * inverse)

    def _conditions(self) -> Array:
        """Return rows that vanish on the values: Σ w_k f_k z_k^i, for each degree that is lost."""
        lost = min(-self.problem.excess, self.degree)
        rows = self.nodes.columns(lower_degrees(self.nodes.points, self.weights, lost))
        return rows.real if self.problem.is_real else rows

    def at(self, x: Array) -> Array:
        """Evaluate the rational part: axes (group, point, component)."""
        pieces = [
            self.nodes.cardinal(self.weights, x[rows])[0] @ self.values
            for rows in blocks(max(x.size, 1), self.weights.size)
        ]
        return np.concatenate(pieces, axis=1)

    def whole_at(self, x: Array, fastest: float = np.inf) -> Array:
        """Evaluate that and the smooth part, up to some frequency."""
        if (smoother := self.problem.smoother) is None:
            return self.at(x)
        return self.at(x) + smoother.at(x, smoother.coefficients(self.remainders), fastest)

    def whitened(self, x: Array) -> Array:
        """Return the rows that take a target, as for `solver`, to the values at some points."""
        return self.nodes.columns(self.nodes.cardinal(self.weights, x)[0]) @ self.solver

    @functools.cached_property
    def remainders(self) -> Array:
        """The samples less the rational part, without weights, also where they are left out."""
        return self.problem.y - self.at(self.problem.x)

    @functools.cached_property
    def residuals(self) -> Array:
        """The same less the smooth part."""
        if (smoother := self.problem.smoother) is None:
            return self.remainders
        return self.remainders - smoother.at_samples(smoother.coefficients(self.remainders))

    @property
    def spare(self) -> float:
        """The share of the observations that the poles and the smooth part leave over."""
        problem = self.problem
        used = problem.smoother.freedom / problem.kept.sum() if problem.smoother else 0
        return problem.spare(self.degree) - used

    @functools.cached_property
    def roughness(self) -> float:
        """Half the residual's mean squared difference, over its mean square: 1 if it is white."""
        problem = self.problem
        residuals = (self.residuals * problem.weights[:, :, None] / self.levels)[:, problem.kept]
        total = 2 * squares(residuals).sum()
        return float(squares(np.diff(residuals, axis=1)).sum() / total) if total else 0.0

    def _whiteness(self) -> float:
        return 1.0 if self.is_certain else min(max(self.roughness, 1 / self.problem.x.size), 1)

    @functools.cached_property
    def wildness(self) -> float:
        """What a stable model pays for following what is not causal, as a smooth residual shows.

        It pays for its gain, and where its poles crowd among the samples: that lowers the residual,
        but magnifies it between them. In white noise it pays little, so a true peak stays sharp.
        """
        problem, excess = self.problem, 0.0
        if problem.units is None or self.is_certain:
            return excess
        white = self._whiteness()
        points, weights = gain.thirds(problem)
        energies = squares(self.residuals * problem.weights[:, :, None] / self.levels).mean((0, 2))
        nearby = scipy.ndimage.uniform_filter1d(energies / problem.reals_per_value, _NEARBY)
        weights, nearby = weights**2 / (1 + problem.is_mirrored), nearby[problem.sites.starts[1:]]
        for rows in blocks(len(points), 2 * self.solver[:, 0].size):
            # The lesser of two, since a true narrow peak may stand on one of them.
            leverages = np.minimum(*(squares(self.whitened(x)).sum(axis=2) for x in points[rows].T))
            crowds = np.maximum(leverages * weights[:, rows] - _CROWDED, 0).mean(axis=0)
            excess += crowds @ np.maximum(nearby[rows], 1) / len(points)
        crowding = problem.components * problem.observations * math.log1p((2 / white - 1) * excess)
        return (1 - white) * _DISTRUST * self._gain_cost + crowding

    @functools.cached_property
    def pole_moves(self) -> Array:
        """How the poles move as w_k becomes w_k (1 + d_k): a row for each pole.

        Its product with the values is minus the residues.
        """
        return pole_moves(self.nodes.points, self.weights, self.poles)


def fitted(problem: Problem, poles: Array, near: Model | None) -> Model | None:
    """Fit the values, on the nodes of a similar model if they suit. None if that breaks down."""
    problem.require_room(poles.size)
    if near and near.nodes.points.size == problem.node_count(poles.size):
        model = _attempt(problem, poles, near.nodes, near)
        if model is not None and _is_well_conditioned(model):
            return model
    return _attempt(
        problem, poles, choose_nodes(problem, poles, near.nodes if near else None), near
    )


def _attempt(problem: Problem, poles: Array, nodes: Nodes, near: Model | None) -> Model | None:
    """Fit with the precision and the ridge of a similar model, and again until those suit."""
    is_coarse, ridge = (
        (near.may_be_coarse, near.best_ridge) if near else (False, np.zeros(len(problem.y)))
    )
    try:
        for _ in range(_REFITS):
            model = Model(problem, poles, nodes, is_coarse, ridge)
            if is_coarse and not model.may_be_coarse:
                is_coarse = False
            elif ridge is model.best_ridge or np.allclose(ridge, model.best_ridge, 0.4, 0):
                break
            else:
                ridge = model.best_ridge
    except np.linalg.LinAlgError:
        return None
    is_sound = math.isfinite(model.deviance) and model.weights.all()
    return model if is_sound and np.isfinite(model.values).all() else None


def _is_well_conditioned(model: Model) -> bool:
    problem, z = model.problem, model.nodes.points
    own = problem.emphasis[
        problem.sites.starts[
            problem.sites.nearest(z.real + 1j * abs(z.imag) if problem.is_mirrored else z, 1)[:, 0]
        ]
    ]
    return bool((model.peaks < _LARGEST_CARDINAL * own).all())
