"""Bisection on the error by linear programs, for real values on a line.

For q > 0, the condition |p - f q| ≤ E q is linear. So a linear program either finds a function
with an error below E, or shows that there is none. It has no local minima, but it is slow, and
so the last resort.
"""

from collections.abc import Iterator

import numpy as np
import scipy  # Its optimize is slow to import, and loads on first use.

from ..._floats import EPSILON
from ..._types import Array
from ...rational import RationalFunction
from .degree_raising import raised
from .perturbation import Variation, missed_rows, resolving_rows
from .problem import Problem

_MOST_PROGRAMS, _MOST_PIVOTS = 40, 1000
_MOST_ENTRIES = 100_000  # Of a program's matrix. A larger one takes over a second.
_KEPT_ROWS = 1000
_LEAST_VIOLATION = 1e-5  # A hundred times the tolerance of the solver.


def bisect_error(problem: Problem) -> Iterator[RationalFunction]:
    """Bisect between the two bounds, and yield each function that meets a level on its rows."""
    best, rows = None, np.empty(0, int)
    for _ in range(_MOST_PROGRAMS):
        if best is not problem.best:
            best, r = problem.best, raised(problem, problem.best, problem.degree)
            rows = np.union1d(rows[:: 1 + rows.size // _KEPT_ROWS], resolving_rows(problem, r))
        variation = Variation(problem, r, rows)
        if 2 * variation.g.size > _MOST_ENTRIES:
            return
        level = (problem.lower_bound + problem.error) / 2
        violation, step = _program(variation, level / variation.error)
        if violation > _LEAST_VIOLATION:
            problem.raise_bound(level - 8 * EPSILON)
            yield r
            continue
        if step is None:
            return
        trial = variation.function(step)
        problem.measure(trial)
        missed = missed_rows(problem, trial, rows)
        if best is problem.best and not missed.size:
            return
        rows = np.union1d(rows, np.r_[missed, resolving_rows(problem, trial)[::8]])
        yield trial


def _program(variation: Variation, level: float) -> tuple[float, Array | None]:
    """Return the least violation of an error level, and the step that meets it if one does."""
    e, ones = variation.e[:, None], np.ones((variation.e.size, 1))
    g, h = np.c_[variation.g, 0 * ones], np.c_[variation.h, ones]
    # Minimise δ subject to ±(e q + G) - level q ≤ δ, where q = H + c has mean 1.
    matrix = np.vstack([sign * (e * h + g) - level * h for sign in (1, -1)])
    solution = scipy.optimize.linprog(
        np.r_[np.zeros(h.shape[1]), 1],
        np.c_[matrix, -np.ones(len(matrix))],
        np.zeros(len(matrix)),
        np.r_[h.mean(axis=0), 0][None],
        [1],
        bounds=(None, None),
        options={"maxiter": _MOST_PIVOTS, "presolve": False},
    )
    if not solution.success:
        return 0.0, None
    x, violation = solution.x[:-1], float(solution.fun)
    return violation, x[:-1] / x[-1] if violation < 0 and (h @ x > 0).all() else None
