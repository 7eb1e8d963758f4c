"""Balanced truncation: the fewest states that keep a response within a tolerance.

The Gramians are sums over the points where the response counts. For a stable system those make a
quadrature of the whole imaginary axis. Their factors are used and never the Gramians themselves,
which would lose half the digits.
"""

import bisect
from typing import NamedTuple

import numpy as np
import scipy  # Its linalg is slow to import, and loads on first use.

from .._floats import EPSILON
from .._types import Array
from .axis import axis_frequencies, phase_slopes

_POINTS_PER_POLE = 4


class System(NamedTuple):
    """C (xI - A)⁻¹ B + D."""

    a: Array
    b: Array
    c: Array
    d: Array

    def states(self, x: Array) -> Array:
        """Return (xI - A)⁻¹ B at each point."""
        if not self.a.size:
            return np.empty((x.size, *self.b.shape))
        upper, unitary = scipy.linalg.schur(self.a + 0j)
        shifted = np.asfortranarray(-upper)
        poles = upper.diagonal()
        inputs = unitary.conj().T @ self.b
        solved = np.empty((x.size, *self.b.shape), complex)
        for i, point in enumerate(x):
            np.fill_diagonal(shifted, point - poles)
            solved[i] = scipy.linalg.lapack.ztrtrs(shifted, inputs)[0]
        return unitary @ solved


def reduced(full: System, poles: Array, domain: Array, rtol: float, on_axis: bool) -> System:
    """Keep to `rtol` of the largest value on the `domain`; if `on_axis`, also on the whole axis."""
    is_real, is_stable = np.isrealobj(full.a), bool((poles.real < 0).all())
    x, weights = domain, np.ones(domain.size)
    if on_axis := on_axis and is_stable:
        frequencies = axis_frequencies(poles, _POINTS_PER_POLE, is_real)
        x = np.append(domain, 1j * np.append(frequencies, 0))
        weights = np.r_[np.zeros(domain.size), phase_slopes(poles, frequencies) ** -0.5, 0]
    states = full.states(x)
    wanted, used = full.c @ states, weights > 0
    limit = rtol * np.abs(wanted + full.d)[: domain.size].max()

    def factor(table: Array) -> Array:
        columns = np.hstack(list(table * weights[used, None, None]))
        columns = np.hstack([columns.real, columns.imag]) if is_real else columns
        return np.asarray(np.linalg.qr(columns.T, mode="r")).T

    dual = System(full.a.T, full.c.T, full.b.T, full.d.T)
    reachable, observable = factor(states[used]), factor(dual.states(x[used])).T
    left, hankel, right = np.linalg.svd(observable @ reachable, full_matrices=False)
    rank = int(np.count_nonzero(hankel > EPSILON * hankel[0]))
    roots = np.sqrt(hankel[:rank])
    into = (left[:, :rank] / roots).conj().T @ observable
    back = reachable @ (right[:rank].conj().T / roots)
    a, b, c = into @ full.a @ back, into @ full.b, full.c @ back

    def first(order: int) -> System:
        return System(a[:order, :order].copy(), b[:order].copy(), c[:, :order].copy(), full.d)

    def is_enough(order: int) -> bool:
        system = first(order)
        # The largest error on the axis may lie between the points, and a quarter higher.
        is_close = np.abs(system.c @ system.states(x) - wanted).max() <= limit / (1 + on_axis / 4)
        return bool(is_close and (not is_stable or (np.linalg.eigvals(system.a).real < 0).all()))

    # The error mostly falls with the order, until states of rounding size spoil it.
    low, high = 0, 1
    while not is_enough(min(high, rank)):
        if high >= rank:
            return full
        low, high = high + 1, high + 1 + high // 2
    order = low + bisect.bisect(range(low, min(high, rank)), False, key=is_enough)
    return first(order) if order < len(full.a) else full
