"""Covering a path with discs, on each of which a short Taylor series is exact to rounding error.

Pieces of the path are cut until each is small beside its distance from the poles, and then
until its series has converged. The centres are floating-point numbers and the coefficients
are computed in extended precision, so a nearby pole costs discs but no digits. Neither do
multiple poles, since no residue is used.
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
from .derivative_view import DerivativeView, distances, plain

#: Maps the starts and ends of pieces to those of their parts, and to the index of each parent.
Split: TypeAlias = Callable[[Array, Array], tuple[Array, Array, Array]]

CUT = 0.4837  # Off centre, so that no symmetry puts a pole or a root on a border.
TERMS = 24
TAIL = 3  # Further terms, which must be negligible.
_PROBES = np.array([0, 0.19, 0.77, 1])  # Where a series is compared with the function.
_NEAR = np.array([-0.013, 0.007, 0.011])  # Steps from a centre, where no term is missing.
_NOISE = 1e-28  # Bounds the rounding error of extended precision.
_CURVE_PIECES = 33
_SWAMPED = 1e-8  # A relative rounding error.
_RESOLUTION = 16 * EPSILON  # The least radius, relative to the centre.


class Discs(NamedTuple):
    """On each disc, g(centre + radius t) = Σ coefficients[k] tᵏ for |t| ≤ 1."""

    #: The index of the given piece that each is a part of.
    owners: Array
    #: The parameters between which it covers the path.
    starts: Array
    ends: Array
    centres: Array
    radii: Array
    coefficients: Array  # Disc, power, component.

    def in_order(self) -> "Discs":
        """Sort the discs along the path."""
        return Discs(*(column[self.starts.argsort()] for column in self))

    def integrated(self, at_centres: Array) -> "Discs":
        """Return the series of the antiderivative that has these values."""
        powers = np.arange(1, self.coefficients.shape[1] + 1)[:, None]
        terms = self.coefficients * (self.radii[:, None, None] / powers)
        return self._replace(coefficients=np.concatenate([at_centres[:, None], terms], axis=1))

    def integrals(self, a: Array, b: Array) -> Array:
        """Integrate between two points of each disc."""
        powers = np.arange(1, self.coefficients.shape[1] + 1)
        series = np.moveaxis(self.coefficients / powers[:, None], 1, 0)
        lower, upper = (
            step * polyval(step / self.radii[:, None], series, tensor=False)
            for step in ((a - self.centres)[:, None], (b - self.centres)[:, None])
        )
        return upper - lower


class Cover(NamedTuple):
    """Discs along a path, and the poles on it, which leave gaps of some rounding errors."""

    discs: Discs
    poles: Array

    def without_poles(self, advice: str, path: str = "the path of integration") -> Discs:
        """Return the discs of a path that must be free of poles."""
        for pole in np.sort(self.poles)[self.poles.size // 2 :]:
            raise ValueError(f"r has a pole at {plain(pole)}, on {path}; {advice}")
        return self.discs


def first_breaks(domain: Domain) -> Array:
    """Cut a bounded domain into pieces that are nearly straight."""
    path = path_of(domain)
    return path.corners if isinstance(domain, Interval) else path.grid(_CURVE_PIECES)


def halve(starts: Array, ends: Array, share: float = CUT) -> tuple[Array, Array, Array]:
    """Cut each piece in two."""
    cuts = starts + share * (ends - starts)
    return np.append(starts, cuts), np.append(cuts, ends), np.tile(np.arange(cuts.size), 2)


def cover(
    g: DerivativeView,
    starts: Array,
    ends: Array,
    locate: Callable[[Array], Array] = np.asarray,
    *,
    terms: int = TERMS,
    split: Split = halve,
) -> Cover:
    """Cover the pieces between two parameters. `locate` maps parameters to points."""
    if g.integrand:
        discs, points = cover(g.integrand, starts, ends, locate, terms=terms, split=split)
        return Cover(discs.integrated(g.at(discs.centres)), points)
    if g.order + terms + TAIL > MAX_ORDER:
        raise ValueError(
            f"the order must be at most {MAX_ORDER - TERMS - TAIL} here, but it is {g.order}"
        )
    ratio = (4 * EPSILON) ** (1 / terms)
    least = _least_radii(g, locate(starts), locate(ends))
    owners, found, poles = np.arange(starts.size), [], []
    while True:
        centres, probes, radii = _circles(starts, ends, locate)
        good = radii <= ratio * distances(centres, g.poles)
        tiny = (radii <= np.maximum(least[owners], _RESOLUTION * np.abs(centres))) | (
            np.abs(ends - starts) <= 4 * EPSILON * np.abs(starts)
        )
        if (good | tiny).all():
            coefficients, converged, swamped = _expand(g, centres, radii, probes, terms)
            good, tiny = good & converged & ~swamped, tiny | swamped
            gaps = np.flatnonzero(tiny & ~good)
            strong = _is_strong(g, probes[gaps], radii[gaps])
            poles.append(centres[gaps[strong]])
            bridged = gaps[~strong]
            coefficients[bridged], good[bridged] = 0, True
            coefficients[bridged, 0] = np.nan_to_num(g.at(probes[bridged, 0]), posinf=0, neginf=0)
            table = owners, starts, ends, centres, radii, coefficients
            found.append(Discs(*(column[good] for column in table)))
            waiting, large = np.zeros_like(good), ~good & ~tiny
            if not large.any():
                break
        else:
            waiting, large = good | tiny, ~good & ~tiny
        first, last, parents = split(starts[large], ends[large])
        starts, ends = np.append(starts[waiting], first), np.append(ends[waiting], last)
        owners = np.append(owners[waiting], owners[large][parents])
        if np.bincount(owners).max(initial=0) > 20_000 + 1000 * g.nodes.size:
            raise ValueError(
                f"rounding error swamps r near {plain(centres[large][0])}, even in extended "
                "precision; keep nearer to its nodes"
            )
    discs = Discs(*map(np.concatenate, zip(*found, strict=True)))
    return Cover(discs, np.concatenate(poles))


def _circles(
    starts: Array, ends: Array, locate: Callable[[Array], Array]
) -> tuple[Array, Array, Array]:
    """Return the middle of each piece, some more of its points, and their reach."""
    inner = starts[:, None] + (ends - starts)[:, None] * np.append(_PROBES[1:-1], 0.5)
    parameters = np.column_stack([starts, ends, inner])
    points = locate(parameters.ravel()).reshape(parameters.shape)
    centres, probes = points[:, -1], points[:, :-1]
    return centres, probes, np.abs(probes - centres[:, None]).max(axis=1)


def _least_radii(g: DerivativeView, a: Array, b: Array) -> Array:
    """Say how near to 0 a pole can be told from a point of each piece."""
    # Rounding bends a long path, unless it is parallel to an axis.
    bent = (a.real != b.real) & (a.imag != b.imag)
    reach = np.maximum(bent * np.maximum(np.abs(a), np.abs(b)) / 4, float(np.abs(g.nodes).min()))
    return np.maximum(_RESOLUTION * reach, 1e-290)


def _expand(
    g: DerivativeView, centres: Array, radii: Array, probes: Array, terms: int
) -> tuple[Array, Array, Array]:
    """Return the series on each disc, and tell whether `terms` of it are enough.

    Also tell which discs are so near a multiple pole that rounding error swamps r.
    """
    count, order = terms + TAIL, g.order
    powers = np.arange(count)
    factors = np.array([float(math.perm(k + order, order)) for k in range(count)])
    probes = np.hstack([probes, centres[:, None] + (probes[:, :1] - centres[:, None]) * _NEAR])
    values = g.at(probes)
    coefficients = np.empty((centres.size, count, g.components), values.dtype)
    # Discs of similar size share a unit of length, in which no coefficient overflows.
    step = 600 // (count + order)
    exponents = -step * np.round(np.frexp(radii)[1] / step).astype(int)
    with np.errstate(all="ignore"):
        for exponent in np.unique(exponents).tolist():
            group, scale = exponents == exponent, math.ldexp(1, min(exponent, 1000))
            function = g.stretched(scale) if exponent else g.function
            series = function.taylor(
                centres[group] * scale, count + order - 1, precision="extended"
            )
            series = series[order:].reshape(count, group.sum(), g.components).swapaxes(0, 1)
            units = factors * (radii[group, None] * scale) ** powers * np.float64(scale) ** order
            coefficients[group] = series * units[..., None]

        sizes = np.abs(coefficients).sum(axis=1)
        noise = _NOISE * factors[-1] * g.sizes / radii[:, None] ** order
        tails = np.abs(coefficients[:, terms:]).max(axis=1)
        # A series with gaps, such as that of 1 + x⁵⁰, only seems to have converged.
        t = ((probes - centres[:, None]) / radii[:, None]).T[..., None]
        misfits = np.abs(polyval(t, coefficients.swapaxes(0, 1), False) - values.swapaxes(0, 1))
        # Beside a pole the denominator cancels. The misfit near the centre shows by how much.
        beside_pole = distances(centres, g.poles) < distances(centres, g.nodes)
        lost = np.where(beside_pole[:, None], misfits[-_NEAR.size :].max(axis=0), 0)
        errors = np.maximum(tails / 8, misfits.max(axis=0) / 32)
        converged = (errors <= EPSILON * sizes + noise + lost) & np.isfinite(sizes)
        swamped = lost > _SWAMPED * sizes + noise
    return coefficients, converged.all(axis=1), swamped.any(axis=1)


def _is_strong(g: DerivativeView, probes: Array, radii: Array) -> Array:
    """Tell the gaps around a pole from those where a zero cancels it but for rounding."""
    if not radii.size:
        return np.zeros(0, bool)
    values = np.abs(g.function(probes, precision="extended")).reshape(*probes.shape, g.components)
    residues = np.sort(values, axis=1)[:, 0] * radii[:, None]
    lengths = np.maximum(distances(probes[:, 0], g.nodes, 1), np.abs(probes[:, 0]))
    # A median, since the value at a node beside the pole would hide it.
    nearest = np.abs(probes[:, :1] - g.nodes).argsort(axis=1)[:, :3]
    sizes = np.median(np.abs(g.values.reshape(g.nodes.size, g.components))[nearest], axis=1)
    return ~(residues <= 4 * _RESOLUTION * sizes * lengths[:, None]).all(axis=1)
