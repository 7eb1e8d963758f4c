"""Finding and removing spurious poles, or Froissart doublets, before a fit is returned.

A fit can match every sample and still have a pole and a zero side by side between two of them.
Such a pair hardly moves the values, and ruins the derivatives.

The test is our own. At a distance d, a pole adds about |residue| / d to the function. If that is
not well above the error of the fit at the distances where samples can see it, the data gives no
evidence for the pole. It is then spurious if it is near the domain, or where the domain forbids
poles. The constants are round choices: a stricter test removes faint true resonances, and a laxer
one leaves spikes in the derivatives.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np

from ..._floats import EPSILON
from ..._kernels.rough_poles import rough_poles
from ..._kernels.screening import MIN_SAMPLES_PER_GAP, NEAR_FRACTION, SIGNIFICANCE
from ..._lanes.calling import from_python
from ..._types import Array
from ...rational import RationalFunction, residues_at, zeros_of
from ...thiele import Thiele
from ..sampling.samples import Samples, is_on_curve
from .methods import Method

_rough_poles = from_python(rough_poles)

#: How many times a fit is checked at most, since removing one doublet can bring up another.
_MAX_ROUNDS = 4
#: The local error of a fit beside a pole is the largest at this many nearest samples.
_LOCAL_SAMPLES = 8
#: The least relative error that is believed. The rounding of the values allows less only by chance.
_ERROR_FLOOR = 4 * EPSILON


@dataclass(frozen=True, eq=False)
class CheckedFit:
    """An approximant, and what the check of its poles found."""

    function: RationalFunction
    #: Its largest relative error at the samples.
    error: float
    #: Whether some pole is within about a sample spacing of the samples.
    has_pole_among_samples: bool
    #: Its `poles`, if the check had to find them accurately.
    known_poles: Array | None = None
    #: By how much its worst spurious pole magnifies the error's slope; 1 if it has none.
    slope_penalty: float = 1.0
    #: Whether it is free of forbidden poles, and of spurious ones on the domain itself.
    acceptable: bool = True
    #: A forbidden pole that is too strong to be spurious: the function seems to have it.
    true_pole: complex | None = None

    @functools.cached_property
    def poles(self) -> Array:
        """Its poles, with those that only rounding keeps from infinity."""
        return _all_poles(self.function) if self.known_poles is None else self.known_poles

    @property
    def score(self) -> float:
        """The error times the slope penalty, by which fits are ranked. Smaller is better."""
        return max(self.error, EPSILON) * self.slope_penalty if self.acceptable else np.inf


def check_and_clean(
    r: RationalFunction, nodes: Array | None, error: float, method: Method
) -> list[CheckedFit]:
    """Check `r`, and then each function that is left by removing the spurious poles of the last.

    `nodes` are the indices of the nodes of `r`, and `error` is its error on the samples so far. The
    first item of the result is `r` itself.
    """
    fits = []
    for _ in range(_MAX_ROUNDS):
        fit, spurious = _check_poles(r, nodes, error, method.samples)
        fits.append(fit)
        if not spurious.size:
            break
        r, nodes = method.remove_poles(r, spurious), None
    return fits


def _all_poles(r: RationalFunction) -> Array:
    return zeros_of(r, of_numerator=False, all_nominal=True)


def _check_poles(
    r: RationalFunction, nodes: Array | None, level: float, samples: Samples, roughly: bool = True
) -> tuple[CheckedFit, Array]:
    """Return `r` with its findings, and its spurious poles.

    Poles are compared with the error `level` from before this check adds samples beside them. The
    error at those samples would be the effect of the poles themselves. Most fits have no pole near
    the domain, which estimates of the poles can show. Otherwise the check is repeated accurately.
    """
    poles, weights = np.empty(r.degree[1], complex), r.weights
    # The denominator does not depend on the values. They only tell the kernel the form.
    values = None if isinstance(r, Thiele) else weights
    roughly = roughly and _rough_poles(r.nodes, values, weights, poles, None)
    poles = poles if roughly else _all_poles(r)
    is_tested, is_among = np.zeros(0, bool), False
    if not samples.are_all_far(poles):
        (distances, spacings), forbidden = samples.locate(poles), samples.is_forbidden(poles)
        # The gap between nodes at a pole is the radius that holds two poles' share of the nodes:
        # about the distance to the second nearest node for AAA, and to the fourth for Thiele.
        gaps = np.abs(poles[:, None] - r.nodes)
        gaps.sort()
        gaps = gaps[:, min(2 * weights.size // (poles.size + 1), weights.size) - 1]
        scales = np.maximum(gaps, MIN_SAMPLES_PER_GAP * spacings)
        is_tested = forbidden | (distances < NEAR_FRACTION * scales)
        is_among = bool(np.count_nonzero(distances <= spacings))
    if roughly and np.count_nonzero(is_tested):
        return _check_poles(r, nodes, level, samples, roughly=False)
    samples.probe(r, poles, nodes)
    fit = CheckedFit(r, samples.largest_error(r), is_among, None if roughly else poles)
    if not np.count_nonzero(is_tested):
        return fit, poles[:0]

    # The distance at which a pole must be significant. On a continuum it is the gap between nodes.
    # For tabulated data it is enough that the pole stands out at the nearest samples.
    radii = gaps if samples.is_continuum else np.minimum(gaps, np.maximum(distances, spacings))
    arrays = poles, distances, spacings, forbidden, radii, scales
    poles, distances, spacings, forbidden, radii, scales = (array[is_tested] for array in arrays)
    residues = np.abs(residues_at(r, poles)).reshape(poles.size, -1).max(axis=1)
    # These are relative residues, less what the rounding of the pole alone can give a doublet.
    strengths = residues / samples.max_value - EPSILON * np.abs(poles)
    spurious = ~(strengths > SIGNIFICANCE * max(level, _ERROR_FLOOR) * radii)
    if (retested := spurious & ~forbidden).any():
        spurious[retested] = ~_exceed_local_error(r, poles[retested], strengths[retested], samples)
    if (~spurious & is_on_curve(poles, distances)).any():
        # The data has true poles on its curve, as tan x has. A spurious one there is then
        # penalised as if it were a sample spacing away, and does not rule out the fit.
        distances = np.maximum(distances, spacings)

    relative_distances = distances[spurious] / scales[spurious]
    penalty = 1 / max(relative_distances.min(initial=1), EPSILON)
    rules_out = forbidden | (spurious & is_on_curve(poles, distances))
    true_poles = poles[forbidden & ~spurious]
    true_pole = complex(true_poles[0]) if true_poles.size else None
    fit = replace(fit, slope_penalty=penalty, acceptable=not rules_out.any(), true_pole=true_pole)
    return fit, poles[spurious]


def _exceed_local_error(
    r: RationalFunction, poles: Array, strengths: Array, samples: Samples
) -> Array:
    """Tell which poles stand out from the error beside them, at two samples that are not nodes.

    `strengths` are their relative residues. A fit of too low a degree errs most where it lacks a
    pole. Judged by that error alone, it would lose the true poles that it has found.
    """
    is_spare = ~np.isin(samples.x, r.nodes)
    x, errors = samples.x[is_spare], samples.errors(r)[is_spare]
    is_significant = np.zeros(poles.size, bool)
    for k in range(poles.size if x.size > _LOCAL_SAMPLES else 0):
        distances = np.abs(x - poles[k])
        near = distances.argpartition([1, _LOCAL_SAMPLES])[:_LOCAL_SAMPLES]
        level = max(errors[near].max(), _ERROR_FLOOR)
        is_significant[k] = strengths[k] > SIGNIFICANCE * level * distances[near[1]]
    return is_significant
