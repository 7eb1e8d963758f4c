"""`RationalFunction`, the base class of the barycentric and the Thiele form.

It holds the nodes, values and weights, and gathers the public methods. Evaluation is inherited from
`_evaluation`, and calculus and arithmetic from `_calculus`. A subclass supplies what depends on the
form: its evaluator, degree, zeros, residues and arithmetic with constants.

The functions at the end are private. They give the rest of the package access to a function's
underscore members.
"""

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
from ._files.entries import StoredDomain, function_entries, required_version
from ._floats import EPSILON, ROUNDING_EPSILONS
from ._info import FitInfo, Uncertainty, uncertainty_of
from ._systems.coefficients import coefficients
from ._systems.state_space import state_space
from ._types import Array
from .domains import Domain, Interval, segment_through

__all__ = ["RationalFunction"]

Form = TypeVar("Form", bound="RationalFunction")
_TOO_MANY_NODES_ADVICE = "use approximate(r, domain), which needs few nodes"


class RationalFunction(Evaluable, Calculus, Arithmetic):
    """The base class of `Barycentric` and `Thiele`.

    Calling a function as ``r(x, nu)`` evaluates its derivative of order ``nu``. Instances are
    immutable. This class is abstract: get an instance from one of the subclasses, or from a fit.

    Notes
    -----
    Functions support the operators ``+``, ``-``, ``*`` and ``/``, and ``**`` with an integer
    exponent. Arithmetic with a constant is exact up to rounding, and keeps the form and the
    precision. Arithmetic between two functions fits the result on their common domain. Either way,
    the result keeps the domain, but its `info` is None.

    Examples
    --------
    >>> import ratderiv as rd
    >>> square = rd.Barycentric([1, 2, 3], [1, 4, 9], [1, -2, 1])
    >>> isinstance(square, rd.RationalFunction)
    True
    >>> print((2 * square - 1)(3), (square / (square + 1))(2).round(12))
    17.0 0.8
    """

    __slots__ = (
        "__weakref__",
        "_domain",
        "_info",
        "_inherited_error",
        "_nodes",
        "_values",
        "_weights",
    )
    _form: ClassVar[str]  # The name of the form in a saved file.

    def _initialise(
        self,
        nodes: Array,
        values: Array,
        weights: Array,
        dtype: np.dtype[Any],
        info: FitInfo | None,
        domain: StoredDomain = "implied",
    ) -> None:
        """Store read-only copies of valid arrays, and make their evaluator.

        `dtype` is that of the results, which may be narrower than the arrays. `domain` counts only
        if there is no `info`.
        """
        self._nodes, self._values, self._weights = (
            checks.read_only_copy(array, checks.float_dtype(array))
            for array in (nodes, values, weights)
        )
        self._evaluator, self._info, self._domain = self._make_evaluator(dtype), info, domain
        # For a result of arithmetic, the sum of the relative errors of the fits that went into it.
        self._inherited_error = 0.0

    @classmethod
    def _assemble(
        cls,
        nodes: Array,
        values: Array,
        weights: Array,
        dtype: np.dtype[Any],
        info: FitInfo | None = None,
        domain: StoredDomain = "implied",
    ) -> Self:
        """Make an instance from arrays that are known to be valid. Pickles name this method."""
        function = cls.__new__(cls)
        function._initialise(nodes, values, weights, dtype, info, domain)  # noqa: SLF001
        return function

    def __reduce__(self) -> tuple[Any, ...]:
        arrays = self._nodes, self._values, self._weights
        return (
            self._assemble,
            (*arrays, self.dtype, self._info, self._domain),
            self._inherited_error,
        )

    def __setstate__(self, inherited_error: float) -> None:
        self._inherited_error = inherited_error

    def _arithmetic_result(self, nodes: Array, values: Array, weights: Array) -> Self:
        """Make a function from new arrays, with this one's precision and domain but no `info`."""
        if not (np.isfinite(values).all() and np.isfinite(weights).all()):
            raise OverflowError("the result of the arithmetic overflows")
        is_complex = checks.double_dtype(nodes, values, weights).kind == "c"
        dtype = np.result_type(self.dtype, 0j if is_complex else 0.0)
        # A domain that is implied by the nodes must be made explicit if the nodes change.
        keeps_stored_domain = self._info is None and np.array_equal(nodes, self._nodes)
        domain = self._domain if keeps_stored_domain else self._known_domain()
        return inherit_errors(self._assemble(nodes, values, weights, dtype, None, domain), self)

    def _known_domain(self) -> Domain | None:
        """Return the fit's domain, or the stored one, or else the nodes' span. None if unknown."""
        if self._info:
            return self._info.domain
        if isinstance(self._domain, str):
            return segment_through(self._nodes.astype(checks.double_dtype(self._nodes)))
        return self._domain

    def _derivative_view(self) -> DerivativeView:
        """Return what `_calculus` needs to know of this function, as its derivative of order 0."""
        # A function that was built from its arrays is exact. The error of one that was computed
        # from something else, without a report, is unknown.
        error = self._info.error if self._info else 0.0 if self._domain == "implied" else None
        arrays = self._evaluator.nodes, self._active_values()
        return DerivativeView(
            self,
            0,
            *arrays,
            self.dtype,
            error,
            self.poles,
            self._known_domain,
            self._stretch,
            standard_error=self.standard_error if uncertainty_of(self._info) else None,
            inherited_error=self._inherited_error,
        )

    def _active_values(self) -> Array:
        """Return the values at the nodes that take part in evaluation."""
        return self._values

    @abc.abstractmethod
    def _stretch(self, factor: float) -> Self:
        """Return the function x ↦ r(x / factor)."""

    @abc.abstractmethod
    def _make_evaluator(self, dtype: np.dtype[Any]) -> Evaluator:
        """Bind the arrays to the kernel of this form, for results of type `dtype`."""

    @property
    def nodes(self) -> Array:
        """The interpolation points, as a read-only array of shape ``(n,)``."""
        return self._nodes.view()

    @property
    def values(self) -> Array:
        """The values at the nodes, as a read-only array of shape ``(n, ...)``."""
        return self._values.view()

    @property
    def weights(self) -> Array:
        """The weights of the form, as a read-only array of shape ``(n,)``."""
        return self._weights.view()

    @property
    def dtype(self) -> np.dtype[Any]:
        """The dtype of the results, before promotion with that of the points."""
        return self._evaluator.dtype

    @property
    def info(self) -> FitInfo | None:
        """The `FitInfo` of the fit that made this function, or None if there is none."""
        return self._info

    @property
    @abc.abstractmethod
    def degree(self) -> tuple[int, int]:
        """The nominal degrees of the numerator and the denominator, as a pair.

        They follow from the number of nodes. The actual degrees may be lower.
        """

    @abc.abstractmethod
    def _zeros(self, of_numerator: bool, *, all_nominal: bool = False) -> Array:
        """Return the sorted zeros of the numerator, or else of the denominator.

        With `all_nominal`, include those that would be at infinity without rounding error, if they
        lie near the nodes.
        """

    @abc.abstractmethod
    def _residues_at(self, poles: Array) -> Array:
        """Return the residues at `poles`, which must be simple poles of this function."""

    def poles(self) -> Array:
        """Find the poles: the finite zeros of the denominator.

        Returns
        -------
        ndarray of complex128
            The poles, sorted by real part and then by imaginary part. A multiple pole appears as a
            cluster of simple ones.

        See Also
        --------
        residues : The residue at each pole.
        roots : The zeros of the numerator.

        Examples
        --------
        >>> import ratderiv as rd
        >>> rd.Thiele([0, -1, 2], [1, 0.5, -1]).poles().round(12)  # 1 / (1 - x)
        array([1.+0.j])
        """
        limits.require_few_nodes(self._nodes.size, "finding the poles", _TOO_MANY_NODES_ADVICE)
        return self._zeros(of_numerator=False)

    def residues(self) -> Array:
        """Compute the residue at each pole, assuming that the poles are simple.

        Returns
        -------
        ndarray of complex128
            The residues along the first axis, in the order of `poles`. The axes of an array-valued
            function follow.

        Examples
        --------
        >>> import ratderiv as rd
        >>> rd.Thiele([0, -1, 2], [1, 0.5, -1]).residues().real.round(12)  # 1 / (1 - x)
        array([-1.])
        """
        return self._residues_at(self.poles())

    def roots(self) -> Array:
        """Find the roots: the finite zeros of the numerator.

        Returns
        -------
        ndarray of complex128
            The roots, sorted by real part and then by imaginary part.

        Raises
        ------
        ValueError
            If the function is array-valued.

        See Also
        --------
        solve : The points of the domain where the function takes a given value.

        Examples
        --------
        >>> import ratderiv as rd
        >>> rd.Barycentric([0, 1, 3], [-4, -3, 5], [2, -3, 1]).roots().round(12)  # x² - 4
        array([-2.+0.j,  2.+0.j])
        """
        limits.require_few_nodes(self._nodes.size, "finding the roots", _TOO_MANY_NODES_ADVICE)
        return self._zeros(of_numerator=True)

    def standard_error(self, x: ArrayLike, nu: ArrayLike = 0) -> Any:
        """Estimate the root-mean-square error of ``r(x, nu)``, after a fit to noisy samples.

        The estimate covers the noise, the smoothing and the choice of the model. If `regress` was
        given ``degree`` or ``poles``, it assumes that this model is right and that the noise is
        white.

        Parameters
        ----------
        x : array_like
            Real or complex points.
        nu : int or array_like of int, default 0
            The order of the derivative. It broadcasts against `x`.

        Returns
        -------
        ndarray or NumPy scalar
            The real error, in the shape of ``r(x, nu)``. For complex values it is the error in
            modulus, which covers the real and the imaginary part together.

        Raises
        ------
        ValueError
            If the function is not a least-squares fit with more samples than unknowns.

        Examples
        --------
        >>> import ratderiv as rd
        >>> mean = rd.regress([0, 1, 2, 3], [1, 3, 1, 3], degree=0)
        >>> print(mean(0).round(12), mean.standard_error(0).round(3))  # sqrt(4/3 / 4)
        2.0 0.577
        """
        return standard_errors(self._require_uncertainty("standard error"), self._evaluator, x, nu)

    def pole_errors(self) -> Array:
        """Estimate the root-mean-square error of each pole, after a fit to noisy samples.

        Returns
        -------
        ndarray of float64
            The errors as distances in the complex plane, in the order of `poles`. A prescribed pole
            has the error 0. A pole that only helps to represent a smooth background has an error as
            large as its distance from the samples.

        Raises
        ------
        ValueError
            If the function is not a least-squares fit with more samples than unknowns.

        Examples
        --------
        >>> import numpy as np, ratderiv as rd
        >>> x = np.linspace(-1, 1, 500)
        >>> r = rd.regress(x, 1 / (1 + 25 * x**2) + np.random.default_rng(0).normal(0, 0.01, 500))
        >>> print(r.poles().round(2) + 0, r.pole_errors().round(3))
        [0.-0.2j 0.+0.2j] [0.001 0.001]
        """
        uncertainty, poles = self._require_uncertainty("pole errors"), self.poles()
        # A pole that a zero cancels to rounding error could be anywhere.
        residues = np.abs(self._residues_at(poles)).reshape(poles.size, self._values[0].size)
        reach = np.abs(poles[:, None] - self._nodes).min(axis=1, keepdims=True)
        rounding = ROUNDING_EPSILONS * EPSILON * np.abs(self._values).max(axis=0).ravel() * reach
        return np.where((residues <= rounding).all(axis=1), np.inf, pole_errors(uncertainty, poles))

    def _require_uncertainty(self, quantity: str) -> Uncertainty:
        """Return the fit's `Uncertainty`, or raise an error that names the missing `quantity`."""
        if (uncertainty := uncertainty_of(self._info)) is None:
            raise ValueError(
                f"this function has no {quantity}: get it from regress(x, y), with more "
                "samples than unknowns. Interpolants and results of arithmetic have none"
            )
        return uncertainty

    def tabulate(self, domain: Domain | tuple[float, float] | None = None) -> Tabulation:
        """Make a lookup table, which evaluates the function at a cost independent of its degree.

        Parameters
        ----------
        domain : pair of numbers or Interval, optional
            The finite real interval that the table covers. By default it is the domain of the fit,
            or else the span of the nodes.

        Returns
        -------
        callable
            An object that is called like the function, and has its `derivatives` and `taylor`
            methods. It also works inside ``numba.njit`` code. The table serves derivatives of order
            0 to 2 at real points of the interval, and is accurate to rounding error. Other points
            and orders are evaluated by the function itself.

        Raises
        ------
        ValueError
            If the interval contains a pole, or the table would take more than 128 MB.

        Examples
        --------
        >>> import numpy as np, ratderiv as rd
        >>> table = rd.approximate(np.sin, (0, 100)).tabulate()
        >>> table([np.pi, 20 * np.pi], nu=1).round(9)
        array([-1.,  1.])
        """
        return Tabulation(self, choose_domain(domain, self._known_domain))

    def coefficients(self, basis: Literal["power", "chebyshev"] = "power") -> tuple[Any, Any]:
        """Write the function as a ratio ``p / q`` of two NumPy polynomials.

        Parameters
        ----------
        basis : {"power", "chebyshev"}, default "power"
            Powers of x, or Chebyshev polynomials on the function's interval. The Chebyshev basis
            loses fewer digits at high degrees, and on intervals far from 0.

        Returns
        -------
        p : numpy.polynomial.Polynomial or numpy.polynomial.Chebyshev
            The numerator. For an array-valued function, it is an object array of polynomials.
        q : numpy.polynomial.Polynomial or numpy.polynomial.Chebyshev
            The denominator, scaled so that its first nonzero coefficient is 1. In both polynomials,
            leading terms that are only rounding error are dropped.

        Raises
        ------
        ValueError
            If the basis is ``"chebyshev"`` and the function's domain is not a finite interval.

        Warns
        -----
        RuntimeWarning
            If rounding in the chosen basis makes ``p / q`` less accurate than the fit.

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
        """Whether the function is an approximation, and so is meaningful only on its domain."""
        return self._info is not None or isinstance(self._domain, Domain)

    def state_space(self, rtol: float | None = None) -> tuple[Array, Array, Array, Array]:
        """Find a state-space realisation: matrices with ``r(x) = C @ inv(x * I - A) @ B + D``.

        Parameters
        ----------
        rtol : float, optional
            If given, keep only the states that are needed for this error, relative to the largest
            value. The bound holds in the region of the nodes, and for a stable frequency response
            on the whole imaginary axis. A stable system stays stable.

        Returns
        -------
        A, B, C, D : ndarray
            2-D arrays in double precision, which are real if ``r(conj(x)) == conj(r(x))``. A vector
            of values counts as a column. Without `rtol`, each pole is an eigenvalue of ``A`` once
            for each row or each column of the values, whichever are fewer.

        Raises
        ------
        ValueError
            If the function is improper, which means that it grows without bound at infinity.

        Warns
        -----
        RuntimeWarning
            If the realisation differs from the function by more than 1e-9 of its largest value.

        Notes
        -----
        python-control drops the imaginary parts of matrices. To pass the result to ``control.ss``,
        fit with ``regress(..., real=True)``.

        Examples
        --------
        >>> import ratderiv as rd
        >>> A, B, C, D = rd.Barycentric.from_poles([-2], [3], 1).state_space()
        >>> print(A.round(12), (C @ B).round(12), D.round(12))
        [[-2.]] [[3.]] [[1.]]
        """
        return state_space(self, self._stretch, self._is_fit, checks.as_rtol(rtol))

    def save(self, path: str | os.PathLike[str] | IO[bytes]) -> None:
        """Write the function to an ``.npz`` file that `load` reads back bit for bit.

        If writing fails, an existing file at `path` is left intact.

        Parameters
        ----------
        path : str, path-like or binary file object
            Where to write. No suffix is added to a name. A FIFO or a character device is written
            to, not replaced. A file object is written at its position, and left open.

        Raises
        ------
        PermissionError
            If the file or its folder is read-only.
        OSError
            If the folder does not exist, or `path` is a folder, a block device or a socket.

        Examples
        --------
        >>> import pathlib, tempfile, ratderiv as rd
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     rd.Thiele([0, 1], [0, 2]).save(pathlib.Path(folder, "line.npz"))
        ...     print(rd.load(pathlib.Path(folder, "line.npz"))(4))
        8.0
        """
        entries = entries_of(self)
        archive.write(path, required_version(entries), entries)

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
    domain: StoredDomain = "implied",
) -> Form:
    """Make a function of the class `form` from arrays that are known to be valid."""
    return form._assemble(nodes, values, weights, dtype, info, domain)  # noqa: SLF001


def entries_of(r: RationalFunction) -> dict[str, Any]:
    """Return the named entries that describe `r` in a file."""
    arrays, origin = (r.nodes, r.values, r.weights), (r._domain, r._inherited_error)  # noqa: SLF001
    return function_entries(r._form, r.dtype, *arrays, r.info, *origin)  # noqa: SLF001


def with_info(r: Form, info: FitInfo) -> Form:
    """Return a copy of `r` that carries `info`, and shares its arrays and its evaluator."""
    copy = type(r).__new__(type(r))
    for name in ("_nodes", "_values", "_weights", "_evaluator", "_inherited_error"):
        setattr(copy, name, getattr(r, name))
    copy._info, copy._domain = info, "implied"  # noqa: SLF001
    return copy


def inherit_errors(result: Form, *operands: RationalFunction) -> Form:
    """Record the sum of the operands' relative errors in a new `result`, and return it."""
    error = sum(r.info.error if r.info else r._inherited_error for r in operands)  # noqa: SLF001
    return with_inherited_error(result, error)


def with_inherited_error(new: Form, error: float) -> Form:
    """Set the inherited error of a function that no user has seen yet, in place, and return it."""
    new._inherited_error = error  # noqa: SLF001
    return new


def zeros_of(r: RationalFunction, *, of_numerator: bool, all_nominal: bool = False) -> Array:
    """Return the roots or the poles, with the options of `RationalFunction._zeros`."""
    return r._zeros(of_numerator, all_nominal=all_nominal)  # noqa: SLF001


def residues_at(r: RationalFunction, poles: Array) -> Array:
    """Compute the residues at poles that are known already."""
    return r._residues_at(poles)  # noqa: SLF001


def check_function(r: Any) -> None:
    """Raise `TypeError` unless the argument `r` is a rational function."""
    if not isinstance(r, RationalFunction):
        raise TypeError(f"r must be a Barycentric or a Thiele, but it is a {type(r).__name__}")


def known_domain(r: RationalFunction) -> Domain | None:
    """Return the domain of `r`, or else the interval that its nodes span, or else None."""
    check_function(r)
    return r._known_domain()  # noqa: SLF001


def require_domain(r: RationalFunction, given: Any) -> Domain:
    """Return the domain that a user gave, or else that of `r`. Raise an error if neither exists."""
    check_function(r)
    return choose_domain(given, lambda: known_domain(r))


_Derivative = Derivative  # Pickles of release 0.1.0 look the class up under this name.
