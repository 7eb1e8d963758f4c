"""Rational functions in barycentric form."""

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._algebra.zeros import Polynomial, find_zeros, is_self_conjugate, length_scale, unit_scale
from ._arguments import checks
from ._evaluation import shells
from ._evaluation.request import Formula
from ._kernels.barycentric import termwise
from ._kernels.polynomials import barycentric_degrees
from ._types import Array
from .rational import RationalFunction

# With more nodes, the work space of a full-width block outgrows the second-level cache.
_MANY_NODES = 1024


class Barycentric(RationalFunction):
    r"""A rational function in barycentric form.

    .. math:: r(x) = \sum_k \frac{w_k f_k}{x - z_k} \Big/ \sum_k \frac{w_k}{x - z_k}

    Parameters
    ----------
    nodes : array_like, shape (n,)
        The distinct points :math:`z_k`, real or complex, in any order.
    values : array_like, shape (n, ...)
        The values :math:`f_k`. Further axes hold functions that share nodes and weights,
        and come last in every result.
    weights : array_like, shape (n,)
        The weights :math:`w_k`. A term with weight zero is absent.

    See Also
    --------
    fit, approximate, from_scipy : Find the weights for you.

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
        self._set_up(nodes, values, weights, checks.float_dtype(nodes, values, weights), None)

    def _default_formula(self, dtype: np.dtype[Any]) -> Formula:
        nodes, values, weights = self._terms()
        shape = self._values.shape[1:]
        shell = functools.partial(shells.barycentric_points, narrow=nodes.size > _MANY_NODES)
        return Formula(shell, termwise, nodes, (values, weights), dtype, shape)

    def _terms(self) -> tuple[Array, Array, Array]:
        """Return nodes, columns of values, and weights, without the terms that are absent."""
        kept = self._weights != 0
        columns = self._values.reshape(kept.size, self._values[0].size)
        return self._nodes[kept], columns[kept], self._weights[kept]

    @property
    def degree(self) -> tuple[int, int]:
        """The nominal degrees: both are one less than the number of nonzero weights."""
        return self._formula.nodes.size - 1, self._formula.nodes.size - 1

    def _scaled_terms(self) -> tuple[float, Array, Array, Array]:
        nodes, values, weights = (array.astype(complex) for array in self._terms())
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
        # A node with value zero is a root as it stands, and leaves the sum.
        known, kept = nodes[values == 0], values != 0
        arrays = nodes[kept], values[kept], weights[kept]
        found = find_zeros(
            Polynomial(*arrays, of_numerator),
            arrays[0].size - 1,
            barycentric_degrees(*arrays)[0],
            is_real=self.dtype.kind == "f" or is_self_conjugate(nodes, weights * values),
            all_nominal=all_nominal,
        )
        return np.sort(np.concatenate([known, found])) / scale

    def _residues_at(self, poles: Array) -> Array:
        scale, nodes, columns, weights = self._scaled_terms()
        points = poles * scale
        # A pole that rounds to a node would divide by zero.
        points = np.where(np.isin(points, nodes), points + 1e-16j * (abs(points) + 1e-100), points)
        slope = Polynomial(nodes, weights, weights, False).at(points)[1]
        tops = np.array([Polynomial(nodes, f, weights, True).at(points)[0] for f in columns.T])
        with np.errstate(all="ignore"):
            return (tops / slope / scale).T.reshape(poles.shape + self._values.shape[1:])
