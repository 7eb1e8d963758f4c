"""The sensitivity dH/ds of a 2x2 transfer function, without another linear solve.

The system is a chain of 40 damped masses, pushed and observed at two of them.
"""

import numpy as np

import ratderiv as rd

MASSES = 40
identity = np.eye(MASSES)
stiffness = 2 * identity - np.eye(MASSES, k=1) - np.eye(MASSES, k=-1)
damping = 0.01 * identity + 0.05 * stiffness
ports = identity[:, [0, 25]]


def response(s):
    """Solve the equations of motion at each s."""
    s = s[:, None, None]
    return np.linalg.solve(s**2 * identity + s * damping + stiffness, ports)


r = rd.approximate(lambda s: ports.T @ response(s), (0.01j, 10j), rtol=1e-11)

s = 1j * np.geomspace(0.01, 10, 1000)
sensitivity = r(s, nu=1)  # Shape (1000, 2, 2).

solved = response(s)
exact = -solved.mT @ (2 * s[:, None, None] * identity + damping) @ solved
peak = np.linalg.norm(sensitivity, 2, axis=(1, 2)).argmax()
print(r)
print(f"most sensitive at s = {s[peak].imag:.4f}i")
print(f"largest error: {np.abs(sensitivity - exact).max() / np.abs(exact).max():.1e}")
