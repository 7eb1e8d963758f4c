"""Where an antiderivative starts, and the curve that it follows."""

from typing import NamedTuple

import numpy as np

from .._types import Array
from ..domains import Circle, Domain, Interval, Polygon, path_of
from .derivative_view import DerivativeView, distances
from .discs import first_breaks
from .infinity import finite_ends

_FAR = 100  # Where an unbounded route ends, in units of the reach of the poles.
_SHORT_OF_POLE = 0.99
_GROWTH, _FINEST = 1.5, 1e-12  # Of the pieces around the origin.
_ROUNDING = 1e-14


class Contour(NamedTuple):
    """A bounded curve, its first pieces, and where the integral starts."""

    curve: Domain
    breaks: Array
    origin: complex
    #: The index of that point among the breaks.
    place: int


def contour_along(g: DerivativeView, domain: Domain | None) -> Contour:
    """Follow a domain from its start. Without one, guess."""
    domain = domain or _circle_through(g.nodes)
    if domain is None:
        return _along_line(g, _real_line_between_poles(g), 0.0)
    path = path_of(domain)
    if isinstance(domain, Interval):
        ends = np.array([domain.a, domain.b])
        starts = np.append(ends[np.isfinite(ends)], path.points(path.foot(np.zeros(1))))
        return _along_line(g, ends, starts[0])
    breaks = first_breaks(domain)
    if isinstance(domain, Polygon):  # Its parameter starts elsewhere.
        first = np.abs(path.points(path.corners) - domain.vertices[0]).argmin()
        breaks = path.corners - path.corners[0] + path.corners[first]
    return Contour(domain, breaks, path.points(breaks[:1])[0], 0)


def segment(a: complex, b: complex, origin: complex, nearest: float = np.inf) -> Contour:
    """Follow a segment in both directions from one of its points.

    The pieces shrink towards that point, down to `nearest`, so small integrals keep their digits.
    """
    curve = Interval(a, b)
    path = path_of(curve)
    start = path.foot(np.array([origin]))
    length = abs(b - a)
    least = min(max(min(nearest, _FINEST * length), _FINEST * abs(origin)), length)
    steps = np.geomspace(least, length, int((np.log(length) - np.log(least)) / np.log(_GROWTH)))
    inner = start + np.r_[-steps, steps]
    inner = inner[(inner > path.corners[0] + least / 2) & (inner < path.corners[1] - least / 2)]
    breaks = np.unique(np.r_[path.corners, start, inner])
    if path.points(start).dtype.kind == "f":
        origin = origin.real
    return Contour(curve, breaks, origin, int(breaks.searchsorted(start[0])))


def _along_line(g: DerivativeView, ends: Array, origin: complex) -> Contour:
    """Go a little past each finite end, where points are common, and far towards the others."""
    features = g.poles if g.poles.size else g.nodes
    reach = _FAR * float(np.abs(features - origin).max()) or 1.0
    near = np.concatenate(finite_ends(ends[:1], ends[1:], origin, reach))
    outwards = near - near[::-1]
    margins = np.minimum(distances(near, g.poles) / 2, distances(near, g.nodes, 1))
    a, b = near + outwards * np.minimum(margins / np.abs(outwards), 0.25)
    return segment(a, b, origin)


def _real_line_between_poles(g: DerivativeView) -> Array:
    if np.abs(g.poles).min(initial=np.inf) < _ROUNDING * distances(np.zeros(1), g.nodes, 1)[0]:
        raise ValueError("r has no domain to start from, and a pole at 0; pass domain=")
    real = g.poles.real[np.abs(g.poles.imag) <= _ROUNDING * np.abs(g.poles)] * _SHORT_OF_POLE
    return np.array([real[real < 0].max(initial=-np.inf), real[real > 0].min(initial=np.inf)])


def _circle_through(z: Array) -> Circle | None:
    """Return the circle that holds four points or more, if one does."""
    if z.size < 4 or not z.imag.any():
        return None
    middle = z.astype(complex).mean()
    size = np.abs(z - middle).max()
    w = (z - middle) / size
    design = np.column_stack([2 * w.real, 2 * w.imag, np.ones(w.size)])
    centre = complex(*np.linalg.lstsq(design, np.abs(w) ** 2)[0][:2])
    radii = np.abs(w - centre)
    if np.ptp(radii) > 1000 * np.finfo(z.dtype).eps:
        return None
    return Circle(middle + size * centre, size * radii.mean())
