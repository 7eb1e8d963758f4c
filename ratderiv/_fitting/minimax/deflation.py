"""Dividing out the zeros of f, for a relative error.

If f has k zeros, a function r with a finite relative error has them too. Let Z be the polynomial
with those zeros. Then r = Z s and f = Z g give

    (r - f) / f = (s - g) / g,

so the best r of type (m, n) is Z times the best s of type (m - k, n), with the same error.

Beside a zero, f / Z is 0 / 0, and a formula such as exp(x) - 2 has lost its digits. There the
quotient g comes from a local model: a polynomial that matches it to rounding error on a window
around the zero. The search for zeros and the local models are our own heuristics.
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
from .basis import (
    fekete_indices,
    log_denominator,
    make_barycentric,
    project_onto_type,
    weights_from_logs,
)
from .problem import Problem
from .weighting import zero_error

#: The degree of the local model of a zero. It is a round choice: a lower degree needs a narrower
#: window, where f has fewer digits.
_WINDOW_DEGREE = 8
#: Where the model is fitted, on [-1, 1]. With points to spare, its residual shows its error.
_WINDOW_POINTS = chebpts1(2 * _WINDOW_DEGREE)
#: The widths of window that are tried, relative to the first. The last is about ε², on which even 1
#: + √x is constant to rounding error.
_WINDOW_WIDTHS = 4.0 ** -np.arange(round(math.log(EPSILON**-2, 4)))
#: The number of points in each step of the search for a zero. A step keeps one or two of their 16
#: cells, and so gains three or four bits.
_BRACKET_POINTS = 17
#: How far outside the interval a zero is still divided out, relative to the width of its window. A
#: fit without that zero could have an error that is lower by about the square root of this, which
#: is a tenth of the allowance that `Problem.relative_errors` makes in the lower bound.
_MAX_DISTANCE_OUTSIDE = 1e-12


class Zero(NamedTuple):
    """A zero of f. It lies at `node` + `offset`, which need not be a floating-point number."""

    #: The floating-point number at or beside the zero, which becomes a node of the result.
    node: complex
    #: The small step from `node` to the true zero.
    offset: complex = 0.0
    #: The multiplicity.
    order: int = 1
    #: f / (u - `offset`)^`order` as a polynomial in u = x - `node`, whose domain is the window. A
    #: zero in given data has no model.
    model: Chebyshev | None = None
    #: The relative error of the model.
    error: float = 0.0


class Deflation:
    """The zeros of f that are known so far, and the samples `quotient` of g = f / Z."""

    def __init__(self, samples: Samples) -> None:
        self._samples, self.quotient = samples, samples
        self.epsilon = samples.epsilon
        self.zeros: list[Zero] = []
        #: For each zero, a power of two that multiplies its factor, so that Z stays in range.
        self._scales: list[float] = []
        #: On an interval, the sorted samples from before the search added many near the zeros.
        self._mesh = samples.x

    @property
    def count(self) -> int:
        """The degree of Z."""
        return sum(zero.order for zero in self.zeros)

    @property
    def error(self) -> float:
        """The relative error of the quotient, beyond that of the values of f."""
        return max((zero.error for zero in self.zeros), default=0.0)

    def extend(self, max_count: int) -> bool:
        """Divide out the zeros that the samples show, and tell whether there were new ones.

        More than `max_count` zeros in all, the degree of the numerator, raise a `ValueError`. Only
        scalar functions are handled, as given data or on a real interval.
        """
        samples, known = self._samples, self.count
        if samples.y.shape[1] > 1:
            return False
        if not samples.is_continuum:
            self._extend_on_data(max_count)
        elif isinstance(samples, ContinuumSamples) and _is_real_interval(samples):
            self._extend_on_interval(samples, max_count)
        return self.count > known

    def _extend_on_data(self, max_count: int) -> None:
        """Divide out the samples that are exactly zero.

        A change of sign between two samples is ignored, since no error is measured there.
        """
        samples = self._samples
        is_kept = samples.y[:, 0] != 0
        if self.zeros or is_kept.all() or not is_kept.any():
            return
        x, y = samples.x[is_kept], samples.y[is_kept]
        for node in samples.x[~is_kept]:
            self._append(Zero(node), x, max_count)
        self.quotient = Samples(
            x, self._reshape_values(y[:, 0] / self.zero_polynomial(x)), samples.domain
        )
        self.quotient.epsilon = samples.epsilon

    def _extend_on_interval(self, samples: ContinuumSamples, max_count: int) -> None:
        """Search the interval for zeros, and set up the sampling of the new quotient."""
        known = self.count
        if not known:
            # Sample on the fine mesh that checks any fit. A constant stands in for that fit.
            samples.probe(make_barycentric(samples.x[:1], np.ones(1), np.ones(1)), np.empty(0))
            # Sample at 0 too. Floating-point numbers are so dense there that a search would hardly
            # ever reach it.
            samples.add(samples.path.wrap(np.zeros(1)))
            self._mesh = np.sort(samples.x)
        while zero := self._next_zero():
            self._append(zero, self._mesh, max_count)
        if self.count > known:
            quotient = Vectorized("f", lambda x: self._reshape_values(self._evaluate_quotient(x)))
            self.quotient = ContinuumSamples(quotient, samples.domain)
            self.quotient.epsilon = max(samples.epsilon, self.error)

    def _append(self, zero: Zero, x: Array, max_count: int) -> None:
        """Record a zero, and scale its factor to be about 1 at typical points of `x`."""
        self.zeros.append(zero)
        self._scales.append(scale_of(np.median(np.abs(x - zero.node))))
        if self.count > max_count:
            raise ValueError(
                "for a relative error the fit must share each zero of the function, but a "
                f"numerator of degree {max_count} has too few for that at {zero.node:.6g}; "
                "raise the degree, or pass a weight of your own"
            )

    def _reshape_values(self, values: Array) -> Array:
        return values.reshape(values.size, *self._samples.value_shape)

    def zero_polynomial(self, x: Array, without: Zero | None = None) -> Array:
        """Return Z at `x`. For the zero `without`, x - zero is replaced by 1."""
        product: Array = np.ones(x.size)
        for zero, scale in zip(self.zeros, self._scales, strict=True):
            gaps = 1.0 if zero is without else x - zero.node - zero.offset
            product = product * (gaps * scale) ** zero.order
        return product

    def _sample_f(self, x: Array) -> Array:
        """Return f at real points, without calling it again where it is known."""
        assert isinstance(self._samples, ContinuumSamples)
        rows = self._samples.add(x)  # On the real line, the parameter is x itself.
        return self._samples.y[rows, 0]

    def _evaluate_quotient(self, x: Array) -> Array:
        """Return f / Z at points of the interval, from the local models where they apply."""
        numerators, denominators = self._sample_f(x), self.zero_polynomial(x)
        for zero in self.zeros:
            assert zero.model is not None
            (low, high), u = zero.model.domain, x - zero.node
            near = (low <= u) & (u <= high)
            numerators[near] = zero.model(u[near])
            denominators = denominators.astype(numerators.dtype)
            denominators[near] = self.zero_polynomial(x[near], without=zero)
        return numerators / denominators

    def _next_zero(self) -> Zero | None:
        """Return a zero of the current quotient, or None. Raise if r cannot share that zero."""
        x = np.sort(self._samples.x)
        g = self._evaluate_quotient(x)
        if _has_zero(g):
            node = self._refine_zero(x, g)[0]
            if zero := self._model_zero(node):
                return zero
            raise zero_error(
                node,
                "a rational function can share a zero only where f is smooth and behaves like a "
                "whole power of the distance",
            )
        # A zero of even order, or one that rounding has put just beyond an end, does not change the
        # sign. So examine each marked local minimum of |g| among five neighbouring samples.
        around = np.lib.stride_tricks.sliding_window_view(np.pad(np.abs(g), 2, "edge"), 5)
        for k in np.flatnonzero((np.abs(g) == around.min(axis=1)) & _is_dip(around)):
            rows = slice(max(k - 1, 0), k + 2)
            node, is_zero = self._refine_zero(x[rows], g[rows])
            if is_zero and (zero := self._model_zero(node)) and self._is_on_interval(zero):
                return zero
        return None

    def _is_on_interval(self, zero: Zero) -> bool:
        """Tell whether a zero lies on the interval, or negligibly far from it."""
        assert zero.model is not None
        low, high = zero.model.domain
        return bool(
            abs(zero.offset - np.clip(zero.offset.real, low, high))
            <= _MAX_DISTANCE_OUTSIDE * (high - low)
        )

    def _refine_zero(self, x: Array, g: Array) -> tuple[float, bool]:
        """Zoom in on a change of sign or a dip of the quotient, whose values at sorted `x` are `g`.

        Return the point where |g| is least, and whether it still looks like a zero when the bracket
        has shrunk to neighbouring floating-point numbers.
        """
        while g.all():
            k, changes = int(np.abs(g).argmin()), _sign_changes(g).tolist()
            first, last = (changes[0], changes[0] + 1) if changes else (max(k - 1, 0), k + 1)
            low, high = x[first], x[min(last, x.size - 1)]
            x = np.unique(np.linspace(low, high, _BRACKET_POINTS))
            g = self._evaluate_quotient(x)
            is_zero = _has_zero(g) or bool(_is_dip(np.abs(g)))
            if x.size < _BRACKET_POINTS or not is_zero:
                return x[np.abs(g).argmin()], is_zero
        # Rounding may make f zero on a stretch around the true zero, which is often 0.
        return x[g == 0][np.abs(x[g == 0]).argmin()], True

    def _model_zero(self, node: float) -> Zero | None:
        """Fit local models on ever smaller windows around `node`, while their error falls.

        Return the best, or None if none has half of the digits.
        """
        start, end = self._mesh[[0, -1]]
        max_error, best = math.sqrt(self._samples.epsilon), None
        # In the first window, the points are about as dense as those that check any fit.
        for width in np.median(np.abs(self._mesh - node)) / 4 * _WINDOW_WIDTHS:
            low, high = max(node - width, start), min(node + width, end)
            x = np.unique(low + (high - low) * (1 + _WINDOW_POINTS) / 2)
            if x.size < _WINDOW_POINTS.size:
                break
            # A point that falls by chance beside the zero would have few digits.
            x = x[np.abs(x - node) >= (x[0] - low) / 2]
            zero = _fit_zero_model(
                node, x, self._sample_f(np.append(node, x)), (low - node, high - node)
            )
            if zero and zero.error < (best.error if best else max_error):
                best = zero
            elif best:
                break
        return best

    def multiply_back(self, problem: Problem) -> RationalFunction:
        """Return r = Z s, where s is the best function of the problem for the quotient.

        The zeros are among the nodes of r, with the value 0, so that r vanishes there exactly.
        """
        s, excess = problem.best, problem.excess + self.count
        count = s.nodes.size - max(problem.excess, 0) + max(excess, 0)
        zeros = np.array([zero.node for zero in self.zeros])
        rows = np.flatnonzero(~np.isin(self.quotient.x, zeros))
        x = self.quotient.x[rows]
        # Choose the other nodes as `Problem.choose_nodes` does, given the nodes at the zeros.
        log_weights = np.log(problem.error_weights(rows)[:, 0]) / 2 - log_denominator(s, x).real
        for zero in self.zeros:
            log_weights += np.log(np.abs(x - zero.node)) * (1 - zero.order / 2)
        nodes = np.sort(np.append(zeros, x[fekete_indices(x, log_weights, count - zeros.size)]))
        values = s(nodes, precision="extended").ravel() * self.zero_polynomial(nodes)
        weights = weights_from_logs(nodes, log_denominator(s, nodes))
        if np.isrealobj(nodes) and np.isrealobj(s.weights):
            weights = weights.real
        values, weights = project_onto_type(nodes, values, weights, excess)
        return make_barycentric(nodes, self._reshape_values(values), weights)

    def warn_of_multiple_zeros(self) -> None:
        """Warn of each multiple zero. A node holds only a simple zero, so rounding splits it."""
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
        f = self.zero_polynomial(x) * self.quotient.y[:, 0]
        values = r(x).ravel().astype(self._samples.result_dtype)
        with np.errstate(all="ignore"):
            errors = np.where(values == f, 0, np.abs(values / f - 1))
        return np.nan_to_num(errors, nan=np.inf, posinf=np.inf) + self.error


def _is_real_interval(samples: Samples) -> bool:
    return isinstance(samples.domain, Interval) and np.isrealobj(samples.x)


def _sign_changes(g: Array) -> Array:
    """Return each k where g changes sign from k to k + 1. Complex values have no such k."""
    return np.flatnonzero(np.diff(g.real > 0) & (not g.imag.any()))


def _has_zero(g: Array) -> bool:
    return not g.all() or bool(_sign_changes(g).size)


def _is_dip(sizes: Array) -> Array:
    """Tell whether sizes vary by more than a factor of 2 along the last axis.

    Around a zero they do so at every scale, whereas a positive minimum is flat at a fine scale.
    """
    return sizes.min(axis=-1) < sizes.max(axis=-1) / 2


def _fit_zero_model(node: float, x: Array, f: Array, window: tuple[float, float]) -> Zero | None:
    """Fit f by (u - offset)^order times a polynomial in u = x - node.

    `f` holds f(node) and then the values at `x`, and `window` is the range of u. Return None if f
    does not behave like a whole positive power of u there.
    """
    u, at_node, f = x - node, f[0], f[1:]
    if not f.all():
        return None
    order = round(np.polyfit(np.log(np.abs(u)), np.log(np.abs(f)), 1)[0])
    with np.errstate(all="ignore"):
        offset, g = 0.0, (f - at_node) / u**order
        if order < 1 or not (np.abs(g / g.mean() - 1) < 1 / 3).all():  # Within a factor of 2.
            return None
    model = Chebyshev.fit(u, g, _WINDOW_DEGREE, window)
    # If f(node) is not quite 0, locate a simple zero by fixed-point iteration. Each round
    # multiplies the error of the offset by about its ratio to the least |u|.
    for _ in range(3 * bool(order == 1 and at_node)):
        offset = -at_node / model(0)
        g = f / (u - offset)
        model = Chebyshev.fit(u, g, _WINDOW_DEGREE, window)
    return Zero(node, offset, order, model, float(np.abs(model(u) / g - 1).max()))
