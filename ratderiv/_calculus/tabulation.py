"""The lookup table of ``r.tabulate()``: a short Taylor series for each piece of a real interval.

The interval is covered with `discs` for the highest derivative that the table holds. Those series
are then integrated term by term to give the lower derivatives and the values. Differentiating the
series of the values instead would lose digits with each order.
"""

from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval

from .._evaluation.evaluable import Evaluable, evaluator_of
from .._evaluation.table_evaluator import MAX_TABLE_ORDER, table_evaluator
from .._types import Array
from ..domains import Domain, Interval
from .discs import cover, split_in_two
from .layout import CELLS_PER_PIECE, build_layout
from .methods import Calculus, view_of

#: The length of the highest derivative's series, chosen by timing. With fewer terms there are so
#: many pieces that they outgrow the processor's cache, and with more each point takes longer.
_TABLE_TERMS = 11
#: A table whose values miss r by more than this, relative to the largest, is refused. It is a round
#: number far above rounding error, even beside a pole, so only overflow or underflow exceeds it.
_MAX_TABLE_ERROR = 1e-9
#: The documented limit of 128 MB on the coefficients of a table.
_MAX_TABLE_BYTES = 2**27


class Tabulation(Evaluable):
    """A rational function that is evaluated from a table. Pickles name this class."""

    __slots__ = ("_function", "_interval")

    def __init__(self, function: Any, domain: Domain) -> None:
        self._function, self._interval = function, domain
        layout = _build_table(function, *_real_ends(domain))
        self._evaluator = table_evaluator(evaluator_of(function), layout)

    def __reduce__(self) -> tuple[Any, ...]:
        return Tabulation, (self._function, self._interval)

    def __repr__(self) -> str:
        return f"<table of {self._function!r} on {self._interval!r}>"


def _real_ends(domain: Domain) -> tuple[float, float]:
    """Return the lower and the upper end of a finite real interval. Refuse any other domain."""
    ends = np.array([domain.a, domain.b]) if isinstance(domain, Interval) else None
    if ends is None or ends.imag.any() or not np.isfinite(ends).all():
        raise ValueError(
            f"a table needs a finite real interval, not {domain!r}; pass one as domain=(a, b)"
        )
    return float(ends.real.min()), float(ends.real.max())


def _build_table(function: Calculus, a: float, b: float) -> Array:
    """Return the layout of the series on [a, b], for the orders from 0 to `MAX_TABLE_ORDER`."""
    g = view_of(function.derivative(MAX_TABLE_ORDER))
    itemsize = 16 if g.dtype.kind == "c" else 8
    piece_bytes, pieces = (
        (MAX_TABLE_ORDER + 1) * (_TABLE_TERMS + MAX_TABLE_ORDER) * g.components * itemsize,
        1,
    )

    def split(starts: Array, ends: Array) -> tuple[Array, Array, Array]:
        """Halve some pieces, unless that would make the table too large."""
        nonlocal pieces
        pieces += starts.size
        if pieces * piece_bytes > _MAX_TABLE_BYTES:
            raise ValueError(
                f"a table of r on [{a:g}, {b:g}] would pass the limit of "
                f"{_MAX_TABLE_BYTES >> 20} MB; pass a shorter domain=, tabulate fewer components, "
                "or call r itself"
            )
        # Exact halves put the breaks on the borders of the cells, so most points need no search.
        return split_in_two(starts, ends, 0.5)

    split(np.empty(0), np.empty(0))  # Check the size now, since even one piece may be too large.
    covering = cover(g, np.array([a]), np.array([b]), terms=_TABLE_TERMS, split=split)
    advice = "pass a domain= that stops short of it"
    derivatives = [covering.require_no_poles(advice, "the interval of the table").sort_along_path()]
    discs = derivatives[0]
    for lower in range(1, MAX_TABLE_ORDER + 1):
        derivatives.insert(0, derivatives[0].antiderivative(g.evaluate(discs.centres, -lower)))

    # If the highest derivative has overflowed or underflowed, its integrals are wrong too. Compare
    # them with r at one point of each disc.
    x = discs.centres + discs.radii / 2
    t = ((x - discs.centres) / discs.radii)[:, None]
    sums = polyval(t, derivatives[0].coefficients.swapaxes(0, 1), False)
    error = np.abs(sums - g.evaluate(x, -MAX_TABLE_ORDER)).max(initial=0)
    if not error <= _MAX_TABLE_ERROR * np.abs(sums).max(initial=0):
        raise ValueError(
            "the second derivative of r is out of the range of doubles; rescale x or y"
        )
    # Cells need be no shorter than the shortest piece. Their number is a power of two.
    cells = min((b - a) / 2 / discs.radii.min(), CELLS_PER_PIECE * discs.radii.size)
    return build_layout(derivatives, 2 ** round(np.log2(cells)))[0]
