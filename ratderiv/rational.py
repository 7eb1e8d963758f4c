"""What the two representations have in common."""

from __future__ import annotations

import abc
import os
from typing import IO, Any, ClassVar, Literal, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import checks, limits
from ._calculus.arithmetic import Arithmetic
from ._calculus.derivative_view import DerivativeView, choose_domain
from ._calculus.methods import Calculus, Derivative
from ._calculus.pole_errors import pole_errors
from ._calculus.standard_errors import standard_errors
from ._calculus.tabulation import Tabulation
from ._evaluation.evaluable import Evaluable
from ._evaluation.evaluator import Evaluator
from ._files import archive
from ._files.entries import KeptDomain, entries_of, version_of
from ._info import FitInfo, Uncertainty, uncertainty_of
from ._systems.coefficients import coefficients
from ._systems.state_space import state_space
from ._types import Array
from .domains import Domain, Interval, segment_through

__all__ = ["RationalFunction"]

Form = TypeVar("Form", bound="RationalFunction")
_FEWER = "use approximate(r, domain), which needs few"


class RationalFunction(Evaluable, Calculus, Arithmetic):
    """The base class of `Barycentric` and `Thiele`. Instances are immutable.

    Arithmetic with a constant is exact up to rounding, and keeps the form and the precision.
    Between two functions, the result is fitted on their common domain. Either way it has
    no `info`, but knows its domain.

    Examples
    --------
    >>> import ratderiv as rd
    >>> square = rd.Barycentric([1, 2, 3], [1, 4, 9], [1, -2, 1])
    >>> isinstance(square, rd.RationalFunction)
    True
    >>> print((2 * square - 1)(3), (square / (square + 1))(2).round(12))
    17.0 0.8
    """

    __slots__ = ("__weakref__", "_domain", "_info", "_inherited", "_nodes", "_values", "_weights")
    _form: ClassVar[str]  # Its name in a saved file.

    def _set_up(
        self,
        nodes: Array,
        values: Array,
        weights: Array,
        dtype: np.dtype[Any],
        info: FitInfo | None,
        domain: KeptDomain = "implied",
    ) -> None:
        self._nodes, self._values, self._weights = (
            checks.frozen(array, checks.float_dtype(array)) for array in (nodes, values, weights)
        )
        self._evaluator, self._info, self._domain = self._default_formula(dtype), info, domain
        self._inherited = 0.0

    @classmethod
    def _assemble(
        cls,
        nodes: Array,
        values: Array,
        weights: Array,
        dtype: np.dtype[Any],
        info: FitInfo | None = None,
        domain: KeptDomain = "implied",
    ) -> Self:
        """Make an instance from arrays that are known to be valid. Pickles name this method."""
        function = cls.__new__(cls)
        function._set_up(nodes, values, weights, dtype, info, domain)  # noqa: SLF001
        return function

    def __reduce__(self) -> tuple[Any, ...]:
        arrays = self._nodes, self._values, self._weights
        return self._assemble, (*arrays, self.dtype, self._info, self._domain), self._inherited

    def __setstate__(self, inherited: float) -> None:
        self._inherited = inherited

    def _derived(self, nodes: Array, values: Array, weights: Array) -> Self:
        """Make a result of arithmetic: of this precision, on this domain, and without `info`."""
        if not (np.isfinite(values).all() and np.isfinite(weights).all()):
            raise OverflowError("the result of the arithmetic overflows")
        is_complex = checks.double_dtype(nodes, values, weights).kind == "c"
        dtype = np.result_type(self.dtype, 0j if is_complex else 0.0)
        is_alike = self._info is None and np.array_equal(nodes, self._nodes)
        domain = self._domain if is_alike else self._known_domain()
        return inheriting(self._assemble(nodes, values, weights, dtype, None, domain), self)

    def _known_domain(self) -> Domain | None:
        if self._info:
            return self._info.domain
        if isinstance(self._domain, str):
            return segment_through(self._nodes.astype(checks.double_dtype(self._nodes)))
        return self._domain

    def _subject(self) -> DerivativeView:
        error = self._info.error if self._info else 0.0 if self._domain == "implied" else None
        arrays = self._evaluator.nodes, self._present_values()
        return DerivativeView(
            self,
            0,
            *arrays,
            self.dtype,
            error,
            self.poles,
            self._known_domain,
            self._stretched,
            spread=self.standard_error if uncertainty_of(self._info) else None,
            inherited_error=self._inherited,
        )

    def _present_values(self) -> Array:
        return self._values

    @abc.abstractmethod
    def _stretched(self, factor: float) -> Self:
        """Return x ↦ r(x / factor)."""

    @abc.abstractmethod
    def _default_formula(self, dtype: np.dtype[Any]) -> Evaluator: ...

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
        return self._evaluator.dtype

    @property
    def info(self) -> FitInfo | None:
        """How the function was fitted, if it comes from `approximate`, `fit` or `regress`."""
        return self._info

    @property
    @abc.abstractmethod
    def degree(self) -> tuple[int, int]:
        """The nominal degrees of the numerator and the denominator."""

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
        limits.require_few_nodes(self._nodes.size, "finding the poles", _FEWER)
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
        limits.require_few_nodes(self._nodes.size, "finding the roots", _FEWER)
        return self._zeros(of_numerator=True)

    def standard_error(self, x: ArrayLike, nu: ArrayLike = 0) -> Any:
        """Estimate the rms error of ``r(x, nu)``, after a fit to noisy samples.

        It covers the noise, the smoothing and the choice of the model. After `regress` with
        `degree` or `poles`, it takes that model as right and the noise as white.

        Parameters
        ----------
        x, nu : array_like
            As for a call of the function.

        Returns
        -------
        ndarray or NumPy scalar
            Real, and shaped as ``r(x, nu)``. For complex values, the real and the imaginary
            part together have this error.

        Raises
        ------
        ValueError
            If the function is not a least-squares fit with samples to spare.

        Examples
        --------
        >>> import ratderiv as rd
        >>> mean = rd.regress([0, 1, 2, 3], [1, 3, 1, 3], degree=0)
        >>> print(mean(0).round(12), mean.standard_error(0).round(3))  # sqrt(4/3 / 4)
        2.0 0.577
        """
        return standard_errors(self._uncertainty("standard error"), self._evaluator, x, nu)

    def pole_errors(self) -> Array:
        """Estimate the rms error of each of `poles`, after a fit to noisy samples.

        Returns
        -------
        ndarray of float64
            In the order of the poles. The real and the imaginary part together have this error.
            It is 0 for a prescribed pole. One that only stands for a smooth part has an error as
            large as its distance from the samples.

        Raises
        ------
        ValueError
            If the function is not a least-squares fit with samples to spare.

        Examples
        --------
        >>> import numpy as np, ratderiv as rd
        >>> x = np.linspace(-1, 1, 500)
        >>> r = rd.regress(x, 1 / (1 + 25 * x**2) + np.random.default_rng(0).normal(0, 0.01, 500))
        >>> print(r.poles().round(2) + 0, r.pole_errors().round(3))
        [0.-0.2j 0.+0.2j] [0.001 0.001]
        """
        return pole_errors(self._uncertainty("pole errors"), self.poles())

    def _uncertainty(self, wanted: str) -> Uncertainty:
        if (uncertainty := uncertainty_of(self._info)) is None:
            raise ValueError(
                f"this function has no {wanted}: get it from regress(x, y), with more "
                "samples than unknowns. Interpolants and results of arithmetic have none"
            )
        return uncertainty

    def tabulate(self, domain: Domain | tuple[float, float] | None = None) -> Tabulation:
        """Make a table, from which a point costs the same at any degree.

        Parameters
        ----------
        domain : pair of numbers or Interval, optional
            A finite real interval. By default, that of the fit, or else the nodes' span.

        Returns
        -------
        callable
            It has the call, `derivatives` and `taylor` of the function, also in ``@njit``. The
            table serves orders 0 to 2 at real points of the interval, and is accurate to
            rounding. Everything else gets the function's own result.

        Raises
        ------
        ValueError
            If the interval holds a pole, or the table would take more than 128 MB.

        Examples
        --------
        >>> import numpy as np, ratderiv as rd
        >>> table = rd.approximate(np.sin, (0, 100)).tabulate()
        >>> table([np.pi, 20 * np.pi], nu=1).round(9)
        array([-1.,  1.])
        """
        return Tabulation(self, choose_domain(domain, self._known_domain))

    def coefficients(self, basis: Literal["power", "chebyshev"] = "power") -> tuple[Any, Any]:
        """Write the function as ``p / q``, for use in other code.

        Parameters
        ----------
        basis : {"power", "chebyshev"}, default "power"
            Plain powers of x, or Chebyshev polynomials on the function's interval. Those lose fewer
            digits at high degrees, or far from 0.

        Returns
        -------
        p, q : numpy.polynomial.Polynomial or Chebyshev
            Neither has leading terms that are only rounding. The first coefficient of `q` that is
            not zero is 1. For an array-valued function, `p` is an object array.

        Warns
        -----
        RuntimeWarning
            If rounding in that basis loses the accuracy of the fit.

        Examples
        --------
        >>> import ratderiv as rd
        >>> p, q = rd.approximate(lambda x: (1 + 2 * x) / (1 + x + x**2)).coefficients()
        >>> p.coef.round(12), q.coef.round(12)
        (array([1., 2.]), array([1., 1., 1.]))
        """
        domain = self._known_domain()
        ends = np.array([domain.a, domain.b]) if isinstance(domain, Interval) else np.array(np.inf)
        return coefficients(self, basis, ends if np.isfinite(ends).all() else None, self._is_fit)

    @property
    def _is_fit(self) -> bool:
        """Whether it means something only among its nodes."""
        return self._info is not None or isinstance(self._domain, Domain)

    def state_space(self, rtol: float | None = None) -> tuple[Array, Array, Array, Array]:
        """Find matrices with ``r(x) = C @ inv(x * I - A) @ B + D``.

        Parameters
        ----------
        rtol : float, optional
            Keep only the states that are needed for this error, relative to the largest value.
            It holds among the nodes, and for a stable frequency response on the whole imaginary
            axis. A stable `A` stays stable.

        Returns
        -------
        A, B, C, D : ndarray
            2-D, in double precision, and real if ``r(conj(x)) == conj(r(x))``. A vector of
            values counts as a column. Without `rtol`, `A` has each pole once for each row or
            each column of the values, whichever are fewer. python-control drops imaginary
            parts, so for ``control.ss`` fit with ``regress(..., real=True)``.

        Raises
        ------
        ValueError
            If the function is improper, so that it grows without bound.

        Warns
        -----
        RuntimeWarning
            If the matrices miss the function by more than 1e-9 of its largest value.

        Examples
        --------
        >>> import ratderiv as rd
        >>> A, B, C, D = rd.Barycentric.from_poles([-2], [3], 1).state_space()
        >>> print(A.round(12), (C @ B).round(12), D.round(12))
        [[-2.]] [[3.]] [[1.]]
        """
        return state_space(self, self._stretched, self._is_fit, checks.as_rtol(rtol))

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
        arrays = self.nodes, self.values, self.weights
        entries = entries_of(
            self._form, self.dtype, *arrays, self.info, self._domain, self._inherited
        )
        archive.write(path, version_of(entries), entries)

    def __repr__(self) -> str:
        count = self._nodes.size
        facts = [f"degree {self.degree}", f"{count} node{'s' * (count != 1)}", str(self.dtype)]
        if self._evaluator.value_shape:
            facts.append(f"values of shape {self._evaluator.value_shape}")
        if (info := self._info) is not None:
            if info.method:
                facts.insert(1, f"by {info.method}")
            facts.append(f"error {info.error:.1e}")
            if info.validation_error is not None:
                facts.append(f"validation error {info.validation_error:.1e}")
            facts.append("converged" if info.converged else "not converged")
        return f"<{type(self).__name__}: {', '.join(facts)}>"


def assemble(
    form: type[Form],
    nodes: Array,
    values: Array,
    weights: Array,
    dtype: np.dtype[Any],
    info: FitInfo | None = None,
    domain: KeptDomain = "implied",
) -> Form:
    """Make a function from arrays that are known to be valid."""
    return form._assemble(nodes, values, weights, dtype, info, domain)  # noqa: SLF001


def with_info(r: Form, info: FitInfo) -> Form:
    """Return a fitted function with its report. What has been prepared for `r` is shared."""
    twin = type(r).__new__(type(r))
    for name in ("_nodes", "_values", "_weights", "_evaluator", "_inherited"):
        setattr(twin, name, getattr(r, name))
    twin._info, twin._domain = info, "implied"  # noqa: SLF001
    return twin


def inheriting(result: Form, *operands: RationalFunction) -> Form:
    """Let a new result of arithmetic know how large an error its operands may have."""
    error = sum(r.info.error if r.info else r._inherited for r in operands)  # noqa: SLF001
    return with_inherited_error(result, error)


def with_inherited_error(new: Form, error: float) -> Form:
    """Record, in a function that was just made, the relative error of its operands."""
    new._inherited = error  # noqa: SLF001
    return new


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
    return r._known_domain()  # noqa: SLF001


def require_domain(r: RationalFunction, given: Any) -> Domain:
    """Return the domain that a user gave, or else the known one."""
    check_function(r)
    return choose_domain(given, lambda: known_domain(r))


_Derivative = Derivative  # Its name in pickles of release 0.1.0.
