"""Lower bounds on the best error, for problems that have no alternation.

For any weights W ≥ 0 on the samples, and any p / q with largest error E,

    Σ W |f q - p|² ≤ E² Σ W |q|².

So E is at least the least ratio of the two sums over all p and q, which is a singular value.
That holds wherever the poles are. It can be made sharp if Ruttan's condition holds, as it mostly
does for analytic f.
"""

import numpy as np

from ..._floats import EPSILON
from ...rational import RationalFunction
from ..linalg import null_space, right_singular_vectors
from .newton import Stage
from .problem import Problem

_LEAST_WEIGHT = 1e-7  # Keeps the weighted basis well conditioned.
_LAWSON_STEPS = 100


def bound_by_weights(problem: Problem, stage: Stage) -> RationalFunction:
    """Bound the error by the weights of a stage, and return the p / q with the least ratio."""
    r, roots = stage.function, np.sqrt(stage.weights / stage.weights.max() + _LEAST_WEIGHT)
    basis, f = problem.basis(r, stage.rows), problem.values(stage.rows)
    totals = np.linalg.norm(roots, axis=1, keepdims=True)
    whole, lower = np.eye(r.nodes.size), null_space(problem.conditions(r))
    top, bottom = (whole, lower) if problem.excess > 0 else (lower, whole)
    if problem.excess < 0:
        top = problem.value_scales(r)[:, None] * top
    denominators, triangle = np.linalg.qr(totals * (basis @ bottom))
    roots = roots * problem.weights(stage.rows)
    # For each component, what is left of f q after the best p is taken from it.
    products = (roots / totals * f).T[:, :, None] * denominators
    numerators, triangles = np.linalg.qr(roots.T[:, :, None] * (basis @ top))
    parts = numerators.conj().mT @ products
    misfits = np.concatenate(products - numerators @ parts)
    vector = right_singular_vectors(np.asarray(np.linalg.qr(misfits, mode="r")))[-1]
    rounding = 2 * EPSILON * np.linalg.cond(triangle / np.linalg.norm(triangle, axis=0))
    problem.raise_bound(np.linalg.norm(misfits @ vector) - rounding)

    factors = bottom @ np.linalg.solve(triangle, vector)
    if not factors.all():
        return r
    values = (top @ np.linalg.solve(triangles, parts) @ vector / factors).T
    return problem.function(r.nodes, values, r.weights * factors)


def lawson(problem: Problem, stage: Stage) -> RationalFunction:
    """Raise the bound by moving weight to where the error is large; return the last p / q."""
    weights = stage.weights
    for _ in range(_LAWSON_STEPS):
        r = bound_by_weights(problem, stage._replace(weights=weights))
        sizes = np.abs(problem.residuals(r, stage.rows))
        if not sizes.any():
            break
        weights = (weights / weights.max() + _LEAST_WEIGHT) * np.sqrt(sizes / sizes.max())
    return r
