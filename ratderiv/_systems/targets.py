"""The points and values that a state space, or a ratio of polynomials, is fitted to.

The points lie among the nodes of the function, and along the imaginary axis, where a linear system
is evaluated. Their placing and their weights are our own heuristics, and the constants below are
round choices.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._types import Array

#: The relative weight of a point on the imaginary axis, if the function is a fit. Such a point only
#: keeps the result close to the function far from the nodes, and must not cost accuracy among them.
_OFF_DOMAIN_WEIGHT = 1e-3
#: The relative error that the asymmetry at such a point may cause among the nodes, in a real model.
#: It is some dozens of rounding errors.
_MAX_ASYMMETRY_EFFECT = 1e-14
#: Near a pole p, a relative change ε in p changes the function by ε |p| / |x - p| of its value. Up
#: to this condition number, which makes that about 2e-12, the usual accuracy is asked for. Beyond
#: it, the error that is allowed grows in proportion.
_MAX_POLE_CONDITION = 1e4


class Targets(NamedTuple):
    """Points and the values to match at them. The first axis of every field runs over points."""

    #: The points, which are complex.
    x: Array
    #: The values of the function, with shape (points, components).
    y: Array
    #: The weight of each point in a least-squares fit.
    weights: Array
    #: The size that the error at each point is relative to. It is infinite at a point which guides
    #: the fit, but whose error is not checked.
    scales: Array

    @property
    def is_checked(self) -> Array:
        """A mask of the points at which the error counts."""
        return np.isfinite(self.scales)

    def select(self, kept: Array) -> "Targets":
        """Return the points that a mask selects."""
        return Targets(*(column[kept] for column in self))

    def downweight_asymmetric(self, at_conjugates: Array) -> "Targets":
        """Lower the weights of unchecked points that no real model can match.

        A real model has r(conj(x)) = conj(r(x)). A fit of such a function keeps that symmetry only
        on its domain, and its values elsewhere would pull a real model away from it on the domain.
        `at_conjugates` holds the values at ``conj(x)``.
        """
        checked = self.is_checked
        asymmetries = self.weights * np.abs(at_conjugates.conj() - self.y).max(axis=1)
        allowed = _MAX_ASYMMETRY_EFFECT * (self.weights * self.scales)[checked].min()
        factors = np.where(checked, 1, allowed / np.fmax(asymmetries, allowed))
        return self._replace(weights=self.weights * factors)

    def max_error(self, values: Array) -> float:
        """Return the largest relative error of `values` at a checked point. NaN counts as inf."""
        checked = self.is_checked
        errors = np.abs(values - self.y)[checked].max(axis=1) / self.scales[checked]
        return float(np.nan_to_num(errors, nan=np.inf, posinf=np.inf).max())


def choose_targets(r: Callable[..., Array], nodes: Array, poles: Array, is_fit: bool) -> Targets:
    """Evaluate `r` among its nodes and along the imaginary axis.

    A fit is meaningful only among its nodes. So if `is_fit`, the points added on the axis get a low
    weight, and their error is not checked.
    """
    # The rounding error of a pole is relative to this scale. For a pole near 0 that is not its own
    # modulus, but its distance from the nodes.
    pole_scales = np.maximum(np.abs(poles), np.abs(poles[:, None] - nodes).min(axis=1))
    near, axis = _points_among_nodes(nodes), _points_on_axis(poles, pole_scales)
    x = np.append(near, axis)
    y = r(x, precision="extended").reshape(x.size, -1)
    with np.errstate(all="ignore"):
        conditions = np.abs(pole_scales / (x[:, None] - poles)).max(axis=1, initial=1)
    kept = np.isfinite(y).all(axis=1) & np.isfinite(conditions)
    x, y, conditions, is_near = (
        column[kept] for column in (x, y, conditions, np.arange(x.size) < near.size)
    )
    sizes = np.abs(y).max(axis=1)
    # Errors are relative to the largest value in the same group: among the nodes, or on the axis.
    largest = [sizes[group].max(initial=0) or 1.0 for group in (is_near, ~is_near)]
    checked = is_near | (not is_fit)
    # Large values and ill-conditioned ones have large rounding errors, so they weigh less.
    weights = (
        np.where(checked, 1, _OFF_DOMAIN_WEIGHT) / np.maximum(sizes, min(largest)) / conditions
    )
    scales = np.where(is_near, *largest) * np.maximum(conditions / _MAX_POLE_CONDITION, 1)
    return Targets(x, y, weights / weights.max(), np.where(checked, scales, np.inf))


def _points_among_nodes(nodes: Array) -> Array:
    """Return the nodes, and a point on the way from each to each of its two nearest neighbours."""
    gaps = nodes - nodes[:, None]
    steps = np.take_along_axis(gaps, np.abs(gaps).argsort(axis=1)[:, 1:3], axis=1)
    # Going less than halfway keeps two neighbours from giving the same point.
    return np.append(nodes, nodes[:, None] + 0.43 * steps)


def _points_on_axis(poles: Array, pole_scales: Array) -> Array:
    """Return imaginary points on both sides of each resonance, and a logarithmic sweep.

    The sweep runs from about a decade below the smallest pole to a decade above the largest.
    """
    low, high = (pole_scales.min() / 9, pole_scales.max() * 11) if poles.size else (1, 2)
    sweep = np.geomspace(low, high, poles.size // 2 + 8)
    # The half width of a resonance is |Re p|. Stay farther from a pole that is on the axis or near
    # 0, since its rounding error would dominate there.
    widths = np.maximum(
        np.abs(poles.real),
        np.maximum(pole_scales / _MAX_POLE_CONDITION, (pole_scales - np.abs(poles)) / 9),
    )
    return 1j * np.concatenate([poles.imag + widths, poles.imag - widths, sweep, -sweep])
