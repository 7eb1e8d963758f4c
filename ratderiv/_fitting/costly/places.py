"""Where to ask next. Everything here is in the parameter of the domain's path."""

import numpy as np

from ..._geometry.path import Path
from ..._geometry.shapes import Line
from ..._types import Array
from ..sampling.mesh import CUT
from .guess import Guess

_FRACTIONS = np.array([0.07, 0.17, 0.31, CUT, 0.68, 0.84, 0.94])
_FLANK = 0.4 ** np.arange(1, 5)
_OUTWARDS = 3.0 ** np.arange(-1, 4)  # On an unbounded domain: times the span so far.
_DECADES = 8  # The ratio of a gap's ends from which it is also cut geometrically.


class Gaps:
    """The stretches between the `known` parameters, and the candidates in them.

    Points that are `blind` have no value, yet or at all. Each turns down the merit around it.
    Those that are `used` are never chosen again.
    """

    def __init__(self, path: Path, known: Array, blind: Array, used: Array) -> None:
        self._path, self._known, self._blind, self._used = path, np.unique(known), blind, used
        breaks = np.union1d(known, blind)
        if path.is_closed:
            breaks = np.append(breaks, breaks[0] + np.ptp(path.corners))
        self._breaks, left, right = breaks, breaks[:-1, None], breaks[1:, None]
        inner = [left + (right - left) * _FRACTIONS]
        # Frequency responses and singular ends have their features by the decade.
        near, far = np.sort(np.abs([left, right]), axis=0)
        is_long = ((np.sign(left) * np.sign(right) >= 0) & (far > _DECADES * near))[:, 0]
        near, far = np.maximum(near, far / _DECADES**3 * (near == 0))[is_long], far[is_long]
        inner.append(np.sign(left + right)[is_long] * near * (far / near) ** _FRACTIONS)
        if isinstance(path, Line):
            reach = np.ptp(breaks) * _OUTWARDS
            inner.append(np.array([breaks[0] - reach, breaks[-1] + reach])[path.is_infinite])
        self._candidates = self._fresh(np.concatenate([part.ravel() for part in inner]))

    def widest(self) -> float:
        """Return the point with the most room, on a linear and a logarithmic scale in turn."""
        t, by_decades = self._candidates, self._known.size % 2 or not self._path.is_bounded
        return self._best(t, self._relative_room(t) if by_decades else self._room(t))

    def most_doubtful(self, guess: Guess) -> float:
        """Return the point where the fit and its rivals differ most. That may be beside a pole."""
        t, feet = self._candidates, self._fresh(self._path.foot(guess.poles))
        t = np.append(t, feet[self._path.is_bounded | ((t.min() < feet) & (feet < t.max()))])
        doubts = guess.doubts(self._path.points(t)) * self._taper(t)
        # Where the fits agree to rounding error, the room decides.
        return self._best(t, doubts + np.finfo(float).eps * self._relative_room(t))

    def on_the_flank(self, guess: Guess) -> Array:
        """Return points in the gap where the values change most, by where the fit is halfway.

        They stay clear of its higher end, since a fit may make a spike of that one sample.
        """
        t = self._path.foot(guess.samples.x)
        t, y = np.sort(t), guess.samples.y[t.argsort()]
        k = np.abs(np.diff(y, axis=0)).max(axis=1).argmax()
        high, low = (k, k + 1) if np.abs(y[k]).max() > np.abs(y[k + 1]).max() else (k + 1, k)
        near = self._fresh(t[high] + (t[low] - t[high]) * _FLANK)
        if near.size < 2:
            return near
        ends = (y[end].reshape(guess.samples.value_shape) for end in (high, low))
        to_high, to_low = (guess.distances(self._path.points(near[:-1]), end) for end in ends)
        return near[np.append(to_high < to_low, True)]

    def towards(self, t: float, shares: Array) -> Array:
        """Step from a break, by some shares of the way to the farther of its neighbours."""
        k = self._breaks.searchsorted(t)
        steps = self._breaks[np.clip([k - 1, k + 1], 0, self._breaks.size - 1)] - t
        return self._fresh(t + shares * steps[np.abs(steps).argmax()])

    def _fresh(self, t: Array) -> Array:
        t = self._path.wrap(t)
        return t[~np.isin(self._path.points(t), self._path.points(self._used))]

    def _room(self, t: Array) -> Array:
        """Return the distance to the nearest break."""
        return np.abs(t[:, None] - self._breaks).min(axis=1)

    def _relative_room(self, t: Array) -> Array:
        """Return the same on a scale that is logarithmic, if the samples span decades."""
        sizes = np.abs(self._breaks)
        least = max(sizes[sizes > 0].min(), np.abs(self._path.foot(np.zeros(1))).item())
        if isinstance(self._path, Line):  # Or there would always be most room further out.
            t = t.clip(self._breaks[0], self._breaks[-1])
        return np.abs(np.arcsinh(t[:, None] / least) - np.arcsinh(self._breaks / least)).min(axis=1)

    def _taper(self, t: Array) -> Array:
        """Return a factor that is 1 in the middle of a gap, and 0 at its ends."""
        cells = self._breaks.searchsorted(t).clip(1, self._breaks.size - 1)
        return np.minimum(2 * self._room(t) / np.diff(self._breaks)[cells - 1], 1)

    def _best(self, t: Array, merits: Array) -> float:
        """Return the candidate with the most merit that is not beside a blind point."""
        if not t.size:
            raise ValueError("the domain is so short that it has no point left to ask for")
        ends = self._known if self._known.size > 1 else self._breaks
        cells = ends.searchsorted(self._blind).clip(1, ends.size - 1)
        distances = np.abs(t[:, None] - self._blind)
        shares = distances / (distances + np.diff(ends)[cells - 1])
        with np.errstate(divide="ignore"):
            return float(t[(np.log(merits) + 2 * np.log(shares).sum(axis=1)).argmax()])


def first_places(path: Path) -> Array:
    """Return the ends, or a few points near the origin, in the order in which to ask."""
    start, end = path.corners[[0, -1]]
    if isinstance(path, Line):
        unit = max(np.abs(path.origins).max(), 1)
        t = np.append(path.origins, path.origins[0] + unit * np.array([1, -1.1, 9, -8]))
        return t[(start <= t) & (t <= end)]
    return np.array([start, start + CUT * (end - start) if path.is_closed else end])
