"""Dividing out the zeros of f, for a relative error.

If f has k zeros, a function r with a finite relative error has them too. Let Z be the polynomial
with those zeros. Then r = Z s and f = Z g give

    (r - f) / f = (s - g) / g,

so the best r of type (m, n) is Z times the best s of type (m - k, n), with the same error.

Beside a zero, f / Z is 0 / 0, and a formula such as exp(x) - 2 has lost its digits. There the
quotient comes from a polynomial that matches f to its rounding error on a window around the zero.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev
from numpy.polynomial.chebyshev import chebpts1

from ..._algebra.zeros import scale_of
from ..._arguments.callables import Vectorized
from ..._arguments.caller import warn
from ..._floats import EPSILON
from ..._types import Array
from ...domains import Interval
from ...rational import RationalFunction
from ..sampling.samples import ContinuumSamples, Samples
from .basis import barycentric, exactly_of_type, fekete_rows, log_denominator, weights_from_logs
from .problem import Problem
from .weighting import zero_error

#: The degree of the polynomial beside a zero. It is fitted to twice as many points, so that its
#: residual shows its error.
_WINDOW_DEGREE = 8
_WINDOW_POINTS = chebpts1(2 * _WINDOW_DEGREE)
#: The widths that are tried, over the first. The last resolves even 1 + √x to rounding error.
_WINDOW_WIDTHS = 4.0 ** -np.arange(round(math.log(EPSILON**-2, 4)))
#: The points in each step of the search for a zero, which thus gains three or four bits.
_BRACKET_POINTS = 17
#: How far off the interval a zero is still shared, over the width of its window. Not sharing it
#: could lower the error by about the root of this, a tenth of the slack in the lower bound.
_BEYOND = 1e-12


class Zero(NamedTuple):
    """A zero of f. It lies at `node` + `offset`, which need not be a floating-point number."""

    node: complex
    offset: complex = 0.0
    order: int = 1
    #: f over the factor of this zero, in terms of x - `node`. Its domain is the window.
    model: Chebyshev | None = None
    #: The relative error of the model.
    error: float = 0.0


class Deflation:
    """The zeros of f that are known so far, and the samples of its `quotient` by them."""

    def __init__(self, samples: Samples) -> None:
        self._samples, self.quotient = samples, samples
        self.epsilon = samples.epsilon
        self.zeros: list[Zero] = []
        self._scales: list[float] = []
        #: On an interval, the sorted samples from before the search crowded them at the zeros.
        self._mesh = samples.x

    @property
    def count(self) -> int:
        """The degree of Z."""
        return sum(zero.order for zero in self.zeros)

    @property
    def error(self) -> float:
        """The relative error of the quotient, beyond that of the values of f."""
        return max((zero.error for zero in self.zeros), default=0.0)

    def extend(self, most: int) -> bool:
        """Divide out the zeros that the samples show, and tell whether there were new ones."""
        samples, known = self._samples, self.count
        if samples.y.shape[1] > 1:
            return False
        if not samples.can_grow:
            self._extend_on_data(most)
        elif isinstance(samples, ContinuumSamples) and _is_real_interval(samples):
            self._extend_on_interval(samples, most)
        return self.count > known

    def _extend_on_data(self, most: int) -> None:
        """Take the samples that are zero. A zero between two samples needs no care."""
        samples = self._samples
        is_kept = samples.y[:, 0] != 0
        if self.zeros or is_kept.all() or not is_kept.any():
            return
        x, y = samples.x[is_kept], samples.y[is_kept]
        for node in samples.x[~is_kept]:
            self._append(Zero(node), x, most)
        self.quotient = Samples(x, self._shaped(y[:, 0] / self.factor(x)), samples.domain)
        self.quotient.epsilon = samples.epsilon

    def _extend_on_interval(self, samples: ContinuumSamples, most: int) -> None:
        known = self.count
        if not known:
            samples.probe(barycentric(samples.x[:1], np.ones(1), np.ones(1)), np.empty(0))
            # Floating-point numbers are so dense at 0 that a search would hardly ever arrive.
            samples.add(samples.path.wrap(np.zeros(1)))
            self._mesh = np.sort(samples.x)
        while zero := self._next_zero():
            self._append(zero, self._mesh, most)
        if self.count > known:
            quotient = Vectorized("f", lambda x: self._shaped(self._divided(x)))
            self.quotient = ContinuumSamples(quotient, samples.domain)
            self.quotient.epsilon = max(samples.epsilon, self.error)

    def _append(self, zero: Zero, x: Array, most: int) -> None:
        self.zeros.append(zero)
        self._scales.append(scale_of(np.median(np.abs(x - zero.node))))  # So Z stays in range.
        if self.count > most:
            raise ValueError(
                "for a relative error the fit must share each zero of the function, but a "
                f"numerator of degree {most} has too few for that at {zero.node:.6g}; raise the "
                "degree, or pass a weight of your own"
            )

    def _shaped(self, values: Array) -> Array:
        return values.reshape(values.size, *self._samples.value_shape)

    def factor(self, x: Array, without: Zero | None = None) -> Array:
        """Return Z at `x`, if need be with one of its zeros replaced by 1."""
        product: Array = np.ones(x.size)
        for zero, scale in zip(self.zeros, self._scales, strict=True):
            gaps = 1.0 if zero is without else x - zero.node - zero.offset
            product = product * (gaps * scale) ** zero.order
        return product

    def _f(self, x: Array) -> Array:
        assert isinstance(self._samples, ContinuumSamples)
        rows = self._samples.add(x)  # On the real line, the parameter is x itself.
        return self._samples.y[rows, 0]

    def _divided(self, x: Array) -> Array:
        """Return f / Z on an interval."""
        tops, bottoms = self._f(x), self.factor(x)
        for zero in self.zeros:
            assert zero.model is not None
            (low, high), u = zero.model.domain, x - zero.node
            near = (low <= u) & (u <= high)
            tops[near], bottoms = zero.model(u[near]), bottoms.astype(tops.dtype)
            bottoms[near] = self.factor(x[near], without=zero)
        return tops / bottoms

    def _next_zero(self) -> Zero | None:
        """Find a zero of the present quotient, or raise if it has one that r cannot share."""
        x = np.sort(self._samples.x)
        g = self._divided(x)
        if _vanishes(g):
            node = self._narrowed(x, g)[0]
            if zero := self._modelled(node):
                return zero
            raise zero_error(
                node,
                "a rational function can share a zero only where f is smooth and behaves like a "
                "whole power of the distance",
            )
        # A zero of even order, or one that rounding has put just beyond an end, only makes a dip.
        around = np.lib.stride_tricks.sliding_window_view(np.pad(np.abs(g), 2, "edge"), 5)
        for k in np.flatnonzero((np.abs(g) == around.min(axis=1)) & _is_dip(around)):
            rows = slice(max(k - 1, 0), k + 2)
            node, is_zero = self._narrowed(x[rows], g[rows])
            if is_zero and (zero := self._modelled(node)) and self._is_on_interval(zero):
                return zero
        return None

    def _is_on_interval(self, zero: Zero) -> bool:
        assert zero.model is not None
        low, high = zero.model.domain
        return bool(
            abs(zero.offset - np.clip(zero.offset.real, low, high)) <= _BEYOND * (high - low)
        )

    def _narrowed(self, x: Array, g: Array) -> tuple[float, bool]:
        """Follow a change of sign or a dip down; tell whether it stays one to the last digit."""
        while g.all():
            k, changes = int(np.abs(g).argmin()), _sign_changes(g).tolist()
            first, last = (changes[0], changes[0] + 1) if changes else (max(k - 1, 0), k + 1)
            low, high = x[first], x[min(last, x.size - 1)]
            x = np.unique(np.linspace(low, high, _BRACKET_POINTS))
            g = self._divided(x)
            is_zero = _vanishes(g) or bool(_is_dip(np.abs(g)))
            if x.size < _BRACKET_POINTS or not is_zero:
                return x[np.abs(g).argmin()], is_zero
        # Rounding may make f zero on a stretch around the true zero, which is often 0.
        return x[g == 0][np.abs(x[g == 0]).argmin()], True

    def _modelled(self, node: float) -> Zero | None:
        """Shrink a window around a zero, until a polynomial matches f as well as it ever will."""
        start, end = self._mesh[[0, -1]]
        enough, best = math.sqrt(self._samples.epsilon), None
        # In the first window, the points are about as dense as those that check any fit.
        for width in np.median(np.abs(self._mesh - node)) / 4 * _WINDOW_WIDTHS:
            low, high = max(node - width, start), min(node + width, end)
            x = np.unique(low + (high - low) * (1 + _WINDOW_POINTS) / 2)
            if x.size < _WINDOW_POINTS.size:
                break
            # A point that falls by chance beside the zero would have few digits.
            x = x[np.abs(x - node) >= (x[0] - low) / 2]
            zero = _fitted(node, x, self._f(np.append(node, x)), (low - node, high - node))
            if zero and zero.error < (best.error if best else enough):
                best = zero
            elif best:
                break
        return best

    def restored(self, problem: Problem) -> RationalFunction:
        """Return Z times the best function of the quotient. The zeros are among its nodes."""
        s, excess = problem.best, problem.excess + self.count
        count = s.nodes.size - max(problem.excess, 0) + max(excess, 0)
        zeros = np.array([zero.node for zero in self.zeros])
        rows = np.flatnonzero(~np.isin(self.quotient.x, zeros))
        x = self.quotient.x[rows]
        # As in `Problem.best_nodes`, with the zeros chosen beforehand.
        merits = np.log(problem.weights(rows)[:, 0]) / 2 - log_denominator(s, x).real
        for zero in self.zeros:
            merits += np.log(np.abs(x - zero.node)) * (1 - zero.order / 2)
        nodes = np.sort(np.append(zeros, x[fekete_rows(x, merits, count - zeros.size)]))
        values = s(nodes, precision="extended").ravel() * self.factor(nodes)
        weights = weights_from_logs(nodes, log_denominator(s, nodes))
        if np.isrealobj(nodes) and np.isrealobj(s.weights):
            weights = weights.real
        values, weights = exactly_of_type(nodes, values, weights, excess)
        return barycentric(nodes, self._shaped(values), weights)

    def warn_of_multiple_zeros(self) -> None:
        """Warn where rounding will split a zero, since a node holds only a simple one exactly."""
        for zero in self.zeros:
            if zero.order > 1:
                warn(
                    f"f has a zero of order {zero.order} at {zero.node:.6g}, which rounding splits "
                    "in the fit, so very near it the relative error exceeds info.error; to avoid "
                    "that, divide out the zero and multiply the fit by it",
                    RuntimeWarning,
                )

    def errors(self, r: RationalFunction) -> Array:
        """Return the relative error of `r` at the samples of the quotient."""
        x = self.quotient.x
        f = self.factor(x) * self.quotient.y[:, 0]
        values = r(x).ravel().astype(self._samples.result_dtype)
        with np.errstate(all="ignore"):
            errors = np.where(values == f, 0, np.abs(values / f - 1))
        return np.nan_to_num(errors, nan=np.inf, posinf=np.inf) + self.error


def _is_real_interval(samples: Samples) -> bool:
    return isinstance(samples.domain, Interval) and np.isrealobj(samples.x)


def _sign_changes(g: Array) -> Array:
    return np.flatnonzero(np.diff(g.real > 0) & (not g.imag.any()))


def _vanishes(g: Array) -> bool:
    return not g.all() or bool(_sign_changes(g).size)


def _is_dip(sizes: Array) -> Array:
    """Tell whether sizes fall as beside a zero. A minimum above zero is flat at a fine scale."""
    return sizes.min(axis=-1) < sizes.max(axis=-1) / 2


def _fitted(node: float, x: Array, f: Array, window: tuple[float, float]) -> Zero | None:
    """Fit (u - offset)^order times a polynomial in u = x - node. `f` starts with f(node)."""
    u, at_node, f = x - node, f[0], f[1:]
    if not f.all():
        return None
    order = round(np.polyfit(np.log(np.abs(u)), np.log(np.abs(f)), 1)[0])
    with np.errstate(all="ignore"):
        offset, g = 0.0, (f - at_node) / u**order
        if order < 1 or not (np.abs(g / g.mean() - 1) < 1 / 3).all():  # Within a factor of 2.
            return None
    model = Chebyshev.fit(u, g, _WINDOW_DEGREE, window)
    # Each round multiplies the error of the offset by about its ratio to the least u.
    for _ in range(3 * bool(order == 1 and at_node)):
        offset = -at_node / model(0)
        g = f / (u - offset)
        model = Chebyshev.fit(u, g, _WINDOW_DEGREE, window)
    return Zero(node, offset, order, model, float(np.abs(model(u) / g - 1).max()))
