"""Work that comes a point or a few at a time: rows for `compare`."""

import functools
from collections.abc import Iterator

import numpy as np
from scipy.interpolate import make_smoothing_spline
from scipy.optimize import curve_fit

import ratderiv as rd

from ..suite import baselines, workloads
from ..suite.small import POINTS, by_arrays, by_method, lorentzian, noisy_peak
from ..suite.timing import Row, repeated


def small_rows() -> Iterator[Row]:
    r, x, out = workloads.barycentric(), workloads.points(POINTS), np.zeros((3, POINTS))
    arrays = r.nodes.copy(), r.values.copy(), r.weights.copy()
    fraction = workloads.thiele()

    def scalar_loop():
        baselines.scalar_barycentric(x, *arrays, out)

    yield Row("r.derivatives in @njit", "scalar loop", lambda: by_method(r, x, out), scalar_loop, 1)
    yield Row(
        "the same in @njit, Thiele",
        "scalar loop",
        lambda: by_method(fraction, x, out),
        lambda: baselines.scalar_thiele(x, fraction.nodes, fraction.weights, out),
        1,
    )
    stack = [np.tile(array, (POINTS, 1)) for array in arrays]
    for work, ours in [
        ("rd.jit.barycentric, order 2", lambda: by_arrays(x, *arrays, out)),
        ("gufunc, a function per point", lambda: rd.gufuncs.barycentric(x, 2, *stack)),
    ]:
        yield Row(work, "scalar loop", ours, scalar_loop, 0.7)
    for name, function, own in [
        ("barycentric", r, arrays),
        ("thiele", fraction, (fraction.nodes, fraction.weights)),
    ]:
        ours = functools.partial(getattr(rd.gufuncs, name), x, 1, *own)
        yield Row(f"rd.gufuncs.{name}", "r(x, 1)", ours, functools.partial(function, x, 1), 2, True)
    for work, ours in [
        ("r(x, 1), ten points", repeated(r, x[:10], 1)),
        ("r.derivatives(0.3, 2)", repeated(r.derivatives, 0.3, 2)),
    ]:
        yield Row(work, "r(0.3, 1)", ours, repeated(r, 0.3, 1), 1.5, True)
    peak = noisy_peak()
    yield Row(
        "regress, 100 samples, degree=2",
        "curve_fit",
        lambda: rd.regress(*peak, degree=2),
        lambda: curve_fit(lorentzian, *peak, [0.9, 0.08, 0.2, 0.1]),
        8,
        True,
    )
    yield Row(
        "regress, 100 samples",
        "make_smoothing_spline",
        lambda: rd.regress(*peak),
        lambda: make_smoothing_spline(*peak),
        1,
        True,
    )
