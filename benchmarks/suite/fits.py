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


#: Name: the function, whether it lives on the unit circle, and the number of samples for `fit`.
BUILDS = {
    "exp": (np.exp, False, 200),
    "tanh 50x": (lambda x: np.tanh(50 * x), False, 1000),
    "cos 20x": (lambda x: np.cos(20 * x), False, 1000),
    "log": (lambda x: np.log(1 + 1e-6 - x), False, 1000),
    "abs": (lambda z: np.abs(z - 1.0001j), True, 1000),
    "cos z^10": (lambda z: np.cos(z**10), True, 5000),
}


class Approximate:
    params = (["aaa", "thiele"], list(BUILDS))
    param_names = ("method", "function")
    timeout = 600

    def setup(self, method, name):
        self.time_approximate(method, name)

    def time_approximate(self, method, name):
        f, is_closed, _ = BUILDS[name]
        rd.approximate(f, rd.Circle() if is_closed else (-1, 1), method=method)


class Fit:
    params = (["aaa", "thiele"], ["exp", "tanh 50x", "cos 20x", "cos z^10"])
    param_names = ("method", "function")
    timeout = 600

    def setup(self, method, name):
        f, is_closed, count = BUILDS[name]
        turns = np.arange(count) / count
        x = np.exp(2j * np.pi * turns) if is_closed else np.linspace(-1, 1, count)
        self.samples = x, f(x)
        self.time_fit(method, name)

    def time_fit(self, method, name):
        rd.fit(*self.samples, method=method)


class FirstFit:
    params = (["aaa", "thiele"],)
    param_names = ("method",)
    once = (["thiele"],)
    timeout = 600

    def timeraw_empty_cache(self, method):
        folder = "import os, tempfile; folder = tempfile.TemporaryDirectory()"
        code = "import numpy as np, ratderiv as rd; x = np.linspace(-1, 1, 200)"
        fit = f"{code}; rd.fit(x, np.exp(x), method={method!r})"
        return fit, f"{folder}; os.environ['NUMBA_CACHE_DIR'] = folder.name"
