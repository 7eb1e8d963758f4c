"""From a user's samples to a `Problem`, and from its solution back to the user's units."""

import numpy as np

from ..._algebra.zeros import unit_scale
from ..._arguments.checks import double_dtype
from ..._info import ErrorModes
from ..._types import Array
from ...barycentric import Barycentric
from ...rational import assemble
from ..sampling.decimals import rounding_steps, run_lengths
from .covariance.fourier import Line
from .duplicates import original_rows
from .linalg import abs_squared
from .options import RegressOptions
from .varpro.model import Model
from .varpro.problem import Problem
from .varpro.regions import Disk, Prescribed, RealAxis, Region, Stable
from .varpro.sites import Sites, spatial_order

# With complex weights, a pole counts as real if its imaginary part is at most this fraction of its
# size or of its distance from the samples. A round choice, well above rounding error.
_REAL_POLE_RTOL = 1e-6
# A value this many times the typical size is clipped and left out at once. If it set the scale, the
# squares of the other residuals would come near to underflow, which begins at (1e-154)².
_MAX_RELATIVE_SIZE = 1e90


class ScaledData:
    """The samples as a `Problem`, and the conversions of its results to the user's units.

    The problem's samples are sorted, free of copied rows, and divided by `length` and by a unit for
    each component, so that their sizes are near 1. For a real function, samples in the lower half
    plane are replaced by their conjugates.
    """

    def __init__(self, x: Array, y: Array, sigma: Array | None, options: RegressOptions) -> None:
        epsilon, real = float(np.finfo(y.dtype).eps), options.real
        #: The points and values as the user gave them.
        self.points, self.values, self._value_shape = x.astype(double_dtype(x)), y, y.shape[1:]
        #: The unit of x.
        self.length = 1 / unit_scale(self.points)
        x, y = self.points / self.length, y.astype(double_dtype(x, y)).reshape(x.size, -1)
        if real:
            below = x.imag < 0
            x, y = np.where(below, x.conj(), x), np.where(below[:, None], y.conj(), y)
        order, sigma = spatial_order(x), None if sigma is None else sigma.reshape(y.shape)
        # With a given degree the fit is the usual least squares, in which each row counts.
        sources = np.arange(x.size)
        if not options.has_fixed_degree:
            sources = original_rows(x[order], y[order], None if sigma is None else sigma[order])
        distinct, places = np.unique(sources, return_inverse=True)
        #: `order` has the user's index of each sample of the problem. `places` is the reverse.
        self.order, self.places = order[distinct], places[order.argsort()]
        x, y = x[self.order], y[self.order]
        self._sizes = np.abs(y).max(axis=1)
        # At most one sample in eight is an outlier, so this quantile is the size of a good one.
        ceiling = _MAX_RELATIVE_SIZE * float(np.sort(self._sizes)[(x.size - 1) * 7 // 8]) or np.inf
        is_huge = (self._sizes > ceiling) & options.drop_outliers
        y = np.where(is_huge[:, None], ceiling, y) if is_huge.any() else y
        self._units, weights = _units_and_weights(y, sigma, self.order)
        steps = (rounding_steps(y[~is_huge], epsilon) / self._units).reshape(len(weights), -1)
        runs = run_lengths(y) if steps.all() else np.ones(x.size)
        sites = Sites(x, real and x.dtype.kind == "c", runs)
        may_have_smooth_part = sites.is_straight and sites.size > 2 and not options.is_plain
        region = self._region(options.poles)
        has_gain_prior = isinstance(region, Stable) and options.excess <= 0 and not x.real.any()
        y = (y / self._units).reshape(x.size, len(weights), -1).swapaxes(0, 1)
        self.problem = Problem(
            x=x,
            y=np.ascontiguousarray(y),
            given_weights=weights,
            kept=~is_huge,
            sites=sites,
            region=region,
            is_real=real or y.dtype.kind == "f",
            has_own_levels=sigma is None,
            excess=options.excess,
            epsilon=epsilon,
            quantization_steps=steps * np.sqrt((weights**2).mean(axis=1, keepdims=True)),
            runs=None if options.is_plain or runs.max() == 1 else runs,
            is_robust=options.drop_outliers,
            line=Line(x, sites.points, y.dtype.kind == "f") if may_have_smooth_part else None,
            gain_units=self._units.reshape(len(weights), -1) if has_gain_prior else None,
        )

    def _region(self, poles: str | Array | None) -> Region:
        """Return the region for the option `poles`, in the problem's units."""
        if isinstance(poles, np.ndarray):
            return Prescribed(poles.astype(complex) / self.length)
        regions = {"stable": Stable(), "disk": Disk(1 / self.length), "real": RealAxis()}
        return regions[poles] if poles else Region()

    def poles_outside_region(self, model: Model) -> Array:
        """Return the poles, as a user will compute them from the weights, outside their region."""
        region = model.problem.region
        if not region.has_boundary:
            return np.empty(0)
        poles = self.function(model).poles() / self.length
        # Rounding in complex weights leaves an imaginary part in every pole.
        if region.is_real_axis and not model.problem.is_real:
            distances = np.abs(model.problem.sites.locate(poles).offset)
            tolerances = _REAL_POLE_RTOL * np.maximum(distances, np.abs(poles))
            return poles[np.abs(poles.imag) > tolerances]
        return poles[~region.contains(poles)]

    def errors(self, model: Model, residuals: Array | None = None) -> Array:
        """Return each sample's largest error, over the largest value that is not an outlier.

        The samples are in the problem's order. `residuals` default to the model's own.
        """
        size = self._sizes[model.problem.kept].max() or 1.0
        units = self._units.reshape(len(model.residuals), 1, -1) / size
        residuals = model.residuals if residuals is None else residuals
        return (np.abs(residuals) * units).max(axis=(0, 2))

    def residuals(self, r: Barycentric) -> Array:
        """Return the residuals of `r`, a function in the user's units, as `Model.residuals`."""
        x, y = self.problem.x, self.problem.y
        values = r(x * self.length).reshape(x.size, -1) / self._units
        return y - values.reshape(x.size, len(y), -1).swapaxes(0, 1)

    def function(self, model: Model) -> Barycentric:
        """Return the rational part of a model, in the user's units."""
        return self.assemble_function(
            model.nodes.points, np.hstack(list(model.values)), model.weights
        )

    def assemble_function(self, nodes: Array, values: Array, weights: Array) -> Barycentric:
        """Return a function in the user's units. `values` has a column for each component."""
        values = (values * self._units).reshape(-1, *self._value_shape)
        return assemble(Barycentric, nodes * self.length, values, weights, self.problem.y.dtype)

    def noise(self, model: Model) -> Array | None:
        """Return each component's rms noise in the user's units, or None for an interpolant."""
        problem = model.problem
        if model.spare_fraction <= 0:
            return None
        weights = problem.given_weights[:, problem.kept]
        residuals = weights[:, :, None] * model.residuals[:, problem.kept]
        mean_relative_variance = (weights**-2.0).mean(axis=1, keepdims=True)
        mean_squares = problem.pool(abs_squared(residuals).mean(axis=1))
        variances = mean_squares / model.spare_fraction * mean_relative_variance
        return (np.sqrt(variances).ravel() * self._units).reshape(self._value_shape)

    def modes_in_user_units(self, modes: ErrorModes) -> ErrorModes:
        """Return error modes in the user's units."""
        return modes._replace(
            nodes=modes.nodes * self.length,
            values=modes.values * self._units,
            levels=modes.levels * self._units,
            numerator=modes.numerator * self._units[:, None, None],
        )


def _units_and_weights(y: Array, sigma: Array | None, order: Array) -> tuple[Array, Array]:
    """Return a unit for each component, and weights of shape (group, sample), at most 1.

    `y` is in the problem's order, and `order` brings `sigma` into it. If the components' `sigma`
    are proportional, their ratios go into the units, and they form one group.
    """
    if sigma is None:
        return np.array([1 / unit_scale(column) for column in y.T]), np.ones((1, len(y)))
    sigma = sigma[order]
    units = sigma.min(axis=0)
    weights = (units / sigma).T
    if np.allclose(weights, weights[0], rtol=1e-12, atol=0):
        weights = weights[:1]
    units = units / units.max()
    return units / unit_scale(y / units * weights.T), np.ascontiguousarray(weights)
