"""One regression from start to end: scale, search, average, constrain and report."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._arguments import limits
from ..._arguments.checks import double_dtype
from ..._calculus.pole_errors import poles_and_errors
from ..._calculus.standard_errors import standard_errors
from ..._evaluation.evaluable import evaluator_of
from ..._floats import EPSILON, ROUNDING_EPSILONS
from ..._info import ErrorModes, FitInfo, Uncertainty, flatten_uncertainty
from ..._types import Array
from ...barycentric import Barycentric
from ...domains import Interval, segment_through
from ...rational import assemble
from .averaging import average_models, error_modes
from .constrained import enforce_constraint, is_proper
from .options import RegressOptions
from .scaling import ScaledData
from .search.criterion import model_weights
from .search.driver import search
from .search.pole_moves import optimize
from .search.stepwise import Goal
from .set_degree import fit_set_degree, is_suited
from .varpro.clearance import spurious_poles
from .varpro.jacobian import rational_error_modes
from .varpro.model import MOSTLY_NOISE, Model, fit_values
from .varpro.problem import Problem
from .varpro.regions import BOUNDARY_MARGIN

_MAX_LISTED = 8  # How many outliers or poles a warning lists.
# Stable poles keep a relative margin of `BOUNDARY_MARGIN` from the imaginary axis. Errors below 100
# margins are taken to come from that. The factor is a round choice.
_NEAR_AXIS = 100 * BOUNDARY_MARGIN
# A lower bound on the memory of a fit: bytes for each point, and arrays of the size of `y`.
_BYTES_PER_POINT = 100
_COPIES_OF_VALUES = 6
# A fit has missed much of the signal, and warns, if its `Model.whiteness` is below the first of
# these and its relative error is above the second. Both are round choices.
_SIGNAL_WHITENESS = 0.1
_LARGE_ERROR = 0.1
# With a smaller `Model.spare_fraction`, any residual is rough, so that is no sign of noise. A round
# choice.
_MIN_SPARE_FOR_NOISE = 0.25


class Solution(NamedTuple):
    """A least-squares fit in double precision, and what callers need to judge it."""

    #: The fit, in the user's units.
    function: Barycentric
    #: Its report. The outliers are indices of the samples as they were passed to `solve`.
    info: FitInfo
    #: Whether the fit reached the limit on the degree while more poles would probably have helped.
    was_cut_short: bool
    #: The residual degrees of freedom, as a fraction of the observations.
    spare_fraction: float
    #: Whether the residual looks like noise, with enough degrees of freedom to tell.
    is_at_noise: bool
    #: Real poles between the samples that are probably spurious.
    spurious: Array
    #: The text of a warning, if the samples are far from passive or from the shape asked for.
    constraint_message: str | None


def solve(
    x: Array, y: Array, sigma: Array | None, options: RegressOptions, guesses: Array | None = None
) -> Solution:
    """Fit finite samples `x`, of shape (M,), and `y`, of shape (M, ...).

    `sigma` has as many entries as `y`, or is None to estimate one noise level for each component.
    `guesses` are poles to start from, in the units of `x`.
    """
    limits.require_memory(
        _BYTES_PER_POINT * x.size + _COPIES_OF_VALUES * y.size * double_dtype(x, y).itemsize,
        "a least-squares fit of this much data",
        "thin out the samples, or fit fewer components at a time",
    )
    if (
        y.ndim == 1
        and is_suited(options, x.size)
        and (solution := _solve_quickly(x, y, sigma, options))
    ):
        return solution
    data = ScaledData(x, y, sigma, options)
    if options.has_fixed_degree:
        _require_enough_samples(data.problem, options)
        data.problem.require_memory(options.degree)
    goal = Goal(options.degree, options.has_fixed_degree, options.rtol, data.errors)
    start = None if guesses is None else guesses / data.length
    plain, models = search(data.problem, goal, start)
    with np.errstate(all="ignore"):
        model = models[0] = _drop_poles_outside_region(data, models[0])
    if options.passive and options.rtol is None and plain.errors[-1] < _NEAR_AXIS:  # noqa: SIM102
        # To match the last digits of exact samples, the search may add poles that no passive model
        # has. Some make up for the margin between lossless poles and the axis; or so many lie far
        # away that r(∞) is lost to rounding. A looser tolerance avoids both.
        if _is_lossless(model) or not is_proper(data.function(model)):
            return solve(x, y, sigma, options._replace(rtol=_NEAR_AXIS))
    r, modes, weights, was_cut_short = _average(data, models, options.degree)
    # This holds while `r` is just the best model, whose residuals and error modes then apply.
    is_best_model = not (modes and model.problem.spectrum)
    constraint_message = None
    if options.passive or (options.shape and data.problem.sites.size > 1):
        unconstrained = r
        standard_error = _standard_error_function(r, modes, weights)
        r, constraint_message = enforce_constraint(r, standard_error, data, model, options)
        is_best_model = is_best_model and r is unconstrained
    residuals = model.residuals if is_best_model else data.residuals(r)
    was_cut_short |= plain.was_cut_short and not model.problem.spectrum

    kept = model.problem.kept
    error = float(data.errors(model, residuals)[kept].max())
    # Free poles can follow any smooth signal, but constrained ones may leave much of it.
    is_restricted = (options.poles is not None or options.real) and not options.has_fixed_degree
    misses_signal = is_restricted and model.whiteness < _SIGNAL_WHITENESS and error > _LARGE_ERROR
    is_met = not (was_cut_short or misses_signal) if options.rtol is None else error <= options.rtol
    # Spurious poles are not reported if `degree`, `poles` or `rtol` may have required them. A fit
    # with a shape has no pole between the samples.
    doubtful = np.empty(0)
    if not (options.is_plain or options.shape or (options.rtol and is_met)):
        doubtful = np.sort(spurious_poles(model).real) * data.length
    if is_best_model or not modes:
        uncertainty = flatten_uncertainty(modes, weights)
    else:
        uncertainty = _pack_uncertainty(r, modes, weights, data, model)
    info = FitInfo(
        converged=is_met and not doubtful.size and not constraint_message,
        error=error,
        errors=plain.errors,
        domain=segment_through(np.unique(data.points)),
        noise=data.noise(model),
        outliers=np.flatnonzero(~kept[data.places]),
        _modes=uncertainty,
        correlation=model.problem.noise.correlation if model.criterion is not None else None,
        method="least-squares",
    )
    # A smooth residual is noise too if the model explains it by rounding or by correlation.
    is_explained = model.problem.runs is not None or bool(model.problem.noise.correlation)
    is_noise = is_explained or model.whiteness > MOSTLY_NOISE
    is_at_noise = is_noise and model.spare_fraction > _MIN_SPARE_FOR_NOISE and not was_cut_short
    return Solution(
        r, info, was_cut_short, model.spare_fraction, is_at_noise, doubtful, constraint_message
    )


def _solve_quickly(
    x: Array, y: Array, sigma: Array | None, options: RegressOptions
) -> Solution | None:
    """Return the fit of the compiled solver for a set degree, or None if it is in doubt."""
    order, dtype = x.argsort(kind="stable"), double_dtype(x, y)
    arrays = (
        x[order].astype(double_dtype(x)),
        y[order].astype(dtype),
        1.0 if sigma is None else sigma[order],
    )
    points, values, levels = (np.broadcast_to(array, (1, x.size)) for array in arrays)
    fits = fit_set_degree(points, values, levels, options)
    if not fits.rows.size:
        return None
    modes, error = tuple(array[0] for array in fits.modes), float(fits.error[0])
    r = assemble(Barycentric, modes[0], modes[1][:, 0], modes[2], dtype)
    is_met, domain = options.rtol is None or error <= options.rtol, Interval(*fits.ends[0].tolist())
    info = FitInfo(
        is_met, error, fits.errors[0], domain, fits.noise[0], _modes=modes, method="least-squares"
    )
    spare_fraction = 1 - options.unknowns / x.size
    return Solution(r, info, False, spare_fraction, False, np.empty(0), None)


def _is_lossless(model: Model) -> bool:
    """Tell whether a model has a pole on the imaginary axis, apart from its margin.

    Two poles that together make up for the margin stand further off: the error that a pair leaves
    is the square of its distance. So the test allows for the square root of the margin.
    """
    distances = np.abs(model.poles[:, None] - model.nodes.points).min(axis=1)
    return bool((-model.poles.real < BOUNDARY_MARGIN**0.5 * distances).any())


def _average(
    data: ScaledData, models: list[Model], max_degree: int
) -> tuple[Barycentric, list[ErrorModes], Array, bool]:
    """Combine the plausible models, the best first, into one function in the user's units.

    Returns the function, each model's error modes and weight, and whether `max_degree` was too low
    to represent the average. If the best model has no smooth part, it is the function, and the
    others only widen the standard errors. An interpolant has no error modes.
    """
    best = models[0]
    if best.problem.spare_fraction(best.degree) <= 0:
        return data.function(best), [], np.empty(0), False
    models = [model for model in models if model.problem.spare_fraction(model.degree) > 0]
    modes, r, was_cut_short = [error_modes(model) for model in models], data.function(best), False
    if best.problem.spectrum:
        mean, was_cut_short = average_models(models, modes[0], max_degree)
        r = data.assemble_function(mean.nodes, mean.values, mean.weights)
    modes = [data.modes_in_user_units(each) for each in modes]
    return r, modes, model_weights(models, tempered=True), was_cut_short


def _pack_uncertainty(
    r: Barycentric, modes: list[ErrorModes], weights: Array, data: ScaledData, best: Model
) -> tuple[Array, ...]:
    """Pack the uncertainty of a function that is none of the models, such as their average.

    The function comes first, with weight 0, since errors are measured from the first entry. The
    errors of the poles are those of the `best` model.
    """
    own = ErrorModes.without_modes(r.nodes, r.values.reshape(r.nodes.size, -1), r.weights)
    poles = poles_and_errors(data.modes_in_user_units(rational_error_modes(best)))
    return flatten_uncertainty([own, *modes], np.append(0, weights), poles)


def _standard_error_function(
    r: Barycentric, modes: list[ErrorModes], weights: Array
) -> Callable[[Array], Array]:
    """Return a function that gives the standard errors of `r`, with rounding error added."""
    floor = ROUNDING_EPSILONS * EPSILON * (np.abs(r.values).max() or 1)
    if not modes:
        return lambda x: np.full(x.shape + r.values.shape[1:], floor)
    return lambda x: (
        standard_errors(Uncertainty(tuple(modes), weights), evaluator_of(r), x, 0) + floor
    )


def fit_with_poles(x: Array, y: Array, poles: Array) -> Barycentric | None:
    """Fit the values for given poles, with equal weights. Return None if that breaks down."""
    data = ScaledData(x, y + 0j, np.ones(y.shape), RegressOptions(poles.size, True, poles=poles))
    if not data.problem.determines(poles.size):
        return None
    with np.errstate(all="ignore"):
        model = fit_values(data.problem, poles / data.length, None)
    return data.function(model) if model else None


def describe_spurious_poles(poles: Array) -> str:
    """Return a sentence for a warning, on spurious poles between the samples."""
    places = ", ".join(f"{pole:.6g}" for pole in poles[:_MAX_LISTED])
    return (
        f"It is infinite between the samples, at {places}: look there for a jump, a run of bad "
        "samples or a peak that is narrower than their spacing."
    )


def describe_outliers(indices: Array, x: Array) -> str:
    """Return a clause for a warning, which counts the outliers and lists the first few."""
    shown = zip(indices[:_MAX_LISTED], x, strict=False)
    places = ", ".join(f"sample {index} (x = {point:.6g})" for index, point in shown)
    return (
        f"left out {indices.size} isolated bad sample{'s' * (indices.size > 1)}, listed in "
        f"info.outliers: {places}{', ...' * (indices.size > _MAX_LISTED)}"
    )


def _require_enough_samples(problem: Problem, options: RegressOptions) -> None:
    """Raise if the degree that the user fixed has more unknowns than the samples determine."""
    if not problem.determines(options.degree):
        max_degree = problem.max_poles(options.degree)
        raise ValueError(
            f"there are more unknowns than samples: a function of degree "
            f"({options.degree + options.excess}, {options.degree}) has "
            f"{problem.unknowns(options.degree)} real unknowns, and the {problem.sites.size} "
            f"distinct points determine {problem.max_unknowns}; pass a degree of at most "
            f"{max_degree}, or more samples"
        )


def _drop_poles_outside_region(data: ScaledData, model: Model) -> Model:
    """Drop any pole that rounding takes out of its region when it is computed from the weights.

    The optimiser keeps a margin for this, so it only happens to poles that the samples hardly
    determine.
    """
    while (outside := data.poles_outside_region(model)).size:
        distances = np.abs(model.poles - outside[0])
        if model.problem.is_real:
            distances = np.minimum(distances, np.abs(model.poles - outside[0].conj()))
        fewer = fit_values(model.problem, model.poles[distances > distances.min()], None)
        if fewer is None:
            raise FloatingPointError("no function was found whose poles meet the constraint")
        model = optimize(fewer)
    return model
