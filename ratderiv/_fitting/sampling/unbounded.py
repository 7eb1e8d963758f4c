"""A function on a line or a half line: at which scales it varies, and what it tends to."""

import numpy as np

from ..._arguments.callables import Vectorized, not_finite
from ..._geometry.shapes import Line
from ..._types import Array
from .mesh import CUT, GeometricMesh

_LEAST_DECADE, _LAST_DECADE = -36, 48
_PER_DECADE = 3, 200  # The second is for a function that looks constant: it may hide a peak.
_SEARCH = 10 ** ((np.arange(300) + CUT**2) / 100)  # Distances, over that of the last feature.
_FAINT = 1000  # Machine epsilons: what the default tolerance ignores.
_FLAT = 1e-2  # A change below this share of the function's range needs no samples at first.
_NO_LIMIT = 1e-3  # A change above this share is too much for the last step outwards.
_BEYOND = 1e6  # How far past its last feature a function is sampled, at least.


class Tails:
    """Samples `f` at all scales, keeps those that matter, and then stands in for `f`.

    Formulas such as ``exp(x) / (1 + exp(x))`` overflow long after they have reached their
    limit. From there on, the limit takes their place.
    """

    def __init__(self, f: Vectorized, path: Line) -> None:
        self._f, self._path = f, path
        for density in _PER_DECADE:
            t, y = self._scout(density)
            if (y != y[0]).any():
                t, y = self._search_tails(t, y)
                break
        rows = y.reshape(t.size, -1)
        self._range = float(np.abs(rows - rows[0]).max())
        self._rounding = np.finfo(y.dtype).eps * float(np.abs(rows).max())
        self._require_one_limit(t, rows)
        #: The values at infinity: a row for each infinite end.
        self.limits = rows[[0, -1]][path.is_infinite]
        kept, radii = self._thin_out(t, rows)
        #: The parameters of the first samples, and their values.
        self.t, self.y = t[kept], y[kept]
        self.mesh = GeometricMesh(path, self.t[0], self.t[-1], radii)

    def __call__(self, x: Array) -> Array:
        """Return the values of `f`, or its limit where it has overflowed."""
        values = self._quietly(x)
        t = self._path.foot(x)
        overflowed = ~_finite_rows(values)
        values[overflowed & (t < self._reach[0])] = self._ends[0]
        values[overflowed & (t > self._reach[1])] = self._ends[1]
        if not (finite := _finite_rows(values)).all():
            raise not_finite("f", x[~finite])
        return values

    def _quietly(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            return self._f.finite_or_not(x)

    def _scout(self, density: int) -> tuple[Array, Array]:
        """Sample at distances that grow geometrically from the origins."""
        path, (start, end) = self._path, self._path.corners
        # Irregular, so that no period lines up with them and no second look repeats one.
        steps = np.arange(_LEAST_DECADE * density, _LAST_DECADE * density) + CUT
        offsets = 10 ** (steps / density)
        t = (path.origins[:, None] + np.r_[-offsets, 1.03 * offsets]).ravel()
        t = np.union1d(t[(start < t) & (t < end)], path.corners[~path.is_infinite])
        x = path.points(t)
        y = self._quietly(x)

        finite = _finite_rows(y)
        first = int(finite.argmax()) if path.is_infinite[0] else 0
        last = t.size - 1 - (int(finite[::-1].argmax()) if path.is_infinite[1] else 0)
        inner = slice(first, last + 1) if first < last else slice(None)
        if not finite[inner].all():
            raise not_finite("f", x[inner][~finite[inner]])
        slack = 16 * np.finfo(y.dtype).eps * np.abs(y[finite]).max()
        for edge, inward in ((first, 1), (last, -1)):
            if 0 < edge < t.size - 1 and np.abs(y[edge] - y[edge + inward]).max() > slack:
                raise not_finite("f", x[[edge - inward]])
        self._reach, self._ends = (t[first], t[last]), (y[first].copy(), y[last].copy())
        y[:first], y[last:] = self._ends
        return t, y

    def _search_tails(self, t: Array, y: Array) -> tuple[Array, Array]:
        """Add the peaks that stand alone where `f` looked flat. No fit's error would lead there."""
        path, rows = self._path, y.reshape(t.size, -1)
        slack = _FAINT * np.finfo(y.dtype).eps * np.abs(rows).max()
        changes = np.abs(np.diff(rows, axis=0)).max(axis=1)
        features = t[1:][changes >= _FLAT * changes.max()]
        offsets = np.abs(features - path.origins[:, None]).min(axis=0).max() * _SEARCH
        trials = np.setdiff1d(path.origins[:, None] + np.r_[-offsets, offsets], t)
        trials = trials[(t[0] < trials) & (trials < t[-1])]
        trials = trials[changes[t.searchsorted(trials) - 1] <= slack]
        if not trials.size:
            return t, y
        values, places = self(path.points(trials)), t.searchsorted(trials)
        peaks = np.abs(values.reshape(trials.size, -1) - rows[places]).max(axis=1) > 2 * slack
        t, y = np.append(t, trials[peaks]), np.concatenate([y, values[peaks]])
        return np.sort(t), y[t.argsort()]

    def _require_one_limit(self, t: Array, rows: Array) -> None:
        slack = _NO_LIMIT * self._range + 16 * self._rounding
        for end in np.array([[0, 1, 2], [-1, -2, -3]])[self._path.is_infinite]:
            if np.abs(rows[end] - rows[end[0]]).max() > slack:
                raise ValueError(
                    "on an unbounded domain f must tend to a finite limit, but it is still "
                    f"changing at {self._path.points(t[end])[0]:.3g}; approximate it on a finite "
                    "interval, or divide out its growth"
                )
        if self._path.is_infinite.all() and np.abs(rows[0] - rows[-1]).max() > slack:
            k = np.abs(rows[0] - rows[-1]).argmax()
            raise ValueError(
                "a rational function has the same limit at both ends of a line, but f tends to "
                f"{rows[0, k]:.6g} and {rows[-1, k]:.6g}; approximate it on each half line"
            )

    def _thin_out(self, t: Array, rows: Array) -> tuple[Array, Array]:
        """Tell which samples to keep, and within what radius of each origin `f` is flat."""
        path, flat = self._path, _FLAT * self._range
        distances = np.abs(t - path.origins[:, None])
        if not self._range:
            distances = distances.min(axis=0) / max(np.abs(path.origins).max(), 1)
            kept = (distances == 0) | ((distances > 1) & (distances < 2))
            return kept, np.abs(path.origins) + 1

        kept, radii = np.ones(t.size, bool), np.empty(path.origins.size)
        for i, distance in enumerate(distances):
            changes = np.abs(rows - rows[distance.argmin()]).max(axis=1)
            radii[i] = distance[changes > flat].min() / 4
            kept &= distance >= radii[i]
        kept |= np.isin(t, path.corners)

        distance = distances.min(axis=0)
        to_go = np.abs(rows[:, None] - self.limits).max(axis=2).min(axis=1)
        features, unsettled = (distance[to_go > level] for level in (flat, self._rounding))
        reach = max(_BEYOND * features.max(initial=radii.max()), 4 * unsettled.max(initial=0))
        return kept & (distance <= reach), radii


def _finite_rows(y: Array) -> Array:
    return np.asarray(np.isfinite(y).reshape(len(y), -1).all(axis=1))
