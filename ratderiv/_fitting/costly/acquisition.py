"""Where to ask next. Everything here is in the parameter of the domain's path."""

import numpy as np

from ..._floats import EPSILON
from ..._geometry.path import Path
from ..._geometry.shapes import Line
from ..._types import Array
from ..sampling.mesh import CUT
from .coverage import short_of_failures, unit_of
from .surrogate import Surrogate

_FRACTIONS = np.array([0.07, 0.17, 0.31, CUT, 0.68, 0.84, 0.94])
_FLANK = 0.4 ** np.arange(1, 5)
_OUTWARDS = 3.0 ** np.arange(-1, 4)  # On an unbounded domain: times the span so far.
_DECADES = 8  # The ratio of a gap's ends from which it is also cut geometrically.
_NEIGHBOURS = 16  # Blind points on either side that lower a merit. Further ones hardly change it.
_SHADOW = 4  # How far a blind point lowers merits, at most, over its distance from a known one.
# The scale of a decay exp(-x) over x, where it has fallen to rounding error: exp(-37) is 1e-16.
_TAIL_SCALE = 1 / 37
_GOLDEN = (5**0.5 - 1) / 2


class Gaps:
    """The stretches between the `known` parameters, and the candidates in them.

    Points that are `pending` or have `failed` are *blind*: they have no value, and each lowers the
    merit around it. Those that are `used` are never chosen again.
    """

    def __init__(
        self, path: Path, known: Array, pending: Array, failed: Array, used: Array
    ) -> None:
        blind = np.append(failed, pending)
        self._path, self._known, self._blind, self._used = path, np.unique(known), blind, used
        breaks = np.union1d(known, blind)
        if breaks.size < 2:  # A sample may have been taken for the answer to another question.
            breaks = np.union1d(breaks, first_places(path))
        if path.is_closed:
            breaks = np.append(breaks, breaks[0] + np.ptp(path.corners))
        self._breaks, left, right = breaks, breaks[:-1, None], breaks[1:, None]
        inner = [left + (right - left) * _FRACTIONS]
        # Frequency responses and singular ends have their features by the decade.
        self._origin = origin = path.origins[-1] if isinstance(path, Line) else 0.0
        left, right = left - origin, right - origin
        near, far = np.sort(np.abs([left, right]), axis=0)
        is_long = ((np.sign(left) * np.sign(right) >= 0) & (far > _DECADES * near))[:, 0]
        near, far = np.maximum(near, far / _DECADES**3 * (near == 0))[is_long], far[is_long]
        inner.append(origin + np.sign(left + right)[is_long] * near * (far / near) ** _FRACTIONS)
        if isinstance(path, Line):
            reach = np.ptp(breaks) * _OUTWARDS
            inner.append(np.array([breaks[0] - reach, breaks[-1] + reach])[path.is_infinite])
        t, (low, high) = (
            np.concatenate([part.ravel() for part in inner]),
            short_of_failures(path, known, failed),
        )
        self._candidates = self._fresh(t[(low < t) & (t < high)])

    def widest(self, part: Array | None = None) -> float:
        """Return the point with the most room, on a linear and a logarithmic scale in turn.

        It lies between the two parameters of `part`, if there is any point left there.
        """
        t, by_decades = self._candidates, self._known.size % 2 or not self._path.is_bounded
        if part is not None and (is_inside := (part[0] < t) & (t < part[1])).any():
            t = t[is_inside]
        return self._best(t, self._relative_room(t) if by_decades else self._room(t))

    def inside(self, stretches: Array) -> Array:
        """Return a new point in each stretch, and another one if it is asked again."""
        share = (CUT + _GOLDEN * self._used.size) % 1
        return self._fresh(stretches @ [1 - share, share])

    def most_doubtful(self, guess: Surrogate) -> float:
        """Return the point where the fit and its rivals differ most. That may be beside a pole."""
        t, feet = self._candidates, self._fresh(self._path.foot(guess.poles))
        t = np.append(t, feet[self._path.is_bounded | ((t.min() < feet) & (feet < t.max()))])
        doubts = guess.doubts(self._path.points(t)) * self._taper(t)
        # Where the fits agree to rounding error, the room decides.
        return self._best(t, doubts + EPSILON * self._relative_room(t))

    def on_the_flank(self, guess: Surrogate) -> Array:
        """Return points in the gap where the values change most, by where the fit is halfway.

        They stay clear of the end that is nearer to that, since a fit may make a spike of it.
        """
        t, y = guess.t, guess.samples.y
        k = np.abs(np.diff(y, axis=0)).max(axis=1).argmax()

        def distances(t: Array, end: int) -> Array:
            return guess.distances(self._path.points(t), y[end].reshape(guess.samples.value_shape))

        middle = t[k : k + 2].mean(keepdims=True)
        steep, flat = sorted([k, k + 1], key=lambda end: -distances(middle, end).item())
        near = self._fresh(t[steep] + (t[flat] - t[steep]) * _FLANK)
        if near.size < 2:
            return near
        return near[np.append(distances(near[:-1], steep) < distances(near[:-1], flat), True)]

    def towards(self, t: float, shares: Array) -> Array:
        """Step from a break, by some shares of the way to the farther of its neighbours."""
        k = self._breaks.searchsorted(t)
        steps = self._breaks[np.clip([k - 1, k + 1], 0, self._breaks.size - 1)] - t
        step = steps[np.abs(steps).argmax()]
        if not self._path.is_bounded:  # There a gap can be far longer than the scale at its end.
            step = step.clip(*_TAIL_SCALE * abs(t - self._origin) * np.array([-1, 1]))
        return self._fresh(t + shares * step)

    def _fresh(self, t: Array) -> Array:
        t = self._path.wrap(t)
        return t[~np.isin(self._path.points(t), self._path.points(self._used))]

    def _room(self, t: Array) -> Array:
        """Return the distance to the nearest break."""
        return _distance_to_nearest(t, self._breaks)

    def _relative_room(self, t: Array) -> Array:
        """Return the same on a scale that is logarithmic, if the samples span decades."""
        breaks, t = self._breaks - self._origin, t - self._origin
        least = np.abs(breaks[breaks != 0]).min()
        if isinstance(self._path, Line):  # Or there would always be most room further out.
            t = t.clip(breaks[0], breaks[-1])
        else:
            least = max(least, np.abs(self._path.foot(np.zeros(1))).item())
        return _distance_to_nearest(np.arcsinh(t / least), np.arcsinh(breaks / least))

    def _taper(self, t: Array) -> Array:
        """Return a factor that is 1 in the middle of a gap, and 0 at its ends."""
        cells = self._breaks.searchsorted(t).clip(1, self._breaks.size - 1)
        return np.minimum(2 * self._room(t) / np.diff(self._breaks)[cells - 1], 1)

    def _best(self, t: Array, merits: Array) -> float:
        """Return the candidate with the most merit that is not beside a blind point."""
        if not t.size:
            raise ValueError("the domain is so short that it has no point left to ask for")
        ends = self._known if self._known.size > 1 else self._breaks
        blind = np.sort(self._blind)
        widths = np.diff(ends)[ends.searchsorted(blind).clip(1, ends.size - 1) - 1]
        # In a gap that spans decades, a point near one end must not lower the merit of all others.
        widths = (
            np.minimum(widths, _SHADOW * _distance_to_nearest(blind, ends))
            if self._known.size > 1
            else widths
        )
        count = min(2 * _NEIGHBOURS, blind.size)
        first = (blind.searchsorted(t) - _NEIGHBOURS).clip(0, blind.size - count)
        with np.errstate(divide="ignore"):
            scores = np.log(merits)
            for k in range(count):
                distances = np.abs(t - blind[first + k])
                scores += 2 * np.log(distances / (distances + widths[first + k]))
        return float(t[scores.argmax()])


def _distance_to_nearest(t: Array, breaks: Array) -> Array:
    """Return the distance from each `t` to the nearest of the sorted `breaks`."""
    right = breaks.searchsorted(t).clip(max=breaks.size - 1)
    return np.minimum(np.abs(t - breaks[right]), np.abs(t - breaks[(right - 1).clip(0)]))


def first_places(path: Path) -> Array:
    """Return the ends, or a few points near the origin, in the order in which to ask."""
    start, end = path.corners[[0, -1]]
    if isinstance(path, Line):
        t = np.append(path.origins, path.origins[0] + unit_of(path) * np.array([1, -1.1, 9, -8]))
        return t[(start <= t) & (t <= end)]
    return np.array([start, start + CUT * (end - start) if path.is_closed else end])
