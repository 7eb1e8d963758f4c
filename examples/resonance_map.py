"""A map of resonances, with error bars, from a cube that has a noisy spectrum in each pixel.

A Lorentzian peak on a constant background is a rational function of degree 2. Its poles are the
centre plus and minus i times the half width. The cube is synthetic, so the true centres are known.
Usage: python examples/resonance_map.py [picture.png]
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import ratderiv as rd

row, column = np.mgrid[-1:1:32j, -1:1:32j]
true_centres = 520 + 2 * np.tanh(3 * (row + 0.5 * np.sin(3 * column)))
heights = 0.3 + np.exp(-2 * (row**2 + column**2))
shift = np.linspace(505, 535, 100)
cube = 0.1 + heights[..., None] / (1 + ((shift - true_centres[..., None]) / 2) ** 2)
cube += 0.03 * np.random.default_rng(0).normal(size=cube.shape)

peaks = rd.regress_each(shift, cube, degree=2)
centres, errors = peaks.poles()[..., 0].real, peaks.pole_errors()[..., 0]

# The error of a pole is that of its centre and its half width together.
half_widths = np.abs(peaks.poles()[..., 0].imag)
is_covered = np.hypot(centres - true_centres, half_widths - 2) < 2 * errors
print(peaks)
print(f"median error bar: {np.median(errors):.3f}; within two of them: {is_covered.mean():.0%}")

figure = Figure(figsize=(8, 3.4), layout="constrained")
maps = {"centre (1/cm)": centres, "standard error (1/cm)": errors}
for axes, (label, image) in zip(figure.subplots(1, 2), maps.items(), strict=True):
    figure.colorbar(axes.imshow(image, origin="lower"), label=label)
    axes.set(xlabel="column", ylabel="row")
path = sys.argv[1] if len(sys.argv) > 1 else "resonance_map.png"
figure.savefig(path, dpi=110)
print(f"saved {path}")
