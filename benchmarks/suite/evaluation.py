"""Time, peak memory and rounding error of calls, of large fits, and of a new process."""

import tracemalloc

import numpy as np

import ratderiv as rd

from . import workloads

FORMS = ["barycentric", "thiele"]
METHODS = ["aaa", "thiele"]


class Base:
    timeout = 600  # An empty cache makes the first setup slow.


class _Evaluation(Base):
    """One call of `derivatives`. Subclasses vary one of its settings."""

    def prepare(self, form, points=2**16, nodes=25, order=2, dtype="f8", **options):
        kind = "complex" if dtype == "c16" else "real"
        self.r = getattr(workloads, form)(nodes, kind)
        self.arguments = workloads.points(points, kind).astype(dtype), order
        self.options = {"workers": 1} | options
        self.r.derivatives(self.arguments[0][:1], order, **self.options)

    def time_derivatives(self, *_):
        self.r.derivatives(*self.arguments, **self.options)

    def peakmem_derivatives(self, *_):
        self.r.derivatives(*self.arguments, **self.options)


def varying(setting, choices, **fixed):
    class Varied(_Evaluation):
        params = (FORMS, choices)
        param_names = ("form", setting)

        def setup(self, form, choice):
            self.prepare(form, **fixed, **{setting: choice})

    Varied.__name__ = Varied.__qualname__ = setting.title()
    return Varied


Points = varying("points", [1, 2**10, 2**20])
Nodes = varying("nodes", [5, 25, 2500])
Order = varying("order", [0, 2, 12])
Dtype = varying("dtype", ["f4", "f8", "c16"])
Precision = varying("precision", ["double", "extended"])
Workers = varying("workers", [1, 2, None], points=2**21)


class CostlyPoints(_Evaluation):
    params = ([1, 2],)
    param_names = ("workers",)

    def setup(self, workers):
        self.prepare("barycentric", 2**10, nodes=2500, order=8, dtype="c16", workers=workers)


class Fitting(Base):
    """Time and memory should grow linearly with the number of samples."""

    params = (METHODS, [10**4, 10**5, 10**6])
    param_names = ("method", "samples")

    def setup(self, method, samples):
        self.x = np.linspace(-1, 1, samples)
        self.y = np.exp(np.sin(3 * self.x))
        rd.fit(self.x[:: samples // 100], self.y[:: samples // 100], method=method)

    def time_fit(self, method, _):
        rd.fit(self.x, self.y, method=method)

    def peakmem_fit(self, method, _):
        rd.fit(self.x, self.y, method=method)

    def track_bytes_per_sample(self, method, samples):
        tracemalloc.start()
        rd.fit(self.x, self.y, method=method)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak / samples

    track_bytes_per_sample.unit = "bytes"


class Approximation(Base):
    params = (METHODS,)
    param_names = ("method",)

    def setup(self, method):
        self.r = workloads.fitted(method)

    def time_steep_function(self, method):
        rd.approximate(lambda x: np.tanh(1000 * x), method=method)

    def time_poles(self, _):
        self.r.poles()


class Rounding(Base):
    """Against extended precision, which the tests hold to mpmath."""

    params = (METHODS, [1, 4, 12])
    param_names = ("method", "order")

    def track_relative_error(self, method, order):
        r = rd.approximate(lambda x: np.exp(np.sin(x)), method=method)
        x = np.r_[np.linspace(-1, 1, 1001), r.nodes, r.nodes * (1 - 1e-12)]
        exact = r(x, order, precision="extended")
        return float(np.abs(r(x, order) - exact).max() / np.abs(exact).max())

    track_relative_error.unit = "relative error"


class StartUp(Base):
    def setup(self):
        workloads.barycentric()(0.3, 1)

    def timeraw_import(self):
        return "import ratderiv"

    def timeraw_warm_cache(self):
        return workloads.FIRST_DERIVATIVE

    def timeraw_empty_cache(self):
        folder = "import os, tempfile; folder = tempfile.TemporaryDirectory()"
        return workloads.FIRST_DERIVATIVE, f"{folder}; os.environ['NUMBA_CACHE_DIR'] = folder.name"

    def peakmem_first_derivative(self):
        workloads.barycentric()(0.3, 1)
