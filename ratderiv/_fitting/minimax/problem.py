"""The samples of a best approximation, and the two bounds on its error found so far."""

from typing import NamedTuple

import numpy as np

from ..._algebra.lagrange import lagrange_weights, leja_points
from ..._algebra.zeros import newton_moments, on_fewer_nodes
from ..._arguments.checks import Precision
from ..._floats import EPSILON
from ..._types import Array
from ...domains import Interval
from ...rational import RationalFunction, zeros_of
from ..sampling.mesh import CUT
from ..sampling.samples import ON_THE_CURVE, ContinuumSamples, Samples
from .basis import (
    barycentric,
    cardinal,
    exactly_of_type,
    fekete_rows,
    log_denominator,
    with_lower_degree,
    with_nodes,
)
from .weighting import Weighting

_SHARPEST = 1e-5  # To what share of its height a peak of the error is found.
_ZOOMS = 30  # Enough to narrow a cusp down to one floating-point number.
_CUTS = (np.arange(3) + 2 * CUT) / 4
MOST_SAMPLES = 50_000  # Only noise, which has peaks everywhere, asks for more.


class Task(NamedTuple):
    """What is sought: a function with `degree` + 1 nodes, of type (n + `excess`, n)."""

    samples: Samples
    weighting: Weighting
    degree: int
    excess: int

    @property
    def type(self) -> tuple[int, int]:
        """The degrees of numerator and denominator."""
        return self.degree + min(self.excess, 0), self.degree - max(self.excess, 0)


class Problem:
    """Measures trial functions, and keeps the best. Errors are weighted, and in units of `unit`.

    If it `is_pole_free`, no function may have a pole between two samples.
    """

    def __init__(self, task: Task, is_pole_free: bool) -> None:
        samples, weighting, self.degree, self.excess = task
        self.type = task.type
        self.samples, self.weights, self.unit = samples, weighting.at, samples.size
        # A weight may magnify the rounding error of evaluation until it has peaks of its own.
        self._precision: Precision = "double" if weighting.is_uniform else "extended"
        #: Whether the values are real and on a line, so that the weights are real too.
        self.is_real = is_real(samples)
        #: A difference of errors that the rounding of the values may explain.
        self.rounding = max(2 * samples.epsilon, 16 * EPSILON)
        self.is_pole_free, self._order = is_pole_free, np.empty(0, int)
        #: Whether the error of the best function alternates in sign.
        self.has_alternation = self.is_real and is_pole_free and samples.y.shape[1] == 1
        chords = samples.x - samples.x[0]
        self._direction = np.sign(chords[np.abs(chords).argmax()])
        self.lower_bound = 0.0
        mean = np.average(
            self.values(self.order()), 0, self.weights(self.order()) + 0 * samples.y.real
        )
        # With a node for each degree that one side has more, it is of the type like any other.
        nodes = (
            leja_points(samples.x, np.zeros(len(chords)), abs(self.excess) + 1)
            if self.excess
            else samples.x[[len(chords) // 2]]
        )
        self.constant = self.tidied(
            self.function(nodes, np.tile(mean, (nodes.size, 1)), lagrange_weights(nodes)[0])
        )
        self.best = self.constant
        self.error = float(self.sizes(self.best).max())

    def alternations(self, degree: int) -> int:
        """Count the peaks of the error that prove a function of a degree the best."""
        return self.degree + degree + 2 - abs(self.excess)

    def conditions(self, r: RationalFunction) -> Array:
        """Return rows that vanish on c, if Σ s_k c_k ℓ_k is p / q for a p of the lower degree.

        They are orthonormal. For a numerator the s_k are the `value_scales`, and otherwise 1.
        """
        terms = r.weights * self.value_scales(r) if self.excess < 0 else r.weights
        rows = newton_moments(self._coordinates(r.nodes), terms, abs(self.excess))[0][:-1]
        return np.linalg.qr((rows.real if self.is_real else rows).T)[0].T

    def value_scales(self, r: RationalFunction) -> Array:
        """Return the change of the value at each node that makes a weighted error of 1 there."""
        rows = np.flatnonzero(np.isin(self.samples.x, r.nodes))
        rows = rows[(self.samples.x[rows] == r.nodes[:, None]).argmax(axis=1)]
        return 1 / self.weights(rows).max(axis=1)

    def of_the_type(self, r: RationalFunction) -> RationalFunction:
        """Take out what rounding has added to the lower degree."""
        if not self.excess:
            return r
        z, values, count = self._coordinates(r.nodes), r.values, -self.excess
        if count > 0:  # The small values may have no correct digits, and follow from the others.
            scales = self.value_scales(r)
            columns = values.reshape(z.size, -1) / scales[:, None]
            columns = with_lower_degree(z, columns, r.weights * scales, count) * scales[:, None]
            values = columns.reshape(values.shape)
        return barycentric(r.nodes, *exactly_of_type(z, values, r.weights, self.excess))

    def best_nodes(self, rows: Array, logs: Array, count: int) -> Array:
        """Choose nodes among some samples, given log |q| there. Return indices into `rows`.

        The denominator keeps its digits if the cardinal functions are small, and the numerator
        if they are small under the weight. The root of the weight serves both: it puts a node
        where the weight has a sharp peak, but no second node right beside that one.
        """
        merits = np.log(self.weights(rows).max(axis=1)) / 2 - logs
        return fekete_rows(self.samples.x[rows], merits, count)

    def rewritten(self, r: RationalFunction, rows: Array, count: int) -> RationalFunction:
        """Write `r` on the best nodes among some samples, and make it of the type."""
        x = self.samples.x[rows]
        nodes = x[self.best_nodes(rows, log_denominator(r, x).real, count)]
        return self.of_the_type(self.tidied(with_nodes(r, nodes)))

    def _coordinates(self, x: Array) -> Array:
        return self.positions(x) if self.is_real else x

    def is_within(self, share: float) -> bool:
        """Tell whether the two bounds agree to this share, or to rounding error."""
        return self.error <= (1 + share) * self.lower_bound + self.rounding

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
        """Return the values at some samples, in our units."""
        y = self.samples.y[rows] / self.unit
        return y.real if self.is_real else y

    def residuals(self, r: RationalFunction, rows: Array) -> Array:
        """Return the weighted ``r - f`` at some samples, with a column for each component."""
        values = r(self.samples.x[rows], precision=self._precision).reshape(rows.size, -1)
        with np.errstate(all="ignore"):
            residuals = (values.real if self.is_real else values) / self.unit - self.values(rows)
        residuals *= self.weights(rows)
        residuals[~np.isfinite(residuals)] = 1 / EPSILON
        return residuals

    def sizes(self, r: RationalFunction) -> Array:
        """Return the size of the error at all samples, in their `order`."""
        return np.abs(self.residuals(r, self.order())).max(axis=1)

    def basis(self, r: RationalFunction, rows: Array) -> Array:
        """Return the cardinal functions of `r` at some samples."""
        basis = cardinal(r, self.samples.x[rows])
        return basis.real if self.is_real else basis

    def function(self, nodes: Array, values: Array, weights: Array) -> RationalFunction:
        """Make a trial function from values in our units."""
        values = self.unit * values.reshape(nodes.size, *self.samples.value_shape)
        return self.of_the_type(barycentric(nodes, values, weights))

    def tidied(self, r: RationalFunction) -> RationalFunction:
        """Drop the imaginary parts that rounding has left in a real function."""
        if not self.is_real:
            return r
        r = barycentric(r.nodes, r.values, r.weights)
        return barycentric(r.nodes, r.values.real, r.weights.real)

    def raise_bound(self, bound: float) -> None:
        """Take note of a lower bound for the samples, which for a function are rounded values."""
        rounding = self.samples.epsilon if self.samples.can_grow else EPSILON
        self.lower_bound = max(self.lower_bound, float(bound) - rounding)

    def stand_in_for(self, wider: "Problem") -> None:
        """Take the type and the lower bound of a problem whose functions include these."""
        self.type, self.lower_bound = wider.type, wider.lower_bound * (wider.unit / self.unit)

    def measure(self, r: RationalFunction, sharply: bool = False) -> float:
        """Return the largest error of `r` on the domain, and keep `r` if it is the best so far."""
        samples, is_allowed = self.samples, True
        if self.is_pole_free:
            poles = self._poles(r)
            if samples.x.size < MOST_SAMPLES:
                samples.probe(r, poles)
            is_allowed = not (samples.forbidden(poles) | lie_on_domain(samples, poles)).any()
        if isinstance(samples, ContinuumSamples):
            if not is_allowed:
                return np.inf
            self._find_peaks(samples, r, sharply)
        error, self.error = float(self.sizes(r).max()), float(self.sizes(self.best).max())
        if is_allowed and error < self.error:
            self.best, self.error = r, error
        return error

    def _poles(self, r: RationalFunction) -> Array:
        """Find all that the type allows. The others are only the rounding error of the weights."""
        if self.excess > 0:
            nodes, weights = on_fewer_nodes(r.nodes, r.weights, self.excess)
            if not weights.any():
                return np.empty(0, complex)
            r = barycentric(nodes, np.ones(nodes.size), weights)
        return zeros_of(r, of_numerator=False, all_nominal=True)

    def relative_errors(self) -> tuple[Array, float]:
        """Return those of the best function at each sample, and the lower bound.

        Both are over the largest weighted value, which on a continuum must be sought.
        """
        samples, slack = self.samples, 1.0
        zero = barycentric(samples.x[:1], np.zeros((1, *samples.value_shape)), np.ones(1))
        if isinstance(samples, ContinuumSamples):
            self._find_peaks(samples, zero, sharply=True)
            slack += _SHARPEST
        size, weights = self.sizes(zero).max() or 1.0, self.weights(slice(None))
        return samples.errors(
            self.best, weights * (samples.size / self.unit / size)
        ), self.lower_bound / (size * slack)

    def _find_peaks(self, samples: ContinuumSamples, r: RationalFunction, sharply: bool) -> None:
        """Sample around the peaks of the error, the more closely the less is left to gain."""
        for _ in range(_ZOOMS):
            rows = np.argsort(samples.t, kind="stable")
            sizes, t = np.abs(self.residuals(r, rows)).max(axis=1), samples.t[rows]
            error = sizes.max()
            share = 0 if sharply else 0.02 * (1 - self.lower_bound / max(error, EPSILON))
            slack = max(share, _SHARPEST) * error + self.rounding
            if samples.path.is_closed:
                length = samples.path.corners[-1] - samples.path.corners[0]
                sizes, t = np.pad(sizes, 1, "wrap"), np.r_[t[-1] - length, t, t[0] + length]
            else:
                sizes, t = np.pad(sizes, 1, "reflect"), np.pad(t, 1, "edge")
            peaks = highest_peaks(sizes, 4 * self.degree + 64)
            drops = sizes[peaks] - np.minimum(sizes[peaks - 1], sizes[peaks + 1])
            peaks = peaks[(drops > slack) & (sizes[peaks] + 4 * drops > error / 2)]
            cells, count = np.r_[peaks - 1, peaks], samples.x.size
            if count < MOST_SAMPLES:
                cuts = t[cells, None] + np.diff(t)[cells, None] * _CUTS
                samples.add(samples.path.wrap(cuts.ravel()))
            if samples.x.size == count:
                return


def is_real(samples: Samples) -> bool:
    """Tell whether the values are real, and the points lie on a line."""
    is_on_line = isinstance(samples.domain, Interval) or np.isrealobj(samples.x)
    return is_on_line and not samples.y.imag.any()


def lie_on_domain(samples: Samples, poles: Array) -> Array:
    """Tell which poles are on the curve that the samples trace."""
    return samples.locate(poles)[0] <= ON_THE_CURVE * np.abs(poles)


def highest_peaks(sizes: Array, most: int) -> Array:
    """Return the indices of the highest local maxima, not counting the two ends."""
    peaks = 1 + np.flatnonzero((sizes[1:-1] >= sizes[:-2]) & (sizes[1:-1] > sizes[2:]))
    return peaks[np.argsort(-sizes[peaks])[:most]]
