"""Rational functions in barycentric form.

See Berrut and Trefethen (SIAM Review, 2004) for the form. The recurrence that evaluates its
derivatives is in `_kernels/barycentric.py`, and is derived in docs/recurrence.md.
"""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ._algebra.floater_hormann import floater_hormann_weights
from ._algebra.zeros import Polynomial, find_zeros, is_self_conjugate, length_scale, unit_scale
from ._arguments import checks
from ._arguments.caller import warn
from ._arguments.labels import align
from ._calculus.arithmetic import move_nodes_off_zeros, refit
from ._evaluation.cardinal import CardinalEvaluator
from ._evaluation.containers import apply
from ._evaluation.evaluator import Evaluator
from ._evaluation.recurrences import BARYCENTRIC
from ._evaluation.request import Request
from ._floats import TINY
from ._kernels.polynomials import barycentric_degrees
from ._systems.partial_fractions import barycentric_terms, find_split_pole
from ._types import Array
from .domains import path_of, segment_through
from .rational import RationalFunction


class Barycentric(RationalFunction):
    r"""A rational function in barycentric form.

    .. math:: r(x) = \sum_k \frac{w_k f_k}{x - z_k} \Big/ \sum_k \frac{w_k}{x - z_k}

    The function takes the value :math:`f_k` at each node :math:`z_k` whose weight is not zero. The
    weights determine its poles, and so its shape between the nodes. Most methods are inherited from
    `RationalFunction`.

    Parameters
    ----------
    nodes : array_like, shape (n,)
        The distinct points :math:`z_k`, real or complex, in any order.
    values : array_like, shape (n, ...)
        The values :math:`f_k`. Further axes make an array-valued function, whose components share
        the nodes and weights. These axes come last in every result.
    weights : array_like, shape (n,)
        The weights :math:`w_k`. A term with weight zero is ignored.

    Raises
    ------
    ValueError
        If the nodes are not distinct, an entry is not finite, the lengths differ, or all weights
        are zero.

    See Also
    --------
    approximate : Choose nodes and weights to approximate a function.
    fit : Choose nodes and weights to approximate samples.
    from_scipy : Convert one of SciPy's barycentric interpolants.

    Examples
    --------
    >>> import ratderiv as rd
    >>> square = rd.Barycentric([1, 2, 3], [1, 4, 9], [1, -2, 1])
    >>> square
    <Barycentric: degree (2, 2), 3 nodes, float64>
    >>> square([1, 2, 3], nu=1).round(12)
    array([2., 4., 6.])
    """

    __slots__ = ()
    _form = "barycentric"

    def __init__(self, nodes: ArrayLike, values: ArrayLike, weights: ArrayLike) -> None:
        nodes = checks.as_nodes(nodes)
        values = checks.one_per_node("values", values, nodes, vector=False)
        weights = checks.one_per_node("weights", weights, nodes)
        if not weights.any():
            raise ValueError("weights must not all be zero")
        self._initialise(nodes, values, weights, checks.float_dtype(nodes, values, weights), None)

    @classmethod
    def from_poles(cls, poles: ArrayLike, residues: ArrayLike, constant: ArrayLike = 0) -> Self:
        """Make the function ``constant + sum(residues[k] / (x - poles[k]))``.

        Parameters
        ----------
        poles : array_like, shape (n,)
            The poles, real or complex. For a real system, list both poles of each conjugate pair.
            If a pole is listed more than once, its residues are added.
        residues : array_like, shape (n, ...)
            The residue at each pole. Further axes make an array-valued function.
        constant : array_like, default 0
            The value at infinity. It broadcasts against one residue. An empty vector counts as 0.

        Returns
        -------
        Barycentric
            The function. It has no domain, so ``solve``, ``antiderivative`` and ``plot.error`` need
            one as an argument.

        Warns
        -----
        UserWarning
            If the residues are scalars and a pole is repeated or `constant` is a vector, because
            these mean something else in the results of `scipy.signal.residue`. Also if a cluster of
            poles looks like a multiple pole that rounding has split, because its residues are then
            unreliable.

        Examples
        --------
        >>> import ratderiv as rd
        >>> r = rd.Barycentric.from_poles([-1, -2], [1, -1])  # 1 / ((x + 1) (x + 2))
        >>> r.derivatives(0, 1).round(12)
        array([ 0.5 , -0.75])
        """
        p = checks.as_finite("poles", poles)
        a = checks.as_finite("residues", residues)
        c = checks.as_finite("constant", constant)
        if p.ndim != 1 or a.shape[:1] != p.shape:
            raise ValueError(
                "poles must be 1-D, and residues must have one entry for each along its first "
                f"axis, but their shapes are {p.shape} and {a.shape}"
            )
        if c.shape == (0,):  # scipy.signal.residue returns this for a strictly proper function.
            c = np.zeros(())
        if a.ndim == 1:
            _warn_of_scipy_conventions(p, a, c)
        try:
            shape = np.broadcast_shapes(a.shape[1:], c.shape)
        except ValueError:
            raise ValueError(
                f"constant must broadcast against one residue, of shape {a.shape[1:]}, "
                f"but its shape is {c.shape}"
            ) from None
        # A scalar constant can make the result complex, but does not raise its precision.
        python_scalar = 0j if c.dtype.kind == "c" else 0.0
        dtype = np.result_type(
            checks.float_dtype(p, a), checks.float_dtype(c) if c.ndim else python_scalar
        )
        p, a, c = (array.astype(checks.double_dtype(array)) for array in (p, a, c))
        columns = np.broadcast_to(_pad_value_axes(a, len(shape)), p.shape + shape)
        c = np.broadcast_to(c, shape).ravel()
        nodes, values, weights = barycentric_terms(p, columns.reshape(p.size, c.size), c)
        return cls._assemble(nodes, values.reshape(nodes.size, *shape), weights, dtype, None, None)

    @classmethod
    def floater_hormann(cls, x: ArrayLike, y: ArrayLike, d: int = 3) -> Self:
        """Interpolate samples on a line, by a function that has no pole on that line.

        The interpolant of Floater and Hormann blends the polynomials through each ``d + 1``
        neighbouring samples. Its error falls as the spacing to the power ``d + 1``. On evenly
        spaced points, each further order doubles the effect of noise and rounding.

        Parameters
        ----------
        x : array_like, shape (n,)
            Distinct points in any order, on the real axis or on another line.
        y : array_like, shape (n, ...)
            The values. Further axes make an array-valued function. A ``DataArray`` pairs with `x`
            by name, as in `fit`.
        d : int, default 3
            The degree of the polynomials, from 0 to ``n - 1``. With 0 the result is Berrut's
            interpolant, and with ``n - 1`` the polynomial.

        Returns
        -------
        Barycentric
            Its nodes are `x`, in the order given.

        Raises
        ------
        ValueError
            If a point repeats, the points are not on a line, or `d` is out of range.

        Examples
        --------
        >>> import numpy as np, ratderiv as rd
        >>> x = np.linspace(0, 1, 11)
        >>> print(rd.Barycentric.floater_hormann(x, x**3)(0.25, nu=1).round(12))
        0.1875
        """
        x, y = align(x, y, None)[:2]
        nodes, d = checks.as_nodes(x, "x"), checks.as_integer("d", d)
        values = checks.one_per_node("y", y, nodes, vector=False, of="x")
        if not 0 <= d < nodes.size:
            raise ValueError(
                f"d must be from 0 to {nodes.size - 1} for {nodes.size} points, but it is {d}"
            )
        t = nodes.astype(checks.double_dtype(nodes))
        if t.dtype.kind == "c" and t.size > 1:
            if (line := segment_through(t)) is None:
                raise ValueError("x must lie on one line; fit() takes any points of the plane")
            t = path_of(line).nearest_parameter(t)
        order, weights = t.real.argsort(), np.empty(t.size)
        weights[order] = floater_hormann_weights(t.real[order], d)
        if not np.abs(weights).min() >= TINY:
            raise ValueError(
                f"the weights for d={d} differ by more than doubles can hold; pass a lower d"
            )
        return cls._assemble(nodes, values, weights, checks.float_dtype(nodes, values))

    def differentiation_matrix(self, nu: int = 1, x: ArrayLike | None = None) -> Any:
        """Return the matrix ``D`` for which ``D @ r.values`` is ``r(x, nu)``.

        It depends only on the nodes and weights, and so serves any values: for collocation, or to
        resample data. Its rows are as accurate on and beside a node as anywhere else. Each takes
        O(n) work for each order.

        Parameters
        ----------
        nu : int, default 1
            The order of the derivative. With 0, the result is the interpolation matrix.
        x : array_like, optional
            The points, one for each row. By default they are the nodes. A point that is NaN or
            infinite gives a row of NaN.

        Returns
        -------
        ndarray, shape x.shape + (n,)
            It is real if the points, nodes and weights are.

        Examples
        --------
        >>> import ratderiv as rd
        >>> r = rd.Barycentric([-1, 0, 1], [0, 0, 0], [1, -2, 1])
        >>> r.differentiation_matrix() + 0
        array([[-1.5,  2. , -0.5],
               [-0.5,  0. ,  0.5],
               [ 0.5, -2. ,  1.5]])
        """
        is_complex = checks.double_dtype(self._nodes, self._weights).kind == "c"
        dtype = np.result_type(np.finfo(self.dtype).dtype, 0j if is_complex else 0.0)
        request = Request(CardinalEvaluator.of(self._nodes, self._weights, dtype), stacked=False)
        return apply(request, self._nodes if x is None else x, checks.as_order("nu", nu))

    def _make_evaluator(self, dtype: np.dtype[Any]) -> Evaluator:
        nodes, values, weights = self._active_terms()
        return Evaluator(BARYCENTRIC, nodes, (values, weights), dtype, self._values.shape[1:])

    def _active_terms(self) -> tuple[Array, Array, Array]:
        """Return the nodes, values and weights where the weight is not 0. Values are 2-D."""
        kept = self._weights != 0
        columns = self._values.reshape(kept.size, self._values[0].size)
        return self._nodes[kept], columns[kept], self._weights[kept]

    @property
    def degree(self) -> tuple[int, int]:
        """The nominal degrees, as a pair: both are one less than the number of nonzero weights."""
        return self._evaluator.nodes.size - 1, self._evaluator.nodes.size - 1

    def _active_values(self) -> Array:
        return self._values[self._weights != 0]

    def _stretch(self, factor: float) -> Self:
        nodes = self._nodes * np.float64(factor)
        return self._assemble(nodes, self._values, self._weights, self.dtype)

    def _plus(self, constant: Array) -> Self:
        return self._apply_to_values(np.add, constant)

    def _times(self, constant: Array) -> Self:
        return self._apply_to_values(np.multiply, constant)

    def _apply_to_values(self, operation: np.ufunc, constant: Array) -> Self:
        """Add or multiply by a constant. That changes only the values, not nodes or weights."""
        try:
            shape = np.broadcast_shapes(self._values.shape[1:], constant.shape)
        except ValueError:
            raise ValueError(
                f"the constant must broadcast against one value, of shape "
                f"{self._values.shape[1:]}, but its shape is {constant.shape}"
            ) from None
        values = operation(_pad_value_axes(self._values, len(shape)), constant)
        return self._arithmetic_result(self._nodes, values, self._weights)

    def _reciprocal(self) -> Self:
        """Return 1 / r, by exchanging the numerator and the denominator.

        The new weights are the terms w_k f_k of the numerator, and the new values are 1 / f_k. A
        node at or near a root would get an infinite value, so it is moved first.
        """
        old_nodes, columns, weights = (
            a.astype(checks.double_dtype(a)) for a in self._active_terms()
        )
        if not columns.any(axis=0).all():
            raise ZeroDivisionError("r is zero everywhere, so it has no reciprocal")
        if columns.shape[1] != 1:  # The reciprocals have different poles, so cannot share weights.
            return refit(np.reciprocal, self)
        nodes, values = move_nodes_off_zeros(self, old_nodes), columns[:, 0]
        terms, current = weights * values, old_nodes.copy()
        # Move one node at a time, and keep the polynomial Π(x - z_k) Σ t_k / (x - z_k) the same.
        # Term k is its value at z_k, divided by the product of the z_k - z_i over the other nodes.
        for j in np.flatnonzero(nodes != old_nodes):
            new_term = (terms / (nodes[j] - current)).sum() * (nodes[j] - old_nodes[j])
            terms = terms * (current - old_nodes[j]) / (current - nodes[j])
            terms[j], current[j] = new_term, nodes[j]
        return self._arithmetic_result(nodes, 1 / self(nodes, precision="extended"), terms)

    def _scaled_terms(self) -> tuple[float, Array, Array, Array]:
        """Return a scale for x, and the complex nodes, values and weights for the root finder.

        The nodes are multiplied by the scale, so that their span is near 1. The largest weight is
        brought near 1 too.
        """
        nodes, values, weights = (array.astype(complex) for array in self._active_terms())
        scale = length_scale(nodes)
        return scale, nodes * scale, values, weights * unit_scale(weights)

    def _zeros(self, of_numerator: bool, *, all_nominal: bool = False) -> Array:
        scale, nodes, columns, weights = self._scaled_terms()
        if of_numerator and columns.shape[1] != 1:
            raise ValueError(
                f"roots() needs a scalar-valued r, not values of shape {self._values.shape}; "
                "take one component with Barycentric(r.nodes, r.values[:, i], r.weights)"
            )
        values = columns[:, 0] * unit_scale(columns) if of_numerator else np.ones_like(nodes)
        if not values.any():
            return np.empty(0, complex)
        # A node with the value 0 is an exact root. Its term is left out, which divides it out of
        # the numerator.
        exact_roots, kept = nodes[values == 0], values != 0
        arrays = nodes[kept], values[kept], weights[kept]
        found = find_zeros(
            Polynomial(*arrays, of_numerator),
            arrays[0].size - 1,
            barycentric_degrees(*arrays)[0],
            is_real=self.dtype.kind == "f" or is_self_conjugate(nodes, weights * values),
            all_nominal=all_nominal,
        )
        return np.sort(np.concatenate([exact_roots, found])) / scale

    def _residues_at(self, poles: Array) -> Array:
        """Return n(p) / d'(p) at each pole p, for the numerator n and the denominator d."""
        scale, nodes, columns, weights = self._scaled_terms()
        points = poles * scale
        # A pole that rounds to a node would cause a division by zero, so it is moved off by about
        # one rounding error. The tiny absolute part moves it off a node at 0.
        points = np.where(np.isin(points, nodes), points + 1e-16j * (abs(points) + 1e-100), points)
        slope = Polynomial(nodes, weights, weights, False).value_and_slope(points)[1]
        numerators = np.array(
            [Polynomial(nodes, f, weights, True).value_and_slope(points)[0] for f in columns.T]
        )
        with np.errstate(all="ignore"):
            return (numerators / slope / scale).T.reshape(poles.shape + self._values.shape[1:])


def _warn_of_scipy_conventions(poles: Array, residues: Array, constant: Array) -> None:
    """Warn of scalar partial fractions that mean something else to `scipy.signal.residue`."""
    instead = "If the arrays come from there, approximate() the ratio of the polynomials instead"
    distinct, counts = np.unique(poles, return_counts=True)
    if (counts > 1).any():
        pole = distinct[counts > 1][0]
        warn(
            f"the pole {pole:.6g} is repeated, and its residues are added up, whereas in "
            f"scipy.signal.residue they belong to rising powers. {instead}; if not, add them first",
            UserWarning,
        )
    doubles = (array.astype(checks.double_dtype(array)) for array in (poles, residues))
    if distinct.size == poles.size and (split := find_split_pole(*doubles)):
        warn(
            f"the pole {split[0]:.6g} seems to be repeated {split[1]} times, and split by "
            "rounding. Its residues cancel, so their sum has few correct digits, if any. In "
            f"scipy.signal.residue, a larger tol would assign them to rising powers. {instead}",
            UserWarning,
        )
    if constant.ndim == 1 and constant.size > 1:
        warn(
            f"constant has {constant.size} entries, and gives as many components, whereas in "
            f"scipy.signal.residue it is a polynomial. {instead}; if not, pass residues[:, None]",
            UserWarning,
        )


def _pad_value_axes(values: Array, axes: int) -> Array:
    """Insert axes of length 1 after the first, until each value has `axes` dimensions."""
    return values.reshape(len(values), *(1,) * (axes + 1 - values.ndim), *values.shape[1:])
