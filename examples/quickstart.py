"""Group delay of a measured antenna, with its error band, from a least-squares rational fit.

The data is the reflection coefficient of a ring-slot antenna that ships with scikit-rf.
Usage: python examples/quickstart.py [picture.png]
"""

import sys

import numpy as np
import skrf
from matplotlib.figure import Figure

import ratderiv as rd

network = skrf.data.ring_slot_meas
frequency, reflection = network.f, network.s[:, 0, 0]

print("Fitting (the first run also compiles the kernels) ...", flush=True)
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
print(f"{frequency.size} samples -> {r}")
print(f"noise: {r.info.noise:.4f}")
print(f"best match: {dense[np.abs(value).argmin()] / 1e9:.1f} GHz")
print(
    f"peak group delay: {delay[peak] * 1e12:.0f} ps at {dense[peak] / 1e9:.1f} GHz, "
    f"with a standard error of {delay_error[peak] * 1e12:.0f} ps"
)

figure = Figure(figsize=(9, 3.4), layout="constrained")
left, right = figure.subplots(1, 2)
left.plot(frequency / 1e9, 20 * np.log10(np.abs(reflection)), ".", color="C1", label="measured")
left.plot(dense / 1e9, 20 * np.log10(np.abs(value)), label=f"rational fit, {r.degree[1]} poles")
left.set(xlabel="frequency (GHz)", ylabel="reflection (dB)")
right.plot(midpoints / 1e9, differences * 1e12, ".", color="C1", label="finite differences")
right.plot(dense / 1e9, delay * 1e12, label="derivative of the fit")
low, high = (delay - 2 * delay_error) * 1e12, (delay + 2 * delay_error) * 1e12
right.fill_between(dense / 1e9, low, high, alpha=0.3, lw=0, label="two standard errors")
right.set(xlabel="frequency (GHz)", ylabel="group delay (ps)")
left.legend()
right.legend()
path = sys.argv[1] if len(sys.argv) > 1 else "group_delay.png"
figure.savefig(path, dpi=110)
print(f"saved {path}")
