"""The quasiparticle weight Z of 4,000 states, by analytic continuation of their self-energies.

Each self-energy is known at 32 imaginary frequencies, and Z = 1 / (1 - Re Σ'(E)) needs its slope at
a real energy. Here each is a sum of poles, so the true answer is known.
Usage: python examples/quasiparticle_weight.py [picture.png]
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import ratderiv as rd

k = np.linspace(-np.pi, np.pi, 1000)[:, None]
energies = np.array([-0.9, -0.4, 0.4, 0.9]) + 0.2 * np.cos(k)  # The axes are (k, band).
poles = 0.5 * energies[..., None] + np.array([-7, -4, -2, 2, 4, 7]) - 0.05j
strengths = (1 + 0.4 * np.sin(k))[..., None] * np.array([3, 1, 0.4, 0.3, 1, 3])
omega = np.geomspace(0.05, 30, 32)
samples = (strengths[..., None] / (1j * omega - poles[..., None])).sum(axis=2)

sigma = rd.fit_each(1j * omega, samples, method="thiele")
z = 1 / (1 - sigma(energies, nu=1).real)

true_z = 1 / (1 + (strengths / (energies[..., None] - poles) ** 2).sum(axis=2).real)
print(sigma)
print(f"Z runs from {z.min():.3f} to {z.max():.3f}; largest error: {np.abs(z - true_z).max():.1e}")

figure = Figure(figsize=(6, 3.6), layout="constrained")
axes = figure.subplots()
dots = axes.scatter(k.repeat(4, axis=1), energies, c=z, s=12)
axes.set(xlabel="wave number k", ylabel="energy")
figure.colorbar(dots, label="quasiparticle weight Z")
path = sys.argv[1] if len(sys.argv) > 1 else "quasiparticle_weight.png"
figure.savefig(path, dpi=110)
print(f"saved {path}")
