"""A boundary layer, solved by rational collocation on mapped points.

The problem is ε u″ + u′ = 0 with u(-1) = 0 and u(1) = 1. Its layer at x = -1 is far too thin for a
polynomial of this degree. A sinh map moves the Chebyshev points there, and their barycentric
weights stay the same (Tee and Trefethen, SIAM J. Sci. Comput. 28, 2006).
Usage: python examples/boundary_layer.py [picture.png]
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import ratderiv as rd

epsilon, n = 1e-4, 96
chebyshev = -np.cos(np.pi * np.arange(n + 1) / n)
weights = (-1.0) ** np.arange(n + 1) * np.r_[0.5, np.ones(n - 1), 0.5]
width = 4 * epsilon
mapped = -1 + width * np.sinh((chebyshev + 1) / 2 * np.arcsinh(2 / width))


def solve(nodes):
    """Require the equation at the inner nodes, and the boundary values at the ends."""
    basis = rd.Barycentric(nodes, np.zeros(n + 1), weights)
    matrix = epsilon * basis.differentiation_matrix(2) + basis.differentiation_matrix(1)
    inner = np.linalg.solve(matrix[1:-1, 1:-1], -matrix[1:-1, -1])
    return rd.Barycentric(nodes, np.r_[0, inner, 1], weights)


x = -1 + np.geomspace(1e-7, 2, 2000)
exact = np.expm1(-(x + 1) / epsilon) / np.expm1(-2 / epsilon)
errors = {
    "Chebyshev points": solve(chebyshev)(x) - exact,
    "mapped points": solve(mapped)(x) - exact,
}
print(f"with Chebyshev points: {np.abs(errors['Chebyshev points']).max():.1e}")
print(f"with mapped points, largest error: {np.abs(errors['mapped points']).max():.1e}")

figure = Figure(figsize=(6, 3.6), layout="constrained")
axes = figure.subplots()
for label, error in errors.items():
    axes.loglog(x + 1, np.abs(error) + 1e-17, label=label)
axes.set(xlabel="distance from the wall", ylabel="error")
axes.legend()
path = sys.argv[1] if len(sys.argv) > 1 else "boundary_layer.png"
figure.savefig(path, dpi=110)
print(f"saved {path}")
