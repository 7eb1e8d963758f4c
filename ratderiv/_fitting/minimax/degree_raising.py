"""Starting functions of a higher degree, for Newton's method and the linear programs.

Multiplying p and q by the same factor x - z raises the degree without changing the function. The
optimiser can then move the new pole and zero apart. The rules for placing z are our own heuristics.
"""

import itertools

import numpy as np

from ..._floats import TINY
from ..._types import Array
from ...rational import RationalFunction
from .basis import with_nodes
from .newton import LOW_POWER, minimize_p_norm
from .problem import Problem

#: The rounds of Newton's method at each intermediate degree. It is a round choice: the new poles
#: need only move roughly into place.
_ROUNDS_PER_DEGREE = 3


def raise_degree_in_steps(problem: Problem, r: RationalFunction, degree: int) -> RationalFunction:
    """Raise `r` to `degree` a few poles at a time, with a short optimisation after each step.

    The error then shows where the next poles are needed. A real function takes them in conjugate
    pairs.
    """
    min_step = 2 if problem.is_real else 1
    while (target := r.nodes.size - 1 + min_step * (1 + r.nodes.size // 8)) < degree:
        r = raise_degree(problem, r, target)
        for iterate in itertools.islice(minimize_p_norm(problem, r, LOW_POWER), _ROUNDS_PER_DEGREE):
            r = iterate.function
    return raise_degree(problem, r, degree)


def raise_degree(problem: Problem, r: RationalFunction, degree: int) -> RationalFunction:
    """Write `r` with `degree`, by adding cancelling poles and zeros near its largest errors."""
    r, rows = problem.drop_imaginary(r), problem.order()
    x, residuals = problem.samples.x[rows], problem.residuals(r, rows)
    sizes = np.abs(residuals).max(axis=1)
    while (missing := degree + 1 - r.nodes.size) > 0:
        nodes = r.nodes
        for _ in range(min(missing, 2) if problem.is_real else 1):
            peak = _next_node(x, nodes, sizes)
            nodes = np.append(nodes, x[peak])
        # Put the pole to one side of the curve, as far away as the peak of the error is wide.
        is_off_peak = np.abs(residuals - residuals[peak]).max(axis=1) > sizes.max() / 2
        steps = np.append(r.nodes, x[is_off_peak]) - x[peak]
        poles = x[peak] + np.array([1j, -1j]) * steps[np.abs(steps).argmin()]
        if not problem.is_real:
            # Choose the side with care, since no step will move a pole across the curve.
            poles = poles[~problem.samples.is_forbidden(poles)]
            poles = poles[np.argsort(-_correlations(x, residuals, poles))[:1]]
        elif missing == 1:
            poles = poles[:0]  # A single pole has no conjugate, so it goes to infinity.
        r = problem.enforce_type(problem.drop_imaginary(with_nodes(r, nodes, poles)))
    return r


def _correlations(x: Array, residuals: Array, poles: Array) -> Array:
    """Return for each pole z the norm of the residuals' projection on 1 / (x - z), centred."""
    with np.errstate(all="ignore"):
        terms = 1 / (x - poles[:, None])
        terms /= np.abs(terms).max(axis=1, keepdims=True)
        terms -= terms.mean(axis=1, keepdims=True)
        return np.linalg.norm(terms.conj() @ residuals, axis=1) / np.linalg.norm(terms, axis=1)


def _next_node(x: Array, nodes: Array, sizes: Array) -> int:
    """Return the index of a point of `x` where the error `sizes` is large, and no node is close."""
    distances = np.abs(x[:, None] - nodes)
    spacings = np.sort(np.abs(nodes[:, None] - nodes), axis=1)[:, min(1, nodes.size - 1)]
    nearest = distances.min(axis=1)
    # This goes from 0 at a node to 1 far from it, on the scale of the nodes' local spacing.
    separation = nearest / (nearest + spacings[distances.argmin(axis=1)] + TINY)
    scores = separation * (sizes + 1e-3 * sizes.max())
    # Among nearly equal scores, take the point nearest to a node. On an unbounded domain, the
    # middle of a plateau of the error may be at infinity.
    return int(np.where(scores > 0.9 * scores.max(), nearest, np.inf).argmin())
