"""Functions on [0, 1] with a feature at any place, and the units in which users state them."""

from typing import NamedTuple

import numpy as np
from scipy import special

from .cases import pick

#: Each takes the points, and the place of its feature.
SHAPES = {
    "growth": lambda u, c: np.exp(4 * (u - c)),
    "wave": lambda u, c: np.sin(9 * (u - c)),
    "ringing": lambda u, c: np.exp(-4 * u) * np.cos(14 * (u - c)),
    "step": lambda u, c: np.tanh(10 * (u - c)),
    "bump": lambda u, c: np.exp(-25 * (u - c) ** 2),
    "line on a slope": lambda u, c: u + 1 / (1 + 80 * (u - c) ** 2),
    "knee": lambda u, c: np.logaddexp(0, 12 * (u - c)),
    "root": lambda u, c: np.sqrt(u + 0.003 + 0.1 * c),
    "logarithm": lambda u, c: np.log(1.003 + 0.1 * c - u),
    "saturation": lambda u, c: u / (0.01 + 0.3 * c + u),
    "Airy": lambda u, c: special.airy(9 * (u - c))[0],
    "cubic": lambda u, c: (u - c) ** 3 - 0.2 * u,
    "resonance": lambda u, c: np.exp(2j * u) / (u - c - 0.08j),
    "band": lambda u, c: np.log((u - c + 0.2j) / (u + 1j)),
}


class Units(NamedTuple):
    """x = start + length * u, and y = height * (f + offset)."""

    start: complex
    length: complex
    height: float
    offset: float

    def __str__(self):
        return (
            f"x = {self.start:g} + {self.length:.0e} u, y = {self.height:.0e} (f + {self.offset:g})"
        )

    def points(self, u):
        return self.start + self.length * u

    def fractions(self, x):
        return ((x.astype(np.result_type(x, float)) - self.start) / self.length).real

    def values(self, f):
        return self.height * (f + self.offset)


def draw_units(rng, is_single):
    """Draw the units. Single precision has too few digits for large offsets."""
    length = 10.0 ** pick(rng, [0, 0, 0, -9, -3, 3, 9]) * pick(rng, [1, 1, 1, 1j])
    start = length * pick(rng, [0, 0, -0.5, 3] if is_single else [0, 0, -0.5, 3, 1e3, 1e6])
    offset = pick(rng, [0, 0, 2] if is_single else [0, 0, 0, 2, 300, 1e5])
    return Units(start, length, 10.0 ** pick(rng, [0, 0, -12, 6, 12]), offset)


def draw_shape(rng):
    """Return a name, and a function on [0, 1] whose feature may also be at an end."""
    (name, shape), place = pick(rng, SHAPES), pick(rng, [0, 0.5, 1, *rng.uniform(size=4)])
    return f"{name} at {place:.2f}", lambda u: shape(u, place)
