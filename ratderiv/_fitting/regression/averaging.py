"""From the plausible models to one rational function, and its errors.

On the line, a polynomial matches the smooth part to rounding error. So a model with denominator q
is a barycentric function with those poles and some more nodes, and so is each mode of its error.
AAA then finds a shorter form of the models' mean, to well within that error.
"""

import numpy as np

from ..._floats import EPSILON, TINY
from ..._info import ErrorModes
from ..._types import Array
from ...barycentric import Barycentric
from ...rational import assemble
from ..greedy.loop import run_greedy
from ..greedy.methods import AAA
from ..options import EXACT
from ..sampling.samples import Samples
from .linalg import adjoint, squares
from .search.criterion import shares
from .varpro.jacobian import error_modes_of
from .varpro.model import Model
from .varpro.nodes import Nodes

_WITHIN = 0.05  # Of the least standard error. Slopes magnify it, and it still adds under 1%.
_POINTS_PER_GAP = 3  # Between nodes that resolve a function, so that no swing hides from AAA.
_RETREAT = 0.8  # Of the top frequency, if AAA runs out of poles. It is then not near its limit.


def modes_of(model: Model) -> ErrorModes:
    """Return the whole model and its modes of error, in the units of the problem."""
    problem, own = model.problem, error_modes_of(model)
    if (smoother := problem.smoother) is None:
        return own
    nodes = Nodes(_spread_nodes(model), 0, problem.is_real)
    z, groups = nodes.points, len(problem.y)
    cardinal, at_samples = (model.nodes.cardinal(model.weights, x)[0] for x in (z, problem.x))

    def net(at_nodes: Array, sampled: Array) -> Array:
        """Return changes to the rational part, less what the smooth part takes back."""
        return at_nodes - smoother.at(z, smoother.coefficients(sampled))

    def moving(table: Array, mode: int) -> Array:
        changes = table @ own.numerator[:, :, mode].T - (table @ own.values) * (
            table @ own.denominator[:, [mode]]
        )
        return changes.reshape(len(table), groups, -1).swapaxes(0, 1)

    values, denominator = np.hstack(list(model.whole_at(z))), cardinal @ own.denominator
    numerator = np.zeros((problem.components, z.size, denominator.shape[1]), values.dtype)
    for mode in range(denominator.shape[1]):
        change = np.hstack(list(net(moving(cardinal, mode), moving(at_samples, mode))))
        numerator[:, :, mode] = (change + values * denominator[:, [mode]]).T
    held = net(cardinal @ own.linear, at_samples @ own.linear)
    linear = np.concatenate([held, smoother.at(z, smoother.spread)], axis=2)
    if linear.shape[2] > z.size:
        linear = adjoint(np.asarray(np.linalg.qr(adjoint(linear), mode="r")))
    return ErrorModes(
        z, values, nodes.weights(model.poles), own.levels, linear, numerator, denominator
    )


def _spread_nodes(model: Model) -> Array:
    """Return Chebyshev points for polynomials over q: they crowd at the ends, and beside poles.

    With t = cos θ, a pole is at 1/2 (β + 1/β) for some |β| < 1. Each adds θ - arg(1 - β e^{iθ}) -
    arg(1 - β̄ e^{iθ}) to the phase n θ, and the points are where the phase is a multiple of π.
    """
    problem = model.problem
    assert problem.spectrum is not None
    line, top = problem.spectrum.line, np.abs(problem.spectrum.frequencies).max()
    extra = int(top + 7 * np.cbrt(top)) + 8  # The Chebyshev terms of that wave are then below 1e-9.
    poles = line.coordinate(model.poles)
    beta = poles - np.sqrt(poles - 1) * np.sqrt(poles + 1)
    beta = np.where(np.abs(beta) > 1, 1 / beta, beta)
    beta *= np.minimum(1, (1 - 1 / line.nyquist / 4) / np.abs(beta))  # No node on a pole.
    beta, degree = np.append(beta, beta.conj()), extra + poles.size
    wanted, angles = np.pi * np.arange(degree + 1), np.full(degree + 1, np.pi / 2)
    for halving in range(2, np.finfo(float).nmant):
        phases = degree * angles - np.angle(1 - np.exp(1j * angles)[:, None] * beta).sum(axis=1)
        angles += np.sign(wanted - phases) * np.pi / 2**halving
    return line.middle + line.half * np.cos(angles)[::-1]


def refined(points: Array) -> Array:
    """Return some points of a line in order, with more between them."""
    points = np.unique(points)
    fractions = np.arange(_POINTS_PER_GAP) / _POINTS_PER_GAP
    return np.unique(
        np.append(points[:-1, None] + np.diff(points)[:, None] * fractions, points[-1])
    )


def mean_of(models: list[Model], best: ErrorModes, most: int) -> tuple[Barycentric, bool]:
    """Return the mean with at most so many poles, and whether that lost more than its error.

    FourierBasis for which there are too few poles are left out.
    """
    parts = [(p, model) for p, model in zip(shares(models), models, strict=True) if p > _WITHIN]
    nodes = (_spread_nodes(m) if m.problem.spectrum else m.nodes.points for _, m in parts)
    grid = refined(np.append(max(nodes, key=len), models[0].nodes.points))

    def mean(fastest: float) -> Array:
        total = sum(p * np.hstack(list(model.whole_at(grid, fastest))) for p, model in parts)
        return np.asarray(total / sum(p for p, _ in parts))

    whole, spectra = mean(np.inf), [m.problem.spectrum for _, m in parts if m.problem.spectrum]
    spread = np.sqrt(squares(best.linear).sum(axis=2).min(axis=1)) * best.levels
    rounding = EXACT * EPSILON * np.abs(whole).max(axis=0)
    spread = np.maximum(spread, rounding + TINY)
    frequencies = np.abs(np.concatenate([spectrum.frequencies for spectrum in spectra]))
    fastest, attempts = spectra[0].line.fastest(most), []
    while True:
        r, has_followed = _shortened(grid, mean(fastest), spread, most)
        attempts.append((np.abs(r(grid) - whole) / spread, r))
        if has_followed or not (frequencies <= fastest).any():
            break
        fastest = _RETREAT * frequencies[frequencies <= fastest].max()
    misses, r = min(attempts, key=lambda attempt: np.nan_to_num(attempt[0], nan=np.inf).max())
    return r, bool((misses > 2).mean() > _WITHIN)


def _shortened(x: Array, y: Array, spread: Array, most: int) -> tuple[Barycentric, bool]:
    """Return an AAA fit, and whether it came within the `spread` of each component."""
    middle = np.median(y.real, axis=0)
    samples = Samples(x, (y - middle) / spread, None)
    verdict = run_greedy(AAA(samples), _WITHIN / samples.size, most + 1).verdict
    r, values = verdict.function, verdict.function.values * spread + middle
    r = assemble(Barycentric, r.nodes, values, r.weights, np.result_type(r.nodes, values))
    return r, verdict.error * samples.size < 1
