"""The values of an antiderivative, from a short Taylor series on each piece of its contour.

The series of the integrand are integrated term by term, and their constants are chosen so that the
result is continuous and is 0 at the origin of the contour. A point on one of the discs then costs
one polynomial. Any other point costs a definite integral, from the contour to that point.
"""

import hashlib

import numpy as np

from .._kernels.piecewise import piecewise
from .._types import Array
from ..domains import Interval, path_of
from .contours import Contour, segment_contour
from .derivative_view import DerivativeView
from .discs import DEFAULT_TERMS, cover
from .integrals import integrate_segments, range_sums
from .layout import CELLS_PER_PIECE, build_layout
from .locators import make_locator

#: A series has 7 terms, and one more for every 32 nodes, up to 16. This affects only speed. Fewer
#: terms are quicker to sum but need more pieces, and the cost of building a piece grows with the
#: number of nodes.
_MIN_TERMS, _NODES_PER_TERM, _MAX_TERMS = 7, 32, 16
#: If this many points lie on one ray off the contour, they get series of their own along it. A
#: round choice: for few points, separate integrals are quicker than building those series.
_MIN_POINTS_ON_RAY = 256


class AntiderivativeSeries:
    """The integral of a function from the origin of a contour, as a piecewise polynomial.

    `terms` is the length of the integrand's series. By default it depends on the number of nodes.
    """

    def __init__(
        self, integrand: DerivativeView, contour: Contour, terms: int | None = None
    ) -> None:
        self.integrand, g, points_at = integrand, integrand, path_of(contour.curve).points
        terms = terms or min(_MIN_TERMS + g.nodes.size // _NODES_PER_TERM, _MAX_TERMS)
        covering = cover(g, contour.breaks[:-1], contour.breaks[1:], points_at, terms=terms)
        discs = covering.require_no_poles("pass a domain= that stops short of it")
        discs = discs.sort_along_path()
        self._locator = make_locator(contour.curve, discs)
        self._origin, self._is_line = contour.origin, isinstance(contour.curve, Interval)
        series = discs.antiderivative(np.zeros((discs.starts.size, g.components)))
        cells = CELLS_PER_PIECE * discs.starts.size
        self._layout, coefficients = build_layout([series], cells)
        #: The dtypes of the centres of the discs, and of the coefficients.
        self.point_dtype, self.dtype = discs.centres.dtype, coefficients.dtype
        #: The values of the antiderivative at the breaks between the pieces.
        self.values = self._set_constants(
            coefficients[0, :, :, -1].T, np.append(discs.starts, discs.ends[-1]), contour
        )

    def _set_constants(self, constants: Array, breaks: Array, contour: Contour) -> Array:
        """Fill in the constants of integration, and return the values at the `breaks`.

        `constants` is a view into the layout, with shape (pieces, components), that is 0 on entry.
        Each piece is matched to the value at its end nearer to the origin. The antiderivative is
        then exactly 0 at the origin.
        """
        indices = np.arange(breaks.size)
        origin = breaks.searchsorted(contour.breaks[contour.origin_index])
        points = np.where(indices == origin, contour.origin, path_of(contour.curve).points(breaks))
        # The parameter at the end of a piece selects that piece.
        at_starts, at_ends = (self._sum_series(breaks[1:], x) for x in (points[:-1], points[1:]))
        totals = range_sums(
            at_ends - at_starts, np.minimum(indices, origin), np.maximum(indices, origin)
        )
        totals[:origin] *= -1
        constants[:origin] = (totals[1:] - at_ends)[:origin]
        constants[origin:] = (totals[:-1] - at_starts)[origin:]
        return totals.reshape(breaks.size, *self.integrand.value_shape)

    def fingerprint(self) -> str:
        """Return a hash of the series, by which dask tells antiderivatives apart."""
        return hashlib.sha256(self._layout.tobytes()).hexdigest()

    def fill(self, x: Array, out: Array) -> None:
        """Write the values at the vector `x` to ``out[point, component]``.

        `out` must be complex if the points or the coefficients are.
        """
        if (missed := self._fill_on_discs(x, out)).size:
            x = x[missed]
            anchors = self._locator.anchors(x)
            at_anchors = self._sum_series(self._locator.parameters(x), anchors)
            if self._is_line:
                # Integrate to infinity from the origin. Along the far part of the contour the
                # series accumulate the error of a fit, which `integrate_segments` leaves out.
                anchors[np.isinf(x)], at_anchors[np.isinf(x)] = self._origin, 0
            out[missed] = at_anchors + self._integrate_off_contour(anchors, x)

    def _fill_on_discs(self, x: Array, out: Array) -> Array:
        """Fill in the points that lie on a disc. Return the indices of the rest, except NaN."""
        with np.errstate(invalid="ignore"):
            self._sum_series(self._locator.parameters(x), x, out)
        missed = np.flatnonzero(np.isnan(out[:, :1].real))
        return missed[~np.isnan(x[missed])]

    def _sum_series(self, parameters: Array, x: Array, out: Array | None = None) -> Array:
        """Sum at each `x` the series that its parameter selects. Off that disc, give NaN."""
        if out is None:
            out = np.empty((x.size, self.integrand.components), np.result_type(x, self.dtype))
        # These empty arrays tell the kernel which types the layout holds.
        types = np.empty(0, self.point_dtype), np.empty(0, self.dtype)
        piecewise(parameters, x, self._layout, *types, out)
        return out

    def _integrate_off_contour(self, anchors: Array, x: Array) -> Array:
        """Integrate in a straight line from each anchor to its `x`. Return (points, components)."""
        g, remaining = self.integrand, np.ones(x.size, bool)
        result = np.empty((x.size, g.components), np.result_type(x, self.dtype))
        starts, counts = np.unique(anchors, return_counts=True)
        # Many points with one anchor usually lie on one line through it, such as the imaginary
        # axis. On either side of the anchor, build series along the ray to the farthest point.
        # Points that turn out not to lie on its discs remain for the separate integrals.
        for start in starts[counts >= _MIN_POINTS_ON_RAY]:
            shared = np.flatnonzero((anchors == start) & np.isfinite(x))
            steps = x[shared] - start
            for side in (steps.real + steps.imag > 0, steps.real + steps.imag < 0):
                if (ray := shared[side]).size >= _MIN_POINTS_ON_RAY:
                    lengths = np.abs(steps[side])
                    contour = segment_contour(start, x[ray[lengths.argmax()]], start, lengths.min())
                    values, series = result[ray], AntiderivativeSeries(g, contour, DEFAULT_TERMS)
                    remaining[ray] = False
                    remaining[ray[series._fill_on_discs(x[ray], values)]] = True
                    result[ray] = values
        result[remaining] = integrate_segments(g, anchors[remaining].astype(x.dtype), x[remaining])
        return result
