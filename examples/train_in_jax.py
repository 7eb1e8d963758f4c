"""A rational function, trained in JAX to solve a differential equation.

The equation is u′ = 5 (1 - u²) with u(0) = 0, whose solution is tanh 5x. The loss is its residual
at 201 points, and the unknowns are the nodes, values and weights. Every node starts exactly on one
of those points, where the ordinary formula has no gradient. It needs the extra ``jax``.
Usage: python examples/train_in_jax.py [picture.png]
"""

import sys

import jax
import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import minimize

import ratderiv as rd

jax.config.update("jax_enable_x64", True)
x = np.linspace(-1, 1, 201)


@jax.jit
@jax.value_and_grad
def loss(parameters):
    arrays = parameters.reshape(3, -1)
    u, slope = (rd.jax.barycentric(x, nu, *arrays) for nu in (0, 1))
    return ((slope - 5 * (1 - u**2)) ** 2).mean() + u[100] ** 2


start = rd.Barycentric.floater_hormann(x[::40], np.clip(2 * x[::40], -1, 1), d=0)
parameters = np.concatenate([start.nodes, start.values, start.weights])
result = minimize(loss, parameters, jac=True, method="BFGS", options={"gtol": 1e-8})
r = rd.Barycentric(*result.x.reshape(3, -1))
print(f"the loss fell from {loss(parameters)[0]:.1e} to {result.fun:.1e} in {result.nit} steps")
print(f"largest error: {np.abs(r(x) - np.tanh(5 * x)).max():.1e}")

figure = Figure(figsize=(6, 3.6), layout="constrained")
axes = figure.subplots()
axes.plot(x, start(x), ":", label="start")
axes.plot(x, r(x), label="trained")
axes.plot(x, np.tanh(5 * x), "--", label="tanh 5x")
axes.set(xlabel="x", ylabel="u")
axes.legend()
path = sys.argv[1] if len(sys.argv) > 1 else "train_in_jax.png"
figure.savefig(path, dpi=110)
print(f"saved {path}")
