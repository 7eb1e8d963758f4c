"""Bisection on the error by linear programs, for real values on a line.

For q > 0 and a fixed level E, the condition w |p - f q| ≤ E q is linear in p and q. So a linear
program either finds a function with an error below E, or shows that there is none. This is the
linear inequality method (Cheney, Introduction to Approximation Theory, 1966). It has no local
minima, but it is slow, and so it is the last resort.
"""

from collections.abc import Iterator

import numpy as np
import scipy  # Its optimize is slow to import, and loads on first use.

from ..._floats import EPSILON
from ..._types import Array
from ...rational import RationalFunction
from .degree_raising import raise_degree
from .perturbation import Perturbation, missed_peaks, resolving_rows
from .problem import Problem

#: Round limits on the time: the number of linear programs, and of the solver's iterations in each.
_MAX_PROGRAMS, _MAX_PIVOTS = 40, 1000
#: The bisection gives up if a program's matrix is larger, since it would take over a second.
_MAX_MATRIX_ENTRIES = 100_000
#: When the best function changes, the samples used so far are thinned to at most this many. It is a
#: round choice that keeps the programs small.
_MAX_KEPT_ROWS = 1000
#: The violation, relative to the current error, above which a level counts as impossible. It is a
#: hundred times the solver's feasibility tolerance.
_MIN_VIOLATION = 1e-5


def bisect_error(problem: Problem) -> Iterator[RationalFunction]:
    """Bisect between the problem's two bounds, and yield a function after each linear program.

    That is the program's solution if it met the level, and otherwise the best function so far. The
    programs use a subset of the samples, which grows by the peaks that a solution missed.
    """
    best, rows = None, np.empty(0, int)
    for _ in range(_MAX_PROGRAMS):
        if best is not problem.best:
            best, r = problem.best, raise_degree(problem, problem.best, problem.degree)
            rows = np.union1d(rows[:: 1 + rows.size // _MAX_KEPT_ROWS], resolving_rows(problem, r))
        perturbation = Perturbation(problem, r, rows)
        if 2 * perturbation.g.size > _MAX_MATRIX_ENTRIES:
            return
        level = (problem.lower_bound + problem.error) / 2
        violation, step = _solve_program(perturbation, level / perturbation.error)
        if violation > _MIN_VIOLATION:
            problem.update_lower_bound(level - 8 * EPSILON)
            yield r
            continue
        if step is None:
            return
        trial = perturbation.function(step)
        problem.measure(trial)
        missed = missed_peaks(problem, trial, rows)
        if best is problem.best and not missed.size:
            return
        rows = np.union1d(rows, missed)
        yield trial


def _solve_program(perturbation: Perturbation, level: float) -> tuple[float, Array | None]:
    """Return the least violation of an error level, and the step that meets it, if there is one.

    The level and the violation are in units of ``perturbation.error``. A negative violation means
    that the level is met. If the solver fails, the result is (0, None).
    """
    e, ones = perturbation.e[:, None], np.ones((perturbation.e.size, 1))
    g, h = np.c_[perturbation.g, 0 * ones], np.c_[perturbation.h, ones]
    # Minimise δ subject to ±(e q + G) - level q ≤ δ, in the notation of `perturbation`. Here q = H
    # + c is the factor of the denominator, scaled to mean 1, and the unknowns are the step, c and
    # δ.
    matrix = np.vstack([sign * (e * h + g) - level * h for sign in (1, -1)])
    solution = scipy.optimize.linprog(
        np.r_[np.zeros(h.shape[1]), 1],
        np.c_[matrix, -np.ones(len(matrix))],
        np.zeros(len(matrix)),
        np.r_[h.mean(axis=0), 0][None],
        [1],
        bounds=(None, None),
        options={"maxiter": _MAX_PIVOTS, "presolve": False},
    )
    if not solution.success:
        return 0.0, None
    x, violation = solution.x[:-1], float(solution.fun)
    return violation, x[:-1] / x[-1] if violation < 0 and (h @ x > 0).all() else None
