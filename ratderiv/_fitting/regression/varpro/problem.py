"""A least-squares problem in the form that the engine works on, and its criterion.

For Gaussian noise of unknown level, -2 log(likelihood) is the *deviance*, N log(sum of squares).
The *score* adds Schwarz's penalty of log N for each unknown, inflated as in generalised
cross-validation when few samples are left to spare. Gains and prices are all in these units.
"""

import bisect
import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from ...._arguments import limits
from ...._floats import EPSILON
from ...._types import Array
from ...options import EXACT
from ...sampling.samples import is_symmetric
from ..covariance.fourier import Line
from ..covariance.noise import Noise, decorrelated
from ..covariance.smoother import Smoother
from ..covariance.spectrum import Band, Spectrum
from ..linalg import split, squares
from .regions import Region
from .sites import Sites

_ROUNDING = 2  # Machine epsilons of the largest value.
_COMPUTED = 4  # Values that come from a formula hold several roundings.
_WHITE = Noise()


@dataclass(frozen=True, eq=False)
class Problem:
    """Samples in spatial order, with points and values scaled to sizes near 1.

    Components with the same weights form a group: there is one group, or one for each.
    """

    x: Array
    #: Axes (group, sample, component of the group). Other arrays follow this order.
    y: Array
    #: Axes (group, sample): the inverse of the noise's relative size.
    given_weights: Array
    #: False for the samples that are left out.
    kept: Array
    sites: Sites
    region: Region
    #: Whether r(conj x) = conj r(x), so that all unknowns are real numbers.
    is_real: bool
    #: Whether each component has a noise level of its own.
    has_own_levels: bool
    #: The numerator's degree less the denominator's.
    excess: int
    #: The machine epsilon of the values as they were given.
    epsilon: float
    #: Axes (group, component): the step to which the values are rounded, times the rms weight.
    steps: Array
    #: If rounding is all the noise: the length of the run of equal values that each sample is in.
    #: Their errors are neither independent nor the same, and a variance that grows as the root of
    #: that length, halfway between, gives the best slopes in ``benchmarks.reports.slopes``.
    runs: Array | None = None
    #: Whether a sample that disagrees with the rest may count less, or be left out.
    is_robust: bool = False
    #: True for the runs at the ends that are left out for good.
    excluded: Array | bool = False
    #: Without it the model is plain: no smooth part, and white Gaussian noise.
    line: Line | None = None
    spectrum: Spectrum | None = None
    noise: Noise = _WHITE
    #: If the gain on the axis has a prior: the unit of each component, with the axes of `steps`.
    units: Array | None = None

    def keeping(self, kept: Array) -> "Problem":
        """Return the problem with other samples left out."""
        return replace(self, kept=kept)

    def excluding(self, rows: Array) -> "Problem":
        """Return the problem without a run of samples, which no fit will take back."""
        run = np.isin(np.arange(self.x.size), rows)
        return replace(self, kept=self.kept & ~run, excluded=self.excluded | run)

    @functools.cached_property
    def fixed_weights(self) -> Array:
        """The weights that no fit changes."""
        return self.given_weights if self.runs is None else self.given_weights / self.runs**0.25

    @functools.cached_property
    def weights(self) -> Array:
        """Those times the trust, and 0 for the samples that are left out."""
        return self.fixed_weights * self.noise.trust * self.kept

    @property
    def bands(self) -> tuple[Band, ...]:
        """The bands of the smooth part."""
        return self.spectrum.bands if self.spectrum else ()

    @functools.cached_property
    def smoother(self) -> Smoother | None:
        """What takes the smooth part out, if there is one."""
        if self.spectrum is None:
            return None
        return Smoother(self.spectrum, self.weights, self.noise.correlation)

    @property
    def is_white(self) -> bool:
        """Whether what the poles leave is independent from sample to sample."""
        return not (self.spectrum or self.noise.correlation)

    def whitened(self, columns: Array) -> Array:
        """Return columns whose plain inner products are those of the model's likelihood."""
        if self.smoother:
            return self.smoother.whitened(columns)
        return decorrelated(self.weights[:, :, None] * columns, self.noise.correlation)

    @functools.cached_property
    def copies(self) -> int:
        """How many real sequences have that covariance. A constant component has none."""
        return self.reals_per_value * int((self.y != self.y[:, :1]).any(axis=1).sum())

    @property
    def log_determinant(self) -> float:
        """What the covariance of the smooth part and the noise adds to the deviance."""
        each = (self.x.size - 1) * math.log(1 - self.noise.correlation**2)
        each += self.smoother.log_determinant if self.smoother else 0
        return self.copies * each + self.noise.cost

    def pooled(self, mean_squares: Array) -> Array:
        """Average over the components, if they share one level of noise."""
        if self.has_own_levels:
            return mean_squares
        return np.full_like(mean_squares, mean_squares.mean())

    def judge(self, mean_squares: Array) -> tuple[Array, float]:
        """Return the likeliest variances and their deviance. Rounding to q leaves q² / 12."""
        mean_squares = mean_squares + self.rounding**2
        variances = np.maximum(mean_squares, self.steps**2 / 12)
        terms = np.log(variances) + mean_squares / variances - 1
        return variances, self.observations * float(terms.sum())

    @functools.cached_property
    def exact_variances(self) -> Array:
        """Those below which all fits are equally good."""
        return (_COMPUTED * self.rounding) ** 2

    @functools.cached_property
    def rounding(self) -> Array:
        """The weighted error that is mere rounding: axes (group, component).

        An offset counts only for the rounding of our own arithmetic. What it costs values of a
        lower precision is left to be measured as noise, of which a bound would hide too much.
        """
        sizes, variations = self._sizes
        return _ROUNDING * np.maximum(EPSILON * sizes, self.epsilon * variations)

    @functools.cached_property
    def certain_variances(self) -> Array:
        """Those below which the samples are exact values of a formula, and hold no noise.

        A formula may lose three digits of double precision. Three of single precision are half
        of all, and as much as the noise of a good measurement.
        """
        lost = EXACT * _ROUNDING * EPSILON * self._sizes[1]
        return np.maximum(lost**2, self.exact_variances)

    @functools.cached_property
    def _sizes(self) -> tuple[Array, Array]:
        """The largest weighted value, and the same without any offset that all values share."""
        first = self.y[:, self.kept.argmax(), None]
        sizes, variations = (
            np.abs(y * self.weights[:, :, None]).max(axis=1) for y in (self.y, self.y - first)
        )
        if not self.has_own_levels:
            sizes, variations = (np.full_like(a, a.max()) for a in (sizes, variations))
        return np.where(sizes > 0, sizes, 1e-100), np.minimum(variations, sizes)

    @functools.cached_property
    def is_unweighted(self) -> bool:
        """Whether all weights are 1."""
        return len(self.weights) == 1 and bool((self.weights == 1).all())

    @functools.cached_property
    def site_weights(self) -> Array:
        """The weight that the mean of the samples at each site has."""
        return np.sqrt(np.add.reduceat(self.weights**2, self.sites.starts, axis=1))

    @functools.cached_property
    def energies(self) -> Array:
        """The weighted sum of squares of each component's samples."""
        return squares(self.weights[:, :, None] * self.y).sum(axis=1)

    @functools.cached_property
    def emphasis(self) -> Array:
        """For choosing nodes: halfway between the weights, for numerators, and 1."""
        return np.exp(np.log(self.given_weights).mean(axis=0) / 2)

    @functools.cached_property
    def ceilings(self) -> Array:
        """The rms over the components of the largest sample, in the units of each."""
        assert self.units is not None
        sizes = squares(self.y[:, self.kept] * (self.units / self.units.max())[:, None]).mean(
            (0, 2)
        )
        return (math.sqrt(sizes.max()) or 1.0) * (self.units.max() / self.units)

    @property
    def is_mirrored(self) -> bool:
        """Whether complex samples stand for their conjugates too."""
        return self.is_real and self.x.dtype.kind == "c"

    def equations(self, rows: Array) -> Array:
        """Return rows of the kind that the unknowns are."""
        return split(rows) if self.is_mirrored else rows

    @property
    def components(self) -> int:
        """The number of functions that share the poles."""
        return self.steps.size

    @property
    def reals_per_value(self) -> int:
        """2 if the values are complex, else 1."""
        return 2 if self.y.dtype.kind == "c" else 1

    @functools.cached_property
    def observations(self) -> int:
        """The real numbers that each component supplies."""
        return self.reals_per_value * int(self.kept.sum())

    def node_count(self, degree: int) -> int:
        """Return how many nodes a function with this many poles has."""
        return degree + 1 + max(self.excess, 0)

    def unknowns(self, degree: int) -> int:
        """Count the real unknowns of a function with this many poles."""
        reals = 1 if self.is_real else 2
        per_pole = 0 if self.region.is_fixed else 1 if self.region.is_axis else reals
        return reals * self.components * (max(degree + self.excess, 0) + 1) + per_pole * degree

    def spare(self, degree: int) -> float:
        """Return the share of the observations that the unknowns leave over."""
        return 1 - self.unknowns(degree) / (self.components * self.observations)

    def has_a_free_match(self, degree: int) -> bool:
        """Tell whether the only spare sample is the mirror image of another, and so no test."""
        if self.components * self.observations != self.unknowns(degree) + 1:
            return False
        return is_symmetric(self.x, self.y.swapaxes(0, 1), self.epsilon)

    @functools.cached_property
    def capacity(self) -> int:
        """The most real unknowns that the samples determine. Repeats add none."""
        points = self.sites.points[self.site_weights[0] > 0]
        on_axis = np.count_nonzero(points.imag == 0) if self.is_mirrored else 0
        return self.components * (self.reals_per_value * points.size - on_axis)

    def determines(self, degree: int) -> bool:
        """Tell whether there are enough samples for this many poles."""
        reals = self.components * (1 if self.is_real else 2)
        return max(self.unknowns(degree), reals * self.node_count(degree)) <= self.capacity

    def require_room(self, degree: int) -> None:
        """Refuse a degree whose factors, and those of its standard errors, cannot fit in memory."""
        matrices = 4 * len(self.y) + 2 * self.components
        limits.require_memory(
            matrices * degree**2 * (8 if self.is_real else 16),
            f"a least-squares fit with {degree} poles",
            "allow fewer poles, or fit fewer components at a time",
        )

    def most_poles(self, limit: int) -> int:
        """Return the highest degree, up to a limit, that the samples determine."""
        degrees = range(1, min(limit, 2 * self.sites.size) + 1)
        return bisect.bisect(degrees, False, key=lambda degree: not self.determines(degree))

    @functools.cached_property
    def schwarz(self) -> float:
        """The price of one unknown."""
        return max(math.log(self.observations), 2.0)

    def penalty(self, degree: int) -> float:
        """Return what the score adds to the deviance."""
        if (spare := self.spare(degree)) <= 0:
            return math.inf
        return -self.schwarz * self.components * self.observations * math.log(spare)

    def price(self, degree: int) -> float:
        """Return what a pole must gain, about this degree."""
        base = max(-self.excess, 0)
        added = self.unknowns(base + 1) - self.unknowns(base)
        return self.schwarz * added / max(self.spare(degree), 0.01)
