"""The sets in the complex plane on which a function is approximated.

A domain only validates and holds its arguments. Its geometry is in `_geometry`, and `path_of` leads
there.
"""

from __future__ import annotations

import abc
import cmath
import dataclasses
import pickle
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import checks
from ._geometry import shapes
from ._geometry.path import Path, Side
from ._kernels.screening import COLLINEAR_RTOL
from ._types import Array

__all__ = ["Circle", "Curve", "Interval", "Polygon"]

# A closed `Curve` may miss its start by this fraction of its size. It is a round choice, which
# allows for a parametrisation in single precision and still catches a curve that is open.
_CLOSURE_RTOL = 1e-6


@dataclass(frozen=True, repr=False)
class Domain(abc.ABC):
    """The base class of the domains: a curve in the plane, and optionally one side of it."""

    _side: Side = field(default=None, init=False)

    @abc.abstractmethod
    def _path(self) -> Path:
        """Return the geometry of this domain."""

    @abc.abstractmethod
    def _repr_arguments(self) -> str:
        """Return the constructor's arguments, as `repr` shows them."""

    def interior(self) -> Self:
        """Return the domain that consists of this closed curve and its inside.

        A function is still sampled on the curve alone, but its approximant must have no poles
        inside the curve either.

        Returns
        -------
        Circle, Polygon or Curve
            A new domain of the same class.

        Raises
        ------
        ValueError
            If the curve is not closed.

        Examples
        --------
        >>> import ratderiv as rd
        >>> rd.Circle().interior()
        Circle(center=0.0, radius=1.0).interior()
        """
        return self._with_side("interior")

    def exterior(self) -> Self:
        """Return the domain that consists of this closed curve and its outside.

        A function is still sampled on the curve alone, but its approximant must have no finite
        poles outside the curve either.

        Returns
        -------
        Circle, Polygon or Curve
            A new domain of the same class.

        Raises
        ------
        ValueError
            If the curve is not closed.

        Examples
        --------
        >>> import ratderiv as rd
        >>> rd.Circle().exterior()
        Circle(center=0.0, radius=1.0).exterior()
        """
        return self._with_side("exterior")

    def _with_side(self, side: str) -> Self:
        if not self._path().is_closed:
            raise ValueError(f"only a closed curve has an {side}, but {self!r} is open")
        region = dataclasses.replace(self)
        object.__setattr__(region, "_side", side)
        return region

    def __repr__(self) -> str:
        side = f".{self._side}()" if self._side else ""
        return f"{type(self).__name__}({self._repr_arguments()}){side}"


@dataclass(frozen=True, repr=False)
class Interval(Domain):
    """The straight segment between two points, a half line, or a whole line.

    Wherever a domain is expected, a pair ``(a, b)`` stands for ``Interval(a, b)``.

    Parameters
    ----------
    a, b : float or complex
        The two ends, which must be distinct and may come in either order. An end may be ``±np.inf``
        or ``±1j * np.inf``.

    Notes
    -----
    An unbounded interval must be parallel to the real or the imaginary axis. For a whole line off
    the axes, write the ends as in ``complex(1, -np.inf)`` and ``complex(1, np.inf)``, because in
    Python ``1 + 1j * np.inf`` has the real part NaN.

    Examples
    --------
    >>> import numpy as np, ratderiv as rd
    >>> r = rd.approximate(np.exp, rd.Interval(0, 1j * np.pi))
    >>> print(r(0.5j * np.pi).imag.round(10))
    1.0
    >>> r = rd.approximate(lambda x: np.exp(-x), rd.Interval(0, np.inf))
    >>> print(r(np.log(4), nu=1).round(10))
    -0.25
    """

    a: complex
    b: complex

    def __post_init__(self) -> None:
        a, b = _as_ends(self.a, self.b)
        object.__setattr__(self, "a", a)
        object.__setattr__(self, "b", b)
        if self.a == self.b:
            raise ValueError(f"the ends of an interval must be distinct, but both are {self.a}")
        if self._is_bounded() and not cmath.isfinite(self.b - self.a):
            raise ValueError(f"the length of the interval from {self.a} to {self.b} overflows")

    def _is_bounded(self) -> bool:
        return cmath.isfinite(self.a) and cmath.isfinite(self.b)

    def _path(self) -> Path:
        return (shapes.Segment if self._is_bounded() else shapes.Line)(self.a, self.b)

    def _repr_arguments(self) -> str:
        return f"{self.a}, {self.b}"


@dataclass(frozen=True, repr=False)
class Circle(Domain):
    """A circle, by default the unit circle.

    The domain is the curve alone. For the disk, use `interior`.

    Parameters
    ----------
    center : float or complex, default 0
        The centre.
    radius : float, default 1
        The radius, which is positive.

    Examples
    --------
    >>> import numpy as np, ratderiv as rd
    >>> r = rd.approximate(np.exp, rd.Circle().interior())
    >>> r.taylor(0, 3).real.round(8)
    array([1.        , 1.        , 0.5       , 0.16666667])
    """

    center: complex = 0
    radius: float = 1

    def __post_init__(self) -> None:
        for name in ("center", "radius"):
            object.__setattr__(self, name, _as_number(name, getattr(self, name)))
        if isinstance(self.radius, complex) or self.radius <= 0:
            raise ValueError(f"radius must be real and positive, but it is {self.radius}")

    def _path(self) -> Path:
        return shapes.CirclePath(self.center, self.radius, self._side)

    def _repr_arguments(self) -> str:
        return f"center={self.center}, radius={self.radius}"


@dataclass(frozen=True, repr=False, init=False)
class Polygon(Domain):
    """The boundary of a polygon.

    The domain is the boundary alone. For the region that it encloses, use `interior`.

    Parameters
    ----------
    vertices : array_like of complex, shape (n,)
        At least three vertices, each as ``x + 1j * y``, in clockwise or anticlockwise order. The
        first one may be repeated at the end, but need not be.

    Examples
    --------
    >>> import numpy as np, ratderiv as rd
    >>> r = rd.approximate(np.exp, rd.Polygon([0, 1, 1 + 1j, 1j]).interior())
    >>> bool(abs(r(0.5 + 0.5j, nu=1) - np.exp(0.5 + 0.5j)) < 1e-10)
    True
    """

    vertices: tuple[complex, ...]

    def __init__(self, vertices: ArrayLike) -> None:
        points = checks.as_finite("vertices", vertices)
        if points.ndim != 1:
            raise ValueError(
                f"vertices must be 1-D, with x + 1j*y for a point, but its shape is {points.shape}"
            )
        points = points[points != np.roll(points, -1)]
        if np.unique(points).size < 3:
            raise ValueError("vertices must hold at least three distinct points")
        object.__setattr__(self, "vertices", tuple(points.astype(complex).tolist()))

    def _path(self) -> Path:
        return shapes.PolygonPath(self.vertices, self._side)

    def _repr_arguments(self) -> str:
        return repr(list(self.vertices))


@dataclass(frozen=True, repr=False)
class Curve(Domain):
    """A curve given by a parametrisation.

    Parameters
    ----------
    point : callable
        ``point(t)`` returns the curve's point, real or complex, for ``0 <= t <= 1``. It may take
        arrays or only scalars. It is called at many points, so it should be cheap.
    closed : bool, default False
        Whether the curve ends where it starts, so that ``point(1)`` equals ``point(0)``.

    Notes
    -----
    A saved file cannot hold code, so saving replaces `point` by a polyline through 2,049 points of
    the curve. Pickling does the same if `point` itself cannot be pickled.

    Examples
    --------
    >>> import numpy as np, ratderiv as rd
    >>> parabola = rd.Curve(lambda t: t + 1j * t**2)
    >>> rd.approximate(np.sin, parabola).info.converged
    True
    """

    point: Callable[[Any], Any]
    closed: bool = False

    def __post_init__(self) -> None:
        # Try a few parameters, unevenly spaced so that a periodic curve does not look constant.
        points = self._path().points(np.linspace(0, 1, 17) ** 1.5)
        size = np.abs(points - points[0]).max()
        if points.ndim != 1:
            raise ValueError(
                f"point(t) must be one complex number, but its shape is {points.shape[1:]}"
            )
        if size == 0:
            raise ValueError(f"point(t) must trace a curve, but it is always {points[0]}")
        if self.closed and abs(points[-1] - points[0]) > _CLOSURE_RTOL * size:
            raise ValueError(
                f"closed is true, but point(0) is {points[0]} and point(1) is {points[-1]}"
            )

    def _path(self) -> Path:
        return shapes.CurvePath(self.point, bool(self.closed), self._side)

    def _repr_arguments(self) -> str:
        return f"{self.point!r}, closed={self.closed}"

    def __getstate__(self) -> dict[str, Any]:
        try:
            pickle.dumps(self.point)
        except (pickle.PicklingError, AttributeError, TypeError):
            return vars(self) | {"point": Polyline(self._path().outline())}
        return vars(self)

    # A curve is immutable. Without these two methods, copying would use `__getstate__`, and could
    # turn `point` into a polyline.
    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: Any) -> Self:
        return self


class Polyline:
    """A piecewise linear parametrisation, which replaces one that cannot be stored."""

    def __init__(self, points: Array) -> None:
        self._points = points

    def __call__(self, t: ArrayLike) -> Any:
        """Interpolate linearly between the points, which are evenly spaced over ``0 <= t <= 1``."""
        return np.interp(np.asarray(t), np.linspace(0, 1, self._points.size), self._points)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Polyline) and np.array_equal(self._points, other._points)

    def __hash__(self) -> int:
        return hash(self._points.size)

    def __repr__(self) -> str:
        return f"<polyline through {self._points.size} points>"


def _as_number(name: str, given: Any, may_be_infinite: bool = False) -> complex:
    """Return an argument as one Python number: a float if it is real, or else a complex."""
    if (type(given) is float and cmath.isfinite(given)) or (
        type(given) is int and abs(given) < 2**53
    ):
        return float(given)
    number = checks.as_numbers(name, given)
    if not (may_be_infinite and np.isinf(number).all()):
        checks.as_finite(name, number)
    if number.ndim:
        raise TypeError(f"{name} must be one number, but its shape is {number.shape}")
    return complex(number) if number.imag else float(number.real)


def _as_ends(a: Any, b: Any) -> list[complex]:
    """Validate the ends of an interval, and return them as Python numbers.

    An infinite end is put on the horizontal or vertical line through the other end. For example,
    the ends ``1j`` and ``inf`` become ``1j`` and ``complex(inf, 1)``.
    """
    ends = [
        _as_number("the interval's end a", a, True),
        _as_number("the interval's end b", b, True),
    ]
    if all(map(cmath.isfinite, ends)):
        return ends
    is_vertical = any(cmath.isinf(end.imag) for end in ends)
    # These are the coordinates of the two ends along the line, and at right angles to it.
    along, across = np.array(
        [(z.imag, z.real) if is_vertical else (z.real, z.imag) for z in ends]
    ).T
    across[np.isnan(across)] = 0  # 1j * inf is nan + inf j.
    # An infinite end whose offset is 0 leaves the offset to the other end.
    offsets = set(across[np.isfinite(along) | (across != 0)].tolist()) or {0.0}
    if len(offsets) > 1 or np.isinf(across).any():
        raise ValueError(
            "an unbounded interval must be parallel to the real or the imaginary axis, "
            f"but its ends are {a} and {b}"
        )
    offset = offsets.pop() + 0.0  # This turns -0.0 into 0.0.
    ends = [complex(offset, t) if is_vertical else complex(t, offset) for t in along.tolist()]
    return [end if end.imag else end.real for end in ends]


def path_of(domain: Domain) -> Path:
    """Return the geometry of a domain."""
    return domain._path()  # noqa: SLF001


def as_domain(given: Any) -> Domain:
    """Return a user's argument as a `Domain`. A pair of numbers becomes an `Interval`."""
    if isinstance(given, Domain):
        return given
    if isinstance(given, str) or not np.iterable(given) or len(ends := list(given)) != 2:
        raise TypeError(
            f"domain must be a pair (a, b), Interval, Circle, Polygon or Curve, but it is {given!r}"
        )
    return Interval(*ends)


def segment_through(points: Array) -> Interval | None:
    """Return the interval that the points span, or None if they coincide or are not on one line."""
    if points.dtype.kind == "f":
        low, high = points.item(points.argmin()), points.item(points.argmax())
        return Interval(low, high) if low < high else None
    # On a line, the point farthest from any other is an end.
    a = points[np.abs(points - points[0]).argmax()]
    b = points[np.abs(points - a).argmax()]
    if a == b:
        return None
    segment = Interval(*np.sort([a, b]))
    deviation = path_of(segment).distance(points).max()
    return segment if deviation <= COLLINEAR_RTOL * abs(b - a) else None
