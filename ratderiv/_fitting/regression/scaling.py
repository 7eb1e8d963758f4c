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
from .duplicates import originals
from .linalg import squares
from .options import RegressOptions
from .varpro.model import Model
from .varpro.problem import Problem
from .varpro.regions import Disk, Prescribed, RealAxis, Region, Stable
from .varpro.sites import Sites, spatial_order

_NEARLY_REAL = 1e-6
_WILD = 1e90  # Times the usual size. In units of such a value, the squares of the rest underflow.


class ScaledData:
    """Samples, with what is known of their noise and asked of the function."""

    def __init__(self, x: Array, y: Array, sigma: Array | None, wishes: RegressOptions) -> None:
        epsilon, real = float(np.finfo(y.dtype).eps), wishes.real
        self.points, self.values, self._value_shape = x.astype(double_dtype(x)), y, y.shape[1:]
        self.length = 1 / unit_scale(self.points)
        x, y = self.points / self.length, y.astype(double_dtype(x, y)).reshape(x.size, -1)
        if real:
            below = x.imag < 0
            x, y = np.where(below, x.conj(), x), np.where(below[:, None], y.conj(), y)
        order, sigma = spatial_order(x), None if sigma is None else sigma.reshape(y.shape)
        # With a given degree the fit is the usual least squares, in which each row counts.
        sources = np.arange(x.size)
        if not wishes.is_exact:
            sources = originals(x[order], y[order], None if sigma is None else sigma[order])
        distinct, places = np.unique(sources, return_inverse=True)
        #: For each sample of the problem, its index among those given; and the reverse.
        self.order, self.places = order[distinct], places[order.argsort()]
        x, y = x[self.order], y[self.order]
        self._sizes = np.abs(y).max(axis=1)
        ceiling = _WILD * float(np.sort(self._sizes)[(x.size - 1) * 7 // 8]) or np.inf
        is_wild = (self._sizes > ceiling) & wishes.may_leave_out
        y = np.where(is_wild[:, None], ceiling, y) if is_wild.any() else y
        self._units, weights = _units_and_weights(y, sigma, self.order)
        steps = (rounding_steps(y[~is_wild], epsilon) / self._units).reshape(len(weights), -1)
        runs = run_lengths(y) if steps.all() else np.ones(x.size)
        sites = Sites(x, real and x.dtype.kind == "c", runs)
        is_free = sites.is_straight and sites.size > 2 and not wishes.names_the_model
        region = self._region(wishes.poles)
        is_bounded = isinstance(region, Stable) and wishes.excess <= 0 and not x.real.any()
        y = (y / self._units).reshape(x.size, len(weights), -1).swapaxes(0, 1)
        self.problem = Problem(
            x=x,
            y=np.ascontiguousarray(y),
            given_weights=weights,
            kept=~is_wild,
            sites=sites,
            region=region,
            is_real=real or y.dtype.kind == "f",
            has_own_levels=sigma is None,
            excess=wishes.excess,
            epsilon=epsilon,
            steps=steps * np.sqrt((weights**2).mean(axis=1, keepdims=True)),
            runs=None if wishes.names_the_model or runs.max() == 1 else runs,
            is_robust=wishes.may_leave_out,
            line=Line(x, sites.points, y.dtype.kind == "f") if is_free else None,
            units=self._units.reshape(len(weights), -1) if is_bounded else None,
        )

    def _region(self, poles: str | Array | None) -> Region:
        if isinstance(poles, np.ndarray):
            return Prescribed(poles.astype(complex) / self.length)
        regions = {"stable": Stable(), "disk": Disk(1 / self.length), "real": RealAxis()}
        return regions[poles] if poles else Region()

    def strays(self, model: Model) -> Array:
        """Return the poles, as a user will compute them, that are outside their region."""
        region = model.problem.region
        if not region.has_border:
            return np.empty(0)
        poles = self.function(model).poles() / self.length
        if region.is_axis and not model.problem.is_real:  # Complex weights allow no exact zero.
            distances = np.abs(model.problem.sites.approach(poles).offset)
            return poles[np.abs(poles.imag) > _NEARLY_REAL * np.maximum(distances, np.abs(poles))]
        return poles[~region.holds(poles)]

    def errors(self, model: Model, residuals: Array | None = None) -> Array:
        """Return the error of each sample of the problem, relative to the largest that is kept."""
        size = self._sizes[model.problem.kept].max() or 1.0
        units = self._units.reshape(len(model.residuals), 1, -1) / size
        return (np.abs(model.residuals if residuals is None else residuals) * units).max(
            axis=(0, 2)
        )

    def residuals(self, r: Barycentric) -> Array:
        """Return those of a function of the given points, as a model has its own."""
        x, y = self.problem.x, self.problem.y
        values = r(x * self.length).reshape(x.size, -1) / self._units
        return y - values.reshape(x.size, len(y), -1).swapaxes(0, 1)

    def function(self, model: Model) -> Barycentric:
        """Return the rational part of a model as a function of the given points."""
        return self.assembled(model.nodes.points, np.hstack(list(model.values)), model.weights)

    def assembled(self, nodes: Array, values: Array, weights: Array) -> Barycentric:
        """Return a function in the user's units. `values` has a column for each component."""
        values = (values * self._units).reshape(-1, *self._value_shape)
        return assemble(Barycentric, nodes * self.length, values, weights, self.problem.y.dtype)

    def noise(self, model: Model) -> Array | None:
        """Return the rms noise of each component, unless no sample is left to tell."""
        problem = model.problem
        if model.spare <= 0:
            return None
        weights = problem.given_weights[:, problem.kept]
        residuals = weights[:, :, None] * model.residuals[:, problem.kept]
        spread = (weights**-2.0).mean(axis=1, keepdims=True)
        variances = problem.pooled(squares(residuals).mean(axis=1)) / model.spare * spread
        return (np.sqrt(variances).ravel() * self._units).reshape(self._value_shape)

    def in_units(self, modes: ErrorModes) -> ErrorModes:
        """Return error modes in the user's units."""
        return modes._replace(
            nodes=modes.nodes * self.length,
            values=modes.values * self._units,
            levels=modes.levels * self._units,
            numerator=modes.numerator * self._units[:, None, None],
        )


def _units_and_weights(y: Array, sigma: Array | None, order: Array) -> tuple[Array, Array]:
    """Return a unit for each component, and the weights of each group in those units."""
    if sigma is None:
        return np.array([1 / unit_scale(column) for column in y.T]), np.ones((1, len(y)))
    sigma = sigma[order]
    units = sigma.min(axis=0)
    weights = (units / sigma).T
    if np.allclose(weights, weights[0], rtol=1e-12, atol=0):
        weights = weights[:1]
    units = units / units.max()
    return units / unit_scale(y / units * weights.T), np.ascontiguousarray(weights)
