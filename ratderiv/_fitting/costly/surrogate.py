"""What the samples of a `Sampler` suggest."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from ..._floats import EPSILON
from ..._geometry.path import Path
from ..._geometry.shapes import Line
from ..._types import Array
from ...domains import Domain, path_of
from ...rational import RationalFunction, zeros_of
from ..greedy.methods import AAA
from ..sampling.samples import ON_THE_CURVE, Samples
from .coverage import resolution

_RIVALS = 2
_NEAR = 1e-6  # Of the span.
# Complex arithmetic moves a pole on the domain off it. One that is nearer than this share of its
# distance from the samples counts as on it: a double pole keeps only half the digits.
_UNSEEN = EPSILON**0.5
# A peak is unseen if its width is below this share of its distance from the nearest sample.
_NARROW = 0.1
# The radius of the circle around a sample in which a pole makes a spike, over the gap beside the
# sample. It is tuned on benchmarks/reports/costly.py: at 0.05, true resonances cost up to half more
# calls.
_SPIKE_RADIUS = 0.01
# With 16 points, a pole outside the circle adds (radius / distance)**14 of its size, at most.
_CIRCLE = np.exp(2j * np.pi * (np.arange(16) + 0.5) / 16)


@dataclass(frozen=True, eq=False)
class Surrogate:
    """An AAA fit that may use up all samples, and the steps before it."""

    samples: Samples
    #: The parameters of the samples on the domain's path, in increasing order like the samples.
    t: Array
    function: RationalFunction
    rivals: list[RationalFunction]
    #: The largest error at the samples after each step, and that which it aimed at.
    errors: list[float]
    aim: float

    @classmethod
    def of(
        cls, t: Array, x: Array, y: Array, domain: Domain, aim: float, max_nodes: int
    ) -> "Surrogate":
        """Add nodes until all samples are met, as at the latest an interpolant does."""
        rows = x.size - 1 - np.unique(x[::-1], return_index=True)[1]  # The last of any repeats.
        rows = rows[t[rows].argsort(kind="stable")]
        samples = Samples(x[rows], y[rows], domain)
        method, aim = AAA(samples), max(aim, 4 * samples.epsilon)
        steps: list[tuple[Array, Array]] = []
        errors: list[float] = []
        index = int(np.abs(samples.y - samples.y.mean(axis=0)).max(axis=1).argmax())
        while not errors or (errors[-1] > aim and len(steps) < min(max_nodes, rows.size)):
            steps.append(method.add_node(index))
            error, index = method.survey(*steps[-1], aim)
            errors.append(error)
        end = int(np.argmin(errors)) + 1
        *rivals, r = (method.function(*step) for step in steps[max(end - 1 - _RIVALS, 0) : end])
        return cls(samples, t[rows], r, rivals, errors, aim)

    @functools.cached_property
    def poles(self) -> Array:
        """Those of the fit."""
        return zeros_of(self.function, of_numerator=False, all_nominal=True)

    @functools.cached_property
    def flaws(self) -> Array:
        """Those among them that are on the domain."""
        return self._on_the_domain(self.poles)

    @functools.cached_property
    def error(self) -> float:
        """The largest at the samples."""
        return self.samples.largest_error(self.function)

    @np.errstate(all="ignore")
    def distances(self, x: Array, y: Array | float) -> Array:
        """Return how far the fit is from some values, over the largest sample, and at most 1."""
        gaps = np.abs(self.function(x) - y).reshape(x.size, -1).max(axis=1)
        return np.fmin(gaps / self.samples.size, 1)

    def change_from_nearest(self, x: complex, y: Array) -> float:
        """Return how far a value is from that of the nearest sample, over the largest sample."""
        nearest = self.samples.y[np.abs(self.samples.x - x).argmin()]
        return float(np.abs(y.ravel() - nearest).max() / self.samples.size)

    def distance_to(self, r: RationalFunction) -> float:
        """Return the largest distance from another function, at the samples and between them."""
        x = self._path.points(np.append(self.t, self.t[:-1] / 2 + self.t[1:] / 2))
        return float(self.distances(x, r(x)).max())

    def doubts(self, x: Array) -> Array:
        """Return the distance to the nearest rival, whose own spurious poles then do not count."""
        gaps = [self.distances(x, r(x)) for r in self.rivals if r is not self.function]
        return np.min(gaps, axis=0) if gaps else np.zeros(x.size)

    def mended(self, enough: float) -> "Surrogate":
        """Remove the flaws, if that leaves an error at the samples that is small `enough`."""
        if not self.flaws.size:
            return self
        others = AAA(self.samples).without(self.function, self.flaws), *self.rivals[::-1]
        guesses = (replace(self, function=r) for r in others)
        clean = [
            (g.error, k, g) for k, g in enumerate(guesses) if g.error <= enough and not g.flaws.size
        ]
        return min(clean)[2] if clean else self

    @functools.cached_property
    def spikes(self) -> Array:
        """The height of the fit's spike at the left and at the right end of each gap.

        A rational function can meet any one sample with poles so near to it that little changes
        elsewhere, and then passes every test in the gap. They show in the fit's Laurent series on a
        small circle around the sample: without them, its constant term is the sample's value, and
        it has no negative powers.
        """
        x, y, count = self.samples.x, self.samples.y, self.t.size
        left = np.arange(count - (not self._path.is_closed))
        ends = np.array([left, (left + 1) % count])
        radii = _SPIKE_RADIUS * np.abs(np.subtract(*self._path.points(self.t)[ends]))
        with np.errstate(all="ignore"):
            terms, swings = np.zeros((3, *y[ends].shape), complex), np.zeros(ends.shape)
            for z in _CIRCLE:  # The trapezoidal rule, for the terms with the powers 0, -1 and -2.
                changes = self.function(x[ends] + radii * z).reshape(y[ends].shape) - y[ends]
                terms += np.multiply.outer(z ** np.arange(3), changes) / _CIRCLE.size
                swings = np.maximum(swings, np.abs(changes).max(axis=2))
            # Far from 0, rounding moves the points off the circle. That adds a slope times an ulp.
            slack = np.spacing(np.abs(x[ends])) * swings / radii
            heights = (np.abs(terms).max(axis=(0, 3)) - slack) / self.samples.size
        is_closed = radii < _SPIKE_RADIUS * resolution(self._path, x[left])
        return np.where(is_closed, 0, np.fmin(heights, 1))

    @np.errstate(all="ignore")
    def unseen_peaks(self, rtol: float) -> Array:
        """Return a stretch at each peak of the fit that matters and has no sample near it."""
        poles, t = self.poles, self._path.foot(self.poles)
        widths = np.abs(poles - self._path.points(t))
        is_unseen = widths < _NARROW * self._rooms(self._path.points(t))
        if not is_unseen.any():
            return np.empty((0, 2))
        # The fit's odd part about a pole is the residue over the distance: here, the peak's height.
        poles, widths, t = poles[is_unseen], widths[is_unseen], t[is_unseen]
        t = t[self.distances(poles + widths, self.function(poles - widths)) / 2 > rtol]
        reach = _NARROW / 10 * np.array([np.abs(self.t - each).min() for each in t])
        return t[:, None] + reach[:, None] * [-1, 1]

    def singularity(self) -> complex | None:
        """Return where the samples have closed in on a jump, or on a pole of the function."""
        x, sizes = self.samples.x, np.abs(self.samples.y).max(axis=1)
        changes = np.abs(np.diff(self.samples.y, axis=0)).max(axis=1)
        is_closed = np.abs(np.diff(x)) < resolution(self._path, x[1:])
        for k in np.flatnonzero(is_closed & (changes > _NEAR * sizes.max())):
            return x[k]
        top, span = x[sizes.argmax()], np.abs(x - x[0]).max()
        if isinstance(self._path, Line):  # The samples reach far beyond the scale of the function.
            span = np.abs(top - self._path.points(self._path.origins)).min()
        is_near = np.abs(x - top) < _NEAR * span
        has_pole = (np.abs(self.flaws - top) < _NEAR * span).any()
        return top if has_pole and (sizes[is_near] < sizes.max() / 2).any() else None

    @property
    def _path(self) -> Path:
        assert self.samples.domain is not None
        return path_of(self.samples.domain)

    def _rooms(self, z: Array) -> Array:
        """Return how far each `z` is from the nearest sample."""
        return np.array([np.abs(self.samples.x - each).min() for each in z])

    def _on_the_domain(self, poles: Array) -> Array:
        path = self._path
        feet = path.foot(poles)
        # Outside the samples, as at an end where the call failed, the pole may be the function's.
        is_between = path.is_closed | ((self.t[0] < feet) & (feet < self.t[-1]))
        slack = np.maximum(ON_THE_CURVE * np.abs(poles), is_between * _UNSEEN * self._rooms(poles))
        return poles[(path.distance(poles) <= slack) | path.on_side(poles)]
