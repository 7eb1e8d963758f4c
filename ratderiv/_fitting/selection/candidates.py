"""The functions that may be the result of a fit, each with its validation error."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._algebra.lagrange import cardinal_matrix, leja_indices, log_distances, weights_for
from ..._floats import EPSILON
from ..._info import FitInfo
from ..._types import Array
from ...barycentric import Barycentric
from ...rational import RationalFunction, assemble, with_info, zeros_of
from ..floater_hormann import floater_hormann_weights
from ..greedy.loop import Outcome
from ..linalg import least_squares
from ..options import EXACT
from ..regression.driver import Solution, solve
from ..regression.options import RegressOptions
from ..regression.refinement import polished
from ..sampling.samples import Samples
from .grid import Grid
from .noise import last_digit, residual_is_noise
from .validation import DENSE, Validation, chordal, leave_one_out, with_spikes

#: Those of Floater and Hormann's interpolants. On even points, each doubles the Lebesgue constant.
_ORDERS = (1, 2, 3, 4, 6, 8)
#: Last digits. Leaving out a sample of a short table magnifies its rounding by up to this factor.
_ROUNDING_GROWTH = 3
#: How many more nodes than it needs a rational interpolant may have. On the sweep of tables, more
#: are seldom chosen, and lose digits on uneven points.
_EXTRA_NODES = 3
#: An interpolant has more unknowns than the reference, and on the sweep of tables errs by about
#: this share of what that does.
INTERPOLATION_GAIN = 0.3
#: Standard errors. Leaving out a sample moves a fit by up to about so many.
_STANDARD_ERRORS = 3
#: The standard errors hold the choice of the model too, so a leverage that comes from them may
#: exceed 1. One minus it counts as at least this share of its mean.
_LEAST_COMPLEMENT = 0.1


class Candidate(NamedTuple):
    """A function, and how well it did."""

    function: RationalFunction
    method: str
    #: The largest error at the samples, and the estimate of that between them.
    error: float
    validation_error: float
    #: For least squares: its report, whether it leaves only noise, and its search, if it had one.
    info: FitInfo | None = None
    is_at_noise: bool = False
    solution: Solution | None = None


class Reference(NamedTuple):
    """The step of AAA that would validate best if it were polished by least squares."""

    function: RationalFunction
    poles: Array
    #: These three are those that the polished function is expected to have.
    validation: Validation
    validation_error: float
    error: float


def best_step(grid: Grid, outcome: Outcome) -> Reference | None:
    """Validate the steps that have samples to spare, and return the best."""
    best = None
    for index in np.argsort(outcome.errors, kind="stable").tolist():
        if best and outcome.errors[index] > best.validation_error:
            break
        if grid.can_test(r := outcome.step(index)):
            _, validation, error = leave_one_out(grid, r, poles := _all_poles(r))
            if not best or validation.errors.max() < best.validation_error:
                total = with_spikes(grid, r, poles, validation)
                if not best or total < best.validation_error:
                    best = Reference(r, poles, validation, total, error)
    return best


def by_distance(
    grid: Grid, r: RationalFunction, poles: Array, reference: Reference | None
) -> float:
    """Validate a function that has no sample to spare, by its distance from one that has."""
    if reference is None:
        return np.inf
    (errors, floors), values = reference.validation, grid.values(reference.function, grid.midpoints)
    distances = chordal(values, grid.values(r, grid.midpoints) - values)
    errors = grid.local_errors(INTERPOLATION_GAIN * errors, distances)
    return with_spikes(grid, r, poles, Validation(errors, floors))


def rational_interpolants(grid: Grid, reference: Reference, max_nodes: int) -> Iterator[Candidate]:
    """Yield interpolants of all samples, with ever more nodes and nearly the reference's poles.

    Their weights are null vectors of the Loewner matrix, as those of AAA's last step are. Of all
    such, each has those that differ least from the weights of the reference's denominator.
    """
    x, y = grid.x, grid.y
    least = -(-(grid.rank * x.size + 1) // (grid.rank + 1))
    most = min(least + _EXTRA_NODES, x.size, max_nodes)
    ranked = leja_indices(x, -log_distances(x, reference.poles), x.size)
    for count in range(least, most + 1):
        nodes, rows = ranked[:count], ranked[count:]
        start = weights_for(x[nodes], reference.poles)
        start = start.real if grid.samples.dtype.kind == "f" else start
        basis = cardinal_matrix(x[nodes], start, x[rows])
        loewner = (basis[:, None] * (y[rows, :, None] - y[nodes].T)).reshape(-1, count)
        if not np.isfinite(loewner).all():
            continue
        # The relative changes of the weights sum to 0, or they would all be -1.
        matrix = np.vstack([loewner, np.full(count, np.abs(loewner).max(initial=1))])
        changes = least_squares(matrix, np.append(-loewner.sum(axis=1), 0), EPSILON)
        if (weights := start * (1 + changes)).all():
            r = _through(grid, nodes, weights)
            error = grid.samples.largest_error(r)
            total = by_distance(grid, r, _all_poles(r), reference)
            yield Candidate(r, "rational-interpolation", error, max(error, total))


def floater_hormann_interpolants(grid: Grid) -> Iterator[Candidate]:
    """Yield those of rising orders. Each is built again without each inner sample in turn."""
    t, y, count = grid.t, grid.y, grid.t.size
    inner, middles = np.arange(1, count - 1), t[:-1] / 2 + t[1:] / 2
    others = np.arange(count - 1) + (np.arange(count - 1) >= inner[:, None])
    # Each is evaluated at the sample that it lacks, and in the middles of the gaps beside that.
    cauchy = np.ptp(t) / (np.array([t[inner], middles[:-1], middles[1:]])[..., None] - t[others])
    cardinal = np.zeros((3, inner.size, count))
    # With high orders, a small miss is mostly luck, unless it shows that the samples are those of a
    # polynomial. Symmetric values would match one of the highest order for free.
    usual = max(min((count - 1) // 2, count - 3), 1)
    highest = max(count - 2 - grid.is_symmetric, 1)
    exact = max(EXACT * grid.samples.epsilon, _ROUNDING_GROWTH * grid.last_digit)
    for d in sorted({min(d, limit) for d in _ORDERS for limit in (usual, highest)}):
        weights = floater_hormann_weights(t, d)
        values = cardinal_matrix(t, weights, middles) @ y
        terms = cauchy * floater_hormann_weights(t[others], d)
        np.put_along_axis(cardinal, others[None], terms / terms.sum(axis=2, keepdims=True), axis=2)
        miss = np.abs(cardinal @ y - [y[inner], values[:-1], values[1:]]).max()
        if d > usual and not miss <= exact:
            continue
        r, total = _through(grid, np.arange(count), weights), float(np.nan_to_num(miss, nan=np.inf))
        yield Candidate(r, "floater-hormann", grid.samples.largest_error(r), total)


def polished_step(grid: Grid, reference: Reference) -> Iterator[Candidate]:
    """Yield the least-squares fit that starts from the reference, unless it breaks down."""
    if found := polished(*_as_given(grid.samples, grid.rows), reference.poles):
        r, info = found
        error = grid.samples.largest_error(r)
        total = max(error, with_spikes(grid, r, _all_poles(r), reference.validation))
        is_at_noise = residual_is_noise(info.error, grid.spare(r), grid.x.size, grid.last_digit)
        yield Candidate(r, "least-squares", error, total, info, is_at_noise)


def regression(samples: Samples, rows: Array, most_poles: int, guesses: Array) -> Candidate:
    """Run the search of `regress` on some rows. Its validation error is as yet its own error."""
    solution = solve(*_as_given(samples, rows), None, RegressOptions(most_poles), guesses)
    r, count = solution.function, rows.size
    info = replace(solution.info, outliers=rows[solution.info.outliers])
    is_at_noise = residual_is_noise(info.error, solution.spare * count, count, last_digit(samples))
    samples.probe(r, poles := r.poles())
    error = np.inf if samples.forbidden(poles).any() else samples.largest_error(r)
    return Candidate(r, "least-squares", error, error, info, is_at_noise, solution)


def by_standard_errors(grid: Grid, candidate: Candidate, reference: Reference | None) -> float:
    """Validate a result of `regression`, whose standard errors give the hat matrix."""
    assert candidate.info is not None
    assert candidate.solution is not None
    r, info, share = candidate.function, candidate.info, candidate.solution.spare
    # The degrees of a regression do not tell how many samples it leaves to spare.
    is_tested = share * grid.x.size * grid.rank > 0.5 + grid.is_symmetric
    if info.noise is None or not is_tested:
        return by_distance(grid, r, _all_poles(r), reference)
    fit, is_kept = with_info(r, info), ~np.isin(grid.rows, info.outliers)
    errors, in_gaps = np.abs(grid.y - grid.values(r, grid.x)), np.empty(0)
    if share < 1 - 1 / DENSE:
        leverages = (fit.standard_error(grid.x) / info.noise).reshape(errors.shape) ** 2
        errors /= np.fmax(1 - leverages, _LEAST_COMPLEMENT * share)
        spread = fit.standard_error(grid.midpoints).reshape(-1, errors.shape[1]) / grid.samples.size
        in_gaps = _STANDARD_ERRORS * chordal(grid.values(r, grid.midpoints), spread)
    if grid.is_on_line:
        is_kept[[0, -1]] = False
    errors = grid.local_errors(errors.max(axis=1) * is_kept, in_gaps)
    return with_spikes(grid, r, r.poles(), Validation(errors, 0 * errors))


def _all_poles(r: RationalFunction) -> Array:
    return zeros_of(r, of_numerator=False, all_nominal=True)


def _through(grid: Grid, rows: Array, weights: Array) -> Barycentric:
    samples, rows = grid.samples, grid.rows[rows]
    values = samples.y[rows].reshape(-1, *samples.value_shape)
    return assemble(Barycentric, samples.x[rows], values, weights, samples.dtype)


def _as_given(samples: Samples, rows: Array) -> tuple[Array, Array]:
    """Return some points, and their values in their own shape and precision."""
    y = samples.y[rows].reshape(-1, *samples.value_shape)
    if samples.epsilon > EPSILON:
        y = y.astype(np.complex64 if y.dtype.kind == "c" else np.float32)
    return samples.x[rows], y
