"""From the unconstrained fit to the nearest one that is passive, or has a shape.

Both sets of functions are convex, so if the truth is in one, projecting the fit on it can only
bring the fit nearer to the truth. With the poles held, the projection is a least-squares problem
with linear inequalities, which `constraints.cutting_plane` solves. But the fit's own poles may be
too few to change it only where it violates the constraint. So extra poles are tried there, by a
heuristic of our own.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._floats import EPSILON
from ..._info import ErrorModes
from ..._types import Array
from ...barycentric import Barycentric
from ..constraints.cutting_plane import Constraint, nearest_feasible
from ..constraints.passivity import PASSIVITIES
from ..constraints.shape import Shape
from .averaging import subdivide
from .linalg import abs_squared
from .options import RegressOptions
from .scaling import ScaledData
from .varpro.jacobian import by_component
from .varpro.levenberg_marquardt import make_conjugate
from .varpro.model import Model, fit_values

# The constants below are round choices, unless a derivation is given.

# About the most sample points in the grid on which a shape is imposed. The distance between two
# smooth functions needs no more.
_MAX_GRID_SITES = 500
# The numbers of extra pole pairs that are tried in turn, along each interval of violation.
_PAIR_COUNTS = 1, 2, 4, 8
# Extra poles are kept if they cut `_Projection.cost` to this fraction. Nearer to 1, more poles
# would be kept for less gain.
_REQUIRED_COST_RATIO = 0.7
# Below this cost the fit has moved by under a third of a standard error, so no poles are added.
_NEGLIGIBLE_COST = 0.1
# For passivity, extra poles are only tried if the loss that they must beat is at least this
# fraction of the unconstrained sum of squares. A smaller one would spend time for little gain.
_MIN_RELATIVE_LOSS = 0.2
# The most cutting planes for a trial with extra poles. The time grows as their cube, and many ports
# with extra poles would need thousands.
_MAX_TRIAL_CUTS = 300
# A violation of passivity below this fraction of the rms residual is removed by scaling or shifting
# the function. That adds √(1 + 0.25²) - 1 = 3% to the residual.
_TOLERATED_VIOLATION = 0.25
# The user is warned if the fit moves by more than the first, as a fraction of the size of the
# values, and its residual also grows by more than the second, as a factor.
_WARNING_MOVE = 0.01
_WARNING_RESIDUAL_RATIO = 2


class ConstrainedFit(NamedTuple):
    """The result of `enforce_constraint`."""

    #: The function that meets the constraint.
    function: Barycentric
    #: The text of a warning, if the unconstrained fit was far from that.
    constraint_message: str | None


class _Projection(NamedTuple):
    """The nearest function that meets the constraint, for one set of poles."""

    function: Barycentric
    #: Its mean squared distance from the unconstrained fit, in standard errors. For passivity, this
    #: includes the BIC penalty of the extra poles.
    cost: float


@np.errstate(all="ignore")  # A trial that overflows is rejected.
def enforce_constraint(
    r: Barycentric,
    standard_error: Callable[[Array], Array],
    data: ScaledData,
    model: Model,
    options: RegressOptions,
) -> ConstrainedFit:
    """Make `r` passive or give it a shape, as the options say.

    `r` is the unconstrained fit in the user's units, `standard_error` returns its standard errors
    at any points, and `model` is the best model behind it.
    """
    kept = data.order[model.problem.kept]
    x, y = data.points[kept], data.values[kept]
    size, unconstrained = float(np.abs(y).max()) or 1.0, r(x)
    if options.shape:
        condition: Constraint = Shape(options.shape, _shape_grid(r, np.unique(data.points)), size)
        result = _impose_shape(r, standard_error, condition, (x, y), options)
    else:
        condition = passivity = PASSIVITIES[str(options.passive)](size, options.excess < 0)

        def tolerated_violation(trial: Barycentric) -> float:
            rms_residual = float(np.sqrt(abs_squared(trial(x) - y).mean()))
            return passivity.is_cheap_to_force * _TOLERATED_VIOLATION * rms_residual

        result = _make_passive(r, data, model, condition, tolerated_violation, options)

    if options.shape:  # An offset changes no derivative, so it must not hide a change of shape.
        size = _value_range(y)
    moved = np.abs(result(x) - unconstrained).max() / size
    before, after = np.linalg.norm(unconstrained - y), np.linalg.norm(result(x) - y)
    if moved <= _WARNING_MOVE or after <= _WARNING_RESIDUAL_RATIO * before:
        return ConstrainedFit(result, None)
    grid = condition.grid(r)
    excesses = condition.violations(condition.evaluate(r, grid))
    worst = excesses.max(axis=1).argmax()
    violation = f"{condition.describe(excesses[worst])} at x = {condition.axis * grid[worst]:.6g}"
    message = (
        f"The samples are far from {' and '.join(options.shape) or 'passive'}: their unconstrained "
        f"fit has {violation if excesses.max() > 0 else 'a pole among them'}, and had to move by "
        f"{moved:.1%} of {'their range' if options.shape else 'the largest value'}."
    )
    if options.has_fixed_degree or isinstance(options.poles, np.ndarray):
        message += " Its poles are held by degree or poles, which may be the cause."
    return ConstrainedFit(result, message)


def _value_range(y: Array) -> float:
    """Return the largest range of a component of real values, or their size if it is 0."""
    return float(np.ptp(y.astype(float), axis=0).max() or np.abs(y).max() or 1)


def is_proper(r: Barycentric) -> bool:
    """Tell whether a function has a finite value at infinity.

    If many poles are far from all nodes, the sum of the weights is lost in their rounding error.
    """
    return bool(np.isfinite(r(np.inf)).all())


def _make_passive(
    r: Barycentric,
    data: ScaledData,
    model: Model,
    condition: Constraint,
    tolerated_violation: Callable[[Barycentric], float],
    options: RegressOptions,
) -> Barycentric:
    """Return the passive function that fits the samples best.

    The constraint is added to the least-squares problem itself, so the prior on the gain still
    holds. `tolerated_violation` returns the violation that may simply be scaled or shifted away.
    """
    problem = model.problem

    def chi_square(residuals: Array) -> float:
        return float(abs_squared(residuals * problem.weights[:, :, None] / model.levels).sum())

    def attempt(extra_poles: Array, limit: float) -> _Projection | None:
        poles = np.append(model.poles, extra_poles / data.length)
        unknowns = problem.unknowns(model.degree)
        penalty = problem.pole_penalty(model.degree) * extra_poles.size / unknowns
        least_useful = max(penalty, _MIN_RELATIVE_LOSS * chi_square(model.residuals) / unknowns)
        if limit < least_useful or not problem.determines(poles.size):
            return None
        if (extended := fit_values(problem, poles, model) if extra_poles.size else model) is None:
            return None
        space, max_cuts = _search_space(data, extended), _max_cuts(extra_poles)
        if extra_poles.size and not is_proper(data.function(extended)):
            return None
        function = nearest_feasible(
            space, r.values.shape[1:], condition, tolerated_violation, max_cuts
        )
        lost = chi_square(data.residuals(function)) - chi_square(model.residuals)
        return _Projection(function, lost / unknowns + penalty)

    has_fixed_poles = options.has_fixed_degree or problem.region.is_fixed
    best = _try_extra_poles(
        attempt, r, condition, 0 if has_fixed_poles else options.degree - model.degree
    )
    assert best is not None
    return best.function


def _impose_shape(
    r: Barycentric,
    standard_error: Callable[[Array], Array],
    shape: Constraint,
    samples: tuple[Array, Array],
    options: RegressOptions,
) -> Barycentric:
    """Return the function with the shape that is nearest to `r`, in its standard errors.

    The target is `r` and not the `samples`, because many of its poles only represent the smooth
    part. Refitted to the samples without that part's prior, they would follow the noise.
    """
    grid, poles = shape.grid(r), make_conjugate(r.poles())
    # Poles at infinity, as a polynomial has, are represented by very distant ones.
    missing = r.degree[1] - max(options.excess, 0) - poles.size
    poles = np.append(poles, np.full(max(missing, 0), grid[0] + np.ptp(grid) / EPSILON))
    is_on_span = (poles.imag == 0) & (grid[0] <= poles.real) & (poles.real <= grid[-1])
    if is_on_span.any():
        # No function with a shape has a pole on the span. One near an end may be fitting a steep
        # end, which its mirror image in that end can do too. Since `r` is infinite there, the
        # samples become the target, with equal weights.
        ends = np.where(poles.real - grid[0] < grid[-1] - poles.real, grid[0], grid[-1])
        poles = np.where(is_on_span, 2 * ends - poles, poles)[poles != ends]
        x, y = samples
        sigma = np.full(y.shape, _WARNING_MOVE * _value_range(y))
    else:
        x, y, sigma = grid, r(grid), standard_error(grid)
        edges = np.unique(np.r_[grid[0], shape.crossings(r), grid[-1]])
        if not (shape.max_violation(r, np.append(grid, subdivide(edges))) > shape.tolerance).any():
            return r

    def attempt(extra_poles: Array, limit: float) -> _Projection | None:
        all_poles = np.append(poles, extra_poles)
        fixed = RegressOptions(
            all_poles.size, True, options.excess, poles=all_poles, drop_outliers=False
        )
        data = ScaledData(x, y, sigma, fixed)
        if not data.problem.determines(all_poles.size):
            return None
        if (model := fit_values(data.problem, all_poles / data.length, None)) is None:
            return None
        # The model matches `r`, so its own noise levels are only rounding error.
        levels = sigma.reshape(x.size, -1).min(axis=0) * np.sqrt(x.size)
        space, max_cuts = _search_space(data, model)._replace(levels=levels), _max_cuts(extra_poles)
        function = nearest_feasible(space, y.shape[1:], shape, max_cuts=max_cuts)
        return _Projection(function, float(np.mean(((function(x) - y) / sigma) ** 2)))

    room = 0 if options.is_plain else min(options.degree - poles.size, len(samples[0]))
    if room > 0:  # A real pole beyond the samples has every shape, with one sign or the other.
        poles, room = np.append(poles, 2 * grid[-1] - grid[0]), room - 1
    best = _try_extra_poles(attempt, r, shape, room)
    if best:
        return best.function
    # No set of poles could be fitted, so fall back on a constant.
    constant = Barycentric(x[:1], y.mean(axis=0)[None], [1.0])
    return Barycentric(x[:1], shape.force(constant, 0.0), [1.0])


def _try_extra_poles(
    attempt: Callable[[Array, float], _Projection | None],
    r: Barycentric,
    condition: Constraint,
    room: int,
) -> _Projection | None:
    """Project with no extra poles, and then with ever more of them while the cost falls.

    `attempt` takes the extra poles and the cost to beat, and returns None if it fails. `room` is
    the most poles that may be added. The search ends after two failures.
    """
    grid, best, failures = condition.grid(r), attempt(np.empty(0), np.inf), 0
    is_violated = condition.max_violation(r, grid) > condition.tolerance
    # Find the intervals in which the constraint is violated, and widen them a little.
    changes = np.flatnonzero(np.diff(is_violated, prepend=False, append=False)).reshape(-1, 2)
    starts, ends = grid[np.clip(changes + np.array([-2, 1]), 0, grid.size - 1)].T
    # An interval may extend to infinity, so its length is limited.
    reach = np.abs(np.append(r.nodes, starts)).max()
    lengths = np.minimum(ends - starts, 2 * reach)
    for count in _PAIR_COUNTS:
        # The poles cover twice the interval, and are as far from the line as from each other.
        places = (np.arange(count) + 0.5 + 1j) * 2 / count - 0.5
        new_poles = condition.axis * (starts[:, None] + lengths[:, None] * places).ravel()
        if (
            not best
            or best.cost < _NEGLIGIBLE_COST
            or not 0 < 2 * new_poles.size <= room
            or failures == 2
        ):
            break
        limit = _REQUIRED_COST_RATIO * best.cost
        if (other := attempt(np.append(new_poles, new_poles.conj()), limit)) and other.cost < limit:
            best = other
        else:
            failures += 1
    return best


def _max_cuts(extra_poles: Array) -> float:
    """Return the limit on cutting planes. Only trials with extra poles have one."""
    return _MAX_TRIAL_CUTS if extra_poles.size else np.inf


def _search_space(data: ScaledData, model: Model) -> ErrorModes:
    """Return the linear space of functions with the model's poles, in the user's units.

    It is centred on the model, and its coordinates are in standard errors.
    """
    free = ErrorModes.without_modes(model.nodes.points, by_component(model.values).T, model.weights)
    return data.modes_in_user_units(
        free._replace(levels=model.levels.ravel(), linear=model.nodes.expand(model.to_coordinates))
    )


def _shape_grid(r: Barycentric, sites: Array) -> Array:
    """Return points of the span that resolve `r`, also beside a pole that few samples see."""
    poles = r.poles()
    beside = (poles.real + np.outer([-1, 0, 1], poles.imag))[:, poles.imag > 0]
    inner = np.r_[sites[:: 1 + sites.size // _MAX_GRID_SITES], r.nodes, beside.ravel()]
    return subdivide(np.append(inner.clip(sites[0], sites[-1]), sites[-1]))
