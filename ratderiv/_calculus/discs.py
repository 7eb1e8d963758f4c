"""Covering a path with discs, on each of which a short Taylor series is exact to rounding error.

On a disc with centre c and radius ρ,

    g(c + ρt) = Σ a_k tᵏ,    a_k = g⁽ᵏ⁾(c) ρᵏ / k!,    |t| ≤ 1.

If the nearest pole is at a distance d from c, the a_k fall like (ρ / d)ᵏ. So `cover` splits the
pieces of the path until each is small compared with its distance from the poles, and then further
until its series has converged. A piece that becomes too small to split before then is a *gap*: it
holds a pole.

The centres are floating-point numbers and the coefficients are computed in extended precision, so
a nearby pole costs more discs but no accuracy. The same holds for a multiple pole, since no residue
is used. The tests for convergence and for gaps are our own.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial.polynomial import polyval

from .._floats import EPSILON
from .._kernels.results import MAX_ORDER
from .._types import Array
from ..domains import Domain, Interval, path_of
from .derivative_view import DerivativeView, format_point, nearest_distances

#: A rule for splitting pieces. It takes their starts and ends, and returns the starts and ends of
#: the parts, and for each part the index of the piece that it came from.
Split: TypeAlias = Callable[[Array, Array], tuple[Array, Array, Array]]

#: A piece is split at this fraction of its length. Any irregular number near 1/2 would do. It is
#: off centre so that a symmetric function does not have a pole or a root exactly on a break.
SPLIT_FRACTION = 0.4837
#: The default length of a series, with which a disc's radius is up to 0.24 of its distance from the
#: poles. A round choice: fewer terms need more discs, and more terms make each disc cost more.
DEFAULT_TERMS = 24
#: So many further terms are computed to check that they are negligible. One would not be enough,
#: since symmetry can make it vanish.
CHECK_TERMS = 3
#: A bound on the relative rounding error of evaluation in extended precision. That has about 32
#: digits, so this allows for the loss of four.
EXTENDED_ROUNDING_ERROR = 1e-28

#: A series is compared with the function at the ends of its piece, and at these fractions of the
#: way along it. They are arbitrary, but not symmetric.
_PROBE_FRACTIONS = (0.19, 0.77)
#: It is also compared at these offsets from the centre, in units of about one radius. They are so
#: small that the truncation error vanishes, and any difference is rounding error.
_CENTRE_PROBE_OFFSETS = np.array([-0.013, 0.007, 0.011])
#: A curve starts with this many evenly spaced breaks, besides its corners. A round choice: the
#: pieces must be straight enough for the disc through their probes to contain them.
_INITIAL_CURVE_BREAKS = 33
#: A disc on which the relative rounding error of g is larger than this has lost half the digits of
#: a double, and is treated as a gap. That happens very near a multiple pole.
_MAX_ROUNDING_ERROR = 1e-8
#: The smallest radius of a disc, relative to the modulus of its centre. Such a disc spans only a
#: few dozen doubles, so smaller ones would have no distinct probes.
_MIN_RELATIVE_RADIUS = 16 * EPSILON


class Discs(NamedTuple):
    """Discs with a series on each: g(centre + radius t) = Σ coefficients[k] tᵏ for |t| ≤ 1.

    The first axis of every field runs over the discs.
    """

    #: For each disc, the index of the piece passed to `cover` that it is a part of.
    parents: Array
    #: The parameter of the path at which the disc's own piece starts.
    starts: Array
    #: The parameter at which that piece ends.
    ends: Array
    #: The point of the path at the middle parameter.
    centres: Array
    #: The distance from the centre to the farthest probe on the piece.
    radii: Array
    #: The series, with shape (discs, powers, components) and the constant term first.
    coefficients: Array

    def sort_along_path(self) -> "Discs":
        """Return the discs in the order of their parameters."""
        return Discs(*(column[self.starts.argsort()] for column in self))

    def antiderivative(self, at_centres: Array) -> "Discs":
        """Integrate each series term by term. `at_centres` gives the new constant terms."""
        powers = np.arange(1, self.coefficients.shape[1] + 1)[:, None]
        terms = self.coefficients * (self.radii[:, None, None] / powers)
        return self._replace(coefficients=np.concatenate([at_centres[:, None], terms], axis=1))

    def integrate(self, a: Array, b: Array) -> Array:
        """Integrate series i from the point ``a[i]`` to ``b[i]``. Return (discs, components)."""
        powers = np.arange(1, self.coefficients.shape[1] + 1)
        series = np.moveaxis(self.coefficients / powers[:, None], 1, 0)
        lower, upper = (
            step * polyval(step / self.radii[:, None], series, tensor=False)
            for step in ((a - self.centres)[:, None], (b - self.centres)[:, None])
        )
        return upper - lower


class Cover(NamedTuple):
    """The result of `cover`."""

    #: The discs, in no particular order. They cover all of the path but the gaps around its poles.
    discs: Discs
    #: The centres of those gaps. One pole may leave several gaps side by side.
    poles: Array

    def require_no_poles(self, advice: str, path: str = "the path of integration") -> Discs:
        """Return the discs, or raise a ValueError that names a pole on the path."""
        if self.poles.size:
            pole = np.sort(self.poles)[self.poles.size // 2]  # The middle one of a run of gaps.
            raise ValueError(f"r has a pole at {format_point(pole)}, on {path}; {advice}")
        return self.discs


def initial_breaks(domain: Domain) -> Array:
    """Return parameters that cut a bounded domain into nearly straight pieces."""
    path = path_of(domain)
    return path.corners if isinstance(domain, Interval) else path.grid(_INITIAL_CURVE_BREAKS)


def split_in_two(
    starts: Array, ends: Array, fraction: float = SPLIT_FRACTION
) -> tuple[Array, Array, Array]:
    """Cut each piece at a fraction of its length. This is the default `Split`."""
    cuts = starts + fraction * (ends - starts)
    return np.append(starts, cuts), np.append(cuts, ends), np.tile(np.arange(cuts.size), 2)


def cover(
    g: DerivativeView,
    starts: Array,
    ends: Array,
    points_at: Callable[[Array], Array] = np.asarray,
    *,
    terms: int = DEFAULT_TERMS,
    split: Split = split_in_two,
) -> Cover:
    """Cover the pieces of a path from the parameters ``starts[i]`` to ``ends[i]``.

    `points_at` maps parameters to points. By default the parameters are themselves the points, real
    or complex, so the pieces are straight. Each series has ``terms + CHECK_TERMS`` coefficients,
    and one more for each integration if g is an antiderivative.
    """
    if g.integrand:
        discs, points = cover(g.integrand, starts, ends, points_at, terms=terms, split=split)
        return Cover(discs.antiderivative(g.evaluate(discs.centres)), points)
    if g.order + terms + CHECK_TERMS > MAX_ORDER:
        raise ValueError(
            f"the order must be at most {MAX_ORDER - terms - CHECK_TERMS} here, but it is {g.order}"
        )
    # At this ratio of radius to distance from the poles, the first omitted term is about 4ε.
    max_ratio = (4 * EPSILON) ** (1 / terms)
    min_radii = _min_radii_near_zero(g, points_at(starts), points_at(ends))
    parents, accepted, poles = np.arange(starts.size), [], []
    while True:
        centres, probes, radii = _enclosing_discs(starts, ends, points_at)
        good = radii <= max_ratio * nearest_distances(centres, g.poles)
        # Splitting ends at the resolution of the points, or at that of the parameters.
        indivisible = (
            radii <= np.maximum(min_radii[parents], _MIN_RELATIVE_RADIUS * np.abs(centres))
        ) | (np.abs(ends - starts) <= 4 * EPSILON * np.abs(starts))
        # Series are the costly part, so they wait until no piece is too near a pole.
        if (good | indivisible).all():
            coefficients, converged, inaccurate = _taylor_series(g, centres, radii, probes, terms)
            good, indivisible = good & converged & ~inaccurate, indivisible | inaccurate
            gaps = np.flatnonzero(indivisible & ~good)
            has_pole = _has_true_pole(g, probes[gaps], radii[gaps])
            poles.append(centres[gaps[has_pole]])
            # Where a zero cancels the pole, a constant stands for g across the tiny gap.
            removable = gaps[~has_pole]
            coefficients[removable], good[removable] = 0, True
            coefficients[removable, 0] = np.nan_to_num(
                g.evaluate(probes[removable, 0]), posinf=0, neginf=0
            )
            columns = parents, starts, ends, centres, radii, coefficients
            accepted.append(Discs(*(column[good] for column in columns)))
            waiting, too_large = np.zeros_like(good), ~good & ~indivisible
            if not too_large.any():
                break
        else:
            waiting, too_large = good | indivisible, ~good & ~indivisible
        new_starts, new_ends, sources = split(starts[too_large], ends[too_large])
        starts, ends = np.append(starts[waiting], new_starts), np.append(ends[waiting], new_ends)
        parents = np.append(parents[waiting], parents[too_large][sources])
        # If rounding error keeps the series from converging, the pieces double in every round.
        # This generous limit stops that before it exhausts the memory.
        if np.bincount(parents).max(initial=0) > 20_000 + 1000 * g.nodes.size:
            raise ValueError(
                f"rounding error swamps r near {format_point(centres[too_large][0])}, even in "
                "extended precision; keep nearer to its nodes"
            )
    discs = Discs(*map(np.concatenate, zip(*accepted, strict=True)))
    return Cover(discs, np.concatenate(poles))


def _enclosing_discs(
    starts: Array, ends: Array, points_at: Callable[[Array], Array]
) -> tuple[Array, Array, Array]:
    """Return the centre of each piece, its probes, and the radius that reaches all of them.

    The probes have shape (pieces, 4): the start, the end, and two points in between.
    """
    inner = starts[:, None] + (ends - starts)[:, None] * np.append(_PROBE_FRACTIONS, 0.5)
    parameters = np.column_stack([starts, ends, inner])
    points = points_at(parameters.ravel()).reshape(parameters.shape)
    centres, probes = points[:, -1], points[:, :-1]
    return centres, probes, np.abs(probes - centres[:, None]).max(axis=1)


def _min_radii_near_zero(g: DerivativeView, a: Array, b: Array) -> Array:
    """Return the smallest useful radius on each piece from the point `a` to the point `b`.

    A limit relative to the centre vanishes at 0. But even there a pole is known only to the
    rounding error of the smallest node, and a slanted path only to that of its ends.
    """
    slanted = (a.real != b.real) & (a.imag != b.imag)
    scale = np.maximum(slanted * np.maximum(np.abs(a), np.abs(b)) / 4, float(np.abs(g.nodes).min()))
    return np.maximum(_MIN_RELATIVE_RADIUS * scale, 1e-290)  # This stays clear of underflow.


def _taylor_series(
    g: DerivativeView, centres: Array, radii: Array, probes: Array, terms: int
) -> tuple[Array, Array, Array]:
    """Return the coefficients, with shape (discs, powers, components), and two masks of discs.

    The first tells where `terms` of the series are enough. The second tells where the disc is so
    near a multiple pole that rounding error dominates g, even in extended precision.
    """
    count, order = terms + CHECK_TERMS, g.order
    powers = np.arange(count)
    # Coefficient k of g is coefficient k + order of r, times (k + order)! / k!.
    factors = np.array([float(math.perm(k + order, order)) for k in range(count)])
    probes = np.hstack(
        [probes, centres[:, None] + (probes[:, :1] - centres[:, None]) * _CENTRE_PROBE_OFFSETS]
    )
    values = g.evaluate(probes)
    coefficients = np.empty((centres.size, count, g.components), values.dtype)
    # Taylor coefficients grow like radius⁻ᵏ and could overflow. So x is scaled by a power of two
    # that keeps radiusᵏ between about 2⁻³⁰⁰ and 2³⁰⁰. Discs of similar size share one scale.
    step = 600 // (count + order)
    exponents = -step * np.round(np.frexp(radii)[1] / step).astype(int)
    with np.errstate(all="ignore"):
        for exponent in np.unique(exponents).tolist():
            group, scale = exponents == exponent, math.ldexp(1, min(exponent, 1000))
            function = g.stretch(scale) if exponent else g.function
            series = function.taylor(
                centres[group] * scale, count + order - 1, precision="extended"
            )
            series = series[order:].reshape(count, group.sum(), g.components).swapaxes(0, 1)
            units = factors * (radii[group, None] * scale) ** powers * np.float64(scale) ** order
            coefficients[group] = series * units[..., None]

        sizes = np.abs(coefficients).sum(axis=1)  # This bounds |g| on the disc.
        # Where g vanishes, its coefficients are only the rounding error of those of r.
        noise = EXTENDED_ROUNDING_ERROR * factors[-1] * g.value_scales / radii[:, None] ** order
        tails = np.abs(coefficients[:, terms:]).max(axis=1)
        # Small last terms are no proof, as 1 + x⁵⁰ shows, so also compare the sum with g itself.
        t = ((probes - centres[:, None]) / radii[:, None]).T[..., None]
        misfits = np.abs(polyval(t, coefficients.swapaxes(0, 1), False) - values.swapaxes(0, 1))
        # Beside a pole the denominator suffers cancellation, which no smaller disc would cure.
        # The misfit near the centre measures the resulting error.
        beside_pole = nearest_distances(centres, g.poles) < nearest_distances(centres, g.nodes)
        cancellation = np.where(
            beside_pole[:, None], misfits[-_CENTRE_PROBE_OFFSETS.size :].max(axis=0), 0
        )
        # The last terms may reach 8ε of the size. The misfits may reach 32ε, as they include the
        # rounding error of the sum.
        errors = np.maximum(tails / 8, misfits.max(axis=0) / 32)
        converged = (errors <= EPSILON * sizes + noise + cancellation) & np.isfinite(sizes)
        inaccurate = cancellation > _MAX_ROUNDING_ERROR * sizes + noise
    return coefficients, converged.all(axis=1), inaccurate.any(axis=1)


def _has_true_pole(g: DerivativeView, probes: Array, radii: Array) -> Array:
    """Tell for each gap whether its pole is a true one, rather than one that a zero cancels.

    If rounding has put a zero at a distance δ from the pole, the residue is about δ times the size
    of r nearby. The pole is true if any component has a larger residue than such a δ explains.
    """
    if not radii.size:
        return np.zeros(0, bool)
    values = np.abs(g.function(probes, precision="extended")).reshape(*probes.shape, g.components)
    residues = np.sort(values, axis=1)[:, 0] * radii[:, None]  # Unlike `min`, this skips NaN.
    lengths = np.maximum(nearest_distances(probes[:, 0], g.nodes, 1), np.abs(probes[:, 0]))
    # Take the median of three nodes, since one beside the pole has a huge value.
    nearest = np.abs(probes[:, :1] - g.nodes).argsort(axis=1)[:, :3]
    sizes = np.median(np.abs(g.values.reshape(g.nodes.size, g.components))[nearest], axis=1)
    return ~(residues <= 4 * _MIN_RELATIVE_RADIUS * sizes * lengths[:, None]).all(axis=1)
