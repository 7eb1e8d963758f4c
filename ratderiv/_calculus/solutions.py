"""All points of a domain where a function takes a value.

The roots of the series on each disc are candidates. One counts if, at the nearest point of the
domain, the function cannot be told from the value. That keeps a solution that rounding has
pushed over an end, or off the real line.
"""

import math
from collections.abc import Callable

import numpy as np

from .._floats import EPSILON
from .._geometry.path import Path
from .._types import Array
from ..domains import Domain, Interval, path_of
from .derivative_view import DerivativeView, distances
from .discs import CUT, Discs, cover, first_breaks
from .infinity import far_field, finite_ends, heading

_OVERLAP = 1.02  # So that a root on the border of two discs is not lost to both.
_FIT_ERROR = 1000  # The default tolerance of a fit, in machine epsilons.
_ROUNDING = 16
_LARGEST_RIPPLE = 1e-4


def solutions(g: DerivativeView, y: Array, domain: Domain) -> list[Array]:
    """Solve g = y for each component, and sort."""
    bounded = _bounded(g, y, domain)
    path = path_of(bounded)
    if path.side is None:
        breaks = first_breaks(bounded)
        discs = cover(g, breaks[:-1], breaks[1:], path.points).discs
    else:
        discs = _cover_region(g, y, path)

    def project(z: Array) -> Array:
        feet = path.points(path.foot(z))
        return np.where(path.on_side(z), z, feet) if path.side else feet

    results = []
    for component, value in enumerate(y):
        equation = _Equation(g, component, value, discs, project)
        start = path.points(path.corners[:1])
        if equation.is_trivial():
            results.append(np.append(start, np.nan))
        else:
            x = equation.solve()
            results.append(x[~_in_flat_tail(g, component, x, domain)])
    return results


def _reach(g: DerivativeView, y: Array) -> tuple[complex, float]:
    """Return a circle that holds all solutions but those that only the fit's error makes."""
    far = far_field(g)
    sizes = g.sizes * math.factorial(g.order) / np.float64(far.radius) ** g.order
    sizes = np.maximum(sizes, np.abs(far.coefficients).max(axis=0))
    return far.centre, far.reach(y, _FIT_ERROR * g.epsilon * sizes)


def _bounded(g: DerivativeView, y: Array, domain: Domain) -> Domain:
    if not isinstance(domain, Interval) or np.isfinite([domain.a, domain.b]).all():
        return domain
    a, b = np.array([[domain.a], [domain.b]])
    return Interval(*np.concatenate(finite_ends(a, b, *_reach(g, y))))


def _in_flat_tail(g: DerivativeView, component: int, x: Array, domain: Domain) -> Array:
    """Tell from which points on to infinity a fit shows nothing but the ripple of its error."""
    flat = np.zeros(x.size, bool)
    if isinstance(domain, Interval) and g.error != 0:
        error = min(max(4 * (g.error or 0), _FIT_ERROR * g.epsilon), _LARGEST_RIPPLE)
        steps = distances(x, g.nodes, 1)[:, None] * np.append(0, np.geomspace(1e-2, 1e10, 60))
        for direction in filter(None, heading(np.array([domain.a, domain.b]))):
            values = g.function(x[:, None] + direction * steps)
            values = values.reshape(*steps.shape, g.components)[..., component]
            flat |= np.abs(values - values[:, :1]).max(axis=1) <= error * g.sizes[component]
    return flat


def _cover_region(g: DerivativeView, y: Array, path: Path) -> Discs:
    """Cover one side of a closed curve by rectangles, each given as its diagonal."""

    def quarter(starts: Array, ends: Array) -> tuple[Array, Array, Array]:
        cuts = starts + CUT * (ends - starts)
        corners = [starts, ends, starts.real + 1j * ends.imag, ends.real + 1j * starts.imag]
        starts, ends, parents = np.tile(cuts, 4), np.concatenate(corners), np.arange(cuts.size)
        middles = (starts + ends) / 2
        kept = path.distance(middles) <= np.abs(ends - starts) / 2
        kept[~kept] = path.on_side(middles[~kept])
        return starts[kept], ends[kept], np.tile(parents, 4)[kept]

    outline = path.outline()
    centre = outline.mean()
    reach = _OVERLAP * np.abs(outline - centre).max()
    if path.side == "exterior":
        far_centre, far_reach = _reach(g, y)
        reach = max(reach, abs(far_centre - centre) + far_reach)
    corner = np.array([reach * (1 + 1j)])
    return cover(g, centre - corner, centre + corner, split=quarter).discs


class _Equation:
    """g = y, for one component. `project` finds the nearest points of the domain."""

    def __init__(
        self,
        g: DerivativeView,
        component: int,
        y: complex,
        discs: Discs,
        project: Callable[..., Array],
    ) -> None:
        self._g, self._component, self._y, self._project = g, component, y, project
        self._centres, self._radii = discs.centres, discs.radii
        series = discs.coefficients[..., component]
        self._sizes = np.abs(series).sum(axis=1)
        self._series = series - y * (np.arange(series.shape[1]) == 0)

    def is_trivial(self) -> bool:
        """Tell whether it holds everywhere."""
        noise = self._effect(1e-28, self._centres)
        return bool(noise.size and (np.abs(self._series).sum(axis=1) <= noise).all())

    def solve(self) -> Array:
        """Return the solutions, sorted."""
        g, (roots, discs) = self._g, self._candidates()
        points = self._project(roots)
        kept = self._holds(points, discs, _FIT_ERROR * g.epsilon) | (points == roots)
        roots, discs, points = roots[kept], discs[kept], points[kept]
        if not points.size:
            return points

        # Rounding scatters a multiple root evenly, so the mean is far better than its members.
        groups = self._groups(points, discs)
        counts = np.bincount(groups)
        means = (np.bincount(groups, roots.real) + 1j * np.bincount(groups, roots.imag)) / counts
        scatter = np.bincount(groups, np.abs(roots - means[groups]) / self._radii[discs])
        points, simple = self._project(means), scatter < 1e-10
        radii = np.bincount(groups, self._radii[discs]) / counts
        points[simple] = self._polish(points[simple], radii[simple])
        return np.unique(points)

    def _residuals(self, x: Array) -> Array:
        return self._g.at(x)[..., self._component] - self._y

    def _slopes(self, x: Array) -> Array:
        return self._g.at(x, 1)[..., self._component]

    def _candidates(self) -> tuple[Array, Array]:
        """Return the roots of each series that lie on its disc, and the index of that disc."""
        sizes = np.abs(self._series) * _OVERLAP ** np.arange(self._series.shape[1])
        roots, discs = [np.empty(0, complex)], [np.empty(0, int)]
        for disc in np.flatnonzero(sizes[:, 0] <= sizes[:, 1:].sum(axis=1)):
            degree = np.flatnonzero(sizes[disc] >= EPSILON / 4 * sizes[disc].max())[-1]
            t = np.roots(self._series[disc, degree::-1])
            roots.append(self._centres[disc] + self._radii[disc] * t[np.abs(t) <= _OVERLAP])
            discs.append(np.full(roots[-1].size, disc))
        return np.concatenate(roots), np.concatenate(discs)

    def _effect(self, error: float, x: Array) -> Array:
        """Estimate what a relative error in r, varying from node to node, does to g."""
        g = self._g
        gaps = distances(x, g.nodes, 1)
        with np.errstate(over="ignore"):
            return (
                error * g.sizes[self._component] * math.factorial(g.order) * (4 / gaps) ** g.order
            )

    def _holds(self, x: Array, discs: Array, error: float) -> Array:
        """Tell where g = y within rounding, and within a relative `error` in r."""
        sizes = self._sizes[discs]
        # Where g is far below its largest values, that error would blur all of it.
        blur = np.minimum(self._effect(error, x), error**0.5 * sizes)
        rounding = _ROUNDING * EPSILON * (sizes + np.abs(x * self._slopes(x)))
        return np.abs(self._residuals(x)) <= blur + rounding

    def _groups(self, points: Array, discs: Array) -> Array:
        """Give one number to points between which the equation holds all the way."""
        from scipy.sparse import coo_array, csgraph  # Slow to import.

        g, radii = self._g, self._radii[discs]
        first, second = np.nonzero(np.abs(points[:, None] - points) <= radii[:, None] / 2)
        error = np.inf if g.error is None else 4 * g.error
        error = min(max(error, _ROUNDING * g.epsilon), _FIT_ERROR * g.epsilon)
        for fraction in (CUT, 0.29):
            between = points[first] + fraction * (points[second] - points[first])
            joined = self._holds(between, discs[first], error)
            first, second = first[joined], second[joined]
        links = coo_array((np.ones(first.size), (first, second)), shape=(points.size,) * 2)
        return csgraph.connected_components(links, directed=False)[1]

    def _polish(self, x: Array, radii: Array) -> Array:
        """Take Newton steps, as far as they help."""
        for _ in range(2):
            residuals = self._residuals(x)
            with np.errstate(all="ignore"):
                steps = residuals / self._slopes(x)
            short = np.abs(steps) < 1e-6 * radii
            moved = self._project(x - np.where(short, steps, 0))
            x = np.where(np.abs(self._residuals(moved)) < np.abs(residuals), moved, x)
        return x
