"""Print digests of results that must have the same bits on every CPU with fused multiply-add.

`.ci/arm` compares them. Fits and poles are left out, since LAPACK's and NumPy's last bits
vary. For the same reason the inputs come from a generator, not from `np.exp` or the like.
"""

import hashlib
import itertools

import numpy as np

import ratderiv as rd

from .helpers import FORMS

# Each takes half a minute to compile under emulation.
CASES = [("real", "double"), ("complex", "double"), ("real", "extended")]


def numbers(rng, count, is_complex):
    return (2 * rng.random(count * (1 + is_complex)) - 1).view(complex if is_complex else float)


def digest(array):
    parts = np.ascontiguousarray(array).view(array.real.dtype)
    # The sign of a NaN depends on the CPU, and means nothing.
    return hashlib.sha256(np.where(np.isnan(parts), np.nan, parts).tobytes()).hexdigest()[:16]


def results(form, kind, precision):
    rng = np.random.default_rng(0)
    nodes, values, weights = (numbers(rng, 23, kind == "complex") for _ in range(3))
    r = rd.Thiele(nodes, values) if form == "thiele" else rd.Barycentric(nodes, values, weights)
    hard = [*nodes, *(nodes + 2.0**-50), 0, 1e-310, 1e300, np.inf, -np.inf, np.nan]
    x = np.append(numbers(rng, 1001, kind == "complex"), hard)
    yield "weights", r.weights
    yield "scalars", np.array([r(point, 1, precision=precision) for point in x[::10].tolist()])
    yield "values", r(x, precision=precision)
    yield "derivatives", r.derivatives(x, 8, precision=precision)


if __name__ == "__main__":
    for form, (kind, precision) in itertools.product(FORMS, CASES):
        for name, result in results(form, kind, precision):
            assert np.isfinite(result).mean() > 0.9
            print(f"{form}, {kind}, {precision}, {name}: {digest(result)}")
