"""Checking the options of `regress`, alone, against each other and against the samples."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..._arguments import checks
from ..._types import Array
from ..constraints.passivity import PASSIVITIES
from ..constraints.shape import SHAPES
from ..options import check_count, check_type

_DEFAULT_DEGREE = 250
_REGIONS = ("stable", "disk", "real")
_SAME = 1e-9  # Conjugates that a user computed may differ by this much of their size.
_ROUNDING = 100  # Machine epsilons: an imaginary part so small is an artefact.


class RegressOptions(NamedTuple):
    """What a call of `regress` asks for."""

    #: The most poles, or with `is_exact` the number that there must be.
    degree: int
    is_exact: bool = False
    #: The numerator's degree less the denominator's.
    excess: int = 0
    rtol: float | None = None
    poles: str | Array | None = None
    real: bool = False
    may_leave_out: bool = True
    passive: str | None = None
    #: The shapes that hold together.
    shape: tuple[str, ...] = ()

    @property
    def names_the_model(self) -> bool:
        """Whether the fit is to be plain least squares."""
        return self.is_exact or self.poles is not None


def check_regress_options(
    degree: Any, max_degree: Any, rtol: Any, poles: Any, real: Any, outliers: Any
) -> RegressOptions:
    """Check the options that do not depend on the samples."""
    if not isinstance(real, bool | np.bool_):
        raise TypeError(f"real must be True or False, but it is {real!r}")
    if not isinstance(outliers, str) or outliers.lower() not in ("drop", "keep"):
        raise ValueError(f"outliers must be 'drop' or 'keep', but it is {outliers!r}")
    flags = bool(real), outliers.lower() == "drop"
    rtol = checks.as_rtol(rtol)
    most = check_count("max_degree", max_degree, 0)
    poles = _poles(poles)
    count, excess = _degree(degree)
    if isinstance(poles, np.ndarray):
        if count not in (None, poles.size):
            raise ValueError(
                f"degree asks for {count} poles, but poles holds {poles.size}; leave out degree, "
                f"or pass (m, {poles.size}) to set the numerator's degree m"
            )
        count = poles.size
    if count is None:
        return RegressOptions(
            _DEFAULT_DEGREE if most is None else most, False, 0, rtol, poles, *flags
        )
    if most is not None and count > most:
        raise ValueError(
            f"{count} poles are asked for, but max_degree is {most}; leave out max_degree"
        )
    return RegressOptions(count, True, excess, rtol, poles, *flags)


def with_conditions(wishes: RegressOptions, passive: Any, shape: Any) -> RegressOptions:
    """Check `passive` and `shape`, and add them with all that they imply."""
    passive, shape = _one_of("passive", passive, PASSIVITIES), _shapes(shape)
    if passive and shape:
        raise ValueError("passive is for a frequency response and shape for real data; pass one")
    if not passive:
        return wishes._replace(shape=shape)
    poles = "stable" if wishes.poles is None else wishes.poles
    if poles != "stable" if isinstance(poles, str) else (poles.real >= 0).any():
        raise ValueError(
            "a passive model has its poles left of the imaginary axis; leave out poles, or "
            "prescribe only such"
        )
    if wishes.excess > 0:
        raise ValueError("a passive fit is bounded at infinity, so degree=(m, n) needs m <= n")
    return wishes._replace(passive=passive, poles=poles, real=True)


def _one_of(name: str, given: Any, choices: Iterable[str]) -> str | None:
    if given is None or (isinstance(given, str) and given.lower() in choices):
        return given and given.lower()
    raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, but it is {given!r}")


def _shapes(given: Any) -> tuple[str, ...]:
    """Return the names of the shapes, each once, in the order of their derivatives."""
    if given is None:
        return ()
    names = list(given) if isinstance(given, tuple | list) else [given]
    by_order: dict[int, str] = {}
    for name in names:
        if not (isinstance(name, str) and name.lower() in SHAPES):
            raise ValueError(
                f"shape must be one of {', '.join(map(repr, SHAPES))}, or a tuple of them, but "
                f"it is {given!r}"
            )
        first = by_order.setdefault(SHAPES[name.lower()][0], name.lower())
        if first != name.lower():
            raise ValueError(
                f"shape holds both {first!r} and {name!r}, which contradict each other; keep one"
            )
    return tuple(by_order[order] for order in sorted(by_order))


def _degree(degree: Any) -> tuple[int | None, int]:
    if not (isinstance(degree, tuple | list) or np.ndim(degree)):
        return check_count("degree", degree, 0), 0
    m, n = check_type(degree)
    if m > n + 1:
        raise ValueError(
            f"degree=(m, n) needs 0 <= m <= n + 1, but it is ({m}, {n}); pass ({m}, {m - 1}), "
            "which includes that type"
        )
    return n, m - n


def _poles(poles: Any) -> str | Array | None:
    if poles is None or (isinstance(poles, str) and poles.lower() in _REGIONS):
        return poles and poles.lower()
    if isinstance(poles, str):
        raise ValueError(
            f"poles must be 'stable', 'disk', 'real' or an array of poles, but it is {poles!r}"
        )
    array = checks.as_finite("poles", poles)
    if array.dtype.kind == "b" or (array.dtype.kind in "iu" and not array.ndim):
        raise TypeError(
            f"poles says where the poles are, but it is {poles!r}; pass degree=n for n poles, "
            "or poles=[p] for one at p"
        )
    if sum(length != 1 for length in array.shape) > 1:
        raise ValueError(f"poles must be a vector, but its shape is {array.shape}")
    return array.ravel().astype(complex)


def reconciled(x: Array, y: Array, wishes: RegressOptions) -> tuple[Array, Array, RegressOptions]:
    """Check the options against the samples, and drop imaginary parts that are not there."""
    if wishes.passive:
        x = _on_the_axis(x, y)
    elif not x.imag.any():
        x, rounding = x.real, _ROUNDING * np.finfo(y.dtype).eps * wishes.real
        if (np.abs(y.imag) <= rounding * np.abs(y).max(axis=0)).all():
            y = y.real
        elif wishes.real:
            raise ValueError(
                "real=True makes r real at real points, but x is real and y is complex; for a "
                "frequency response pass x = 2j * np.pi * f, or else leave out real"
            )
    if wishes.shape and checks.double_dtype(x, y).kind == "c":
        raise ValueError(
            f"shape needs real x and y, but {'xy'[np.isrealobj(x)]} is complex; "
            "fit a real part or a modulus"
        )
    if not isinstance(poles := wishes.poles, np.ndarray):
        return x, y, wishes
    if wishes.real or checks.double_dtype(x, y).kind == "f":
        poles = _paired(poles, "real=True" if wishes.real else "real x and y")
    for pole in poles:
        if wishes.shape and not pole.imag and x.min() <= pole.real <= x.max():
            raise ValueError(
                f"no function with a pole at {pole.real:.6g} is {' and '.join(wishes.shape)} there"
            )
        if (np.abs(x - pole) <= 4 * np.finfo(x.dtype).eps * abs(pole)).any():
            raise ValueError(
                f"poles holds {pole if pole.imag else pole.real:.6g}, which is also a sample "
                "point, where r would be infinite; leave out that sample, or move the pole"
            )
    return x, y, wishes._replace(poles=poles)


def _on_the_axis(x: Array, y: Array) -> Array:
    """Return the points of a passive fit, without real parts that are only rounding."""
    if y.ndim > 1 and (y.ndim != 3 or y.shape[1] != y.shape[2]):
        raise ValueError(
            f"passive needs values that are scalars or square matrices, but one has shape "
            f"{y.shape[1:]}; pass y of shape (M,) or (M, ports, ports)"
        )
    is_off = np.abs(x.real) > _ROUNDING * np.finfo(x.dtype).eps * np.abs(x)
    if is_off.any():
        raise ValueError(
            f"passive needs points on the imaginary axis, but x holds {x[is_off][0]:.6g}; pass "
            "x = 2j * np.pi * f"
        )
    return 1j * x.imag


def _paired(poles: Array, cause: str) -> Array:
    """Make poles exactly real or exactly conjugate, if they nearly are."""
    is_real = np.abs(poles.imag) <= _SAME**1.5 * np.abs(poles)
    waiting, pairs = poles[~is_real].tolist(), []
    while waiting:
        pole = waiting.pop()
        partner = min(waiting, key=lambda other: abs(other - pole.conjugate()), default=np.inf)
        if abs(partner - pole.conjugate()) > _SAME * abs(pole):
            raise ValueError(
                f"with {cause} the poles must come in conjugate pairs, but {pole:.6g} has no "
                f"partner; add {pole.conjugate():.6g} to poles"
            )
        waiting.remove(partner)
        pairs += [pole, pole.conjugate()]
    return np.array([*pairs, *poles[is_real].real], complex)
