"""Finding all points of a domain where g(x) = y.

The domain is covered with `discs`, and the roots of the Taylor polynomial of g - y on each disc are
the eigenvalues of its companion matrix. Then, by rules of our own:

1. Each root is projected onto the domain, and is kept if g there equals y to within its error.
   That keeps a solution that rounding has pushed past an end, or off the real line.
2. Roots between which g stays equal to y are merged. They are one root that two discs have found,
   or a multiple root that rounding has split.
3. Simple roots are refined by Newton's method.
"""

import math
from collections.abc import Callable

import numpy as np

from .._floats import EPSILON, ROUNDING_EPSILONS
from .._geometry.path import Path
from .._types import Array
from ..domains import Domain, Interval, path_of
from .derivative_view import DerivativeView, nearest_distances
from .discs import EXTENDED_ROUNDING_ERROR, SPLIT_FRACTION, Discs, cover, initial_breaks
from .infinity import infinite_direction, laurent_series, truncate_ends

#: Roots are sought out to this many radii, so that one on the border of two discs is not missed by
#: both. A round choice: the series must still be accurate there.
_DISC_OVERLAP = 1.02
#: The rounding error allowed in one value, in machine epsilons. A round choice: with too little a
#: double root is missed or found twice, and with too much close roots are merged.
_ROUNDING_EPSILONS = 16
#: However inaccurate a fit is, a tail that varies by more than this fraction of the largest value
#: does not count as flat. A round choice, which keeps a rough fit from losing true solutions.
_MAX_TAIL_RIPPLE = 1e-4


def find_solutions(g: DerivativeView, y: Array, domain: Domain) -> list[Array]:
    """Return the sorted solutions of g = y for each component. `y` has an entry for each."""
    bounded = _truncate_interval(g, y, domain)
    path = path_of(bounded)
    if path.side is None:
        breaks = initial_breaks(bounded)
        discs = cover(g, breaks[:-1], breaks[1:], path.points).discs
    else:
        discs = _cover_region(g, y, path)

    def project(z: Array) -> Array:
        nearest = path.points(path.nearest_parameter(z))
        return np.where(path.on_side(z), z, nearest) if path.side else nearest

    results = []
    for component, value in enumerate(y):
        equation = _Equation(g, component, value, discs, project)
        start = path.points(path.corners[:1])
        if equation.is_identity():
            results.append(np.append(start, np.nan))  # As in SciPy's ``PPoly.solve``.
        else:
            x = equation.solve()
            results.append(x[~_in_flat_tail(g, component, x, domain)])
    return results


def _bounding_circle(g: DerivativeView, y: Array) -> tuple[complex, float]:
    """Return the centre and radius of a circle around all solutions of g = y.

    It may leave out distant solutions that are due only to the error of the fit.
    """
    laurent = laurent_series(g)
    sizes = g.value_scales * math.factorial(g.order) / np.float64(laurent.radius) ** g.order
    sizes = np.maximum(sizes, np.abs(laurent.coefficients).max(axis=0))
    return laurent.centre, laurent.root_bound(y, ROUNDING_EPSILONS * g.epsilon * sizes)


def _truncate_interval(g: DerivativeView, y: Array, domain: Domain) -> Domain:
    """Cut an infinite interval down to a part that holds all solutions. Keep any other domain."""
    if not isinstance(domain, Interval) or np.isfinite([domain.a, domain.b]).all():
        return domain
    a, b = np.array([[domain.a], [domain.b]])
    return Interval(*np.concatenate(truncate_ends(a, b, *_bounding_circle(g, y))))


def _in_flat_tail(g: DerivativeView, component: int, x: Array, domain: Domain) -> Array:
    """Tell for each `x` whether r is constant from there to an infinite end, within its error.

    In such a tail a fit oscillates about its limit, and the solutions that this makes are spurious.
    A function that was given exactly has no error, so all its solutions count.
    """
    flat = np.zeros(x.size, bool)
    if isinstance(domain, Interval) and g.fit_error != 0:
        error = min(max(4 * (g.fit_error or 0), ROUNDING_EPSILONS * g.epsilon), _MAX_TAIL_RIPPLE)
        # Probe at distances from 0.01 to 1e10 times the local spacing of the nodes.
        spacings = nearest_distances(x, g.nodes, 1)
        steps = spacings[:, None] * np.append(0, np.geomspace(1e-2, 1e10, 60))
        for direction in filter(None, infinite_direction(np.array([domain.a, domain.b]))):
            values = g.function(x[:, None] + direction * steps)
            values = values.reshape(*steps.shape, g.components)[..., component]
            flat |= np.abs(values - values[:, :1]).max(axis=1) <= error * g.value_scales[component]
    return flat


def _cover_region(g: DerivativeView, y: Array, path: Path) -> Discs:
    """Cover the interior of a closed curve, or as much of its exterior as can hold solutions.

    This builds a quadtree from one square. Each rectangle is passed to `cover` as its diagonal,
    since the disc on the diagonal contains the rectangle.
    """

    def split_in_four(starts: Array, ends: Array) -> tuple[Array, Array, Array]:
        cuts = starts + SPLIT_FRACTION * (ends - starts)
        corners = [starts, ends, starts.real + 1j * ends.imag, ends.real + 1j * starts.imag]
        starts, ends, sources = np.tile(cuts, 4), np.concatenate(corners), np.arange(cuts.size)
        # Keep the rectangles that may touch the curve, and those on the wanted side of it.
        middles = (starts + ends) / 2
        kept = path.distance(middles) <= np.abs(ends - starts) / 2
        kept[~kept] = path.on_side(middles[~kept])
        return starts[kept], ends[kept], np.tile(sources, 4)[kept]

    outline = path.outline()
    centre = outline.mean()
    half_width = _DISC_OVERLAP * np.abs(outline - centre).max()
    if path.side == "exterior":
        circle_centre, circle_radius = _bounding_circle(g, y)
        half_width = max(half_width, abs(circle_centre - centre) + circle_radius)
    corner = np.array([half_width * (1 + 1j)])
    return cover(g, centre - corner, centre + corner, split=split_in_four).discs


class _Equation:
    """The equation g = y for one component, on a domain that `discs` cover.

    `project` maps points to the nearest points of the domain.
    """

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
        #: A bound on |g| on each disc.
        self._sizes = np.abs(series).sum(axis=1)
        #: The series of g - y, with shape (discs, powers).
        self._series = series - y * (np.arange(series.shape[1]) == 0)

    def is_identity(self) -> bool:
        """Tell whether the equation holds everywhere."""
        noise = self._error_in_g(EXTENDED_ROUNDING_ERROR, self._centres)
        return bool(noise.size and (np.abs(self._series).sum(axis=1) <= noise).all())

    def solve(self) -> Array:
        """Return the solutions, sorted."""
        g, (roots, disc_indices) = self._g, self._series_roots()
        points = self._project(roots)
        kept = self._holds(points, disc_indices, ROUNDING_EPSILONS * g.epsilon) | (points == roots)
        roots, disc_indices, points = roots[kept], disc_indices[kept], points[kept]
        if not points.size:
            return points

        # Rounding splits a multiple root into a symmetric cluster, whose mean is far more accurate
        # than its members.
        labels = self._cluster_labels(points, disc_indices)
        counts = np.bincount(labels)
        means = (np.bincount(labels, roots.real) + 1j * np.bincount(labels, roots.imag)) / counts
        # In units of the radius, copies of a simple root agree to about ε, while a double root
        # splits by about √ε = 1.5e-8. Newton's method would only spoil the mean of the latter.
        scatter = np.bincount(labels, np.abs(roots - means[labels]) / self._radii[disc_indices])
        points, simple = self._project(means), scatter < 1e-10
        radii = np.bincount(labels, self._radii[disc_indices]) / counts
        points[simple] = self._refine(points[simple], radii[simple])
        return np.unique(points)

    def _residuals(self, x: Array) -> Array:
        return self._g.evaluate(x)[..., self._component] - self._y

    def _slopes(self, x: Array) -> Array:
        return self._g.evaluate(x, 1)[..., self._component]

    def _series_roots(self) -> tuple[Array, Array]:
        """Return the roots of each series that lie on its disc, and the index of that disc."""
        sizes = np.abs(self._series) * _DISC_OVERLAP ** np.arange(self._series.shape[1])
        roots, disc_indices = [np.empty(0, complex)], [np.empty(0, int)]
        # A series has no root on its disc if its constant term outweighs all the others.
        for disc in np.flatnonzero(sizes[:, 0] <= sizes[:, 1:].sum(axis=1)):
            degree = np.flatnonzero(sizes[disc] >= EPSILON / 4 * sizes[disc].max())[-1]
            t = np.roots(self._series[disc, degree::-1])
            roots.append(self._centres[disc] + self._radii[disc] * t[np.abs(t) <= _DISC_OVERLAP])
            disc_indices.append(np.full(roots[-1].size, disc))
        return np.concatenate(roots), np.concatenate(disc_indices)

    def _error_in_g(self, error: float, x: Array) -> Array:
        """Estimate the absolute error of g at each `x`, given the relative `error` of r.

        That error varies from node to node. So this is Cauchy's estimate for its derivative, on a
        circle whose radius is a quarter of the local spacing of the nodes.
        """
        g = self._g
        spacings = nearest_distances(x, g.nodes, 1)
        with np.errstate(over="ignore"):
            error_in_r = error * g.value_scales[self._component]
            return error_in_r * math.factorial(g.order) * (4 / spacings) ** g.order

    def _holds(self, x: Array, disc_indices: Array, error: float) -> Array:
        """Tell at which `x` g equals y, allowing for rounding and a relative `error` in r."""
        sizes = self._sizes[disc_indices]
        # Where g is far below its largest values, that error would make every point a solution.
        # So g must also match y to half as many digits of its local size.
        uncertainty = np.minimum(self._error_in_g(error, x), error**0.5 * sizes)
        # Both the value and the point are rounded.
        rounding = _ROUNDING_EPSILONS * EPSILON * (sizes + np.abs(x * self._slopes(x)))
        return np.abs(self._residuals(x)) <= uncertainty + rounding

    def _cluster_labels(self, points: Array, disc_indices: Array) -> Array:
        """Label the points from 0 up, with one label for those that stand for the same solution.

        Two points do so if they are within half a radius of each other, and the equation also holds
        at two arbitrary points between them.
        """
        from scipy.sparse import coo_array, csgraph  # Slow to import.

        g, radii = self._g, self._radii[disc_indices]
        first, second = np.nonzero(np.abs(points[:, None] - points) <= radii[:, None] / 2)
        # A function that is known to be more accurate than the default can resolve closer roots.
        error = np.inf if g.fit_error is None else 4 * g.fit_error
        error = min(max(error, _ROUNDING_EPSILONS * g.epsilon), ROUNDING_EPSILONS * g.epsilon)
        for fraction in (SPLIT_FRACTION, 0.29):
            between = points[first] + fraction * (points[second] - points[first])
            joined = self._holds(between, disc_indices[first], error)
            first, second = first[joined], second[joined]
        links = coo_array((np.ones(first.size), (first, second)), shape=(points.size,) * 2)
        return csgraph.connected_components(links, directed=False)[1]

    def _refine(self, x: Array, radii: Array) -> Array:
        """Take up to two Newton steps from each `x`, keeping those that reduce the residual."""
        for _ in range(2):
            residuals = self._residuals(x)
            with np.errstate(all="ignore"):
                steps = residuals / self._slopes(x)
            # The roots are nearly exact already, so a long step means that the slope is near 0.
            short = np.abs(steps) < 1e-6 * radii
            moved = self._project(x - np.where(short, steps, 0))
            x = np.where(np.abs(self._residuals(moved)) < np.abs(residuals), moved, x)
        return x
