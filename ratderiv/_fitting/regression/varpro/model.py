"""The best function with given poles: the linear half of variable projection.

For nodes z_k, the poles fix the barycentric weights w_k. The function is then linear in its values
f_k at the nodes:

    r(x) = Σ f_k ℓ_k(x),    ℓ_k(x) = (w_k / (x - z_k)) / Σ_j w_j / (x - z_j).

A `Model` solves the least-squares problem for the values. The same factorisation covers the further
columns that `jacobian` needs. Make models with `fit_values`, which chooses the nodes.
"""

import functools
import math
from collections.abc import Callable, Iterator

import numpy as np
import scipy  # Its subpackages are slow to import, and load on first use.

from ...._algebra.lagrange import degree_constraints, pole_sensitivities
from ...._floats import EPSILON
from ...._types import Array
from ..linalg import Reduced, abs_squared, adjoint, blocks, reduce_by_cholesky, reduce_by_qr
from . import gain_prior
from .nodes import Nodes, choose_nodes
from .problem import Problem
from .sites import Proximity

#: A residual whose `Model.whiteness` is above this is more white noise than smooth signal.
MOSTLY_NOISE = 0.5
# New nodes are chosen once a cardinal function exceeds this on the samples. A round choice: a
# smaller one spends more time on choosing nodes, and a larger one loses more digits.
_MAX_CARDINAL = 30.0
# The leverage above which the poles are crowded: there are fewer than two samples for each unknown
# nearby.
_MAX_LEVERAGE = 0.5
# The number of samples over which the residual near such a place is averaged. A round choice.
_RESIDUAL_WINDOW = 8
# Empirical weight of the gain penalty. At 1, fits to a non-causal advance in time peak higher with
# each added pole. At 2, measured networks are fitted worse.
_GAIN_PENALTY_WEIGHT = 1.5
# The most fits for one set of poles, while the ridge converges. For exact data each fit squares the
# ridge, so this many take it to rounding error.
_MAX_REFITS = 8
# The ridge has converged once it is within this fraction of its best value. A round choice.
_RIDGE_RTOL = 0.4
# The rounding error that the normal equations may cause in the deviance, for each unknown. A round
# choice, far below the penalty of an unknown, which is at least 2.
_MAX_CHOLESKY_ERROR = 1e-4


class Model:
    """Poles, nodes, weights, and the values that minimise the sum of squares.

    `weights` are the barycentric ones; those of the samples are in `problem`. `values` has axes
    (group, node, component). All is in the problem's units.
    """

    def __init__(
        self, problem: Problem, poles: Array, nodes: Nodes, uses_cholesky: bool, ridge: Array
    ) -> None:
        self.problem, self.poles, self.nodes = problem, poles, nodes
        self.degree, self.weights = poles.size, nodes.weights(poles)
        count = self.weights.size
        #: Whether to use the normal equations, which suffice if the noise is far above rounding.
        self.uses_cholesky = uses_cholesky
        #: The points at which `gain_prior` draws the function to 0, and its weight for each group.
        self.anchors, self.ridge = gain_prior.anchors(problem, poles), ridge
        #: The largest size of each cardinal function on the samples.
        self.cardinal_maxima = np.zeros(count)
        #: The problem in triangular form. Its columns are the basis ℓ_k, and then the functions
        #: ℓ_k / Σ w_j / (x - z_j), which span the effect of moving the poles.
        self.reduced = self.reduce_with(self._pole_columns, count)
        triangle, target, leftover = self.reduced
        inverse = np.linalg.inv(triangle[:, :count, :count])
        #: Orthonormal columns that span what a numerator of lower degree cannot represent.
        self.forbidden_directions = inverse[:, :, :0]
        #: Maps coefficients in the orthonormal basis to the `Nodes.coordinates` of the values.
        self.to_coordinates = inverse
        #: The residual's coefficients along the further columns and the forbidden directions.
        self.reduced_residual = target[:, count:]
        if problem.excess < 0:
            forbidden = np.linalg.qr(adjoint(self._degree_conditions() @ inverse))[0]
            self.forbidden_directions = forbidden
            self.to_coordinates = inverse - inverse @ forbidden @ adjoint(forbidden)
            unfitted = adjoint(forbidden) @ target[:, :count]
            self.reduced_residual = np.concatenate([self.reduced_residual, unfitted], axis=1)
        self.values = nodes.expand(self.to_coordinates @ target[:, :count])
        sums = leftover + abs_squared(self.reduced_residual).sum(axis=1)
        if problem.has_gain_prior:
            # The rows of the ridge are not samples, so take their part out of the sum of squares.
            energies = abs_squared(self.rational_at(self.anchors))
            sums = np.maximum(sums - ridge[:, None] ** 2 * energies.sum(axis=1), 0)
        #: The mean squared weighted residual, with axes (group, component).
        self.mean_squares = problem.pool(sums / problem.observations)
        #: The estimated noise variances, and the deviance without the prior on the gain.
        self.variances, self.data_deviance = problem.variances_and_deviance(self.mean_squares)
        #: What the prior on the gain adds to the deviance, and the ridge that would minimise both.
        self._gain_penalty, self.best_ridge = 0.0, ridge
        if problem.has_gain_prior:
            self._gain_penalty, self.best_ridge = gain_prior.penalty_and_ridge(
                problem, energies, self.variances, self._white_fraction
            )
        #: What the optimiser minimises.
        self.deviance = self.data_deviance + self._gain_penalty
        #: The value of `search.criterion`. The search sets it once it has ranked the model.
        self.criterion: float | None = None

    @functools.cached_property
    def bic(self) -> float:
        """The Bayesian information criterion, with no credit for fitting rounding error."""
        problem = self.problem
        mean_squares = np.maximum(self.mean_squares, problem.rounding_variances)
        _, deviance = problem.variances_and_deviance(mean_squares)
        return deviance + problem.total_penalty(self.degree)

    @functools.cached_property
    def proximity(self) -> Proximity:
        """Where the poles are relative to the samples."""
        return self.problem.sites.locate(self.poles)

    @property
    def is_at_rounding(self) -> bool:
        """Whether only rounding error is left."""
        return bool((self.mean_squares <= self.problem.rounding_error**2).all())

    @property
    def is_noise_free(self) -> bool:
        """Whether the fit is so close that the samples have no noise, and not just by symmetry."""
        is_close = (self.mean_squares <= self.problem.noise_free_variances).all()
        return bool(is_close) and not self.problem.has_only_symmetric_spare(self.degree)

    @functools.cached_property
    def allows_cholesky(self) -> bool:
        """Whether the rounding error of the normal equations is negligible in the deviance."""
        problem = self.problem
        deviance_errors = EPSILON * problem.sums_of_squares / self.variances
        return bool(
            (self.mean_squares > 0).all()
            and deviance_errors.sum() < _MAX_CHOLESKY_ERROR * problem.unknowns(self.degree)
        )

    @functools.cached_property
    def levels(self) -> Array:
        """The standard deviation of the weighted noise in one observation.

        The axes are (group, 1, component), to broadcast against residuals.
        """
        return np.sqrt(self.variances)[:, None, :]

    def reduce_with(
        self, extra_columns: Callable[[Array, Array, Array], Array], width: int
    ) -> Reduced:
        """Triangularise the weighted basis, with `width` further columns after it.

        `extra_columns` makes those from a block of points and the two results of `Nodes.cardinal`
        there. The first call also records `cardinal_maxima`.
        """
        problem, nodes, is_first = self.problem, self.nodes, not self.cardinal_maxima.any()
        width += self.weights.size

        def columns(x: Array, rows: slice | None) -> Array:
            cardinal, inverse = nodes.cardinal(self.weights, x)
            if rows and is_first:
                heights = abs_squared(cardinal) * problem.node_emphasis[rows, None] ** 2
                self.cardinal_maxima = np.maximum(
                    self.cardinal_maxima, np.sqrt(heights.max(axis=0))
                )
            extra = extra_columns(x, cardinal, inverse)
            return np.concatenate([nodes.columns(cardinal), extra], 1)[None]

        def pieces() -> Iterator[tuple[Array, Array]]:
            if not problem.has_independent_errors:
                # Whitening couples the rows, so they cannot come in blocks.
                basis = columns(problem.x, slice(None)).repeat(len(problem.y), axis=0)
                both = problem.real_equations(problem.whiten(np.concatenate([basis, problem.y], 2)))
                yield both[:, :, : basis.shape[2]], both[:, :, basis.shape[2] :]
                return
            items = len(problem.y) * (width + problem.y.shape[2])
            for rows in blocks(problem.x.size, items, min_size=8 * width):
                weights, basis = problem.weights[:, rows, None], columns(problem.x[rows], rows)
                basis = basis if problem.has_unit_weights else weights * basis
                yield (
                    problem.real_equations(basis),
                    problem.real_equations(weights * problem.y[:, rows]),
                )
            if self.anchors.size:
                basis = problem.real_equations(
                    self.ridge[:, None, None] * columns(self.anchors, None)
                )
                yield basis, np.zeros((*basis.shape[:2], problem.y.shape[2]), basis.dtype)

        by_cholesky = (
            reduce_by_cholesky(pieces(), self.weights.size) if self.uses_cholesky else None
        )
        return by_cholesky or reduce_by_qr(pieces())

    def _pole_columns(self, x: Array, cardinal: Array, inverse: Array) -> Array:
        """Return the columns that span the effect of moving the poles, unless they are fixed."""
        if self.problem.region.is_fixed:
            return cardinal[:, :0]
        return self.nodes.columns(cardinal * inverse)

    def _degree_conditions(self) -> Array:
        """Return the rows C for which C @ coordinates = 0 lowers the numerator's degree.

        Each degree that is lost gives one condition Σ w_k f_k z_k^i = 0.
        """
        lost = min(-self.problem.excess, self.degree)
        rows = self.nodes.columns(degree_constraints(self.nodes.points, self.weights, lost))
        return rows.real if self.problem.is_real else rows

    def rational_at(self, x: Array) -> Array:
        """Evaluate the rational part: axes (group, point, component)."""
        pieces = [
            self.nodes.cardinal(self.weights, x[rows])[0] @ self.values
            for rows in blocks(max(x.size, 1), self.weights.size)
        ]
        return np.concatenate(pieces, axis=1)

    def evaluate(self, x: Array, max_frequency: float = np.inf) -> Array:
        """Evaluate the rational part plus the smooth part, without its higher frequencies."""
        if (smoother := self.problem.smoother) is None:
            return self.rational_at(x)
        coefficients = smoother.coefficients(self.rational_residuals)
        return self.rational_at(x) + smoother.at(x, coefficients, max_frequency)

    def orthonormal_basis_at(self, x: Array) -> Array:
        """Evaluate the basis that is orthonormal on the weighted samples.

        The axes are (group, point, basis function). A row's squared norm is the variance of the fit
        at that point, with the poles held, in units of the noise's variance.
        """
        return self.nodes.columns(self.nodes.cardinal(self.weights, x)[0]) @ self.to_coordinates

    @functools.cached_property
    def rational_residuals(self) -> Array:
        """The samples minus the rational part, unweighted and including the outliers."""
        return self.problem.y - self.rational_at(self.problem.x)

    @functools.cached_property
    def residuals(self) -> Array:
        """The samples minus both the rational and the smooth part, laid out as `Problem.y`."""
        if (smoother := self.problem.smoother) is None:
            return self.rational_residuals
        coefficients = smoother.coefficients(self.rational_residuals)
        return self.rational_residuals - smoother.at_samples(coefficients)

    def standardized_residuals(self) -> Array:
        """Return the weighted residuals in units of the noise. They are 0 at the outliers."""
        return self.residuals * self.problem.weights[:, :, None] / self.levels

    @property
    def spare_fraction(self) -> float:
        """`Problem.spare_fraction`, less the degrees of freedom of the smooth part."""
        problem = self.problem
        used = problem.smoother.degrees_of_freedom / problem.kept.sum() if problem.smoother else 0
        return problem.spare_fraction(self.degree) - used

    @functools.cached_property
    def whiteness(self) -> float:
        """Half the Durbin-Watson statistic: near 1 for a white residual, and 0 for a smooth one.

        It is about 1 minus the correlation of neighbouring residuals.
        """
        residuals = self.standardized_residuals()[:, self.problem.kept]
        total = 2 * abs_squared(residuals).sum()
        return float(abs_squared(np.diff(residuals, axis=1)).sum() / total) if total else 0.0

    def _white_fraction(self) -> float:
        """Return `whiteness` as a fraction in (0, 1]. Rounding error counts as white."""
        return 1.0 if self.is_noise_free else min(max(self.whiteness, 1 / self.problem.x.size), 1)

    @functools.cached_property
    def prior_penalty(self) -> float:
        """The penalty of a stable model for following data that is not causal.

        Such data leaves a smooth residual. The model is then charged for its gain, and for poles
        that crowd among the samples: they lower the residual at the samples, but magnify it in
        between. In white noise the penalty is small, so a true peak stays sharp. This is our own
        heuristic; see `gain_prior`.
        """
        problem = self.problem
        if not problem.has_gain_prior or self.is_noise_free:
            return 0.0
        white = self._white_fraction()
        points, weights = gain_prior.gap_points(problem)
        squares = abs_squared(self.standardized_residuals()).mean((0, 2))
        nearby = scipy.ndimage.uniform_filter1d(squares / problem.reals_per_value, _RESIDUAL_WINDOW)
        weights, nearby = weights**2 / (1 + problem.is_mirrored), nearby[problem.sites.starts[1:]]
        # The mean over the gaps of the leverage above its limit, weighted by the nearby residual.
        magnification = 0.0
        for rows in blocks(len(points), 2 * self.to_coordinates[:, 0].size):
            # Take the smaller of two points in each gap, since a true narrow peak may stand on one.
            leverages = np.minimum(
                *(abs_squared(self.orthonormal_basis_at(x)).sum(axis=2) for x in points[rows].T)
            )
            too_high = np.maximum(leverages * weights[:, rows] - _MAX_LEVERAGE, 0).mean(axis=0)
            magnification += too_high @ np.maximum(nearby[rows], 1) / len(points)
        observations = problem.components * problem.observations
        crowding = observations * math.log1p((2 / white - 1) * magnification)
        return (1 - white) * _GAIN_PENALTY_WEIGHT * self._gain_penalty + crowding

    @functools.cached_property
    def pole_sensitivity(self) -> Array:
        """The derivatives of the poles by d_k, as w_k becomes w_k (1 + d_k): shape (pole, node).

        Its product with the values is minus the residues.
        """
        return pole_sensitivities(self.nodes.points, self.weights, self.poles)


def fit_values(problem: Problem, poles: Array, similar: Model | None) -> Model | None:
    """Fit the values for given poles. Return None if that breaks down.

    A `similar` model saves time: its nodes are used again if they are still well conditioned.
    """
    problem.require_memory(poles.size)
    if similar and similar.nodes.points.size == problem.node_count(poles.size):
        model = _fit_on_nodes(problem, poles, similar.nodes, similar)
        if model is not None and _is_well_conditioned(model):
            return model
    nodes = choose_nodes(problem, poles, similar.nodes if similar else None)
    return _fit_on_nodes(problem, poles, nodes, similar)


def _fit_on_nodes(
    problem: Problem, poles: Array, nodes: Nodes, similar: Model | None
) -> Model | None:
    """Fit on given nodes, and repeat until the factorisation method and the ridge suit the result.

    Both start as those of the `similar` model. Returns None if the fit breaks down.
    """
    uses_cholesky = similar.allows_cholesky if similar else False
    ridge = similar.best_ridge if similar else np.zeros(len(problem.y))
    try:
        for _ in range(_MAX_REFITS):
            model = Model(problem, poles, nodes, uses_cholesky, ridge)
            if uses_cholesky and not model.allows_cholesky:
                uses_cholesky = False
            elif ridge is model.best_ridge or np.allclose(ridge, model.best_ridge, _RIDGE_RTOL, 0):
                break
            else:
                ridge = model.best_ridge
    except np.linalg.LinAlgError:
        return None
    is_usable = math.isfinite(model.deviance) and model.weights.all()
    return model if is_usable and np.isfinite(model.values).all() else None


def _is_well_conditioned(model: Model) -> bool:
    """Tell whether no weighted cardinal function is much larger on the samples than at its node."""
    problem, z = model.problem, model.nodes.points
    if problem.is_mirrored:
        z = z.real + 1j * abs(z.imag)
    nearest = problem.sites.nearest(z, 1)[:, 0]
    at_nodes = problem.node_emphasis[problem.sites.starts[nearest]]
    return bool((model.cardinal_maxima < _MAX_CARDINAL * at_nodes).all())
