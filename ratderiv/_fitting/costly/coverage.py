"""Where a `Sampler` needs samples even though its fit passes the tests.

A test compares a new sample with the fit, at a place that the fit suggests. That cannot find what
the fit knows nothing of: an end that was not told, a scale of an unbounded domain that has no
sample, or a feature between samples that are all equal.

A *stretch* is a pair of parameters between which a sample is needed. Functions return them as
arrays of shape (stretches, 2). `t` are the parameters of the samples, `y` their values, and `rtol`
is relative to the largest value.

An unbounded domain is a `Line`. Its *rays* run from its last origin, which is 0 or the finite end,
to each infinite end, and `distances` are measured along one ray. A rational fit needs the function
to have one limit at infinity, so this module also checks whether the values reach one.

The constants are round choices unless a derivation is given.
"""

from collections.abc import Iterator

import numpy as np

from ..._floats import EPSILON, ROUNDING_EPSILONS
from ..._geometry.path import Path
from ..._geometry.shapes import Line
from ..._types import Array
from .rounding import rounded_versions

# The shortest gap that is ever divided, as a fraction of the domain's length. It matters only near
# 0, where floating point itself sets no limit.
_MIN_GAP = 1e-30
# How far the rounding of an end may move it, as a fraction of the domain's length.
_MAX_END_ROUNDING = 1e-3
# The longest gap between samples that are all equal, as a fraction of the domain's length.
# Bisection meets it with 16 gaps, and a constant then costs about 20 calls.
_MAX_FLAT_GAP = 0.1
# Where to sample a gap, as a fraction of its length from the end that has a spike. Each sample then
# shortens the gap sixfold, and seldom steps over the feature that made the spike.
_SPIKE_FRACTION = 1 / 6
# The least such fraction. It applies at the origin of an unbounded domain, whose gap may be many
# decades too long.
_MIN_SPIKE_FRACTION = 1e-3
# The ends of the stretch beside a spike, as multiples of that fraction.
_SPIKE_STRETCH = np.array([0.7, 1.3])

# The ratio between successive samples on the way to infinity. A resonance between two of them has,
# at the nearer one, a tail of at least 1% of its height divided by its quality factor.
_OUTWARD_RATIO = 1e4
# The distances that are always sampled, as multiples of `initial_scale`. The last, 1e16, is above
# the frequency of light in hertz.
_REQUIRED_DISTANCES = _OUTWARD_RATIO ** np.arange(1, 5)
# The distances that are sampled while all values are equal: every second decade from 1e-24 to 1e24,
# which is the range of the SI prefixes from yocto to yotta. Those nearest to 1 come first.
_FLAT_DISTANCES = 100.0 ** np.array(sorted(range(-12, 13), key=abs))
# The ends of the stretch at such a distance, as multiples of it.
_DISTANCE_STRETCH = np.array([0.5, 2])
# Far out, a change of this fraction of the largest value shows that there is no limit. It is too
# large to be noise or a slow decay.
_NO_LIMIT_CHANGE = 0.1
# The values vary across a gap if they change by this fraction of their largest change across any.
_MIN_VARIATION = 1e-2


def initial_scale(path: Line) -> float:
    """Return the first guess of the scale on which a function varies."""
    return float(max(np.abs(path.origins).max(), 1))


def finite_rows(y: Array) -> Array:
    """Tell which samples have a value."""
    return np.asarray(np.isfinite(y).all(axis=tuple(range(1, y.ndim))))


def resolution(path: Path, x: Array) -> Array:
    """Return the length below which a gap beside `x` is too short to be divided."""
    length = np.ptp(path.corners) if path.is_bounded else _FLAT_DISTANCES.min()
    return np.maximum(ROUNDING_EPSILONS * np.spacing(np.abs(x)), _MIN_GAP * length)


def unsampled(stretches: Array, t: Array) -> Array:
    """Return the stretches that have none of `t` strictly inside."""
    return stretches[_are_empty(stretches, t)]


def at_missing_ends(path: Path, told: Array) -> Array:
    """Return a stretch at each finite end that was not told, exactly or rounded.

    It starts at the end, and is too short to be divided. No point is asked for twice, so another
    point of this stretch takes the place of an end whose value never comes.
    """
    corners, is_missing = path.corners[[0, -1]], np.full(2, not path.is_closed)
    if isinstance(path, Line):
        is_missing &= ~path.is_infinite
    for k in np.flatnonzero(is_missing):
        near = told[np.abs(told - corners[k]) <= _MAX_END_ROUNDING * np.ptp(corners)]
        is_missing[k] = not np.isin(near, rounded_versions(corners[k])).any()
    return np.column_stack([corners, corners + resolution(path, corners) * [1, -1]])[is_missing]


def unexplored(path: Path, t: Array, y: Array, tried: Array, rtol: float) -> Array:
    """Return the stretches that need a sample and have no point of `tried` in them.

    On an unbounded domain these are its scales. On a bounded one they are the middles of the long
    gaps, but only while all values are equal. `t` must be sorted.
    """
    is_flat = _spread(y, y) <= rtol
    if isinstance(path, Line):
        return unsampled(np.concatenate([*_scale_stretches(path, t, y, is_flat, rtol)]), tried)
    breaks = np.union1d(tried, path.corners)
    left = np.flatnonzero(is_flat & (np.diff(breaks) > _MAX_FLAT_GAP * np.ptp(breaks)))
    return _stretches_between(breaks[left], breaks[left + 1], np.array([0.45, 0.55]))


def beside_spikes(path: Path, t: Array, has_spike: Array, answered: Array) -> Array:
    """Return a stretch beside each spike. `has_spike` has the shape (2, gaps), for their two ends.

    `answered` are the parameters that were asked for and have been told. If one lies in the stretch
    and yet the gap is undivided, its point was rounded to a known one. The stretch then moves to
    the middle of the gap.
    """
    breaks = np.append(t, t[0] + np.ptp(path.corners)) if path.is_closed else t
    gaps = np.array([breaks[:-1], breaks[1:]])
    near, far = gaps[has_spike], gaps[::-1][has_spike]
    fractions = np.full(near.size, _SPIKE_FRACTION)
    if isinstance(path, Line):  # Its gaps can span decades, and are then halved in the logarithm.
        ratios = np.abs(near - path.origins[:, None]).min(axis=0) / np.abs(far - near)
        fractions = np.sqrt(ratios).clip(_MIN_SPIKE_FRACTION, _SPIKE_FRACTION)
    stretches = _stretches_between(near, far, np.outer(fractions, _SPIKE_STRETCH))
    fractions[~_are_empty(stretches, answered)] = 0.5
    return _stretches_between(near, far, np.outer(fractions, _SPIKE_STRETCH))


def bounds_from_failures(path: Path, t: Array, failed: Array) -> Array:
    """Return the parameters of the nearest failed calls below and above all samples `t`.

    A function that overflows at one distance does so at all greater ones, so no candidate should
    lie beyond them. The bounds are infinite if there is no such call, or the domain is bounded.
    """
    if path.is_bounded or not t.size:
        return np.array([-np.inf, np.inf])
    below, above = failed[failed < t.min()], failed[failed > t.max()]
    return np.array([below.max(initial=-np.inf), above.min(initial=np.inf)])


def varying_range(t: Array, y: Array) -> Array:
    """Return the two of the sorted `t` outside which the values hardly change."""
    changes = np.abs(np.diff(y, axis=0)).max(axis=1)
    gaps = np.flatnonzero(changes >= _MIN_VARIATION * changes.max(initial=0))
    return t[[gaps[0], gaps[-1] + 1] if gaps.size else [0, 0]]


def describe_missing_limit(path: Path, t: Array, y: Array) -> str | None:
    """Return a message if the samples show that the function has no limit at infinity, or two."""
    if not isinstance(path, Line):
        return None
    rays = [distances for _, distances in _rays(path, t)]
    for distances in rays:
        is_at_horizon = not _can_step_outwards(path, distances.max())
        if is_at_horizon and _outermost_change(distances, y) > _NO_LIMIT_CHANGE:
            return (
                "On an unbounded domain the function must tend to a finite limit, but it is still "
                f"changing at {path.points(t)[distances.argmax()]:.3g}: use a finite interval."
            )
    are_at_horizon = not any(_can_step_outwards(path, distances.max()) for distances in rays)
    if are_at_horizon and _ends_differ(path, t, y, _NO_LIMIT_CHANGE):
        return (
            "A rational function has the same limit at both ends of a line, but this function has "
            "two: sample each half line."
        )
    return None


def fill_in_limits(path: Path, t: Array, y: Array, rtol: float) -> Array:
    """Return `y`, with the limit at infinity in place of failed calls beyond where it is reached.

    Formulas such as ``exp(x) / (1 + exp(x))`` overflow there.
    """
    if not isinstance(path, Line) or (has_value := finite_rows(y)).all() or not has_value.any():
        return y
    known, y = y[has_value], y.copy()
    for _, distances in _rays(path, t):
        reached = distances[has_value]
        if _outermost_change(reached, known) <= rtol < _spread(known, known):
            y[distances > reached.max()] = known[reached.argmax()]
    return y


def _are_empty(stretches: Array, t: Array) -> Array:
    """Tell which stretches have none of `t` strictly inside."""
    t, (low, high) = np.sort(t), np.sort(stretches, axis=1).T
    return np.asarray(t.searchsorted(high) <= t.searchsorted(low, "right"))


def _stretches_between(start: Array, end: Array, fractions: Array) -> Array:
    """Return the stretches between two fractions of the way from each `start` to its `end`."""
    return start[:, None] + (end - start)[:, None] * fractions


def _spread(subset: Array, y: Array) -> float:
    """Return how far the values of `subset` are from its first, relative to the largest of `y`."""
    return float(np.abs(subset - subset[0]).max() / (np.abs(y).max() or 1))


def _rays(path: Line, t: Array) -> Iterator[tuple[int, Array]]:
    """Yield the sign of each infinite end, and how far towards it each of `t` is."""
    for sign in np.array([-1, 1])[path.is_infinite]:
        yield sign, sign * (t - path.origins[-1])


def _outermost_change(distances: Array, y: Array) -> float:
    """Return the relative change over the outermost samples that span at least a factor of 2."""
    inner = distances[(distances > 0) & (distances <= distances.max() / 2)]
    return _spread(y[distances >= inner.max()], y) if inner.size else np.inf


def _has_reached_limit(distances: Array, y: Array, rtol: float) -> bool:
    """Tell whether the values have reached their limit.

    A change that grows outwards, however small, is the tail of a feature that is further out.
    """
    last, is_inner = _outermost_change(distances, y), distances <= distances.max() / 2
    if last <= ROUNDING_EPSILONS * EPSILON or last > rtol:
        return last <= rtol
    inner = _outermost_change(distances[is_inner], y[is_inner]) * np.abs(y[is_inner]).max()
    return bool(last * np.abs(y).max() <= inner)


def _ends_differ(path: Line, t: Array, y: Array, rtol: float) -> bool:
    """Tell whether the values far out on the two halves of a whole line differ."""
    halves = sum(_is_far_out(path, distances) for _, distances in _rays(path, t))
    return halves == 2 and _spread(y[[0, -1]], y) > rtol


def _is_far_out(path: Line, distances: Array) -> bool:
    """Tell whether the samples on a ray have reached the last of the required distances."""
    last_stretch_start = _DISTANCE_STRETCH[0] * initial_scale(path) * _REQUIRED_DISTANCES[-1]
    return bool(distances.max() > last_stretch_start)


def _can_step_outwards(path: Line, distance: float) -> bool:
    """Tell whether one more step outwards stays within the range of the path's parameter."""
    return bool(distance * _OUTWARD_RATIO * _DISTANCE_STRETCH[1] < np.abs(path.corners).max())


def _scale_stretches(path: Line, t: Array, y: Array, is_flat: bool, rtol: float) -> Iterator[Array]:
    """Yield the required stretches of each ray, whether or not they have a sample already."""
    origin, unit = path.origins[-1], initial_scale(path)
    for sign, distances in _rays(path, t):
        required, furthest = unit * _REQUIRED_DISTANCES, distances.max()
        # Whether more are needed depends on the values at those distances.
        if _is_far_out(path, distances):
            ends_differ = _ends_differ(path, t, y, 2 * rtol)
            is_unsettled = ends_differ or not _has_reached_limit(distances, y, rtol)
            if is_unsettled and _can_step_outwards(path, furthest):
                required = np.append(required, furthest * _OUTWARD_RATIO)
            if is_flat:
                required = np.append(required, unit * _FLAT_DISTANCES)
        required = required[
            (required > resolution(path, origin)) & (required < np.abs(path.corners).max() / 4)
        ]
        yield origin + sign * required[:, None] * _DISTANCE_STRETCH
