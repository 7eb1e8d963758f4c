"""Fits of many series at once, and their evaluation."""

import numpy as np

import ratderiv as rd


def sums_of_poles(count):
    """Return 32 imaginary points, the values of sums of six poles there, and the slopes at 0.1."""
    rng, x = np.random.default_rng(0), 1j * np.geomspace(0.05, 20, 32)
    poles = rng.uniform(0.5, 5, (count, 6)) * np.resize([1, -1], 6) - 0.1j
    residues = rng.uniform(0.2, 1, (count, 6))
    values = sum(a[:, None] / (x - p[:, None]) for a, p in zip(residues.T, poles.T, strict=True))
    return x, values, -(residues / (0.1 - poles) ** 2).sum(axis=1)


def lorentzian(x, height, centre, width, offset):
    return height * width**2 / ((x - centre) ** 2 + width**2) + offset


def lorentzians(count):
    """Return 100 points, and peaks of height 1 with noise of 2% there."""
    rng, x = np.random.default_rng(0), np.linspace(-1, 1, 100)
    centres, widths = rng.uniform(-0.6, 0.6, (count, 1)), rng.uniform(0.05, 0.3, (count, 1))
    return x, lorentzian(x, 1, centres, widths, 0.2) + 0.02 * rng.normal(size=(count, 100))


class FitEach:
    params = (["aaa", "thiele"], [1000, 10_000, 100_000], [1, 2])
    param_names = ("method", "series", "workers")
    once = (["aaa", "thiele"], [1000], [2])
    timeout = 600  # An empty cache makes the first setup slow.

    def setup(self, method, count, workers):
        self.x, self.y, self.slopes = sums_of_poles(count)
        self.stack = rd.fit_each(self.x, self.y, method=method)
        self.stack(0.1, 1)

    def time_fit(self, method, count, workers):
        rd.fit_each(self.x, self.y, method=method, workers=workers)

    def peakmem_fit(self, method, count, workers):
        rd.fit_each(self.x, self.y, method=method, workers=workers)

    def time_slopes(self, method, count, workers):
        self.stack(0.1, 1, workers=workers)

    def track_slope_error(self, method, count, workers):
        return float(np.abs(self.stack(0.1, 1) / self.slopes - 1).max())


class RegressEach:
    params = ([1024, 100_000], [1, 2])
    param_names = ("series", "workers")
    once = ([1024], [2])
    timeout = 600

    def setup(self, count, workers):
        self.x, self.y = lorentzians(count)
        rd.regress_each(self.x, self.y[:2], degree=2)

    def time_fit(self, count, workers):
        rd.regress_each(self.x, self.y, degree=2, workers=workers)

    def peakmem_fit(self, count, workers):
        rd.regress_each(self.x, self.y, degree=2, workers=workers)

    def track_mean_square(self, count, workers):
        stack = rd.regress_each(self.x, self.y[:1024], degree=2, workers=workers)
        return float(((stack(self.x[:, None]).T - self.y[:1024]) ** 2).mean())
