"""The methods "aaa" and "thiele": from samples and options to a result."""

from dataclasses import replace

import numpy as np

from .._info import FitInfo
from ..rational import RationalFunction
from ..thiele import require_scalar_values
from .greedy.loop import Outcome, run_greedy
from .greedy.methods import AAA, METHODS, GreedyThiele
from .messages import missed_tolerance
from .options import EXACT, Options
from .regression.averaging import refined
from .result import Result
from .sampling.mesh import CUT
from .sampling.samples import Samples

#: Samples for each node of a barycentric function: four for each of its unknowns.
_DENSE_PER_NODE = 8


def interpolate(samples: Samples, options: Options) -> Result:
    """Run the greedy loop, and report on it."""
    return reported(greedy_outcome(samples, options), samples, options)


def tolerance(samples: Samples, options: Options) -> float:
    """Return `rtol`, or its default."""
    return EXACT * samples.epsilon if options.rtol is None else options.rtol


def greedy_outcome(samples: Samples, options: Options) -> Outcome:
    """Run the greedy loop."""
    kind, rtol = METHODS[options.method], tolerance(samples, options)
    if kind is GreedyThiele:
        require_scalar_values("the data", samples.y.reshape(-1, *samples.value_shape))
    outcome = run_greedy(kind(samples), rtol, options.max_nodes)
    if outcome.reason == "exhausted" and kind is GreedyThiele and not samples.can_grow:
        return _retry_with_midpoints(samples, rtol, options.max_nodes) or outcome
    if outcome.reason == "max_nodes" and kind is AAA and not samples.can_grow:
        # A fit that is cut short has no later steps to make up for an unlucky start.
        other = run_greedy(AAA(samples, balanced=False), rtol, options.max_nodes)
        return min(outcome, other, key=lambda each: (each.verdict.error > rtol, each.verdict.score))
    return outcome


def reported(
    outcome: Outcome, samples: Samples, options: Options, validation_error: float | None = None
) -> Result:
    """Return the function that the loop chose, with its report."""
    rtol = tolerance(samples, options)
    converged, verdict = outcome.reason == "converged", outcome.verdict
    facts = converged, verdict.error, np.array(outcome.errors), samples.domain
    info = FitInfo(*facts, method=options.method, validation_error=validation_error)
    complaint = None if converged else missed_tolerance(outcome, samples, rtol)
    return Result(verdict.function, info, complaint)


def in_form(
    r: RationalFunction, samples: Samples, options: Options
) -> tuple[RationalFunction, float]:
    """Return a barycentric function in the form of the method, and the error that this adds."""
    if options.method == "aaa":
        return r, 0.0
    x = samples.x
    if samples.domain is not None and not samples.can_grow:
        # Points between the samples pin the new form down there too.
        x = np.union1d(x, refined(x if x.size < _DENSE_PER_NODE * r.nodes.size else r.nodes))
    elif x.size < 2 * r.nodes.size:
        x = np.union1d(x, refined(r.nodes))
    y = r(x)
    exact = Samples(x[np.isfinite(y)], y[np.isfinite(y)], samples.domain)
    verdict = greedy_outcome(exact, options._replace(rtol=None)).verdict
    return verdict.function, verdict.error * exact.size / samples.size


def _retry_with_midpoints(samples: Samples, rtol: float, max_nodes: int) -> Outcome | None:
    """Add points from an AAA fit, for data that no Thiele fraction on its own points matches.

    Three samples of x² need degree (2, 1), and so a fourth node.
    """
    x = samples.x
    between = np.setdiff1d(x[:-1] + CUT * np.diff(x), x)
    values = run_greedy(AAA(samples), rtol, x.size).verdict.function(between)
    finite = np.isfinite(values)
    more = Samples(
        np.append(x, between[finite]), np.append(samples.y, values[finite]), samples.domain
    )
    outcome = run_greedy(GreedyThiele(more), rtol, max_nodes)
    error = float(samples.errors(outcome.verdict.function).max())
    if error > rtol:
        return None
    return outcome._replace(verdict=replace(outcome.verdict, error=error), reason="converged")
