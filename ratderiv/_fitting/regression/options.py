"""Checking the options of `regress`, alone, against each other and against the samples."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..._arguments import checks
from ..._types import Array
from ..constraints.passivity import PASSIVITIES
from ..constraints.shape import SHAPES
from ..options import check_count, check_degree_pair

_DEFAULT_MAX_DEGREE = 250  # The documented default of `max_degree`.
_REGIONS = ("stable", "disk", "real")
# Two prescribed poles count as conjugates if they differ from that by at most this fraction of
# their size. A round choice, which allows for poles that the user computed separately.
_CONJUGATE_RTOL = 1e-9
# A prescribed pole counts as real if its imaginary part is at most this fraction of its size. That
# is about 140 machine epsilons, so only rounding error is discarded.
_REAL_POLE_RTOL = _CONJUGATE_RTOL**1.5
# In machine epsilons of the input's type. A real or imaginary part this small, relative to the
# numbers' size, is taken as rounding error and dropped. A round choice.
_NEGLIGIBLE_EPSILONS = 100


class RegressOptions(NamedTuple):
    """The options of `regress`, checked and in a standard form."""

    #: The most poles allowed, or with `has_fixed_degree` the number required.
    degree: int
    #: Whether the user gave the degree, or the poles themselves.
    has_fixed_degree: bool = False
    #: The numerator's degree minus the denominator's. It is at most 1.
    excess: int = 0
    #: The relative error at which to stop adding poles, or None to go on to the noise level.
    rtol: float | None = None
    #: The name of a region, the prescribed poles, or None if they may be anywhere.
    poles: str | Array | None = None
    #: Whether r(conj x) must be conj r(x).
    real: bool = False
    #: Whether outliers may be left out or given less weight.
    drop_outliers: bool = True
    #: A key of `PASSIVITIES`, or None.
    passive: str | None = None
    #: Keys of `SHAPES`, which must all hold.
    shape: tuple[str, ...] = ()

    @property
    def unknowns(self) -> int:
        """The coefficients that a scalar-valued function of this degree has, with free poles."""
        return 2 * self.degree + self.excess + 1

    @property
    def is_plain(self) -> bool:
        """Whether `degree` or `poles` was given, which rules out a model of the covariance."""
        return self.has_fixed_degree or self.poles is not None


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
    limit = check_count("max_degree", max_degree, 0)
    poles = _check_poles(poles)
    count, excess = _check_degree(degree)
    if isinstance(poles, np.ndarray):
        if count not in (None, poles.size):
            raise ValueError(
                f"degree asks for {count} poles, but poles holds {poles.size}; leave out degree, "
                f"or pass (m, {poles.size}) to set the numerator's degree m"
            )
        count = poles.size
    if count is None:
        return RegressOptions(
            _DEFAULT_MAX_DEGREE if limit is None else limit, False, 0, rtol, poles, *flags
        )
    if limit is not None and count > limit:
        raise ValueError(
            f"{count} poles are asked for, but max_degree is {limit}; leave out max_degree"
        )
    return RegressOptions(count, True, excess, rtol, poles, *flags)


def add_constraint_options(options: RegressOptions, passive: Any, shape: Any) -> RegressOptions:
    """Check `passive` and `shape`, and return the options with them and all that they imply."""
    passive, shape = _check_choice("passive", passive, PASSIVITIES), _check_shapes(shape)
    if passive and shape:
        raise ValueError("passive is for a frequency response and shape for real data; pass one")
    if not passive:
        return options._replace(shape=shape)
    poles = "stable" if options.poles is None else options.poles
    is_stable = poles == "stable" if isinstance(poles, str) else (poles.real < 0).all()
    if not is_stable:
        raise ValueError(
            "a passive model has its poles left of the imaginary axis; leave out poles, or "
            "prescribe only poles with negative real parts"
        )
    if options.excess > 0:
        raise ValueError("a passive fit is bounded at infinity, so degree=(m, n) needs m <= n")
    return options._replace(passive=passive, poles=poles, real=True)


def _check_choice(name: str, given: Any, choices: Iterable[str]) -> str | None:
    """Return one of the `choices` in lower case, or None. `name` is for the error message."""
    if given is None or (isinstance(given, str) and given.lower() in choices):
        return given and given.lower()
    raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, but it is {given!r}")


def _check_shapes(given: Any) -> tuple[str, ...]:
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


def _check_degree(degree: Any) -> tuple[int | None, int]:
    """Return the number of poles, or None, and the numerator's degree minus that number."""
    if not (isinstance(degree, tuple | list) or np.ndim(degree)):
        return check_count("degree", degree, 0), 0
    m, n = check_degree_pair(degree)
    if m > n + 1:
        raise ValueError(
            f"degree=(m, n) needs 0 <= m <= n + 1, but it is ({m}, {n}); pass ({m}, {m - 1}), "
            "which includes that type"
        )
    return n, m - n


def _check_poles(poles: Any) -> str | Array | None:
    """Return None, the name of a region, or the prescribed poles as a complex vector."""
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


def check_against_samples(
    x: Array, y: Array, options: RegressOptions
) -> tuple[Array, Array, RegressOptions]:
    """Check the options against the samples, and return all three in the form that `solve` takes.

    Complex arrays whose imaginary parts vanish become real. For a real function, prescribed poles
    are made exactly conjugate.
    """
    if options.passive:
        x = _check_imaginary_points(x, y)
    elif not x.imag.any():
        x = x.real
        rounding = _NEGLIGIBLE_EPSILONS * np.finfo(y.dtype).eps if options.real else 0
        if (np.abs(y.imag) <= rounding * np.abs(y).max(axis=0)).all():
            y = y.real
        elif options.real:
            raise ValueError(
                "real=True makes r real at real points, but x is real and y is complex; for a "
                "frequency response pass x = 2j * np.pi * f, or else leave out real"
            )
    if options.shape and checks.double_dtype(x, y).kind == "c":
        raise ValueError(
            f"shape needs real x and y, but {'xy'[np.isrealobj(x)]} is complex; "
            "fit a real part or a modulus"
        )
    if not isinstance(poles := options.poles, np.ndarray):
        return x, y, options
    if options.real or checks.double_dtype(x, y).kind == "f":
        poles = _pair_conjugates(poles, "real=True" if options.real else "real x and y")
    for pole in poles:
        if options.shape and not pole.imag and x.min() <= pole.real <= x.max():
            raise ValueError(
                f"no function with a pole at {pole.real:.6g} is {' and '.join(options.shape)} there"
            )
        if (np.abs(x - pole) <= 4 * np.finfo(x.dtype).eps * abs(pole)).any():
            raise ValueError(
                f"poles holds {pole if pole.imag else pole.real:.6g}, which is also a sample "
                "point, where r would be infinite; leave out that sample, or move the pole"
            )
    return x, y, options._replace(poles=poles)


def _check_imaginary_points(x: Array, y: Array) -> Array:
    """Check the samples of a passive fit, and return the points exactly on the imaginary axis."""
    if y.ndim > 1 and (y.ndim != 3 or y.shape[1] != y.shape[2]):
        raise ValueError(
            f"passive needs values that are scalars or square matrices, but one has shape "
            f"{y.shape[1:]}; pass y of shape (M,) or (M, ports, ports)"
        )
    is_off = np.abs(x.real) > _NEGLIGIBLE_EPSILONS * np.finfo(x.dtype).eps * np.abs(x)
    if is_off.any():
        raise ValueError(
            f"passive needs points on the imaginary axis, but x holds {x[is_off][0]:.6g}; pass "
            "x = 2j * np.pi * f"
        )
    return 1j * x.imag


def _pair_conjugates(poles: Array, cause: str) -> Array:
    """Make nearly real poles exactly real, and the others exactly conjugate, or raise.

    `cause` tells the user why the function has to be real.
    """
    is_real = np.abs(poles.imag) <= _REAL_POLE_RTOL * np.abs(poles)
    unpaired, pairs = poles[~is_real].tolist(), []
    while unpaired:
        pole = unpaired.pop()
        partner = min(unpaired, key=lambda other: abs(other - pole.conjugate()), default=np.inf)
        if abs(partner - pole.conjugate()) > _CONJUGATE_RTOL * abs(pole):
            raise ValueError(
                f"with {cause} the poles must come in conjugate pairs, but {pole:.6g} has no "
                f"partner; add {pole.conjugate():.6g} to poles"
            )
        unpaired.remove(partner)
        pairs += [pole, pole.conjugate()]
    return np.array([*pairs, *poles[is_real].real], complex)
