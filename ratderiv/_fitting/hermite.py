"""Fitting values and slopes. AAA gains a row for each slope: the derivative of its value's row.

At a node that is the diagonal of the Loewner matrix. A table too short for AAA is interpolated.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy  # Its subpackages are slow to import, and load on first use.
from numpy.typing import ArrayLike

from .._algebra.lagrange import leja_points, log_distances, weights_for
from .._algebra.zeros import barycentric_poles, length_scale, unit_scale
from .._arguments import checks
from .._types import Array
from ..barycentric import Barycentric
from ..domains import Interval, path_of, segment_through
from ..rational import RationalFunction, assemble
from .floater_hormann import floater_hormann_weights
from .greedy.loewner import least_weights
from .greedy.loop import Outcome, run_greedy
from .greedy.methods import AAA
from .interpolation import in_form, reported, tolerance
from .linalg import least_squares
from .options import Options
from .result import Result
from .sampling.data import clean, paired_samples
from .sampling.repeats import without_near_repeats
from .sampling.samples import Samples
from .selection.noise import last_digit

#: Of the gap beside them. A point so near to another says nearly what the slope there does.
_NEAR_REPEAT = 1e-3
_BLEND = 5  # The degree of Floater and Hormann's pieces. Its Lebesgue constant grows as 2 to this.
_FRACTIONS = np.arange(1, 12) / 12  # Of each gap: where a further node may go.
_CLEAR = 0.25  # Of a spacing: a pole so far from the samples makes no spike.
_TELLING = 1e-3  # The poles of a fit with so small an error say something of the function.


class SlopedSamples(Samples):
    """Values and slopes. The error of a slope counts as what it does across the gap beside it."""

    def __init__(self, x: Array, y: Array, slopes: Array, gaps: Array | None = None) -> None:
        super().__init__(x, y, segment_through(x))
        self.slopes = slopes.astype(self.y.dtype).reshape(self.y.shape)
        self.gaps = _nearest_gaps(self.x)[:, None] if gaps is None else gaps
        self.size = max(np.abs(self.y).max(), np.abs(self.slopes * self.gaps).max()) or 1.0

    @np.errstate(invalid="ignore", over="ignore")
    def _distances(self, r: RationalFunction) -> Array:
        misses = np.abs(r(self.x, 1).reshape(self.y.shape) - self.slopes) * self.gaps
        return np.maximum(super()._distances(r), misses)


def _nearest_gaps(x: Array) -> Array:
    """Return the distance from each of some sorted points to the nearest other, or 1."""
    if x.size == 1:
        return np.ones(1)
    if x.dtype.kind == "f":
        gaps = np.pad(np.diff(x), 1, constant_values=np.inf)
        return np.minimum(gaps[:-1], gaps[1:])
    scale = length_scale(x)
    plane = np.column_stack([x.real, x.imag]) * scale
    return scipy.spatial.KDTree(plane).query(plane, [2])[0][:, 0] / scale


class SlopedAAA(AAA):
    """AAA on such samples."""

    samples: SlopedSamples

    def add_node(self, index: int) -> tuple[Array, Array]:
        """Solve for all the weights again."""
        self._choose(index)
        terms = np.array(self.chosen)
        return terms, least_weights(self.rows(terms), self.samples.x[terms] * self.samples.scale)

    def rows(self, terms: Array) -> Array:
        """Return the matrix that the weights of these nodes should annul."""
        samples = self.samples
        x, y, slopes = samples.x * samples.scale, samples.y * samples.unit, samples.slopes
        slopes, gaps = slopes * (samples.unit / samples.scale), samples.gaps * samples.scale
        steps, own = (x[:, None] - x[terms])[:, None], (terms, slice(None), np.arange(terms.size))
        steps[own] = 1
        values = (y[:, :, None] - y[terms].T) / steps
        values[own] = slopes[terms]
        derived = np.delete((slopes[:, :, None] - values) / steps * gaps[:, :, None], terms, axis=0)
        return np.concatenate([values, derived]).reshape(-1, terms.size).astype(samples.dtype)

    def survey(self, terms: Array, weights: Array, rtol: float) -> tuple[float, int]:
        """Measure all values and slopes."""
        errors = self.samples.errors(self.function(terms, weights))
        largest, errors[terms] = float(errors.max()), -1
        return largest, int(errors.argmax())


@np.errstate(all="ignore")  # A function that overflows has an infinite error, and is rejected.
def fit_with_slopes(x: ArrayLike, y: ArrayLike, dydx: ArrayLike, options: Options) -> Result:
    """Check the slopes, and fit."""
    if options.method == "minimax":
        raise ValueError("method='minimax' minimises the error of the values; leave out dydx")
    given, samples = _paired(x, y, dydx)
    most, rtol = options.max_poles + 1, tolerance(samples, options)
    outcome = run_greedy(SlopedAAA(samples), rtol, most)
    r, reason, method = outcome.verdict.function, outcome.reason, options.method
    is_short = reason in ("exhausted", "stalled") and 2 * samples.x.size <= most
    # To go below the table's last digit would be to interpolate its rounding errors.
    if options.fallback and is_short and outcome.verdict.error > last_digit(samples):
        for exact in _interpolants(samples, outcome):
            if samples.largest_error(exact) <= rtol and _is_tame(exact, samples, outcome):
                r, reason, method = exact, "converged", "hermite"
                break
    r = in_form(r, samples, options)[0]
    verdict = replace(outcome.verdict, function=r, error=given.largest_error(r))
    if reason == "converged" and verdict.error > rtol:
        reason = "stalled"
    r, info, complaint = reported(
        outcome._replace(verdict=verdict, reason=reason),
        given,
        options._replace(method=method),
        verdict.error if r.degree[0] + 1 < samples.x.size else None,  # Some are not nodes.
    )
    complaint = complaint and f"{complaint} Check that y and dydx are exact, and that they agree."
    return Result(r, info, complaint).judged_by(options).with_dtype(samples.result_dtype)


def _paired(x: ArrayLike, y: ArrayLike, dydx: ArrayLike) -> tuple[SlopedSamples, SlopedSamples]:
    """Return all usable samples, and the same without near repeats."""
    shapes = checks.as_numbers("y", y).shape, checks.as_numbers("dydx", dydx).shape
    if shapes[0] != shapes[1]:
        raise ValueError(f"dydx must have the shape of y, {shapes[0]}, but has {shapes[1]}")
    if not np.isfinite(checks.as_numbers("dydx", dydx)).any():
        raise ValueError("dydx holds no finite number")
    values, slopes = paired_samples(x, y), paired_samples(x, dydx)
    _, own, other = np.intersect1d(values.indices, slopes.indices, return_indices=True)
    points, both, _ = clean(values.x[own], np.stack([values.y[own], slopes.y[other]], axis=-1))
    heights = both[..., 0] * unit_scale(both[..., 0])
    rows = without_near_repeats(points, heights, _NEAR_REPEAT)
    given = distinct = SlopedSamples(points[rows], both[rows, ..., 0], both[rows, ..., 1])
    if rows.size < points.size:
        gaps = distinct.gaps[rows.searchsorted(np.arange(points.size), "right") - 1]
        given = SlopedSamples(points, both[..., 0], both[..., 1], gaps)
    given.epsilon = distinct.epsilon = float(max(np.finfo(s.y.dtype).eps for s in (values, slopes)))
    return given, distinct


def _is_tame(r: Barycentric, samples: SlopedSamples, outcome: Outcome) -> bool:
    """Tell whether an interpolant stays near the fit of AAA. One of noise swings far from it."""
    verdict, between = outcome.verdict, r.nodes[samples.x.size :]
    if verdict.error > _TELLING:
        return True
    distance = np.abs(r(between) - verdict.function(between)).max() / samples.size
    # On exact data AAA goes on until it has used nearly all samples.
    return verdict.function.nodes.size > 0.75 * samples.x.size or distance < 10 * verdict.error


def _interpolants(samples: SlopedSamples, outcome: Outcome) -> Iterator[Barycentric]:
    """Yield functions that match all data and have no pole among it, the most promising first."""
    x = samples.x
    if x.size == 1:
        yield _with_poles(samples, 1, x[:0])
    if x.size == 1 or not isinstance(samples.domain, Interval):
        return

    def are_clear(poles: Array) -> bool:
        distances, spacings = samples.locate(poles[np.isfinite(poles)])
        return bool((distances > _CLEAR * spacings).all())

    along = path_of(samples.domain).foot(x)
    blend = (
        barycentric_poles(x, floater_hormann_weights(along, _BLEND))
        if x.size > _BLEND + 1
        else x[:0]
    )
    if outcome.verdict.error < _TELLING:
        if samples.y.shape[1] == 1:
            # A constant in the numerator's sum raises its degree, and takes up the last equation.
            rows = SlopedAAA(samples).rows(np.arange(x.size))
            poles = barycentric_poles(x, least_weights(np.diff(rows, axis=0), x * samples.scale))
            if are_clear(poles):
                yield _with_poles(samples, 1, poles)
        if are_clear(outcome.poles):
            yield _with_poles(samples, x.size, np.append(blend, outcome.poles))
    yield _with_poles(samples, x.size, np.append(blend, blend))


def _with_poles(samples: SlopedSamples, count: int, poles: Array) -> Barycentric:
    """Match the values on their nodes, and the slopes by the values on `count` more."""
    x, y = samples.x, samples.y
    trials, poles = x[:-1, None] + np.diff(x)[:, None] * _FRACTIONS, poles[np.isfinite(poles)]
    trials = trials.ravel() if x.size > 1 else x + max(abs(x.item()), 1)
    nodes = np.append(
        x, leja_points(trials, log_distances(trials, x) - log_distances(trials, poles), count)
    )
    weights = weights_for(nodes, poles)
    weights = weights / weights[np.abs(weights).argmax()]
    weights = weights.real if samples.dtype.kind == "f" else weights
    # The slope at node j is Σ_k w_k (f_k - f_j) / (z_j - z_k) / w_j.
    slopes = weights / (x[:, None] - nodes + np.eye(x.size, nodes.size)) / weights[: x.size, None]
    np.fill_diagonal(slopes, 0)
    np.fill_diagonal(slopes, -slopes.sum(axis=1))
    wanted = samples.slopes - slopes[:, : x.size] @ y
    more = least_squares(slopes[:, x.size :] * samples.gaps, wanted * samples.gaps, 1e-17)
    values = np.concatenate([y, more]).reshape(-1, *samples.value_shape)
    return assemble(Barycentric, nodes, values, weights, np.result_type(weights, values))
