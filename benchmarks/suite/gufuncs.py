"""The five public gufuncs, over points, orders and cores."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

import ratderiv as rd

from . import workloads

POINTS, ORDERS, CORES = [1, 2**10, 2**18], [0, 1, 8], [1, 2]


class _Gufunc:
    """A gufunc releases the GIL, so each of some threads can take a share of the points."""

    timeout = 600  # An empty cache makes the first setup slow.

    def prepare(self, name, arguments, points, cores):
        gufunc = getattr(rd.gufuncs, name)
        self.call = lambda x: gufunc(x, *arguments)
        self.shares = np.array_split(workloads.points(points), cores)
        self.pool = ThreadPoolExecutor(max(cores - 1, 1))
        self.time_call()

    def teardown(self, *_):
        self.pool.shutdown()

    def time_call(self, *_):
        others = [self.pool.submit(self.call, share) for share in self.shares[1:]]
        self.call(self.shares[0])
        for other in others:
            other.result()


class Derivatives(_Gufunc):
    params = (
        ["barycentric", "barycentric_points", "thiele", "thiele_points"],
        POINTS,
        ORDERS,
        CORES,
    )
    param_names = ("gufunc", "points", "order", "cores")

    def setup(self, name, points, order, cores):
        r, fraction = workloads.barycentric(), workloads.thiele()
        arguments = {
            "barycentric": (order, r.nodes, r.values, r.weights),
            "barycentric_points": ([order], r.nodes, r.values[:, None], r.weights),
            "thiele": (order, fraction.nodes, fraction.weights),
            "thiele_points": ([order], fraction.nodes, fraction.weights),
        }
        self.prepare(name, arguments[name], points, cores)


class NearestNode(_Gufunc):
    params = (POINTS, CORES)
    param_names = ("points", "cores")

    def setup(self, points, cores):
        self.prepare("nearest_node", (workloads.barycentric().nodes,), points, cores)
