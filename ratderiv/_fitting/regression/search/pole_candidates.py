"""Which poles to add, and which to remove."""

from collections.abc import Iterator

import numpy as np

from ...._types import Array
from ...greedy.loop import run_greedy
from ...greedy.methods import AAA
from ...options import EXACT
from ...sampling.samples import Samples
from ..linalg import Selection, squares
from ..varpro.clearance import FLOOR
from ..varpro.model import Model
from ..varpro.problem import Problem

_FAR = np.array([0.03, 0.3, 3.0])  # Times the extent of the samples.


def additions(model: Model, count: int, room: int, *, may_touch: bool) -> Array:
    """Choose about `count` new poles, and at most `room`, that lower the residual most.

    Only if they `may_touch` the samples can real poles come between real samples.
    """
    return _most_useful(model, _candidates(model, count, may_touch), count, room)


def successor(model: Model, room: int) -> Array:
    """Choose a pole or a pair beside or behind those that there are: the next term of a series."""
    poles = model.poles[model.poles.imag >= 0] if model.problem.is_real else model.poles
    offsets = model.problem.sites.approach(poles).offset
    beside = (poles + np.outer([1j, -1j], offsets))[:, poles.imag != 0]
    candidates = np.append(poles + offsets, beside)
    is_clear = model.problem.sites.approach(candidates).closeness >= FLOOR
    is_clear &= (not model.problem.is_real) | (candidates.imag >= 0)
    return _most_useful(model, candidates[is_clear], 1, room)


def _most_useful(model: Model, candidates: Array, count: int, room: int) -> Array:
    problem, known = model.problem, model.weights.size
    if not candidates.size:
        return candidates
    sizes = _sizes(problem, candidates)

    def columns(points: Array, cardinal: Array, inverse: Array) -> Array:
        # Times a function that vanishes at the nodes, so that little cancels in the projection.
        x = points[:, None]
        own = inverse / (x - candidates)
        if not problem.is_real:
            return own
        if not problem.is_mirrored:
            return np.hstack([own.real, own.imag])
        image = inverse / (x - candidates.conj())
        return np.hstack([own + image, 1j * (own - image)])

    triangle, target, _ = model.reduce_with(columns, (1 + problem.is_real) * candidates.size)
    vectors = triangle[:, known:, known:].mT
    vectors = vectors.reshape(len(vectors), -1, candidates.size, vectors.shape[2]).swapaxes(1, 2)
    selection = Selection(vectors, target[:, known:] / model.levels)
    chosen: list[int] = []
    while (taken := sizes[chosen].sum()) < count:
        merit = np.where(taken + sizes <= room, np.nan_to_num(selection.gains()) / sizes**0.5, -1)
        merit[chosen] = -1
        if merit.max() < 0:
            break
        chosen.append(int(merit.argmax()))
        selection.take(chosen[-1])
    return _with_partners(problem, candidates[chosen])


def interpolated_poles(problem: Problem, most: int) -> Array:
    """Return the poles of an AAA fit, which sees all features at once."""
    x, y = problem.sites.points, np.hstack(list(problem.y[:, problem.sites.starts]))
    if problem.is_mirrored:
        x, y = np.append(x, x[x.imag > 0].conj()), np.vstack([y, y[x.imag > 0].conj()])
    rtol = 0.0 if problem.units is None else EXACT * problem.epsilon
    poles = run_greedy(AAA(Samples(x, y, None)), rtol, most + 1).closest.poles
    if problem.is_mirrored and poles.size:  # A pole with no partner is real but for rounding.
        partners = np.abs(poles[:, None] - poles.conj()).argmin(axis=1)
        poles = np.where(partners == np.arange(poles.size), poles.real, poles)
    return poles


def removals(model: Model) -> Iterator[tuple[Array, float]]:
    """Take away the least useful pole or pair, again and again, with the others held.

    Yields the poles that are left, and what the last removal added to the deviance, roughly.
    """
    problem = model.problem
    poles, selection = _removable(model)
    is_left = np.ones(poles.size, bool)
    while is_left.any():
        costs = np.where(is_left, np.nan_to_num(selection.gains()), np.inf)
        choice = int((costs / _sizes(problem, poles)).argmin())
        is_left[choice] = False
        selection.take(choice)
        yield _with_partners(problem, poles[is_left]), float(costs[choice])


def single_removals(model: Model, count: int) -> list[Array]:
    """Return the poles that are left without each of the `count` least useful."""
    poles, selection = _removable(model)
    ranked = np.argsort(selection.gains() / _sizes(model.problem, poles))[:count]
    return [_with_partners(model.problem, np.delete(poles, choice)) for choice in ranked]


def _removable(model: Model) -> tuple[Array, Selection]:
    """Return one pole of each pair, and the directions in which their numerators are nonzero."""
    problem, nodes = model.problem, model.nodes
    poles = model.poles[model.poles.imag >= 0] if problem.is_real else model.poles
    gaps = poles[:, None] - nodes.points
    rows = nodes.columns(model.weights * np.abs(gaps).min(axis=1, keepdims=True) / gaps)
    rows = (rows @ model.solver)[:, :, None]
    if problem.is_real:
        rows = np.concatenate([rows.real, rows.imag * (poles.imag != 0)[:, None, None]], axis=2)
    target = model.reduced.target[:, : model.weights.size] / model.levels
    return poles, Selection(rows.conj(), target)


def _sizes(problem: Problem, poles: Array) -> Array:
    return 1 + (problem.is_real & (poles.imag != 0))


def _with_partners(problem: Problem, poles: Array) -> Array:
    return np.append(poles, poles[poles.imag != 0].conj()) if problem.is_real else poles


def _candidates(model: Model, count: int, may_touch: bool) -> Array:
    """Place poles beside the stretches where the residual is largest, and beyond the ends."""
    problem, sites = model.problem, model.problem.sites
    middles, widths = _stretches(model, count)
    centres, tangents = sites.points[middles], sites.tangents(middles)
    widths = np.maximum(widths, 1.2 * FLOOR * sites.spacing[middles])
    ends, extent = sites.points[[0, -1]], np.abs(sites.points - sites.points[0]).max()
    reaches = np.append(np.outer([1, 1], _FAR * extent), 4 * sites.spacing[[0, -1], None], axis=1)
    beyond = (ends[:, None] + _unit(ends - ends[::-1])[:, None] * reaches).ravel()
    middle = sites.points.mean()
    distant = middle + 1j * _unit(ends[1] - ends[0]) * extent * np.array([-3, -0.6, 0.6, 3])
    poles = np.concatenate([centres + 1j * tangents * widths, centres - 1j * tangents * widths])
    poles = np.concatenate([poles, beyond, distant])

    if problem.is_real or problem.region.is_axis:
        heights = np.abs(np.append(centres, ends).imag)
        feet = np.append(centres, ends).real[heights > 0]
        on_axis = [
            feet - heights[heights > 0],
            feet + heights[heights > 0],
            beyond.real,
            distant.real,
        ]
        if may_touch:
            narrow = widths < 2 * sites.spacing[middles]
            on_axis += [
                centres.real[narrow] + s * sites.spacing[middles][narrow] for s in (-0.3, 0.3)
            ]
        poles = np.concatenate([poles[: 0 if problem.region.is_axis else None], *on_axis])
    if problem.is_real:
        poles = poles.real + 1j * np.abs(poles.imag)
    poles = np.unique(np.append(poles, problem.region.fallbacks(model.degree)))
    approach = sites.approach(poles)
    is_clear = approach.closeness >= FLOOR
    if may_touch:
        is_clear |= (poles.imag == 0) & ~np.isin(poles, sites.points)
    return poles[is_clear & problem.region.holds(poles)]


def _stretches(model: Model, count: int) -> tuple[Array, Array]:
    """Return the middle site and half the length of runs of samples with a large mean residual.

    The runs have all lengths, by factors of 2. In noise, only a mean shows a broad feature.
    """
    problem, starts = model.problem, model.problem.sites.starts
    weights = problem.weights[:, :, None] ** 2
    sums = np.add.reduceat(weights * model.residuals / model.levels, starts, axis=1)
    totals = np.add.reduceat(weights, starts, axis=1)
    found, length = [], 1
    while True:
        merit = (squares(sums) / np.where(totals > 0, totals, 1)).sum(axis=(0, 2))
        best = np.argsort(-merit)[: count + 1]
        found.append((merit[best], best * length, np.minimum((best + 1) * length, starts.size) - 1))
        if merit.size <= 2:
            break
        halves, length = np.arange(0, merit.size, 2), 2 * length
        sums, totals = (np.add.reduceat(table, halves, axis=1) for table in (sums, totals))
    merit, first, last = (np.concatenate(column) for column in zip(*found, strict=True))
    best = np.argsort(-merit)[: 10 + 3 * count]
    first, last, points = first[best], last[best], problem.sites.points
    return (first + last) // 2, np.abs(points[last] - points[first]) / 2


def _unit(z: Array) -> Array:
    return np.exp(1j * np.angle(z)) if np.iscomplexobj(z) else np.sign(z)
