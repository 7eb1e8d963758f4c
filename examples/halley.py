"""Solve Kepler's equation at 100,000 times, by Halley's method on a surrogate in @njit.

numba cannot call most SciPy functions, or a simulation. It can call their approximant. Here the
function is E - e sin E, so that the answers are easy to check.
"""

import numba
import numpy as np

import ratderiv as rd

ECCENTRICITY = 0.7


def mean_anomaly(eccentric_anomaly):
    return eccentric_anomaly - ECCENTRICITY * np.sin(eccentric_anomaly)


@numba.njit(parallel=True)
def invert(r, targets):
    solutions = np.empty_like(targets)
    for i in numba.prange(targets.size):
        x = np.pi / 2
        for _ in range(5):
            value, slope, curvature = r.derivatives(x, 2)
            miss = value - targets[i]
            x -= miss * slope / (slope**2 - miss * curvature / 2)
        solutions[i] = x
    return solutions


r = rd.approximate(mean_anomaly, (-0.5, np.pi + 0.5))
targets = np.linspace(0, np.pi, 100_000)
solutions = invert(r, targets)
print(r)
print(f"largest error: {np.abs(mean_anomaly(solutions) - targets).max():.1e}")
