"""The fits that compete with the greedy one, each with its validation error.

- `refine_reference` moves the poles of the reference by least squares.
- `rational_interpolants` match all samples, with poles near those of the reference.
- `floater_hormann_interpolants` match all samples on a line, and have no pole on it.
- `search_regression` runs the whole search of `regress`.

The first three are generators, so that a fit is built only when the rule asks for it.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._algebra.floater_hormann import floater_hormann_weights
from ..._algebra.lagrange import leja_indices, log_distances, weights_from_poles
from ..._evaluation.cardinal import cardinal_matrix
from ..._floats import EPSILON, ROUNDING_EPSILONS
from ..._info import FitInfo
from ..._types import Array
from ...barycentric import Barycentric
from ...rational import RationalFunction, assemble, with_info, zeros_of
from ..greedy.loop import Outcome
from ..linalg import least_squares
from ..regression.driver import Solution, solve
from ..regression.options import RegressOptions
from ..regression.refinement import optimize_poles
from ..sampling.samples import Samples
from .grid import Grid
from .noise import last_digit, residual_is_noise
from .validation import (
    DENSE_SAMPLES_PER_UNKNOWN,
    Validation,
    chordal_distance,
    error_with_spikes,
    leave_one_out,
)

#: The Floater-Hormann orders that are tried. On evenly spaced points, each further order doubles
#: the Lebesgue constant, so higher ones magnify rounding too much.
_FLOATER_HORMANN_ORDERS = (1, 2, 3, 4, 6, 8)
#: Leaving out one of few samples magnifies the rounding of their last digit by up to this factor.
_ROUNDING_GROWTH = 3
#: How many more nodes than it needs a rational interpolant may have. On the sweep of `fit`, more
#: are seldom chosen, and lose digits on uneven points.
_EXTRA_NODES = 3
#: An interpolant has more unknowns than the reference, and on the sweep of `fit` its error is about
#: this fraction of the reference's.
INTERPOLATION_GAIN = 0.3
#: Leaving out a sample moves a regression by up to about this many of its standard errors.
_STANDARD_ERRORS = 3
#: The standard errors cover the choice of the model too, so a leverage that comes from them may
#: exceed 1. So one minus the leverage counts as at least this fraction of its mean.
_MIN_COMPLEMENT = 0.1


class Candidate(NamedTuple):
    """A function, and how well it did."""

    function: RationalFunction
    #: The name that ``info.method`` will have.
    method: str
    #: The largest error at the samples.
    error: float
    #: The estimate of the largest error between them.
    validation_error: float
    #: For least squares only: its own report, whose error leaves out the outliers.
    info: FitInfo | None = None
    #: For least squares only: whether its residual is noise.
    is_at_noise: bool = False
    #: For `search_regression` only: all that the search found.
    solution: Solution | None = None


class Reference(NamedTuple):
    """The step of AAA that would validate best if least squares refined it.

    The function and its poles are those of the step. The errors are predicted for the refined fit.
    """

    function: RationalFunction
    poles: Array
    #: The validation errors near each sample.
    validation: Validation
    #: The largest of them, or the height of a spike if that is more.
    validation_error: float
    #: The largest error at the samples.
    error: float


def find_reference(grid: Grid, outcome: Outcome) -> Reference | None:
    """Return the best-validated step among those with spare samples, or None if none has any."""
    best = None
    for index in np.argsort(outcome.errors, kind="stable").tolist():
        if best and outcome.errors[index] > best.validation_error:
            break  # The remaining steps err by more than that even at the samples.
        if grid.can_test(r := outcome.step(index)):
            _, validation, error = leave_one_out(grid, r, poles := _all_poles(r))
            if not best or validation.errors.max() < best.validation_error:
                estimate = error_with_spikes(grid, r, poles, validation)
                if not best or estimate < best.validation_error:
                    best = Reference(r, poles, validation, estimate, error)
    return best


def validate_by_distance(
    grid: Grid, r: RationalFunction, poles: Array, reference: Reference | None
) -> float:
    """Validate a function that has no spare sample, by its distance from the reference."""
    if reference is None:
        return np.inf
    (errors, floors), values = reference.validation, grid.values(reference.function, grid.midpoints)
    distances = chordal_distance(values, grid.values(r, grid.midpoints) - values)
    errors = grid.local_errors(INTERPOLATION_GAIN * errors, distances)
    return error_with_spikes(grid, r, poles, Validation(errors, floors))


def rational_interpolants(grid: Grid, reference: Reference, max_nodes: int) -> Iterator[Candidate]:
    """Yield interpolants of all samples, with ever more nodes and nearly the reference's poles.

    Their weights are null vectors of the Loewner matrix, as those of AAA's last step are. Of all
    such, each has those that differ least from the weights of the reference's denominator.
    """
    x, y = grid.x, grid.y
    # The fewest nodes for which the matrix has more columns than independent rows.
    fewest = -(-(grid.rank * x.size + 1) // (grid.rank + 1))
    most = min(fewest + _EXTRA_NODES, x.size, max_nodes)
    ranked = leja_indices(x, -log_distances(x, reference.poles), x.size)
    for count in range(fewest, most + 1):
        nodes, rows = ranked[:count], ranked[count:]
        start = weights_from_poles(x[nodes], reference.poles)
        start = start.real if grid.samples.dtype.kind == "f" else start
        basis = cardinal_matrix(x[nodes], start, x[rows])
        loewner = (basis[:, None] * (y[rows, :, None] - y[nodes].T)).reshape(-1, count)
        if not np.isfinite(loewner).all():
            continue
        # The relative changes of the weights sum to 0, or they would all be -1.
        matrix = np.vstack([loewner, np.full(count, np.abs(loewner).max(initial=1))])
        changes = least_squares(matrix, np.append(-loewner.sum(axis=1), 0), EPSILON)
        if (weights := start * (1 + changes)).all():
            r = _interpolant(grid, nodes, weights)
            error = grid.samples.largest_error(r)
            estimate = validate_by_distance(grid, r, _all_poles(r), reference)
            yield Candidate(r, "rational-interpolation", error, max(error, estimate))


def floater_hormann_interpolants(grid: Grid) -> Iterator[Candidate]:
    """Yield the Floater-Hormann interpolants of all samples, in increasing order d.

    Each is validated directly, by building it again without each inner sample in turn.
    """
    t, y, count = grid.t, grid.y, grid.t.size
    inner, middles = np.arange(1, count - 1), t[:-1] / 2 + t[1:] / 2
    # Row i holds the indices of all samples but the i-th inner one.
    others = np.arange(count - 1) + (np.arange(count - 1) >= inner[:, None])
    # Each is evaluated at the sample that it lacks, and in the middles of the gaps beside that.
    cauchy = np.ptp(t) / (np.array([t[inner], middles[:-1], middles[1:]])[..., None] - t[others])
    cardinal = np.zeros((3, inner.size, count))
    # Above the usual order, a small validation error is mostly chance. It counts only if it is at
    # the level of rounding, which shows that the samples are those of a polynomial. Symmetric
    # values would pass that test for free at the highest order.
    usual = max(min((count - 1) // 2, count - 3), 1)
    highest = max(count - 2 - grid.is_symmetric, 1)
    exact = max(ROUNDING_EPSILONS * grid.samples.epsilon, _ROUNDING_GROWTH * grid.last_digit)
    for d in sorted({min(d, limit) for d in _FLOATER_HORMANN_ORDERS for limit in (usual, highest)}):
        weights = floater_hormann_weights(t, d)
        values = cardinal_matrix(t, weights, middles) @ y
        terms = cauchy * floater_hormann_weights(t[others], d)
        np.put_along_axis(cardinal, others[None], terms / terms.sum(axis=2, keepdims=True), axis=2)
        miss = np.abs(cardinal @ y - [y[inner], values[:-1], values[1:]]).max()
        if d > usual and not miss <= exact:
            continue
        r, estimate = (
            _interpolant(grid, np.arange(count), weights),
            float(np.nan_to_num(miss, nan=np.inf)),
        )
        yield Candidate(r, "floater-hormann", grid.samples.largest_error(r), estimate)


def refine_reference(grid: Grid, reference: Reference) -> Iterator[Candidate]:
    """Yield the least-squares fit that starts from the reference, unless it breaks down."""
    if found := optimize_poles(*_original_data(grid.samples, grid.rows), reference.poles):
        r, info = found
        error = grid.samples.largest_error(r)
        estimate = max(error, error_with_spikes(grid, r, _all_poles(r), reference.validation))
        is_at_noise = residual_is_noise(info.error, grid.spare(r), grid.x.size, grid.last_digit)
        yield Candidate(r, "least-squares", error, estimate, info, is_at_noise)


def search_regression(samples: Samples, rows: Array, max_poles: int, guesses: Array) -> Candidate:
    """Run the search of `regress` on the samples with indices `rows`, from guesses of the poles.

    The result has its error at the samples as its validation error. `validate_regression` gives
    a better one for tabulated data.
    """
    solution = solve(*_original_data(samples, rows), None, RegressOptions(max_poles), guesses)
    r, count = solution.function, rows.size
    info = replace(solution.info, outliers=rows[solution.info.outliers])
    is_at_noise = residual_is_noise(
        info.error, solution.spare_fraction * count, count, last_digit(samples)
    )
    samples.probe(r, poles := r.poles())
    error = np.inf if samples.is_forbidden(poles).any() else samples.largest_error(r)
    return Candidate(r, "least-squares", error, error, info, is_at_noise, solution)


def validate_regression(grid: Grid, candidate: Candidate, reference: Reference | None) -> float:
    """Return the validation error of a result of `search_regression`.

    The leverage H_ii of a sample is (standard error / noise)² there, so the PRESS residuals of
    `validation` follow from the standard errors. Dense samples need no such correction.
    """
    assert candidate.info is not None
    assert candidate.solution is not None
    r, info, spare_fraction = candidate.function, candidate.info, candidate.solution.spare_fraction
    # The degrees of a regression do not tell how many samples it leaves to spare.
    # Its own count spreads the poles over all components, but only independent ones can test them.
    spare = spare_fraction * grid.x.size - r.degree[1] * (1 / grid.rank - 1 / grid.y.shape[1])
    is_tested = spare > 0.5 + grid.is_symmetric
    if info.noise is None or not is_tested:
        return validate_by_distance(grid, r, _all_poles(r), reference)
    fit, is_kept = with_info(r, info), ~np.isin(grid.rows, info.outliers)
    errors, in_gaps = np.abs(grid.y - grid.values(r, grid.x)), np.empty(0)
    if spare_fraction < 1 - 1 / DENSE_SAMPLES_PER_UNKNOWN:
        leverages = (fit.standard_error(grid.x) / info.noise).reshape(errors.shape) ** 2
        errors /= np.fmax(1 - leverages, _MIN_COMPLEMENT * spare_fraction)
        spread = (
            fit.standard_error(grid.midpoints).reshape(-1, errors.shape[1]) / grid.samples.max_value
        )
        in_gaps = _STANDARD_ERRORS * chordal_distance(grid.values(r, grid.midpoints), spread)
    if grid.is_on_line:
        is_kept[[0, -1]] = False  # To predict an end would be to extrapolate.
    errors = grid.local_errors(errors.max(axis=1) * is_kept, in_gaps)
    return error_with_spikes(grid, r, r.poles(), Validation(errors, 0 * errors))


def _all_poles(r: RationalFunction) -> Array:
    return zeros_of(r, of_numerator=False, all_nominal=True)


def _interpolant(grid: Grid, rows: Array, weights: Array) -> Barycentric:
    """Return the barycentric function with these weights, whose nodes are some rows of the grid."""
    samples, rows = grid.samples, grid.rows[rows]
    values = samples.y[rows].reshape(-1, *samples.value_shape)
    return assemble(Barycentric, samples.x[rows], values, weights, samples.dtype)


def _original_data(samples: Samples, rows: Array) -> tuple[Array, Array]:
    """Return some points, and their values in their own shape and precision."""
    y = samples.y[rows].reshape(-1, *samples.value_shape)
    if samples.epsilon > EPSILON:
        y = y.astype(np.complex64 if y.dtype.kind == "c" else np.float32)
    return samples.x[rows], y
