"""Calls of a `Sampler` beside their floor.

The *floor* is the number of unknowns, for each component, of the first AAA fit that meets the
tolerance on dense samples. No method that fits a general rational function can do with fewer.
"""

import numpy as np
from scipy import special
from scipy.stats import gmean

import ratderiv as rd


def etalon(k):
    """Return what passes through a slab with the refractive index 3.5."""
    reflection, crossing = (2.5 / 4.5) ** 2, np.exp(3.5j * k)
    return (1 - reflection) * crossing / (1 - reflection * crossing**2)


def narrow_filter(w):
    """Return the response of a Chebyshev band pass of order 9, 5% wide."""
    poles = -np.sinh(np.arcsinh(1 / 0.15) / 9 + 1j * np.pi * (np.arange(9) - 4) / 9)
    return np.prod(poles / (poles - 20j * (w - 1 / w)[:, None]), axis=1)


def structure(s):
    """Return the transfer matrix of 40 lightly damped modes, whose strengths span five decades."""
    rng = np.random.default_rng(0)
    frequencies, shapes = 10 ** rng.uniform(0, 2, 40), rng.normal(size=(40, 3))
    strengths = 10 ** rng.uniform(-5, 0, 40) * frequencies**2
    modes = strengths / (s[:, None] ** 2 + 0.02 * frequencies * s[:, None] + frequencies**2)
    return np.einsum("mk,ki,kj->mij", modes, shapes, shapes)


FUNCTIONS = {
    "exp": (np.exp, (-1, 1)),
    "tanh 20x": (lambda x: np.tanh(20 * x), (-1, 1)),
    "J₀": (special.j0, (0, 50)),
    "√x": (np.sqrt, (1e-4, 1)),
    "Γ": (special.gamma, (0.05, 4)),
    "etalon": (etalon, (0.1, 10)),
    "filter": (narrow_filter, (0.8, 1.25)),
    "Voigt": (lambda x: special.wofz(x + 0.1j), (-20, 20)),
    "3x3 structure": (structure, (0.1j, 1000j)),
}


def fine_grid(a, b):
    by_decades = np.geomspace(a, b, 5000) if (a * np.conj(b)).real > 0 else [a]
    return np.union1d(np.linspace(a, b, 5000), by_decades)


def measure(f, domain, rtol):
    """Return the calls, their floor, and the true error over the tolerance."""
    sampler, x = rd.Sampler(domain, rtol=rtol), fine_grid(*domain)
    while not sampler.done:
        asked = sampler.ask()
        sampler.tell(asked, f(asked))
    y = f(x)
    poles = int(np.argmax(rd.fit(x[::3], y[::3], rtol=rtol).info.errors <= rtol))
    floor = poles + 1 + -(-poles // y[0].size)
    return sampler.x.size, floor, np.abs(sampler.result()(x) - y).max() / np.abs(y).max() / rtol


class Calls:
    timeout = 600

    def track_calls_over_the_floor(self):
        rows = np.array([measure(*case, 1e-6) for case in FUNCTIONS.values()])
        return gmean(rows[:, 0] / rows[:, 1])

    track_calls_over_the_floor.unit = "ratio"
