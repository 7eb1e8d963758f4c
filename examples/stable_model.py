"""From noisy frequency samples to a stable real model, its step response and its group delay.

The system is an elliptic low-pass filter of order 5, so the true answers are known.
Usage: python examples/stable_model.py [picture.png]
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from scipy import signal

import ratderiv as rd

zeros, poles, gain = signal.ellip(5, 1, 40, 2 * np.pi * 100, analog=True, output="zpk")
frequency = np.geomspace(5, 2000, 300)
noise = 0.003 * np.random.default_rng(0).normal(size=(frequency.size, 2)) @ [1, 1j]
measured = signal.freqs_zpk(zeros, poles, gain, 2 * np.pi * frequency)[1] + noise

r = rd.regress(2j * np.pi * frequency, measured, real=True, poles="stable")

times = np.linspace(0, 0.12, 600)
step = signal.step(signal.StateSpace(*r.state_space()), T=times)[1]
true_step = signal.step((zeros, poles, gain), T=times)[1]

# On s = iω, the group delay is minus the real part of H'(s) / H(s).
band = np.linspace(5, 115, 400)
s = 2j * np.pi * band
value, slope = r.derivatives(s, 1)
delay = -(slope / value).real
true_delay = (1 / (s[:, None] - poles)).sum(axis=1).real

print(r)
print(f"slowest pole: {r.poles().real.max():.1f} per second, truly {poles.real.max():.1f}")
print(f"peak group delay: {delay.max() * 1e3:.1f} ms, truly {true_delay.max() * 1e3:.1f} ms")
print(f"step response, largest error: {np.abs(step - true_step).max():.1e}")

figure = Figure(figsize=(9, 3.4), layout="constrained")
left, right = figure.subplots(1, 2)
left.plot(times * 1e3, step, times * 1e3, true_step, "--")
left.set(xlabel="time (ms)", ylabel="step response")
right.plot(band, delay * 1e3, band, true_delay * 1e3, "--")
right.set(xlabel="frequency (Hz)", ylabel="group delay (ms)")
left.legend(["model", "true filter"])
path = sys.argv[1] if len(sys.argv) > 1 else "stable_model.png"
figure.savefig(path, dpi=110)
print(f"saved {path}")
