"""A rational function as the ratio of two polynomial series.

The poles give a first denominator. Numerators then follow by least squares, with a correction to
it. Each has the least degree that is as good as the nominal one, and the result is checked as a
user would evaluate it. Errors count against the function's own rounding error at each point, so
that one which is accurate where it is small stays so.
"""

from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev, polynomial

from .._algebra.zeros import unit_scale
from .._arguments.caller import warn
from .._floats import EPSILON, TINY
from .._types import Array
from .samples import Targets, choose_targets

_ROUNDING = 1000 * EPSILON  # The default tolerance of a fit.
_EXACT = 10_000  # Machine epsilons: ten times as much.
_NEIGHBOURS = 4


def coefficients(r: Any, basis: str, ends: Array | None, is_fit: bool) -> tuple[Any, Any]:
    """Return numerator and denominator. A Chebyshev series is on the segment between `ends`."""
    if not isinstance(basis, str) or basis.lower() not in ("power", "chebyshev"):
        raise ValueError(f"basis must be 'power' or 'chebyshev', but it is {basis!r}")
    if not (is_power := basis.lower() == "power") and ends is None:
        raise ValueError("a Chebyshev series needs a function on a finite interval")
    poles = r.poles()
    targets = _targets(r, poles, ends if is_fit else None, is_fit)
    x, scale = targets.x, unit_scale(targets.x)
    mirrored = r(x.conj(), precision="extended").reshape(targets.y.shape).conj()
    has_real_basis = is_power or not np.asarray(ends).imag.any()
    is_real = has_real_basis and targets.error(mirrored) <= _ROUNDING
    poles = poles[np.abs(poles) * scale * _ROUNDING < 1]  # The others are at infinity.
    most, vanishing = _numerator_degree(r), is_power and not np.any(r(0.0))

    def table(degree: int) -> Array:
        if is_power:
            return polynomial.polyvander(x * scale, degree)
        return chebyshev.chebvander(Chebyshev([0, 1], ends)(x), degree)

    def series(terms: Array) -> Any:
        if is_power:
            return Polynomial(terms * scale ** np.arange(float(terms.size)) + 0.0)
        return Chebyshev(terms, ends)

    with np.errstate(all="ignore"):
        logs, local = np.log(x[:, None] - poles).sum(axis=1), _rounding_scales(r, targets)
        bottoms = np.exp(logs - logs.real.mean())
        sizes = (np.abs(bottoms) * local)[:, None]
        upper, lower = table(most) / sizes, table(poles.size) / sizes
        # A zero at 0 stays exact, or the relative error would have no bound there.
        skipped = int(vanishing and most > 0)
        phases = np.exp(1j * logs.imag)
        tops, bottom = _fitted(targets.y, local, upper[:, skipped:], lower, phases, is_real)
        first = int((np.abs(bottom) > _ROUNDING * np.abs(bottom).max()).argmax())
        if is_power:  # Its first terms may be small, but they vanish only for poles at 0.
            first = int(
                np.count_nonzero(np.abs(poles) <= _ROUNDING * np.abs(x[x != 0]).min(initial=1))
            )
        bottom[:first], unit = 0, series(bottom).coef[first]
        q, p = series(bottom / unit), np.empty(len(tops), object)
        for k, top in enumerate(tops):
            p[k] = series(np.pad(top, (skipped, 0)) / unit)
        values = np.column_stack([each(x) / q(x) for each in p])
    _warn_of_loss(r, targets, local, values, is_power and ends is not None)
    return p.reshape(r.values.shape[1:])[()], q


def _numerator_degree(r: Any) -> int:
    """Return the highest of any component. Only a barycentric function can have several."""
    if r.values.ndim == 1:
        return int(r.roots().size)
    columns = r.values.reshape(r.nodes.size, -1).T
    return max(type(r)(r.nodes, column, r.weights).roots().size for column in columns)


def _targets(r: Any, poles: Array, ends: Array | None, is_fit: bool) -> Targets:
    """Sample among the nodes, and out to the ends of an interval."""
    points = r.nodes.astype(complex)
    if ends is not None:
        shares = np.sin(np.linspace(0, np.pi / 2, points.size + 2)) ** 2
        points = np.union1d(points, ends[0] + (ends[1] - ends[0]) * shares)
    targets = choose_targets(r, points, poles, is_fit)
    return targets.where(np.isfinite(targets.scales))


def _nearby(targets: Targets, sizes: Array) -> Array:
    """Return the largest of some sizes around each point, so that a zero does not count."""
    nearest = np.abs(targets.x[:, None] - targets.x).argsort(axis=1)[:, :_NEIGHBOURS]
    return sizes[nearest].max(axis=1)


def _rounding_scales(r: Any, targets: Targets) -> Array:
    """Return the scale of the rounding error of `r`: Σ |ℓ_k| (|f_k| + |r|), if barycentric."""
    if r.degree[1] != r.nodes.size - 1:
        return targets.scales
    terms = r.weights / (targets.x[:, None] - r.nodes)
    sizes = np.abs(r.values).reshape(r.nodes.size, -1).max(axis=1)
    sums = np.abs(terms) @ sizes + np.abs(terms).sum(axis=1) * np.abs(targets.y).max(axis=1)
    local = _nearby(targets, np.nan_to_num(sums / np.abs(terms.sum(axis=1))))
    return np.where(local > 0, local, targets.scales)


def _fitted(
    y: Array, scales: Array, upper: Array, lower: Array, phases: Array, is_real: bool
) -> tuple[list[Array], Array]:
    """Return each numerator's coefficients and the denominator's, which has these `phases`.

    The two bases are divided by the denominator's size, and by the `scales` of the values.
    """

    def solved(matrix: Array, target: Array) -> Array:
        if is_real:
            matrix, target = (np.concatenate([a.real, a.imag]) for a in (matrix, target))
        matrix, target = (np.nan_to_num(a, posinf=0, neginf=0) for a in (matrix, target))
        norms = np.abs(matrix).max(axis=0) + TINY
        return (np.linalg.lstsq(matrix / norms, target, EPSILON)[0].T / norms).T

    def shortest(wanted: Array) -> Array:
        best = solved(upper, wanted)
        enough = max(2 * np.abs(upper @ best - wanted).max(), _ROUNDING)
        while count := best.size - 1:
            top = solved(upper[:, :count], wanted)
            if not np.abs(upper[:, :count] @ top - wanted).max() <= enough:
                break
            best = top
        return best

    relative = lower * scales[:, None]
    bottom = solved(relative, phases)
    products = [column[:, None] * lower for column in y.T]

    def unmatched(terms: Array) -> Array:
        """Return what no numerator can match of r q."""
        wanted = [each @ terms for each in products]
        return np.concatenate([each - upper @ solved(upper, each) for each in wanted])

    # Poles that are close together have few digits.
    is_free = np.arange(bottom.size) != np.abs(bottom).argmax()
    changes = np.concatenate([unmatched(np.eye(bottom.size)), _ROUNDING * relative])[:, is_free]
    for _ in range(2 * (bottom.size > 1)):
        misses, trial = unmatched(bottom), bottom.copy()
        trial[is_free] -= solved(changes, np.append(misses, np.zeros(len(lower))))
        if np.abs(unmatched(trial)).max() < np.abs(misses).max() / 2:
            bottom = trial
    return [shortest(each @ bottom) for each in products], bottom


def _warn_of_loss(
    r: Any, targets: Targets, local: Array, values: Array, has_interval: bool
) -> None:
    """Compare the error with half that of the fit, and with the function's own rounding error."""
    sizes = np.fmin(_nearby(targets, np.abs(targets.y).max(axis=1)), targets.scales)
    allowed = _EXACT * np.finfo(r.dtype).eps * local + (r.info.error / 2 if r.info else 0) * sizes
    errors = np.nan_to_num(np.abs(values - targets.y).max(axis=1), nan=np.inf, posinf=np.inf)
    if errors[worst := (errors / allowed).argmax()] > allowed[worst]:
        advice = "try basis='chebyshev', " * has_interval
        warn(
            f"in this basis, rounding leaves the coefficients an error of {errors[worst]:.1e} "
            f"where the function has the size {sizes[worst]:.1e}; {advice}lower the degree, or use "
            "its nodes, values and weights",
            RuntimeWarning,
        )
