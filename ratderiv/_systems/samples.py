"""The points and values that a state space must match."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._types import Array

_OFF_DOMAIN = 1e-3  # The weight of a point that only keeps the result true far from the nodes.
_SLIP = 1e-14  # The relative error that such a point may cause among the nodes.
_SHARP = 1e4  # Nearer to a pole than its size over this, the pole's own rounding error shows.


class Targets(NamedTuple):
    """A row for each point."""

    x: Array
    y: Array
    #: For least squares.
    weights: Array
    #: What the error is relative to. Infinite where it does not count.
    scales: Array

    def where(self, kept: Array) -> "Targets":
        """Return some of the rows."""
        return Targets(*(table[kept] for table in self))

    def symmetric(self, mirrored: Array) -> "Targets":
        """Weigh down the rows that no real model can match, given the values at conjugate points.

        Off its domain a fit is less symmetric, and would pull such a model away from itself.
        """
        counted = np.isfinite(self.scales)
        slips = self.weights * np.abs(mirrored.conj() - self.y).max(axis=1)
        allowed = _SLIP * (self.weights * self.scales)[counted].min()
        trust = np.where(counted, 1, allowed / np.fmax(slips, allowed))
        return self._replace(weights=self.weights * trust)

    def error(self, values: Array) -> float:
        """Return the largest relative error of other values."""
        counted = np.isfinite(self.scales)
        errors = np.abs(values - self.y)[counted].max(axis=1) / self.scales[counted]
        return float(np.nan_to_num(errors, nan=np.inf, posinf=np.inf).max())


def choose_targets(r: Callable[..., Array], nodes: Array, poles: Array, is_fit: bool) -> Targets:
    """Sample among the nodes, and along the imaginary axis.

    A fit means something only among its nodes, so there the axis does not count for the error.
    """
    # A pole at 0 has the rounding error of the nodes around it.
    extents = np.maximum(np.abs(poles), np.abs(poles[:, None] - nodes).min(axis=1))
    near, axis = _among(nodes), _along_axis(poles, extents)
    x = np.append(near, axis)
    y = r(x, precision="extended").reshape(x.size, -1)
    with np.errstate(all="ignore"):
        sensitivities = np.abs(extents / (x[:, None] - poles)).max(axis=1, initial=1)
    kept = np.isfinite(y).all(axis=1) & np.isfinite(sensitivities)
    x, y, sensitivities, is_near = (
        table[kept] for table in (x, y, sensitivities, np.arange(x.size) < near.size)
    )
    sizes = np.abs(y).max(axis=1)
    largest = [sizes[group].max(initial=0) or 1.0 for group in (is_near, ~is_near)]
    counted = is_near | (not is_fit)
    weights = np.where(counted, 1, _OFF_DOMAIN) / np.maximum(sizes, min(largest)) / sensitivities
    scales = np.where(is_near, *largest) * np.maximum(sensitivities / _SHARP, 1)
    return Targets(x, y, weights / weights.max(), np.where(counted, scales, np.inf))


def _among(nodes: Array) -> Array:
    """Return the nodes, and points on the way from each to its two nearest neighbours."""
    gaps = nodes - nodes[:, None]
    steps = np.take_along_axis(gaps, np.abs(gaps).argsort(axis=1)[:, 1:3], axis=1)
    return np.append(nodes, nodes[:, None] + 0.43 * steps)


def _along_axis(poles: Array, extents: Array) -> Array:
    """Return the flanks of each resonance, and a logarithmic sweep past all of them."""
    low, high = (extents.min() / 9, extents.max() * 11) if poles.size else (1, 2)
    sweep = np.geomspace(low, high, poles.size // 2 + 8)
    widths = np.maximum(
        np.abs(poles.real), np.maximum(extents / _SHARP, (extents - np.abs(poles)) / 9)
    )
    return 1j * np.concatenate([poles.imag + widths, poles.imag - widths, sweep, -sweep])
