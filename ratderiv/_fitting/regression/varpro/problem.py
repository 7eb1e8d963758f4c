"""A least-squares problem in scaled form, with its likelihood and its count of unknowns.

For N observations with Gaussian noise of unknown level, -2 log(likelihood) is N log(sum of squares)
plus a constant. This is the *deviance*. The Bayesian information criterion, BIC, adds log N for
each unknown (Schwarz, Annals of Statistics, 1978). Here that penalty is inflated, as in generalised
cross-validation, when the unknowns are nearly as many as the observations. Throughout the package,
gains, costs and penalties are in units of deviance.

An *observation* is one real number of the data, and an *unknown* one real parameter. The *degree*
of a model is its number of poles.
"""

import bisect
import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from ...._arguments import limits
from ...._floats import EPSILON, ROUNDING_EPSILONS
from ...._types import Array
from ...sampling.samples import is_symmetric
from ..covariance.fourier import Line
from ..covariance.noise import Noise, decorrelate
from ..covariance.smoother import Smoother
from ..covariance.spectrum import Band, Spectrum
from ..linalg import abs_squared, stack_real_imag
from .regions import Region
from .sites import Sites

# The rounding error of a value, in machine epsilons of the largest one. A round choice.
_ROUNDING_EPSILONS = 2
# A value that was computed from a formula is assumed to hold up to this many such errors. A round
# choice: with too few, poles would be added to fit rounding error.
_ROUNDINGS_PER_VALUE = 4
#: A floor for `spare_fraction` where it divides, so that an interpolant gives a finite result.
MIN_SPARE_FRACTION = 0.01
_WHITE_NOISE = Noise()


@dataclass(frozen=True, eq=False)
class Problem:
    """Samples in spatial order, with points and values scaled to sizes near 1.

    A *component* is one of the functions that share the poles. Components with the same weights
    form a *group*, and share their matrix factorisations. There is either one group, or one for
    each component.

    The problem also holds the current choice of outliers and of the covariance. It is immutable, so
    the search changes those by making copies.
    """

    #: The points, of shape (sample,).
    x: Array
    #: The values, with axes (group, sample, component of the group). Other arrays follow this
    #: order.
    y: Array
    #: The weights from the user's `sigma`, with axes (group, sample).
    given_weights: Array
    #: For each sample, False if it is left out as an outlier.
    kept: Array
    #: The distinct points and their geometry.
    sites: Sites
    #: Where the poles may lie.
    region: Region
    #: Whether r(conj x) = conj r(x), so that all unknowns are real numbers.
    is_real: bool
    #: Whether each component has a noise level of its own.
    has_own_levels: bool
    #: The numerator's degree minus the denominator's.
    excess: int
    #: The machine epsilon of the values as they were given.
    epsilon: float
    #: The step to which the values are rounded, such as 0.01 for two decimals, times the rms
    #: weight. The axes are (group, component), and 0 means that no step was found.
    quantization_steps: Array
    #: If rounding is the only noise: for each sample, the length of the run of equal values that it
    #: is in. The errors in a run are neither independent nor identical. A variance that grows as
    #: the square root of the length, halfway between those cases, gives the best slopes in
    #: ``benchmarks.reports.slopes``.
    runs: Array | None = None
    #: Whether a sample that disagrees with the rest may count less, or be left out.
    is_robust: bool = False
    #: True for the samples of bad runs at the ends, which are never restored.
    excluded: Array | bool = False
    #: The line through the points. None makes the fit plain: no smooth part, and white noise.
    line: Line | None = None
    #: The prior of the smooth part, if there is one.
    spectrum: Spectrum | None = None
    #: The correlation and distribution of the noise.
    noise: Noise = _WHITE_NOISE
    #: The user's unit of each component, with axes (group, component), if `gain_prior` applies.
    gain_units: Array | None = None

    @property
    def has_gain_prior(self) -> bool:
        """Whether `gain_prior` applies, as it does to a stable fit of a frequency response."""
        return self.gain_units is not None

    def with_kept(self, kept: Array) -> "Problem":
        """Return the problem with other samples left out."""
        return replace(self, kept=kept)

    def without_run(self, rows: Array) -> "Problem":
        """Return the problem with a run of samples left out permanently."""
        run = np.isin(np.arange(self.x.size), rows)
        return replace(self, kept=self.kept & ~run, excluded=self.excluded | run)

    @functools.cached_property
    def fixed_weights(self) -> Array:
        """The user's weights, lowered in runs of equal values. The search never changes them."""
        return self.given_weights if self.runs is None else self.given_weights / self.runs**0.25

    @functools.cached_property
    def weights(self) -> Array:
        """The weights in use, with axes (group, sample). Outliers have weight 0."""
        return self.fixed_weights * self.noise.extra_weights * self.kept

    @property
    def bands(self) -> tuple[Band, ...]:
        """The bands of the smooth part."""
        return self.spectrum.bands if self.spectrum else ()

    @functools.cached_property
    def smoother(self) -> Smoother | None:
        """The factorisation that eliminates the smooth part, or None if there is none."""
        if self.spectrum is None:
            return None
        return Smoother(self.spectrum, self.weights, self.noise.correlation)

    @property
    def has_independent_errors(self) -> bool:
        """Whether there is neither a smooth part nor a correlation to couple the samples."""
        return not (self.spectrum or self.noise.correlation)

    def whiten(self, columns: Array) -> Array:
        """Transform columns so that ordinary least squares on them maximises the likelihood.

        The axes are (group, sample, column). A smooth part adds a row for each of its sinusoids.
        """
        if self.smoother:
            return self.smoother.whiten(columns)
        return decorrelate(self.weights[:, :, None] * columns, self.noise.correlation)

    @functools.cached_property
    def real_sequences(self) -> int:
        """The number of real sequences that share the covariance. Constant ones do not count."""
        return self.reals_per_value * int((self.y != self.y[:, :1]).any(axis=1).sum())

    @property
    def log_determinant(self) -> float:
        """What the covariance of the smooth part and the noise adds to the deviance."""
        per_sequence = (self.x.size - 1) * math.log(1 - self.noise.correlation**2)
        per_sequence += self.smoother.log_determinant if self.smoother else 0
        return self.real_sequences * per_sequence + self.noise.penalty

    def pool(self, mean_squares: Array) -> Array:
        """Average an array of shape (group, component), if all components share one noise level."""
        if self.has_own_levels:
            return mean_squares
        return np.full_like(mean_squares, mean_squares.mean())

    def variances_and_deviance(self, mean_squares: Array) -> tuple[Array, float]:
        """Return the maximum-likelihood noise variances for some mean squares, and the deviance.

        Both arrays have axes (group, component). Values that are rounded to a step q have a
        variance of at least q² / 12, so a closer fit gains little.
        """
        mean_squares = mean_squares + self.rounding_error**2
        variances = np.maximum(mean_squares, self.quantization_steps**2 / 12)
        terms = np.log(variances) + mean_squares / variances - 1
        return variances, self.observations * float(terms.sum())

    @functools.cached_property
    def rounding_variances(self) -> Array:
        """The variances of rounding error in computed values. Below them, all fits are equal."""
        return (_ROUNDINGS_PER_VALUE * self.rounding_error) ** 2

    @functools.cached_property
    def rounding_error(self) -> Array:
        """The size of a weighted residual that is only rounding: axes (group, component).

        A common offset of the values counts at double precision only, for the rounding of our own
        arithmetic. If the values have lower precision, the error that the offset causes is
        estimated as noise, since a bound on it would hide too much real noise.
        """
        sizes, variations = self._sizes
        return _ROUNDING_EPSILONS * np.maximum(EPSILON * sizes, self.epsilon * variations)

    @functools.cached_property
    def noise_free_variances(self) -> Array:
        """The variances below which the samples are taken as values of a formula, without noise.

        A formula may lose three digits of double precision. That allowance is not made in single
        precision, where three digits are half of all, and as much as the noise of a good
        measurement.
        """
        lost = ROUNDING_EPSILONS * _ROUNDING_EPSILONS * EPSILON * self._sizes[1]
        return np.maximum(lost**2, self.rounding_variances)

    @functools.cached_property
    def _sizes(self) -> tuple[Array, Array]:
        """Each component's largest weighted value, with and without any common offset."""
        first = self.y[:, self.kept.argmax(), None]
        sizes, variations = (
            np.abs(y * self.weights[:, :, None]).max(axis=1) for y in (self.y, self.y - first)
        )
        if not self.has_own_levels:
            sizes, variations = (np.full_like(a, a.max()) for a in (sizes, variations))
        # A component that is all zeros gets a tiny size whose square does not underflow.
        return np.where(sizes > 0, sizes, 1e-100), np.minimum(variations, sizes)

    @functools.cached_property
    def has_unit_weights(self) -> bool:
        """Whether all weights are 1."""
        return len(self.weights) == 1 and bool((self.weights == 1).all())

    @functools.cached_property
    def site_weights(self) -> Array:
        """The weight of the mean of the samples at each site, with axes (group, site)."""
        return np.sqrt(np.add.reduceat(self.weights**2, self.sites.starts, axis=1))

    @functools.cached_property
    def sums_of_squares(self) -> Array:
        """The weighted sum of squares of each component's samples."""
        return abs_squared(self.weights[:, :, None] * self.y).sum(axis=1)

    @functools.cached_property
    def node_emphasis(self) -> Array:
        """The weight of each sample in the choice of nodes: the square root of the user's.

        It is a compromise between the full weight, which suits the numerator, and equal weights.
        """
        return np.exp(np.log(self.given_weights).mean(axis=0) / 2)

    @functools.cached_property
    def largest_samples(self) -> Array:
        """The largest rms over the components of any sample, expressed in the unit of each."""
        assert self.gain_units is not None
        sizes = abs_squared(
            self.y[:, self.kept] * (self.gain_units / self.gain_units.max())[:, None]
        ).mean((0, 2))
        return (math.sqrt(sizes.max()) or 1.0) * (self.gain_units.max() / self.gain_units)

    @property
    def is_mirrored(self) -> bool:
        """Whether complex samples stand for their conjugates too."""
        return self.is_real and self.x.dtype.kind == "c"

    def real_equations(self, rows: Array) -> Array:
        """Split complex rows into real and imaginary parts, if the unknowns are real."""
        return stack_real_imag(rows) if self.is_mirrored else rows

    @property
    def components(self) -> int:
        """The number of functions that share the poles."""
        return self.quantization_steps.size

    @property
    def reals_per_value(self) -> int:
        """2 if the values are complex, else 1."""
        return 2 if self.y.dtype.kind == "c" else 1

    @functools.cached_property
    def observations(self) -> int:
        """The number of real numbers in each component, without the outliers."""
        return self.reals_per_value * int(self.kept.sum())

    def node_count(self, degree: int) -> int:
        """Return how many nodes a function with this many poles has."""
        return degree + 1 + max(self.excess, 0)

    def unknowns(self, degree: int) -> int:
        """Count the real unknowns of a function with this many poles."""
        reals = 1 if self.is_real else 2
        per_pole = 0 if self.region.is_fixed else 1 if self.region.is_real_axis else reals
        return reals * self.components * (max(degree + self.excess, 0) + 1) + per_pole * degree

    def spare_fraction(self, degree: int) -> float:
        """Return the residual degrees of freedom, as a fraction of the observations."""
        return 1 - self.unknowns(degree) / (self.components * self.observations)

    def has_only_symmetric_spare(self, degree: int) -> bool:
        """Tell whether only one observation is spare, and the samples are symmetric.

        A symmetric fit then matches that observation automatically, so it is no test of the fit.
        """
        if self.components * self.observations != self.unknowns(degree) + 1:
            return False
        return is_symmetric(self.x, self.y.swapaxes(0, 1), self.epsilon)

    @functools.cached_property
    def max_unknowns(self) -> int:
        """The most real unknowns that the samples determine. Repeats add none."""
        points = self.sites.points[self.site_weights[0] > 0]
        on_axis = np.count_nonzero(points.imag == 0) if self.is_mirrored else 0
        return self.components * (self.reals_per_value * points.size - on_axis)

    def determines(self, degree: int) -> bool:
        """Tell whether there are enough samples for this many poles."""
        reals = self.components * (1 if self.is_real else 2)
        return max(self.unknowns(degree), reals * self.node_count(degree)) <= self.max_unknowns

    def require_memory(self, degree: int) -> None:
        """Raise if the matrices of a fit of this degree and of its errors cannot fit in memory."""
        matrices = 4 * len(self.y) + 2 * self.components
        limits.require_memory(
            matrices * degree**2 * (8 if self.is_real else 16),
            f"a least-squares fit with {degree} poles",
            "allow fewer poles, or fit fewer components at a time",
        )

    def max_poles(self, limit: int) -> int:
        """Return the highest degree, up to a limit, that the samples determine."""
        degrees = range(1, min(limit, 2 * self.sites.size) + 1)
        return bisect.bisect(degrees, False, key=lambda degree: not self.determines(degree))

    @functools.cached_property
    def bic_penalty(self) -> float:
        """BIC's penalty for one unknown: log N, but no less than Akaike's 2."""
        return max(math.log(self.observations), 2.0)

    def total_penalty(self, degree: int) -> float:
        """Return the penalty for k unknowns: -N log(1 - k / N) times `bic_penalty`.

        For k much smaller than N, that is k times `bic_penalty`.
        """
        if (spare := self.spare_fraction(degree)) <= 0:
            return math.inf
        return -self.bic_penalty * self.components * self.observations * math.log(spare)

    def pole_penalty(self, degree: int) -> float:
        """Return by how much one more pole raises `total_penalty`, near this degree."""
        base = max(-self.excess, 0)
        added = self.unknowns(base + 1) - self.unknowns(base)
        return self.bic_penalty * added / max(self.spare_fraction(degree), MIN_SPARE_FRACTION)
