"""Checking the options of the fitting functions."""

from typing import Any, NamedTuple

import numpy as np

from .._arguments import checks
from ..rational import RationalFunction

#: The most poles of a fit if the user sets no limit. It is a round number, which bounds the time
#: that a hopeless fit takes.
DEFAULT_MAX_POLES = 250
#: A barycentric function on n + 1 nodes has n poles. A Thiele fraction needs 2 n + 1 nodes.
_NODES_PER_POLE = {"aaa": 1, "thiele": 2, "minimax": 1}


class Options(NamedTuple):
    """What a call of `fit` or `approximate` asks for."""

    #: "aaa", "thiele" or "minimax".
    method: str
    #: The tolerance, or None if the user gave none. `interpolation.tolerance` has the default.
    rtol: float | None
    #: The most nodes allowed. If `degree` is given, it is the number that this degree takes.
    max_nodes: int
    #: The highest degree allowed, if the user gave one. Of a pair, it is the higher.
    degree: int | None = None
    #: The order of the derivative whose error `rtol` bounds.
    nu: int = 0
    #: The degree of the numerator minus that of the denominator. Only minimax allows any but 0.
    excess: int = 0
    #: Whether another method may take the place of `method`.
    fallback: bool = True

    @property
    def max_poles(self) -> int:
        """The most poles that `max_nodes` allows."""
        return (self.max_nodes - 1) // _NODES_PER_POLE[self.method]

    @property
    def has_no_tolerance(self) -> bool:
        """Whether a degree alone is asked for, so that no error is too large."""
        return self.degree is not None and self.rtol is None

    def asks_only_for_degree_of(self, r: RationalFunction) -> bool:
        """Tell whether the user gave a degree and no tolerance, and `r` has that very degree."""
        return self.has_no_tolerance and max(r.degree) == self.degree


def check_options(
    method: Any,
    rtol: Any,
    max_nodes: Any,
    degree: Any,
    nu: Any = 0,
    weight: Any = None,
    fallback: Any = True,
) -> Options:
    """Check the options of `fit` and `approximate`, each alone and against each other."""
    if not isinstance(method, str) or method.lower() not in _NODES_PER_POLE:
        raise ValueError(f"method must be 'aaa', 'thiele' or 'minimax', but it is {method!r}")
    if not isinstance(fallback, bool | np.bool_):
        raise TypeError(f"fallback must be True or False, but it is {fallback!r}")
    excess = 0
    if isinstance(degree, tuple | list) or np.ndim(degree):
        if method.lower() != "minimax":
            raise TypeError(
                f"degree must be one integer n, for type (n, n), but it is {degree!r}; "
                "method='minimax' and regress() take a pair"
            )
        m, n = check_degree_pair(degree)
        degree, excess = max(m, n), m - n
    if weight is not None and method.lower() != "minimax":
        raise ValueError("weight needs method='minimax'; regress() takes weights as sigma")
    method, rtol, nu = method.lower(), checks.as_rtol(rtol), checks.as_order("nu", nu)
    max_nodes, degree = check_count("max_nodes", max_nodes, 1), check_count("degree", degree, 0)
    if nu and method == "minimax":
        raise ValueError(
            f"method='minimax' minimises the error of the values, not that of derivative nu={nu}; "
            "pass method='aaa' or 'thiele', or leave out nu"
        )
    if degree is None:
        max_nodes = max_nodes or DEFAULT_MAX_POLES * _NODES_PER_POLE[method]
        return Options(method, rtol, max_nodes, None, nu, 0, bool(fallback))
    if nu and rtol is None:
        raise ValueError(
            f"nu={nu} says which derivative rtol bounds, but with degree there is no default "
            "rtol; pass rtol, or leave out nu"
        )
    needed = degree * _NODES_PER_POLE[method] + 1
    if max_nodes is not None and max_nodes < needed:
        raise ValueError(
            f"degree={degree} takes {needed} nodes with method={method!r}, but max_nodes is "
            f"{max_nodes}; pass only one of degree and max_nodes"
        )
    return Options(method, rtol, needed, degree, nu, excess, bool(fallback))


def check_degree_pair(degree: Any) -> tuple[int, int]:
    """Return the degrees of numerator and denominator, given as `n` or `(m, n)`."""
    pair = degree if isinstance(degree, tuple | list) or np.ndim(degree) else (degree, degree)
    if len(pair) != 2:
        raise ValueError(f"degree must be an integer n or a pair (m, n), but it is {degree!r}")
    m, n = (checks.as_integer("degree", part) for part in pair)
    if min(m, n) < 0:
        raise ValueError(f"degree must be at least 0, but it is {degree!r}")
    return m, n


def check_count(name: str, count: Any, minimum: int) -> int | None:
    """Return an integer of at least `minimum`, or None if none was given."""
    if count is None:
        return None
    if checks.as_integer(name, count) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, but it is {count}")
    return int(count)
