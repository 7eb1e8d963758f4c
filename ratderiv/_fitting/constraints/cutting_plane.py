"""The nearest function with the same poles that meets a condition on a whole continuum.

With the poles held, passivity and shapes are each a family of linear inequalities, or *cuts*:
Re Σ_c direction_c · r_c⁽ᵒʳᵈᵉʳ⁾(x) ≤ bound. Where the least-squares error is a length,
any finite set of them is a least-distance problem. So solve that, add the cuts that the solution
breaks most, and repeat. They are sought on a grid, and when that shows none, between the points
where the condition can change from true to false. Those are roots, so the result is proved.
"""

import abc
import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._floats import EPSILON
from ..._info import ErrorModes
from ..._types import Array
from ...barycentric import Barycentric
from ...rational import assemble
from ..linalg import shortest_within

_ROUNDS = 200
_MANY_CUTS = 200  # With far fewer, a round takes no time, so forcing can wait.
_RETREATS = 4
_ZOOMS = 4  # Each halves the distance to a peak.
#: The cuts are moved inwards by this share of the step, if only that can end the rounds.
_MARGIN = 0.03
_WIDEST = 1e-3  # But by no more than this share of their scale.
_ROUNDING = 16 * EPSILON


class Condition(abc.ABC):
    """A family of cuts, along a line with a real parameter."""

    #: The orders of the derivatives that the cuts act on.
    orders: tuple[int, ...] = (0,)
    bound = 0.0
    #: The point at the parameter 1.
    step: complex = 1.0
    #: The usual size of what the cuts act on, and an excess that is only rounding error.
    scale: float
    tolerance: float

    @abc.abstractmethod
    def grid(self, r: Barycentric) -> Array:
        """Return rising parameters that resolve all functions with the poles of `r`."""

    @abc.abstractmethod
    def excesses(self, values: Array) -> Array:
        """Return, in a row for each of some values, by how much its tightest cuts are broken."""

    @abc.abstractmethod
    def directions(self, values: Array) -> Array:
        """Return those cuts, with axes (value, cut, column of `at`)."""

    @abc.abstractmethod
    def crossings(self, r: Barycentric) -> Array:
        """Return all parameters where an excess passes the tolerance. Others do no harm."""

    @abc.abstractmethod
    def forced(self, r: Barycentric, excess: float) -> Array:
        """Return values at the nodes that meet the condition, however poor a fit they are."""

    @abc.abstractmethod
    def describe(self, excesses: Array) -> str:
        """Say what a function has at a point with this row of `excesses`."""

    def at(self, r: Barycentric, t: Array) -> Array:
        """Return what the cuts act on: for each of the `orders`, a column for each component."""
        shape = t.size, r.values[0].size
        return np.hstack([r(self.step * t, order).reshape(shape) for order in self.orders])

    def worst(self, r: Barycentric, t: Array) -> Array:
        """Return the largest excess at each parameter."""
        return self.excesses(self.at(r, t)).max(axis=1)


def nearest(
    space: ErrorModes,
    shape: tuple[int, ...],
    condition: Condition,
    harmless: Callable[[Barycentric], float] = lambda _: 0.0,
    most_cuts: float = np.inf,
) -> Barycentric:
    """Search ``values + levels * (linear @ t)``, for real t. One value has this `shape`.

    Once the excess is `harmless` to the function at hand, or past `most_cuts`, the condition is
    simply forced.
    """

    def function(values: Array, shape: tuple[int, ...] = shape) -> Barycentric:
        dtype = np.result_type(space.nodes, values, space.weights)
        return assemble(Barycentric, space.nodes, values.reshape(-1, *shape), space.weights, dtype)

    count = space.nodes.size
    r, cardinal = function(space.values), function(np.eye(count), (count,))
    grid = condition.grid(r)
    cuts = _Cuts(np.empty((0, space.values.size)), np.empty(0), np.empty(0))
    for rounds in itertools.count():
        peaks, heights = _peaks(condition, r, grid)
        if not peaks.size:
            grid = np.union1d(grid, _between(grid[[0, -1]], condition.crossings(r)))
            peaks, heights = _peaks(condition, r, grid)
            if not peaks.size:
                break
        cuts, excess = cuts.joined(_cuts_at(condition, r, peaks, cardinal, space)), heights.max()
        bearable = harmless(r) * min(cuts.room.size / _MANY_CUTS, 1)
        may_go_on = rounds < _ROUNDS and excess > bearable and cuts.room.size <= most_cuts
        if may_go_on and (found := cuts.solved(excess, 0 if bearable else condition.scale)):
            t, cuts = found
            changes = space.linear @ t.reshape(-1, count, 1)
            r = function(space.values + space.levels * changes[..., 0].T)
        else:
            r = function(condition.forced(r, 1.1 * excess))
    return r


class _Cuts(NamedTuple):
    """``rows @ t <= room``, where the room is known to within its `rounding`."""

    rows: Array
    room: Array
    rounding: Array

    def joined(self, others: "_Cuts") -> "_Cuts":
        return _Cuts(*map(np.concatenate, zip(self, others, strict=True)))

    def solved(self, excess: float, scale: float) -> "tuple[Array, _Cuts] | None":
        """Return a short t and the cuts that are nearly tight, or None if there is no t.

        The margins follow the last `excess`, and are a small share of `scale`.
        """
        if (least := self._shortest(self.rounding, excess)) is None:
            return None
        norms = np.linalg.norm(self.rows, axis=1)
        slack = _MARGIN * max(float(np.linalg.norm(least)), 1)
        margins = np.minimum(slack / np.sqrt(norms.size) * norms, min(excess / 2, _WIDEST * scale))
        t: Array | None = least
        # Cuts that nearly oppose each other leave less room.
        for _ in range(_RETREATS if scale else 0):
            t = self._shortest(margins + self.rounding, excess)
            if t is not None and np.linalg.norm(t) < np.linalg.norm(least) + 2 * slack:
                break
            t, margins = least, margins / 8
        assert t is not None
        distances = (self.room - self.rows @ t - 2 * self.rounding) / norms
        tight = distances.argsort()[: min(np.count_nonzero(distances < slack), 2 * t.size + 20)]
        return t, _Cuts(*(part[tight] for part in self))

    def _shortest(self, margins: Array, excess: float) -> Array | None:
        try:
            with np.errstate(all="ignore"):
                t = shortest_within(-self.rows, margins - self.room)
                return t if (self.rows @ t - self.room < excess / 2).all() else None
        except (RuntimeError, ValueError):
            return None


def _cuts_at(
    condition: Condition, r: Barycentric, peaks: Array, cardinal: Barycentric, space: ErrorModes
) -> _Cuts:
    values = condition.at(r, peaks)
    which, cut = np.nonzero(condition.excesses(values) > condition.tolerance)
    by_order = which.size, len(condition.orders), -1
    directions = condition.directions(values)[which, cut].reshape(by_order)
    basis = condition.at(cardinal, peaks)[which].reshape(by_order)
    # The factor of each value at a node in each cut, with axes (component, cut, node).
    factors = np.einsum("koc,kon->ckn", directions, basis)
    rows = (space.levels[:, None, None] * (factors @ space.linear)).swapaxes(0, 1)
    terms = factors * space.values.T[:, None]
    room = condition.bound - terms.sum(axis=(0, 2)).real
    return _Cuts(rows.real.reshape(which.size, -1), room, _ROUNDING * np.abs(terms).sum((0, 2)))


def _between(ends: Array, crossings: Array) -> Array:
    breaks = np.union1d(ends, crossings[(ends[0] < crossings) & (crossings < ends[1])])
    return breaks[:-1] + np.diff(breaks) / 2


def _peaks(condition: Condition, r: Barycentric, grid: Array) -> tuple[Array, Array]:
    """Return the local maxima of the excess that are past the tolerance, and their heights."""
    heights = np.pad(condition.worst(r, grid), 1, constant_values=-np.inf)
    tops = np.flatnonzero((heights[1:-1] >= heights[:-2]) & (heights[1:-1] > heights[2:]))
    brackets = grid[np.clip(tops + np.array([[-1], [0], [1]]), 0, grid.size - 1)]
    heights, each = heights[tops + 1], np.arange(tops.size)
    for _ in range(_ZOOMS):
        middles = (brackets[:-1] + brackets[1:]) / 2
        left, right = condition.worst(r, middles.ravel()).reshape(2, -1)
        best = np.argmax([heights, left, right], axis=0)
        five = np.array([brackets[0], middles[0], brackets[1], middles[1], brackets[2]])
        brackets = five[np.array([2, 1, 3])[best] + np.array([[-1], [0], [1]]), each]
        heights = np.max([heights, left, right], axis=0)
    is_broken = heights > condition.tolerance
    return brackets[1, is_broken], heights[is_broken]
