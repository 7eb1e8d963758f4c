"""Noisy samples of known functions on [-1, 1], for benchmarks and tests."""

import numpy as np

FUNCTIONS = {
    "sine": lambda x: np.sin(10 * x),
    "Runge": lambda x: 1 / (1 + 25 * x * x),
    "step": lambda x: np.tanh(30 * x),
    "three lines": lambda x: (
        0.2 * x
        + sum(
            h / (1 + ((x - c) / w) ** 2)
            for h, c, w in [(1, -0.5, 0.02), (0.3, 0.1, 0.05), (0.1, 0.6, 0.01)]
        )
    ),
    "two bells": lambda x: (
        np.exp(-((x + 0.3) ** 2) / 0.005) + 0.5 * np.exp(-((x - 0.4) ** 2) / 0.02)
    ),
    "chirp": lambda x: np.sin(8 * (x + 1) ** 2),
    "root": lambda x: np.sqrt(1.02 + x),
    "decay": lambda x: np.exp(-3 * (x + 1)) * np.cos(20 * x),
}
#: The number of equispaced samples, and the standard deviation of their Gaussian noise.
SETTINGS = [(200, 1e-2), (2000, 1e-2), (2000, 1e-4), (500, 1e-1)]
FINE = np.linspace(-1, 1, 4001)


def rms(a):
    return np.sqrt(np.mean(np.abs(a) ** 2))


def slope_error(fit, f, count, sigma, seeds=range(3)):
    """Return the median relative rms error of ``fit(x, y)(FINE, 1)``."""
    x, slope = np.linspace(-1, 1, count), f(FINE + 1e-30j).imag * 1e30
    noises = (sigma * np.random.default_rng(seed).normal(size=count) for seed in seeds)
    return np.median([rms(fit(x, f(x) + noise)(FINE, 1) - slope) for noise in noises]) / rms(slope)


#: The number of poles, the number of samples, and the noise.
RESONANCE_SETTINGS = [
    (3, 200, 1e-2),
    (8, 1000, 1e-2),
    (8, 1000, 1e-5),
    (20, 4000, 1e-3),
    (8, 20000, 1e-1),
]


def resonances(poles, count, sigma, seed):
    """Return complex samples x and y, the true slope on FINE, and its rms Cramér-Rao bound."""
    rng, x = np.random.default_rng(seed), np.linspace(-1, 1, count)
    centres = np.linspace(-0.85, 0.85, poles) + rng.uniform(-0.5, 0.5, poles) / poles
    p = centres + 1j * 10 ** rng.uniform(np.log10(max(4 / count, 0.002)), -1, poles)
    c = p.imag * 10 ** rng.uniform(-0.7, 0, poles) * np.exp(2j * np.pi * rng.random(poles))
    a, b = 1 / (x[:, None] - p), 1 / (FINE[:, None] - p)
    y = 0.2 + a @ c + sigma * (rng.normal(size=count) + 1j * rng.normal(size=count)) / 2**0.5
    factor = np.linalg.qr(np.column_stack([np.ones(count), a, c * a**2]), mode="r")
    sensitivity = np.column_stack([0 * FINE, b**2, 2 * c * b**3])
    bound = sigma * rms(np.linalg.norm(np.linalg.solve(factor.T, sensitivity.T), axis=0))
    return x, y, -(b**2) @ c, bound
