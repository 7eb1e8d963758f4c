"""The result of `tabulate`: a short series for each piece of a real interval.

The series are those of the highest derivative, and are integrated for the lower ones. The other
way round, each order would lose digits.
"""

from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval

from .._evaluation.evaluable import Evaluable, evaluator_of
from .._evaluation.table_evaluator import HIGHEST, table_evaluator
from .._types import Array
from ..domains import Domain, Interval
from .discs import cover, halve
from .layout import CELLS_PER_PIECE, layout_of
from .methods import Calculus, view_of

# Measured: with fewer, the pieces outgrow the cache; with more, each point takes longer.
_TERMS = 11
_LOST = 1e-9  # Far above rounding error, even beside a pole.
_MOST_BYTES = 2**27


class Tabulation(Evaluable):
    """A rational function that is evaluated from a table. Pickles name this class."""

    __slots__ = ("_function", "_interval")

    def __init__(self, function: Any, domain: Domain) -> None:
        self._function, self._interval = function, domain
        layout = _layout(function, *_real_ends(domain))
        self._evaluator = table_evaluator(evaluator_of(function), layout)

    def __reduce__(self) -> tuple[Any, ...]:
        return Tabulation, (self._function, self._interval)

    def __repr__(self) -> str:
        return f"<table of {self._function!r} on {self._interval!r}>"


def _real_ends(domain: Domain) -> tuple[float, float]:
    ends = np.array([domain.a, domain.b]) if isinstance(domain, Interval) else np.array([1j])
    if ends.imag.any() or not np.isfinite(ends).all():
        raise ValueError(
            f"a table needs a finite real interval, not {domain!r}; pass one as domain=(a, b)"
        )
    return float(ends.real.min()), float(ends.real.max())


def _layout(function: Calculus, a: float, b: float) -> Array:
    g = view_of(function.derivative(HIGHEST))
    item = 16 if g.dtype.kind == "c" else 8
    piece_bytes, count = (HIGHEST + 1) * (_TERMS + HIGHEST) * g.components * item, 1

    def split(starts: Array, ends: Array) -> tuple[Array, Array, Array]:
        nonlocal count
        count += starts.size
        if count * piece_bytes > _MOST_BYTES:
            raise ValueError(
                f"a table of r on [{a:g}, {b:g}] would pass the limit of {_MOST_BYTES >> 20} MB; "
                "pass a shorter domain=, tabulate fewer components, or call r itself"
            )
        return halve(starts, ends, 0.5)  # So that the breaks lie on the borders of the cells.

    split(np.empty(0), np.empty(0))  # Even one piece may be too large.
    found = cover(g, np.array([a]), np.array([b]), terms=_TERMS, split=split)
    advice = "pass a domain= that stops short of it"
    orders = [found.without_poles(advice, "the interval of the table").in_order()]
    discs = orders[0]
    for lower in range(1, HIGHEST + 1):
        orders.insert(0, orders[0].integrated(g.at(discs.centres, -lower)))
    x = discs.centres + discs.radii / 2
    sums = polyval(
        ((x - discs.centres) / discs.radii)[:, None], orders[0].coefficients.swapaxes(0, 1), False
    )
    if not np.abs(sums - g.at(x, -HIGHEST)).max(initial=0) <= _LOST * np.abs(sums).max(initial=0):
        raise ValueError(
            "the second derivative of r is out of the range of doubles; rescale x or y"
        )
    cells = min((b - a) / 2 / discs.radii.min(), CELLS_PER_PIECE * discs.radii.size)
    return layout_of(orders, 2 ** round(np.log2(cells)))[0]
