"""The checks that an approximant must pass before it is returned.

It can match every sample and still hide a pole and a zero side by side between two of them.
Such a pair hardly moves the values and ruins the derivatives.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._floats import EPSILON
from ..._types import Array
from ...rational import RationalFunction, residues_at, zeros_of
from ..sampling.samples import ON_THE_CURVE, Samples
from .methods import Method

_ROUNDS = 4  # Removing one pair can bring up another.
_NEAR = 0.2  # A pole is near if its distance is below this share of the gap between nodes.
_SAMPLES_PER_GAP = 10  # Given data, no gap counts as narrower than this many samples.
_WEAK = 10  # A pole is weak if across that gap it adds less than this many times the error.
_WITNESSES = 8
_LEAST_LEVEL = 4 * EPSILON  # An error below the rounding of the values is luck.


@dataclass(frozen=True, eq=False)
class Verdict:
    """An approximant, and what the checks found."""

    function: RationalFunction
    error: float
    #: Its poles, with those that only rounding keeps from infinity.
    poles: Array
    #: For each pole, whether it is within about a sample spacing of the samples.
    among_samples: Array
    #: By how much its worst spurious pole magnifies the error's slope; 1 if it has none.
    harm: float = 1.0
    #: Whether it is free of forbidden poles, and of spurious ones on the domain itself.
    acceptable: bool = True
    #: A forbidden pole that is too strong to be spurious: the function seems to have it.
    true_pole: complex | None = None

    @property
    def score(self) -> float:
        """Smaller is better."""
        return max(self.error, EPSILON) * self.harm if self.acceptable else np.inf


def vet(r: RationalFunction, error: float, method: Method) -> list[Verdict]:
    """Check `r`, whose error is known so far, and what removing its spurious poles leaves."""
    verdicts = []
    for _ in range(_ROUNDS):
        verdict, spurious = _inspect(r, error, method.samples)
        verdicts.append(verdict)
        if not spurious.size:
            break
        r = method.without(r, spurious)
    return verdicts


def _inspect(r: RationalFunction, level: float, samples: Samples) -> tuple[Verdict, Array]:
    poles = zeros_of(r, of_numerator=False, all_nominal=True)
    samples.probe(r, poles)
    error = samples.largest_error(r)
    if samples.are_remote(poles):
        return Verdict(r, error, poles, np.zeros(poles.size, bool)), poles[:0]

    distances, spacings = samples.locate(poles)
    verdict = Verdict(r, error, poles, distances <= spacings)
    forbidden, nodes = samples.forbidden(poles), r.nodes
    gaps = np.abs(poles[:, None] - nodes)
    gaps.sort()
    gaps = gaps[:, min(2 * nodes.size // (poles.size + 1), nodes.size) - 1]
    scales = np.maximum(gaps, _SAMPLES_PER_GAP * spacings)
    suspect = forbidden | (distances < _NEAR * scales)
    if not np.count_nonzero(suspect):
        return verdict, poles[:0]
    # Given samples vouch for a pole that stands out at those beside it.
    reaches = gaps if samples.can_grow else np.minimum(gaps, np.maximum(distances, spacings))
    tables = poles, distances, spacings, forbidden, reaches, scales
    poles, distances, spacings, forbidden, reaches, scales = (table[suspect] for table in tables)
    residues = np.abs(residues_at(r, poles)).reshape(poles.size, -1).max(axis=1)
    strengths = residues / samples.size - EPSILON * np.abs(poles)  # Rounding a pole adds that.
    weak = ~(strengths > _WEAK * max(level, _LEAST_LEVEL) * reaches)
    if (doubted := weak & ~forbidden).any():
        weak[doubted] = ~_are_confirmed(r, poles[doubted], strengths[doubted], samples)
    if (~weak & (distances <= ON_THE_CURVE * np.abs(poles))).any():
        # The data has poles on its curve, so one more there is a flaw but no reason to refuse.
        distances = np.maximum(distances, spacings)

    closeness = distances[weak] / scales[weak]
    bad = forbidden | (weak & (distances <= ON_THE_CURVE * np.abs(poles)))
    harm = 1 / max(closeness.min(initial=1), EPSILON)
    true_pole = complex(poles[forbidden & ~weak][0]) if (forbidden & ~weak).any() else None
    return replace(verdict, harm=harm, acceptable=not bad.any(), true_pole=true_pole), poles[weak]


def _are_confirmed(r: RationalFunction, poles: Array, strengths: Array, samples: Samples) -> Array:
    """Tell which poles stand out from the error beside them, at two samples that are not nodes.

    A fit that is cut short errs most where it lacks a pole. That says nothing against the others.
    """
    is_spare = ~np.isin(samples.x, r.nodes)
    x, errors = samples.x[is_spare], samples.errors(r)[is_spare]
    confirmed = np.zeros(poles.size, bool)
    for k in range(poles.size if x.size > _WITNESSES else 0):
        distances = np.abs(x - poles[k])
        near = distances.argpartition([1, _WITNESSES])[:_WITNESSES]
        level = max(errors[near].max(), _LEAST_LEVEL)
        confirmed[k] = strengths[k] > _WEAK * level * distances[near[1]]
    return confirmed
