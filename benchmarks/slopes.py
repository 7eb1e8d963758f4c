"""Slopes beside tuned peers: ``python -m benchmarks.slopes [table.csv ...]``, and asv's share.

A table has two columns, x and y. It is predicted in five interleaved folds.
"""

import functools
import sys
import warnings
from collections import defaultdict

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.stats import gmean

import ratderiv as rd

from .slope_cases import COUNTS, FINE, TABLES, X, cases, peers, rms

TABLE_FITS = {"fit": rd.fit, "Thiele": functools.partial(rd.fit, method="thiele")}
TABLE_FITS["regress"] = rd.regress


def _quietly(fit, x, y):
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return fit(x, y)


def against_the_peers(y, slope):
    """Return the error over the best peer's, the share in two standard errors, and their size."""
    r = _quietly(rd.regress, X, y)
    errors, stated = r(FINE, 1) - slope, r.standard_error(FINE, 1)
    best = min(rms(peer(FINE, 1) - slope) for peer in peers(X, y))
    return rms(errors) / best, np.mean(np.abs(errors) < 2 * stated), rms(stated) / rms(errors)


def over_the_cubic_spline(fit, f, count, decimals):
    """Return the slope error from a short table, over that of the spline through it."""
    x, slope = np.linspace(-1, 1, count), f(FINE + 1e-30j).imag * 1e30
    y = f(x) if decimals is None else f(x).round(decimals)
    return rms(_quietly(fit, x, y)(FINE, 1) - slope) / rms(CubicSpline(x, y)(FINE, 1) - slope)


def on_unseen_samples(x, y):
    """Return the error of prediction over the best peer's. The ends are always seen."""
    errors = []
    for fold in range(5):
        unseen = np.arange(x.size) % 5 == fold
        unseen[[0, -1]] = False
        seen = x[~unseen], y[~unseen]
        errors.append(
            [f(x[unseen]) - y[unseen] for f in [_quietly(rd.regress, *seen), *peers(*seen)]]
        )
    ours, *theirs = map(rms, np.hstack(errors))
    return ours / min(theirs)


class Slopes:
    """One signal of each family, in correlated noise."""

    timeout = 600

    def setup(self):
        names = "seasons", "growth", "Runge", "step on tone"
        chosen = [(name, "correlated", 0) for name in names]
        self.cases = [case[1:] for case in cases(seeds=[0]) if case[0][1:] in chosen]

    def track_slope_error_over_the_peers(self):
        return gmean([against_the_peers(*case)[0] for case in self.cases])

    def track_share_within_two_standard_errors(self):
        return np.mean([against_the_peers(*case)[1] for case in self.cases])

    track_slope_error_over_the_peers.unit = "ratio"
    track_share_within_two_standard_errors.unit = "share"


def report_cases():
    groups = defaultdict(list)
    for (family, _, noise, _), y, slope in cases():
        row = against_the_peers(y, slope)
        for name in (0, family), (1, noise), (2, "all"):
            groups[name].append(row)
    print("| cases | error: mean, nine in ten, worst | within 2 s.e. | s.e. over error |")
    for (_, name), rows in sorted(groups.items(), key=lambda item: item[0][0]):
        ratios, shares, widths = np.transpose(rows)
        errors = f"{gmean(ratios):.2f}, {np.quantile(ratios, 0.9):.2f}, {ratios.max():.2f}"
        print(f"| {name} | {errors} | {shares.mean():.2f} | {gmean(widths):.2f} |", flush=True)


def report_short_tables():
    for name, fit in TABLE_FITS.items():
        for decimals in None, 4:
            ratios = [over_the_cubic_spline(fit, f, n, decimals) for f in TABLES for n in COUNTS]
            print(f"{name}, {decimals=}: mean {gmean(ratios):.2g}, worst {max(ratios):.2g}")


def report_real_tables(paths):
    ratios = []
    for path in paths:
        x, y = np.loadtxt(path, delimiter=",", unpack=True)
        x, first = np.unique(x, return_index=True)
        ratios.append(on_unseen_samples(x, y[first]))
        print(f"{path}: {x.size} samples, {ratios[-1]:.2f}", flush=True)
    print(f"mean {gmean(ratios):.2f}, worst {max(ratios):.2f}")


if __name__ == "__main__":
    if sys.argv[1:]:
        report_real_tables(sys.argv[1:])
    else:
        report_cases()
        report_short_tables()
