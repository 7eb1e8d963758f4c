"""Fits of many series at once: rows for `compare`."""

from collections.abc import Iterator
from functools import partial

from scipy.optimize import curve_fit

import ratderiv as rd

from ..suite.baselines import bare_thiele_fits
from ..suite.stacks import lorentzian, lorentzians, sums_of_poles
from ..suite.timing import Row


def stack_rows() -> Iterator[Row]:
    x, y, _ = sums_of_poles(10_000)
    for method, target in ("thiele", 2), ("aaa", 20):
        fit = partial(rd.fit_each, x, y, method=method)
        bare = partial(bare_thiele_fits, x, y, 2e-13)
        one, two = partial(fit, workers=1), partial(fit, workers=2)
        yield Row(f"stack of 10,000, {method}", "a bare greedy loop", one, bare, target, True)
        yield Row(f"stack, {method}, two workers", "one worker", two, one, 1.7)

    t, peaks = lorentzians(1024)
    regress = partial(rd.regress_each, t, peaks, degree=2)
    one, two = partial(regress, workers=1), partial(regress, workers=2)

    def loop():
        return [curve_fit(lorentzian, t, row, [1, t[row.argmax()], 0.1, 0.2]) for row in peaks]

    yield Row("stack of 1,024 peaks", "a loop of curve_fit", one, loop, 1, True)
    yield Row("stack of peaks, two workers", "one worker", two, one, 1.7)
