"""The functions and points that all benchmarks share."""

import numpy as np

import ratderiv as rd

POINTS = 2**18
FIRST_DERIVATIVE = (
    "import ratderiv as rd; rd.Barycentric([1, 2, 3], [1, 4, 9], [1, -2, 1])([0.3, 0.4], nu=1)"
)


def points(count=POINTS, kind="real"):
    """Return random points of [-1, 1], or of the unit circle."""
    x = np.random.default_rng(0).uniform(-1, 1, count)
    return np.exp(1j * np.pi * x) if kind == "complex" else x


def barycentric(nodes=25, kind="real", shape=()):
    """Return an interpolant of cos 20x in Chebyshev points, or of exp z in roots of unity."""
    k = np.arange(nodes)
    if kind == "complex":
        z = weights = np.exp(2j * np.pi * k / nodes)
        values = np.exp(z)
    else:
        z, weights = np.cos(np.pi * k / (nodes - 1)), (-1.0) ** k
        weights[[0, -1]] /= 2
        values = np.cos(20 * z)
    order = np.random.default_rng(0).permutation(nodes)  # A fit leaves its nodes unsorted.
    values = np.multiply.outer(values, np.arange(1, np.prod(shape) + 1).reshape(shape))
    return rd.Barycentric(z[order], values[order], weights[order])


def thiele(nodes=49, kind="real"):
    """Return a fraction on the same nodes, with weights near 1."""
    base = barycentric(nodes, kind)
    return rd.Thiele(base.nodes, base.values, np.random.default_rng(0).uniform(1, 2, nodes))


def fitted(method):
    """Return the default fit of cos 20x on [-1, 1]."""
    return rd.approximate(lambda x: np.cos(20 * x), method=method)


def circle_samples(count=5000):
    """Return samples of cos z^10 on the unit circle."""
    z = np.exp(2j * np.pi * np.arange(count) / count)
    return z, np.cos(z**10)
