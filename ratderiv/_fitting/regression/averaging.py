"""Bayesian model averaging: from the plausible models to one rational function and its errors.

A model is a rational function plus a sum of sinusoids, but the user gets a `Barycentric`. On the
line, a polynomial of high enough degree matches the sinusoids. So a model with denominator q is a
barycentric function with the same poles and more nodes, and so is each mode of its error. The
weighted mean of the models is then sampled on a fine grid, and AAA finds a function of low degree
that matches it to a small fraction of its standard error.
"""

import numpy as np

from ..._floats import EPSILON, ROUNDING_EPSILONS, TINY
from ..._info import ErrorModes
from ..._types import Array
from ...barycentric import Barycentric
from ...rational import assemble
from ..greedy.loop import run_greedy
from ..greedy.methods import AAA
from ..sampling.samples import Samples
from .linalg import abs_squared, adjoint
from .search.criterion import MIN_MODEL_WEIGHT, model_weights
from .varpro.jacobian import rational_error_modes
from .varpro.model import Model
from .varpro.nodes import Nodes

# AAA's tolerance, as a fraction of the smallest standard error. Differentiation magnifies this
# error, and it still adds under 1% to that of the slope.
_AAA_TOLERANCE = 0.05
# Grid points for each gap between nodes that resolve a function, so that AAA sees every
# oscillation. A round choice; more only cost time.
_POINTS_PER_GAP = 3
# If AAA runs out of poles, the highest frequency is multiplied by this, and AAA tries again. A
# round choice: nearer to 1 takes more tries, and a smaller factor discards more signal.
_FREQUENCY_REDUCTION = 0.8
# The degree was too low if over 5% of the grid is more than two standard errors from the mean,
# which is the fraction that Gaussian errors have there.
_MAX_MISSED_FRACTION = 0.05


def error_modes(model: Model) -> ErrorModes:
    """Return a model and its error modes in barycentric form, in the problem's units.

    Unlike `rational_error_modes`, this includes the smooth part and its uncertainty.
    """
    problem, rational = model.problem, rational_error_modes(model)
    if (smoother := problem.smoother) is None:
        return rational
    nodes = Nodes(_rational_chebyshev_nodes(model), 0, problem.is_real)
    z, groups = nodes.points, len(problem.y)
    cardinal, at_samples = (model.nodes.cardinal(model.weights, x)[0] for x in (z, problem.x))

    def net_change(at_nodes: Array, sampled: Array) -> Array:
        """Return a change of the rational part at the nodes, plus the smooth part's response.

        The smooth part is fitted to what the rational part leaves, so it cancels some of the
        change. `sampled` is the same change at the samples.
        """
        return at_nodes - smoother.at(z, smoother.coefficients(sampled))

    def pole_mode_change(basis: Array, mode: int) -> Array:
        """Return the effect of one mode of the poles, at the points of a cardinal `basis`."""
        changes = basis @ rational.numerator[:, :, mode].T - (basis @ rational.values) * (
            basis @ rational.denominator[:, [mode]]
        )
        return changes.reshape(len(basis), groups, -1).swapaxes(0, 1)

    values, denominator = np.hstack(list(model.evaluate(z))), cardinal @ rational.denominator
    numerator = np.zeros((problem.components, z.size, denominator.shape[1]), values.dtype)
    for mode in range(denominator.shape[1]):
        change = np.hstack(
            list(net_change(pole_mode_change(cardinal, mode), pole_mode_change(at_samples, mode)))
        )
        numerator[:, :, mode] = (change + values * denominator[:, [mode]]).T
    linear_change = net_change(cardinal @ rational.linear, at_samples @ rational.linear)
    linear = np.concatenate([linear_change, smoother.at(z, smoother.posterior_factor)], axis=2)
    # If there are more modes than nodes, a square factor gives the same covariance.
    if linear.shape[2] > z.size:
        linear = adjoint(np.asarray(np.linalg.qr(adjoint(linear), mode="r")))
    return ErrorModes(
        z, values, nodes.weights(model.poles), rational.levels, linear, numerator, denominator
    )


def _rational_chebyshev_nodes(model: Model) -> Array:
    """Return enough nodes to represent a model with a smooth part as a polynomial over q.

    They are rational Chebyshev points, which cluster at the ends and beside poles. With t = cos θ,
    a pole is at (β + 1/β) / 2 for some |β| < 1. Each pole adds

        θ - arg(1 - β e^{iθ}) - arg(1 - β̄ e^{iθ})

    to the phase n θ of a Chebyshev polynomial. The nodes are where the phase is a multiple of π.
    """
    problem = model.problem
    assert problem.spectrum is not None
    line, max_frequency = problem.spectrum.line, np.abs(problem.spectrum.frequencies).max()
    # Beyond this degree, the Chebyshev coefficients of the fastest sinusoid are below 1e-9.
    extra = int(max_frequency + 7 * np.cbrt(max_frequency)) + 8
    poles = line.coordinate(model.poles)
    beta = poles - np.sqrt(poles - 1) * np.sqrt(poles + 1)
    beta = np.where(np.abs(beta) > 1, 1 / beta, beta)
    # Keep β inside the unit circle, so that no node falls on a pole.
    beta *= np.minimum(1, (1 - 1 / line.nyquist / 4) / np.abs(beta))
    beta, degree = np.append(beta, beta.conj()), extra + poles.size
    target_phases, angles = np.pi * np.arange(degree + 1), np.full(degree + 1, np.pi / 2)
    # The phase rises with θ, so bisection finds all nodes at once.
    for halving in range(2, np.finfo(float).nmant):
        phases = degree * angles - np.angle(1 - np.exp(1j * angles)[:, None] * beta).sum(axis=1)
        angles += np.sign(target_phases - phases) * np.pi / 2**halving
    return line.middle + line.half_length * np.cos(angles)[::-1]


def subdivide(points: Array) -> Array:
    """Sort some points of a line, and divide each gap between them into equal parts."""
    points = np.unique(points)
    fractions = np.arange(_POINTS_PER_GAP) / _POINTS_PER_GAP
    return np.unique(
        np.append(points[:-1, None] + np.diff(points)[:, None] * fractions, points[-1])
    )


def average_models(
    models: list[Model], best: ErrorModes, max_degree: int
) -> tuple[Barycentric, bool]:
    """Return the weighted mean of the models as one function, with at most `max_degree` poles.

    `best` holds the error modes of the first model, which set the tolerance. Sinusoids that are too
    fast for so many poles are left out. The second result tells whether that lost more than the
    standard error. The function is in the problem's units.
    """
    parts = [
        (weight, model)
        for weight, model in zip(model_weights(models), models, strict=True)
        if weight > MIN_MODEL_WEIGHT
    ]
    nodes = (
        _rational_chebyshev_nodes(m) if m.problem.spectrum else m.nodes.points for _, m in parts
    )
    grid = subdivide(np.append(max(nodes, key=len), models[0].nodes.points))

    def mean(max_frequency: float) -> Array:
        total = sum(
            weight * np.hstack(list(model.evaluate(grid, max_frequency))) for weight, model in parts
        )
        return np.asarray(total / sum(weight for weight, _ in parts))

    full_mean, spectra = mean(np.inf), [m.problem.spectrum for _, m in parts if m.problem.spectrum]
    standard_error = np.sqrt(abs_squared(best.linear).sum(axis=2).min(axis=1)) * best.levels
    rounding = ROUNDING_EPSILONS * EPSILON * np.abs(full_mean).max(axis=0)
    standard_error = np.maximum(standard_error, rounding + TINY)
    frequencies = np.abs(np.concatenate([spectrum.frequencies for spectrum in spectra]))
    max_frequency, attempts = spectra[0].line.max_frequency(max_degree), []
    while True:
        r, is_accurate = _compress(grid, mean(max_frequency), standard_error, max_degree)
        attempts.append((np.abs(r(grid) - full_mean) / standard_error, r))
        if is_accurate or not (frequencies <= max_frequency).any():
            break
        max_frequency = _FREQUENCY_REDUCTION * frequencies[frequencies <= max_frequency].max()
    deviations, r = min(attempts, key=lambda attempt: np.nan_to_num(attempt[0], nan=np.inf).max())
    return r, bool((deviations > 2).mean() > _MAX_MISSED_FRACTION)


def _compress(
    x: Array, y: Array, standard_error: Array, max_degree: int
) -> tuple[Barycentric, bool]:
    """Fit AAA to `y`, of shape (point, component), and tell if it is within one standard error."""
    middle = np.median(y.real, axis=0)
    samples = Samples(x, (y - middle) / standard_error, None)
    verdict = run_greedy(AAA(samples), _AAA_TOLERANCE / samples.max_value, max_degree + 1).best
    r, values = verdict.function, verdict.function.values * standard_error + middle
    r = assemble(Barycentric, r.nodes, values, r.weights, np.result_type(r.nodes, values))
    return r, verdict.error * samples.max_value < 1
