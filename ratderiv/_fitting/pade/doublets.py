"""Spurious poles in a series that has too few spare terms to show a floor of noise.

Noise adds Froissart doublets: poles with tiny residues, each beside a zero. But a large constant
puts a zero beside every pole, and in many an exact series the pole nearest to 0 has a tiny residue.
So faint poles are removed only if the type without them gives evidence of its own.
"""

import numpy as np
from numpy.polynomial.polynomial import polyder, polydiv, polyfromroots, polyroots, polysub, polyval

from ..._floats import EPSILON
from ..._types import Array
from .scaling import offset_length
from .table import Entry, Table

#: The sums of the degrees for which single faint poles are judged. In a shorter series one may well
#: be true, and a longer series of low degree shows its noise as a floor.
LEAST_DEGREES, MOST_DEGREES = 9, 30

# The bounds below are tuned to remove noise of up to 1e-4 from series of 10 to 20 terms, and to
# spare nearly all random exact series.

#: A faint pole has a zero this near, relative to the distance to the next pole.
_FAINT = 3e-3
#: A pole so faint is no part of a smooth function.
_VERY_FAINT = 1e-6
#: A small relative misfit, of two spare equations or more. A random series has it by a chance of
#: about its square.
_SMALL_MISFIT = 3e-3
#: The same for a single spare equation.
_TINY_MISFIT = 3e-5
#: First terms are smooth if a lower type fits them with this relative misfit. Noise exceeds the
#: last two terms that they predict by at least this factor.
_SMOOTH_MISFIT, _EXCESS = 0.03, 4
#: The poles that imitate a function like cos have no zero near. They are evidence of one if both
#: degrees are so high, and the poles have this strength and this ratio to that of the faint ones.
_LEAST_STRONG, _STRONG, _CONTRAST = 4, 10, 1e4
_SAME_RAY = 0.01  # In radians.


def without_doublets(table: Table, entry: Entry, precision: float) -> Entry:
    """Return a lower entry if only noise explains the faint poles of this one, or else this one."""
    if entry.n < 2:
        return entry
    poles = polyroots(entry.q)
    # A pole z this near to 0 changes the numerator by about |z|^(n + 1), which is lost in rounding.
    # But it would draw a node to itself, and so spoil the derivatives at 0.
    needless = poles[np.abs(poles) < min(_FAINT, EPSILON ** (1 / (entry.n + 1)))]
    if 0 < needless.size <= entry.m and entry.m + entry.n >= LEAST_DEGREES:
        q: Array = polydiv(entry.q, np.real_if_close(polyfromroots(needless)))[0]
        return Entry(entry.m - needless.size, q / q[0], entry.misfit)
    if offset_length(table.series) > 1:
        return entry  # Beside a large polynomial, any pole looks faint.
    if np.abs(np.angle(poles * poles[0].conj())).max() < _SAME_RAY:
        return entry  # These poles trace a branch cut, where faint ones are not spurious.
    strengths = np.sort(_strengths(table, entry, poles))
    for spare in range(min(int(np.count_nonzero(strengths < _FAINT)), entry.m), 0, -1):
        m, n = entry.m - spare, entry.n - spare
        # The other poles fit all terms nearly, and do not depend on the faint ones.
        if (lower := table[m, n]).misfit * precision < _SMALL_MISFIT:
            kept = polyroots(lower.q)
            moves = np.abs(kept[:, None] - poles).min(axis=1) / np.abs(kept)
            if (moves < _FAINT).all() or strengths[spare - 1] < _VERY_FAINT:
                return lower
        # The same holds without the last term, for which an even or odd series has no use.
        lower = table.first(table.series.size - 1)[m, n]
        if lower.misfit * precision < _TINY_MISFIT and strengths[spare - 1] < _VERY_FAINT:
            return lower
        # Or a smooth series has decayed into the noise, far above what its first terms predict.
        # An even or odd series is fitted only by every other type.
        early = table.first(m + n + 1)
        misfits = [early[m - k, n - k].misfit * precision for k in (1, 2) if k <= min(m, n)]
        predicted, given = np.abs([table.taylor(early[m, n]), table.series])[:, -2:].max(axis=1)
        is_risen = min(misfits, default=np.inf) < _SMOOTH_MISFIT and predicted < given / _EXCESS
        # Noise that is no larger than the last terms shows only in the contrast with other poles.
        strong = max(_STRONG, _CONTRAST * strengths[spare - 1])
        if is_risen or (min(m, n) >= _LEAST_STRONG and strengths[spare] > strong):
            return without_doublets(early, early[m, n], precision)
    return entry


def _strengths(table: Table, entry: Entry, poles: Array) -> Array:
    """Return each pole's term at the next pole, relative to the rest of r and of r - r(0)."""
    p, q = table.numerator(entry), entry.q
    room = np.minimum(np.sort(np.abs(poles[:, None] - poles))[:, 1], np.abs(poles))
    with np.errstate(all="ignore"):
        residues = np.abs(polyval(poles, p) / polyval(poles, polyder(q)))
    # The residue over the rest of a function is the distance from the pole to its zero.
    gaps = [
        np.abs(poles[:, None] - polyroots(top)).min(axis=1, initial=np.inf)
        for top in (p, polysub(p, p[0] * q))
    ]
    level = np.abs(table.series[table.series.size // 2 :]).max()
    return np.max([*gaps, residues / level], axis=0) / room
