"""A rational function as the ratio of two polynomial series.

The poles give a first denominator. Numerators then follow by least squares, with a correction to
it. Each has the least degree that is as good as the nominal one, and the result is checked as a
user would evaluate it.
"""

from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev, polynomial

from .._algebra.zeros import unit_scale
from .._arguments.caller import warn
from .._types import Array
from .targets import Targets, choose_targets

_EPSILON = float(np.finfo(float).eps)
_ROUNDING = (
    200  # Machine epsilons. A fit's leading coefficient that should vanish is about so large.
)
_EXACT = 10_000  # Likewise: ten times the default tolerance of a fit.


def coefficients(r: Any, basis: str, ends: Array | None, is_fit: bool) -> tuple[Any, Any]:
    """Return numerator and denominator. A Chebyshev series is on the segment between `ends`."""
    if not isinstance(basis, str) or basis.lower() not in ("power", "chebyshev"):
        raise ValueError(f"basis must be 'power' or 'chebyshev', but it is {basis!r}")
    poles, nodes, is_power = r.poles(), r.nodes.astype(complex), basis.lower() == "power"
    if not is_power and ends is None:
        raise ValueError(
            "a Chebyshev series needs a function on a finite interval; use basis='power'"
        )
    targets = choose_targets(r, nodes, poles, is_fit)
    targets = targets.where(np.isfinite(targets.scales))
    mirrored = r(targets.x.conj(), precision="extended").reshape(targets.y.shape).conj()
    is_real = targets.error(mirrored) <= _ROUNDING * _EPSILON and (
        is_power or np.isrealobj(np.asarray(ends))
    )
    scale = unit_scale(targets.x)
    # Only rounding keeps a pole from infinity if it hardly changes the denominator.
    poles = poles[np.abs(poles) * scale * (_ROUNDING * _EPSILON) < 1]
    if is_power:
        t, family = targets.x * scale, polynomial.polyvander
    else:
        t, family = Chebyshev([0, 1], ends)(targets.x), chebyshev.chebvander
    with np.errstate(all="ignore"):
        logs = np.log(targets.x[:, None] - poles).sum(axis=1)
        scales = targets.scales if is_fit else _local_scales(targets)
        bottoms = np.exp(logs - logs.real.mean())
        sizes = np.abs(bottoms) * scales
        most = r.degree[0] if is_fit or r.values.ndim > 1 else r.roots().size
        tops, bottom = _fitted(
            targets._replace(scales=scales),
            family(t, most) / sizes[:, None],
            family(t, poles.size) / sizes[:, None],
            bottoms / sizes,
            is_real,
        )

        def series(terms: Array) -> Any:
            if is_power:
                return Polynomial(terms * scale ** np.arange(float(terms.size)))
            return Chebyshev(terms, ends)

        is_present = np.abs(bottom) > _ROUNDING * _EPSILON * np.abs(bottom).max()
        unit = series(bottom).coef[is_present.argmax()]
        q, p = series(bottom / unit), np.empty(len(tops), object)
        for k, top in enumerate(tops):
            p[k] = series(top / unit)
        error = targets.error(np.column_stack([each(targets.x) / q(targets.x) for each in p]))
    if error > (allowed := max(_EXACT * np.finfo(r.dtype).eps, r.info.error / 2 if r.info else 0)):
        advice = "try basis='chebyshev', " * (is_power and ends is not None)
        warn(
            f"in this basis, rounding leaves the coefficients a relative error of {error:.1e}, "
            f"where the function itself is good to {allowed:.1e}; {advice}fit with a lower degree, "
            "or use its nodes, values and weights",
            RuntimeWarning,
        )
    return p.reshape(r.values.shape[1:])[()], q


def _local_scales(targets: Targets) -> Array:
    """Return the size of the function near each modulus, so that every decade counts."""
    moduli, sizes = np.abs(targets.x), np.abs(targets.y).max(axis=1)
    is_near = (moduli[:, None] <= 4 * moduli) & (moduli <= 4 * moduli[:, None])
    local = (is_near * sizes).max(axis=1)
    return np.where(local > 0, np.minimum(local, targets.scales), targets.scales)


def _fitted(
    targets: Targets, upper: Array, lower: Array, bottoms: Array, is_real: bool
) -> tuple[list[Array], Array]:
    """Return each numerator's coefficients and the denominator's, in two weighted bases."""

    def solved(matrix: Array, target: Array) -> Array:
        if is_real:
            matrix, target = (np.concatenate([a.real, a.imag]) for a in (matrix, target))
        matrix, target = (np.nan_to_num(a, posinf=0, neginf=0) for a in (matrix, target))
        norms = np.abs(matrix).max(axis=0) + np.finfo(float).tiny
        return (np.linalg.lstsq(matrix / norms, target, _EPSILON)[0].T / norms).T

    def shortest(wanted: Array) -> Array:
        best = solved(upper, wanted)
        enough = max(2 * np.abs(upper @ best - wanted).max(), _ROUNDING * _EPSILON)
        while count := best.size - 1:
            top = solved(upper[:, :count], wanted)
            if not np.abs(upper[:, :count] @ top - wanted).max() <= enough:
                break
            best = top
        return best

    bottom, n = (
        solved(lower * targets.scales[:, None], bottoms * targets.scales),
        lower.shape[1] - 1,
    )
    # What no numerator can match of r q, for each term of q. Multiple poles have few digits.
    products = [column[:, None] * lower for column in targets.y.T]
    misses = np.concatenate([each - upper @ solved(upper, each) for each in products])
    if n and np.abs(misses @ bottom).max() > _ROUNDING * _EPSILON:
        free = np.arange(n + 1) != np.abs(bottom).argmax()
        anchored = np.concatenate(
            [misses[:, free], _ROUNDING * _EPSILON * lower[:, free] * targets.scales[:, None]]
        )
        bottom[free] -= solved(anchored, np.append(misses @ bottom, np.zeros(len(lower))))

    return [shortest(each @ bottom) for each in products], bottom
