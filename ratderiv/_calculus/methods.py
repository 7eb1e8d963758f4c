"""The public methods that a function shares with its derivatives and antiderivatives.

`Calculus` is the base class that provides them. `Derivative` and `Antiderivative` are the objects
that two of them return. Pickles name those two classes, so they must stay in this module.
"""

from __future__ import annotations

import abc
import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import checks
from .._arguments.wrappers import broadcast_by_name, is_a
from .._evaluation.evaluable import Evaluable
from .._types import Array
from ..domains import Domain, as_domain
from .antiderivative_series import AntiderivativeSeries
from .contours import contour_along
from .derivative_view import DerivativeView, choose_domain
from .integral_evaluator import IntegralEvaluator, integral_evaluator
from .integrals import integrate_segments
from .solutions import find_solutions


class Calculus(abc.ABC):
    """The base class of functions that can be differentiated, integrated and solved for."""

    __slots__ = ()

    @abc.abstractmethod
    def _derivative_view(self) -> DerivativeView:
        """Describe this function to the algorithms of this package."""

    def derivative(self, nu: int = 1) -> Any:
        """Return a derivative as a callable, without fitting anything.

        Parameters
        ----------
        nu : int, default 1
            The order.

        Returns
        -------
        callable
            It takes the arguments of `__call__`, and has its own `derivative`, `integrate`,
            `antiderivative` and `solve`.

        Examples
        --------
        >>> import ratderiv as rd
        >>> slope = rd.Barycentric([1, 2, 3], [1, 4, 9], [1, -2, 1]).derivative()
        >>> print(slope(3), slope.derivative()(3))
        6.0 2.0
        """
        return Derivative(self, checks.as_order("nu", nu))

    def antiderivative(
        self, nu: int = 1, *, domain: Domain | tuple[complex, complex] | None = None
    ) -> Any:
        """Return the integral from the start of the domain, as a callable.

        Parameters
        ----------
        nu : int, default 1
            How many times to integrate.
        domain : pair of numbers, Interval, Circle, Polygon or Curve, optional
            The path of integration. By default, the domain of the fit, or else the interval or
            the circle that holds the nodes, or else the real line.

        Returns
        -------
        callable
            It takes the arguments of `__call__`, and has its own `derivatives`, `taylor`,
            `derivative`, `integrate`, `antiderivative` and `solve`.

        Raises
        ------
        ValueError
            If a pole lies on the domain.

        Notes
        -----
        It is 0 at the first finite end of an interval, at a whole line's point nearest to 0, at
        the angle -π of a circle, and at the first point of a polygon or a curve. It is continuous
        along the domain, except that a closed curve around a pole ends with a jump. To a point
        off the domain, the path leaves it in a straight line from nearby.

        Examples
        --------
        >>> import numpy as np, ratderiv as rd
        >>> area = rd.approximate(np.sin, (0, 4)).antiderivative()
        >>> area([0, np.pi / 2, np.pi]).round(10)
        array([0., 1., 2.])
        """
        path = self._derivative_view().find_domain() if domain is None else as_domain(domain)
        result = self
        for _ in range(checks.as_order("nu", nu)):
            result = Antiderivative(result, path)
        return result

    def integrate(self, a: ArrayLike, b: ArrayLike) -> Any:
        """Integrate along the straight segment from `a` to `b`.

        Parameters
        ----------
        a, b : array_like
            Real or complex limits, which broadcast. They may be infinite, if the function
            falls faster than 1/x. NaN gives NaN. Two ``DataArray`` objects pair by dimension
            name: the result has any dimensions that only `b` has, and then those of `a`.

        Returns
        -------
        ndarray or NumPy scalar
            Their broadcast shape, then the axes of an array-valued function.

        Raises
        ------
        ValueError
            If a pole lies on a segment, or an integral to infinity diverges.

        Examples
        --------
        >>> import numpy as np, ratderiv as rd
        >>> rd.approximate(np.sin, (0, 4)).integrate(0, [np.pi / 2, np.pi]).round(10)
        array([1., 2.])
        """
        g = self._derivative_view()
        if is_a(a, "xarray", "DataArray") and is_a(b, "xarray", "DataArray"):
            a, b = broadcast_by_name(a, b)
        limits = checks.as_numbers("a", a), checks.as_numbers("b", b)
        try:
            shape = np.broadcast_shapes(*map(np.shape, limits))
        except ValueError:
            raise ValueError(
                f"a and b must broadcast, but their shapes are {limits[0].shape} and "
                f"{limits[1].shape}"
            ) from None
        double = checks.double_dtype(*limits)
        starts, ends = (np.broadcast_to(x, shape).astype(double).ravel() for x in limits)
        integrals = integrate_segments(g, starts, ends)
        # A limit that is a Python number must not raise the precision of the result.
        given = [
            x if type(x) in (int, float, complex) else array
            for x, array in zip((a, b), limits, strict=True)
        ]
        return integrals.reshape(shape + g.value_shape).astype(g.result_dtype(*given))[()]

    def solve(
        self, y: ArrayLike = 0, *, domain: Domain | tuple[complex, complex] | None = None
    ) -> Array:
        """Find all points of the domain where the function equals `y`.

        Parameters
        ----------
        y : number, default 0
            The value. For an array-valued function, it may have an entry for each component.
        domain : pair of numbers, Interval, Circle, Polygon or Curve, optional
            Where to look, ends included. By default, the domain of the fit, or else the
            interval that the nodes span.

        Returns
        -------
        ndarray
            Sorted, and real on a real interval. For an array-valued function, an object
            array that holds such an array for each component.

        Notes
        -----
        A multiple root comes once. If the function equals `y` everywhere, the result is the
        start of the domain and then NaN, as for SciPy's splines.

        Examples
        --------
        >>> import numpy as np, ratderiv as rd
        >>> r = rd.approximate(np.sin, (0, 5))
        >>> (r.solve(0.5) * 6 / np.pi).round(10)
        array([1., 5.])
        >>> (r.derivative().solve() / np.pi).round(10)
        array([0.5, 1.5])
        """
        g, levels = self._derivative_view(), checks.as_finite("y", y)
        try:
            levels = np.broadcast_to(levels, g.value_shape)
        except ValueError:
            raise ValueError(
                f"y must be one value, of shape {g.value_shape}, but its shape is {levels.shape}; "
                "call solve once for each"
            ) from None
        levels = levels.astype(checks.double_dtype(levels)).ravel()
        solutions = find_solutions(g, levels, choose_domain(domain, g.find_domain))
        if not g.value_shape:
            return solutions[0]
        return np.fromiter(solutions, object, len(solutions)).reshape(g.value_shape)


@dataclass(frozen=True, repr=False)
class Derivative(Calculus):
    """A derivative of a rational function, which calls that function with a higher order."""

    #: The function that is differentiated.
    _function: Any
    #: How many times it is differentiated.
    _order: int

    def __call__(self, x: ArrayLike, nu: ArrayLike = 0, **options: Any) -> Any:
        """Evaluate, with the arguments of the function itself."""
        # Convert the orders to int64 before adding to them. A DataArray must keep its labels.
        orders: Any = nu if type(nu) is int and nu >= 0 else checks.as_orders("nu", nu)
        if hasattr(nu, "dims"):
            orders = nu.copy(data=orders)  # type: ignore[union-attr]
        return self._function(x, orders + self._order, **options)

    def derivative(self, nu: int = 1) -> Derivative:
        """Return a higher derivative."""
        return self._function.derivative(self._order + checks.as_order("nu", nu))

    def _derivative_view(self) -> DerivativeView:
        return dataclasses.replace(view_of(self._function), order=self._order)

    def __repr__(self) -> str:
        return f"<derivative of order {self._order} of {self._function!r}>"


class Antiderivative(Evaluable, Calculus):
    """The integral of a function along a domain, from the start of that domain.

    A pickle holds only the integrand and the domain. The series are computed again on loading.
    """

    __slots__ = ("_domain", "_integrand")
    _evaluator: IntegralEvaluator

    def __init__(self, integrand: Calculus, domain: Domain | None) -> None:
        self._integrand, self._domain, g = integrand, domain, view_of(integrand)
        self._evaluator = integral_evaluator(AntiderivativeSeries(g, contour_along(g, domain)))

    def derivative(self, nu: int = 1) -> Any:
        """Return the integrand, or a derivative of it."""
        order = checks.as_order("nu", nu)
        return (
            self._integrand.derivative(order - 1) if order > 1 else (self, self._integrand)[order]
        )

    def _derivative_view(self) -> DerivativeView:
        series = self._evaluator.series
        return dataclasses.replace(
            series.integrand,
            function=self,
            order=0,
            values=series.values,
            dtype=self._evaluator.dtype,
            find_domain=self._known_domain,
            integrand=series.integrand,
        )

    def _known_domain(self) -> Domain | None:
        return self._domain

    def __reduce__(self) -> tuple[Any, ...]:
        return Antiderivative, (self._integrand, self._domain)

    def __repr__(self) -> str:
        return f"<antiderivative of {self._integrand!r}>"


def view_of(function: Calculus) -> DerivativeView:
    """Return the description of a function that the algorithms of this package work on."""
    return function._derivative_view()  # noqa: SLF001
