"""Estimating the error in a derivative from values of the function alone."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from .._algebra.lagrange import lagrange_weights
from .._arguments import checks
from .._arguments.callables import Vectorized
from .._types import Array
from ..barycentric import Barycentric
from ..domains import Domain, path_of
from ..rational import RationalFunction, require_domain
from .sampling.mesh import CUT
from .sampling.roughness import roughness
from .sampling.samples import ON_THE_CURVE, ContinuumSamples

_CELLS_PER_GAP = 12
_CELLS_OVERALL = 512
_STEEPER_AT_ENDS = 4  # How much faster the error varies at an end than between nodes.
_ZOOMS = 60
# A difference counts at this many times its noise, and earns a closer look at this many.
_SURE, _CLEAR = 3, 100


def derivative_error(
    r: RationalFunction,
    f: Callable[[Any], ArrayLike],
    nu: int = 1,
    *,
    domain: Domain | tuple[complex, complex] | None = None,
) -> float:
    """Estimate how far a derivative of `r` is from that of `f`, using only values of `f`.

    The error ``r - f`` is sampled between the nodes and beside the poles, and differentiated
    by divided differences, on a mesh that is refined wherever they are largest. That takes
    a few thousand values of `f`. Expect the right order of magnitude, not a bound.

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
    with np.errstate(divide="ignore", over="ignore"):
        log_error = np.logaddexp(error.log_size, np.log(comparison.rounding_error()))
        return float(np.maximum(np.exp(log_error - size.log_size), np.finfo(float).eps))


def error_profile(
    r: RationalFunction, f: Callable[[Any], ArrayLike], nu: int, domain: Domain
) -> tuple[Array, Array]:
    """Return parameters along the domain, and the size of the error in a derivative there."""
    comparison = _Comparison(r, f, domain, nu)
    # Wide stencils for a derivative, since narrow ones would show mostly rounding error.
    t, logs, clarity = comparison.differences(comparison.errors(), stride=4 if nu else 1)
    return t.mean(axis=1), np.where(clarity > 1e-3, np.exp(logs), 0)  # Chance cancellations.


class _Peak(NamedTuple):
    """The largest divided difference of a table."""

    log_size: float
    ends: tuple[float, float]
    is_sure: bool
    needs_zoom: bool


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
        self.has_pole = bool(on_curve.any())
        self._spread_nodes = samples.mesh.without_twins(nodes)
        between_nodes = samples.mesh.cells_per_gap(nodes, _CELLS_PER_GAP, _CELLS_OVERALL)

        def limit(left: Array, right: Array) -> Array:
            start, end = path.points(left), path.points(right)
            reach = np.abs(start[:, None] - poles[~on_curve]).min(axis=1, initial=np.inf)
            with np.errstate(divide="ignore"):
                near_poles = (right - left) * (reach / np.abs(end - start)) / 3
            return np.minimum(between_nodes(left, right), near_poles)

        samples.add(samples.mesh.subdivide(samples.t, limit, graded=True))
        measured = np.quantile(roughness(samples.x, self.errors() / samples.size)[0], 0.9)
        self._noise = max(samples.epsilon / 2, measured)

    def errors(self) -> Array:
        """Return ``r - f`` at each point, free of the rounding errors of evaluating `r`."""
        values = self._r(self.samples.x, precision="extended")
        return values.reshape(self.samples.y.shape) - self.samples.y

    def rounding_error(self) -> float:
        """Return the error that differences cannot see, being due to rounding alone."""
        r, x, nu = self._r, self.samples.x, self._nu
        error = np.abs(r(x, nu) - r(x, nu, precision="extended")).max()
        if isinstance(r, Barycentric):
            # The function is linear in its values, so their rounding can be simulated.
            sizes = np.abs(r.values).reshape(r.nodes.size, -1).max(axis=1, keepdims=True)
            noise = np.random.default_rng(0).uniform(-0.25, 0.25, (r.nodes.size, 4)) * sizes
            error += (
                self.samples.epsilon * np.abs(Barycentric(r.nodes, noise, r.weights)(x, nu)).max()
            )
        return float(error)

    def differences(self, table: Array, stride: int) -> tuple[Array, Array, Array]:
        """Take nu! times the divided differences of order nu, on every `stride`-th point.

        Return their stencils' parameters, the logarithms of their sizes, and their ratios to noise.
        """
        samples, nu = self.samples, self._nu
        windows = sliding_window_view(np.argsort(samples.t), stride * nu + 1)
        stencils = windows[:, ::stride]
        weights, log_scale = lagrange_weights(samples.x[stencils])
        sizes = np.abs(np.einsum("sk,skc->sc", weights, table[stencils])).max(axis=1)
        clarity = sizes / samples.size / (self._noise * np.abs(weights).sum(axis=1))
        with np.errstate(divide="ignore"):
            return samples.t[stencils], np.log(sizes) + log_scale + math.lgamma(nu + 1), clarity

    def peak(self, table: Array) -> _Peak:
        """Search stencils of all widths.

        Noise in the values at the nodes makes a true error that oscillates with the nodes.
        So a difference at the level of noise counts too, if its stencil is about that wide.
        """
        peaks, stride = [], 1
        while stride * max(self._nu, 4) < self.samples.t.size:
            t, logs, clarity = self.differences(table, stride)
            gaps = self.samples.mesh.gap_widths(t.mean(axis=1), self._spread_nodes)
            if not self.samples.path.is_closed:
                gaps[[0, -1]] /= _STEEPER_AT_ENDS
            is_wide = np.diff(t, axis=1).min(axis=1, initial=np.inf) > gaps / 2
            logs[(clarity < _SURE) & ~is_wide] = -np.inf
            i = logs.argmax()
            peaks.append(
                _Peak(logs[i], (t[i, 0], t[i, -1]), clarity[i] >= _SURE, clarity[i] > _CLEAR)
            )
            stride *= 2
        best = max(peaks)
        is_settled = len(peaks) > 1 and peaks[1].log_size > peaks[0].log_size - 0.1
        return best._replace(needs_zoom=best.needs_zoom and not is_settled)

    def zoom(self, peaks: list[_Peak]) -> bool:
        """Cut the cells in and beside the peaks' stencils. Tell whether there are new points."""
        samples, t, count = self.samples, np.sort(self.samples.t), self.samples.t.size
        cut = np.zeros(count - 1, bool)
        for peak in peaks:
            first, last = np.searchsorted(t, peak.ends)
            cut[max(first - 2, 0) : last + 2] = True
        samples.add((t[:-1] + CUT * np.diff(t))[cut])
        samples.add(
            samples.mesh.subdivide(samples.t, lambda left, right: right - left, graded=True)
        )
        return samples.t.size > count
