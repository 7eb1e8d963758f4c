"""Fits, small and large."""

import numpy as np

import ratderiv as rd

SCALAR = {"exp": (np.exp, 200), "tanh 20x": (lambda x: np.tanh(20 * x), 1000)}


def samples(name):
    f, count = SCALAR[name]
    x = np.linspace(-1, 1, count)
    return x, f(x)


def structure(count=2000, modes=135):
    """Sample the 3 by 3 response of a lightly damped structure, with modes of all strengths.

    It has the sizes of the space station in the SLICOT model reduction benchmarks.
    """
    rng, s = np.random.default_rng(0), 1j * np.geomspace(0.01, 1e3, count)
    frequencies = rng.uniform(0.6, 61, modes)
    inputs, outputs = rng.normal(size=(2, modes, 3)) * 10 ** rng.uniform(-6, 0, (modes, 1))
    responses = s[:, None] / (s[:, None] ** 2 + 0.01 * frequencies * s[:, None] + frequencies**2)
    return s, np.einsum("sm,mi,mj->sij", responses, outputs, inputs)


class EverydayFit:
    params = (["aaa", "thiele"], list(SCALAR))
    param_names = ("method", "function")
    timeout = 600  # An empty cache makes the first setup slow.

    def setup(self, method, name):
        self.samples = samples(name)
        self.time_fit(method, name)

    def time_fit(self, method, _):
        rd.fit(*self.samples, method=method)


class StructureFit:
    timeout = 600

    def setup(self):
        rd.fit(*structure(200, modes=3), rtol=1e-10)
        self.samples = structure()

    def time_fit(self):
        rd.fit(*self.samples, rtol=1e-10)
