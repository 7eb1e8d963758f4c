"""Arithmetic on rational functions, such as ``r1 * r2``, by fitting the result again.

An exact sum or product would have all the poles of both operands, even those that cancel. So
`combine` evaluates the operands in extended precision on their common domain, applies the operation
to the values, and approximates that function nearly to rounding error. It then drops poles that
only fit rounding error, and restores the conjugate symmetry of a real system.

Operations with a constant are exact, and are in `_calculus/arithmetic.py`. The thresholds here are
our own heuristics.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from .._arguments.callables import Vectorized
from .._arguments.caller import warn
from .._floats import ROUNDING_EPSILONS
from .._geometry.path import Path
from .._info import ConvergenceWarning, FitInfo
from .._types import Array
from ..barycentric import Barycentric
from ..domains import Domain, Interval, path_of
from ..rational import RationalFunction, assemble, inherit_errors, known_domain, with_info
from ..thiele import Thiele
from .interpolation import interpolate
from .options import DEFAULT_MAX_POLES, check_options
from .regression.driver import solve
from .regression.options import RegressOptions
from .sampling.samples import ContinuumSamples, Samples

# The tolerance of a fit in double precision, in machine epsilons. The operands count as exact, so
# this is well below the default tolerance `ROUNDING_EPSILONS`, at which the result is still
# accepted.
_TARGET_EPSILONS = 50
# Near rounding error, a pole that cuts the error by less than this factor fits only the rounding.
_MIN_GAIN_PER_POLE = 4
# A pole counts as on the domain if its distance from it is below this fraction of the pole's
# magnitude, or of its distance from the nearest node. That allows for the error of a computed pole.
_ON_DOMAIN_RTOL = 1e-10
# The points in each gap between nodes, where the result is sampled on a fixed grid. A round choice.
_SAMPLES_PER_GAP = 16
# A peak is taken for a multiple pole on the domain if it exceeds both of these multiples: of the
# largest value at the operands' nodes, and of the typical size of the result. A fit relative to
# the second height would leave few correct digits elsewhere.
_POLE_OVER_NODE_VALUES = 1e3
_POLE_OVER_TYPICAL_SIZE = 1e10
# Beside a pole on the domain, samples above this multiple of the typical size are left out. The
# tails determine the pole, and taller samples would loosen the tolerance everywhere else.
_MAX_SAMPLE_OVER_TYPICAL_SIZE = 30


def combine(operation: Callable[..., Array], *functions: RationalFunction) -> RationalFunction:
    """Return a fit of ``operation(*values)``, where the values are those of one or two functions.

    The result has no `info`, since the error in it would omit the errors of the operands.
    """
    shapes = [r.values.shape[1:] for r in functions]
    try:
        axes = len(np.broadcast_shapes(*shapes))
    except ValueError:
        raise ValueError(
            f"the values of two functions must broadcast, but their shapes are {shapes[0]} and "
            f"{shapes[1]}"
        ) from None

    def operands(x: Array) -> list[Array]:
        # Axes of length 1 go after the points' axis, so that the values broadcast as in NumPy.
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
    samples, all_poles = _sample(f, domain, functions, poles), np.concatenate(poles)
    dtype = np.result_type(*(r.dtype for r in functions))
    rounding_error = float(np.finfo(dtype).eps)
    if operation in (operator.add, operator.sub):  # Cancellation magnifies the rounding errors.
        largest_operand = max(np.abs(part).max() for part in operands(samples.x))
        rounding_error *= max(largest_operand / samples.max_value, 1)
    target = min((_TARGET_EPSILONS if dtype.char in "dD" else 1) * rounding_error, 0.1)
    acceptable = ROUNDING_EPSILONS * rounding_error

    methods = ["thiele", "aaa"] if all(isinstance(r, Thiele) for r in functions) else ["aaa"]
    max_nodes = DEFAULT_MAX_POLES + 2 * sum(r.nodes.size for r in functions)
    for method in methods:
        r, info, _ = interpolate(samples, check_options(method, target, max_nodes, None))
        if info.error <= acceptable:
            break
    else:
        warn(
            f"the result of the arithmetic is fitted only to a relative error of {info.error:.1e}; "
            "combine the values of the functions instead, or fit on a smaller domain",
            ConvergenceWarning,
        )
    if isinstance(r, Barycentric) and info.error <= acceptable:
        r, info = _drop_needless_poles(r, info, samples, acceptable)
        if _is_conjugate_symmetric(f, samples, acceptable):
            r, info = _fit_real_system(samples, acceptable, max_nodes, all_poles) or (r, info)
    dtype = np.result_type(dtype, 0j if r.dtype.kind == "c" else 0.0)
    result = assemble(type(r), r.nodes, r.values, r.weights, dtype, None, domain)
    return inherit_errors(result, with_info(r, info), *functions)


def _drop_needless_poles(
    r: RationalFunction, info: FitInfo, samples: Samples, rtol: float
) -> tuple[RationalFunction, FitInfo]:
    """Go back to the first step of AAA that meets `rtol`, if the later steps gained little."""
    first = int(np.argmax(info.errors <= rtol))
    later_steps = r.nodes.size - 1 - first
    if later_steps > 0 and info.errors[first] < info.error * _MIN_GAIN_PER_POLE**later_steps:
        smaller, its_info, _ = interpolate(samples, check_options("aaa", rtol, first + 1, None))
        if its_info.converged:
            return smaller, its_info
    return r, info


def _is_conjugate_symmetric(f: Callable[[Array], Array], samples: Samples, rtol: float) -> bool:
    """Tell whether f(conj x) = conj f(x), as for a real system, on a bounded complex segment."""
    if samples.x.dtype.kind != "c" or not isinstance(samples.domain, Interval):
        return False
    mirrored = f(samples.x.conj()).conj().reshape(samples.y.shape)
    is_bounded = path_of(samples.domain).is_bounded
    return is_bounded and bool(np.abs(mirrored - samples.y).max() <= rtol * samples.max_value)


def _fit_real_system(
    samples: Samples, rtol: float, max_poles: int, poles: Array
) -> tuple[RationalFunction, FitInfo] | None:
    """Fit by least squares with conjugate pairs of poles, starting from the given `poles`.

    Return None if that does not meet `rtol`.
    """
    y = samples.y.reshape(-1, *samples.value_shape)
    options = RegressOptions(max_poles, rtol=rtol, real=True, drop_outliers=False)
    solution = solve(samples.x, y, np.ones(y.shape), options, poles)
    return (solution.function, solution.info) if solution.info.converged else None


def _sample(
    f: Callable[[Array], Array],
    domain: Domain,
    functions: tuple[RationalFunction, ...],
    poles: list[Array],
) -> Samples:
    """Return the samples to fit. `poles` lists each operand's poles, and any zeros of a divisor.

    A fit on a continuum allows no pole on the domain. So if the result may have one, it is sampled
    on a fixed grid instead.
    """
    path, all_poles = path_of(domain), np.concatenate(poles)
    nodes = np.concatenate([r.nodes for r in functions])
    gaps = np.abs(all_poles[:, None] - nodes).min(axis=1)
    is_on_curve = path.distance(all_poles) <= _ON_DOMAIN_RTOL * np.maximum(gaps, np.abs(all_poles))
    breaks = np.union1d(path.nearest_parameter(nodes), path.bounded_part(nodes).grid(17))
    feet, typical = path.nearest_parameter(all_poles), _typical_size(f(_fill_gaps(path, breaks)))
    # Rounding splits a multiple pole on the curve into a cluster just off it, which shows as a very
    # tall peak. A true peak, however sharp, has a node on it, so it is not far above their values.
    largest_at_nodes = np.nan_to_num(np.abs(f(nodes)), posinf=0).max()
    tallest = max(_POLE_OVER_TYPICAL_SIZE * typical, _POLE_OVER_NODE_VALUES * largest_at_nodes)
    is_clustered = np.concatenate([_are_clustered(group, path) for group in poles])
    has_multiple_pole = (
        is_clustered.any() and not (np.abs(f(path.points(feet[is_clustered]))) <= tallest).all()
    )
    if not (path.on_side(all_poles).any() or is_on_curve.any() or has_multiple_pole):
        return ContinuumSamples(Vectorized("the result", f), domain)
    x = _fill_gaps(path, np.union1d(breaks, feet))
    y = f(x)
    kept = np.abs(y).reshape(x.size, -1).max(axis=1) <= _MAX_SAMPLE_OVER_TYPICAL_SIZE * typical
    return Samples(x[kept], y[kept], domain)


def _are_clustered(poles: Array, path: Path) -> Array:
    """Tell which poles have another pole within four times their distance from the curve."""
    return (np.abs(poles[:, None] - poles) <= 4 * path.distance(poles)[:, None]).sum(axis=1) > 1


def _fill_gaps(path: Path, breaks: Array) -> Array:
    """Return the ends, and some points in each gap between the parameters `breaks`."""
    fractions = (np.arange(_SAMPLES_PER_GAP) + 0.5) / _SAMPLES_PER_GAP
    t = np.append(breaks[:-1, None] + np.diff(breaks)[:, None] * fractions, breaks[[0, -1]])
    return np.unique(path.points(t))


def _typical_size(y: Array) -> float:
    """Return the 90th percentile of the finite magnitudes, which a pole hardly affects."""
    sizes = np.abs(y).reshape(len(y), -1).max(axis=1)
    return float(np.quantile(sizes[np.isfinite(sizes)], 0.9)) if np.isfinite(sizes).any() else 0.0


def _roots(r: RationalFunction) -> list[Array]:
    """Return the zeros of each component."""
    if r.values.ndim == 1:
        return [r.roots()]
    columns = r.values.reshape(r.nodes.size, -1).T
    return [assemble(type(r), r.nodes, column, r.weights, r.dtype).roots() for column in columns]


def _common_domain(functions: tuple[RationalFunction, ...]) -> Domain:
    """Return the overlap of the operands' domains, or raise a `ValueError` if there is none."""
    domains = [known_domain(r) for r in functions]
    # An operand without a domain imposes none if it is a constant or was not fitted. If it was
    # fitted, to scattered points, it is not known where it is valid, and that is an error.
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
    """Return the overlap of two intervals, or whichever of two domains lies in the other."""
    if first == second:
        return first
    paths = path_of(first), path_of(second)
    if isinstance(first, Interval) and isinstance(second, Interval):
        ends = {
            end
            for own, other, path in ((first, second, paths[1]), (second, first, paths[0]))
            for end in (own.a, own.b)
            if end in (other.a, other.b) or (np.isfinite(end) and _contains(path, np.array([end])))
        }
        ranked = np.sort(np.array(list(ends), complex))
        return Interval(*ranked[[0, -1]].tolist()) if len(ends) > 1 else None
    for domain, inner, outer in ((first, *paths), (second, *paths[::-1])):
        contains_curve = _contains(outer, inner.points(inner.grid(65)))
        # A region must be on the same side, and the other's curve must not run through it.
        if contains_curve and inner.side in (None, outer.side):
            border = outer.points(outer.grid(65))
            if not (inner.on_side(border) & ~_are_on_curve(inner, border)).any():
                return domain
    return None


def _are_on_curve(path: Path, z: Array) -> Array:
    """Tell which points are on the curve, up to the rounding of the curve and of the points."""
    size = np.abs(path.points(path.grid(5)) - path.center).max() if path.is_bounded else 0
    return path.distance(z) <= 1e-12 * size + 1e-15 * np.abs(z)


def _contains(path: Path, z: Array) -> bool:
    """Tell whether all of `z` belong to the domain: to its curve, or to its side of the curve."""
    return bool((_are_on_curve(path, z) | path.on_side(z)).all())
