"""The weight w in the error w |r - f|: checks of the user's argument, and its values."""

from functools import cached_property
from typing import Any

import numpy as np

from ..._arguments import checks
from ..._arguments.callables import Vectorized
from ..._arguments.labels import align_weight
from ..._types import Array
from ..sampling.samples import Samples


class FunctionHasZeroError(ValueError):
    """A relative error is asked for, and the function has a zero that is not divided out."""


def zero_error(point: complex, reason: str) -> FunctionHasZeroError:
    """Make the exception for a zero near `point` that the fit cannot share, and say why not."""
    return FunctionHasZeroError(
        f"the relative error has no bound near {point:.6g}, where the function is zero or changes "
        f"sign: {reason}; divide out that zero, or pass a weight of your own"
    )


def paired_weights(x: Any, y: Any, weight: Any) -> tuple[Any, Array | None]:
    """Pair an array of weights with the user's points, before the samples are sorted and merged.

    Return the weights and their points, both flat, for the samples with finite values. Any other
    kind of weight, or an array of the wrong size, comes back with None for the points. `x` and `y`
    must have passed the checks of a fit.
    """
    if weight is None or isinstance(weight, str) or callable(weight):
        return weight, None
    x, y, weight = align_weight(x, y, weight)
    points, weights = checks.as_numbers("x", x).ravel(), checks.as_numbers("weight", weight)
    if weights.size != points.size:
        return weights, None
    is_kept = np.isfinite(checks.as_numbers("y", y)).reshape(points.size, -1).all(axis=1)
    return weights.ravel()[is_kept], points[is_kept]


class Weighting:
    """The error weight at each sample, evaluated on demand as samples are added.

    `weight` is None, "relative" for 1 / |f|, a function of x, or an array. An array comes with its
    points `x`, from `paired_weights`. A repeated point gets the largest of its weights.
    """

    def __init__(self, weight: Any, samples: Samples, x: Array | None) -> None:
        self._samples, self.is_relative = samples, isinstance(weight, str)
        self._function = Vectorized("weight", weight) if callable(weight) else None
        self._known = np.empty((0, samples.y.shape[1] if self.is_relative else 1))
        self.is_uniform = weight is None
        if self.is_relative and weight.lower() != "relative":
            raise ValueError(f"the only weight with a name is 'relative', but it is {weight!r}")
        if not (self.is_uniform or self.is_relative or self._function):
            given = checks.as_numbers("weight", weight)
            if x is None:
                raise ValueError(
                    "weight must be 'relative', a function, or for fit() one number for each "
                    f"sample, but its shape is {given.shape}"
                )
            is_kept, self._known = np.isin(x, samples.x), np.zeros((samples.x.size, 1))
            weights = _check_positive(given[is_kept], x[is_kept])
            np.maximum.at(self._known, samples.x.searchsorted(x[is_kept]), weights)

    def at(self, rows: Array | slice) -> Array:
        """Return the weights at the samples `rows`, with shape (rows, 1) or (rows, components)."""
        if self.is_uniform:
            return np.ones((self._samples.x[rows].size, 1))
        return self._evaluate_all()[rows] / self._unit

    @cached_property
    def _unit(self) -> float:
        """The divisor that makes the largest weighted |f| equal the largest |f|, at first use."""
        return (
            float(np.abs(self._evaluate_all() * self._samples.y).max() / self._samples.max_value)
            or 1.0
        )

    def _evaluate_all(self) -> Array:
        """Return the unscaled weights of all samples, evaluating those that are new."""
        samples = self._samples
        if (x := samples.x[len(self._known) :]).size:
            if self._function:
                new = _check_positive(self._function.call_allowing_nonfinite(x), x)
            else:
                _require_no_zero(samples)
                new = 1 / np.abs(samples.y[-x.size :])
            self._known = np.concatenate([self._known, new])
        return self._known


def _check_positive(weights: Array, x: Array) -> Array:
    """Return the weights as a column. Raise unless there is a positive one for each point."""
    if weights.shape != x.shape:
        raise ValueError(
            f"weight must give one number for each point, not shape {weights.shape[1:]}"
        )
    for k in np.flatnonzero(~((weights.real > 0) & np.isfinite(weights) & (weights.imag == 0))):
        raise ValueError(
            f"weight must be positive and finite, but it is {weights[k]} at {x[k]:.6g}"
        )
    return weights.real.astype(float)[:, None]


def _require_no_zero(samples: Samples) -> None:
    """Raise if f is zero at a sample, or on a continuum if a real component changes sign.

    Given data may change sign, since no error is measured between its samples.
    """
    y = samples.y
    is_bad = y == 0
    if samples.is_continuum:
        is_bad |= ~y.imag.any(axis=0) & (np.sign(y.real) != np.sign(y.real[:1]))
    if is_bad.any():
        point = samples.x[np.where(is_bad.any(axis=0), np.abs(y), np.inf).min(axis=1).argmin()]
        raise zero_error(
            point,
            "the fit shares only lone zeros of a scalar function, on samples or real intervals",
        )
