"""Derivatives that stay accurate beside a node, and the group delay of a measured antenna.

The antenna is a ring slot, whose measured reflection coefficient ships with scikit-rf.
Usage: python examples/quickstart.py [picture.png]
"""

import sys

import numpy as np
import skrf
from matplotlib.figure import Figure

import ratderiv as rd

print("Fitting (the first run also compiles the kernels) ...", flush=True)

# 1. The slope of exp, as x nears a node: one of the points at which the approximant interpolates.
r = rd.approximate(np.exp, (-1, 1))
node = r.nodes[np.abs(r.nodes - 0.5).argmin()]
distance = np.logspace(-1, -15, 141)
x = node + distance
our_error = np.abs(r(x, nu=1) - np.exp(x))
classic_error = np.abs(rd.formulas.schneider_werner(r, x, 1)[1] - np.exp(x))

print("\nThe error in the slope of exp(x):")
print("distance from a node   classic formula   ratderiv")
for k in range(0, distance.size, 20):
    print(f"{distance[k]:20.0e} {classic_error[k]:17.0e} {our_error[k]:10.0e}")

# 2. A derivative of noisy measurements, with its error band.
network = skrf.data.ring_slot_meas
frequency, reflection = network.f, network.s[:, 0, 0]
r = rd.regress(frequency, reflection)

# The group delay is minus the slope of the phase, with respect to angular frequency.
dense = np.linspace(frequency[0], frequency[-1], 2000)
value, slope = r.derivatives(dense, 1)
delay = -(slope / value).imag / (2 * np.pi)

# The errors of slope and value, taken as independent. Half their variance is in the imaginary part.
slope_error, value_error = r.standard_error(dense, nu=[[1], [0]])
ratio_error = np.hypot(slope_error, np.abs(slope / value) * value_error) / np.abs(value)
delay_error = ratio_error / np.sqrt(2) / (2 * np.pi)

midpoints = (frequency[1:] + frequency[:-1]) / 2
differences = -np.diff(np.unwrap(np.angle(reflection))) / (2 * np.pi * np.diff(frequency))

peak = delay.argmax()
print(f"\nThe antenna, from {frequency.size} samples with noise of {r.info.noise:.4f}:")
print(f"best match: {dense[np.abs(value).argmin()] / 1e9:.1f} GHz")
print(
    f"peak group delay: {delay[peak] * 1e12:.0f} ps at {dense[peak] / 1e9:.1f} GHz, "
    f"with a standard error of {delay_error[peak] * 1e12:.0f} ps"
)

figure = Figure(figsize=(9, 3.6), layout="constrained")
left, right = figure.subplots(1, 2)
floor = np.finfo(float).eps  # A logarithmic axis cannot show an error of 0.
left.loglog(distance, classic_error.clip(floor), ".", color="C1", label="classic formula")
left.loglog(distance, our_error.clip(floor), label="ratderiv")
left.set(title="The slope of exp(x) near a node", xlabel="distance from the node", ylabel="error")
left.invert_xaxis()
right.plot(midpoints / 1e9, differences * 1e12, ".", color="C1", label="finite differences")
right.plot(dense / 1e9, delay * 1e12, label="derivative of the fit")
low, high = (delay - 2 * delay_error) * 1e12, (delay + 2 * delay_error) * 1e12
right.fill_between(dense / 1e9, low, high, alpha=0.3, lw=0, label="two standard errors")
right.set(title="A measured antenna", xlabel="frequency (GHz)", ylabel="group delay (ps)")
left.legend()
right.legend()
path = sys.argv[1] if len(sys.argv) > 1 else "quickstart.png"
figure.savefig(path, dpi=110)
print(f"saved {path}")
