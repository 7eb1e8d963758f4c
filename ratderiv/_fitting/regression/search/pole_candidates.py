"""Which poles to add, and which to remove.

With the other poles held, adding or removing one is adding or removing columns of a linear problem.
So one factorisation ranks many candidates, as in stepwise regression. For a real function, a
complex pole represents its conjugate pair. Where candidates are placed is our own heuristic, and
need only be rough, since the optimiser moves them afterwards.
"""

from collections.abc import Iterator

import numpy as np

from ...._floats import ROUNDING_EPSILONS
from ...._types import Array
from ...greedy.loop import run_greedy
from ...greedy.methods import AAA
from ...sampling.samples import Samples
from ..linalg import GreedySelection, abs_squared
from ..varpro.clearance import MIN_DISTANCE
from ..varpro.model import Model
from ..varpro.problem import Problem

# Candidates lie this far beyond each end, as multiples of the extent of the samples. A round choice
# of one for each decade, from a steep end to a gentle trend.
_DISTANCES_BEYOND_ENDS = np.array([0.03, 0.3, 3.0])


def choose_new_poles(model: Model, count: int, room: int, *, allow_between: bool) -> Array:
    """Choose about `count` new poles, and at most `room`, that lower the residual most.

    With `allow_between`, real poles may lie between real samples.
    """
    return _forward_selection(model, _candidates(model, count, allow_between), count, room)


def next_in_series(model: Model, room: int) -> Array:
    """Choose one more pole or pair next to an existing one, within a limit of `room` poles.

    The poles that approximate a branch cut or an entire function form a regular series. The
    candidates continue it: twice as far from the samples as a pole, or to either side of it.
    """
    poles = model.poles[model.poles.imag >= 0] if model.problem.is_real else model.poles
    offsets = model.problem.sites.locate(poles).offset
    beside = (poles + np.outer([1j, -1j], offsets))[:, poles.imag != 0]
    candidates = np.append(poles + offsets, beside)
    is_clear = model.problem.sites.locate(candidates).relative_distance >= MIN_DISTANCE
    is_clear &= (not model.problem.is_real) | (candidates.imag >= 0)
    return _forward_selection(model, candidates[is_clear], 1, room)


def _forward_selection(model: Model, candidates: Array, count: int, room: int) -> Array:
    """Choose greedily among the candidates, until there are `count` poles, and at most `room`."""
    problem, basis_size = model.problem, model.weights.size
    if not candidates.size:
        return candidates
    sizes = _pole_counts(problem, candidates)

    def columns(points: Array, cardinal: Array, inverse: Array) -> Array:
        # Each partial fraction is multiplied by a function that vanishes at the nodes. That spans
        # the same space, but little cancels when the basis is projected out.
        x = points[:, None]
        own = inverse / (x - candidates)
        if not problem.is_real:
            return own
        if not problem.is_mirrored:
            return np.hstack([own.real, own.imag])
        conjugate = inverse / (x - candidates.conj())
        return np.hstack([own + conjugate, 1j * (own - conjugate)])

    triangle, target, _ = model.reduce_with(columns, (1 + problem.is_real) * candidates.size)
    vectors = triangle[:, basis_size:, basis_size:].mT
    vectors = vectors.reshape(len(vectors), -1, candidates.size, vectors.shape[2]).swapaxes(1, 2)
    selection = GreedySelection(vectors, target[:, basis_size:] / model.levels)
    chosen: list[int] = []
    while (taken := sizes[chosen].sum()) < count:
        merit = np.where(taken + sizes <= room, np.nan_to_num(selection.gains()) / sizes**0.5, -1)
        merit[chosen] = -1
        if merit.max() < 0:
            break
        chosen.append(int(merit.argmax()))
        selection.take(chosen[-1])
    return _with_conjugates(problem, candidates[chosen])


def aaa_poles(problem: Problem, max_poles: int) -> Array:
    """Return the poles of an AAA fit, which finds features that stepwise selection can miss."""
    x, y = problem.sites.points, np.hstack(list(problem.y[:, problem.sites.starts]))
    if problem.is_mirrored:
        x, y = np.append(x, x[x.imag > 0].conj()), np.vstack([y, y[x.imag > 0].conj()])
    rtol = 0.0 if not problem.has_gain_prior else ROUNDING_EPSILONS * problem.epsilon
    poles = run_greedy(AAA(Samples(x, y, None)), rtol, max_poles + 1).closest.poles
    if problem.is_mirrored and poles.size:  # A pole with no partner is real but for rounding.
        partners = np.abs(poles[:, None] - poles.conj()).argmin(axis=1)
        poles = np.where(partners == np.arange(poles.size), poles.real, poles)
    return poles


def backward_elimination(model: Model) -> Iterator[tuple[Array, float]]:
    """Remove the least useful pole or pair repeatedly, with the others held.

    Yields the poles that are left, and an estimate of what the last removal added to the deviance.
    """
    problem = model.problem
    poles, selection = _removal_selection(model)
    is_left = np.ones(poles.size, bool)
    while is_left.any():
        costs = np.where(is_left, np.nan_to_num(selection.gains()), np.inf)
        choice = int((costs / _pole_counts(problem, poles)).argmin())
        is_left[choice] = False
        selection.take(choice)
        yield _with_conjugates(problem, poles[is_left]), float(costs[choice])


def single_removals(model: Model, count: int) -> list[Array]:
    """Return the poles that remain without each of the `count` least useful poles or pairs."""
    poles, selection = _removal_selection(model)
    ranked = np.argsort(selection.gains() / _pole_counts(model.problem, poles))[:count]
    return [_with_conjugates(model.problem, np.delete(poles, choice)) for choice in ranked]


def _removal_selection(model: Model) -> tuple[Array, GreedySelection]:
    """Return one pole of each pair, and a selection whose gains are the costs of removing them.

    A pole drops out if the numerator vanishes there. That is a linear condition on the values,
    whose cost is the squared projection of the solution on its row.
    """
    problem, nodes = model.problem, model.nodes
    poles = model.poles[model.poles.imag >= 0] if problem.is_real else model.poles
    gaps = poles[:, None] - nodes.points
    rows = nodes.columns(model.weights * np.abs(gaps).min(axis=1, keepdims=True) / gaps)
    rows = (rows @ model.to_coordinates)[:, :, None]
    if problem.is_real:
        rows = np.concatenate([rows.real, rows.imag * (poles.imag != 0)[:, None, None]], axis=2)
    target = model.reduced.target[:, : model.weights.size] / model.levels
    return poles, GreedySelection(rows.conj(), target)


def _pole_counts(problem: Problem, poles: Array) -> Array:
    """Return 2 for each pole that represents a conjugate pair, and 1 for the others."""
    return 1 + (problem.is_real & (poles.imag != 0))


def _with_conjugates(problem: Problem, poles: Array) -> Array:
    return np.append(poles, poles[poles.imag != 0].conj()) if problem.is_real else poles


def _candidates(model: Model, count: int, allow_between: bool) -> Array:
    """Return candidates beside the runs with the largest residual, beyond the ends, and far away.

    All are in the region. A candidate is as far from the samples as its run is wide on each side.
    """
    problem, sites = model.problem, model.problem.sites
    middles, widths = _large_residual_runs(model, count)
    centres, tangents = sites.points[middles], sites.tangents(middles)
    widths = np.maximum(widths, 1.2 * MIN_DISTANCE * sites.spacing[middles])
    ends, extent = sites.points[[0, -1]], np.abs(sites.points - sites.points[0]).max()
    reaches = np.append(
        np.outer([1, 1], _DISTANCES_BEYOND_ENDS * extent), 4 * sites.spacing[[0, -1], None], axis=1
    )
    beyond = (ends[:, None] + _direction(ends - ends[::-1])[:, None] * reaches).ravel()
    middle = sites.points.mean()
    distant = middle + 1j * _direction(ends[1] - ends[0]) * extent * np.array([-3, -0.6, 0.6, 3])
    poles = np.concatenate([centres + 1j * tangents * widths, centres - 1j * tangents * widths])
    poles = np.concatenate([poles, beyond, distant])

    if problem.is_real or problem.region.is_real_axis:
        # Add real candidates, at distances that match those of the samples from the real axis.
        heights = np.abs(np.append(centres, ends).imag)
        real_parts = np.append(centres, ends).real[heights > 0]
        on_axis = [
            real_parts - heights[heights > 0],
            real_parts + heights[heights > 0],
            beyond.real,
            distant.real,
        ]
        if allow_between:
            narrow = widths < 2 * sites.spacing[middles]
            on_axis += [
                centres.real[narrow] + s * sites.spacing[middles][narrow] for s in (-0.3, 0.3)
            ]
        poles = np.concatenate([poles[: 0 if problem.region.is_real_axis else None], *on_axis])
    if problem.is_real:
        poles = poles.real + 1j * np.abs(poles.imag)
    poles = np.unique(np.append(poles, problem.region.fallback_poles(model.degree)))
    proximity = sites.locate(poles)
    is_clear = proximity.relative_distance >= MIN_DISTANCE
    if allow_between:
        is_clear |= (poles.imag == 0) & ~np.isin(poles, sites.points)
    return poles[is_clear & problem.region.contains(poles)]


def _large_residual_runs(model: Model, count: int) -> tuple[Array, Array]:
    """Return the middle site and half the length of runs of samples with a large mean residual.

    Runs of 1, 2, 4, … sites are ranked together, since in noise only a mean shows a broad feature.
    The more poles `count` asks for, the more runs are returned.
    """
    problem, starts = model.problem, model.problem.sites.starts
    weights = problem.weights[:, :, None] ** 2
    sums = np.add.reduceat(weights * model.residuals / model.levels, starts, axis=1)
    totals = np.add.reduceat(weights, starts, axis=1)
    found, length = [], 1
    while True:
        merit = (abs_squared(sums) / np.where(totals > 0, totals, 1)).sum(axis=(0, 2))
        best = np.argsort(-merit)[: count + 1]
        found.append((merit[best], best * length, np.minimum((best + 1) * length, starts.size) - 1))
        if merit.size <= 2:
            break
        halves, length = np.arange(0, merit.size, 2), 2 * length
        sums, totals = (np.add.reduceat(array, halves, axis=1) for array in (sums, totals))
    merit, first, last = (np.concatenate(column) for column in zip(*found, strict=True))
    best = np.argsort(-merit)[: 10 + 3 * count]
    first, last, points = first[best], last[best], problem.sites.points
    return (first + last) // 2, np.abs(points[last] - points[first]) / 2


def _direction(z: Array) -> Array:
    """Return numbers of modulus 1 in the directions of `z`, which are real if it is."""
    return np.exp(1j * np.angle(z)) if np.iscomplexobj(z) else np.sign(z)
