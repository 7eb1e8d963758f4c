"""Paths that run to infinity, where the Laurent series takes over from the discs."""

from typing import NamedTuple

import numpy as np

from .._types import Array
from .derivative_view import DerivativeView

_MARGIN = 4  # The radius of the series, in units of the reach of the poles.
_FALLING_TERMS = 64
_CHANCE = (
    4  # Standard errors; or, for other fits, how far the error may exceed that at the samples.
)


class FarField(NamedTuple):
    """g(centre + radius t) = Σ coefficients[k] t^powers[k] for |t| ≥ 1. The powers fall."""

    centre: complex
    radius: float
    powers: Array
    coefficients: Array  # Power, component.

    def tails(self, x: Array) -> Array:
        """Integrate the terms from 1/t² down, from each `x` to infinity."""
        kept = self.powers < -1
        powers, t = self.powers[kept] + 1, (x[:, None] - self.centre) / self.radius
        return -self.radius * ((1 / t) ** -powers / powers) @ self.coefficients[kept]

    def divergence(self) -> Array:
        """Return what the other terms add to an integral over one radius."""
        return self.radius * np.abs(self.coefficients[self.powers >= -1]).sum(axis=0)

    def reach(self, y: Array, noise: Array) -> float:
        """Bound the distance to all solutions of g = y, ignoring coefficients below `noise`."""
        bound = 1.0
        for column, floor in zip(
            (self.coefficients - np.outer(self.powers == 0, y)).T, noise, strict=True
        ):
            sizes = np.abs(column)
            for first in np.flatnonzero(sizes > floor)[:1]:  # Fujiwara's bound.
                ratios = sizes[first + 1 :] / sizes[first]
                bound = max(bound, 2 * (ratios ** (1 / np.arange(1, ratios.size + 1))).max())
        return self.radius * bound


def far_field(g: DerivativeView) -> FarField:
    """Find the Laurent series from values on a circle around all poles."""
    if g.integrand:  # Its logarithms have no such series.
        raise ValueError("for an antiderivative, the limits or the domain must be bounded here")
    features = g.poles if g.poles.size else g.nodes
    centre = complex(np.median(features.real), np.median(features.imag))
    least = np.sort(np.abs(g.nodes - centre))[:2].max()
    radius = _MARGIN * float(np.abs(g.poles - centre).max(initial=least)) or 1.0
    rising = 0 if np.isfinite(g.function(np.inf)).all() else g.nodes.size
    count = rising + _FALLING_TERMS
    offsets = radius * np.exp(2j * np.pi * np.arange(count) / count)
    x = centre + offsets
    with np.errstate(all="ignore"):
        values = g.at(x) + g.at(x, 1) * (offsets - (x - centre))[:, None]  # x is rounded.
        powers = rising - np.arange(count - 8)
        return FarField(centre, radius, powers, np.fft.fft(values, axis=0)[powers] / count)


def falls_within_error(g: DerivativeView, far: FarField) -> bool:
    """Tell whether the terms from 1/t up may all be the error of the fit.

    By Cauchy's estimate, such a term is no larger than that error on the circle |t| = 1.
    """
    x = far.centre + far.radius * np.exp(2j * np.pi * (np.arange(8) + 0.5) / 8)
    relative = max(0 if g.spread else g.error or g.inherited_error, g.nodes.size * g.epsilon)
    errors = relative * _magnification(g, x) * g.sizes / far.radius**g.order
    if g.spread:
        errors = errors + g.spread(x, g.order).reshape(x.size, -1).max(axis=0)
    return bool((np.abs(far.coefficients[far.powers >= -1]) <= _CHANCE * errors).all())


def _magnification(g: DerivativeView, x: Array) -> float:
    """Return by how much an error among the nodes can grow at some points.

    To first order the error is a polynomial over q², where q is the denominator. Interpolate it:
    at each node of a Thiele fraction, or twice at each of the half as many of a barycentric form.
    """

    def logs(points: Array, others: Array) -> Array:
        gaps = np.abs(points[:, None] - others)
        return np.log(np.where(gaps > 0, gaps, 1))

    from_x, repeats = logs(x, g.nodes), 1 + (2 * g.poles.size >= g.nodes.size)
    lagrange = from_x.sum(axis=1, keepdims=True) - from_x - logs(g.nodes, g.nodes).sum(axis=1)
    denominators = logs(g.nodes, g.poles).sum(axis=1) - logs(x, g.poles).sum(axis=1)[:, None]
    with np.errstate(over="ignore"):
        return float(np.exp(repeats * lagrange + 2 * denominators).sum(axis=1).max(initial=1))


def without_nan_parts(z: Array) -> Array:
    """Read ``1j * np.inf``, whose real part is NaN, as it was meant."""
    if z.dtype.kind == "c":
        z = z.copy()
        z.real[np.isnan(z.real) & np.isinf(z.imag)] = 0
    return z


def heading(z: Array) -> Array:
    """Return the direction of each infinite point, and 0 for a finite one."""
    real, imag = (np.sign(part) * np.isinf(part) for part in (z.real, z.imag))
    direction = real + 1j * imag if z.dtype.kind == "c" else real
    return direction / np.maximum(np.abs(direction), 1)


def finite_ends(a: Array, b: Array, centre: complex, reach: float) -> tuple[Array, Array]:
    """Pull infinite ends in along their lines, to no less than `reach` from `centre`."""
    rests = [np.nan_to_num(end, posinf=0, neginf=0) for end in (a, b)]
    ends = []
    for end, other, own, others in zip((a, b), (b, a), rests, rests[::-1], strict=True):
        origin = np.where(np.isinf(other), own, others)
        far = origin + heading(end) * (np.abs(origin - centre) + reach)
        ends.append(np.where(np.isinf(end), far, end))
    return ends[0], ends[1]
