"""Giving a function more poles, for a descent to move."""

import itertools

import numpy as np

from ..._floats import TINY
from ..._types import Array
from ...rational import RationalFunction
from .basis import with_nodes
from .newton import LOW_POWER, descend
from .problem import Problem

_ROUNDS = 3


def grown(problem: Problem, r: RationalFunction, degree: int) -> RationalFunction:
    """Add poles a few at a time, and let each lot settle, so that the next goes where it helps."""
    least = 2 if problem.is_real else 1
    while (target := r.nodes.size - 1 + least * (1 + r.nodes.size // 8)) < degree:
        r = raised(problem, r, target)
        for stage in itertools.islice(descend(problem, r, LOW_POWER), _ROUNDS):
            r = stage.function
    return raised(problem, r, degree)


def raised(problem: Problem, r: RationalFunction, degree: int) -> RationalFunction:
    """Add poles, each cancelled by a zero, near where the error is largest."""
    r, rows = problem.tidied(r), problem.order()
    x, residuals = problem.samples.x[rows], problem.residuals(r, rows)
    sizes = np.abs(residuals).max(axis=1)
    while (missing := degree + 1 - r.nodes.size) > 0:
        nodes = r.nodes
        for _ in range(min(missing, 2) if problem.is_real else 1):
            peak = _next_node(x, nodes, sizes)
            nodes = np.append(nodes, x[peak])
        # A pole stands as far from the curve as the peak is wide.
        is_off_peak = np.abs(residuals - residuals[peak]).max(axis=1) > sizes.max() / 2
        steps = np.append(r.nodes, x[is_off_peak]) - x[peak]
        poles = x[peak] + np.array([1j, -1j]) * steps[np.abs(steps).argmin()]
        if not problem.is_real:
            # The side matters, since no pole will cross the curve.
            poles = poles[~problem.samples.forbidden(poles)]
            poles = poles[np.argsort(-_likeness(x, residuals, poles))[:1]]
        elif missing == 1:
            poles = poles[:0]  # A real function can take a single one at infinity.
        r = problem.of_the_type(problem.tidied(with_nodes(r, nodes, poles)))
    return r


def _likeness(x: Array, residuals: Array, poles: Array) -> Array:
    """Tell how much of the residuals a term with each pole could remove."""
    with np.errstate(all="ignore"):
        terms = 1 / (x - poles[:, None])
        terms /= np.abs(terms).max(axis=1, keepdims=True)
        terms -= terms.mean(axis=1, keepdims=True)
        return np.linalg.norm(terms.conj() @ residuals, axis=1) / np.linalg.norm(terms, axis=1)


def _next_node(x: Array, nodes: Array, sizes: Array) -> int:
    """Choose a point with a large error, that leaves the nodes their room."""
    distances = np.abs(x[:, None] - nodes)
    spacings = np.sort(np.abs(nodes[:, None] - nodes), axis=1)[:, min(1, nodes.size - 1)]
    nearest = distances.min(axis=1)
    room = nearest / (nearest + spacings[distances.argmin(axis=1)] + TINY)
    scores = room * (sizes + 1e-3 * sizes.max())
    # The near edge of a plateau, whose middle may be at infinity.
    return int(np.where(scores > 0.9 * scores.max(), nearest, np.inf).argmin())
