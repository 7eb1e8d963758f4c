"""``fit(dydx=...)``: a rational fit to values y_i and slopes y'_i at points x_i.

AAA (Nakatsukasa, Sète and Trefethen, SIAM J. Sci. Comput., 2018) chooses the weights w_k of nodes
z_k with values f_k so that the linearised error of each value is small. Here each slope adds the
derivative of its value's equation:

    Σ_k w_k L_ik ≈ 0,    with the Loewner matrix L_ik = (y_i - f_k) / (x_i - z_k),
    Σ_k w_k (y'_i - L_ik) / (x_i - z_k) ≈ 0.

If x_i is the node z_k, its value is matched anyway. Then L_ik is the limit y'_i, and the first
equation is the one for the slope.

AAA's nodes are samples, so with few samples it runs out of unknowns before it meets the tolerance.
Then the data is matched exactly by Hermite interpolation with prescribed poles, which uses further
nodes between the samples. The choice of those poles is our own heuristic.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy  # Its subpackages are slow to import, and load on first use.
from numpy.typing import ArrayLike

from .._algebra.floater_hormann import floater_hormann_weights
from .._algebra.lagrange import leja_points, log_distances, weights_from_poles
from .._algebra.zeros import barycentric_poles, length_scale, unit_scale
from .._arguments import checks
from .._evaluation.cardinal import cardinal_matrix
from .._kernels.progress import BY_CALLER
from .._types import Array
from ..barycentric import Barycentric
from ..domains import Interval, path_of, segment_through
from ..rational import RationalFunction, assemble
from .greedy.loewner import loewner_weights
from .greedy.loop import Outcome, run_greedy
from .greedy.methods import AAA
from .interpolation import convert_to_method_form, result_from_outcome, tolerance
from .linalg import least_squares
from .options import Options
from .result import Result
from .sampling.data import clean_samples, paired_samples
from .sampling.repeats import without_near_repeats
from .sampling.samples import Samples
from .selection.noise import last_digit

# Points are near repeats if their distance is below this fraction of the gap beside them. The
# second value then says nearly what the slope at the first does, so only one of them is fitted.
_NEAR_REPEAT_RATIO = 1e-3
# The degree d of the Floater–Hormann interpolant whose poles are borrowed. Its error falls as the
# spacing to the power d + 1, but its Lebesgue constant grows as 2**d.
_BLENDING_DEGREE = 5
# The candidates for further nodes, as fractions of each gap between samples.
_NODE_FRACTIONS = np.arange(1, 12) / 12
# A pole must be this many sample spacings from the samples' segment, or it would make a spike.
_MIN_POLE_DISTANCE = 0.25
# The relative error below which the fit of AAA is taken to resemble the function, so that its poles
# and its values between the samples are of use. A round choice.
_RESOLVED_ERROR = 1e-3


class HermiteSamples(Samples):
    """Samples with a slope at each point.

    The error of a slope is multiplied by `gaps`, of shape (points, 1), which makes it comparable
    with that of a value. By default these are the distances to the nearest other point.
    """

    def __init__(self, x: Array, y: Array, slopes: Array, gaps: Array | None = None) -> None:
        super().__init__(x, y, segment_through(x))
        self.slopes = slopes.astype(self.y.dtype).reshape(self.y.shape)
        self.gaps = _nearest_gaps(self.x)[:, None] if gaps is None else gaps
        self.max_value = max(np.abs(self.y).max(), np.abs(self.slopes * self.gaps).max()) or 1.0

    @np.errstate(invalid="ignore", over="ignore")
    def _absolute_errors(self, r: RationalFunction) -> Array:
        slope_errors = np.abs(r(self.x, 1).reshape(self.y.shape) - self.slopes) * self.gaps
        return np.maximum(super()._absolute_errors(r), slope_errors)


def _nearest_gaps(x: Array) -> Array:
    """Return the distance from each of the sorted `x` to the nearest other; 1 for one point."""
    if x.size == 1:
        return np.ones(1)
    if x.dtype.kind == "f":
        gaps = np.pad(np.diff(x), 1, constant_values=np.inf)
        return np.minimum(gaps[:-1], gaps[1:])
    scale = length_scale(x)
    plane = np.column_stack([x.real, x.imag]) * scale
    return scipy.spatial.KDTree(plane).query(plane, [2])[0][:, 0] / scale


class HermiteAAA(AAA):
    """AAA that fits both the values and the slopes."""

    samples: HermiteSamples

    def __init__(self, samples: HermiteSamples) -> None:
        super().__init__(samples)
        self._solver = BY_CALLER

    def loewner_matrix(self, chosen: Array) -> Array:
        """Return the equations in the module's docstring, for the nodes with the indices `chosen`.

        The matrix has a column for each node, and a row for each equation of each component.
        """
        samples = self.samples
        x, y, slopes = samples.x * samples.scale, samples.y * samples.value_scale, samples.slopes
        slopes, gaps = slopes * (samples.value_scale / samples.scale), samples.gaps * samples.scale
        # These arrays have the axes (sample, component, node).
        offsets = (x[:, None] - x[chosen])[:, None]
        diagonal = chosen, slice(None), np.arange(chosen.size)
        offsets[diagonal] = 1
        loewner = (y[:, :, None] - y[chosen].T) / offsets
        loewner[diagonal] = slopes[chosen]
        slope_rows = (slopes[:, :, None] - loewner) / offsets * gaps[:, :, None]
        rows = np.concatenate([loewner, np.delete(slope_rows, chosen, axis=0)])
        return rows.reshape(-1, chosen.size).astype(samples.dtype)


@np.errstate(all="ignore")  # A function that overflows has an infinite error, and is rejected.
def fit_with_slopes(x: ArrayLike, y: ArrayLike, dydx: ArrayLike, options: Options) -> Result:
    """Fit by AAA, or by Hermite interpolation if there are too few samples for that."""
    if options.method == "minimax":
        raise ValueError("method='minimax' minimises the error of the values; leave out dydx")
    given, samples = _prepare_samples(x, y, dydx)
    max_nodes, rtol = options.max_poles + 1, tolerance(samples, options)
    outcome = run_greedy(HermiteAAA(samples), rtol, max_nodes)
    r, reason, method = outcome.best.function, outcome.reason, options.method
    has_too_few_samples = reason in ("exhausted", "stalled") and 2 * samples.x.size <= max_nodes
    # If AAA is already within the last digit of the data, an interpolant would follow its rounding.
    if options.fallback and has_too_few_samples and outcome.best.error > last_digit(samples):
        for interpolant in _interpolants(samples, outcome):
            is_accurate = samples.largest_error(interpolant) <= rtol
            if is_accurate and _is_plausible(interpolant, samples, outcome):
                r, reason, method = interpolant, "converged", "hermite"
                break
    r = convert_to_method_form(r, samples, options)[0]
    verdict = replace(outcome.best, function=r, error=given.largest_error(r))
    if reason == "converged" and verdict.error > rtol:
        reason = "stalled"
    # If some samples are not nodes, their error also estimates the error between the samples.
    validation_error = verdict.error if r.degree[0] + 1 < samples.x.size else None
    r, info, message = result_from_outcome(
        outcome._replace(best=verdict, reason=reason),
        given,
        options._replace(method=method),
        validation_error,
    )
    message = message and f"{message} Check that y and dydx are exact, and that they agree."
    return Result(r, info, message).accept_if_no_tolerance(options).with_dtype(samples.result_dtype)


def _prepare_samples(
    x: ArrayLike, y: ArrayLike, dydx: ArrayLike
) -> tuple[HermiteSamples, HermiteSamples]:
    """Check the data. Return all samples with a value and a slope, and those to be fitted.

    The second set leaves out near repeats.
    """
    shapes = checks.as_numbers("y", y).shape, checks.as_numbers("dydx", dydx).shape
    if shapes[0] != shapes[1]:
        raise ValueError(f"dydx must have the shape of y, {shapes[0]}, but has {shapes[1]}")
    if not np.isfinite(checks.as_numbers("dydx", dydx)).any():
        raise ValueError("dydx holds no finite number")
    values, slopes = paired_samples(x, y), paired_samples(x, dydx)
    _, in_values, in_slopes = np.intersect1d(values.indices, slopes.indices, return_indices=True)
    both = np.stack([values.y[in_values], slopes.y[in_slopes]], axis=-1)
    points, both, _ = clean_samples(values.x[in_values], both)
    scaled_values = both[..., 0] * unit_scale(both[..., 0])
    rows = without_near_repeats(points, scaled_values, _NEAR_REPEAT_RATIO)
    given = distinct = HermiteSamples(points[rows], both[rows, ..., 0], both[rows, ..., 1])
    if rows.size < points.size:
        # Each near repeat takes the gap of the point that stands for it, and not its own tiny one.
        gaps = distinct.gaps[rows.searchsorted(np.arange(points.size), "right") - 1]
        given = HermiteSamples(points, both[..., 0], both[..., 1], gaps)
    given.epsilon = distinct.epsilon = float(max(np.finfo(s.y.dtype).eps for s in (values, slopes)))
    return given, distinct


def _is_plausible(r: Barycentric, samples: HermiteSamples, outcome: Outcome) -> bool:
    """Tell whether the interpolant `r` may replace the fit of AAA.

    An interpolant of noisy data swings far from that fit between the samples. The comparison means
    something only if AAA has resolved the function and then stopped early, as it does at noise.
    """
    verdict, between = outcome.best, r.nodes[samples.x.size :]
    if verdict.error > _RESOLVED_ERROR:
        return True
    distance = np.abs(r(between) - verdict.function(between)).max() / samples.max_value
    # On exact data AAA goes on until it has used nearly all samples. The factors are round choices.
    return verdict.function.nodes.size > 0.75 * samples.x.size or distance < 10 * verdict.error


def _interpolants(samples: HermiteSamples, outcome: Outcome) -> Iterator[Barycentric]:
    """Yield Hermite interpolants with no pole among the samples, the most promising first.

    There are none unless the samples lie on a segment, or there is only one.
    """
    x = samples.x
    if x.size == 1:
        yield _interpolate_with_poles(samples, 1, x[:0])
    if x.size == 1 or not isinstance(samples.domain, Interval):
        return

    def are_off_the_segment(poles: Array) -> bool:
        distances, spacings = samples.locate(poles[np.isfinite(poles)])
        return bool((distances > _MIN_POLE_DISTANCE * spacings).all())

    # A Floater–Hormann interpolant has no pole on the segment (Floater and Hormann, Numer. Math.,
    # 2007). On few points it is a polynomial.
    t = path_of(samples.domain).nearest_parameter(x)
    safe_poles = (
        barycentric_poles(x, floater_hormann_weights(t, _BLENDING_DEGREE))
        if x.size > _BLENDING_DEGREE + 1
        else x[:0]
    )
    if outcome.best.error < _RESOLVED_ERROR:
        if samples.y.shape[1] == 1:
            # Try the rational interpolant with free poles. With all n samples as nodes, L w = 0 has
            # one equation too many. A constant c in the numerator's sum raises its degree, and
            # gives L w = c. Differences of the rows eliminate c.
            loewner = HermiteAAA(samples).loewner_matrix(np.arange(x.size))
            weights = loewner_weights(np.diff(loewner, axis=0), x * samples.scale)
            poles = barycentric_poles(x, weights)
            if are_off_the_segment(poles):
                yield _interpolate_with_poles(samples, 1, poles)
        if are_off_the_segment(outcome.poles):
            yield _interpolate_with_poles(samples, x.size, np.append(safe_poles, outcome.poles))
    # Twice the data takes twice the poles, so the last resort uses each of the safe poles twice.
    yield _interpolate_with_poles(samples, x.size, np.append(safe_poles, safe_poles))


def _interpolate_with_poles(samples: HermiteSamples, count: int, poles: Array) -> Barycentric:
    """Return a function with the given poles that matches the values and the slopes.

    Its nodes are the samples, which matches the values, and `count` Leja points between them. The
    slopes are linear in the values at those further nodes, which are found by least squares.
    """
    x, y, poles = samples.x, samples.y, poles[np.isfinite(poles)]
    if x.size > 1:
        candidates = (x[:-1, None] + np.diff(x)[:, None] * _NODE_FRACTIONS).ravel()
    else:
        candidates = x + max(abs(x.item()), 1)
    log_weight = log_distances(candidates, x) - log_distances(candidates, poles)
    nodes = np.append(x, leja_points(candidates, log_weight, count))
    weights = weights_from_poles(nodes, poles)
    weights = weights / weights[np.abs(weights).argmax()]
    weights = weights.real if samples.dtype.kind == "f" else weights
    matrix = cardinal_matrix(nodes, weights, x, 1)
    remainder = samples.slopes - matrix[:, : x.size] @ y
    # The cutoff is below the machine epsilon, so that in effect no singular value is dropped.
    further = least_squares(matrix[:, x.size :] * samples.gaps, remainder * samples.gaps, 1e-17)
    values = np.concatenate([y, further]).reshape(-1, *samples.value_shape)
    return assemble(Barycentric, nodes, values, weights, np.result_type(weights, values))
