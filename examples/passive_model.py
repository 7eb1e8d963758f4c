"""From a measured network to a small passive model, and its step response in `scipy.signal`.

The antenna is a measurement that ships with scikit-rf.
Usage: python examples/passive_model.py [picture.png]
"""

import sys

import numpy as np
import skrf
from matplotlib.figure import Figure
from scipy import signal

import ratderiv as rd

network = skrf.data.ring_slot_meas
s = 2j * np.pi * network.f * 1e-12  # In radians per picosecond, so that times are in ps.

r = rd.regress(s, network.s, passive="scattering")
system = signal.StateSpace(*r.state_space(rtol=1e-3))
times, step = signal.step(system, T=np.linspace(0, 150, 1500))

frequency = np.linspace(0, 400, 4001)  # GHz: the samples cover only 75 to 110.
gain = np.abs(r(2j * np.pi * frequency * 1e-3)[:, 0, 0])
poles, errors = r.poles(), r.pole_errors()
k = np.abs(poles - s[np.abs(network.s).argmin()]).argmin()
print(f"{len(system.A)} states; largest gain: {gain.max():.6f}; final value: {step[-1]:.3f}")
print(f"resonance: {poles[k].imag * 500 / np.pi:.1f} ± {errors[k] * 500 / np.pi:.1f} GHz")

figure = Figure(figsize=(9, 3.4), layout="constrained")
left, right = figure.subplots(1, 2)
left.plot(network.f / 1e9, np.abs(network.s[:, 0, 0]), ".", frequency, gain)
left.set(xlabel="frequency (GHz)", ylabel="|S₁₁|")
left.legend(["measured", "passive model"])
right.plot(times, step)
right.set(xlabel="time (ps)", ylabel="reflected step")
path = sys.argv[1] if len(sys.argv) > 1 else "passive_model.png"
figure.savefig(path, dpi=110)
print(f"saved {path}")
