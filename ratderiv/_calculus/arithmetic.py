"""The arithmetic operators of a rational function.

With a constant, an operator changes the function's arrays directly, and is exact up to rounding.
With another function, the result is evaluated on the common domain and fitted again.
"""

import abc
import numbers
import operator
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from .._arguments import checks
from .._types import Array


class Arithmetic(abc.ABC):
    """A base class that builds all operators from three methods, which each form provides."""

    __slots__ = ()
    # This makes NumPy defer to our reflected operators, as in ``np.float64(2) * r``.
    __array_ufunc__ = None

    @abc.abstractmethod
    def _plus(self, constant: Array) -> Self:
        """Return r + constant."""

    @abc.abstractmethod
    def _times(self, constant: Array) -> Self:
        """Return r * constant."""

    @abc.abstractmethod
    def _reciprocal(self) -> Self:
        """Return 1 / r."""

    def _combine(
        self,
        other: Any,
        operation: Callable[[Any, Any], Any],
        with_constant: Callable[[Array], Self],
    ) -> Any:
        """Apply a binary operator to this function and `other`.

        If `other` is a function, fit ``operation(own values, its values)``. If it is a constant,
        return ``with_constant(other)``.
        """
        if isinstance(other, Arithmetic):
            return refit(operation, self, other)
        if not isinstance(other, numbers.Number | list | tuple) and not hasattr(other, "__array__"):
            return NotImplemented
        constant = checks.as_finite("the constant", other)
        with np.errstate(all="ignore"):  # The result is checked for overflow instead.
            return with_constant(constant.astype(checks.double_dtype(constant)))

    def __add__(self, other: Any) -> Any:
        return self._combine(other, operator.add, self._plus)

    def __sub__(self, other: Any) -> Any:
        return self._combine(other, operator.sub, lambda c: self._plus(-c))

    def __mul__(self, other: Any) -> Any:
        return self._combine(other, operator.mul, self._times)

    def __truediv__(self, other: Any) -> Any:
        return self._combine(other, operator.truediv, lambda c: self._times(_invert_constant(c)))

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: Any) -> Any:
        return self._combine(other, lambda a, b: b - a, lambda c: -self + c)

    def __rtruediv__(self, other: Any) -> Any:
        return self._combine(other, lambda a, b: b / a, lambda c: self._reciprocal() * c)

    def __neg__(self) -> Self:
        return self * -1

    def __pos__(self) -> Self:
        return self

    def __pow__(self, exponent: int) -> Any:
        if not isinstance(exponent, numbers.Real) or not float(exponent).is_integer():
            raise TypeError(
                f"only whole powers of r are rational, but the exponent is {exponent!r}; "
                "use approximate(lambda x: r(x) ** exponent, domain)"
            )
        power = int(exponent)
        if power < 0:
            return (1 / self) ** -power
        if power < 2:
            return self if power else 0 * self + 1
        return refit(lambda values: values**power, self)


def refit(operation: Callable[..., Any], *functions: Any) -> Any:
    """Fit ``operation(*values)`` of some functions on their common domain."""
    # Fitting imports the classes that inherit from `Arithmetic`, so this import has to wait for the
    # first call. It is the one exception to the import contracts in pyproject.toml.
    from .._fitting.arithmetic import combine

    return combine(operation, *functions)


def move_nodes_off_zeros(function: Callable[..., Array], nodes: Array) -> Array:
    """Return nodes for the reciprocal of a scalar function, which has a pole at each zero.

    Each node is compared with two trial points, one on either side of it. It counts as lying beside
    a zero if the function is at least 16 times as large at both, and then moves to the one with the
    larger value. The trials lie on the line to the nearest other node, so real nodes stay real.
    """
    if nodes.size == 1:
        return nodes
    gaps = nodes - nodes[:, None]
    nearest = np.take_along_axis(gaps, np.abs(gaps).argsort(axis=1)[:, 1:2], axis=1)
    # The steps are arbitrary, but less than half the gap, so that no two nodes can meet.
    trials = nodes[:, None] + nearest * [0, 0.31, -0.23]
    sizes = np.abs(function(trials, precision="extended")).reshape(trials.shape)
    sizes[~np.isfinite(sizes)] = 0
    stays = 16 * sizes[:, 0] > sizes[:, 1:].min(axis=1)
    return np.where(stays, nodes, trials[np.arange(nodes.size), sizes.argmax(axis=1)])


def _invert_constant(constant: Array) -> Array:
    if not constant.all():
        raise ZeroDivisionError("r cannot be divided by zero")
    return 1 / constant
