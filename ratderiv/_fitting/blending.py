"""The interpolant of samples on a line that has given poles, and no others on that line.

Floater and Hormann (2007) blend the polynomials through each d + 1 neighbours. That is barycentric,
with weights w_k, and has no real poles. With the weights q(x_k) w_k it interpolates f q and divides
by its interpolant of q, which is q itself if d is at least the degree of q.
"""

import numpy as np

from .._algebra.lagrange import lagrange_weights
from .._types import Array
from ..barycentric import Barycentric
from ..rational import assemble
from .sampling.samples import Samples


def blended(samples: Samples, *pole_sets: Array) -> Barycentric:
    """Interpolate, with the poles and the d that predict each inner sample best from the others."""
    order = np.argsort(samples.x if np.ptp(samples.x.real) else samples.x.imag)
    x, y = samples.x[order], samples.y[order]
    t = ((x - x[0]) / (x[-1] - x[0])).real

    def denominator(poles: Array) -> Array:
        factors = x[:, None] - poles
        q = (factors / np.abs(factors).max(axis=0)).prod(axis=1)
        return q.real if samples.dtype.kind == "f" else q

    def miss(choice: tuple[Array, int]) -> float:
        (q, d), total = choice, 0.0
        for k in range(1, x.size - 1):
            others = np.arange(x.size) != k
            terms = floater_hormann_weights(t[others], d) * q[others] / (t[k] - t[others])
            total += np.linalg.norm(terms @ (y[others] - y[k]) / samples.size / terms.sum()) ** 2
        return total

    choices = [(denominator(p), d) for p in pole_sets for d in range(p.size, x.size - 1)]
    if pole_sets[0].size >= x.size - 1:  # No sample can be left out.
        choices = []
    with np.errstate(all="ignore"):
        q, d = min(choices, key=miss, default=(denominator(pole_sets[0]), x.size - 1))
    values = y.reshape(-1, *samples.value_shape)
    return assemble(Barycentric, x, values, floater_hormann_weights(t, d) * q, samples.dtype)


def floater_hormann_weights(t: Array, d: int) -> Array:
    """Return those of the blend of degree `d`, on sorted real points."""
    windows = np.arange(t.size - d)[:, None] + np.arange(d + 1)
    weights, log_scales = lagrange_weights(t[windows])
    sizes = np.abs(weights) * np.exp(log_scales - log_scales.max())[:, None]
    return np.bincount(windows.ravel(), sizes.ravel()) * (-1.0) ** np.arange(t.size)
