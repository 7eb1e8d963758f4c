"""Newton's method on the p-norm of the error, for growing p. It works on any domain.

Lawson's iteration gains about 1 in p at each step, and may go astray. Here p doubles every few
steps, and the norm never rises. No step changes the denominator by as much as its own size, so
no pole crosses the domain.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...rational import RationalFunction
from .perturbation import Variation, missed_rows, resolving_rows
from .problem import Problem

#: Where to start. A low power moves the poles fast, and a high one keeps nearer to the start.
LOW_POWER, HIGH_POWER = 4, 64
_LAST_POWER = 2**13
_MOST_ROUNDS, _ROUNDS_PER_POWER, _STEPS_PER_ROUND = 50, 6, 4
_MOST_RETREATS = 4
_DAMPINGS = 4.0 ** np.arange(-10, 8)
_MOST_CHANGE = 0.8  # Of the denominator, in one step.


class Stage(NamedTuple):
    """A function on the way down."""

    function: RationalFunction
    rows: Array
    #: How much each component at each of those samples counts in the norm.
    weights: Array


def descend(problem: Problem, r: RationalFunction, power: int) -> Iterator[Stage]:
    """Yield ever better functions, starting with the norm of this power."""
    rounds, retreats, missed = 0, 0, np.empty(0, int)
    for _ in range(_MOST_ROUNDS):
        # As the poles move, the nodes and the samples have to follow them.
        rows = np.union1d(resolving_rows(problem, r), missed)
        basis = problem.basis(r, rows)
        if power > _LAST_POWER or retreats > _MOST_RETREATS or not np.isfinite(basis).all():
            return
        trial = problem.rewritten(r, rows, r.nodes.size)
        for _ in range(1 if retreats else _STEPS_PER_ROUND):
            trial, gain = _newton_step(problem, trial, rows, power)
            if is_settled := gain < 0.02 / power:
                break
        error, sizes = problem.measure(trial), np.abs(problem.residuals(trial, rows))
        missed = np.union1d(missed, missed_rows(problem, trial, rows))
        if error >= 2 * sizes.max():  # A pole has slipped in between the rows.
            retreats += 1
            continue
        r, rounds, retreats = trial, rounds + 1, 0
        yield Stage(r, rows, (sizes / sizes.max()) ** (power - 2))
        if is_settled or rounds == _ROUNDS_PER_POWER:
            power, rounds = 2 * power, 0


def _newton_step(
    problem: Problem, r: RationalFunction, rows: Array, power: int
) -> tuple[RationalFunction, float]:
    """Take the best of a range of damped steps; tell by what share the norm fell."""
    variation = Variation(problem, r, rows)
    if not variation.e.any():
        return r, 0.0
    steps = _damped_steps(variation.e, variation.g, variation.h, power)
    norms = _norms(variation.errors(steps), power)
    norms[~(np.abs(variation.h @ steps).max(axis=0) < _MOST_CHANGE)] = np.inf
    gain = float(1 - norms.min() / _norms(variation.e[:, None], power)[0])
    return (variation.function(steps[:, norms.argmin()]), gain) if gain > 0 else (r, 0.0)


def _damped_steps(e: Array, g: Array, h: Array, power: int) -> Array:
    """Return Levenberg-Marquardt steps on the square of the norm, as columns."""
    sizes = np.abs(e)
    weights = sizes ** (power - 2)
    weights /= weights.sum()
    counts = weights > 1e-12
    e, g, h, sizes, weights = (array[counts] for array in (e, g, h, sizes, weights))
    pulls = (weights * e.conj())[:, None] * g
    gradient = pulls.real.sum(axis=0)
    radial = ((e.conj() / sizes)[:, None] * g).real
    radial -= sizes[:, None] * gradient / (weights @ sizes**2)
    bend = (pulls.T @ h).real
    hessian = ((g.conj().T * weights) @ g).real + (power - 2) * (radial.T * weights) @ radial
    # Taking the size of each curvature leads away from a saddle, not onto it.
    curvatures, axes = np.linalg.eigh(hessian - bend - bend.T)
    return -axes @ ((gradient @ axes)[:, None] / (np.abs(curvatures)[:, None] + _DAMPINGS))


def _norms(errors: Array, power: int) -> Array:
    sizes = np.abs(errors)
    peaks = sizes.max(axis=0)
    # The floor spares the slow arithmetic of numbers that underflow.
    shares = np.maximum(sizes / peaks, 1e-20 ** (1 / power))
    return peaks * (shares**power).sum(axis=0) ** (1 / power)
