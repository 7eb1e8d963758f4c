"""The frequency response of a damped membrane, from a few dozen sparse solves.

Usage: python examples/frequency_sweep.py [picture.png]
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from scipy import sparse
from scipy.sparse.linalg import spsolve
from tqdm import tqdm

import ratderiv as rd

# Finite differences on a rectangle with fixed edges, driven at one point and heard at another.
rows, columns, step = 40, 56, 1 / 41
second = [
    sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(n, n)) for n in (rows, columns)
]
stiffness = sparse.kronsum(*second, format="csc") / step**2
force = np.zeros(rows * columns)
force[11 * rows + 9], microphone = 1 / step**2, 37 * rows + 26


def solve(omega):
    shift = (omega**2 - 0.2j * omega) * sparse.eye_array(force.size, format="csc")
    return spsolve(stiffness - shift, force)[microphone]


sampler = rd.Sampler((1, 14), rtol=1e-5)
with tqdm(desc="solves", unit="") as progress:
    while not sampler.done:
        omega = sampler.ask(2)  # Two at a time, as for two workers.
        sampler.tell(omega, [solve(each) for each in omega])
        progress.update(omega.size)
r = sampler.result()

sweep, checks = np.linspace(1, 14, 3000), np.linspace(1.1, 13.9, 25)
response = r(sweep)
error = np.abs(r(checks) - [solve(each) for each in checks]).max() / np.abs(response).max()
print(f"{sampler.x.size} solves give {sweep.size} frequencies, largest error: {error:.1e}")

figure = Figure(figsize=(8, 3.4), layout="constrained")
axes = figure.subplots()
axes.semilogy(sweep, np.abs(response), sampler.x, np.abs(sampler.y), "o", markersize=4)
axes.set(xlabel="angular frequency", ylabel="amplitude")
axes.legend(["surrogate", "solves"])
path = sys.argv[1] if len(sys.argv) > 1 else "frequency_sweep.png"
figure.savefig(path, dpi=110)
print(f"saved {path}")
