"""Fits, small and large: rows for `compare`, and what asv tracks."""

from collections.abc import Iterator

import numpy as np
from scipy.interpolate import AAA

import ratderiv as rd

from . import workloads
from .timing import Row

_RTOL = 1000 * np.finfo(float).eps
_SCALAR = {"exp": (np.exp, 200), "tanh 20x": (lambda x: np.tanh(20 * x), 1000)}


def samples(name):
    f, count = _SCALAR[name]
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


def structure_row(s, y):
    """Compare a fit with one factorisation of a matrix like its last Loewner matrix."""
    matrix = np.random.default_rng(0).normal(size=(y.size, 2 * 111)).view(complex)
    return Row(
        "fit of a 3x3 structure",
        f"one QR, {y.size} by 111",
        lambda: rd.fit(s, y, rtol=1e-10),
        lambda: np.linalg.qr(matrix, mode="r"),
        20,
        True,
    )


def fitting_rows() -> Iterator[Row]:
    def scipys(name):
        x, y = samples(name)
        return lambda: AAA(x, y, rtol=_RTOL, clean_up=False)

    def ours(name, method):
        x, y = samples(name)
        return lambda: rd.fit(x, y, method=method)

    for name, aaa, thiele in [("exp", 1.5, 3), ("tanh 20x", 2, 5)]:
        yield Row(f"AAA fit of {name}", "SciPy's AAA", ours(name, "aaa"), scipys(name), aaa)
        yield Row(
            f"Thiele fit of {name}", "SciPy's AAA", ours(name, "thiele"), scipys(name), thiele
        )
    yield Row(
        "approximate tanh 20x",
        "SciPy's fit of 1000 points",
        lambda: rd.approximate(_SCALAR["tanh 20x"][0]),
        scipys("tanh 20x"),
        1,
    )
    z, y = workloads.circle_samples()
    for name, method, target in [("AAA", "aaa", 5), ("Thiele", "thiele", 30)]:
        yield Row(
            f"{name} fit of cos z^10",
            "SciPy's AAA",
            lambda method=method: rd.fit(z, y, method=method),
            lambda: AAA(z, y, rtol=_RTOL, clean_up=False),
            target,
        )
    yield structure_row(*structure())


class EverydayFit:
    params = (["aaa", "thiele"], list(_SCALAR))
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
