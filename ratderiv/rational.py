"""What the two representations have in common."""

from __future__ import annotations

import abc
import os
from dataclasses import dataclass
from typing import IO, Any, ClassVar, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import checks
from ._evaluation.evaluable import Evaluable
from ._evaluation.request import Formula
from ._files import archive
from ._files.entries import entries_of, version_of
from ._info import FitInfo
from ._types import Array
from .domains import Domain, as_domain, segment_through

Form = TypeVar("Form", bound="RationalFunction")


class RationalFunction(Evaluable, abc.ABC):
    """The base class of `Barycentric` and `Thiele`. Instances are immutable.

    Examples
    --------
    >>> import ratderiv as rd
    >>> square = rd.Barycentric([1, 2, 3], [1, 4, 9], [1, -2, 1])
    >>> isinstance(square, rd.RationalFunction)
    True
    """

    __slots__ = ("__weakref__", "_info", "_nodes", "_values", "_weights")
    _form: ClassVar[str]  # Its name in a saved file.

    def _set_up(
        self,
        nodes: Array,
        values: Array,
        weights: Array,
        dtype: np.dtype[Any],
        info: FitInfo | None,
    ) -> None:
        self._nodes, self._values, self._weights = (
            checks.frozen(array, checks.float_dtype(array)) for array in (nodes, values, weights)
        )
        self._formula, self._info = self._default_formula(dtype), info

    @classmethod
    def _assemble(
        cls,
        nodes: Array,
        values: Array,
        weights: Array,
        dtype: np.dtype[Any],
        info: FitInfo | None = None,
    ) -> Self:
        """Make an instance from arrays that are known to be valid. Pickles name this method."""
        function = cls.__new__(cls)
        function._set_up(nodes, values, weights, dtype, info)  # noqa: SLF001
        return function

    def __reduce__(self) -> tuple[Any, ...]:
        return self._assemble, (self._nodes, self._values, self._weights, self.dtype, self._info)

    @abc.abstractmethod
    def _default_formula(self, dtype: np.dtype[Any]) -> Formula: ...

    @property
    def nodes(self) -> Array:
        """The interpolation points, read-only."""
        return self._nodes.view()

    @property
    def values(self) -> Array:
        """The values at the nodes, read-only."""
        return self._values.view()

    @property
    def weights(self) -> Array:
        """The weights, read-only."""
        return self._weights.view()

    @property
    def dtype(self) -> np.dtype[Any]:
        """The dtype of the results, before promotion with that of the points."""
        return self._formula.dtype

    @property
    def info(self) -> FitInfo | None:
        """How the function was fitted, if it comes from `fit` or `approximate`."""
        return self._info

    @property
    @abc.abstractmethod
    def degree(self) -> tuple[int, int]:
        """The nominal degrees of the numerator and the denominator."""

    def derivative(self, nu: int = 1) -> _Derivative:
        """Return a derivative as a callable, without fitting anything.

        Parameters
        ----------
        nu : int, default 1
            The order.

        Returns
        -------
        callable
            It takes the arguments of `__call__`, and has its own ``derivative(nu=1)``.

        Examples
        --------
        >>> import ratderiv as rd
        >>> slope = rd.Barycentric([1, 2, 3], [1, 4, 9], [1, -2, 1]).derivative()
        >>> print(slope(3), slope.derivative()(3))
        6.0 2.0
        """
        return _Derivative(self, checks.as_order("nu", nu))

    @abc.abstractmethod
    def _zeros(self, of_numerator: bool, *, all_nominal: bool = False) -> Array: ...

    @abc.abstractmethod
    def _residues_at(self, poles: Array) -> Array: ...

    def poles(self) -> Array:
        """Find the finite zeros of the denominator.

        Returns
        -------
        ndarray of complex128
            Sorted by real part, then by imaginary part.

        Examples
        --------
        >>> import ratderiv as rd
        >>> rd.Thiele([0, -1, 2], [1, 0.5, -1]).poles().round(12)  # 1 / (1 - x)
        array([1.+0.j])
        """
        return self._zeros(of_numerator=False)

    def residues(self) -> Array:
        """Compute the residue at each of `poles`, which are taken to be simple.

        Returns
        -------
        ndarray of complex128
            One for each pole, then the axes of an array-valued function.

        Examples
        --------
        >>> import ratderiv as rd
        >>> rd.Thiele([0, -1, 2], [1, 0.5, -1]).residues().real.round(12)  # 1 / (1 - x)
        array([-1.])
        """
        return self._residues_at(self.poles())

    def roots(self) -> Array:
        """Find the finite zeros of the numerator of a scalar-valued function.

        Returns
        -------
        ndarray of complex128
            Sorted by real part, then by imaginary part.

        Examples
        --------
        >>> import ratderiv as rd
        >>> rd.Barycentric([0, 1, 3], [-4, -3, 5], [2, -3, 1]).roots().round(12)  # x² - 4
        array([-2.+0.j,  2.+0.j])
        """
        return self._zeros(of_numerator=True)

    def save(self, path: str | os.PathLike[str] | IO[bytes]) -> None:
        """Write the function to an ``.npz`` file that `load` reads back, bit for bit.

        If writing fails, an earlier file at `path` stays whole.

        Parameters
        ----------
        path : str, path-like or binary file object
            A name is used as it is: no suffix is added. A read-only file is refused, and
            a FIFO or a character device is written to, not replaced.

        Examples
        --------
        >>> import pathlib, tempfile, ratderiv as rd
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     rd.Thiele([0, 1], [0, 2]).save(pathlib.Path(folder, "line.npz"))
        ...     print(rd.load(pathlib.Path(folder, "line.npz"))(4))
        8.0
        """
        entries = entries_of(
            self._form, self.dtype, self.nodes, self.values, self.weights, self.info
        )
        archive.write(path, version_of(entries), entries)

    def __repr__(self) -> str:
        count = self._nodes.size
        facts = [f"degree {self.degree}", f"{count} node{'s' * (count != 1)}", str(self.dtype)]
        if self._formula.value_shape:
            facts.append(f"values of shape {self._formula.value_shape}")
        if self._info is not None:
            facts.append(f"error {self._info.error:.1e}")
            facts.append("converged" if self._info.converged else "not converged")
        return f"<{type(self).__name__}: {', '.join(facts)}>"


def assemble(
    form: type[Form],
    nodes: Array,
    values: Array,
    weights: Array,
    dtype: np.dtype[Any],
    info: FitInfo | None = None,
) -> Form:
    """Make a function from arrays that are known to be valid."""
    return form._assemble(nodes, values, weights, dtype, info)  # noqa: SLF001


def zeros_of(r: RationalFunction, *, of_numerator: bool, all_nominal: bool = False) -> Array:
    """Find zeros; with `all_nominal`, also those that only rounding keeps from infinity."""
    return r._zeros(of_numerator, all_nominal=all_nominal)  # noqa: SLF001


def residues_at(r: RationalFunction, poles: Array) -> Array:
    """Compute the residues at poles that are known already."""
    return r._residues_at(poles)  # noqa: SLF001


def check_function(r: Any) -> None:
    """Make sure that the argument `r` is a rational function."""
    if not isinstance(r, RationalFunction):
        raise TypeError(f"r must be a Barycentric or a Thiele, but it is a {type(r).__name__}")


def known_domain(r: RationalFunction) -> Domain | None:
    """Return the domain of a fit, or else the interval that the nodes span, if they do."""
    check_function(r)
    return (
        r.info.domain if r.info else segment_through(r.nodes.astype(checks.double_dtype(r.nodes)))
    )


def require_domain(r: RationalFunction, given: Any) -> Domain:
    """Return the domain that a user gave, or else the known one."""
    known = known_domain(r)
    if given is not None:
        return as_domain(given)
    if known is None:
        raise ValueError("the points of r do not lie on an interval, so pass its domain as domain=")
    return known


@dataclass(frozen=True, repr=False)
class _Derivative:
    _function: RationalFunction
    _order: int

    def __call__(self, x: ArrayLike, nu: ArrayLike = 0, **options: Any) -> Any:
        # A DataArray of orders must keep its labels; anything else becomes int64 first.
        orders: Any = nu if type(nu) is int and nu >= 0 else checks.as_orders("nu", nu)
        if hasattr(nu, "dims"):
            orders = nu.copy(data=orders)  # type: ignore[union-attr]
        return self._function(x, orders + self._order, **options)

    def derivative(self, nu: int = 1) -> _Derivative:
        return self._function.derivative(self._order + checks.as_order("nu", nu))

    def __repr__(self) -> str:
        return f"<derivative of order {self._order} of {self._function!r}>"
