"""Newton's method on the p-norm of the error, for growing p. It works on any domain.

As p grows, the minimiser of (Σ |e|^p)^(1/p) tends to the best approximation, which is the idea of
Pólya's algorithm. Lawson's iteration gains only about 1 in p at each step, and may diverge. Here p
doubles every few steps, and no step raises the norm. No step changes the denominator by as much as
its own size, so no pole crosses the domain. The schedule is our own heuristic.

In the code, p is `power`. A round is a few Newton steps on one choice of nodes and samples.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...rational import RationalFunction
from .perturbation import Perturbation, missed_peaks, resolving_rows
from .problem import Problem

#: The powers to start from. A low one moves the poles fast, and a high one stays near the start.
LOW_POWER, HIGH_POWER = 4, 64
#: The last power. The p-norm of N errors exceeds their maximum by at most N^(1/p), which for this
#: power and a few thousand samples is 0.1%.
_MAX_POWER = 2**13
#: These limits bound the time: the rounds in all, the rounds at one power, and the steps in a
#: round. They are round numbers.
_MAX_ROUNDS, _ROUNDS_PER_POWER, _STEPS_PER_ROUND = 50, 6, 4
#: A run gives up after more rejected rounds in a row than this. It is a round choice.
_MAX_REJECTIONS = 4
#: The Levenberg–Marquardt parameters that each step tries. The unknowns are scaled to give
#: curvatures near 1, so these range from almost Newton's step to a short step down the gradient.
_DAMPINGS = 4.0 ** np.arange(-10, 8)
#: The limit on the relative change of the denominator in one step, at any sample. Any value below 1
#: keeps it from passing through zero there.
_MAX_DENOMINATOR_CHANGE = 0.8


class Iterate(NamedTuple):
    """The state after one round of Newton's method."""

    #: The current approximation.
    function: RationalFunction
    #: The samples on which the norm was minimised.
    rows: Array
    #: |e|^(p - 2) over its maximum, with shape (rows, components). Under these weights the sum of
    #: squared errors is the sum of |e|^p.
    weights: Array


def minimize_p_norm(problem: Problem, r: RationalFunction, power: int) -> Iterator[Iterate]:
    """Improve on `r`, starting with the norm of this `power`, and yield the result of each round.

    Every trial is also measured by `problem`, which keeps the best.
    """
    rounds, rejections, missed = 0, 0, np.empty(0, int)
    for _ in range(_MAX_ROUNDS):
        # As the poles move, the nodes and the samples have to follow them.
        rows = np.union1d(resolving_rows(problem, r), missed)
        basis = problem.basis(r, rows)
        if power > _MAX_POWER or rejections > _MAX_REJECTIONS or not np.isfinite(basis).all():
            return
        trial = problem.with_best_nodes(r, rows, r.nodes.size)
        for _ in range(1 if rejections else _STEPS_PER_ROUND):
            trial, gain = _newton_step(problem, trial, rows, power)
            if has_converged := gain < 0.02 / power:
                break
        error, sizes = problem.measure(trial), np.abs(problem.residuals(trial, rows))
        missed = np.union1d(missed, missed_peaks(problem, trial, rows))
        # If the error is far larger off the rows than on them, a pole has come close between two
        # rows. Repeat the round with one step only, and with the missed peaks among the rows.
        if error >= 2 * sizes.max():
            rejections += 1
            continue
        r, rounds, rejections = trial, rounds + 1, 0
        yield Iterate(r, rows, (sizes / sizes.max()) ** (power - 2))
        if has_converged or rounds == _ROUNDS_PER_POWER:
            power, rounds = 2 * power, 0


def _newton_step(
    problem: Problem, r: RationalFunction, rows: Array, power: int
) -> tuple[RationalFunction, float]:
    """Take the best of the damped steps. Return the function, and the relative fall of the norm."""
    perturbation = Perturbation(problem, r, rows)
    if not perturbation.e.any():
        return r, 0.0
    steps = _damped_steps(perturbation.e, perturbation.g, perturbation.h, power)
    norms = _p_norms(perturbation.errors(steps), power)
    norms[~(np.abs(perturbation.h @ steps).max(axis=0) < _MAX_DENOMINATOR_CHANGE)] = np.inf
    gain = float(1 - norms.min() / _p_norms(perturbation.e[:, None], power)[0])
    return (perturbation.function(steps[:, norms.argmin()]), gain) if gain > 0 else (r, 0.0)


def _damped_steps(e: Array, g: Array, h: Array, power: int) -> Array:
    """Return Levenberg–Marquardt steps on the squared p-norm, a column for each damping.

    `e`, `g` and `h` are those of a `Perturbation`. To second order, a step s changes the errors to
    e + g s - (g s) (h s).
    """
    sizes = np.abs(e)
    weights = sizes ** (power - 2)
    weights /= weights.sum()
    is_significant = weights > 1e-12
    e, g, h, sizes, weights = (array[is_significant] for array in (e, g, h, sizes, weights))
    gradient_terms = (weights * e.conj())[:, None] * g
    gradient = gradient_terms.real.sum(axis=0)
    # The derivatives of |e|, less the part that only rescales all errors alike.
    radial = ((e.conj() / sizes)[:, None] * g).real
    radial -= sizes[:, None] * gradient / (weights @ sizes**2)
    second_order = (gradient_terms.T @ h).real
    hessian = ((g.conj().T * weights) @ g).real + (power - 2) * (radial.T * weights) @ radial
    # Using the absolute value of each curvature leads away from a saddle point, not onto it.
    curvatures, axes = np.linalg.eigh(hessian - second_order - second_order.T)
    return -axes @ ((gradient @ axes)[:, None] / (np.abs(curvatures)[:, None] + _DAMPINGS))


def _p_norms(errors: Array, power: int) -> Array:
    """Return the p-norm of each column, without overflow."""
    sizes = np.abs(errors)
    peaks = sizes.max(axis=0)
    # The floor avoids subnormal numbers, whose arithmetic is slow.
    ratios = np.maximum(sizes / peaks, 1e-20 ** (1 / power))
    return peaks * (ratios**power).sum(axis=0) ** (1 / power)
