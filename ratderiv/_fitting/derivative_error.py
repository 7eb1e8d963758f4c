"""Estimate the error in a derivative of an approximant r, from values of the function f alone.

The error e = r - f is sampled on a mesh, and differentiated by divided differences on *stencils* of
nu + 1 mesh points:

    e⁽ⁿᵘ⁾ ≈ nu! · e[x_0, …, x_nu] = nu! · Σ_k e(x_k) / Π_{i≠k} (x_k - x_i).

A narrow stencil magnifies the noise in f, and a wide one averages a peak away. So stencils of all
widths are tried, and the largest difference that is well above its own noise is taken. The mesh is
refined around it until narrower stencils find no more. The same search on f gives the size of f's
derivative, by which the error is divided. The method and its thresholds are our own.

High differences overflow easily, so their sizes are kept as natural logarithms.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from .._algebra.lagrange import lagrange_weights
from .._arguments import checks
from .._arguments.callables import Vectorized
from .._floats import EPSILON
from .._geometry.path import Path
from .._types import Array
from ..domains import Domain, path_of
from ..rational import RationalFunction, require_domain
from .regression.driver import fit_with_poles
from .sampling.mesh import SPLIT_FRACTION
from .sampling.samples import ON_CURVE_RTOL, ContinuumSamples, is_on_curve

# The first mesh has at least this many cells between two nodes of r, and in the whole domain. They
# are round choices: fewer may miss a narrow peak of the error, and more cost calls of f.
_CELLS_PER_GAP = 12
_CELLS_OVERALL = 512
# Each refinement about halves the cells at a peak, so this many exceed the 53 bits of a double.
_MAX_REFINEMENTS = 60
# Refinement also stops at this many samples, since around a wide stencil it may double them.
_MAX_SAMPLES = 50_000
# A difference is significant if it is at least this many times its noise.
_SIGNIFICANT_RATIO = 3
# A difference is strong if it is more than this many times its noise, so that a narrower stencil
# could still see it. Both ratios are round choices.
_STRONG_RATIO = 100
# The points in a stencil that measures noise. A difference of order 10 on the fine mesh leaves
# almost nothing of a smooth function.
_NOISE_STENCIL_SIZE = 11


def derivative_error(
    r: RationalFunction,
    f: Callable[[Any], ArrayLike],
    nu: int = 1,
    *,
    domain: Domain | tuple[complex, complex] | None = None,
) -> float:
    """Estimate how far a derivative of `r` is from that of `f`, using only values of `f`.

    The error ``r - f`` is sampled between the nodes and beside the poles, and differentiated
    by divided differences, on a mesh that is refined wherever they are largest. Where it is
    too near the noise of `f` for that, a least-squares fit of it is differentiated. That
    takes a few thousand values of `f`. Expect the right order of magnitude, not a bound.

    Parameters
    ----------
    r : RationalFunction
        The approximant, whether or not its fit converged.
    f : callable
        The function, as for `approximate`.
    nu : int, default 1
        The order.
    domain : pair of numbers, Interval, Circle, Polygon or Curve, optional
        Where to compare. The default is ``r.info.domain``, or else the interval that the
        nodes span.

    Returns
    -------
    float
        An estimate of ``max|r⁽ⁿᵘ⁾ - f⁽ⁿᵘ⁾| / max|f⁽ⁿᵘ⁾|``. Where the values of `f` cannot
        tell its derivative from zero, it is 0 if the same holds for the error, else infinite.

    Examples
    --------
    >>> import numpy as np, ratderiv as rd
    >>> r = rd.approximate(np.exp)
    >>> 1e-14 < rd.derivative_error(r, np.exp, nu=2) < 1e-8
    True
    """
    comparison = _Comparison(r, f, require_domain(r, domain), checks.as_order("nu", nu))
    if comparison.has_pole:
        return math.inf
    for _ in range(_MAX_REFINEMENTS):
        error = comparison.largest_difference(comparison.errors())
        size = comparison.largest_difference(comparison.samples.y)
        # A stencil may straddle a feature that is narrower than itself.
        if not comparison.refine([peak for peak in (error, size) if peak.needs_refinement]):
            break
    if not size.is_significant:
        return math.inf if error.is_significant else 0.0
    log_error = max(error.log_size, error.log_floor)
    with np.errstate(divide="ignore", over="ignore"):
        if not error.is_strong:
            log_error = max(log_error, np.log(comparison.smoothed_error()))
        log_error = np.logaddexp(log_error, np.log(comparison.rounding_error()))
        # By the triangle inequality, f's derivative is at most r's plus the error. Anything larger
        # in f's differences is rounding error, which would hide a poor fit from about order 7.
        log_bound = np.logaddexp(log_error, np.log(comparison.derivative_size()))
        log_size = min(size.log_size, log_bound)
        return float(np.maximum(np.exp(log_error - log_size), EPSILON))


def error_profile(
    r: RationalFunction, f: Callable[[Any], ArrayLike], nu: int, domain: Domain
) -> tuple[Array, Array]:
    """Return parameters along the domain, and the size of the error in a derivative there."""
    comparison = _Comparison(r, f, domain, nu)
    # Wide stencils for a derivative, since narrow ones would show mostly rounding error.
    t, log_sizes, log_noise = comparison.differences(comparison.errors(), stride=4 if nu else 1)
    # A difference below exp(-7), or a thousandth, of its noise has cancelled by chance.
    return t.mean(axis=1), np.where(log_sizes > log_noise - 7, np.exp(log_sizes), 0)


def _with_mirror_images(poles: Array, path: Path) -> Array:
    """Append those mirror images of the poles that are nearer to the curve than to any pole.

    A symmetric f, such as the response of a real filter, has a narrow feature at each image. If r
    has missed it, a mesh that is fine only at the poles of r would miss it too.
    """
    images = np.concatenate(path.mirror_images(poles))
    heights, to_poles = path.distance(images), _distance_to_nearest(images, poles)
    is_new = (ON_CURVE_RTOL * np.abs(images) < heights) & (heights < to_poles)
    return np.append(poles, images[is_new])


def _distance_to_nearest(z: Array, others: Array) -> Array:
    """Return the distance from each `z` to the nearest of `others`, or infinity if none."""
    return np.abs(z[:, None] - others).min(axis=1, initial=np.inf)


class _Peak(NamedTuple):
    """The largest significant divided difference of some values, over stencils of all widths."""

    #: The logarithm of its size, or -inf if no difference is significant.
    log_size: float
    #: The first and the last parameter of its stencil.
    ends: tuple[float, float]
    #: Whether it is so far above its noise that narrower stencils could still see it.
    is_strong: bool
    #: Whether stencils of twice the least width find about as much as the narrowest ones.
    has_converged: bool
    #: The logarithm of the least noise of any stencil. A smaller derivative looks like zero.
    log_floor: float

    @property
    def is_significant(self) -> bool:
        return self.log_size > -math.inf

    @property
    def needs_refinement(self) -> bool:
        return self.is_strong and not self.has_converged


class _Comparison:
    """`r` and `f`, sampled on a mesh that is fine between the nodes and beside the poles of `r`.

    The mesh is graded, which means that neighbouring cells have similar lengths. Two points that
    nearly coincide would magnify the noise in every stencil that holds them.
    """

    def __init__(
        self, r: RationalFunction, f: Callable[[Any], ArrayLike], domain: Domain, nu: int
    ) -> None:
        path = path_of(domain)
        self._r, self._nu, nodes = r, nu, path.nearest_parameter(r.nodes)
        self.samples = samples = ContinuumSamples(Vectorized("f", f), domain)
        if samples.value_shape != r.values.shape[1:]:
            raise ValueError(
                f"f has values of shape {samples.value_shape}, but r has {r.values.shape[1:]}"
            )
        poles = r.poles()
        on_curve = is_on_curve(poles, path.distance(poles))
        self.has_pole = bool(on_curve.any())
        singularities = _with_mirror_images(poles[~on_curve], path)
        between_nodes = samples.mesh.cells_per_gap(nodes, _CELLS_PER_GAP, _CELLS_OVERALL)

        def max_cell_length(left: Array, right: Array) -> Array:
            # No cell may be longer than a third of its distance from the nearest pole.
            start, end = path.points(left), path.points(right)
            pole_distances = _distance_to_nearest(start, singularities)
            with np.errstate(divide="ignore"):
                near_poles = (right - left) * (pole_distances / np.abs(end - start)) / 3
            return np.minimum(between_nodes(left, right), near_poles)

        samples.add(samples.mesh.subdivide(samples.t, max_cell_length, graded=True))
        self._measure_noise()

    def _measure_noise(self) -> None:
        """Set `_noise`: the noise of f at each sample, relative to the largest value of f."""
        samples, order = self.samples, np.argsort(self.samples.t)
        stencils = sliding_window_view(order, min(_NOISE_STENCIL_SIZE, order.size))
        weights = lagrange_weights(samples.x[stencils])[0]
        # With weights of norm 1, a difference of white noise is as large as the noise itself.
        weights /= np.linalg.norm(weights, axis=1, keepdims=True)
        differences = np.einsum("sk,skc->sc", weights, self.errors()[stencils] / samples.max_value)
        roughness = np.abs(differences).max(axis=1)
        typical = max(samples.epsilon / 2, np.quantile(roughness, 0.9))
        local = np.zeros(order.size)
        np.maximum.at(local, stencils, roughness[:, None])
        # Noise can exceed the typical level where a steep f magnifies the rounding of x. Any
        # roughness beyond that is a feature of the error, which must not be dismissed as noise.
        slopes = (
            np.abs(self._r(samples.x, 1)).reshape(order.size, -1).max(axis=1) / samples.max_value
        )
        upper = np.fmax(typical, 2 * samples.epsilon * np.abs(samples.x) * slopes)
        # Rounding errors grow with the value, so the lower bound is in proportion to it.
        lower = 4 * typical * np.abs(samples.y).max(axis=1) / samples.max_value
        self._noise = np.minimum(np.maximum(local, lower), upper)

    def errors(self) -> Array:
        """Return ``r - f`` at each point, free of the rounding errors of evaluating `r`."""
        values = self._r(self.samples.x, precision="extended")
        return values.reshape(self.samples.y.shape) - self.samples.y

    def rounding_error(self) -> float:
        """Return the largest rounding error in the derivative of `r`, which `errors` omits."""
        r, x, nu = self._r, self.samples.x, self._nu
        return float(np.abs(r(x, nu) - r(x, nu, precision="extended")).max())

    def derivative_size(self) -> float:
        """Return the largest size of the derivative of `r`."""
        return float(np.abs(self._r(self.samples.x, self._nu)).max())

    def smoothed_error(self) -> float:
        """Return the largest derivative of a least-squares fit to the error.

        The fit averages out noise, so it finds an error that single differences cannot. The error
        of r = p / q is nearly a polynomial of twice the degree over q², so the fit is given each
        pole of r twice.
        """
        r, x = self._r, self.samples.x
        poles, extent = r.poles(), x if self.samples.path.is_bounded else r.nodes
        # Distant poles stand for those at infinity, and make room for the numerator's degree.
        far = extent[0] + (3 + 3j) * (np.abs(extent - extent[0]).max() or 1.0)
        padded = np.append(poles, np.full(max(r.degree) - poles.size + 1, far))
        # Every third pole comes once more: where the poles span many scales, the numerator of the
        # error is not so close to a polynomial. Without them, the estimate can be 30 times too low.
        poles = np.concatenate([padded, padded, poles[2::3]])
        error = fit_with_poles(x, self.errors(), poles)
        return 0.0 if error is None else float(np.abs(error(x, self._nu)).max())

    def differences(self, values: Array, stride: int) -> tuple[Array, Array, Array]:
        """Take nu! times the divided differences of order nu, on every `stride`-th point.

        `values` has a row for each sample and a column for each component. Return the parameters
        of the stencils, of shape (stencils, nu + 1), and for each stencil the logarithms of the
        size of its largest component and of its noise.
        """
        samples, nu = self.samples, self._nu
        windows = sliding_window_view(np.argsort(samples.t), stride * nu + 1)
        stencils = windows[:, ::stride]
        weights, log_scale = lagrange_weights(samples.x[stencils])
        # The rounded weights do not quite sum to zero, so take a constant out first.
        entries = values[stencils] - (values[stencils[:, :1]] if nu else 0)
        sizes = np.abs(np.einsum("sk,skc->sc", weights, entries)).max(axis=1)
        noise = (self._noise[stencils] * np.abs(weights)).sum(axis=1)
        log_scale = log_scale + math.lgamma(nu + 1)
        with np.errstate(divide="ignore"):
            log_noise = np.log(noise) + log_scale + math.log(samples.max_value)
            return samples.t[stencils], np.log(sizes) + log_scale, log_noise

    def largest_difference(self, values: Array) -> _Peak:
        """Return the largest significant difference of `values`, at strides 1, 2, 4 and so on."""
        by_stride, log_floor, stride = [], math.inf, 1
        while stride * max(self._nu, 4) < self.samples.t.size:
            t, log_sizes, log_noise = self.differences(values, stride)
            log_sizes[log_sizes < log_noise + math.log(_SIGNIFICANT_RATIO)] = -np.inf
            i = log_sizes.argmax()
            is_strong = log_sizes[i] > log_noise[i] + math.log(_STRONG_RATIO)
            by_stride.append((log_sizes[i], (t[i, 0], t[i, -1]), is_strong))
            log_floor, stride = min(log_floor, log_noise.min()), 2 * stride
        # Converged means that halving the stride from 2 to 1 gains no more than about 10%.
        has_converged = len(by_stride) > 1 and by_stride[1][0] >= by_stride[0][0] - 0.1
        return _Peak(*max(by_stride), has_converged, log_floor)

    def refine(self, peaks: list[_Peak]) -> bool:
        """Split the cells in and beside the peaks' stencils. Tell whether that added points."""
        samples, t, count = self.samples, np.sort(self.samples.t), self.samples.t.size
        if count > _MAX_SAMPLES:
            return False
        is_split = np.zeros(count - 1, bool)
        for peak in peaks:
            first, last = np.searchsorted(t, peak.ends)
            is_split[max(first - 2, 0) : last + 2] = True
        samples.add((t[:-1] + SPLIT_FRACTION * np.diff(t))[is_split])
        # This asks for no shorter cells, and only restores the grading.
        samples.add(
            samples.mesh.subdivide(samples.t, lambda left, right: right - left, graded=True)
        )
        if samples.t.size > count:
            self._measure_noise()
        return samples.t.size > count
