"""Quick reasons to doubt an interpolant. Exact data passes them at next to no cost."""

from typing import NamedTuple

import numpy as np

from .._types import Array
from ..rational import RationalFunction, residues_at
from .greedy.loop import Outcome, run_greedy
from .greedy.methods import AAA
from .greedy.vetting import Verdict
from .options import EXACT
from .sampling.decimals import last_decimals
from .sampling.noise import noise_level
from .sampling.samples import Samples

#: How many times the error an effect must be to count.
CLEAR = 10
#: Spacings. A pole that is nearer shapes the function between two samples.
NEAR = 2
_DIFFERENCES = 6
_SWING = 3  # Times the spread of the values.


class Doubts(NamedTuple):
    """What is suspicious about an interpolant."""

    #: Its poles near the samples that no spare sample confirms, and those beyond doubt.
    poles: Array
    trusted: Array
    #: Whether it strays far from the values, between the samples.
    swings: bool
    is_in_noise: bool

    def __bool__(self) -> bool:
        return bool(self.poles.size) or self.swings or self.is_in_noise


def doubts_about(outcome: Outcome, samples: Samples, rtol: float) -> Doubts:
    """Look for noise, and for what the interpolant does between the samples without evidence."""
    r, poles, is_in_noise = outcome.verdict.function, outcome.poles, _is_in_noise(outcome, samples)
    spare = samples.y.size - samples.y.shape[1] * (r.degree[0] + 1) - r.degree[1]
    is_tested = spare > 1 or (spare == 1 and not samples.are_symmetric())
    if samples.can_grow or (is_tested and not outcome.among_samples.any()):
        return Doubts(poles[:0], poles, False, is_in_noise)
    distances, spacings = samples.locate(poles)
    is_near = distances < (0.5 if is_tested else NEAR) * spacings
    if not is_near.any():
        return Doubts(poles[:0], poles, not is_tested and _swings(r, samples), is_in_noise)

    near, distances, spacings = poles[is_near], distances[is_near], spacings[is_near]
    strengths = np.abs(residues_at(r, near)).reshape(near.size, -1).max(axis=1) / samples.size
    # A pole is seen if a fit with spare samples has it, and those beyond the nearest two feel it.
    witness = outcome.verdict if is_tested else _with_spares(samples)
    step = last_decimals(samples.y, samples.epsilon).max() / samples.size
    is_seen = strengths > CLEAR * max(witness.error, step, samples.epsilon) * NEAR * spacings
    is_seen &= np.abs(near[:, None] - witness.poles).min(axis=1, initial=np.inf) < spacings / 2
    negligible = CLEAR * max(rtol, outcome.verdict.error, EXACT * samples.epsilon)
    is_doubtful = ~is_seen & ~(strengths < negligible * distances)
    is_tall = ~(strengths * samples.size < _reach(samples) * distances) & (distances < spacings / 2)
    swings = (is_doubtful & is_tall).any() or (
        not (is_tested or is_seen.any()) and _swings(r, samples)
    )
    return Doubts(
        near[is_doubtful], np.append(poles[~is_near], near[is_seen]), bool(swings), is_in_noise
    )


def _with_spares(samples: Samples) -> Verdict:
    """Return the best step of AAA that has two samples to spare."""
    count, components = samples.y.shape
    nodes = max(((count - 2) * components + 1) // (components + 1), 1)
    return run_greedy(AAA(samples), 0.0, nodes).closest


def _swings(r: RationalFunction, samples: Samples) -> bool:
    """Tell whether `r` strays far, midway between a sample and its two nearest neighbours."""
    x, middle = samples.x, samples.y.mean(axis=0)
    neighbours = np.abs(x[:, None] - x).argsort(axis=1)[:, 1:3]
    midway = r(((x[:, None] + x[neighbours]) / 2).ravel()).reshape(-1, samples.y.shape[1])
    return not np.abs(midway - middle).max(initial=0) <= _reach(samples)


def _reach(samples: Samples) -> float:
    """Return how far from the values' mean a function may go."""
    spread = np.abs(samples.y - samples.y.mean(axis=0)).max()
    return _SWING * spread + EXACT * samples.epsilon * samples.size


def _is_in_noise(outcome: Outcome, samples: Samples) -> bool:
    if samples.can_grow:
        return outcome.reason == "noise" and samples.path.is_bounded  # type: ignore[attr-defined]
    r, error = outcome.verdict.function, outcome.verdict.error
    if outcome.reason == "noise" or error <= EXACT * samples.epsilon:
        return outcome.reason == "noise"
    with np.errstate(invalid="ignore", over="ignore"):
        residuals = (r(samples.x).reshape(samples.y.shape) - samples.y) / samples.size
        ripple = np.abs(np.diff(residuals, _DIFFERENCES, axis=0)).max(initial=0)
    if outcome.reason == "converged" and ripple < error / CLEAR:
        return False  # The error is smooth, which is quick to see.
    noise = noise_at_worst(samples, np.abs(residuals).max(axis=1))
    if noise <= samples.epsilon:
        return False
    return error < CLEAR**2 * noise or outcome.reason != "converged"


def noise_at_worst(samples: Samples, errors: Array) -> float:
    """Return the noise that the samples show by themselves, where some errors are largest."""
    return noise_level(samples, errors.argsort()[-3:].tolist(), errors)
