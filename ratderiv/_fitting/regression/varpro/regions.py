"""The regions in which poles may lie: the option `poles` of `regress`.

Lengths are in the problem's units, in which the largest sample point is near 1. The optimiser uses
a region twice in each step: `constraints` limits the step to first order, and `confine` corrects
what that approximation missed.
"""

from typing import NamedTuple

import numpy as np

from ...._types import Array

# The largest modulus of a constrained pole, which must not pass through infinity to the other side
# of the boundary. A round choice: so distant a pole is nearly constant on the samples.
_MAX_POLE_SIZE = 1e4
#: The least distance of a pole from the boundary, as a fraction of its distance from the nearest
#: node. A round choice: well above rounding error, and below the noise of any measurement.
BOUNDARY_MARGIN = 1e-9
# Beyond this modulus, 1/p is more nearly linear in the weights than p is. A round choice.
_DISTANT_POLE_SIZE = 2.0


class LinearConstraints(NamedTuple):
    """Limits on small moves of the poles: ``(rows @ moves).real >= -slack``."""

    #: Shape (constraint, pole).
    rows: Array
    #: How far each constraint is from being active.
    slack: Array


def limit_moves(
    inward: Array, slack: Array, which: Array | slice = slice(None)
) -> LinearConstraints:
    """Let each pole move against its unit direction `inward` by at most its `slack`.

    `which` selects the poles that are constrained.
    """
    return LinearConstraints(np.diag(inward.conj())[which], slack[which])


class Region:
    """The whole plane, and the base class of the other regions.

    `margins` are the distances that the poles must keep from the boundary, one for each.
    """

    #: Whether the poles are prescribed, and so never move.
    is_fixed = False
    #: Whether the poles move along the real axis only.
    is_real_axis = False
    #: Whether `confine` and `constraints` do anything.
    has_boundary = False

    def contains(self, poles: Array) -> Array:
        """Tell which poles are allowed."""
        return np.ones(poles.shape, bool)

    def confine(self, poles: Array, margins: Array) -> Array:
        """Move poles the shortest way to where they are inside by their `margins`."""
        return poles

    def constraints(self, poles: Array, margins: Array) -> list[LinearConstraints]:
        """Return the boundary, linearised."""
        return []

    def fallback_poles(self, degree: int) -> Array:
        """Return real candidates for a new pole that are in the region wherever the samples lie.

        They depend on the `degree`, so that successive rounds do not propose the same pole.
        """
        return np.array([-2.0 - degree / 8 + 0j])


class Prescribed(Region):
    """Poles that the user chose."""

    is_fixed = True

    def __init__(self, poles: Array) -> None:
        self.poles = poles


class Stable(Region):
    """The left half plane."""

    has_boundary = True

    def contains(self, poles: Array) -> Array:
        """Tell which poles have negative real parts."""
        return poles.real < 0

    def confine(self, poles: Array, margins: Array) -> Array:
        """Move poles to the left."""
        return _limit_size(np.minimum(poles.real, -margins) + 1j * poles.imag)

    def constraints(self, poles: Array, margins: Array) -> list[LinearConstraints]:
        """Keep the poles left of the imaginary axis, and away from infinity."""
        # For a distant pole, linearise Re(1/p) < 0 in place of Re p < 0.
        inward = np.where(np.abs(poles) > _DISTANT_POLE_SIZE, np.exp(2j * np.angle(poles)), -1)
        return [limit_moves(inward, -poles.real - margins), _size_constraints(poles)]


class Disk(Region):
    """The inside of a circle about 0."""

    has_boundary = True

    def __init__(self, radius: float) -> None:
        self._radius = radius

    def contains(self, poles: Array) -> Array:
        """Tell which poles are inside."""
        return np.abs(poles) < self._radius

    def confine(self, poles: Array, margins: Array) -> Array:
        """Move poles towards 0."""
        return _clip_modulus(poles, self._radius - np.minimum(margins, self._radius / 2))

    def constraints(self, poles: Array, margins: Array) -> list[LinearConstraints]:
        """Return the tangents of the circle."""
        return [limit_moves(-np.exp(1j * np.angle(poles)), self._radius - margins - np.abs(poles))]

    def fallback_poles(self, degree: int) -> Array:
        """Return real poles inside."""
        return self._radius * np.array([-0.5, 0.6, 0.9 + 0j]) / (1 + degree / 100)


class RealAxis(Region):
    """The real axis."""

    is_real_axis = has_boundary = True

    def contains(self, poles: Array) -> Array:
        """Tell which poles are real."""
        return poles.imag == 0

    def confine(self, poles: Array, margins: Array) -> Array:
        """Turn each conjugate pair into two real poles, and keep neighbours apart."""
        order = np.argsort(poles.real + poles.imag)
        line = (poles.real + poles.imag)[order]
        least = np.append(0, np.cumsum(_min_gaps(line, margins[order])))
        return _limit_size(np.maximum.accumulate(line - least) + least + 0j)

    def constraints(self, poles: Array, margins: Array) -> list[LinearConstraints]:
        """Keep neighbouring poles from meeting, after which they would leave the axis as a pair.

        They meet when the linearised move has closed half their gap, so a step may close 0.4 of it.
        """
        order = np.argsort(poles.real)
        rows, line = np.diff(np.eye(poles.size)[order], axis=0), poles.real[order]
        slack = np.diff(line) - _min_gaps(line, margins[order])
        return [LinearConstraints(rows, 0.4 * slack), _size_constraints(poles)]


def _min_gaps(line: Array, margins: Array) -> Array:
    """Return the least gap allowed between each two neighbours among sorted real poles.

    It is the geometric mean of the gap and the margin, since rounding moves two close poles in
    inverse proportion to their gap.
    """
    return np.sqrt(np.diff(line) * np.minimum(margins[1:], margins[:-1]))


def _size_constraints(poles: Array) -> LinearConstraints:
    """Keep the modulus of distant poles below the limit, linearised in 1/p."""
    sizes = np.abs(poles)
    inward = -np.exp(1j * np.angle(poles))
    return limit_moves(inward, sizes * (1 - sizes / _MAX_POLE_SIZE), sizes > _DISTANT_POLE_SIZE)


def _limit_size(poles: Array) -> Array:
    return _clip_modulus(poles, _MAX_POLE_SIZE)


def _clip_modulus(poles: Array, radius: Array | float) -> Array:
    return poles * (radius / np.maximum(np.abs(poles), radius))
