"""Signals, kinds of noise and short tables, and three peers to compare slopes with."""

import functools
import zlib

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import make_smoothing_spline
from scipy.linalg import eigh
from scipy.signal import lfilter
from scipy.special import erf, j0


def rms(a):
    return np.sqrt(np.mean(np.abs(a) ** 2))


@functools.cache
def _lorenz():
    def rates(_, u):
        return [10 * (u[1] - u[0]), u[0] * (28 - u[2]) - u[1], u[0] * u[1] - 8 / 3 * u[2]]

    return solve_ivp(
        rates, (0, 4), [-8, 7, 27], "DOP853", dense_output=True, rtol=1e-11, atol=1e-11
    ).sol


@functools.cache
def _van_der_pol():
    def rates(_, u):
        return [u[1], 2 * (1 - u[0] ** 2) * u[1] - u[0]]

    return solve_ivp(
        rates, (0, 16), [1, 0], "DOP853", dense_output=True, rtol=1e-11, atol=1e-11
    ).sol


def drift(x, seed):
    """Return a random curve with two derivatives, and detail at every scale."""
    rng, k = np.random.default_rng(seed), 0.7 * np.arange(1, 200)
    amplitudes = rng.normal(size=k.size) / (1 + (k / 6) ** 2) ** 1.5
    return np.cos(x[:, None] * k + rng.uniform(0, 7, k.size)) @ amplitudes


def peak(x, centre, width):
    return 1 / (1 + ((x - centre) / width) ** 2)


def bell(x, centre, width):
    return np.exp(-(((x - centre) / width) ** 2) / 2)


#: The signals on which `regress` was tuned.
SIGNALS = {
    "waves": {
        "tone": lambda x: np.sin(100 * x),
        "seasons": lambda x: 3 * x + x * x + np.sin(45 * x) + 0.3 * np.cos(90 * x),
        "chirp": lambda x: np.sin(8 * (x + 1) ** 2),
        "ringing": lambda x: np.exp(-3 * (x + 1)) * np.cos(20 * x),
    },
    "smooth": {
        "exp": np.exp,
        "growth": lambda x: 2 / (1 + 19 * np.exp(-8 * (x + 1))),
        "Lorenz": lambda x: _lorenz()(2 * (x + 1))[0],
        "drift": lambda x: drift(x, 1),
    },
    "sharp": {
        "Runge": lambda x: peak(x, 0, 0.2),
        "step": lambda x: np.tanh(30 * x),
        "lines": lambda x: (
            0.2 * x + peak(x, -0.5, 0.02) + 0.3 * peak(x, 0.1, 0.05) + 0.1 * peak(x, 0.6, 0.01)
        ),
        "root": lambda x: np.sqrt(1.02 + x),
    },
    "mixed": {
        "line on drift": lambda x: drift(x, 2) + 5 * peak(x, 0.3, 0.02),
        "bells": lambda x: (
            np.exp(-((x + 0.3) ** 2) / 0.005) + 0.5 * np.exp(-((x - 0.4) ** 2) / 0.02)
        ),
        "step on tone": lambda x: np.tanh(40 * (x + 0.2)) + 0.5 * np.sin(14 * x),
        "knee": lambda x: np.logaddexp(0, 40 * (x - 0.2)) / 40 + 0.1 * np.sin(3 * x),
    },
}
#: Signals and seeds that were fixed before any result on them was seen. They show how `regress`
#: does on new data only as long as nothing is tuned on them, and they are not edited.
HELD_OUT_SIGNALS = {
    "waves": {
        "beats": lambda x: np.sin(31 * x) + 0.8 * np.sin(37 * x + 1),
        "Bessel": lambda x: j0(18 * (x + 1)),
        "wave packet": lambda x: bell(x, 0.1, 0.3) * np.cos(42 * x),
        "van der Pol": lambda x: _van_der_pol()(8 * (x + 1))[0],
    },
    "smooth": {
        "dose": lambda x: np.exp(-1.2 * (x + 1)) - np.exp(-6 * (x + 1)),
        "Gompertz": lambda x: np.exp(-5 * np.exp(-2.5 * (x + 1))),
        "Planck": lambda x: (5 * x + 5.3) ** 3 / np.expm1(5 * x + 5.3),
        "wandering": lambda x: drift(x, 101),
    },
    "sharp": {
        "resonance": lambda x: 1 / np.hypot(1 - (x + 1.2) ** 2, 0.08 * (x + 1.2)),
        "titration": lambda x: np.arcsinh(80 * (x - 0.15)),
        "edge": lambda x: erf(18 * (x + 0.35)),
        "pulse": lambda x: 1 / np.cosh(25 * (x - 0.4)),
    },
    "mixed": {
        "chromatogram": lambda x: (
            0.4 * np.exp(-x) + bell(x, -0.45, 0.03) + 0.6 * bell(x, 0.2, 0.05) + bell(x, 0.35, 0.04)
        ),
        "dip in fringes": lambda x: 1 + 0.1 * np.sin(23 * x) - 0.7 * peak(x, -0.25, 0.035),
        "step on drift": lambda x: drift(x, 102) + 3 * np.arctan(35 * (x - 0.5)),
        "heartbeat": lambda x: (
            0.15 * bell(x, -0.55, 0.08)
            + bell(x, -0.1, 0.03)
            - 0.25 * bell(x, -0.02, 0.03)
            + 0.3 * bell(x, 0.5, 0.13)
        ),
    },
}
HELD_OUT_SEEDS = (100,)
#: Each spoils values whose standard deviation is 1.
NOISES = {
    "quiet": lambda rng, y: y + 1e-3 * rng.normal(size=y.size),
    "usual": lambda rng, y: y + 0.03 * rng.normal(size=y.size),
    "loud": lambda rng, y: y + 0.3 * rng.normal(size=y.size),
    "correlated": lambda rng, y: (
        y + 0.03 * lfilter([0.8], [1, -0.6], rng.normal(size=y.size + 200))[200:]
    ),
    "heavy tails": lambda rng, y: y + 0.02 * rng.standard_t(3, y.size),
    "stairs": lambda rng, y: (y + rng.random()).round(1),
}
X = np.linspace(-1, 1, 400)
#: Where slopes are compared.
FINE = np.linspace(-1, 1, 1201)[1:-1] + 1e-7


def cases(signals=SIGNALS, x=X, seeds=(0, 1)):
    """Yield (family, signal, noise, seed), the samples at `x`, and the true slope on FINE."""
    for family, functions in signals.items():
        for name, f in functions.items():
            size = f(x).std()
            slope = (f(FINE + 1e-6) - f(FINE - 1e-6)) / (2e-6 * size)
            for noise, spoil in NOISES.items():
                for seed in seeds:
                    rng = np.random.default_rng([seed, zlib.crc32((name + noise).encode())])
                    yield (family, name, noise, seed), spoil(rng, f(x) / size), slope


def _kernel(kind, gaps, length, nu=0):
    u = gaps / length
    if kind == "Gaussian":
        return np.exp(-u * u / 2) * (-u / length if nu else 1)
    a = np.sqrt(5) * np.abs(u)  # Matérn 5/2.
    return np.exp(-a) * (-5 / 3 * u * (1 + a) / length if nu else 1 + a + a * a / 3)


@functools.lru_cache(maxsize=2)
def _spectra(kind, x):
    x = np.array(x)
    lengths = np.ptp(x) * np.geomspace(1 / x.size, 3 if kind == "Gaussian" else 15, 32)
    return [(length, *eigh(_kernel(kind, x[:, None] - x, length))) for length in lengths]


def gaussian_process(x, y, kind):
    """Return f(t, nu) for nu of 0 or 1, with the length and white noise of greatest likelihood."""
    noises, best = np.geomspace(1e-14 * x.size, 1e3, 170)[:, None], (np.inf,)
    for length, powers, modes in _spectra(kind, tuple(x)):
        parts, variances = modes.T @ (y - y.mean()), np.maximum(powers, 0) + noises
        costs = x.size * np.log((parts**2 / variances).mean(axis=1)) + np.log(variances).sum(axis=1)
        if costs.min() < best[0]:
            best = costs.min(), length, modes @ (parts / variances[costs.argmin()])
    return lambda t, nu=0: (
        _kernel(kind, t[:, None] - x, best[1], nu) @ best[2] + (0 if nu else y.mean())
    )


@functools.lru_cache(maxsize=1)
def _bending(u):
    h, i = np.diff(u), np.arange(len(u) - 2)
    second = np.zeros((len(u), i.size))
    second[i, i] = 1 / h[:-1]
    second[i + 1, i] = -1 / h[:-1] - 1 / h[1:]
    second[i + 2, i] = 1 / h[1:]
    overlap = np.diag((h[:-1] + h[1:]) / 3) + np.diag(h[1:-1] / 6, 1) + np.diag(h[1:-1] / 6, -1)
    powers, modes = eigh(second @ np.linalg.solve(overlap, second.T))
    return np.r_[0, 0, np.maximum(powers[2:], 0)], modes


def spline(x, y):
    """SciPy's smoothing spline, with its criterion minimised over all scales of the penalty.

    SciPy's own search is linear and in the units of x, and often misses the minimum.
    """
    unit = np.ptp(x) / x.size
    u, penalties = (x - x[0]) / unit, np.geomspace(1e-5, 1e9, 281)
    powers, modes = _bending(tuple(u))
    lost = penalties[:, None] * powers / (1 + penalties[:, None] * powers)
    scores = ((lost * (modes.T @ y)) ** 2).sum(axis=1) / lost.sum(axis=1) ** 2
    fit = make_smoothing_spline(u, y, lam=penalties[scores.argmin()])
    return lambda t, nu=0: fit((t - x[0]) / unit, nu) / unit**nu


def peers(x, y):
    """Fit the three peers, to sorted and distinct x. The best one is chosen with hindsight."""
    return [spline(x, y), gaussian_process(x, y, "Gaussian"), gaussian_process(x, y, "Matérn")]


#: Short tables: each of these on equispaced points of [-1, 1], for each count.
TABLES = [
    lambda x: np.exp(-8 * x * x),
    lambda x: peak(x, 0, 0.2),
    lambda x: np.sin(5 * x),
    np.exp,
    lambda x: np.log(1.2 + x),
    lambda x: np.tanh(5 * x),
    lambda x: x * np.cos(7 * x),
    lambda x: np.sqrt(1.1 - x),
    lambda x: np.arctan(6 * x),
    lambda x: np.sin(9 * x + 0.1) / (9 * x + 0.1),
    lambda x: np.exp(np.sin(3 * x)),
]
COUNTS = [6, 8, 10, 12, 16, 20, 30]
