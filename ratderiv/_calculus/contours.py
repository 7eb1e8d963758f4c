"""The path along which an antiderivative is computed, and the point at which it is 0."""

from typing import NamedTuple

import numpy as np

from .._types import Array
from ..domains import Circle, Domain, Interval, Polygon, path_of
from .derivative_view import DerivativeView, nearest_distances
from .discs import initial_breaks
from .infinity import truncate_ends

# These are round choices. A point beyond the end of a contour still gets its value, by a separate
# and slower integral, so the first two only trade the time to build against the time to evaluate.

#: An infinite end is cut off at this many times the distance from the origin to the farthest pole.
_TRUNCATION_FACTOR = 100
#: Without a domain, the contour goes this fraction of the way from 0 to the nearest real poles.
_FRACTION_TO_POLE = 0.99
#: Around the origin, each piece is about this many times as long as the one before. The integral
#: then changes by only a modest factor within a piece, and so keeps its relative accuracy.
_GRADING_RATIO = 1.5
#: The length of the pieces beside the origin, relative to that of the segment. It is also their
#: least length relative to the origin's modulus, where they still span thousands of doubles.
_SHORTEST_PIECE = 1e-12
#: A pole counts as real, or as 0, within this relative distance. That is some dozens of rounding
#: errors.
_POLE_POSITION_RTOL = 1e-14


class Contour(NamedTuple):
    """A bounded curve to integrate along, cut into pieces that `cover` will split further."""

    #: The curve. For a region, its boundary is meant.
    curve: Domain
    #: The ascending parameters at which the pieces start and end.
    breaks: Array
    #: The point at which the antiderivative is 0.
    origin: complex
    #: The index of that point among the breaks.
    origin_index: int


def contour_along(g: DerivativeView, domain: Domain | None) -> Contour:
    """Return the contour that follows a domain from its start.

    Without a domain, it follows the circle that the nodes lie on, or else the real line from 0.
    """
    domain = domain or _circle_through(g.nodes)
    if domain is None:
        return _line_contour(g, _real_interval_between_poles(g), 0.0)
    path = path_of(domain)
    if isinstance(domain, Interval):
        # The origin is the first finite end or, on a whole line, the point nearest to 0.
        ends = np.array([domain.a, domain.b])
        origins = np.append(
            ends[np.isfinite(ends)], path.points(path.nearest_parameter(np.zeros(1)))
        )
        return _line_contour(g, ends, origins[0])
    breaks = initial_breaks(domain)
    if isinstance(domain, Polygon):  # Its parameter does not start at the user's first vertex.
        first = np.abs(path.points(path.corners) - domain.vertices[0]).argmin()
        breaks = path.corners - path.corners[0] + path.corners[first]
    return Contour(domain, breaks, path.points(breaks[:1])[0], 0)


def segment_contour(a: complex, b: complex, origin: complex, nearest: float = np.inf) -> Contour:
    """Return the contour from `a` to `b`, whose `origin` may be any point of that segment.

    The pieces shrink geometrically towards the origin, so that the small integrals there keep their
    relative accuracy. `nearest` is the distance from the origin to the nearest point that will be
    evaluated, if that is known. The pieces then shrink at least that far, if rounding allows.
    """
    curve = Interval(a, b)
    path = path_of(curve)
    start = path.nearest_parameter(np.array([origin]))
    length = abs(b - a)
    shortest = min(
        max(min(nearest, _SHORTEST_PIECE * length), _SHORTEST_PIECE * abs(origin)), length
    )
    count = int((np.log(length) - np.log(shortest)) / np.log(_GRADING_RATIO))
    steps = np.geomspace(shortest, length, count)
    inner = start + np.r_[-steps, steps]
    inner = inner[
        (inner > path.corners[0] + shortest / 2) & (inner < path.corners[1] - shortest / 2)
    ]
    breaks = np.unique(np.r_[path.corners, start, inner])
    if path.points(start).dtype.kind == "f":
        origin = origin.real
    return Contour(curve, breaks, origin, int(breaks.searchsorted(start[0])))


def _line_contour(g: DerivativeView, ends: Array, origin: complex) -> Contour:
    """Return the contour along an interval, whose two `ends` may be infinite.

    Points just outside an interval are common, so the contour goes a little past each end: by the
    local spacing of the nodes, but at most halfway to a pole, and at most a quarter of its length.
    """
    features = g.poles if g.poles.size else g.nodes
    radius = _TRUNCATION_FACTOR * float(np.abs(features - origin).max()) or 1.0
    finite = np.concatenate(truncate_ends(ends[:1], ends[1:], origin, radius))
    outwards = finite - finite[::-1]
    margins = np.minimum(
        nearest_distances(finite, g.poles) / 2, nearest_distances(finite, g.nodes, 1)
    )
    a, b = finite + outwards * np.minimum(margins / np.abs(outwards), 0.25)
    return segment_contour(a, b, origin)


def _real_interval_between_poles(g: DerivativeView) -> Array:
    """Return the ends, perhaps infinite, of a real interval around 0 that holds no pole."""
    spacing = nearest_distances(np.zeros(1), g.nodes, 1)[0]
    if np.abs(g.poles).min(initial=np.inf) < _POLE_POSITION_RTOL * spacing:
        raise ValueError(
            "r has no domain, so its antiderivative would start at 0, but r has a pole at 0; "
            "pass domain="
        )
    is_real = np.abs(g.poles.imag) <= _POLE_POSITION_RTOL * np.abs(g.poles)
    stops = g.poles.real[is_real] * _FRACTION_TO_POLE
    return np.array([stops[stops < 0].max(initial=-np.inf), stops[stops > 0].min(initial=np.inf)])


def _circle_through(z: Array) -> Circle | None:
    """Return the circle that all points lie on, to rounding error, or None.

    Any three points lie on a circle, so it takes four to count.
    """
    if z.size < 4 or not z.imag.any():
        return None
    middle = z.astype(complex).mean()
    size = np.abs(z - middle).max()
    w = (z - middle) / size
    # The equation |w - c|² = ρ² is linear in Re c, Im c and ρ² - |c|².
    design = np.column_stack([2 * w.real, 2 * w.imag, np.ones(w.size)])
    centre = complex(*np.linalg.lstsq(design, np.abs(w) ** 2)[0][:2])
    radii = np.abs(w - centre)
    if np.ptp(radii) > 1000 * np.finfo(z.dtype).eps:
        return None
    return Circle(middle + size * centre, size * radii.mean())
