"""What the samples of a `Sampler` suggest."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from ..._types import Array
from ...domains import Domain, path_of
from ...rational import RationalFunction, zeros_of
from ..greedy.methods import AAA
from ..options import EXACT
from ..sampling.samples import ON_THE_CURVE, Samples

_RIVALS = 2
_FINEST = 1e-30  # Of the span. Near 0, floating point itself sets no limit.
_NEAR = 1e-6  # Of the span.


@dataclass(frozen=True, eq=False)
class Guess:
    """An AAA fit that may use up all samples, and the steps before it."""

    samples: Samples
    function: RationalFunction
    rivals: list[RationalFunction]
    #: The largest error at the samples after each step, and that which it aimed at.
    errors: list[float]
    aim: float

    @classmethod
    def of(cls, x: Array, y: Array, domain: Domain, aim: float, max_nodes: int) -> "Guess":
        """Add nodes until all samples are met, as at the latest an interpolant does."""
        x, last = np.unique(x[::-1], return_index=True)  # A point may have been told again.
        samples = Samples(x, y[::-1][last], domain)
        method, aim = AAA(samples), max(aim, 4 * samples.epsilon)
        steps: list[tuple[Array, Array]] = []
        errors: list[float] = []
        index = int(np.abs(samples.y - samples.y.mean(axis=0)).max(axis=1).argmax())
        while not errors or (errors[-1] > aim and len(steps) < min(max_nodes, x.size)):
            steps.append(method.add_node(index))
            error, index = method.survey(*steps[-1], aim)
            errors.append(error)
        end = int(np.argmin(errors)) + 1
        *rivals, r = (method.function(*step) for step in steps[max(end - 1 - _RIVALS, 0) : end])
        return cls(samples, r, rivals, errors, aim)

    @functools.cached_property
    def poles(self) -> Array:
        """Those of the fit."""
        return zeros_of(self.function, of_numerator=False, all_nominal=True)

    @functools.cached_property
    def flaws(self) -> Array:
        """Those among them that are on the domain."""
        return self._on_the_domain(self.poles)

    @functools.cached_property
    def error(self) -> float:
        """The largest at the samples."""
        return self.samples.largest_error(self.function)

    @np.errstate(all="ignore")
    def distances(self, x: Array, y: Array | float) -> Array:
        """Return how far the fit is from some values, over the largest sample, and at most 1."""
        gaps = np.abs(self.function(x) - y).reshape(x.size, -1).max(axis=1)
        return np.fmin(gaps / self.samples.size, 1)

    def doubts(self, x: Array) -> Array:
        """Return the distance to the nearest rival, whose own spurious poles then do not count."""
        gaps = [self.distances(x, r(x)) for r in self.rivals if r is not self.function]
        return np.min(gaps, axis=0) if gaps else np.zeros(x.size)

    def mended(self, enough: float) -> "Guess":
        """Remove the flaws, if that leaves an error at the samples that is small `enough`."""
        if not self.flaws.size:
            return self
        others = AAA(self.samples).without(self.function, self.flaws), *self.rivals[::-1]
        guesses = (replace(self, function=r) for r in others)
        clean = [
            (g.error, k, g) for k, g in enumerate(guesses) if g.error <= enough and not g.flaws.size
        ]
        return min(clean)[2] if clean else self

    def singularity(self) -> complex | None:
        """Return where the samples have closed in on a jump, or on a pole of the function."""
        x, sizes = self.samples.x, np.abs(self.samples.y).max(axis=1)
        span, gaps = np.abs(x - x[0]).max(), np.abs(np.diff(x))
        changes = np.abs(np.diff(self.samples.y, axis=0)).max(axis=1)
        is_closed = gaps < np.maximum(EXACT * np.spacing(np.abs(x[1:])), _FINEST * span)
        for k in np.flatnonzero(is_closed & (changes > _NEAR * sizes.max())):
            return x[k]
        top = x[sizes.argmax()]
        is_near = np.abs(x - top) < _NEAR * span
        has_pole = (np.abs(self.flaws - top) < _NEAR * span).any()
        return top if has_pole and (sizes[is_near] < sizes.max() / 2).any() else None

    def _on_the_domain(self, poles: Array) -> Array:
        assert self.samples.domain is not None
        path = path_of(self.samples.domain)
        return poles[(path.distance(poles) <= ON_THE_CURVE * np.abs(poles)) | path.on_side(poles)]
