"""A description of a function, or of one of its derivatives, that is the same for every form.

Throughout this package r is the function that the user holds, and g is the derivative of r that is
being integrated or solved for. Its order may be 0, so that g = r. The values of an array-valued
function are flattened to one last axis of components.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arguments import checks
from .._evaluation.evaluable import Evaluable
from .._types import Array
from ..domains import Domain, as_domain

#: Work that needs a matrix over all points is done in blocks of about this many entries, a few
#: megabytes. A round choice: larger blocks take more memory, and smaller ones more Python calls.
BLOCK_ENTRIES = 2**18


@dataclass(frozen=True)
class DerivativeView:
    """The derivative g of a function r, which is a rational function or an antiderivative."""

    #: The function r.
    function: Evaluable
    #: How many times r is differentiated to give g.
    order: int
    #: The nodes of r. For an antiderivative, those of the rational function that it comes from.
    nodes: Array
    #: The values of r at the nodes. For an antiderivative, at the breaks between its pieces.
    values: Array
    #: The dtype of the results of r.
    dtype: np.dtype[Any]
    #: The relative error of r against the function that was fitted. It is 0 if r was given
    #: exactly, and None if it is not known, as after arithmetic on fits.
    fit_error: float | None
    #: Computes the poles of r. Read them from `poles`, which calls this only once.
    find_poles: Callable[[], Array]
    #: Returns the domain of r, or None if it has none.
    find_domain: Callable[[], Domain | None]
    #: Given a factor, returns the function x ↦ r(x / factor). That is exact for a power of two.
    stretch: Callable[[float], Evaluable]
    #: For a least-squares fit, the method ``r.standard_error``.
    standard_error: Callable[[Array, int], Array] | None = None
    #: For a result of arithmetic, the sum of the relative errors of the fits that it came from.
    inherited_error: float = 0.0
    #: If r is an antiderivative, its integrand. The series of r follow from those of the integrand.
    integrand: "DerivativeView | None" = None

    @functools.cached_property
    def poles(self) -> Array:
        """The poles of r."""
        return self.find_poles()

    @functools.cached_property
    def value_scales(self) -> Array:
        """The largest modulus among the `values`, for each component."""
        return np.abs(self.values.reshape(len(self.values), self.components)).max(0).astype(float)

    @property
    def value_shape(self) -> tuple[int, ...]:
        """The shape of one value."""
        return self.values.shape[1:]

    @property
    def components(self) -> int:
        """The number of entries in one value."""
        return math.prod(self.value_shape)

    @property
    def epsilon(self) -> float:
        """The machine epsilon of r's dtype."""
        return float(np.finfo(self.dtype).eps)

    def evaluate(self, x: Array, nu: int = 0) -> Array:
        """Return derivative `nu` of g, with shape ``(*x.shape, components)``.

        It is computed in extended precision and then rounded. A negative `nu`, down to ``-order``,
        gives a lower derivative of r.
        """
        values = self.function(x, self.order + nu, precision="extended")
        return values.reshape(*x.shape, self.components)

    def result_dtype(self, *given: Any) -> np.dtype[Any]:
        """Promote r's dtype with the arguments. As in NumPy, Python numbers add no precision."""
        kinds = [x if type(x) in (int, float, complex) else checks.float_dtype(x) for x in given]
        return np.result_type(self.dtype, *kinds)


def choose_domain(given: Any, find_known: Callable[[], Domain | None]) -> Domain:
    """Return the domain that a user gave or, if `given` is None, the function's own."""
    domain = find_known() if given is None else as_domain(given)
    if domain is None:
        raise ValueError("the points of r do not lie on an interval, so pass its domain as domain=")
    return domain


def nearest_distances(points: Array, others: Array, rank: int = 0) -> Array:
    """Return the distance from each point to the nearest of `others`. Both are vectors.

    With ``rank=1`` it is the distance to the second nearest. For the nodes that measures their
    local spacing, even at a node. The result is infinite if there are too few `others`.
    """
    if others.size <= rank or not points.size:
        return np.full(points.shape, np.inf)
    parts = np.array_split(points, -(-points.size * others.size // BLOCK_ENTRIES))
    blocks = (np.abs(part[:, None] - others) for part in parts)
    return np.concatenate([np.partition(d, rank)[:, rank] if rank else d.min(1) for d in blocks])


def format_point(z: complex) -> str:
    """Write a point for a message, leaving out an imaginary part that is only rounding error."""
    return f"{z if abs(z.imag) > 1e-12 * abs(z) else z.real:.10g}"
