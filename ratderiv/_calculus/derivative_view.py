"""What this package needs to know of a function, whatever its form."""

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

_PAIRS = 2**18  # Bounds the memory for distances.


@dataclass(frozen=True)
class DerivativeView:
    """The derivative g of some order of a rational function r. Its components are columns."""

    function: Evaluable
    order: int
    nodes: Array
    values: Array
    dtype: np.dtype[Any]
    #: The relative error that r may have against what it stands for, if that is known.
    error: float | None
    find_poles: Callable[[], Array]
    find_domain: Callable[[], Domain | None]
    #: Returns the function x ↦ r(x / factor), for a power of two.
    stretched: Callable[[float], Evaluable]
    #: For a least-squares fit, ``standard_error``.
    spread: Callable[[Array, int], Array] | None = None
    #: Without `error`, that of the fits which r was computed from.
    inherited_error: float = 0.0
    #: If r is an antiderivative, what of. Its series then follow from those of the integrand.
    integrand: "DerivativeView | None" = None

    @functools.cached_property
    def poles(self) -> Array:
        """The poles of r."""
        return self.find_poles()

    @functools.cached_property
    def sizes(self) -> Array:
        """The largest value of each component of r at a node."""
        return np.abs(self.values.reshape(len(self.values), self.components)).max(0).astype(float)

    @property
    def value_shape(self) -> tuple[int, ...]:
        """The shape of one value."""
        return self.values.shape[1:]

    @property
    def components(self) -> int:
        """The number of items in one value."""
        return math.prod(self.value_shape)

    @property
    def epsilon(self) -> float:
        """The machine epsilon of r's dtype."""
        return float(np.finfo(self.dtype).eps)

    def at(self, x: Array, nu: int = 0) -> Array:
        """Evaluate a derivative of g, rounded once."""
        values = self.function(x, self.order + nu, precision="extended")
        return values.reshape(*x.shape, self.components)

    def domain(self, given: Any) -> Domain:
        """Return the domain that a user gave, or else the known one."""
        return choose_domain(given, self.find_domain)

    def result_dtype(self, *given: Any) -> np.dtype[Any]:
        """Promote as NumPy does, where a Python number leaves the precision to the function."""
        kinds = [x if type(x) in (int, float, complex) else checks.float_dtype(x) for x in given]
        return np.result_type(self.dtype, *kinds)


def choose_domain(given: Any, find_known: Callable[[], Domain | None]) -> Domain:
    """Return the domain that a user gave, or else the known one."""
    domain = find_known() if given is None else as_domain(given)
    if domain is None:
        raise ValueError("the points of r do not lie on an interval, so pass its domain as domain=")
    return domain


def distances(points: Array, others: Array, rank: int = 0) -> Array:
    """Return the distance from each point to the nearest of `others`, or to a later one."""
    if others.size <= rank or not points.size:
        return np.full(points.shape, np.inf)
    parts = np.array_split(points, -(-points.size * others.size // _PAIRS))
    tables = (np.abs(part[:, None] - others) for part in parts)
    return np.concatenate([np.partition(t, rank)[:, rank] if rank else t.min(1) for t in tables])


def plain(z: complex) -> str:
    """Write a point for a message."""
    return f"{z if abs(z.imag) > 1e-12 * abs(z) else z.real:.10g}"
