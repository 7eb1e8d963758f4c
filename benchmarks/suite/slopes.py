"""Slopes of noisy signals and of short tables, beside tuned peers."""

import functools
import warnings

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.stats import gmean

import ratderiv as rd

from .slope_cases import FINE, X, cases, peers, rms

TABLE_FITS = {"fit": rd.fit, "Thiele": functools.partial(rd.fit, method="thiele")}
TABLE_FITS["regress"] = rd.regress


def quietly(fit, x, y):
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return fit(x, y)


def against_the_peers(y, slope):
    """Return the error over the best peer's, the share in two standard errors, and their size."""
    r = quietly(rd.regress, X, y)
    errors, stated = r(FINE, 1) - slope, r.standard_error(FINE, 1)
    best = min(rms(peer(FINE, 1) - slope) for peer in peers(X, y))
    return rms(errors) / best, np.mean(np.abs(errors) < 2 * stated), rms(stated) / rms(errors)


def over_the_cubic_spline(fit, f, count, decimals):
    """Return the slope error from a short table, over that of the spline through it."""
    x, slope = np.linspace(-1, 1, count), f(FINE + 1e-30j).imag * 1e30
    y = f(x) if decimals is None else f(x).round(decimals)
    return rms(quietly(fit, x, y)(FINE, 1) - slope) / rms(CubicSpline(x, y)(FINE, 1) - slope)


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
