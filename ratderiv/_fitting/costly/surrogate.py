"""The fit of a `Sampler`'s samples so far, and the places where it cannot be trusted.

The fit is by AAA (Nakatsukasa, Sète and Trefethen, SIAM J. Sci. Comput., 2018). Samples are scarce,
so it may use all of them as nodes, and its error at the samples says little about the error between
them. `Surrogate` offers other evidence, by heuristics of our own:

- its *disagreement* with the previous steps of AAA;
- poles on the domain;
- *spikes*, where poles very near a sample make the fit match that sample alone;
- narrow peaks of the fit that have no sample on them;
- a jump or a pole of the function itself.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np

from ..._floats import EPSILON
from ..._geometry.path import Path
from ..._geometry.shapes import Line
from ..._kernels.progress import ON_PLATEAU
from ..._types import Array
from ...domains import Domain, path_of
from ...rational import RationalFunction, zeros_of
from ..greedy.methods import AAA
from ..sampling.samples import Samples, is_on_curve
from .coverage import resolution

# How many earlier steps of AAA are kept. With two, a spurious pole of one can be ignored.
_PREVIOUS_FITS = 2
# The least change across an indivisible gap that is a jump, relative to the largest value.
_MIN_JUMP = 1e-6
# The samples have located a pole of the function if the values halve within this fraction of their
# span from the largest one. This and the last are round choices.
_POLE_NEIGHBOURHOOD = 1e-6
# Rounding in complex arithmetic moves a pole on the domain off it, a double pole by half the
# digits. So a pole counts as on the domain within this fraction of its distance from the samples.
_POLE_POSITION_RTOL = EPSILON**0.5
# A peak is unsampled if its width is below this fraction of its distance from the nearest sample.
_UNSAMPLED_PEAK_WIDTH = 0.1
# The radius of the circle around a sample in which a pole makes a spike, as a fraction of the gap
# beside the sample. It is tuned on benchmarks/reports/costly.py: at 0.05, true resonances cost up
# to 50% more calls.
_SPIKE_RADIUS = 0.01
# The points of the trapezoidal rule on that circle. With 16, a pole outside the circle adds at most
# (radius / distance)**14 of its size.
_UNIT_CIRCLE = np.exp(2j * np.pi * (np.arange(16) + 0.5) / 16)


@dataclass(frozen=True, eq=False)
class Surrogate:
    """An AAA fit of all samples, with the steps that led to it."""

    #: The samples that have a value, without repeats, in the order of their parameters.
    samples: Samples
    #: Their parameters on the domain's path.
    t: Array
    #: The fit.
    function: RationalFunction
    #: The steps of AAA just before the fit, the latest last.
    previous_fits: list[RationalFunction]
    #: The largest error at the samples after each step of AAA.
    step_errors: list[float]
    #: The error at which AAA was to stop.
    target: float

    @classmethod
    def fit(
        cls, t: Array, x: Array, y: Array, domain: Domain, target: float, max_nodes: int
    ) -> "Surrogate":
        """Run AAA until it meets `target` or runs out of nodes, and keep its best step."""
        rows = x.size - 1 - np.unique(x[::-1], return_index=True)[1]  # The last of any repeats.
        rows = rows[t[rows].argsort(kind="stable")]
        samples = Samples(x[rows], y[rows], domain)
        method, target = AAA(samples), max(target, 4 * samples.epsilon)
        method.start(target, margin=1)
        while method.advance(max_nodes) == ON_PLATEAU:
            pass
        errors, best = method.errors.tolist(), int(method.errors.argmin())
        kept = range(max(best - _PREVIOUS_FITS, 0), best + 1)
        *previous_fits, r = (method.step(index)[0] for index in kept)
        return cls(samples, t[rows], r, previous_fits, errors, target)

    @functools.cached_property
    def poles(self) -> Array:
        """The poles of the fit."""
        return zeros_of(self.function, of_numerator=False, all_nominal=True)

    @functools.cached_property
    def poles_on_domain(self) -> Array:
        """The poles of the fit that lie on the domain, as far as floating point can tell."""
        path, poles = self._path, self.poles
        feet = path.nearest_parameter(poles)
        # Beyond the samples, as at an end where the call failed, a pole may be the function's own.
        is_between = path.is_closed | ((self.t[0] < feet) & (feet < self.t[-1]))
        displacement = is_between * _POLE_POSITION_RTOL * self._distance_to_samples(poles)
        distances = path.distance(poles)
        is_near = is_on_curve(poles, distances) | (distances <= displacement)
        return poles[is_near | path.on_side(poles)]

    @functools.cached_property
    def error(self) -> float:
        """The largest error at the samples."""
        return self.samples.largest_error(self.function)

    @np.errstate(all="ignore")
    def errors_at(self, x: Array, y: Array | float) -> Array:
        """Return the relative difference between the fit and `y` at each `x`, capped at 1."""
        differences = np.abs(self.function(x) - y).reshape(x.size, -1).max(axis=1)
        return np.fmin(differences / self.samples.max_value, 1)

    def distance_to(self, r: RationalFunction) -> float:
        """Return the largest relative difference from `r`, at the samples and midway between."""
        x = self._path.points(np.append(self.t, self.t[:-1] / 2 + self.t[1:] / 2))
        return float(self.errors_at(x, r(x)).max())

    def disagreement(self, x: Array) -> Array:
        """Return the relative difference from the previous fits at each `x`.

        It is the least over those fits, so that a spurious pole of only one does not count.
        """
        others = [self.errors_at(x, r(x)) for r in self.previous_fits if r is not self.function]
        return np.min(others, axis=0) if others else np.zeros(x.size)

    def without_poles_on_domain(self, max_error: float) -> "Surrogate":
        """Return the best alternative with no pole on the domain, or else this surrogate.

        The alternatives are the fit with those poles divided out, and the previous fits. One is
        acceptable if its error at the samples is at most `max_error`.
        """
        if not self.poles_on_domain.size:
            return self
        deflated = AAA(self.samples).remove_poles(self.function, self.poles_on_domain)
        others = (replace(self, function=r) for r in (deflated, *self.previous_fits[::-1]))
        acceptable = [s for s in others if s.error <= max_error and not s.poles_on_domain.size]
        return min(acceptable, key=lambda s: s.error, default=self)

    @functools.cached_property
    def spike_heights(self) -> Array:
        """The relative height of the fit's spike at both ends of each gap, of shape (2, gaps).

        A rational function can match any one sample with poles so near to it that little changes
        elsewhere, and it then passes every test in the gap. Such poles show in the fit's Laurent
        series on a small circle around the sample: without them, the constant term is the sample's
        value, and there are no negative powers.
        """
        x, y, count = self.samples.x, self.samples.y, self.t.size
        left = np.arange(count - (not self._path.is_closed))
        ends = np.array([left, (left + 1) % count])
        radii = _SPIKE_RADIUS * np.abs(np.subtract(*self._path.points(self.t)[ends]))
        with np.errstate(all="ignore"):
            # The terms with the powers 0, -1 and -2 of the fit minus the sample's value.
            terms, variations = np.zeros((3, *y[ends].shape), complex), np.zeros(ends.shape)
            for z in _UNIT_CIRCLE:
                changes = self.function(x[ends] + radii * z).reshape(y[ends].shape) - y[ends]
                terms += np.multiply.outer(z ** np.arange(3), changes) / _UNIT_CIRCLE.size
                variations = np.maximum(variations, np.abs(changes).max(axis=2))
            # Far from 0, rounding moves the points off the circle. That adds a slope times an ulp.
            slack = np.spacing(np.abs(x[ends])) * variations / radii
            heights = (np.abs(terms).max(axis=(0, 3)) - slack) / self.samples.max_value
        is_indivisible = radii < _SPIKE_RADIUS * resolution(self._path, x[left])
        return np.where(is_indivisible, 0, np.fmin(heights, 1))

    @np.errstate(all="ignore")
    def unsampled_peaks(self, rtol: float) -> Array:
        """Return a stretch at each peak of the fit that exceeds `rtol` and is far from all samples.

        A stretch is a pair of parameters between which a sample is needed, as in `coverage`.
        """
        poles, t = self.poles, self._path.nearest_parameter(self.poles)
        centres = self._path.points(t)
        widths = np.abs(poles - centres)
        is_unsampled = widths < _UNSAMPLED_PEAK_WIDTH * self._distance_to_samples(centres)
        if not is_unsampled.any():
            return np.empty((0, 2))
        # The odd part of the fit about a pole is the residue over the distance. At a distance of
        # one width, that is the height of the peak.
        poles, widths, t = poles[is_unsampled], widths[is_unsampled], t[is_unsampled]
        t = t[self.errors_at(poles + widths, self.function(poles - widths)) / 2 > rtol]
        clearances = np.array([np.abs(self.t - each).min() for each in t])
        return t[:, None] + (_UNSAMPLED_PEAK_WIDTH / 10 * clearances)[:, None] * [-1, 1]

    def singularity(self) -> complex | None:
        """Return the point where the samples have located a jump or a pole of the function."""
        x, sizes = self.samples.x, np.abs(self.samples.y).max(axis=1)
        changes = np.abs(np.diff(self.samples.y, axis=0)).max(axis=1)
        is_indivisible = np.abs(np.diff(x)) < resolution(self._path, x[1:])
        if (is_jump := is_indivisible & (changes > _MIN_JUMP * sizes.max())).any():
            return x[is_jump.argmax()]
        top, span = x[sizes.argmax()], np.abs(x - x[0]).max()
        if isinstance(self._path, Line):  # The samples reach far beyond the scale of the function.
            span = np.abs(top - self._path.points(self._path.origins)).min()
        is_near = np.abs(x - top) < _POLE_NEIGHBOURHOOD * span
        has_pole = (np.abs(self.poles_on_domain - top) < _POLE_NEIGHBOURHOOD * span).any()
        return top if has_pole and (sizes[is_near] < sizes.max() / 2).any() else None

    @property
    def _path(self) -> Path:
        assert self.samples.domain is not None
        return path_of(self.samples.domain)

    def _distance_to_samples(self, z: Array) -> Array:
        """Return how far each `z` is from the nearest sample."""
        return np.array([np.abs(self.samples.x - each).min() for each in z])
