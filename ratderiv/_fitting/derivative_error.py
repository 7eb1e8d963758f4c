"""Estimating the error in a derivative from values of the function alone."""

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
from .regression.driver import with_poles
from .sampling.mesh import CUT
from .sampling.samples import ON_THE_CURVE, ContinuumSamples

_CELLS_PER_GAP = 12
_CELLS_OVERALL = 512
_ZOOMS, _MOST_SAMPLES = 60, 50_000  # A zoom on a wide stencil may double the samples.
# A difference counts at this many times its noise, and earns a closer look at this many.
_SURE, _CLEAR = 3, 100
_NOISE_STENCIL = 11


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
    for _ in range(_ZOOMS):
        error, size = comparison.peak(comparison.errors()), comparison.peak(comparison.samples.y)
        # A peak's stencil may straddle something finer than itself, until more points agree.
        if not comparison.zoom([peak for peak in (error, size) if peak.needs_zoom]):
            break
    if not size.is_sure:
        return math.inf if error.is_sure else 0.0
    log_error = max(error.log_size, error.log_floor)
    with np.errstate(divide="ignore", over="ignore"):
        if not error.is_clear:
            log_error = max(log_error, np.log(comparison.smoothed_error()))
        log_error = np.logaddexp(log_error, np.log(comparison.rounding_error()))
        # By the triangle inequality, whatever is larger than this in f's differences is noise.
        log_size = min(size.log_size, np.logaddexp(log_error, np.log(comparison.own_size())))
        return float(np.maximum(np.exp(log_error - log_size), EPSILON))


def error_profile(
    r: RationalFunction, f: Callable[[Any], ArrayLike], nu: int, domain: Domain
) -> tuple[Array, Array]:
    """Return parameters along the domain, and the size of the error in a derivative there."""
    comparison = _Comparison(r, f, domain, nu)
    # Wide stencils for a derivative, since narrow ones would show mostly rounding error.
    t, logs, log_noise = comparison.differences(comparison.errors(), stride=4 if nu else 1)
    return t.mean(axis=1), np.where(logs > log_noise - 7, np.exp(logs), 0)  # Chance cancellations.


def _with_images(poles: Array, path: Path) -> Array:
    """Add the mirror images that no pole is near. A symmetric f has a narrow feature there too."""
    images = np.concatenate(path.mirror_images(poles))
    heights = path.distance(images)
    is_new = (ON_THE_CURVE * np.abs(images) < heights) & (heights < _distances(images, poles))
    return np.append(poles, images[is_new])


def _distances(z: Array, others: Array) -> Array:
    return np.abs(z[:, None] - others).min(axis=1, initial=np.inf)


class _Peak(NamedTuple):
    """The largest divided difference of a table that noise does not explain."""

    log_size: float
    ends: tuple[float, float]
    #: Whether narrower stencils could still see it.
    is_clear: bool
    #: Whether the narrowest stencils find no more than those of twice the width, or nothing.
    is_settled: bool
    #: A derivative below this cannot be told from zero by any stencil.
    log_floor: float

    @property
    def is_sure(self) -> bool:
        return self.log_size > -math.inf

    @property
    def needs_zoom(self) -> bool:
        return self.is_clear and not self.is_settled


class _Comparison:
    """`r` and `f` on a graded mesh: points that nearly coincide would magnify noise."""

    def __init__(
        self, r: RationalFunction, f: Callable[[Any], ArrayLike], domain: Domain, nu: int
    ) -> None:
        path = path_of(domain)
        self._r, self._nu, nodes = r, nu, path.foot(r.nodes)
        self.samples = samples = ContinuumSamples(Vectorized("f", f), domain)
        if samples.value_shape != r.values.shape[1:]:
            raise ValueError(
                f"f has values of shape {samples.value_shape}, but r has {r.values.shape[1:]}"
            )
        poles = r.poles()
        on_curve = path.distance(poles) <= ON_THE_CURVE * np.abs(poles)
        self.has_pole, spots = bool(on_curve.any()), _with_images(poles[~on_curve], path)
        between_nodes = samples.mesh.cells_per_gap(nodes, _CELLS_PER_GAP, _CELLS_OVERALL)

        def limit(left: Array, right: Array) -> Array:
            start, end = path.points(left), path.points(right)
            reach = _distances(start, spots)
            with np.errstate(divide="ignore"):
                near_poles = (right - left) * (reach / np.abs(end - start)) / 3
            return np.minimum(between_nodes(left, right), near_poles)

        samples.add(samples.mesh.subdivide(samples.t, limit, graded=True))
        self._measure_noise()

    def _measure_noise(self) -> None:
        """Find the noise at each point, from differences so high that little else is left."""
        samples, order = self.samples, np.argsort(self.samples.t)
        stencils = sliding_window_view(order, min(_NOISE_STENCIL, order.size))
        weights = lagrange_weights(samples.x[stencils])[0]
        weights /= np.linalg.norm(weights, axis=1, keepdims=True)
        rough = np.abs(np.einsum("sk,skc->sc", weights, self.errors()[stencils] / samples.size))
        self._usual_noise = max(samples.epsilon / 2, np.quantile(rough.max(axis=1), 0.9))
        nearby = np.zeros(order.size)
        np.maximum.at(nearby, stencils, rough.max(axis=1, keepdims=True))
        # A steep f magnifies the rounding of x. What is rougher still is a feature, not noise.
        slopes = np.abs(self._r(samples.x, 1)).reshape(order.size, -1).max(axis=1) / samples.size
        most = np.fmax(self._usual_noise, 2 * samples.epsilon * np.abs(samples.x) * slopes)
        least = 4 * self._usual_noise * np.abs(samples.y).max(axis=1) / samples.size
        self._noise = np.minimum(np.maximum(nearby, least), most)

    def errors(self) -> Array:
        """Return ``r - f`` at each point, free of the rounding errors of evaluating `r`."""
        values = self._r(self.samples.x, precision="extended")
        return values.reshape(self.samples.y.shape) - self.samples.y

    def rounding_error(self) -> float:
        """Return the error of evaluating the derivative, which differences cannot see."""
        r, x, nu = self._r, self.samples.x, self._nu
        return float(np.abs(r(x, nu) - r(x, nu, precision="extended")).max())

    def own_size(self) -> float:
        """Return the largest size of the derivative of `r`."""
        return float(np.abs(self._r(self.samples.x, self._nu)).max())

    def smoothed_error(self) -> float:
        """Return the derivative of a least-squares fit to the error, which averages out noise.

        The error of r = p / q is nearly a polynomial of twice the degree, over q².
        """
        r, x = self._r, self.samples.x
        poles, spread = r.poles(), x if self.samples.path.is_bounded else r.nodes
        # Distant poles stand for those at infinity, and make room for the numerator's degree.
        far = spread[0] + (3 + 3j) * (np.abs(spread - spread[0]).max() or 1.0)
        padded = np.append(poles, np.full(max(r.degree) - poles.size + 1, far))
        # More still, since that polynomial's factor varies where the poles span many scales.
        poles = np.concatenate([padded, padded, poles[2::3]])
        error = with_poles(x, self.errors(), poles)
        return 0.0 if error is None else float(np.abs(error(x, self._nu)).max())

    def differences(self, table: Array, stride: int) -> tuple[Array, Array, Array]:
        """Take nu! times the divided differences of order nu, on every `stride`-th point.

        Return their stencils' parameters, and the logarithms of their sizes and of their noise.
        """
        samples, nu = self.samples, self._nu
        windows = sliding_window_view(np.argsort(samples.t), stride * nu + 1)
        stencils = windows[:, ::stride]
        weights, log_scale = lagrange_weights(samples.x[stencils])
        # The rounded weights do not quite sum to zero, so take a constant out first.
        entries = table[stencils] - (table[stencils[:, :1]] if nu else 0)
        sizes = np.abs(np.einsum("sk,skc->sc", weights, entries)).max(axis=1)
        noise = (self._noise[stencils] * np.abs(weights)).sum(axis=1)
        log_scale = log_scale + math.lgamma(nu + 1)
        with np.errstate(divide="ignore"):
            log_noise = np.log(noise) + log_scale + math.log(samples.size)
            return samples.t[stencils], np.log(sizes) + log_scale, log_noise

    def peak(self, table: Array) -> _Peak:
        """Search stencils of all widths."""
        found, floor, stride = [], math.inf, 1
        while stride * max(self._nu, 4) < self.samples.t.size:
            t, logs, log_noise = self.differences(table, stride)
            logs[logs < log_noise + math.log(_SURE)] = -np.inf
            i = logs.argmax()
            found.append((logs[i], (t[i, 0], t[i, -1]), logs[i] > log_noise[i] + math.log(_CLEAR)))
            floor, stride = min(floor, log_noise.min()), 2 * stride
        is_settled = len(found) > 1 and found[1][0] >= found[0][0] - 0.1
        return _Peak(*max(found), is_settled, floor)

    def zoom(self, peaks: list[_Peak]) -> bool:
        """Cut the cells in and beside the peaks' stencils. Tell whether there are new points."""
        samples, t, count = self.samples, np.sort(self.samples.t), self.samples.t.size
        if count > _MOST_SAMPLES:
            return False
        cut = np.zeros(count - 1, bool)
        for peak in peaks:
            first, last = np.searchsorted(t, peak.ends)
            cut[max(first - 2, 0) : last + 2] = True
        samples.add((t[:-1] + CUT * np.diff(t))[cut])
        samples.add(
            samples.mesh.subdivide(samples.t, lambda left, right: right - left, graded=True)
        )
        if samples.t.size > count:
            self._measure_noise()
        return samples.t.size > count
