"""Where poles may lie. Lengths are in units that bring the largest sample point near 1."""

from typing import NamedTuple

import numpy as np

from ...._types import Array

#: A constrained pole stays this near: it must not pass through infinity to the other side.
_FARTHEST = 1e4
#: A pole keeps this share of its distance from the nodes between itself and the border.
CLEAR = 1e-9
_FAR = 2.0  # Beyond this, 1/p follows a change of the weights more nearly linearly than p.


class LinearConstraints(NamedTuple):
    """Limits on small moves of the poles: ``(rows @ moves).real >= -slack``."""

    rows: Array
    slack: Array


def fences_along(
    inward: Array, slack: Array, which: Array | slice = slice(None)
) -> LinearConstraints:
    """Let each pole go no further than its `slack` against its `inward` direction."""
    return LinearConstraints(np.diag(inward.conj())[which], slack[which])


class Region:
    """The whole plane."""

    #: Whether the poles move at all, and whether they move along the real axis only.
    is_fixed = is_axis = False
    has_border = False

    def holds(self, poles: Array) -> Array:
        """Tell which poles are allowed."""
        return np.ones(poles.shape, bool)

    def confine(self, poles: Array, margins: Array) -> Array:
        """Move poles the shortest way to where they are inside by their `margins`."""
        return poles

    def fences(self, poles: Array, margins: Array) -> list[LinearConstraints]:
        """Return the boundary, linearised."""
        return []

    def fallbacks(self, degree: int) -> Array:
        """Return real poles that are allowed wherever the samples lie, and differ by `degree`."""
        return np.array([-2.0 - degree / 8 + 0j])


class Prescribed(Region):
    """Poles that the user chose."""

    is_fixed = True

    def __init__(self, poles: Array) -> None:
        self.poles = poles


class Stable(Region):
    """The left half plane."""

    has_border = True

    def holds(self, poles: Array) -> Array:
        """Tell which poles have negative real parts."""
        return poles.real < 0

    def confine(self, poles: Array, margins: Array) -> Array:
        """Move poles to the left."""
        return _near(np.minimum(poles.real, -margins) + 1j * poles.imag)

    def fences(self, poles: Array, margins: Array) -> list[LinearConstraints]:
        """Return the imaginary axis, and the way to infinity."""
        turns = np.where(np.abs(poles) > _FAR, np.exp(2j * np.angle(poles)), -1)
        return [fences_along(turns, -poles.real - margins), _short_of_infinity(poles)]


class Disk(Region):
    """The inside of a circle about 0."""

    has_border = True

    def __init__(self, radius: float) -> None:
        self._radius = radius

    def holds(self, poles: Array) -> Array:
        """Tell which poles are inside."""
        return np.abs(poles) < self._radius

    def confine(self, poles: Array, margins: Array) -> Array:
        """Move poles towards 0."""
        return _within(poles, self._radius - np.minimum(margins, self._radius / 2))

    def fences(self, poles: Array, margins: Array) -> list[LinearConstraints]:
        """Return the tangents of the circle."""
        return [fences_along(-np.exp(1j * np.angle(poles)), self._radius - margins - np.abs(poles))]

    def fallbacks(self, degree: int) -> Array:
        """Return real poles inside."""
        return self._radius * np.array([-0.5, 0.6, 0.9 + 0j]) / (1 + degree / 100)


class RealAxis(Region):
    """The real axis."""

    is_axis = has_border = True

    def holds(self, poles: Array) -> Array:
        """Tell which poles are real."""
        return poles.imag == 0

    def confine(self, poles: Array, margins: Array) -> Array:
        """Turn each conjugate pair into two real poles, and keep neighbours apart."""
        order = np.argsort(poles.real + poles.imag)
        line = (poles.real + poles.imag)[order]
        least = np.append(0, np.cumsum(_least_gaps(line, margins[order])))
        return _near(np.maximum.accumulate(line - least) + least + 0j)

    def fences(self, poles: Array, margins: Array) -> list[LinearConstraints]:
        """Keep neighbours from meeting, which they would do at half their gap, to first order."""
        order = np.argsort(poles.real)
        rows, line = np.diff(np.eye(poles.size)[order], axis=0), poles.real[order]
        slack = np.diff(line) - _least_gaps(line, margins[order])
        return [LinearConstraints(rows, 0.4 * slack), _short_of_infinity(poles)]


def _least_gaps(line: Array, margins: Array) -> Array:
    """Take a geometric mean, since rounding moves two poles by the inverse of their gap."""
    return np.sqrt(np.diff(line) * np.minimum(margins[1:], margins[:-1]))


def _short_of_infinity(poles: Array) -> LinearConstraints:
    sizes = np.abs(poles)
    inward = -np.exp(1j * np.angle(poles))
    return fences_along(inward, sizes * (1 - sizes / _FARTHEST), sizes > _FAR)


def _near(poles: Array) -> Array:
    return _within(poles, _FARTHEST)


def _within(poles: Array, radius: Array | float) -> Array:
    return poles * (radius / np.maximum(np.abs(poles), radius))
