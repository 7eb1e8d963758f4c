"""Arithmetic between functions: the result is fitted on their common domain."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from .._arguments.callables import Vectorized
from .._arguments.caller import warn
from .._geometry.path import Path
from .._info import ConvergenceWarning, FitInfo
from .._types import Array
from ..barycentric import Barycentric
from ..domains import Domain, Interval, path_of
from ..rational import RationalFunction, assemble, inheriting, known_domain, with_info
from ..thiele import Thiele
from .interpolation import interpolate
from .options import check_options
from .regression.driver import solve
from .regression.options import RegressOptions
from .sampling.samples import ContinuumSamples, Samples

# In machine epsilons. The operands are exact to us, so aim well below the default tolerance.
_AIM, _ENOUGH = 50, 1000
_PER_POLE = 4  # A pole that cuts so small an error by less than this only fits its rounding.
_ON_THE_DOMAIN = 1e-10  # Of its size.
_SAMPLES_PER_GAP = 16
# Times the usual size. A fit to the scale of the second would leave few digits elsewhere.
_TALL, _TOWERING = 1e3, 1e10
_KEPT = 30  # Likewise, for the samples beside a pole. Its tails tell enough.


def combine(operation: Callable[..., Array], *functions: RationalFunction) -> RationalFunction:
    """Fit ``operation(*values)``. An `info` would omit the operands' errors, so there is none."""
    shapes = [r.values.shape[1:] for r in functions]
    try:
        axes = len(np.broadcast_shapes(*shapes))
    except ValueError:
        raise ValueError(
            f"the values of two functions must broadcast, but their shapes are {shapes[0]} and "
            f"{shapes[1]}"
        ) from None

    def operands(x: Array) -> list[Array]:
        return [
            r(x, precision="extended").reshape(x.size, *(1,) * (axes - len(shape)), *shape)
            for r, shape in zip(functions, shapes, strict=True)
        ]

    def f(x: Array) -> Array:
        with np.errstate(all="ignore"):
            return operation(*operands(x))

    domain = _common_domain(functions)
    poles = [r.poles() for r in functions]
    if operation in (operator.truediv, np.reciprocal):
        poles += [np.concatenate(_roots(functions[-1]))]
    samples, singular = _sample(f, domain, functions, poles), np.concatenate(poles)
    dtype = np.result_type(*(r.dtype for r in functions))
    unit = float(np.finfo(dtype).eps)
    if operation in (operator.add, operator.sub):  # What cancels leaves its rounding errors.
        unit *= max(max(np.abs(part).max() for part in operands(samples.x)) / samples.size, 1)
    aim = min((_AIM if dtype.char in "dD" else 1) * unit, 0.1)

    methods = ["thiele", "aaa"] if all(isinstance(r, Thiele) for r in functions) else ["aaa"]
    most = 250 + 2 * sum(r.nodes.size for r in functions)
    for method in methods:
        r, info, _ = interpolate(samples, check_options(method, aim, most, None))
        if info.error <= _ENOUGH * unit:
            break
    else:
        warn(
            f"the result of the arithmetic is fitted only to a relative error of {info.error:.1e}; "
            "combine the values of the functions instead, or fit on a smaller domain",
            ConvergenceWarning,
        )
    if isinstance(r, Barycentric) and info.error <= _ENOUGH * unit:
        r, info = _leanest(r, info, samples, _ENOUGH * unit)
        if _is_real(f, samples, _ENOUGH * unit):
            r, info = _real_fit(samples, _ENOUGH * unit, most, singular) or (r, info)
    dtype = np.result_type(dtype, 0j if r.dtype.kind == "c" else 0.0)
    result = assemble(type(r), r.nodes, r.values, r.weights, dtype, None, domain)
    return inheriting(result, with_info(r, info), *functions)


def _leanest(
    r: RationalFunction, info: FitInfo, samples: Samples, enough: float
) -> tuple[RationalFunction, FitInfo]:
    """Go back to the first step that is enough, if the later ones only chased rounding error."""
    first = int(np.argmax(info.errors <= enough))
    later = r.nodes.size - 1 - first
    if later > 0 and info.errors[first] < info.error * _PER_POLE**later:
        lean, report, _ = interpolate(samples, check_options("aaa", enough, first + 1, None))
        if report.converged:
            return lean, report
    return r, info


def _is_real(f: Callable[[Array], Array], samples: Samples, enough: float) -> bool:
    """Tell whether a function of complex points on a segment is that of a real system."""
    if samples.x.dtype.kind != "c" or not isinstance(samples.domain, Interval):
        return False
    mirrored = f(samples.x.conj()).conj().reshape(samples.y.shape)
    is_bounded = path_of(samples.domain).is_bounded
    return is_bounded and bool(np.abs(mirrored - samples.y).max() <= enough * samples.size)


def _real_fit(
    samples: Samples, enough: float, most: int, poles: Array
) -> tuple[RationalFunction, FitInfo] | None:
    """Fit with conjugate poles, and no more than are needed."""
    y = samples.y.reshape(-1, *samples.value_shape)
    wishes = RegressOptions(most, rtol=enough, real=True, may_leave_out=False)
    solution = solve(samples.x, y, np.ones(y.shape), wishes, poles)
    return (solution.function, solution.info) if solution.info.converged else None


def _sample(
    f: Callable[[Array], Array],
    domain: Domain,
    functions: tuple[RationalFunction, ...],
    poles: list[Array],
) -> Samples:
    """Sample on demand; or, since that forbids poles on the domain, once for all if it has any."""
    path, singular = path_of(domain), np.concatenate(poles)
    nodes = np.concatenate([r.nodes for r in functions])
    gaps = np.abs(singular[:, None] - nodes).min(axis=1)
    is_on_curve = path.distance(singular) <= _ON_THE_DOMAIN * np.maximum(gaps, np.abs(singular))
    plain = np.union1d(path.foot(nodes), path.window(nodes).grid(17))
    feet, usual = path.foot(singular), _usual_size(f(_between(path, plain)))
    # Rounding splits a multiple pole into several off the curve, but their height gives it away.
    # A true peak, however sharp, has a node on it.
    tallest = max(_TOWERING * usual, _TALL * np.nan_to_num(np.abs(f(nodes)), posinf=0).max())
    is_split = np.concatenate([_have_partners(own, path) for own in poles])
    is_towering = is_split.any() and not (np.abs(f(path.points(feet[is_split]))) <= tallest).all()
    if not (path.on_side(singular).any() or is_on_curve.any() or is_towering):
        return ContinuumSamples(Vectorized("the result", f), domain)
    x = _between(path, np.union1d(plain, feet))
    y = f(x)
    kept = np.abs(y).reshape(x.size, -1).max(axis=1) <= _KEPT * usual
    return Samples(x[kept], y[kept], domain)


def _have_partners(poles: Array, path: Path) -> Array:
    """Tell which poles have another about as near as the curve is."""
    return (np.abs(poles[:, None] - poles) <= 4 * path.distance(poles)[:, None]).sum(axis=1) > 1


def _between(path: Path, breaks: Array) -> Array:
    """Return the ends, and some points in each gap between the parameters `breaks`."""
    fractions = (np.arange(_SAMPLES_PER_GAP) + 0.5) / _SAMPLES_PER_GAP
    t = np.append(breaks[:-1, None] + np.diff(breaks)[:, None] * fractions, breaks[[0, -1]])
    return np.unique(path.points(t))


def _usual_size(y: Array) -> float:
    sizes = np.abs(y).reshape(len(y), -1).max(axis=1)
    return float(np.quantile(sizes[np.isfinite(sizes)], 0.9)) if np.isfinite(sizes).any() else 0.0


def _roots(r: RationalFunction) -> list[Array]:
    if r.values.ndim == 1:
        return [r.roots()]
    columns = r.values.reshape(r.nodes.size, -1).T
    return [assemble(type(r), r.nodes, column, r.weights, r.dtype).roots() for column in columns]


def _common_domain(functions: tuple[RationalFunction, ...]) -> Domain:
    domains = [known_domain(r) for r in functions]
    # What was not fitted, and has no domain, is at home anywhere.
    known = [
        d for r, d in zip(functions, domains, strict=True) if d or (r.info and r.nodes.size > 1)
    ]
    common = _intersection(known[0], known[-1]) if known and all(known) else None
    if common is None:
        names = " and ".join(str(domain or "unknown") for domain in domains)
        raise ValueError(
            f"this arithmetic needs a common domain to fit on, but the domains are {names}; "
            "choose one, as in approximate(lambda x: r1(x) * r2(x), domain)"
        )
    return common


def _intersection(first: Any, second: Any) -> Domain | None:
    if first == second:
        return first
    paths = path_of(first), path_of(second)
    if isinstance(first, Interval) and isinstance(second, Interval):
        ends = {
            end
            for own, other, path in ((first, second, paths[1]), (second, first, paths[0]))
            for end in (own.a, own.b)
            if end in (other.a, other.b) or (np.isfinite(end) and _holds(path, np.array([end])))
        }
        ranked = np.sort(np.array(list(ends), complex))
        return Interval(*ranked[[0, -1]].tolist()) if len(ends) > 1 else None
    for domain, inner, outer in ((first, *paths), (second, *paths[::-1])):
        curve_is_held = _holds(outer, inner.points(inner.grid(65)))
        # A region must be on the same side, and the other's curve must not run through it.
        if curve_is_held and inner.side in (None, outer.side):
            border = outer.points(outer.grid(65))
            if not (inner.on_side(border) & ~_is_on(inner, border)).any():
                return domain
    return None


def _is_on(path: Path, z: Array) -> Array:
    size = np.abs(path.points(path.grid(5)) - path.center).max() if path.is_bounded else 0
    return path.distance(z) <= 1e-12 * size + 1e-15 * np.abs(z)


def _holds(path: Path, z: Array) -> bool:
    return bool((_is_on(path, z) | path.on_side(z)).all())
