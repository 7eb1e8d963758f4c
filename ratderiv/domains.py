"""The sets in the complex plane on which a function is approximated."""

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
from ._types import Array

__all__ = ["Circle", "Curve", "Interval", "Polygon"]


@dataclass(frozen=True, repr=False)
class Domain(abc.ABC):
    """A curve with a real parameter t, and perhaps one side of it."""

    _side: Side = field(default=None, init=False)

    @abc.abstractmethod
    def _path(self) -> Path: ...

    @abc.abstractmethod
    def _arguments(self) -> str: ...

    def interior(self) -> Self:
        """Return this closed curve with its inside, which must be free of poles too.

        Examples
        --------
        >>> import ratderiv as rd
        >>> rd.Circle().interior()
        Circle(center=0.0, radius=1.0).interior()
        """
        return self._with_side("interior")

    def exterior(self) -> Self:
        """Return this closed curve with its outside, which must be free of finite poles too.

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
        return f"{type(self).__name__}({self._arguments()}){side}"


@dataclass(frozen=True, repr=False)
class Interval(Domain):
    """The straight segment between two points, a half line, or a line.

    Parameters
    ----------
    a, b : float or complex
        The ends: distinct, in either order. An end may be ``±np.inf`` or ``±1j * np.inf``.
        For a whole line off the axes, write both ends as ``complex(1, np.inf)``, since
        Python's ``1 + 1j * np.inf`` loses its real part.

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
        a, b = _ends(self.a, self.b)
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

    def _arguments(self) -> str:
        return f"{self.a}, {self.b}"


@dataclass(frozen=True, repr=False)
class Circle(Domain):
    """A circle, by default the unit circle.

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
            object.__setattr__(self, name, _number(name, getattr(self, name)))
        if isinstance(self.radius, complex) or self.radius <= 0:
            raise ValueError(f"radius must be real and positive, but it is {self.radius}")

    def _path(self) -> Path:
        return shapes.Ring(self.center, self.radius, self._side)

    def _arguments(self) -> str:
        return f"center={self.center}, radius={self.radius}"


@dataclass(frozen=True, repr=False, init=False)
class Polygon(Domain):
    """The boundary of a polygon.

    Parameters
    ----------
    vertices : array_like of complex, shape (n,)
        At least three corners, in either direction. Repeating the first one is optional.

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
        return shapes.Chain(self.vertices, self._side)

    def _arguments(self) -> str:
        return repr(list(self.vertices))


@dataclass(frozen=True, repr=False)
class Curve(Domain):
    """A curve given by a parametrisation.

    Parameters
    ----------
    point : callable
        ``point(t)`` is the curve's point for ``0 <= t <= 1``. It should be cheap.
    closed : bool, default False
        Whether ``point(1)`` is ``point(0)`` again.

    Notes
    -----
    A saved file holds no code, so there `point` gives way to a polyline through 2,049 of
    its points. So it does in a pickle, if `point` itself cannot be pickled.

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
        points = self._path().points(np.linspace(0, 1, 17) ** 1.5)
        size = np.abs(points - points[0]).max()
        if points.ndim != 1:
            raise ValueError(
                f"point(t) must be one complex number, but its shape is {points.shape[1:]}"
            )
        if size == 0:
            raise ValueError(f"point(t) must trace a curve, but it is always {points[0]}")
        if self.closed and abs(points[-1] - points[0]) > 1e-6 * size:
            raise ValueError(
                f"closed is true, but point(0) is {points[0]} and point(1) is {points[-1]}"
            )

    def _path(self) -> Path:
        return shapes.Trace(self.point, bool(self.closed), self._side)

    def _arguments(self) -> str:
        return f"{self.point!r}, closed={self.closed}"

    def __getstate__(self) -> dict[str, Any]:
        try:
            pickle.dumps(self.point)
        except (pickle.PicklingError, AttributeError, TypeError):
            return vars(self) | {"point": Polyline(self._path().outline())}
        return vars(self)

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: Any) -> Self:
        return self


class Polyline:
    """Stands for a curve's parametrisation where that cannot be stored."""

    def __init__(self, points: Array) -> None:
        self._points = points

    def __call__(self, t: ArrayLike) -> Any:
        """Interpolate linearly."""
        return np.interp(np.asarray(t), np.linspace(0, 1, self._points.size), self._points)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Polyline) and np.array_equal(self._points, other._points)

    def __hash__(self) -> int:
        return hash(self._points.size)

    def __repr__(self) -> str:
        return f"<polyline through {self._points.size} points>"


def _number(name: str, given: Any, may_be_infinite: bool = False) -> complex:
    if type(given) is float and cmath.isfinite(given):
        return given
    number = checks.as_numbers(name, given)
    if not (may_be_infinite and np.isinf(number).all()):
        checks.as_finite(name, number)
    if number.ndim:
        raise TypeError(f"{name} must be one number, but its shape is {number.shape}")
    return complex(number) if number.imag else float(number.real)


def _ends(a: Any, b: Any) -> list[complex]:
    """Check the ends of an interval, and put an infinite one in line with the other."""
    ends = [_number("the interval's end a", a, True), _number("the interval's end b", b, True)]
    if all(map(cmath.isfinite, ends)):
        return ends
    is_upright = any(cmath.isinf(end.imag) for end in ends)
    along, across = np.array([(z.imag, z.real) if is_upright else (z.real, z.imag) for z in ends]).T
    across[np.isnan(across)] = 0  # 1j * inf is nan + inf j.
    offsets = set(across[np.isfinite(along) | (across != 0)].tolist()) or {0.0}
    if len(offsets) > 1 or np.isinf(across).any():
        raise ValueError(
            "an unbounded interval must be parallel to the real or the imaginary axis, "
            f"but its ends are {a} and {b}"
        )
    offset = offsets.pop() + 0.0
    ends = [complex(offset, t) if is_upright else complex(t, offset) for t in along.tolist()]
    return [end if end.imag else end.real for end in ends]


def path_of(domain: Domain) -> Path:
    """Return the geometry of a domain."""
    return domain._path()  # noqa: SLF001


def as_domain(given: Any) -> Domain:
    """Accept a pair of numbers as an `Interval`."""
    if isinstance(given, Domain):
        return given
    if isinstance(given, str) or not np.iterable(given) or len(ends := list(given)) != 2:
        raise TypeError(
            f"domain must be a pair (a, b), Interval, Circle, Polygon or Curve, but it is {given!r}"
        )
    return Interval(*ends)


def segment_through(points: Array) -> Interval | None:
    """Return the interval that the points span, if they lie on one line."""
    if points.dtype.kind == "f":
        low, high = points.item(points.argmin()), points.item(points.argmax())
        return Interval(low, high) if low < high else None
    a = points[np.abs(points - points[0]).argmax()]
    b = points[np.abs(points - a).argmax()]
    if a == b:
        return None
    segment = Interval(*np.sort([a, b]))
    return segment if path_of(segment).distance(points).max() <= 1e-12 * abs(b - a) else None
