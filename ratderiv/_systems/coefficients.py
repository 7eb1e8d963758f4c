"""Writing a rational function as p / q, with polynomials in the power or the Chebyshev basis.

Expanding the products in a barycentric form or a continued fraction would lose digits. So the
coefficients are fitted to values of r instead, in steps of our own:

1. The poles give a first denominator q.
2. That q is corrected, so that r q is as near to a polynomial as possible.
3. Each numerator p is the least-squares fit to r q, of the lowest degree that is about as accurate
   as the full one.
4. The result is evaluated as a user would do it, with a warning if it has lost accuracy.

The error at each point is measured against the rounding error of r at that point. So a function
that is accurate even where it is small stays so.
"""

from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev, polynomial

from .._algebra.zeros import unit_scale
from .._arguments.caller import warn
from .._floats import EPSILON, ROUNDING_EPSILONS, TINY
from .._types import Array
from .targets import Targets, choose_targets

#: Anything smaller than this, in relative terms, is taken for rounding error. It is the default
#: tolerance of a fit.
_NEGLIGIBLE_RTOL = ROUNDING_EPSILONS * EPSILON
#: The result may have this relative error without a warning, in machine epsilons of the function's
#: dtype. It is ten times the above, which leaves room for the negligible terms that are dropped.
_WARNING_EPSILONS = 10_000
#: The local size of a quantity is its maximum over this many nearest points, the point itself
#: included. A round choice: enough to reach past a zero, and few enough to stay local.
_LOCAL_POINTS = 4


def coefficients(r: Any, basis: str, ends: Array | None, is_fit: bool) -> tuple[Any, Any]:
    """Return the numerator and the denominator, as ``r.coefficients(basis)`` describes them.

    `ends` holds the two ends of the function's interval, or is None if it has no finite one.
    `is_fit` tells whether the function is meaningful only on its domain.
    """
    if not isinstance(basis, str) or basis.lower() not in ("power", "chebyshev"):
        raise ValueError(f"basis must be 'power' or 'chebyshev', but it is {basis!r}")
    if not (is_power := basis.lower() == "power") and ends is None:
        raise ValueError("a Chebyshev series needs a function on a finite interval")
    poles = r.poles()
    targets = _checked_targets(r, poles, ends if is_fit else None, is_fit)
    x, scale = targets.x, unit_scale(targets.x)
    # The coefficients can be real if conj(r(conj(x))) = r(x).
    reflected = r(x.conj(), precision="extended").reshape(targets.y.shape).conj()
    has_real_basis = is_power or not np.asarray(ends).imag.any()
    is_real = has_real_basis and targets.max_error(reflected) <= _NEGLIGIBLE_RTOL
    # A pole that is farther away than this is at infinity, but for rounding error.
    poles = poles[np.abs(poles) * scale * _NEGLIGIBLE_RTOL < 1]
    p_degree, vanishes_at_zero = _numerator_degree(r), is_power and not np.any(r(0.0))

    def vandermonde(degree: int) -> Array:
        if is_power:
            return polynomial.polyvander(x * scale, degree)
        return chebyshev.chebvander(Chebyshev([0, 1], ends)(x), degree)

    def make_series(terms: Array) -> Any:
        if is_power:  # Undo the scaling of x. Adding 0.0 turns -0.0 into 0.0.
            return Polynomial(terms * scale ** np.arange(float(terms.size)) + 0.0)
        return Chebyshev(terms, ends)

    with np.errstate(all="ignore"):
        # Compute q = Π(x - pole) through its logarithm, and scale it so that it cannot overflow.
        log_q, error_scales = np.log(x[:, None] - poles).sum(axis=1), _rounding_scales(r, targets)
        q_values = np.exp(log_q - log_q.real.mean())
        # With the rows divided by these, a residual of p - r q is a relative error of p / q.
        row_scales = (np.abs(q_values) * error_scales)[:, None]
        p_basis, q_basis = vandermonde(p_degree) / row_scales, vandermonde(poles.size) / row_scales
        # If r(0) = 0, leave out the constant term, or the relative error would be unbounded there.
        skipped = int(vanishes_at_zero and p_degree > 0)
        phases = np.exp(1j * log_q.imag)
        numerators, q_terms = _fit_coefficients(
            targets.y, error_scales, p_basis[:, skipped:], q_basis, phases, is_real
        )
        # Normalise so that the first nonzero coefficient of q is 1.
        first = int((np.abs(q_terms) > _NEGLIGIBLE_RTOL * np.abs(q_terms).max()).argmax())
        if is_power:  # The lowest terms may be tiny, but they vanish only for poles at 0.
            nearest = np.abs(x[x != 0]).min(initial=1)
            first = int(np.count_nonzero(np.abs(poles) <= _NEGLIGIBLE_RTOL * nearest))
        q_terms[:first], divisor = 0, make_series(q_terms).coef[first]
        q, p = make_series(q_terms / divisor), np.empty(len(numerators), object)
        for k, p_terms in enumerate(numerators):
            p[k] = make_series(np.pad(p_terms, (skipped, 0)) / divisor)
        values = np.column_stack([each(x) / q(x) for each in p])
    _warn_if_inaccurate(r, targets, error_scales, values, is_power and ends is not None)
    return p.reshape(r.values.shape[1:])[()], q


def _numerator_degree(r: Any) -> int:
    """Return the largest number of finite roots that any component has."""
    if r.values.ndim == 1:
        return int(r.roots().size)
    # Only a barycentric function can have array values.
    columns = r.values.reshape(r.nodes.size, -1).T
    return max(type(r)(r.nodes, column, r.weights).roots().size for column in columns)


def _checked_targets(r: Any, poles: Array, ends: Array | None, is_fit: bool) -> Targets:
    """Return the targets whose error counts, adding Chebyshev points between `ends` if given."""
    points = r.nodes.astype(complex)
    if ends is not None:
        fractions = np.sin(np.linspace(0, np.pi / 2, points.size + 2)) ** 2
        points = np.union1d(points, ends[0] + (ends[1] - ends[0]) * fractions)
    targets = choose_targets(r, points, poles, is_fit)
    return targets.select(targets.is_checked)


def _local_maxima(targets: Targets, sizes: Array) -> Array:
    """Replace the size at each point by the largest around it, so that it is not 0 at a zero."""
    nearest = np.abs(targets.x[:, None] - targets.x).argsort(axis=1)[:, :_LOCAL_POINTS]
    return sizes[nearest].max(axis=1)


def _rounding_scales(r: Any, targets: Targets) -> Array:
    """Return for each point the size that the rounding error of `r` is proportional to.

    For a barycentric form with cardinal functions ℓ_k and values f_k, it is Σ |ℓ_k| (|f_k| + |r|).
    For a Thiele fraction, the scales of the targets stand in for it.
    """
    if r.degree[1] != r.nodes.size - 1:
        return targets.scales
    terms = r.weights / (targets.x[:, None] - r.nodes)
    sizes = np.abs(r.values).reshape(r.nodes.size, -1).max(axis=1)
    sums = np.abs(terms) @ sizes + np.abs(terms).sum(axis=1) * np.abs(targets.y).max(axis=1)
    local = _local_maxima(targets, np.nan_to_num(sums / np.abs(terms.sum(axis=1))))
    return np.where(local > 0, local, targets.scales)


def _fit_coefficients(
    y: Array, error_scales: Array, p_basis: Array, q_basis: Array, phases: Array, is_real: bool
) -> tuple[list[Array], Array]:
    """Return the coefficients of each component's numerator, and those of the denominator.

    `y` has shape (points, components). The two bases are Vandermonde matrices whose rows have been
    divided by ``|q| * error_scales``, and `phases` is q / |q|, for the q that the poles give.
    """

    def least_squares(matrix: Array, rhs: Array) -> Array:
        if is_real:
            matrix, rhs = (np.concatenate([a.real, a.imag]) for a in (matrix, rhs))
        matrix, rhs = (np.nan_to_num(a, posinf=0, neginf=0) for a in (matrix, rhs))
        norms = np.abs(matrix).max(axis=0) + TINY
        return (np.linalg.lstsq(matrix / norms, rhs, EPSILON)[0].T / norms).T

    def fit_numerator(rhs: Array) -> Array:
        """Lower the degree while the error stays negligible, or within twice the full degree's."""
        best = least_squares(p_basis, rhs)
        allowed = max(2 * np.abs(p_basis @ best - rhs).max(), _NEGLIGIBLE_RTOL)
        while count := best.size - 1:
            shorter = least_squares(p_basis[:, :count], rhs)
            if not np.abs(p_basis[:, :count] @ shorter - rhs).max() <= allowed:
                break
            best = shorter
        return best

    # The rows of this basis are divided by |q| alone, so it fits q with a small relative error.
    relative_basis = q_basis * error_scales[:, None]
    q_terms = least_squares(relative_basis, phases)
    r_times_basis = [column[:, None] * q_basis for column in y.T]

    def residuals(terms: Array) -> Array:
        """Return r q - p for the best p, with all components stacked. It is linear in q's terms."""
        products = [each @ terms for each in r_times_basis]
        return np.concatenate([each - p_basis @ least_squares(p_basis, each) for each in products])

    # Poles that are close together have few correct digits, so correct q by up to two steps of
    # least squares. Its largest coefficient is held fixed, which rules out q = 0, and further rows
    # lightly penalise a relative change in q. A step is kept only if it halves the residual.
    is_free = np.arange(q_terms.size) != np.abs(q_terms).argmax()
    penalty = _NEGLIGIBLE_RTOL * relative_basis
    jacobian = np.concatenate([residuals(np.eye(q_terms.size)), penalty])[:, is_free]
    for _ in range(2 * (q_terms.size > 1)):
        current, trial = residuals(q_terms), q_terms.copy()
        trial[is_free] -= least_squares(jacobian, np.append(current, np.zeros(len(q_basis))))
        if np.abs(residuals(trial)).max() < np.abs(current).max() / 2:
            q_terms = trial
    return [fit_numerator(each @ q_terms) for each in r_times_basis], q_terms


def _warn_if_inaccurate(
    r: Any, targets: Targets, error_scales: Array, values: Array, suggest_chebyshev: bool
) -> None:
    """Warn if the `values` of p / q miss r by more than rounding and half the error of its fit."""
    sizes = np.fmin(_local_maxima(targets, np.abs(targets.y).max(axis=1)), targets.scales)
    allowed = (
        _WARNING_EPSILONS * np.finfo(r.dtype).eps * error_scales
        + (r.info.error / 2 if r.info else 0) * sizes
    )
    errors = np.nan_to_num(np.abs(values - targets.y).max(axis=1), nan=np.inf, posinf=np.inf)
    if errors[worst := (errors / allowed).argmax()] > allowed[worst]:
        advice = "try basis='chebyshev', " * suggest_chebyshev
        warn(
            f"in this basis, rounding leaves the coefficients an error of {errors[worst]:.1e} "
            f"where the function has the size {sizes[worst]:.1e}; {advice}lower the degree, or use "
            "its nodes, values and weights",
            RuntimeWarning,
        )
