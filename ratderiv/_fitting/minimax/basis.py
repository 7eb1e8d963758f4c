"""The cardinal functions of a barycentric form, and changes of its nodes.

With r = p / q, the cardinal functions span all P / q for P of the same degree, so they are
the basis in which to vary both p and q. Nothing here changes the function itself.
"""

import numpy as np
import scipy  # Its linalg is slow to import, and loads on first use.
from numpy.typing import ArrayLike

from ..._algebra.zeros import length_scale
from ..._arguments.checks import double_dtype
from ..._types import Array
from ...barycentric import Barycentric
from ...rational import RationalFunction, assemble


def barycentric(nodes: Array, values: Array, weights: Array) -> Barycentric:
    """Make a function in double precision, whose largest weight is 1."""
    weights = weights / weights[np.abs(weights).argmax()]
    return assemble(Barycentric, nodes, values, weights, double_dtype(nodes, values, weights))


def cardinal(r: RationalFunction, x: Array) -> Array:
    """Return the matrix that takes the values of `r` at its nodes to those at `x`."""
    gaps = (x[:, None] - r.nodes) * length_scale(r.nodes)
    is_node = gaps == 0
    with np.errstate(all="ignore"):
        terms = np.where(is_node.any(axis=1, keepdims=True), is_node, r.weights / gaps)
        return terms / terms.sum(axis=1, keepdims=True)


def log_denominator(r: RationalFunction, x: Array) -> Array:
    """Return the complex logarithm of the polynomial q at `x`, up to a constant."""
    basis, rows = cardinal(r, x), np.arange(x.size)
    largest = np.abs(basis).argmax(axis=1)
    # The cardinal function of node k is w_k Π(x - z_i) / q, where i skips k.
    factors = (x[:, None] - r.nodes).astype(complex) * length_scale(r.nodes)
    with np.errstate(all="ignore"):
        factors[rows, largest] = r.weights[largest] / basis[rows, largest]
        return np.log(factors).sum(axis=1)


def with_nodes(r: RationalFunction, nodes: Array, common_zeros: ArrayLike = ()) -> Barycentric:
    """Write `r` on other nodes, with one more for each zero that p and q are to share."""
    scale = length_scale(nodes)
    shared, gaps = (
        np.subtract.outer(nodes, others).astype(complex) * scale for others in (common_zeros, nodes)
    )
    logs = log_denominator(r, nodes) + np.log(shared).sum(axis=1)
    logs -= np.log(gaps + np.eye(nodes.size)).sum(axis=1)
    weights = np.exp(logs - logs[logs.real.argmax()])
    return barycentric(nodes, r(nodes), weights)


def steadiest_rows(basis: Array) -> Array:
    """Choose points as nodes, so that the cardinal functions stay near 1 on all the others."""
    return scipy.linalg.qr(basis.T, mode="r", pivoting=True)[1][: basis.shape[1]]
