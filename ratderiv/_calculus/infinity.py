"""Paths that run to infinity, where a Laurent series takes over from the discs.

Outside a circle with centre c and radius R that encloses all poles,

    g(c + Rt) = Σ a_k tᵏ,    |t| ≥ 1,

with finitely many positive powers k. The a_k are the Fourier coefficients of g on that circle,
so an FFT gives them. The integral to infinity exists if a_k = 0 for all k ≥ -1. In a fit these
*divergent terms* are seldom exactly 0, so this module also estimates whether the error of the fit
can explain them. That estimate is our own.
"""

from typing import NamedTuple

import numpy as np

from .._types import Array
from .derivative_view import DerivativeView

#: The radius of the circle, in units of the distance from its centre to the farthest pole. The
#: terms then fall like 4⁻ᵏ. A round choice: a smaller circle needs more terms, and on a larger one
#: the error of a fit is magnified more.
_RADIUS_FACTOR = 4
#: The length of the FFT for a function that is finite at infinity. Simple poles need 26 terms, as
#: 4⁻²⁶ = ε. The rest leaves room for multiple poles and derivatives, whose terms fall more slowly.
_FFT_POINTS = 64
#: A divergent term is put down to the error of the fit if it is at most this many times the
#: estimate of that error. For a least-squares fit that means four standard errors, which chance
#: seldom exceeds. For other fits it allows for a larger error between the samples than at them.
_ERROR_MARGIN = 4


class LaurentSeries(NamedTuple):
    """The series g(centre + radius t) = Σ coefficients[k] t^powers[k], which holds for |t| ≥ 1."""

    #: The centre of a circle around all poles.
    centre: complex
    #: The radius of that circle.
    radius: float
    #: Consecutive integers, in descending order.
    powers: Array
    #: The coefficients, with shape (powers, components).
    coefficients: Array

    def tail_integrals(self, x: Array) -> Array:
        """Integrate all but the divergent terms from each `x` to infinity, a row for each."""
        kept = self.powers < -1
        powers, t = self.powers[kept] + 1, (x[:, None] - self.centre) / self.radius
        return -self.radius * ((1 / t) ** -powers / powers) @ self.coefficients[kept]

    def divergent_area(self) -> Array:
        """Estimate what the divergent terms add to each component's integral over one radius."""
        return self.radius * np.abs(self.coefficients[self.powers >= -1]).sum(axis=0)

    def root_bound(self, y: Array, noise: Array) -> float:
        """Return a distance from the centre within which all solutions of g = y lie.

        `y` and `noise` have an entry for each component. Leading coefficients below `noise` count
        as 0. This is Fujiwara's bound on the roots of a polynomial: with b_0 the leading
        coefficient and b_j the following ones, |t| ≤ 2 max |b_j / b_0|^(1/j).
        """
        bound = 1.0
        for column, floor in zip(
            (self.coefficients - np.outer(self.powers == 0, y)).T, noise, strict=True
        ):
            sizes = np.abs(column)
            for leading in np.flatnonzero(sizes > floor)[:1]:  # There may be none.
                ratios = sizes[leading + 1 :] / sizes[leading]
                bound = max(bound, 2 * (ratios ** (1 / np.arange(1, ratios.size + 1))).max())
        return self.radius * bound


def laurent_series(g: DerivativeView) -> LaurentSeries:
    """Compute the Laurent series of g at infinity, from its values on a circle around all poles."""
    if g.integrand:  # An antiderivative contains logarithms, which have no such series.
        raise ValueError("for an antiderivative, the limits or the domain must be bounded here")
    features = g.poles if g.poles.size else g.nodes
    centre = complex(np.median(features.real), np.median(features.imag))
    # The circle also encloses two nodes, which gives it a size if there is only one pole.
    node_distance = np.sort(np.abs(g.nodes - centre))[:2].max()
    radius = _RADIUS_FACTOR * float(np.abs(g.poles - centre).max(initial=node_distance)) or 1.0
    highest_power = 0 if np.isfinite(g.function(np.inf)).all() else g.nodes.size
    count = highest_power + _FFT_POINTS
    offsets = radius * np.exp(2j * np.pi * np.arange(count) / count)
    x = centre + offsets
    with np.errstate(all="ignore"):
        # Adding the centre has rounded the points. The slope corrects the values for that.
        values = g.evaluate(x) + g.evaluate(x, 1) * (offsets - (x - centre))[:, None]
        # The lowest 8 powers are left out, since the FFT cannot tell them from the next higher
        # ones above `highest_power`.
        powers = highest_power - np.arange(count - 8)
        return LaurentSeries(centre, radius, powers, np.fft.fft(values, axis=0)[powers] / count)


def fit_error_explains_divergence(g: DerivativeView, laurent: LaurentSeries) -> bool:
    """Tell whether the divergent terms are small enough to be only the error of the fit.

    By Cauchy's estimate, the error contributes no more to any coefficient than its own largest
    modulus on the circle |t| = 1. That is estimated at eight points.
    """
    x = laurent.centre + laurent.radius * np.exp(2j * np.pi * (np.arange(8) + 0.5) / 8)
    # A least-squares fit has standard errors, which take the place of its error at the samples.
    relative = max(
        0 if g.standard_error else g.fit_error or g.inherited_error, g.nodes.size * g.epsilon
    )
    errors = relative * _error_magnification(g, x) * g.value_scales / laurent.radius**g.order
    if g.standard_error:
        errors = errors + g.standard_error(x, g.order).reshape(x.size, -1).max(axis=0)
    divergent = laurent.coefficients[laurent.powers >= -1]
    return bool((np.abs(divergent) <= _ERROR_MARGIN * errors).all())


def _error_magnification(g: DerivativeView, x: Array) -> float:
    """Estimate the largest factor by which an error among the nodes z_j grows at the points `x`.

    To first order the error is a polynomial divided by q², where q is the denominator of r.
    Interpolating that polynomial gives the Lebesgue function Σ |ℓ_j(x)|^m |q(z_j) / q(x)|², with
    the Lagrange polynomials ℓ_j. A Thiele fraction has enough nodes for m = 1. A barycentric form
    has half as many, so each is used twice and m = 2. Logarithms keep the products in range.
    """

    def log_distances(points: Array, others: Array) -> Array:
        gaps = np.abs(points[:, None] - others)
        return np.log(np.where(gaps > 0, gaps, 1))

    from_x, multiplicity = log_distances(x, g.nodes), 1 + (2 * g.poles.size >= g.nodes.size)
    log_lagrange = (
        from_x.sum(axis=1, keepdims=True) - from_x - log_distances(g.nodes, g.nodes).sum(axis=1)
    )
    log_q_ratios = (
        log_distances(g.nodes, g.poles).sum(axis=1) - log_distances(x, g.poles).sum(axis=1)[:, None]
    )
    with np.errstate(over="ignore"):
        terms = np.exp(multiplicity * log_lagrange + 2 * log_q_ratios)
        return float(terms.sum(axis=1).max(initial=1))


def repair_imaginary_infinity(z: Array) -> Array:
    """Replace ``1j * np.inf``, which Python computes as ``nan + inf j``, by ``0 + inf j``."""
    if z.dtype.kind == "c":
        z = z.copy()
        z.real[np.isnan(z.real) & np.isinf(z.imag)] = 0
    return z


def infinite_direction(z: Array) -> Array:
    """Return the direction of each infinite point as a number of modulus 1, and 0 for the rest."""
    real, imag = (np.sign(part) * np.isinf(part) for part in (z.real, z.imag))
    direction = real + 1j * imag if z.dtype.kind == "c" else real
    return direction / np.maximum(np.abs(direction), 1)


def truncate_ends(a: Array, b: Array, centre: complex, radius: float) -> tuple[Array, Array]:
    """Make the segments from ``a[i]`` to ``b[i]`` finite, and return their new ends.

    Each infinite end becomes a point of the same line, at least `radius` from `centre`.
    """
    finite_parts = [np.nan_to_num(end, posinf=0, neginf=0) for end in (a, b)]
    ends = []
    for end, other, own_part, other_part in zip(
        (a, b), (b, a), finite_parts, finite_parts[::-1], strict=True
    ):
        # A half line starts at its other end. A whole line passes through its finite part.
        origin = np.where(np.isinf(other), own_part, other_part)
        far = origin + infinite_direction(end) * (np.abs(origin - centre) + radius)
        ends.append(np.where(np.isinf(end), far, end))
    return ends[0], ends[1]
