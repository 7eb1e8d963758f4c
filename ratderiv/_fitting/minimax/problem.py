"""One best approximation problem: its samples, the best function so far, and a lower bound.

The least possible error lies between `Problem.lower_bound` and `Problem.error`. The methods lower
the second by passing trial functions to `Problem.measure`, and raise the first through
`Problem.update_lower_bound`. If f can be sampled anywhere, measuring adds samples around the peaks
of the error, so that the maximum over the samples is close to that over the domain.
"""

from typing import NamedTuple

import numpy as np

from ..._algebra.lagrange import lagrange_weights, leja_points
from ..._algebra.zeros import newton_moments, remove_nodes
from ..._arguments.checks import Precision
from ..._floats import EPSILON
from ..._types import Array
from ...domains import Interval
from ...rational import RationalFunction, zeros_of
from ..sampling.mesh import SPLIT_FRACTION, local_maxima
from ..sampling.samples import ContinuumSamples, Samples, is_on_curve
from .basis import (
    cardinal_functions,
    fekete_indices,
    log_denominator,
    make_barycentric,
    project_onto_type,
    with_lower_degree,
    with_nodes,
)
from .weighting import Weighting

#: The relative accuracy to which the height of a peak of the error is found. It is a tenth of the
#: gap between the bounds that the Remez algorithm aims for.
_PEAK_RTOL = 1e-5
#: The limit on rounds of sampling around the peaks. Each round makes the cells four times narrower,
#: so 30 rounds (60 bits) narrow a cusp down to one floating-point number.
_MAX_PEAK_REFINEMENTS = 30
#: Where a cell beside a peak is cut, as fractions of its width: just off its quarters, so that no
#: symmetry of f lines up with the samples.
_CELL_FRACTIONS = (np.arange(3) + 2 * SPLIT_FRACTION) / 4
#: No samples are added beyond this number. It is a round limit on time and memory, mostly reached
#: by noise, whose error has peaks everywhere.
MAX_SAMPLES = 50_000


class Task(NamedTuple):
    """What to approximate, under which weight, and with which type (m, n)."""

    #: The points, and the values of f there.
    samples: Samples
    #: The weight of the error.
    weighting: Weighting
    #: max(m, n), which is one less than the number of nodes.
    degree: int
    #: m - n: by how much the degree of the numerator exceeds that of the denominator.
    excess: int

    @property
    def type(self) -> tuple[int, int]:
        """The degrees of numerator and denominator."""
        return self.degree + min(self.excess, 0), self.degree - max(self.excess, 0)


class Problem:
    """Measures trial functions, and keeps the best one and a lower bound on the least error.

    All errors are weighted. Errors and values are divided by `unit`, the largest |f| among the
    samples at the start. If `is_pole_free`, a function is rejected if it has a pole on the curve
    that the samples trace, or in a region where the domain forbids poles.
    """

    def __init__(self, task: Task, is_pole_free: bool) -> None:
        samples, weighting, self.degree, self.excess = task
        self.type = task.type
        self.samples, self.error_weights, self.unit = samples, weighting.at, samples.max_value
        # A weight may magnify the rounding error of evaluation until it has peaks of its own.
        self._precision: Precision = "double" if weighting.is_uniform else "extended"
        #: Whether the values are real and on a line, so that the barycentric weights are real too.
        self.is_real = is_real(samples)
        #: A difference between two errors that the rounding of f or of r may explain.
        self.rounding_error = max(2 * samples.epsilon, 16 * EPSILON)
        self.is_pole_free, self._order = is_pole_free, np.empty(0, int)
        #: Whether the error of the best function alternates in sign.
        self.has_alternation = self.is_real and is_pole_free and samples.y.shape[1] == 1
        chords = samples.x - samples.x[0]
        # The unit vector along the samples' line, which may lie anywhere in the complex plane.
        self._direction = np.sign(chords[np.abs(chords).argmax()])
        #: No function of the type has a smaller error than this.
        self.lower_bound = 0.0
        mean = np.average(
            self.values(self.order()), 0, self.error_weights(self.order()) + 0 * samples.y.real
        )
        # The first trial function is the weighted mean. It is written on |excess| + 1 nodes, so
        # that the same constraints on the degrees apply to it as to any other trial.
        nodes = (
            leja_points(samples.x, np.zeros(len(chords)), abs(self.excess) + 1)
            if self.excess
            else samples.x[[len(chords) // 2]]
        )
        self.constant = self.drop_imaginary(
            self.make_function(nodes, np.tile(mean, (nodes.size, 1)), lagrange_weights(nodes)[0])
        )
        #: The best function so far, and its largest error.
        self.best = self.constant
        self.error = float(self.error_sizes(self.best).max())

    def alternation_count(self, degree: int) -> int:
        """Return how many alternating peaks of the error prove a function of `degree` the best.

        That is m + n + 2 less the function's defect, which is ``self.degree - degree``.
        """
        return self.degree + degree + 2 - abs(self.excess)

    def degree_constraints(self, r: RationalFunction) -> Array:
        """Return the linear constraints that keep the lower of the two degrees from rising.

        With the cardinal functions ℓ_k of `r`, the sum Σ s_k c_k ℓ_k is P / q for some polynomial
        P. The result is a matrix of shape (|excess|, nodes) with orthonormal rows, whose product
        with c is zero if P has the degree min(m, n). The s_k are the `value_scales` if the
        numerator has the lower degree, and otherwise 1.
        """
        terms = r.weights * self.value_scales(r) if self.excess < 0 else r.weights
        rows = newton_moments(self._coordinates(r.nodes), terms, abs(self.excess))[0][:-1]
        return np.linalg.qr((rows.real if self.is_real else rows).T)[0].T

    def value_scales(self, r: RationalFunction) -> Array:
        """Return the change of the value at each node that makes a weighted error of 1 there."""
        rows = np.flatnonzero(np.isin(self.samples.x, r.nodes))
        rows = rows[(self.samples.x[rows] == r.nodes[:, None]).argmax(axis=1)]
        return 1 / self.error_weights(rows).max(axis=1)

    def enforce_type(self, r: RationalFunction) -> RationalFunction:
        """Return `r` without the leading terms that rounding has added to its lower degree."""
        if not self.excess:
            return r
        z, values, count = self._coordinates(r.nodes), r.values, -self.excess
        if count > 0:  # The small values may have no correct digits, and follow from the others.
            scales = self.value_scales(r)
            columns = values.reshape(z.size, -1) / scales[:, None]
            columns = with_lower_degree(z, columns, r.weights * scales, count) * scales[:, None]
            values = columns.reshape(values.shape)
        return make_barycentric(r.nodes, *project_onto_type(z, values, r.weights, self.excess))

    def choose_nodes(self, rows: Array, logs: Array, count: int) -> Array:
        """Choose `count` nodes among the samples `rows`, and return indices into `rows`.

        `logs` is log |q| at those samples. The denominator keeps its digits if the cardinal
        functions are small, and the numerator if they are small when multiplied by the error
        weight. Using the square root of that weight serves both: it puts a node where the weight
        has a sharp peak, but no second node right beside that one.
        """
        log_weights = np.log(self.error_weights(rows).max(axis=1)) / 2 - logs
        return fekete_indices(self.samples.x[rows], log_weights, count)

    def with_best_nodes(self, r: RationalFunction, rows: Array, count: int) -> RationalFunction:
        """Write `r` on `count` well-conditioned nodes among the samples `rows`, and of the type."""
        x = self.samples.x[rows]
        nodes = x[self.choose_nodes(rows, log_denominator(r, x).real, count)]
        return self.enforce_type(self.drop_imaginary(with_nodes(r, nodes)))

    def _coordinates(self, x: Array) -> Array:
        """Return points as real positions if the problem is real, and otherwise as they are."""
        return self.positions(x) if self.is_real else x

    def bounds_agree(self, gap: float) -> bool:
        """Tell whether the error is within a relative `gap` of the lower bound, up to rounding."""
        return self.error <= (1 + gap) * self.lower_bound + self.rounding_error

    def positions(self, x: Array) -> Array:
        """Return real coordinates of points on the line."""
        return (x * self._direction.conjugate()).real

    def order(self) -> Array:
        """Return the indices of all samples, along the curve if they have one."""
        samples = self.samples
        if self._order.size != samples.x.size:
            if self.is_real:
                self._order = np.argsort(self.positions(samples.x), kind="stable")
            elif isinstance(samples, ContinuumSamples):
                self._order = np.argsort(samples.t, kind="stable")
            else:
                self._order = np.arange(samples.x.size)
        return self._order

    def values(self, rows: Array) -> Array:
        """Return f / `unit` at the samples `rows`, with a column for each component."""
        y = self.samples.y[rows] / self.unit
        return y.real if self.is_real else y

    def residuals(self, r: RationalFunction, rows: Array) -> Array:
        """Return the weighted ``r - f`` at some samples, with a column for each component."""
        values = r(self.samples.x[rows], precision=self._precision).reshape(rows.size, -1)
        with np.errstate(all="ignore"):
            residuals = (values.real if self.is_real else values) / self.unit - self.values(rows)
        residuals *= self.error_weights(rows)
        residuals[~np.isfinite(residuals)] = 1 / EPSILON
        return residuals

    def error_sizes(self, r: RationalFunction) -> Array:
        """Return the error of the worst component at every sample, sorted as by `order`."""
        return np.abs(self.residuals(r, self.order())).max(axis=1)

    def basis(self, r: RationalFunction, rows: Array) -> Array:
        """Return the cardinal functions of `r` at the samples `rows`, one in each column."""
        basis = cardinal_functions(r, self.samples.x[rows])
        return basis.real if self.is_real else basis

    def make_function(self, nodes: Array, values: Array, weights: Array) -> RationalFunction:
        """Make a trial function of the type, from values that are divided by `unit`."""
        values = self.unit * values.reshape(nodes.size, *self.samples.value_shape)
        return self.enforce_type(make_barycentric(nodes, values, weights))

    def drop_imaginary(self, r: RationalFunction) -> RationalFunction:
        """Drop the imaginary parts that rounding has left in a real function."""
        if not self.is_real:
            return r
        r = make_barycentric(r.nodes, r.values, r.weights)
        return make_barycentric(r.nodes, r.values.real, r.weights.real)

    def update_lower_bound(self, bound: float) -> None:
        """Record a lower bound that holds for the samples, less an allowance for rounding.

        Samples of a callable are rounded values of the true f, so their precision counts. Given
        data is taken as exact.
        """
        rounding = self.samples.epsilon if self.samples.is_continuum else EPSILON
        self.lower_bound = max(self.lower_bound, float(bound) - rounding)

    def adopt_type_and_bound(self, wider: "Problem") -> None:
        """Take over the type and lower bound of a problem whose functions include this one's."""
        self.type, self.lower_bound = wider.type, wider.lower_bound * (wider.unit / self.unit)

    def measure(self, r: RationalFunction, precisely: bool = False) -> float:
        """Return the largest error of `r` on the domain, and keep `r` if it is the best so far.

        A function with a forbidden pole is never kept, and on a continuum its error is infinite. If
        `precisely`, the peaks of the error are found to full accuracy even while the two bounds are
        far apart.
        """
        samples, is_allowed = self.samples, True
        if self.is_pole_free:
            poles = self._poles(r)
            if samples.x.size < MAX_SAMPLES:
                samples.probe(r, poles)
            on_curve = is_on_curve(poles, samples.locate(poles)[0])
            is_allowed = not (samples.is_forbidden(poles) | on_curve).any()
        if isinstance(samples, ContinuumSamples):
            if not is_allowed:
                return np.inf
            self._refine_peaks(samples, r, precisely)
        error = float(self.error_sizes(r).max())
        # New samples may have raised the error of the best function too.
        self.error = float(self.error_sizes(self.best).max())
        if is_allowed and error < self.error:
            self.best, self.error = r, error
        return error

    def _poles(self, r: RationalFunction) -> Array:
        """Return the n poles that the type allows, without those that rounded weights add."""
        if self.excess > 0:
            nodes, weights = remove_nodes(r.nodes, r.weights, self.excess)
            if not weights.any():
                return np.empty(0, complex)
            r = make_barycentric(nodes, np.ones(nodes.size), weights)
        return zeros_of(r, of_numerator=False, all_nominal=True)

    def relative_errors(self) -> tuple[Array, float]:
        """Return the error of the best function at each sample, and the lower bound.

        Both are divided by the largest weighted value of f, as `FitInfo` reports them. On a
        continuum, that value is found as the largest error of the zero function.
        """
        samples, slack = self.samples, 1.0
        zero = make_barycentric(samples.x[:1], np.zeros((1, *samples.value_shape)), np.ones(1))
        if isinstance(samples, ContinuumSamples):
            self._refine_peaks(samples, zero, precisely=True)
            slack += _PEAK_RTOL
        size, weights = self.error_sizes(zero).max() or 1.0, self.error_weights(slice(None))
        return samples.errors(
            self.best, weights * (samples.max_value / self.unit / size)
        ), self.lower_bound / (size * slack)

    def _refine_peaks(
        self, samples: ContinuumSamples, r: RationalFunction, precisely: bool
    ) -> None:
        """Add samples around the peaks of the error of `r`, until their heights are known.

        Unless `precisely`, the heights are found only to 2% of the gap between the error and the
        lower bound, since more accuracy would not change the next step.
        """
        for _ in range(_MAX_PEAK_REFINEMENTS):
            rows = np.argsort(samples.t, kind="stable")
            sizes, t = np.abs(self.residuals(r, rows)).max(axis=1), samples.t[rows]
            error = sizes.max()
            gap = 0 if precisely else 0.02 * (1 - self.lower_bound / max(error, EPSILON))
            slack = max(gap, _PEAK_RTOL) * error + self.rounding_error
            if samples.path.is_closed:
                length = samples.path.corners[-1] - samples.path.corners[0]
                sizes, t = np.pad(sizes, 1, "wrap"), np.r_[t[-1] - length, t, t[0] + length]
            else:
                sizes, t = np.pad(sizes, 1, "reflect"), np.pad(t, 1, "edge")
            # A best function has about 2 * degree + 2 peaks. Noise has many more, hence the limit.
            peaks = highest_peaks(sizes, 4 * self.degree + 64)
            # The drop to the lower neighbour estimates how far the true peak may lie above the
            # sample. Refine the peaks for which that matters, and which could be among the highest.
            drops = sizes[peaks] - np.minimum(sizes[peaks - 1], sizes[peaks + 1])
            peaks = peaks[(drops > slack) & (sizes[peaks] + 4 * drops > error / 2)]
            cells, count = np.r_[peaks - 1, peaks], samples.x.size
            if count < MAX_SAMPLES:
                cuts = t[cells, None] + np.diff(t)[cells, None] * _CELL_FRACTIONS
                samples.add(samples.path.wrap(cuts.ravel()))
            if samples.x.size == count:
                return


def is_real(samples: Samples) -> bool:
    """Tell whether the values are real, and the points lie on a line."""
    is_on_line = isinstance(samples.domain, Interval) or np.isrealobj(samples.x)
    return is_on_line and not samples.y.imag.any()


def highest_peaks(sizes: Array, max_count: int) -> Array:
    """Return the indices of up to `max_count` highest local maxima, not counting the two ends."""
    peaks = local_maxima(sizes)
    return peaks[np.argsort(-sizes[peaks])[:max_count]]
