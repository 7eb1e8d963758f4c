"""Where samples are needed even though the fit passes its tests.

A test compares a new sample with the fit, at a place that the fit suggests. That cannot find what
the fit knows nothing of: an end that was not told, a scale of an unbounded domain that has no
sample, or a feature beside samples that are all equal.

A *stretch* is a pair of parameters of the domain's path, between which a sample is needed. Here `t`
are the parameters of the samples, `y` their values, and `rtol` is relative to the largest value.
"""

from collections.abc import Iterator

import numpy as np

from ..._floats import EPSILON
from ..._geometry.path import Path
from ..._geometry.shapes import Line
from ..._types import Array
from ..options import EXACT
from .rounding import roundings

# The shortest gap that is ever divided, as a share of the domain's length. It matters only near 0,
# where floating point itself sets no limit.
_FINEST = 1e-30
# How far the rounding of an end may move it, as a share of the domain's length.
_ROUNDED_END = 1e-3
# The longest gap between samples that are all equal, as a share of the domain's length. Bisection
# meets it with 16 gaps, and a constant then costs about 20 calls.
_FLAT_GAP = 0.1
# Where to sample a gap, in shares of its length from the end that has a spike. Each sample then
# shortens the gap six times, and seldom steps over the feature that made the spike.
_BESIDE_A_SPIKE = 1 / 6
# The same from the origin of an unbounded domain, whose gap may be many decades too long.
_BESIDE_AN_ORIGIN = 1e-3
# The ends of a stretch, in multiples of such a share.
_LEEWAY = np.array([0.7, 1.3])

# The ratio between samples on the way to infinity. The tails of a resonance between two of them are
# at least 1% of its height over its quality factor at the nearer one.
_STRIDE = 1e4
# Distances that are always sampled, in the unit of the domain. They pass the frequency of light.
_OUTWARDS = _STRIDE ** np.arange(1, 5)
# Those that are sampled while all values are equal: every second decade, the usual ones first,
# through the range of the SI prefixes from yocto to yotta.
_ALL_SCALES = 100.0 ** np.array(sorted(range(-12, 13), key=abs))
# A sample stands for a distance if their ratio is between these.
_ABOUT = np.array([0.5, 2])
# A change of this share of the largest value is too large to be noise or a slow decay.
_GROSS = 0.1
# Values vary where they change by this share of their largest change between two samples.
_VARYING = 1e-2


def unit_of(path: Line) -> float:
    """Return the first guess of the scale on which a function varies."""
    return float(max(np.abs(path.origins).max(), 1))


def finite_rows(y: Array) -> Array:
    """Tell which samples have a value."""
    return np.asarray(np.isfinite(y).all(axis=tuple(range(1, y.ndim))))


def resolution(path: Path, x: Array) -> Array:
    """Return the length of a gap beside `x` that is too short to be divided."""
    length = np.ptp(path.corners) if path.is_bounded else _ALL_SCALES.min()
    return np.maximum(EXACT * np.spacing(np.abs(x)), _FINEST * length)


def without(stretches: Array, t: Array) -> Array:
    """Return the stretches that have none of `t` strictly inside."""
    return stretches[_are_empty(stretches, t)]


def ends(path: Path, told: Array) -> Array:
    """Return a stretch that starts at each end that was not told, and is too short to matter.

    No point is asked for twice, so one in this stretch stands in if an end's answer never comes.
    """
    corners, is_open = path.corners[[0, -1]], np.full(2, not path.is_closed)
    if isinstance(path, Line):
        is_open &= ~path.is_infinite
    for k in np.flatnonzero(is_open):
        near = told[np.abs(told - corners[k]) <= _ROUNDED_END * np.ptp(corners)]
        is_open[k] = not np.isin(near, roundings(corners[k])).any()
    return np.column_stack([corners, corners + resolution(path, corners) * [1, -1]])[is_open]


def unexplored(path: Path, t: Array, y: Array, tried: Array, rtol: float) -> Array:
    """Return the stretches that need a sample and have not been `tried`. `t` is sorted."""
    is_flat = _spread(y, y) <= rtol
    if isinstance(path, Line):
        return without(np.concatenate([*_scales(path, t, y, is_flat, rtol)]), tried)
    breaks = np.union1d(tried, path.corners)
    left = np.flatnonzero(is_flat & (np.diff(breaks) > _FLAT_GAP * np.ptp(breaks)))
    return _parts(breaks[left], breaks[left + 1], np.array([0.45, 0.55]))


def beside(path: Path, t: Array, has_spike: Array, answered: Array) -> Array:
    """Return a stretch beside each spike. The two rows of `has_spike` are for the ends of each gap.

    If a question there was `answered` and left no sample, its point was rounded to a known one.
    Then the stretch is in the middle of the gap.
    """
    breaks = np.append(t, t[0] + np.ptp(path.corners)) if path.is_closed else t
    gaps = np.array([breaks[:-1], breaks[1:]])
    near, far = gaps[has_spike], gaps[::-1][has_spike]
    shares = np.full(near.size, _BESIDE_A_SPIKE)
    if isinstance(path, Line):  # Its gaps can span decades, and are then halved in the logarithm.
        ratios = np.abs(near - path.origins[:, None]).min(axis=0) / np.abs(far - near)
        shares = np.sqrt(ratios).clip(_BESIDE_AN_ORIGIN, _BESIDE_A_SPIKE)
    shares[~_are_empty(_parts(near, far, np.outer(shares, _LEEWAY)), answered)] = 0.5
    return _parts(near, far, np.outer(shares, _LEEWAY))


def short_of_failures(path: Path, t: Array, failed: Array) -> Array:
    """Return the failed calls that are nearest outside the samples of an unbounded domain.

    A function that overflows at one distance does so at all greater ones.
    """
    if path.is_bounded or not t.size:
        return np.array([-np.inf, np.inf])
    below, above = failed[failed < t.min()], failed[failed > t.max()]
    return np.array([below.max(initial=-np.inf), above.min(initial=np.inf)])


def varying_part(t: Array, y: Array) -> Array:
    """Return the two of the sorted `t` outside which the values hardly change."""
    changes = np.abs(np.diff(y, axis=0)).max(axis=1)
    gaps = np.flatnonzero(changes >= _VARYING * changes.max(initial=0))
    return t[[gaps[0], gaps[-1] + 1] if gaps.size else [0, 0]]


def missing_limit(path: Path, t: Array, y: Array) -> str | None:
    """Say so if the samples show that the function has no one limit at infinity."""
    if not isinstance(path, Line):
        return None
    rays = [distances for _, distances in _rays(path, t)]
    for distances in rays:
        if not _can_go_on(path, distances.max()) and _last_change(distances, y) > _GROSS:
            return (
                "On an unbounded domain the function must tend to a finite limit, but it is still "
                f"changing at {path.points(t)[distances.argmax()]:.3g}: use a finite interval."
            )
    if not any(_can_go_on(path, each.max()) for each in rays) and _ends_differ(path, t, y, _GROSS):
        return (
            "A rational function has the same limit at both ends of a line, but this function has "
            "two: sample each half line."
        )
    return None


def with_limits(path: Path, t: Array, y: Array, rtol: float) -> Array:
    """Put the limit at infinity in place of calls that fail after the values have reached it.

    Formulas such as ``exp(x) / (1 + exp(x))`` overflow there.
    """
    if not isinstance(path, Line) or (is_valued := finite_rows(y)).all() or not is_valued.any():
        return y
    known, y = y[is_valued], y.copy()
    for _, distances in _rays(path, t):
        reached = distances[is_valued]
        if _last_change(reached, known) <= rtol < _spread(known, known):
            y[distances > reached.max()] = known[reached.argmax()]
    return y


def _are_empty(stretches: Array, t: Array) -> Array:
    t, (low, high) = np.sort(t), np.sort(stretches, axis=1).T
    return np.asarray(t.searchsorted(high) <= t.searchsorted(low, "right"))


def _parts(start: Array, end: Array, shares: Array) -> Array:
    return start[:, None] + (end - start)[:, None] * shares


def _spread(some: Array, y: Array) -> float:
    """Return how far `some` values are from the first of them, over the largest of `y`."""
    return float(np.abs(some - some[0]).max() / (np.abs(y).max() or 1))


def _rays(path: Line, t: Array) -> Iterator[tuple[int, Array]]:
    """Yield the sign of each infinite end, and how far towards it each of `t` is."""
    for sign in np.array([-1, 1])[path.is_infinite]:
        yield sign, sign * (t - path.origins[-1])


def _last_change(distances: Array, y: Array) -> float:
    """Return how much the values change over the outermost samples, which span a factor of 2."""
    inner = distances[(distances > 0) & (distances <= distances.max() / 2)]
    return _spread(y[distances >= inner.max()], y) if inner.size else np.inf


def _has_settled(distances: Array, y: Array, rtol: float) -> bool:
    """Tell whether the values have reached their limit.

    A change that grows outwards, however small, is the tail of a feature that is further out.
    """
    last, is_inner = _last_change(distances, y), distances <= distances.max() / 2
    if last <= EXACT * EPSILON or last > rtol:
        return last <= rtol
    inner = _last_change(distances[is_inner], y[is_inner]) * np.abs(y[is_inner]).max()
    return bool(last * np.abs(y).max() <= inner)


def _ends_differ(path: Line, t: Array, y: Array, rtol: float) -> bool:
    """Tell whether the values far out on the two halves of a whole line differ."""
    halves = sum(_is_far_out(path, distances) for _, distances in _rays(path, t))
    return halves == 2 and _spread(y[[0, -1]], y) > rtol


def _is_far_out(path: Line, distances: Array) -> bool:
    return bool(distances.max() > _ABOUT[0] * unit_of(path) * _OUTWARDS[-1])


def _can_go_on(path: Line, distance: float) -> bool:
    return bool(distance * _STRIDE * _ABOUT[1] < np.abs(path.corners).max())


def _scales(path: Line, t: Array, y: Array, is_flat: bool, rtol: float) -> Iterator[Array]:
    """Yield the stretches of each half of an unbounded domain, also those that have a sample."""
    origin, unit = path.origins[-1], unit_of(path)
    for sign, distances in _rays(path, t):
        wanted, furthest = unit * _OUTWARDS, distances.max()
        if _is_far_out(path, distances):  # The rest depends on what these have shown.
            is_open = _ends_differ(path, t, y, 2 * rtol) or not _has_settled(distances, y, rtol)
            if is_open and _can_go_on(path, furthest):
                wanted = np.append(wanted, furthest * _STRIDE)
            if is_flat:
                wanted = np.append(wanted, unit * _ALL_SCALES)
        wanted = wanted[
            (wanted > resolution(path, origin)) & (wanted < np.abs(path.corners).max() / 4)
        ]
        yield origin + sign * wanted[:, None] * _ABOUT
