"""One wave, by its table and by XLA."""

import numpy as np

import ratderiv as rd

from . import baselines, workloads
from .timing import best_times


def wave(frequency):
    """Return a fit with 25 nodes for 20, and about 200 for 300."""
    rtol = None if frequency < 100 else 1e-11
    return rd.approximate(lambda x: np.cos(frequency * x + 0.3), rtol=rtol)


def beside_xla(order):
    import jax

    r, x = wave(20), workloads.points()
    formula, on_device = baselines.xla(r, order), jax.numpy.asarray(x)
    return lambda: r(x, order, workers=1), lambda: formula(on_device).block_until_ready()


class Tables:
    timeout = 600  # An empty cache makes the first setup slow.
    params = ([20, 300],)
    param_names = ("frequency",)

    def setup(self, frequency):
        self.r, self.x = wave(frequency), workloads.points()
        self.table = self.r.tabulate()
        self.table(0.3, 1)

    def time_tabulate(self, _):
        self.r.tabulate()

    def time_slopes(self, _):
        self.table(self.x, 1, workers=1)

    def track_relative_error(self, _):
        x = np.r_[self.x[:5000], self.r.nodes, self.r.nodes * (1 - 1e-12)]
        exact = self.r.derivatives(x, 2, precision="extended")
        return (np.abs(self.table.derivatives(x, 2) - exact).max(1) / np.abs(exact).max(1)).max()

    track_relative_error.unit = "relative error"


class AgainstXla:
    """Run asv with ``--cpu-affinity 0``, or XLA uses all cores."""

    timeout = 600
    params = ([0, 1, 2],)
    param_names = ("order",)

    def track_speed_over_xla(self, order):
        ours, theirs = best_times(*beside_xla(order), seconds=0.5)
        return theirs / ours

    track_speed_over_xla.unit = "ratio"
