"""The sets in the complex plane on which a function is approximated."""

from __future__ import annotations

import abc
import dataclasses
import pickle
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import checks
from ._arguments.callables import Vectorized
from ._types import Array

_OUTLINE_POINTS = 2049


@dataclass(frozen=True, repr=False)
class Domain(abc.ABC):
    """A curve with a real parameter t, and perhaps one side of it."""

    _side: Literal["interior", "exterior"] | None = field(default=None, init=False)

    @property
    @abc.abstractmethod
    def _is_closed(self) -> bool: ...

    @property
    @abc.abstractmethod
    def _corners(self) -> Array:
        """The parameters of the start, of any corners, and of the end."""

    @abc.abstractmethod
    def _points(self, t: Array) -> Array: ...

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
        if not self._is_closed:
            raise ValueError(f"only a closed curve has an {side}, but {self!r} is open")
        region = dataclasses.replace(self)
        object.__setattr__(region, "_side", side)
        return region

    def __repr__(self) -> str:
        side = f".{self._side}()" if self._side else ""
        return f"{type(self).__name__}({self._arguments()}){side}"

    @property
    def _parameter_name(self) -> str:
        return "t"

    def _wrap(self, t: Array) -> Array:
        """Bring parameters that stepped over an end back into range."""
        start, end = self._corners[[0, -1]]
        if self._is_closed:
            t = np.where(t < start, t + (end - start), np.where(t >= end, t - (end - start), t))
        return np.clip(t, start, end)

    def _grid(self, count: int = _OUTLINE_POINTS) -> Array:
        return np.union1d(np.linspace(self._corners[0], self._corners[-1], count), self._corners)

    def _outline(self) -> Array:
        return self._points(self._grid())

    def _foot(self, z: Array) -> Array:
        """Return the parameter of the point of the curve that is nearest to each `z`."""
        grid = self._grid()
        t = grid[np.abs(z[:, None] - self._outline()).argmin(axis=1)]
        step = np.diff(grid).max()
        for _ in range(24 if z.size else 0):
            trials = self._wrap(t[:, None] + step * np.linspace(-1, 1, 9))
            distances = np.abs(z[:, None] - self._points(trials.ravel()).reshape(trials.shape))
            t, step = trials[np.arange(z.size), distances.argmin(axis=1)], step / 4
        return t

    def _distance(self, z: Array) -> Array:
        return np.abs(z - self._points(self._foot(z)))

    def _on_side(self, z: Array) -> Array:
        """Tell which points lie on the side of the curve that belongs to the domain."""
        if self._side is None:
            return np.zeros(z.shape, bool)
        grid, feet = self._grid(), self._foot(z)
        outline, inside = self._outline(), np.zeros(z.shape, bool)
        for i, foot in enumerate(self._points(feet)):
            # With the foot among its vertices, the outline passes z on the true side.
            angles = np.angle(np.insert(outline, np.searchsorted(grid, feet[i]), foot) - z[i])
            inside[i] = abs(np.unwrap(angles)[-1] - angles[0]) > np.pi
        return inside == (self._side == "interior")


@dataclass(frozen=True, repr=False)
class Interval(Domain):
    """The straight segment between two points.

    Parameters
    ----------
    a, b : float or complex
        The ends: finite, distinct, in either order.

    Examples
    --------
    >>> import numpy as np, ratderiv as rd
    >>> r = rd.approximate(np.exp, rd.Interval(0, 1j * np.pi))
    >>> print(r(0.5j * np.pi).imag.round(10))
    1.0
    """

    a: complex
    b: complex

    def __post_init__(self) -> None:
        for name in "ab":
            object.__setattr__(
                self, name, _number(f"the interval's end {name}", getattr(self, name))
            )
        if self.a == self.b:
            raise ValueError(f"the ends of an interval must be distinct, but both are {self.a}")
        if not np.isfinite(self.b - self.a):
            raise ValueError(f"the length of the interval from {self.a} to {self.b} overflows")

    @property
    def _is_closed(self) -> bool:
        return False

    # The parameter is the distance from the line's point nearest to 0, so that it resolves
    # points near 0 as finely as floating point does. On the real line it is x itself.
    @property
    def _direction(self) -> complex:
        direction = (self.b - self.a) / abs(self.b - self.a)
        return direction if (direction.real, direction.imag) > (0, 0) else -direction

    @property
    def _corners(self) -> Array:
        return np.sort(self._along(np.array([self.a, self.b])))

    @property
    def _parameter_name(self) -> str:
        return {1: "x", 1j: "Im z"}.get(self._direction, "position along the interval")

    def _along(self, z: Array) -> Array:
        return (z * self._direction.conjugate()).real

    def _points(self, t: Array) -> Array:
        if isinstance(self.a, float) and isinstance(self.b, float):
            return t
        ends = np.array([self.a, self.b], complex)
        along, inner = self._along(ends), np.abs(ends).argmin()
        origin = ends[inner] - along[inner] * self._direction
        z = origin + t * self._direction
        return np.where(t == along[0], ends[0], np.where(t == along[1], ends[1], z))

    def _foot(self, z: Array) -> Array:
        return self._wrap(self._along(z))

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

    @property
    def _is_closed(self) -> bool:
        return True

    @property
    def _corners(self) -> Array:
        return np.array([-np.pi, np.pi])

    @property
    def _parameter_name(self) -> str:
        return "angle"

    def _points(self, t: Array) -> Array:
        return self.center + self.radius * np.exp(1j * t)

    def _foot(self, z: Array) -> Array:
        return self._wrap(np.angle(z - self.center))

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

    @property
    def _is_closed(self) -> bool:
        return True

    @property
    def _corners(self) -> Array:
        return np.arange(len(self.vertices) + 1.0) - len(self.vertices) // 2

    def _points(self, t: Array) -> Array:
        # t = 0 is the vertex nearest to the origin, where both have the finest resolution.
        vertices, whole = np.array(self.vertices), np.round(t)
        index = whole.astype(int) + np.abs(vertices).argmin()
        near = vertices.take(index, mode="wrap")
        far = vertices.take(index + np.where(t < whole, -1, 1), mode="wrap")
        return near + np.abs(t - whole) * (far - near)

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
        points = self._points(np.linspace(0, 1, 17) ** 1.5)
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

    @property
    def _is_closed(self) -> bool:
        return bool(self.closed)

    @property
    def _corners(self) -> Array:
        return np.array([0.0, 1.0])

    def _points(self, t: Array) -> Array:
        points = Vectorized("point", self.point)(t)
        return points.astype(checks.double_dtype(points))

    def _arguments(self) -> str:
        return f"{self.point!r}, closed={self.closed}"

    def __getstate__(self) -> dict[str, Any]:
        try:
            pickle.dumps(self.point)
        except (pickle.PicklingError, AttributeError, TypeError):
            return vars(self) | {"point": Polyline(self._outline())}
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


def _number(name: str, given: Any) -> complex:
    number = checks.as_finite(name, given)
    if number.ndim:
        raise TypeError(f"{name} must be one number, but its shape is {number.shape}")
    return complex(number) if number.imag else float(number.real)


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
    a = points[np.abs(points - points[0]).argmax()]
    b = points[np.abs(points - a).argmax()]
    if a == b:
        return None
    segment = Interval(*np.sort([a, b]))
    return segment if segment._distance(points).max() <= 1e-12 * abs(b - a) else None
