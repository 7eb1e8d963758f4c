"""One regression from start to end: samples in, a function and its report out."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._arguments import limits
from ..._arguments.checks import double_dtype
from ..._calculus.pole_errors import poles_and_errors
from ..._calculus.standard_errors import standard_errors
from ..._evaluation.evaluable import evaluator_of
from ..._floats import EPSILON
from ..._info import ErrorModes, FitInfo, Uncertainty, packed
from ..._types import Array
from ...barycentric import Barycentric
from ...domains import segment_through
from ..options import EXACT
from .averaging import mean_of, modes_of
from .constrained import enforced, is_proper
from .options import RegressOptions
from .scaling import ScaledData
from .search.criterion import shares
from .search.driver import search
from .search.pole_moves import polish
from .search.stepwise import Goal
from .varpro.clearance import crowded
from .varpro.jacobian import error_modes_of
from .varpro.model import Model, fitted
from .varpro.problem import Problem
from .varpro.regions import CLEAR

_NAMED_OUTLIERS = 8
_OFF_AXIS = 100 * CLEAR
_BYTES_PER_POINT, _COPIES = 100, 6  # At the least.
_SMOOTH, _GROSS = 0.1, 0.1  # A roughness, and a relative error.


class Solution(NamedTuple):
    """A least-squares fit in double precision. Its outliers index the samples as given."""

    function: Barycentric
    info: FitInfo
    #: Whether more poles would probably have helped.
    was_cut_short: bool
    #: The share of the samples that the unknowns leave over.
    spare: float
    #: Whether the residual is noise, and enough samples are spare for that to mean much.
    is_at_noise: bool
    #: Real poles among the samples that are probably not true.
    doubtful: Array
    #: The poles of the best model, without those that only stand for its smooth part.
    poles: Array
    #: By how much the samples lack the property that was asked for, if by far.
    complaint: str | None


def solve(
    x: Array, y: Array, sigma: Array | None, wishes: RegressOptions, guesses: Array | None = None
) -> Solution:
    """Regress finite samples, perhaps from guesses of the poles."""
    limits.require_memory(
        _BYTES_PER_POINT * x.size + _COPIES * y.size * double_dtype(x, y).itemsize,
        "a least-squares fit of this much data",
        "thin out the samples, or fit fewer components at a time",
    )
    statement = ScaledData(x, y, sigma, wishes)
    if wishes.is_exact:
        _require_enough(statement.problem, wishes)
        statement.problem.require_room(wishes.degree)
    goal = Goal(wishes.degree, wishes.is_exact, wishes.rtol, statement.errors)
    start = None if guesses is None else guesses / statement.length
    plain, models = search(statement.problem, goal, start)
    with np.errstate(all="ignore"):
        model = models[0] = _within_region(statement, models[0])
    if wishes.passive and wishes.rtol is None and plain.errors[-1] < _OFF_AXIS:  # noqa: SIM102
        # The last digits of exact samples can take poles that no passive model has: some that
        # make up for ours staying just off the axis, or so many far ones that r(∞) is lost.
        if _is_lossless(model) or not is_proper(statement.function(model)):
            return solve(x, y, sigma, wishes._replace(rtol=_OFF_AXIS))
    r, modes, odds, was_cut_short = _averaged(statement, models, wishes.degree)
    is_own, complaint = not (modes and model.problem.spectrum), None
    if wishes.passive or (wishes.shape and statement.problem.sites.size > 1):
        free = r
        r, complaint = enforced(free, _spread(free, modes, odds), statement, model, wishes)
        is_own = is_own and r is free
    residuals = model.residuals if is_own else statement.residuals(r)
    was_cut_short |= plain.was_cut_short and not model.problem.spectrum

    kept = model.problem.kept
    error = float(statement.errors(model, residuals)[kept].max())
    # Free poles can follow any smooth signal, but constrained ones may leave much of it.
    is_hindered = (wishes.poles is not None or wishes.real) and not wishes.is_exact
    is_hindered = is_hindered and model.roughness < _SMOOTH and error > _GROSS
    is_met = not (was_cut_short or is_hindered) if wishes.rtol is None else error <= wishes.rtol
    is_chosen = wishes.poles is None and not wishes.is_exact and not (wishes.rtol and is_met)
    is_chosen = is_chosen and not wishes.shape  # That leaves no pole between the samples.
    doubtful = np.sort(crowded(model).real) * statement.length if is_chosen else np.empty(0)
    info = FitInfo(
        converged=is_met and not doubtful.size and not complaint,
        error=error,
        errors=plain.errors,
        domain=segment_through(np.unique(statement.points)),
        noise=statement.noise(model),
        outliers=np.flatnonzero(~kept[statement.places]),
        _modes=packed(modes, odds)
        if is_own or not modes
        else _beside(r, modes, odds, statement, model),
        correlation=model.problem.noise.correlation if model.criterion is not None else None,
        method="least-squares",
    )
    is_explained = model.problem.runs is not None or bool(model.problem.noise.correlation)
    is_at_noise = (
        (is_explained or model.roughness > 0.5) and model.spare > 0.25 and not was_cut_short
    )
    poles = model.poles * statement.length
    return Solution(r, info, was_cut_short, model.spare, is_at_noise, doubtful, poles, complaint)


def _is_lossless(model: Model) -> bool:
    """Tell whether a model of exact samples has a pole on the imaginary axis."""
    distances = np.abs(model.poles[:, None] - model.nodes.points).min(axis=1)
    return bool((-model.poles.real < _OFF_AXIS * distances).any())


def _averaged(
    statement: ScaledData, models: list[Model], most: int
) -> tuple[Barycentric, list[ErrorModes], Array, bool]:
    """Return the function, each model's modes and share, and whether it had too few poles."""
    best = models[0]
    if best.problem.spare(best.degree) <= 0:
        return statement.function(best), [], np.empty(0), False
    models = [model for model in models if model.problem.spare(model.degree) > 0]
    modes, r, is_short = [modes_of(model) for model in models], statement.function(best), False
    if best.problem.spectrum:
        mean, is_short = mean_of(models, modes[0], most)
        r = statement.assembled(mean.nodes, mean.values, mean.weights)
    return r, [statement.in_units(each) for each in modes], shares(models, of_error=True), is_short


def _beside(
    r: Barycentric, modes: list[ErrorModes], odds: Array, statement: ScaledData, best: Model
) -> tuple[Array, ...]:
    """Pack the uncertainty of a function that is none of the models."""
    own = ErrorModes.of(r.nodes, r.values.reshape(r.nodes.size, -1), r.weights)
    poles = poles_and_errors(statement.in_units(error_modes_of(best)))
    return packed([own, *modes], np.append(0, odds), poles)


def _spread(r: Barycentric, modes: list[ErrorModes], odds: Array) -> Callable[[Array], Array]:
    """Return the standard errors as a function, but none that is below rounding error."""
    least = EXACT * EPSILON * (np.abs(r.values).max() or 1)
    if not modes:
        return lambda x: np.full(x.shape + r.values.shape[1:], least)
    return lambda x: standard_errors(Uncertainty(tuple(modes), odds), evaluator_of(r), x, 0) + least


def with_poles(x: Array, y: Array, poles: Array) -> Barycentric | None:
    """Fit only the values, with equal weights and no search. None if that breaks down."""
    statement = ScaledData(
        x, y + 0j, np.ones(y.shape), RegressOptions(poles.size, True, poles=poles)
    )
    if not statement.problem.determines(poles.size):
        return None
    with np.errstate(all="ignore"):
        model = fitted(statement.problem, poles / statement.length, None)
    return statement.function(model) if model else None


def name_doubtful(poles: Array) -> str:
    """Say where a fit is infinite without good reason."""
    places = ", ".join(f"{pole:.6g}" for pole in poles[:_NAMED_OUTLIERS])
    return (
        f"It is infinite between the samples, at {places}: look there for a jump, a run of bad "
        "samples or a peak that is narrower than their spacing."
    )


def name_outliers(indices: Array, x: Array) -> str:
    """Count some outliers and say where they are."""
    shown = zip(indices[:_NAMED_OUTLIERS], x, strict=False)
    places = ", ".join(f"sample {index} (x = {point:.6g})" for index, point in shown)
    return (
        f"left out {indices.size} isolated bad sample{'s' * (indices.size > 1)}, listed in "
        f"info.outliers: {places}{', ...' * (indices.size > _NAMED_OUTLIERS)}"
    )


def _require_enough(problem: Problem, wishes: RegressOptions) -> None:
    if not problem.determines(wishes.degree):
        most = problem.most_poles(wishes.degree)
        raise ValueError(
            f"there are more unknowns than samples: a function of degree "
            f"({wishes.degree + wishes.excess}, {wishes.degree}) has "
            f"{problem.unknowns(wishes.degree)} real unknowns, and the {problem.sites.size} "
            f"distinct points determine {problem.capacity}; pass a degree of at most {most}, "
            "or more samples"
        )


def _within_region(statement: ScaledData, model: Model) -> Model:
    """Drop any pole that rounding takes out of its region when it is computed from the weights.

    The margins of the descent leave only poles that the samples hardly determine.
    """
    while (strays := statement.strays(model)).size:
        distances = np.abs(model.poles - strays[0])
        if model.problem.is_real:
            distances = np.minimum(distances, np.abs(model.poles - strays[0].conj()))
        fewer = fitted(model.problem, model.poles[distances > distances.min()], None)
        if fewer is None:
            raise FloatingPointError("no function was found whose poles meet the constraint")
        model = polish(fewer)
    return model
