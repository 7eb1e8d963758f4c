"""The values of an antiderivative: a short series for each piece of its route."""

import hashlib

import numpy as np

from .._kernels.piecewise import piecewise
from .._types import Array
from ..domains import Interval, path_of
from .contours import Contour, segment
from .derivative_view import DerivativeView
from .discs import TERMS, cover
from .finders import finder_for
from .integrals import integrals, range_sums
from .layout import CELLS_PER_PIECE, layout_of

# Fewer terms are quicker to sum, but need more pieces, and each piece costs as much as r does.
_FEWEST_TERMS, _MOST_TERMS, _NODES_PER_TERM = 7, 16, 32
_WORTH_A_TABLE = 256  # Points.


class Table:
    """The integral of a function from the origin of a route."""

    def __init__(self, integrand: DerivativeView, route: Contour, terms: int | None = None) -> None:
        self.integrand, g, locate = integrand, integrand, path_of(route.curve).points
        terms = terms or min(_FEWEST_TERMS + g.nodes.size // _NODES_PER_TERM, _MOST_TERMS)
        found = cover(g, route.breaks[:-1], route.breaks[1:], locate, terms=terms)
        discs = found.without_poles("pass a domain= that stops short of it")
        discs = discs.in_order()
        self._finder = finder_for(route.curve, discs)
        self._origin, self._is_line = route.origin, isinstance(route.curve, Interval)
        series = discs.integrated(np.zeros((discs.starts.size, g.components)))
        cells = CELLS_PER_PIECE * discs.starts.size
        self._layout, laid_out = layout_of([series], cells)
        #: Of the pieces' centres, and of the sums.
        self.point_dtype, self.dtype = discs.centres.dtype, laid_out.dtype
        #: At the breaks between the pieces.
        self.values = self._set_constants(
            laid_out[0, :, :, -1].T, np.append(discs.starts, discs.ends[-1]), route
        )

    def _set_constants(self, constants: Array, breaks: Array, route: Contour) -> Array:
        """Join each piece to its neighbour on the side of the origin. Return the values there."""
        places, origin = np.arange(breaks.size), breaks.searchsorted(route.breaks[route.place])
        points = np.where(places == origin, route.origin, path_of(route.curve).points(breaks))
        first, last = (self._sums(breaks[1:], x) for x in (points[:-1], points[1:]))
        totals = range_sums(last - first, np.minimum(places, origin), np.maximum(places, origin))
        totals[:origin] *= -1
        constants[:origin] = (totals[1:] - last)[:origin]
        constants[origin:] = (totals[:-1] - first)[origin:]
        return totals.reshape(breaks.size, *self.integrand.value_shape)

    def fingerprint(self) -> str:
        """Return a hash of the series."""
        return hashlib.sha256(self._layout.tobytes()).hexdigest()

    def fill(self, x: Array, out: Array) -> None:
        """Write to ``out[point, component]``, which is complex if the points or the sums are."""
        if (missed := self._fill_on_route(x, out)).size:
            x = x[missed]
            feet = self._finder.feet(x)
            bases = self._sums(self._finder.parameters(x), feet)
            if self._is_line:  # Far out, the sums hold more of a fit's error than `integrals` does.
                feet[np.isinf(x)], bases[np.isinf(x)] = self._origin, 0
            out[missed] = bases + self._onwards(feet, x)

    def _fill_on_route(self, x: Array, out: Array) -> Array:
        """Return the indices of the other points, but for those that are NaN."""
        with np.errstate(invalid="ignore"):
            self._sums(self._finder.parameters(x), x, out)
        missed = np.flatnonzero(np.isnan(out[:, :1].real))
        return missed[~np.isnan(x[missed])]

    def _sums(self, parameters: Array, x: Array, out: Array | None = None) -> Array:
        if out is None:
            out = np.empty((x.size, self.integrand.components), np.result_type(x, self.dtype))
        kinds = np.empty(0, self.point_dtype), np.empty(0, self.dtype)
        piecewise(parameters, x, self._layout, *kinds, out)
        return out

    def _onwards(self, feet: Array, x: Array) -> Array:
        """Integrate from the route to each point. Many that lie on one ray share a table."""
        g, left = self.integrand, np.ones(x.size, bool)
        result = np.empty((x.size, g.components), np.result_type(x, self.dtype))
        starts, counts = np.unique(feet, return_counts=True)
        for start in starts[counts >= _WORTH_A_TABLE]:
            shared = np.flatnonzero((feet == start) & np.isfinite(x))
            steps = x[shared] - start
            for half in (steps.real + steps.imag > 0, steps.real + steps.imag < 0):
                if (ray := shared[half]).size >= _WORTH_A_TABLE:
                    lengths = np.abs(steps[half])
                    route = segment(start, x[ray[lengths.argmax()]], start, lengths.min())
                    values, table = result[ray], Table(g, route, TERMS)
                    left[ray] = False
                    left[ray[table._fill_on_route(x[ray], values)]] = True
                    result[ray] = values
        result[left] = integrals(g, feet[left].astype(x.dtype), x[left])
        return result
