"""From the free fit to the nearest one that is passive, or has a shape.

Both sets are convex, so if the truth is in one, that step can only bring the fit nearer to it. But
the fit's own poles may be too few to bend it only where it is wrong. So more are tried there.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._floats import EPSILON
from ..._info import ErrorModes
from ..._types import Array
from ...barycentric import Barycentric
from ..constraints.cutting_plane import Condition, nearest
from ..constraints.passivity import PASSIVITIES
from ..constraints.shape import Shape
from .averaging import refined
from .linalg import squares
from .options import RegressOptions
from .scaling import ScaledData
from .varpro.jacobian import by_component
from .varpro.levenberg_marquardt import in_pairs
from .varpro.model import Model, fitted

_MOST_SITES = 500  # For the distance between two smooth functions, more samples add nothing.
_COMBS = 1, 2, 4, 8  # Pairs of poles along each stretch that is wrong.
_WORTH = 0.7  # More poles must cut the squared distance to this share.
_UNNOTICED = 0.1  # A squared distance, in standard errors.
_MATERIAL = 0.2  # Of the sum of squares. If passivity costs less, more poles are not worth a try.
_TRIAL_CUTS = 300  # The time grows as their cube, and many ports with more poles need thousands.
_HARMLESS = 0.25  # Of the residual. Scaling or shifting by so much adds 3% to it.
#: Far from a property is this share of the size of the values, and so many times the residual.
_GROSS, _SIGNIFICANT = 0.01, 2
_HELD = " Its poles are held by degree or poles, which may be the cause."


class Enforced(NamedTuple):
    """A function with the property, and by how much the free fit lacked it, if by far."""

    function: Barycentric
    complaint: str | None


class _Projection(NamedTuple):
    function: Barycentric
    #: Its mean squared distance from the free fit, in standard errors.
    cost: float


@np.errstate(all="ignore")  # A trial that overflows is rejected.
def enforced(
    r: Barycentric,
    spread: Callable[[Array], Array],
    statement: ScaledData,
    model: Model,
    wishes: RegressOptions,
) -> Enforced:
    """Give `r` the property that is wished. `spread` returns its standard errors."""
    kept = statement.order[model.problem.kept]
    x, y = statement.points[kept], statement.values[kept]
    size, free = float(np.abs(y).max()) or 1.0, r(x)
    if wishes.shape:
        condition: Condition = Shape(wishes.shape, _grid(r, np.unique(statement.points)), size)
        result = _shaped(r, spread, condition, (x, y), wishes)
    else:
        condition = passivity = PASSIVITIES[str(wishes.passive)](size, wishes.excess < 0)

        def harmless(trial: Barycentric) -> float:
            return passivity.is_gentle * _HARMLESS * float(np.sqrt(squares(trial(x) - y).mean()))

        result = _passive(r, statement, model, condition, harmless, wishes)

    if wishes.shape:  # An offset changes no derivative, so it must not hide a change of shape.
        size = _variation(y)
    moved, errors = np.abs(result(x) - free).max() / size, np.linalg.norm(result(x) - y)
    if moved <= _GROSS or errors <= _SIGNIFICANT * np.linalg.norm(free - y):
        return Enforced(result, None)
    grid = condition.grid(r)
    excesses = condition.excesses(condition.at(r, grid))
    worst = excesses.max(axis=1).argmax()
    fault = f"{condition.describe(excesses[worst])} at x = {condition.step * grid[worst]:.6g}"
    return Enforced(
        result,
        f"The samples are far from {' and '.join(wishes.shape) or 'passive'}: their free fit has "
        f"{fault if excesses.max() > 0 else 'a pole among them'}, and had to move by {moved:.1%} "
        f"of {'their range' if wishes.shape else 'the largest value'}."
        + _HELD
        * (wishes.is_exact or isinstance(wishes.poles, np.ndarray)),
    )


def _variation(y: Array) -> float:
    """Return the largest range of a component of real values, or their size if it is 0."""
    return float(np.ptp(y.astype(float), axis=0).max() or np.abs(y).max() or 1)


def is_proper(r: Barycentric) -> bool:
    """Tell whether a function has a finite value at infinity.

    If many poles are far from all nodes, the sum of the weights is lost in their rounding error.
    """
    return bool(np.isfinite(r(np.inf)).all())


def _passive(
    r: Barycentric,
    statement: ScaledData,
    model: Model,
    condition: Condition,
    harmless: Callable[[Barycentric], float],
    wishes: RegressOptions,
) -> Barycentric:
    """Constrain the least-squares problem itself, with its prior on the gain."""
    problem = model.problem

    def misfit(residuals: Array) -> float:
        return float(squares(residuals * problem.weights[:, :, None] / model.levels).sum())

    def attempt(more: Array, limit: float) -> _Projection | None:
        poles = np.append(model.poles, more / statement.length)
        unknowns = problem.unknowns(model.degree)
        price = problem.price(model.degree) * more.size / unknowns
        if limit < max(
            price, _MATERIAL * misfit(model.residuals) / unknowns
        ) or not problem.determines(poles.size):
            return None
        if (wider := fitted(problem, poles, model) if more.size else model) is None:
            return None
        space, most = _space(statement, wider), _most_cuts(more)
        if more.size and not is_proper(statement.function(wider)):
            return None
        function = nearest(space, r.values.shape[1:], condition, harmless, most)
        lost = misfit(statement.residuals(function)) - misfit(model.residuals)
        return _Projection(function, lost / unknowns + price)

    is_named = wishes.is_exact or problem.region.is_fixed
    best = _with_more_poles(attempt, r, condition, 0 if is_named else wishes.degree - model.degree)
    assert best is not None
    return best.function


def _shaped(
    r: Barycentric,
    spread: Callable[[Array], Array],
    shape: Condition,
    samples: tuple[Array, Array],
    wishes: RegressOptions,
) -> Barycentric:
    """Project `r` itself: its poles stand for a smooth part too, and would follow the noise."""
    grid, poles = shape.grid(r), in_pairs(r.poles())
    missing = r.degree[1] - max(wishes.excess, 0) - poles.size  # At infinity, as a polynomial's.
    poles = np.append(poles, np.full(max(missing, 0), grid[0] + np.ptp(grid) / EPSILON))
    is_on_span = (poles.imag == 0) & (grid[0] <= poles.real) & (poles.real <= grid[-1])
    if is_on_span.any():
        # Such a pole may serve a steep end, which its mirror image in that end can do too.
        ends = np.where(poles.real - grid[0] < grid[-1] - poles.real, grid[0], grid[-1])
        poles = np.where(is_on_span, 2 * ends - poles, poles)[poles != ends]
        x, y = samples
        sigma = np.full(y.shape, _GROSS * _variation(y))
    else:
        x, y, sigma = grid, r(grid), spread(grid)
        edges = np.unique(np.r_[grid[0], shape.crossings(r), grid[-1]])
        if not (shape.worst(r, np.append(grid, refined(edges))) > shape.tolerance).any():
            return r

    def attempt(more: Array, limit: float) -> _Projection | None:
        both = np.append(poles, more)
        statement = ScaledData(
            x,
            y,
            sigma,
            RegressOptions(both.size, True, wishes.excess, poles=both, may_leave_out=False),
        )
        if not statement.problem.determines(both.size):
            return None
        if (model := fitted(statement.problem, both / statement.length, None)) is None:
            return None
        # The model's own levels are those of rounding, since it matches `r`.
        levels = sigma.reshape(x.size, -1).min(axis=0) * np.sqrt(x.size)
        space, most = _space(statement, model)._replace(levels=levels), _most_cuts(more)
        function = nearest(space, y.shape[1:], shape, most_cuts=most)
        return _Projection(function, float(np.mean(((function(x) - y) / sigma) ** 2)))

    room = 0 if wishes.names_the_model else min(wishes.degree - poles.size, len(samples[0]))
    if room > 0:  # A real pole beyond the samples has every shape, with one sign or the other.
        poles, room = np.append(poles, 2 * grid[-1] - grid[0]), room - 1
    best = _with_more_poles(attempt, r, shape, room)
    if best:
        return best.function
    constant = Barycentric(x[:1], y.mean(axis=0)[None], [1.0])
    return Barycentric(x[:1], shape.forced(constant, 0.0), [1.0])


def _with_more_poles(
    attempt: Callable[[Array, float], _Projection | None],
    r: Barycentric,
    condition: Condition,
    room: int,
) -> _Projection | None:
    """Try no further poles, and then ever finer combs of them for as long as they pay.

    `attempt` takes the further poles, and the cost that it has to beat.
    """
    grid, best, failures = condition.grid(r), attempt(np.empty(0), np.inf), 0
    is_wrong = condition.worst(r, grid) > condition.tolerance
    changes = np.flatnonzero(np.diff(is_wrong, prepend=False, append=False)).reshape(-1, 2)
    starts, ends = grid[np.clip(changes + np.array([-2, 1]), 0, grid.size - 1)].T
    reach = np.abs(np.append(r.nodes, starts)).max()  # A stretch may go on to infinity.
    lengths = np.minimum(ends - starts, 2 * reach)
    for count in _COMBS:
        # Over twice each stretch, and as far from the line as from each other.
        places = (np.arange(count) + 0.5 + 1j) * 2 / count - 0.5
        comb = condition.step * (starts[:, None] + lengths[:, None] * places).ravel()
        if not best or best.cost < _UNNOTICED or not 0 < 2 * comb.size <= room or failures == 2:
            break
        limit = _WORTH * best.cost
        if (other := attempt(np.append(comb, comb.conj()), limit)) and other.cost < limit:
            best = other
        else:
            failures += 1
    return best


def _most_cuts(more: Array) -> float:
    return _TRIAL_CUTS if more.size else np.inf


def _space(statement: ScaledData, model: Model) -> ErrorModes:
    """Return the functions with the model's poles, in the user's units."""
    free = ErrorModes.of(model.nodes.points, by_component(model.values).T, model.weights)
    return statement.in_units(
        free._replace(levels=model.levels.ravel(), linear=model.nodes.expand(model.solver))
    )


def _grid(r: Barycentric, sites: Array) -> Array:
    """Return points of the span that resolve `r`, also beside a pole that few samples see."""
    poles = r.poles()
    beside = (poles.real + np.outer([-1, 0, 1], poles.imag))[:, poles.imag > 0]
    inner = np.r_[sites[:: 1 + sites.size // _MOST_SITES], r.nodes, beside.ravel()]
    return refined(np.append(inner.clip(sites[0], sites[-1]), sites[-1]))
