"""Lower bounds on the least error from weighted least squares, where alternation does not apply.

For any weights W ≥ 0 on the samples, and any p / q whose largest error under the weight w is E,

    Σ W w² |f q - p|² ≤ E² Σ W |q|².

So E² is at least the least ratio of the two sums over all p and q, which is the square of a
singular value. That holds wherever the poles are. The right W makes the bound sharp if Ruttan's
condition holds (Constr. Approx., 1985), as it mostly does for analytic f. The weights W come from
Newton's method, and Lawson's iteration can improve them.
"""

import numpy as np

from ..._floats import EPSILON
from ...rational import RationalFunction
from ..linalg import null_space, right_singular_vectors
from .newton import Iterate
from .problem import Problem

#: This is added to every W, relative to the largest, to keep the weighted basis well conditioned.
#: It is a round choice. Any W gives a true bound, but a larger floor gives a weaker one.
_MIN_WEIGHT = 1e-7
#: The number of steps of Lawson's iteration. It is a round limit on the time, since the iteration
#: converges only linearly.
_LAWSON_STEPS = 100


def bound_by_least_squares(problem: Problem, iterate: Iterate) -> RationalFunction:
    """Update the lower bound with W from an iterate, and return the p / q of the least ratio."""
    r = iterate.function
    sqrt_weights = np.sqrt(iterate.weights / iterate.weights.max() + _MIN_WEIGHT)
    basis, f = problem.basis(r, iterate.rows), problem.values(iterate.rows)
    totals = np.linalg.norm(sqrt_weights, axis=1, keepdims=True)
    # The columns of `p_space` and `q_space` span the coefficients that the type allows.
    p_space = q_space = np.eye(r.nodes.size)
    if problem.excess > 0:
        q_space = null_space(problem.degree_constraints(r))
    else:
        p_space = null_space(problem.degree_constraints(r))
    if problem.excess < 0:
        p_space = problem.value_scales(r)[:, None] * p_space
    denominators, triangle = np.linalg.qr(totals * (basis @ q_space))
    sqrt_weights = sqrt_weights * problem.error_weights(iterate.rows)
    # For each component, `misfits` is what is left of f q after subtracting the best p.
    products = (sqrt_weights / totals * f).T[:, :, None] * denominators
    numerators, triangles = np.linalg.qr(sqrt_weights.T[:, :, None] * (basis @ p_space))
    parts = numerators.conj().mT @ products
    misfits = np.concatenate(products - numerators @ parts)
    vector = right_singular_vectors(np.asarray(np.linalg.qr(misfits, mode="r")))[-1]
    rounding = 2 * EPSILON * np.linalg.cond(triangle / np.linalg.norm(triangle, axis=0))
    problem.update_lower_bound(np.linalg.norm(misfits @ vector) - rounding)

    factors = q_space @ np.linalg.solve(triangle, vector)
    if not factors.all():  # The minimiser has a pole on a node, so it has no barycentric form here.
        return r
    values = (p_space @ np.linalg.solve(triangles, parts) @ vector / factors).T
    return problem.make_function(r.nodes, values, r.weights * factors)


def lawson(problem: Problem, iterate: Iterate) -> RationalFunction:
    """Run Lawson's iteration from an iterate's weights, and return the last p / q.

    Each step moves weight to the samples with large errors, and updates the lower bound.
    """
    weights = iterate.weights
    for _ in range(_LAWSON_STEPS):
        r = bound_by_least_squares(problem, iterate._replace(weights=weights))
        sizes = np.abs(problem.residuals(r, iterate.rows))
        if not sizes.any():
            break
        weights = (weights / weights.max() + _MIN_WEIGHT) * np.sqrt(sizes / sizes.max())
    return r
