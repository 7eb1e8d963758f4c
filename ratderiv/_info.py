"""What a fit reports: `FitInfo`, the error model behind standard errors, and its warning."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ._arguments import checks
from ._types import Array
from .domains import Domain


class ErrorModes(NamedTuple):
    """A least-squares fit, and how noise in the samples perturbs it, to first order.

    The perturbation is a sum of independent modes, each scaled to one standard deviation. So the
    variance of the fit, or of a derivative, is the sum of the squares of the modes.

    Let ℓ(x) be the vector of the n cardinal functions of the nodes and weights, so that the fit is
    r = ℓ·values. There are two kinds of mode. Mode j changes component i of r by

        levels[i] * ℓ·linear[i, :, j]                          with the poles held fixed, or by
        ℓ·numerator[i, :, j] - r[i] * ℓ·denominator[:, j]      as the poles move.

    The field names are part of the entry names in saved files.
    """

    #: The nodes of the fit, of shape (n,).
    nodes: Array
    #: The values at the nodes, of shape (n, components).
    values: Array
    #: The barycentric weights, of shape (n,).
    weights: Array
    #: The noise level of each component, by which `linear` is multiplied. Shape (components,).
    levels: Array
    #: The change of the values in each mode with fixed poles. Shape (components, n, modes), or
    #: (1, n, modes) if it is the same for all components.
    linear: Array
    #: The change of the numerator in each mode that moves poles. Shape (components, n, modes).
    numerator: Array
    #: The relative change of the weights in each mode that moves poles. Shape (n, modes).
    denominator: Array

    @classmethod
    def without_modes(cls, nodes: Array, values: Array, weights: Array) -> "ErrorModes":
        """Describe a function without any uncertainty: it has no modes of either kind."""
        count, components = values.shape
        shapes = (components,), (1, count, 0), (components, count, 0), (count, 0)
        return cls(nodes, values, weights, *map(np.zeros, shapes))


class Uncertainty(NamedTuple):
    """The models that could explain the samples, from which standard errors are computed.

    The mean squared error of the fit is an average over the models, weighted by their
    probabilities. Each contributes its own variance plus its squared distance from the fit.
    """

    #: The models, starting with the fit itself. If the fit is not one of the least-squares models
    #: (it may be their average), it has no modes and the probability 0.
    models: tuple[ErrorModes, ...]
    #: The probability of each model. They add up to 1. Saved files call them "shares".
    probabilities: Array
    #: If the first probability is 0, two arrays: the poles of the best model, and their rms errors.
    #: Otherwise it is empty.
    poles: tuple[Array, ...] = ()


def flatten_uncertainty(
    models: Sequence[ErrorModes], probabilities: Array, poles: tuple[Array, ...] = ()
) -> tuple[Array, ...]:
    """Flatten the fields of an `Uncertainty` into one tuple of arrays, as `FitInfo` stores them.

    The arrays of each model come first. The probabilities and the poles follow only if there are
    several models. Pickles hold this layout, so it must not change.
    """
    arrays = tuple(array for modes in models for array in modes)
    return (*arrays, probabilities, *poles) if len(models) > 1 else arrays


def unflatten_uncertainty(arrays: Sequence[Array]) -> Uncertainty:
    """Rebuild the `Uncertainty` from the arrays that `flatten_uncertainty` returned."""
    size = len(ErrorModes._fields)
    # At most three arrays follow those of the models, which is fewer than one model has.
    end = len(arrays) // size * size
    models = tuple(ErrorModes(*arrays[k : k + size]) for k in range(0, end, size))
    probabilities, *poles = arrays[end:] or [np.ones(1)]
    return Uncertainty(models, probabilities, tuple(poles))


@dataclass(frozen=True, eq=False)
class FitInfo:
    """The report of a fit, found at ``r.info``.

    `approximate`, `fit`, `regress` and `Sampler` attach one to their results. It is immutable.
    Errors in it are relative: they are divided by the largest modulus of any sample.

    Attributes
    ----------
    converged : bool
        Whether ``error`` is at most the tolerance. For `regress` without a tolerance, whether it
        stopped before ``max_degree``. For minimax, whether ``error`` and ``lower_bound`` agree to
        1%.
    error : float
        The largest relative error of the returned function at any sample. `regress` does not count
        its outliers.
    errors : ndarray
        The history of the error. Entry ``i`` is from the greedy step with ``i + 1`` nodes. It is
        measured on the samples known at that step, or on a subset for a Thiele fit of dense data.
        For `regress`, entry ``i`` is the smallest error that it found with at most ``i`` poles.
    domain : Interval, Circle, Polygon, Curve or None
        The domain of the fit. For samples, it is the interval that the points span, or None if they
        are not on one line.
    noise : float, ndarray or None
        For a least-squares fit, the estimated standard deviation of the noise in each component, in
        the units of ``y``. If ``sigma`` varies, this is the root mean square over the samples. None
        for other fits.
    outliers : ndarray of int
        The indices of the samples that were left out as bad points.
    lower_bound : float or None
        For minimax, a lower bound on the ``error`` of any function of the same degree. None for
        other fits.
    correlation : float or None
        The estimated correlation of the noise between neighbouring samples. It is 0 if they show
        none, and None if the fit did not look for it.
    method : str or None
        The method that made the function: ``"aaa"``, ``"thiele"``, ``"minimax"``,
        ``"least-squares"``, ``"rational-interpolation"``, ``"floater-hormann"`` or ``"hermite"``.
        It differs from the method that was asked for if `fit` or `approximate` fell back on
        another. None if the function was saved without this information.
    validation_error : float or None
        For `fit`, an estimate of the largest relative error between the samples. It comes from
        leaving samples out and predicting them, and tends to be a few times too high. None if the
        samples are too few to leave one out, and for other fits.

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
    # The `Uncertainty` of a least-squares fit, flattened by `flatten_uncertainty`. It is empty for
    # other fits.
    _modes: tuple[Array, ...] = field(default=(), repr=False)
    correlation: float | None = None
    # The sample points and their `sigma`, for `plot.residuals`. They are input and not a result,
    # so they are neither saved to a file nor compared.
    _sigma: tuple[Array, ...] = field(default=(), repr=False)
    # Pickles give the fields by position, so new ones go last.
    method: str | None = None
    validation_error: float | None = None

    def __post_init__(self) -> None:
        normalised: dict[str, Any] = {
            "errors": checks.read_only_copy(np.asarray(self.errors, float)),
            "outliers": checks.read_only_copy(np.asarray(self.outliers, np.int64)),
            "_modes": tuple(checks.read_only_copy(array) for array in self._modes),
        }
        if self.noise is not None:
            noise = np.asarray(self.noise, float)
            normalised["noise"] = checks.read_only_copy(noise) if noise.ndim else float(noise)
        for name, value in normalised.items():
            object.__setattr__(self, name, value)

    def __reduce__(self) -> tuple[Any, ...]:
        return FitInfo, self._fields()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FitInfo) and self._comparison_key() == other._comparison_key()

    def __hash__(self) -> int:
        return hash(self._comparison_key())

    def _fields(self) -> tuple[Any, ...]:
        return tuple(getattr(self, name) for name in self.__dataclass_fields__)

    def _comparison_key(self) -> tuple[Any, ...]:
        """Return the public fields and the error modes, with arrays as bytes so that they hash."""
        public = (getattr(self, name) for name in self.__dataclass_fields__ if name[0] != "_")
        items = (*public, *self._modes)
        return tuple(item.tobytes() if isinstance(item, np.ndarray) else item for item in items)


def sigma_at(info: FitInfo | None, x: Array) -> Array | None:
    """Return the `sigma` that a fit was given, if `x` holds exactly its points, or else None."""
    points, sigma = (info and info._sigma) or (None, None)  # noqa: SLF001
    return sigma if points is not None and np.array_equal(points, x) else None


def uncertainty_of(info: FitInfo | None) -> Uncertainty | None:
    """Return the `Uncertainty` of a least-squares fit, or None for any other function."""
    return unflatten_uncertainty(info._modes) if info and info._modes else None  # noqa: SLF001


class ConvergenceWarning(RuntimeWarning):
    """The warning that a fit missed its tolerance, or may be inaccurate between its samples.

    The fit is still returned, and its `FitInfo` states the error that it reached. If `approximate`
    runs out of ``max_calls``, the warning has an attribute ``sampler``: a `Sampler` with which the
    fit can be continued.

    Examples
    --------
    >>> import warnings, numpy as np, ratderiv as rd
    >>> with warnings.catch_warnings(action="ignore", category=rd.ConvergenceWarning):
    ...     rd.approximate(np.exp, max_nodes=3).info.converged
    False
    """
