"""Functions for `approximate`. On a fine grid it must be within 30 times its tolerance."""

import numpy as np

import ratderiv as rd

from .cases import Case, pick
from .shapes import draw_shape, draw_units

COUNT = 150
_ENDS = np.geomspace(1e-7, 0.01, 200)
FINE = np.unique(np.r_[np.linspace(0, 1, 4001), _ENDS, 1 - _ENDS])


def case(seed):
    rng = np.random.default_rng([seed, 2])
    (shape, smooth), method = draw_shape(rng), pick(rng, ["aaa", "thiele"])
    form = pick(rng, ["exact"] * 3 + ["float32", "rounded", "scalars", "components"])
    units, rtol = draw_units(rng, form == "float32"), pick(rng, [None, None, 1e-3, 1e-6, 1e-10])
    place, width = pick(rng, [0, 1, *rng.uniform(size=3)]), 10 ** rng.uniform(-3, -1)
    feature, added = pick(
        rng,
        {
            "nothing": lambda u: 0 * u,
            "a line": lambda u: 1 / (1 + ((u - place) / width) ** 2),
            "a step": lambda u: np.tanh((u - place) / width),
            "a bend": lambda u: np.hypot(u - place, width),
        },
    )
    method = "aaa" if form == "components" else method

    def exact(x):
        u = units.fractions(np.asarray(x))
        y = units.values(smooth(u) + added(u))
        return np.stack([y, y * u], axis=-1) if form == "components" else y

    def f(x):
        y = exact(complex(x) if form == "scalars" and np.size(x) == 1 else x)
        if form == "scalars" and np.ndim(x):
            raise TypeError("only scalars, please")
        if form == "rounded":
            return (y / units.height).round(8) * units.height
        return y.astype("fF"[y.dtype.kind == "c"]) if form == "float32" else y

    ends, x = units.points(np.array([0.0, 1.0])), units.points(FINE)
    domain = tuple(ends[:: pick(rng, [1, -1])])
    epsilon = np.finfo("f" if form == "float32" else "d").eps
    allowed = 30 * max(rtol or 1000 * epsilon, epsilon, 1e-8 * (form == "rounded"))

    def error():
        r = rd.approximate(f, domain, method=method, rtol=rtol)
        return np.abs(r(x) - exact(x)).max() / np.abs(exact(x)).max()

    name = f"{shape} and {feature} of width {width:.0e} at {place:.2f}, {form}, {method}, {rtol=}"
    return Case(f"{name}, {units}", error, allowed)
