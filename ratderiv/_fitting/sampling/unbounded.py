"""Sampling a function on a line or a half line, where the user gives no scale.

The function is scanned at distances that grow geometrically from the *origins* of the path, which
are its finite end and 0. The scan shows the limit at infinity, and the range of distances over
which the function varies. Only that range gets a mesh. The procedure is our own, and its constants
are round choices.
"""

import numpy as np

from ..._arguments.callables import Vectorized, not_finite_error
from ..._floats import ROUNDING_EPSILONS
from ..._geometry.shapes import Line
from ..._types import Array
from .mesh import SPLIT_FRACTION, GeometricMesh

#: The scan covers distances between these two powers of ten.
_FIRST_DECADE, _LAST_DECADE = -36, 48
#: The points of the scan in each decade. The second density is used if the first finds the function
#: constant, since it may then have a narrow peak.
_POINTS_PER_DECADE = 3, 200
#: Where to look for isolated peaks, in units of the distance of the outermost feature: 100 points
#: in each of three decades, offset so that none repeats a point of the scan.
_PEAK_SEARCH_DISTANCES = 10 ** ((np.arange(300) + SPLIT_FRACTION**2) / 100)
#: A change of more than this fraction of the function's range is a *feature*, and gets samples from
#: the start. Smaller changes are left for the fit's own errors to find.
_FEATURE_FRACTION = 1e-2
#: The function has a limit if its three outermost samples agree to this fraction of its range.
_LIMIT_FRACTION = 1e-3
#: The mesh extends at least this many times as far as the outermost feature.
_MESH_EXTENT = 1e6
#: In machine epsilons, how much two values may differ by rounding alone once they reach the limit.
_LIMIT_ROUNDING = 16


class UnboundedFunction:
    """Scans `f`, keeps the samples that matter, and is then called in place of `f`.

    Formulas such as ``exp(x) / (1 + exp(x))`` overflow long after they have reached their
    limit. From there on, the limit takes their place.
    """

    def __init__(self, f: Vectorized, path: Line) -> None:
        self._f, self._path = f, path
        for density in _POINTS_PER_DECADE:
            t, y = self._scan(density)
            if (y != y[0]).any():
                t, y = self._add_isolated_peaks(t, y)
                break
        rows = y.reshape(t.size, -1)
        # The range of the values and the size of their rounding error, both in the units of `f`.
        self._range = float(np.abs(rows - rows[0]).max())
        self._rounding = np.finfo(y.dtype).eps * float(np.abs(rows).max())
        self._require_one_limit(t, rows)
        #: The values at infinity: a row for each infinite end.
        self.limits = rows[[0, -1]][path.is_infinite]
        is_kept, radii = self._thin_out(t, rows)
        #: The parameters of the first samples, and their values.
        self.t, self.y = t[is_kept], y[is_kept]
        #: Chooses all later samples, between the outermost of the first.
        self.mesh = GeometricMesh(path, self.t[0], self.t[-1], radii)

    def __call__(self, x: Array) -> Array:
        """Return the values of `f`, or its limit where it has overflowed."""
        values = self._evaluate_unchecked(x)
        t = self._path.nearest_parameter(x)
        overflowed = ~_finite_rows(values)
        values[overflowed & (t < self._finite_span[0])] = self._end_values[0]
        values[overflowed & (t > self._finite_span[1])] = self._end_values[1]
        if not (finite := _finite_rows(values)).all():
            raise not_finite_error("f", x[~finite])
        return values

    def _evaluate_unchecked(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            return self._f.call_allowing_nonfinite(x)

    def _scan(self, density: int) -> tuple[Array, Array]:
        """Return sorted parameters, `density` in each decade of distance, and the values there.

        Also record the outermost parameters at which `f` is finite, and its values there. Those
        values replace any overflow further out.
        """
        path, (start, end) = self._path, self._path.corners
        # The points are offset, and differently on the two sides of an origin, so that no period
        # or symmetry lines up with them, and so that the denser scan repeats none.
        steps = np.arange(_FIRST_DECADE * density, _LAST_DECADE * density) + SPLIT_FRACTION
        offsets = 10 ** (steps / density)
        t = (path.origins[:, None] + np.r_[-offsets, 1.03 * offsets]).ravel()
        t = np.union1d(t[(start < t) & (t < end)], path.corners[~path.is_infinite])
        x = path.points(t)
        y = self._evaluate_unchecked(x)

        finite = _finite_rows(y)
        first = int(finite.argmax()) if path.is_infinite[0] else 0
        last = t.size - 1 - (int(finite[::-1].argmax()) if path.is_infinite[1] else 0)
        inner = slice(first, last + 1) if first < last else slice(None)
        if not finite[inner].all():
            raise not_finite_error("f", x[inner][~finite[inner]])
        # Overflow is excused only if `f` had stopped changing before it.
        tolerance = _LIMIT_ROUNDING * np.finfo(y.dtype).eps * np.abs(y[finite]).max()
        for edge, inward in ((first, 1), (last, -1)):
            if 0 < edge < t.size - 1 and np.abs(y[edge] - y[edge + inward]).max() > tolerance:
                raise not_finite_error("f", x[[edge - inward]])
        self._finite_span = t[first], t[last]
        self._end_values = y[first].copy(), y[last].copy()
        y[:first], y[last:] = self._end_values
        return t, y

    def _add_isolated_peaks(self, t: Array, y: Array) -> tuple[Array, Array]:
        """Look closer where the scan found `f` flat, and add any samples that show a peak.

        A fit would have no error around such a peak, so nothing else would lead to it.
        """
        path, rows = self._path, y.reshape(t.size, -1)
        tolerance = ROUNDING_EPSILONS * np.finfo(y.dtype).eps * np.abs(rows).max()
        changes = np.abs(np.diff(rows, axis=0)).max(axis=1)
        features = t[1:][changes >= _FEATURE_FRACTION * changes.max()]
        outermost = np.abs(features - path.origins[:, None]).min(axis=0).max()
        offsets = outermost * _PEAK_SEARCH_DISTANCES
        trials = np.setdiff1d(path.origins[:, None] + np.r_[-offsets, offsets], t)
        trials = trials[(t[0] < trials) & (trials < t[-1])]
        trials = trials[changes[t.searchsorted(trials) - 1] <= tolerance]
        if not trials.size:
            return t, y
        values, neighbours = self(path.points(trials)), rows[t.searchsorted(trials)]
        is_peak = np.abs(values.reshape(trials.size, -1) - neighbours).max(axis=1) > 2 * tolerance
        t, y = np.append(t, trials[is_peak]), np.concatenate([y, values[is_peak]])
        return np.sort(t), y[t.argsort()]

    def _require_one_limit(self, t: Array, rows: Array) -> None:
        """Raise unless `f` has a finite limit, and the same one at both ends of a line."""
        tolerance = _LIMIT_FRACTION * self._range + _LIMIT_ROUNDING * self._rounding
        for end in np.array([[0, 1, 2], [-1, -2, -3]])[self._path.is_infinite]:
            if np.abs(rows[end] - rows[end[0]]).max() > tolerance:
                raise ValueError(
                    "on an unbounded domain f must tend to a finite limit, but it is still "
                    f"changing at {self._path.points(t[end])[0]:.3g}; approximate it on a finite "
                    "interval, or divide out its growth"
                )
        if self._path.is_infinite.all() and np.abs(rows[0] - rows[-1]).max() > tolerance:
            k = np.abs(rows[0] - rows[-1]).argmax()
            raise ValueError(
                "a rational function has the same limit at both ends of a line, but f tends to "
                f"{rows[0, k]:.6g} and {rows[-1, k]:.6g}; approximate it on each half line"
            )

    def _thin_out(self, t: Array, rows: Array) -> tuple[Array, Array]:
        """Return a mask of the samples to keep, and the radius within which `f` is flat.

        There is a radius for each origin. The samples inside it are dropped, and so are those far
        beyond the point where `f` has reached its limit.
        """
        path, threshold = self._path, _FEATURE_FRACTION * self._range
        distances = np.abs(t - path.origins[:, None])
        if not self._range:  # A constant has no scale, so any few samples will do.
            distances = distances.min(axis=0) / max(np.abs(path.origins).max(), 1)
            is_kept = (distances == 0) | ((distances > 1) & (distances < 2))
            return is_kept, np.abs(path.origins) + 1

        # Both factors of 4 below are margins of about two steps of the coarse scan.
        is_kept, radii = np.ones(t.size, bool), np.empty(path.origins.size)
        for i, distance in enumerate(distances):
            changes = np.abs(rows - rows[distance.argmin()]).max(axis=1)
            radii[i] = distance[changes > threshold].min() / 4
            is_kept &= distance >= radii[i]
        is_kept |= np.isin(t, path.corners)

        distance = distances.min(axis=0)
        from_limit = np.abs(rows[:, None] - self.limits).max(axis=2).min(axis=1)
        last_feature = distance[from_limit > threshold].max(initial=radii.max())
        last_change = distance[from_limit > self._rounding].max(initial=0)
        return is_kept & (distance <= max(_MESH_EXTENT * last_feature, 4 * last_change)), radii


def _finite_rows(y: Array) -> Array:
    return np.asarray(np.isfinite(y).reshape(len(y), -1).all(axis=1))
