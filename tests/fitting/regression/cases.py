"""Noisy samples of known functions."""

import numpy as np

X = np.linspace(-1, 1, 200)
FINE = np.linspace(-1, 1, 1001)
S = 1j * np.geomspace(0.01, 100, 200)
SYSTEM_POLES = np.sort_complex(np.append(np.roots([1, 0.1, 1]), -5))


def runge(x):
    return 1 / (1 + 25 * x**2)


def system(s):
    return (s + 2) / ((s**2 + 0.1 * s + 1) * (s + 5))


def noisy(y, sigma, seed=0):
    """Add Gaussian noise of rms size `sigma`, which is complex if `y` is."""
    first, second = np.random.default_rng(seed).normal(size=(2, *np.shape(y)))
    return y + sigma * ((first + 1j * second) / 2**0.5 if np.iscomplexobj(y) else first)


def rms(a, axis=None):
    return np.sqrt(np.mean(np.abs(a) ** 2, axis=axis))


def peak_on_wave(x):
    return np.sin(5 * x) + 1 / (1 + 50 * (x - 0.3) ** 2)


def slope_error(r):
    """Return the error of a fit of `peak_on_wave` on FINE, from a complex step."""
    return r(FINE, 1) - peak_on_wave(FINE + 1e-30j).imag * 1e30
