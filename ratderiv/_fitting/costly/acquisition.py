"""Choosing the next point of a `Sampler`.

`Gaps` puts a few candidates in each gap between the samples. Each kind of test scores them in its
own way, with what surrogate modelling calls an acquisition function, and takes the best. Scores are
lowered around points that have no value, because their call has failed or is still running. That
spreads out the points of a batch.

All points here are parameters of the domain's path. The constants are round choices unless a
derivation is given.
"""

import numpy as np

from ..._floats import EPSILON, GOLDEN_FRACTION
from ..._geometry.path import Path
from ..._geometry.shapes import Line
from ..._types import Array
from ..sampling.mesh import SPLIT_FRACTION
from .coverage import bounds_from_failures, initial_scale
from .surrogate import Surrogate

# The candidates in a gap, as fractions of its length. They are slightly asymmetric, so that they do
# not line up with a symmetry or a period of the function.
_GAP_FRACTIONS = np.array([0.07, 0.17, 0.31, SPLIT_FRACTION, 0.68, 0.84, 0.94])
# The candidates on a flank, as fractions of the gap from its steep end.
_FLANK_FRACTIONS = 0.4 ** np.arange(1, 5)
# The candidates beyond the outermost points of an unbounded domain, in multiples of their span.
_OUTWARD_STEPS = 3.0 ** np.arange(-1, 4)
# A gap also gets geometrically spaced candidates if one end is this many times as far from the
# origin as the other.
_GEOMETRIC_GAP_RATIO = 8
# How many points without a value, on either side of a candidate, lower its score. Further ones
# would hardly change it.
_PENALTY_NEIGHBOURS = 16
# The largest radius of such a point's penalty, in multiples of its distance from a sample.
_MAX_PENALTY_RADIUS = 4
# The decay length of exp(-x) as a fraction of x, where it has fallen to rounding error: exp(-37) is
# 1e-16. No visible exponential tail varies faster than that.
_MIN_DECAY_LENGTH = 1 / 37


class Gaps:
    """The candidates for the next point, and the ways to choose among them.

    `sampled` are the parameters that have a value. Those that are `pending` or have `failed` have
    none, but they divide gaps too: all three together are the *breaks*. Parameters in `used` are
    never chosen again.
    """

    def __init__(
        self, path: Path, sampled: Array, pending: Array, failed: Array, used: Array
    ) -> None:
        self._path, self._sampled, self._used = path, np.unique(sampled), used
        self._valueless = np.append(failed, pending)
        breaks = np.union1d(sampled, self._valueless)
        if breaks.size < 2:  # A rounded sample may have been matched with another pending point.
            breaks = np.union1d(breaks, initial_parameters(path))
        if path.is_closed:
            breaks = np.append(breaks, breaks[0] + np.ptp(path.corners))
        self._breaks, left, right = breaks, breaks[:-1, None], breaks[1:, None]
        self._origin = path.origins[-1] if isinstance(path, Line) else 0.0
        groups = [
            left + (right - left) * _GAP_FRACTIONS,
            self._origin + _geometric_candidates(left - self._origin, right - self._origin),
        ]
        if isinstance(path, Line):
            steps = np.ptp(breaks) * _OUTWARD_STEPS
            groups.append(np.array([breaks[0] - steps, breaks[-1] + steps])[path.is_infinite])
        t = np.concatenate([group.ravel() for group in groups])
        low, high = bounds_from_failures(path, sampled, failed)
        self._candidates = self._unused(t[(low < t) & (t < high)])

    def in_widest_gap(self, bounds: Array | None = None) -> float:
        """Return the candidate that is furthest from all breaks, within `bounds` if any is there.

        The scale is linear and logarithmic in turn, and always logarithmic on an unbounded domain.
        """
        t, is_logarithmic = self._candidates, self._sampled.size % 2 or not self._path.is_bounded
        if bounds is not None and (is_inside := (bounds[0] < t) & (t < bounds[1])).any():
            t = t[is_inside]
        return self._best(t, self._log_clearance(t) if is_logarithmic else self._clearance(t))

    def in_stretches(self, stretches: Array) -> Array:
        """Return an unused point in each stretch that has one. It differs at each request."""
        fraction = (SPLIT_FRACTION + GOLDEN_FRACTION * self._used.size) % 1
        return self._unused(stretches @ [1 - fraction, fraction])

    def at_largest_disagreement(self, surrogate: Surrogate) -> float:
        """Return the point where the fit differs most from its previous steps."""
        # The points nearest to the poles are candidates too, since a narrow peak is found there.
        t, feet = self._candidates, self._unused(self._path.nearest_parameter(surrogate.poles))
        t = np.append(t, feet[self._path.is_bounded | ((t.min() < feet) & (feet < t.max()))])
        scores = surrogate.disagreement(self._path.points(t)) * self._taper(t)
        # Where the fits agree to rounding error, the distance from the breaks decides.
        return self._best(t, scores + EPSILON * self._log_clearance(t))

    def on_steepest_flank(self, surrogate: Surrogate) -> Array:
        """Return points in the gap across which the values change most, the best first.

        They approach the gap's steep end, in whose half the fit makes most of the change. The first
        is where the fit has come more than halfway to that end's value. None is very near the end,
        since the fit may have only a spike there.
        """
        t, y, shape = surrogate.t, surrogate.samples.y, surrogate.samples.value_shape
        k = np.abs(np.diff(y, axis=0)).max(axis=1).argmax()

        def change_from(end: int, t: Array) -> Array:
            return surrogate.errors_at(self._path.points(t), y[end].reshape(shape))

        middle = t[k : k + 2].mean(keepdims=True)
        steep, flat = sorted([k, k + 1], key=lambda end: -change_from(end, middle).item())
        near = self._unused(t[steep] + (t[flat] - t[steep]) * _FLANK_FRACTIONS)
        if near.size < 2:
            return near
        return near[np.append(change_from(steep, near[:-1]) < change_from(flat, near[:-1]), True)]

    def beside(self, t: float, fractions: Array) -> Array:
        """Return the unused points at these fractions of the longer gap beside the break `t`."""
        k = self._breaks.searchsorted(t)
        steps = self._breaks[np.clip([k - 1, k + 1], 0, self._breaks.size - 1)] - t
        step = steps[np.abs(steps).argmax()]
        if not self._path.is_bounded:
            # A gap can be far longer than the scale on which the function varies at its end. A
            # replicate that is too far away would mistake a decay for noise.
            step = step.clip(*_MIN_DECAY_LENGTH * abs(t - self._origin) * np.array([-1, 1]))
        return self._unused(t + fractions * step)

    def _unused(self, t: Array) -> Array:
        """Bring parameters into the path's range, and drop those whose points were used."""
        t = self._path.wrap(t)
        return t[~np.isin(self._path.points(t), self._path.points(self._used))]

    def _clearance(self, t: Array) -> Array:
        """Return the distance to the nearest break."""
        return _distance_to_nearest(t, self._breaks)

    def _log_clearance(self, t: Array) -> Array:
        """Return that distance on an arcsinh scale: linear near the origin, logarithmic beyond."""
        breaks, t = self._breaks - self._origin, t - self._origin
        unit = np.abs(breaks[breaks != 0]).min()
        if isinstance(self._path, Line):  # Otherwise the outermost candidate would always win.
            t = t.clip(breaks[0], breaks[-1])
        else:
            unit = max(unit, np.abs(self._path.nearest_parameter(np.zeros(1))).item())
        return _distance_to_nearest(np.arcsinh(t / unit), np.arcsinh(breaks / unit))

    def _taper(self, t: Array) -> Array:
        """Return a factor that is 1 in the middle of a gap, and falls to 0 at its ends."""
        cells = self._breaks.searchsorted(t).clip(1, self._breaks.size - 1)
        return np.minimum(2 * self._clearance(t) / np.diff(self._breaks)[cells - 1], 1)

    def _best(self, t: Array, scores: Array) -> float:
        """Return the candidate with the highest score, after penalties for points without a value.

        Such a point at a distance d multiplies a score by (d / (d + radius))². Its radius is the
        length of the gap between samples in which it lies.
        """
        if not t.size:
            raise ValueError("the domain is so short that it has no point left to ask for")
        ends = self._sampled if self._sampled.size > 1 else self._breaks
        valueless = np.sort(self._valueless)
        radii = np.diff(ends)[ends.searchsorted(valueless).clip(1, ends.size - 1) - 1]
        if self._sampled.size > 1:
            # In a gap that spans decades, a point near one end must not penalise all the others.
            radii = np.minimum(radii, _MAX_PENALTY_RADIUS * _distance_to_nearest(valueless, ends))
        count = min(2 * _PENALTY_NEIGHBOURS, valueless.size)
        first = (valueless.searchsorted(t) - _PENALTY_NEIGHBOURS).clip(0, valueless.size - count)
        with np.errstate(divide="ignore"):
            log_scores = np.log(scores)
            for k in range(count):
                distances = np.abs(t - valueless[first + k])
                log_scores += 2 * np.log(distances / (distances + radii[first + k]))
        return float(t[log_scores.argmax()])


def initial_parameters(path: Path) -> Array:
    """Return the first parameters to ask for, in order.

    They are the ends of an open curve, two nearly opposite points of a closed one, or a few
    asymmetric points around the origins of an unbounded domain.
    """
    start, end = path.corners[[0, -1]]
    if isinstance(path, Line):
        offsets = initial_scale(path) * np.array([1, -1.1, 9, -8])
        t = np.append(path.origins, path.origins[0] + offsets)
        return t[(start <= t) & (t <= end)]
    return np.array([start, start + SPLIT_FRACTION * (end - start) if path.is_closed else end])


def _geometric_candidates(left: Array, right: Array) -> Array:
    """Return a row of geometrically spaced points for each gap that spans a large ratio.

    Frequency responses, and functions with a singular end, have their features on a logarithmic
    scale. The ends of the gaps are columns, and like the result are measured from the origin.
    """
    near, far = np.sort(np.abs([left, right]), axis=0)
    is_long = ((np.sign(left) * np.sign(right) >= 0) & (far > _GEOMETRIC_GAP_RATIO * near))[:, 0]
    near = np.where(near == 0, far / _GEOMETRIC_GAP_RATIO**3, near)  # A logarithm cannot reach 0.
    near, far = near[is_long], far[is_long]
    return np.sign(left + right)[is_long] * near * (far / near) ** _GAP_FRACTIONS


def _distance_to_nearest(t: Array, breaks: Array) -> Array:
    """Return the distance from each `t` to the nearest of the sorted `breaks`."""
    right = breaks.searchsorted(t).clip(max=breaks.size - 1)
    return np.minimum(np.abs(t - breaks[right]), np.abs(t - breaks[(right - 1).clip(0)]))
