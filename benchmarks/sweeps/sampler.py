"""`Sampler` and ``approximate(max_calls=...)``, on what their users vary.

The reference is the exact function. Each function is written in a variable u of unit size, and the
domain is x = offset + unit * u. Every feature leaves a trace at some distance from itself, since no
sampler can find a narrow peak without tails.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

import ratderiv as rd

from .cases import Case, pick

COUNT = 400
#: Times rtol. The manual tells users to ask for a tenth of the error that they need.
ALLOWANCE = 10
#: No function here needs half as many calls, so a sampler that gets this far would never stop.
MOST_CALLS = 600

#: Functions on 0 <= u <= 1, with a feature of width w at c.
ON_A_SEGMENT = {
    "step": lambda u, c, w: 1 - np.tanh((u - c) / w),
    "step on a wave": lambda u, c, w: np.sin(3 * u) + np.tanh((u - c) / w),
    "small step": lambda u, c, w: 1 + 0.03 * special.erf((u - c) / w),
    "ramp": lambda u, c, w: w * np.logaddexp(0, (u - c) / w),
    "boundary layer": lambda u, c, w: u + np.exp(-np.abs(u - round(c)) / w),
    "peak": lambda u, c, w: 1 / (1 + ((u - c) / w) ** 2),
    "resonance": lambda u, c, w: np.exp(2j * u) + w / (u - c + 1j * w),
    "root": lambda u, c, w: np.sqrt(np.abs(u - round(c)) + w**2),
    "wave": lambda u, c, w: np.cos(20 * c * u + 1),
    "two outputs": lambda u, c, w: np.stack([np.exp(u), np.arctan((u - c) / w)], axis=-1),
}
#: Functions on the whole line, with one limit at both ends.
ON_A_LINE = {
    "low pass": lambda u, c, w: 1 / (1 + 10 * w * 1j * u - u**2),
    "band pass": lambda u, c, w: 1j * u / (1 + 10 * w * 1j * u - u**2),
    "notch": lambda u, c, w: (1 - u**2) / (1 + 10 * w * 1j * u - u**2),
    "two time constants": lambda u, c, w: 1 / (1 + 1j * u) + 1 / (1 + 1j * u * w**3),
    "Gaussian": lambda u, c, w: np.exp(-((u - c) ** 2)),
}
ON_A_HALF_LINE = ON_A_LINE | {
    "decay": lambda u, c, w: np.exp(-u),
    "pulse": lambda u, c, w: u * np.exp(-u),
    "Fermi edge": lambda u, c, w: special.expit(20 * c - u),
    "saturation": lambda u, c, w: np.arctan(u),
}
#: Functions on closed curves around the origin, which touch the unit circle from inside.
ON_A_LOOP = {
    "pole": lambda u, c, w: np.exp(u) + w / (u - (1 + w) * np.exp(2j * np.pi * c)),
    "branch point": lambda u, c, w: np.sqrt(1 + w - u * np.exp(2j * np.pi * c)),
}


class Problem(NamedTuple):
    name: str
    f: Callable
    domain: object
    #: Points of the domain that resolve the function.
    grid: np.ndarray
    #: The largest size of a point of interest, over the scale on which the function is written.
    offset: float


def draw_problem(rng):
    kind = pick(rng, ["segment"] * 5 + ["half line"] * 3 + ["line", "loop"])
    unit = pick(rng, [1.0, 10 ** rng.uniform(-12, 12), 10 ** rng.uniform(-12, 12)])
    offset = pick(rng, [0, 0, 0, -1, 1 / 3, -20 / 3, 1e3, 1e6])
    direction, w = pick(rng, [1, 1, -1, 1j]), 10 ** rng.uniform(-2.7, -1)
    c = pick(rng, [rng.uniform(), rng.uniform(0, 0.1), rng.uniform(0.9, 1), 0, 1])
    if kind == "segment":
        name, g = pick(rng, ON_A_SEGMENT)
        ends = np.geomspace(1e-7, 1, 200)
        u = np.r_[np.linspace(0, 1, 2001), c + w * np.linspace(-5, 5, 101), ends, 1 - ends]
        u, domain = u.clip(0, 1), tuple(direction * unit * (offset + np.array([0, 1])))
    elif kind == "loop":
        (name, g), direction = pick(rng, ON_A_LOOP), 1
        u, corners = np.exp(2j * np.pi * np.linspace(0, 1, 4001)), 1j ** np.arange(5)
        domain = rd.Circle(unit * offset, unit)
        if rng.random() < 0.3:
            u = np.interp(np.linspace(0, 4, 4001), np.arange(5), corners)
            domain = rd.Polygon(unit * (offset + corners[:4]))
    else:
        u = np.r_[0, np.geomspace(1e-9, 1e18, 2000), np.linspace(0, 3, 1000)]
        infinity = complex(0, np.inf) if direction == 1j else direction * np.inf
        if kind == "line":
            (name, g), offset = pick(rng, ON_A_LINE), 0
            u, domain = np.r_[-u, u], (-infinity, infinity)
        else:
            (name, g), domain = pick(rng, ON_A_HALF_LINE), (direction * unit * offset, infinity)

    def f(x):
        u = (x - direction * unit * offset) / (direction * unit)
        return g(u if kind == "loop" else np.real(u), c, w)

    name = f"{name} at {c:.3f} of width {w:.1e} on a {kind}, x = {direction} * {unit:.1e} * "
    grid = direction * unit * offset + direction * unit * u
    return Problem(f"{name}({offset:.3g} + u)", f, domain, grid, abs(offset))


def rounded(array, how):
    """Round to single precision, or to a number of significant digits."""
    if how is None:
        return array
    if how == "single":
        return array.astype(np.complex64 if np.iscomplexobj(array) else np.float32)
    if np.iscomplexobj(array):
        return rounded(array.real, how) + 1j * rounded(array.imag, how)
    return np.reshape([float(f"{item:.{how}g}") for item in array.flat], array.shape)


def ask_and_tell(rng, f, problem, rtol, batch, order, x_rounding, extras):
    """Run a sampler as a user with a queue of jobs would."""
    sampler, queue = rd.Sampler(problem.domain, rtol=rtol), []

    def tell(x):
        x = rounded(np.asarray(x), x_rounding)
        sampler.tell(x, f(x.astype(np.result_type(x, float))))

    if extras == "earlier samples":
        tell(rng.choice(problem.grid, rng.integers(1, 30)))
    while not sampler.done:
        if sampler.x.size > MOST_CALLS:
            raise RuntimeError("the sampler does not stop")
        queue.extend(sampler.ask(batch - len(queue)))
        if order == "together":
            tell(queue)
            queue.clear()
        else:
            tell([queue.pop({"oldest": 0, "newest": -1, "any": rng.integers(batch)}[order])])
        if extras == "repeats" and rng.random() < 0.2:
            tell([rng.choice(sampler.x)])
        if extras == "unasked samples" and rng.random() < 0.2:
            tell([rng.choice(problem.grid)])
    return sampler.result()


def within_budget(f, problem, rtol, budget, takes_scalars):
    calls = []

    def counted(x):
        calls.append(x)
        if takes_scalars and np.ndim(x):
            raise TypeError("x must be a number")
        return f(np.array([x]))[0] if takes_scalars else f(x)

    r = rd.approximate(counted, problem.domain, rtol=rtol, max_calls=budget)
    if len(calls) > budget:
        raise RuntimeError(f"there were {len(calls)} calls")
    return r


def case(seed):
    rng = np.random.default_rng(seed)
    problem, digits = draw_problem(rng), pick(rng, [2, 3, 4, 4, 6, 6, 8, 10])
    rtol, y_unit = 10.0**-digits, pick(rng, [1.0, 10 ** rng.uniform(-12, 12)])
    y_offset = pick(rng, [0, 0, 0, -2, 100])
    y_rounding = pick(rng, [None] * 5 + ["single", digits + 3, max(digits - 1, 3)])

    def exact(x):
        return y_unit * (y_offset + problem.f(x))

    def f(x):
        return rounded(exact(x), y_rounding)

    if rng.random() < 0.3:
        run, options = within_budget, (pick(rng, [10, 40, 200, 200, 200]), rng.random() < 0.5)
    else:
        # Points far from 0 need more digits, or they would not resolve the domain.
        x_digits = pick(rng, [5, 6, 9]) + int(np.log10(1 + problem.offset))
        options = (
            pick(rng, [1, 1, 2, 4, 8]),
            pick(rng, ["together", "together", "oldest", "newest", "any"]),
            pick(rng, [None, None, x_digits, "single" if problem.offset < 10 else None]),
            pick(rng, [None, None, "earlier samples", "repeats", "unasked samples"]),
        )

        def run(*arguments):
            return ask_and_tell(np.random.default_rng([seed, 1]), *arguments)

    def error():
        r, y = run(f, problem, rtol, *options), exact(problem.grid)
        return np.abs(r(problem.grid) - y).max() / np.abs(y).max()

    values = f"y = {y_unit:.1e} * ({y_offset} + f), rounded: {y_rounding}"
    return Case(f"{problem.name}, {values}, rtol {rtol:.0e}, {options}", error, ALLOWANCE * rtol)
