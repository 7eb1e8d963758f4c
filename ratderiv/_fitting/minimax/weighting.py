"""The weight of the error, at samples that may grow in number."""

from typing import Any

import numpy as np

from ..._arguments import checks
from ..._arguments.callables import Vectorized
from ..._types import Array
from ..sampling.samples import Samples


class Weighting:
    """None, "relative", a function, or an array for the points as they were given, `x`."""

    def __init__(self, weight: Any, samples: Samples, x: Array | None) -> None:
        self._samples, self._is_relative = samples, isinstance(weight, str)
        self._function = Vectorized("weight", weight) if callable(weight) else None
        self._known = np.empty((0, samples.y.shape[1] if self._is_relative else 1))
        self.is_uniform = weight is None
        if self._is_relative and weight.lower() != "relative":
            raise ValueError(f"the only weight with a name is 'relative', but it is {weight!r}")
        if not (self.is_uniform or self._is_relative or self._function):
            given = checks.as_numbers("weight", weight)
            if x is None or given.size != x.size:
                raise ValueError(
                    "weight must be 'relative', a function, or for fit() one number for each "
                    f"sample, but its shape is {given.shape}"
                )
            is_kept, self._known = np.isin(x, samples.x), np.zeros((samples.x.size, 1))
            weights = _positive(given.ravel()[is_kept], x[is_kept])
            np.maximum.at(self._known, samples.x.searchsorted(x[is_kept]), weights)  # For repeats.
        #: So that the largest weighted value is that of the first samples.
        self._unit = 1.0
        self._unit = float(np.abs(self.at(slice(None)) * samples.y).max() / samples.size) or 1.0

    def at(self, rows: Array | slice) -> Array:
        """Return a row for each of some samples, which broadcasts against their components."""
        samples = self._samples
        if self.is_uniform:
            return np.ones((samples.x[rows].size, 1))
        if (x := samples.x[len(self._known) :]).size:
            if self._function:
                new = _positive(self._function.finite_or_not(x), x)
            else:
                _require_one_sign(samples)
                new = 1 / np.abs(samples.y[-x.size :])
            self._known = np.concatenate([self._known, new])
        return self._known[rows] / self._unit


def _positive(weights: Array, x: Array) -> Array:
    if weights.shape != x.shape:
        raise ValueError(
            f"weight must give one number for each point, not shape {weights.shape[1:]}"
        )
    for k in np.flatnonzero(~((weights.real > 0) & np.isfinite(weights) & (weights.imag == 0))):
        raise ValueError(
            f"weight must be positive and finite, but it is {weights[k]} at {x[k]:.6g}"
        )
    return weights.real.astype(float)[:, None]


def _require_one_sign(samples: Samples) -> None:
    y = samples.y
    is_bad = (y == 0) | (~y.imag.any(axis=0) & (np.sign(y.real) != np.sign(y.real[:1])))
    if is_bad.any():
        place = samples.x[np.where(is_bad.any(axis=0), np.abs(y), np.inf).min(axis=1).argmin()]
        raise ValueError(
            "a relative error has no meaning where the function is zero or changes sign, as near "
            f"{place:.6g}; divide out that zero, or pass a weight of your own"
        )
