"""What a fit reports about itself."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ._arguments import checks
from ._types import Array
from .domains import Domain


class ErrorModes(NamedTuple):
    """The independent changes that noise makes to a least-squares fit, each of rms size.

    With ℓ the cardinal functions of the nodes and weights, and r = ℓ·values, mode j changes
    component c by ``levels[c] * ℓ·linear[c, :, j]`` with the poles held, or by
    ``ℓ·numerator[c, :, j] - r[c] * ℓ·denominator[:, j]`` as they move.
    """

    nodes: Array
    #: A column for each component.
    values: Array
    weights: Array
    levels: Array
    #: Its first axis has length 1 if the components share it.
    linear: Array
    numerator: Array
    denominator: Array

    @classmethod
    def of(cls, nodes: Array, values: Array, weights: Array) -> "ErrorModes":
        """Return a function with no modes."""
        count, components = values.shape
        shapes = (components,), (1, count, 0), (components, count, 0), (count, 0)
        return cls(nodes, values, weights, *map(np.zeros, shapes))


class Uncertainty(NamedTuple):
    """Some models of the samples, each with its modes and its probability.

    The first is the fit itself. Its mean squared error is the mean over the models of their own,
    plus their squared distance from it.
    """

    models: tuple[ErrorModes, ...]
    shares: Array
    #: If the fit is none of the others: the poles of the best, and their errors.
    poles: tuple[Array, ...] = ()


def packed(
    models: Sequence[ErrorModes], shares: Array, poles: tuple[Array, ...] = ()
) -> tuple[Array, ...]:
    """Return the arrays of all models, and then the others if there are several."""
    arrays = tuple(array for modes in models for array in modes)
    return (*arrays, shares, *poles) if len(models) > 1 else arrays


def unpacked(arrays: Sequence[Array]) -> Uncertainty:
    """Undo `packed`."""
    size = len(ErrorModes._fields)
    end = len(arrays) // size * size
    models = tuple(ErrorModes(*arrays[k : k + size]) for k in range(0, end, size))
    shares, *poles = arrays[end:] or [np.ones(1)]
    return Uncertainty(models, shares, tuple(poles))


@dataclass(frozen=True, eq=False)
class FitInfo:
    """The outcome of `approximate`, `fit` or `regress`, found at ``r.info``.

    Attributes
    ----------
    converged : bool
        Whether `error` is at most the tolerance. For `regress` without one, whether it stopped
        before `max_degree`. For minimax, whether `error` and `lower_bound` agree to 1%.
    error : float
        The largest error of the returned function at any sample, over the largest sample.
        `regress` does not count its outliers.
    errors : ndarray
        The same after each greedy step, on the samples measured at that step: those known by
        then, or for a Thiele fit of dense data a share of them. Step `i` has ``i + 1`` nodes.
        For `regress`, the least error that it saw with at most `i` poles.
    domain : Interval, Circle, Polygon, Curve or None
        For samples, the interval that the points span, or None if they are not on one line.
    noise : float, ndarray or None
        For a least-squares fit, the estimated standard deviation of each component, in the
        units of `y`. Where `sigma` varies, its rms over the samples.
    outliers : ndarray of int
        The indices of the samples that were left out as bad points.
    lower_bound : float or None
        For minimax, a bound below which no function of that degree has its `error`.
    correlation : float or None
        The estimated correlation of the noise between neighbouring samples: 0 if they show none.
        None if the fit did not look for it.
    method : str or None
        What made the function: "aaa", "thiele", "minimax", "least-squares",
        "rational-interpolation", "floater-hormann" or "hermite". It differs from the method asked
        for if `fit` or `approximate` fell back on another. None if it was saved without one.
    validation_error : float or None
        For `fit`, an estimate of the largest error between the samples, over the largest sample.
        It comes from leaving samples out and predicting them, and tends to be a few times too
        high. None if the samples are too few to leave one out, and for other fits.

    Examples
    --------
    >>> import numpy as np, ratderiv as rd
    >>> info = rd.approximate(np.exp, rtol=1e-6).info
    >>> info.converged, info.error < 1e-6, info.domain
    (True, True, Interval(-1.0, 1.0))
    """

    converged: bool
    error: float
    errors: Array = field(repr=False)
    domain: Domain | None
    noise: Any = None
    outliers: Array = field(default_factory=lambda: np.empty(0, np.int64))
    lower_bound: float | None = None
    _modes: tuple[Array, ...] = field(default=(), repr=False)
    correlation: float | None = None
    #: The points and their `sigma`, for a plot. They are data, so no file or comparison has them.
    _sigma: tuple[Array, ...] = field(default=(), repr=False)
    # Pickles give the fields by position, so new ones go last.
    method: str | None = None
    validation_error: float | None = None

    def __post_init__(self) -> None:
        clean: dict[str, Any] = {
            "errors": checks.frozen(np.asarray(self.errors, float)),
            "outliers": checks.frozen(np.asarray(self.outliers, np.int64)),
            "_modes": tuple(checks.frozen(array) for array in self._modes),
        }
        if self.noise is not None:
            noise = np.asarray(self.noise, float)
            clean["noise"] = checks.frozen(noise) if noise.ndim else float(noise)
        for name, value in clean.items():
            object.__setattr__(self, name, value)

    def __reduce__(self) -> tuple[Any, ...]:
        return FitInfo, self._fields()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FitInfo) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _fields(self) -> tuple[Any, ...]:
        return tuple(getattr(self, name) for name in self.__dataclass_fields__)

    def _key(self) -> tuple[Any, ...]:
        public = (getattr(self, name) for name in self.__dataclass_fields__ if name[0] != "_")
        items = (*public, *self._modes)
        return tuple(item.tobytes() if isinstance(item, np.ndarray) else item for item in items)


def sigma_at(info: FitInfo | None, x: Array) -> Array | None:
    """Return the `sigma` of a fit, if it had one and these are its points."""
    points, sigma = (info and info._sigma) or (None, None)  # noqa: SLF001
    return sigma if points is not None and np.array_equal(points, x) else None


def uncertainty_of(info: FitInfo | None) -> Uncertainty | None:
    """Return what standard errors are computed from, if the fit has it."""
    return unpacked(info._modes) if info and info._modes else None  # noqa: SLF001


class ConvergenceWarning(RuntimeWarning):
    """A fit missed its tolerance, or may be far off between its samples. It is still returned.

    Examples
    --------
    >>> import warnings, numpy as np, ratderiv as rd
    >>> with warnings.catch_warnings(action="ignore", category=rd.ConvergenceWarning):
    ...     rd.approximate(np.exp, max_nodes=3).info.converged
    False
    """
