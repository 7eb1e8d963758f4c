"""Removing spurious poles from a series that has too few spare terms to show a noise floor.

Noise adds Froissart doublets: poles with tiny residues, each beside a zero. The "strength" of a
pole is roughly its distance to the nearest zero over its distance to the next pole, so a doublet is
a weak pole. But true poles can be weak too: a large constant puts a zero beside every pole, and in
many exact series the pole nearest to 0 has a tiny residue. So weak poles are removed only if the
type without them passes a test of its own.

The tests are our own heuristics. Their thresholds are tuned to remove noise of up to 1e-4 from
series of 10 to 20 terms, and to leave nearly all random exact series alone.
"""

import numpy as np
from numpy.polynomial.polynomial import polyder, polydiv, polyfromroots, polyroots, polysub, polyval

from ..._floats import EPSILON
from ..._types import Array
from .scaling import offset_length
from .table import Entry, PadeTable

#: The range of m + n in which doublets are sought. In a shorter series a weak pole may well be
#: true, and a longer series of low degree shows its noise to `noise_models`.
MIN_DEGREE_SUM, MAX_DEGREE_SUM = 9, 30
#: The strength below which a pole may be a doublet. It also bounds other relative distances that
#: count as small: how far a kept pole may move, and how near a pole is to the center.
_WEAK_POLE = 3e-3
#: The strength below which a pole is unlikely to belong to a smooth function.
_VERY_WEAK_POLE = 1e-6
#: The relative misfit below which a lower type counts as fitting, given two or more equations to
#: spare. A random series passes with a probability of about its square.
_MAX_MISFIT = 3e-3
#: The first terms count as smooth if a still lower type fits them with this relative misfit.
_MAX_SMOOTH_MISFIT = 0.03
#: The last two terms count as noise if they are this many times larger than predicted.
_MIN_NOISE_EXCESS = 4
#: The poles that imitate a function like cos have no zero nearby. They count as such if both
#: degrees are at least the first of these numbers, their strength is over the second, and they are
#: stronger than the weak poles by a factor of the third.
_MIN_CONTRAST_DEGREE, _STRONG_POLE, _MIN_CONTRAST = 4, 10, 1e4
#: Poles lie on one ray from the center if their angles agree to this many radians.
_RAY_ANGLE = 0.01


def remove_doublets(table: PadeTable, entry: Entry, precision: float) -> Entry:
    """Return a lower entry if only noise explains the weak poles of this one, or else this one.

    `precision` is the relative size of the errors, which converts a misfit to a relative one.
    """
    if entry.n < 2:
        return entry
    poles = polyroots(entry.q)
    # Dropping a pole z this near to 0 changes the numerator by about |z|^(n + 1), which is lost in
    # rounding. Keeping it would attract a node, and so spoil the derivatives at 0.
    near_center = poles[np.abs(poles) < min(_WEAK_POLE, EPSILON ** (1 / (entry.n + 1)))]
    if 0 < near_center.size <= entry.m and entry.m + entry.n >= MIN_DEGREE_SUM:
        q: Array = polydiv(entry.q, np.real_if_close(polyfromroots(near_center)))[0]
        return Entry(entry.m - near_center.size, q / q[0], entry.misfit)
    if offset_length(table.series) > 1:
        return entry  # Beside a large polynomial, even the true poles look weak.
    if np.abs(np.angle(poles * poles[0].conj())).max() < _RAY_ANGLE:
        # These poles trace a branch cut, where weak ones are not spurious. Dropping them would cost
        # a divergent series such as Σ k! (-x)^k up to five digits.
        return entry
    strengths = np.sort(_strengths(table, entry, poles))
    for dropped in range(min(int(np.count_nonzero(strengths < _WEAK_POLE)), entry.m), 0, -1):
        m, n = entry.m - dropped, entry.n - dropped
        # Test 1: the lower type nearly fits all terms, and its poles stay where they were, unless
        # the dropped ones are very weak.
        if (lower := table[m, n]).misfit * precision < _MAX_MISFIT:
            kept = polyroots(lower.q)
            moves = np.abs(kept[:, None] - poles).min(axis=1) / np.abs(kept)
            if (moves < _WEAK_POLE).all() or strengths[dropped - 1] < _VERY_WEAK_POLE:
                return lower
        # Test 2: the first terms are smooth, and the last ones are far above what those predict, so
        # the series has decayed into noise. Two lower types are tried for smoothness, since only
        # every other type fits an even or odd series.
        early = table.truncate(m + n + 1)
        misfits = [early[m - k, n - k].misfit * precision for k in (1, 2) if k <= min(m, n)]
        predicted, given = np.abs([table.taylor(early[m, n]), table.series])[:, -2:].max(axis=1)
        ends_in_noise = (
            min(misfits, default=np.inf) < _MAX_SMOOTH_MISFIT
            and predicted < given / _MIN_NOISE_EXCESS
        )
        # Test 3: noise no larger than the last terms shows only as a contrast between the poles.
        strong = max(_STRONG_POLE, _MIN_CONTRAST * strengths[dropped - 1])
        if ends_in_noise or (min(m, n) >= _MIN_CONTRAST_DEGREE and strengths[dropped] > strong):
            return remove_doublets(early, early[m, n], precision)
    return entry


def _strengths(table: PadeTable, entry: Entry, poles: Array) -> Array:
    """Return the strength of each pole: the size of its term beside the rest of the function.

    The term is taken as far from the pole as the next pole or the center is. It is compared with
    the rest of r, with the rest of r - r(0), and with the late coefficients, and the largest of the
    three ratios counts.
    """
    p, q = table.numerator(entry), entry.q
    spacing = np.minimum(np.sort(np.abs(poles[:, None] - poles))[:, 1], np.abs(poles))
    with np.errstate(all="ignore"):
        residues = np.abs(polyval(poles, p) / polyval(poles, polyder(q)))
    # The residue over the rest of a function is the distance from the pole to its zero.
    gaps = [
        np.abs(poles[:, None] - polyroots(numerator)).min(axis=1, initial=np.inf)
        for numerator in (p, polysub(p, p[0] * q))
    ]
    late_size = np.abs(table.series[table.series.size // 2 :]).max()
    return np.max([*gaps, residues / late_size], axis=0) / spacing
