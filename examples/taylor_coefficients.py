"""Taylor coefficients of a special function, from its values on a circle.

Those of log Γ(1 + z) are known: -γ, then (-1)^m ζ(m) / m.
"""

import numpy as np
from scipy import special

import ratderiv as rd

# Inside a circle, derivatives are far more accurate than along an interval.
r = rd.approximate(lambda z: special.loggamma(1 + z), rd.Circle(0, 0.8).interior())
coefficients = r.taylor(0, 12).real

m = np.arange(2, 13)
exact = np.r_[0, -np.euler_gamma, (-1.0) ** m * special.zeta(m) / m]
for order, coefficient in enumerate(coefficients):
    print(f"{order:2} {coefficient:16.12f}")
print(f"largest error: {np.abs(coefficients - exact).max():.1e}")
