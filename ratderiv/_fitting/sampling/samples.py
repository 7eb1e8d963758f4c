"""The samples that a fit works on: tabulated data, or a function on a continuum.

Both have one interface, so that one loop serves both. Where a fit asks for more samples, `Samples`
does nothing, and `ContinuumSamples` calls the function.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._algebra.zeros import max_modulus, scale_of
from ..._arguments.callables import Vectorized
from ..._arguments.checks import double_dtype, float_dtype
from ..._floats import EPSILON, GOLDEN_FRACTION
from ..._geometry.shapes import Line
from ..._kernels.residuals import two_nearest
from ..._types import Array
from ...domains import Domain, path_of
from ...rational import RationalFunction
from .mesh import Mesh
from .unbounded import UnboundedFunction

#: A pole this close to a curve, relative to its own size, cannot be told from one on it. The factor
#: allows for the rounding of the pole and of the distance.
ON_CURVE_RTOL = 32 * EPSILON
#: With n nodes, each gap has at least this many cells less n, so that the few early gaps show the
#: function. Without that, a pole between two doubles is not found at a low degree.
_FIRST_CELLS = 16
#: Before a fit is accepted, the mesh is refined to this many cells in each gap between nodes, and
#: this many on the whole domain. Both are round choices, which trade calls of the function against
#: the width of a feature that can be missed.
_CHECK_CELLS_PER_GAP, _CHECK_CELLS_OVERALL = 12, 256
#: Values this many times the largest of the first samples suggest that sampling is closing in on a
#: pole. It is a round choice: at a pole they grow to about 1e16.
_BLOW_UP_FACTOR = 1e6
#: A peak that falls tenfold within this distance, relative to its position, is taken for a pole. It
#: is about a thousand doubles wide, and no fit could resolve it.
_POLE_WIDTH = 32 * ON_CURVE_RTOL


class Samples:
    """A fixed set of distinct points and their values.

    Attributes
    ----------
    x : ndarray, shape (M,)
        The points, in double precision.
    y : ndarray, shape (M, components)
        The values, in double precision, each flattened to a row.
    value_shape : tuple
        The shape of one value as the user gave it.
    domain : Domain or None
        The curve that the points lie on, or None if none is known.
    size : float
        The largest absolute value, or 1 if all are zero. Errors are relative to it.
    epsilon : float
        The machine epsilon of the values as the user gave them.
    dtype : dtype
        The dtype of the arithmetic: float64 or complex128.
    scale : float
        The power of two that brings distances between points near 1.
    """

    #: Whether new points can be had. They are appended, so that indices stay valid.
    is_continuum = False

    def __init__(self, x: Array, y: Array, domain: Domain | None) -> None:
        self.domain, self.value_shape = domain, y.shape[1:]
        self.epsilon = float(np.finfo(y.dtype).eps)
        self._given_dtype = float_dtype(x, y)
        self.x = x.astype(double_dtype(x), copy=False)
        self.y = y.astype(double_dtype(y), copy=False).reshape(x.size, -1)
        self.max_value, self._extent = max_modulus(self.y) or 1.0, max_modulus(self.x - self.x[0])
        self.dtype, self.scale = double_dtype(x, y), scale_of(self._extent)

    @property
    def value_scale(self) -> float:
        """The power of two that brings the values near 1."""
        return scale_of(self.max_value)

    @property
    def result_dtype(self) -> np.dtype[Any]:
        """The dtype of the fitted function: single precision only if all the data has it."""
        given = self._given_dtype
        return np.promote_types(given, np.complex64) if self.y.dtype.kind == "c" else given

    def errors(self, r: RationalFunction, weights: Array | float = 1.0) -> Array:
        """Return the error at each point, relative to the largest value, with infinity for NaN."""
        errors = (self._absolute_errors(r) * weights).max(axis=1) / self.max_value
        errors[np.isnan(errors)] = np.inf
        return errors

    def largest_error(self, r: RationalFunction) -> float:
        """Return the largest of the `errors`."""
        distances = self._absolute_errors(r)
        error = distances.item(distances.argmax()) / self.max_value
        return error if error == error else np.inf  # NaN counts as infinite.

    @np.errstate(invalid="ignore", over="ignore")
    def _absolute_errors(self, r: RationalFunction) -> Array:
        # The values are rounded to the dtype of the result, as users will see them.
        values = r(self.x).reshape(self.y.shape).astype(self.result_dtype, copy=False)
        return np.abs(values - self.y)

    def indices(self, nodes: Array) -> list[int]:
        """Return the indices of the points that are among `nodes`, in increasing order."""
        return np.flatnonzero(np.isin(self.x, nodes)).tolist()

    def probe(self, r: RationalFunction, poles: Array, nodes: Array | None = None) -> None:
        """Add points wherever `r`, with these poles, might hide an error. Fixed samples cannot.

        `nodes` may give the indices of the nodes of `r`, which saves the search for them.
        """

    def are_all_far(self, z: Array) -> bool:
        """Tell quickly whether all of `z` are too far to matter: well beyond the extent of `x`."""
        origin, limit = self.x.item(0), 3 * self._extent
        return all(abs(point - origin) > limit for point in z.tolist())

    def locate(self, z: Array) -> tuple[Array, Array]:
        """Return how far each `z` is from the points' curve, and the points' spacing there.

        Without a domain, the curve is the segment between the two nearest points.
        """
        pairs = np.empty((2, z.size), self.x.dtype)
        two_nearest(self.x, z, self.scale, pairs)
        a, b = pairs[0], pairs[1]
        if self.domain is not None:
            return path_of(self.domain).distance(z), np.abs(b - a)
        return np.abs(z - a - np.clip(((z - a) / (b - a)).real, 0, 1) * (b - a)), np.abs(b - a)

    def is_forbidden(self, poles: Array) -> Array:
        """Tell which poles are not allowed where they are. Tabulated data allows all of them."""
        return np.zeros(poles.shape, bool)

    def has_blown_up(self) -> bool:
        """Tell whether later values are far larger than the first ones, as they are near a pole."""
        return False

    def pole_on_domain(self) -> complex | None:
        """Return the point where sampling has run into a pole of the function itself, if any."""
        if not self.has_blown_up():
            return None
        sizes = np.abs(self.y).max(axis=1)
        peak = self.x[sizes.argmax()]
        beside = np.abs(self.x - peak) <= _POLE_WIDTH * abs(peak)
        return complex(peak) if (sizes[beside] < self.max_value / 10).any() else None


class ContinuumSamples(Samples):
    """A function, sampled on demand and never twice at one point.

    Attributes
    ----------
    path : Path
        The domain's curve, as a map from a real parameter to points.
    t : ndarray, shape (M,)
        The parameter of each point. The points are in the order of their sampling.
    mesh : Mesh
        Chooses new parameters.
    """

    is_continuum = True
    domain: Domain

    def __init__(self, f: Vectorized, domain: Domain) -> None:
        self.path = path = path_of(domain)
        self._f: Callable[[Array], Array] = f
        # The values at infinity, if the domain goes there.
        self._limits: Array | None = None
        if not isinstance(path, Line):
            self.mesh = Mesh(path)
            t = self.mesh.first_parameters()
            x, first = np.unique(path.points(t), return_index=True)
            self.t, y = t[first], f(x)
        else:
            self._f = scan = UnboundedFunction(f, path)
            self.mesh, self._limits, self.t, y = scan.mesh, scan.limits, scan.t, scan.y
            x = path.points(self.t)
        super().__init__(x, y, domain)
        # Only some points are rows of the Loewner matrix. Those that `probe` adds only measure the
        # error, which keeps the matrix small.
        self._is_row, self._first_size = np.ones(x.size, bool), self.max_value

    def add(self, t: Array) -> Array:
        """Sample at some parameters; return the indices of their points."""
        if not t.size:
            return np.empty(0, int)
        x, count = self.path.points(t), self.x.size
        points = np.concatenate([self.x, x])
        indices = np.arange(count, points.size)
        if _may_have_repeats(points):
            known: dict[complex, int] = {}
            indices = np.array([known.setdefault(p, len(known)) for p in points.tolist()][count:])
            distinct, first = np.unique(indices, return_index=True)
            t, x = t[first[distinct >= count]], x[first[distinct >= count]]
            points = np.concatenate([self.x, x])
        if x.size:
            y = self._f(x.copy()).reshape(x.size, -1)  # The function may write to its argument.
            self.t, self.x = np.concatenate([self.t, t]), points
            self.y = np.concatenate([self.y, y])
            self.max_value = max(self.max_value, max_modulus(y))
            self.dtype = np.promote_types(self.dtype, y.dtype)
            self._is_row = np.concatenate([self._is_row, np.zeros(x.size, bool)])
        return indices

    def largest_error(self, r: RationalFunction) -> float:
        """Return the largest of the `errors`, and of that at infinity if the domain goes there."""
        error = super().largest_error(r)
        if self._limits is None:
            return error
        far = float(np.abs(r(np.inf).ravel() - self._limits).max()) / self.max_value
        return max(error, far) if far < np.inf else np.inf

    def rows(self, chosen: Array) -> Array:
        """Return the indices of the few points in each gap between nodes."""
        is_row = self._is_row.copy()
        is_row[chosen] = False
        return is_row.nonzero()[0]

    def refine(self, chosen: Array, cells: int) -> None:
        """Keep about so many `cells` in each gap between the nodes, whose indices are `chosen`.

        The first few gaps get up to `_FIRST_CELLS`. The new points become `rows`.
        """
        self._is_row[chosen] = True
        cells = max(_FIRST_CELLS - chosen.size, cells)
        indices = self.add(
            self.mesh.subdivide_gaps(self.t[self._is_row], self.t[chosen], cells, True)
        )
        self._is_row[indices] = True

    def probe(self, r: RationalFunction, poles: Array, nodes: Array | None = None) -> None:
        """Sample on a finer mesh, and where poles come near."""
        at_nodes = self.t[self.indices(r.nodes) if nodes is None else nodes]
        finer = self.mesh.subdivide_gaps(
            self.t, at_nodes, _CHECK_CELLS_PER_GAP, False, _CHECK_CELLS_OVERALL
        )
        around = self.mesh.near_poles(poles, np.concatenate([self.t, finer]))
        self.add(np.concatenate([finer, around]))

    def are_all_far(self, z: Array) -> bool:
        """Tell whether `z` is empty: a side of the curve may forbid poles at any distance."""
        return not z.size

    def locate(self, z: Array) -> tuple[Array, Array]:
        """Return how far each `z` is from the curve, and a spacing of zero."""
        return self.path.distance(z), np.zeros(z.size)

    def has_blown_up(self) -> bool:
        """Compare the largest value with that of the first samples."""
        return self.max_value / _BLOW_UP_FACTOR > self._first_size

    def is_forbidden(self, poles: Array) -> Array:
        """Tell which poles lie on the domain, as far as floating point can tell."""
        return is_on_curve(poles, self.path.distance(poles)) | self.path.on_side(poles)


def _may_have_repeats(points: Array) -> bool:
    """Tell quickly whether two points may be equal. Real numbers sort far faster than complex."""
    keys = np.sort(
        points.real / 2 + GOLDEN_FRACTION / 2 * points.imag if points.dtype.kind == "c" else points
    )
    return bool(np.count_nonzero(keys[1:] == keys[:-1]))


def is_on_curve(poles: Array, distances: Array) -> Array:
    """Tell which poles, at these distances from a curve, cannot be told from poles on it."""
    return distances <= ON_CURVE_RTOL * np.abs(poles)


def is_symmetric(x: Array, y: Array, epsilon: float) -> bool:
    """Tell whether sorted samples are even or odd about their middle, up to a constant.

    A fit with the same symmetry matches the mirror image of a sample for free, so that one is no
    test of it. Half of the digits must agree, for data with the machine epsilon `epsilon`.
    """

    def is_constant(a: Array, size: float) -> bool:
        return bool(np.abs(a - a[0]).max() <= np.sqrt(epsilon) * size)

    spread = np.abs(y - y[0]).max()
    is_mirrored = is_constant(y - y[::-1], spread) or is_constant(y + y[::-1], spread)
    return is_mirrored and is_constant(x + x[::-1], abs(x[-1] - x[0]))
