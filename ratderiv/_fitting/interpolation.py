"""The methods "aaa" and "thiele": running the greedy loop, and making a `Result` of its outcome.

`interpolate` does both. `selection/` calls the two halves itself, and compares other methods in
between.
"""

from dataclasses import replace

import numpy as np

from .._floats import ROUNDING_EPSILONS
from .._info import FitInfo
from ..rational import RationalFunction
from ..thiele import require_scalar_values
from .greedy.loop import Outcome, run_greedy
from .greedy.methods import AAA, METHODS, GreedyThiele
from .messages import missed_tolerance_message
from .options import Options
from .regression.averaging import subdivide
from .result import Result
from .sampling.mesh import SPLIT_FRACTION
from .sampling.samples import Samples

#: Data is dense for a barycentric function if it has this many samples for each node, which is four
#: for each unknown.
_DENSE_PER_NODE = 8


def interpolate(samples: Samples, options: Options) -> Result:
    """Run the greedy loop, and report on it."""
    return result_from_outcome(run_interpolation(samples, options), samples, options)


def tolerance(samples: Samples, options: Options) -> float:
    """Return `rtol`, or its default."""
    return ROUNDING_EPSILONS * samples.epsilon if options.rtol is None else options.rtol


def run_interpolation(samples: Samples, options: Options) -> Outcome:
    """Run the greedy loop of the method, and once more in two cases where it falls short."""
    method_class, rtol = METHODS[options.method], tolerance(samples, options)
    if method_class is GreedyThiele:
        require_scalar_values("the data", samples.y.reshape(-1, *samples.value_shape))
    outcome = run_greedy(method_class(samples), rtol, options.max_nodes)
    if outcome.reason == "exhausted" and method_class is GreedyThiele and not samples.is_continuum:
        return _retry_with_midpoints(samples, rtol, options.max_nodes) or outcome
    if outcome.reason == "max_nodes" and method_class is AAA and not samples.is_continuum:
        # Scaling the columns can make the early steps worse, and a fit that is cut short has no
        # later steps to make up for it. So the better of the scaled and the unscaled run is kept.
        other = run_greedy(AAA(samples, balanced=False), rtol, options.max_nodes)
        return min(outcome, other, key=lambda each: (each.best.error > rtol, each.best.score))
    return outcome


def result_from_outcome(
    outcome: Outcome, samples: Samples, options: Options, validation_error: float | None = None
) -> Result:
    """Return the function that the loop chose, with its report."""
    rtol = tolerance(samples, options)
    converged, fit = outcome.reason == "converged", outcome.best
    facts = converged, fit.error, np.array(outcome.errors), samples.domain
    info = FitInfo(*facts, method=options.method, validation_error=validation_error)
    message = None if converged else missed_tolerance_message(outcome, samples, rtol)
    return Result(fit.function, info, message)


def convert_to_method_form(
    r: RationalFunction, samples: Samples, options: Options
) -> tuple[RationalFunction, float]:
    """Return a barycentric `r` in the form of the method, and the relative error that this adds.

    For Thiele, that means interpolating the values of `r` with a continued fraction.
    """
    if options.method == "aaa":
        return r, 0.0
    x = samples.x
    if samples.domain is not None and not samples.is_continuum:
        # Extra points make the two forms agree between the samples too. Dense data needs them
        # only between the nodes.
        x = np.union1d(x, subdivide(x if x.size < _DENSE_PER_NODE * r.nodes.size else r.nodes))
    elif x.size < 2 * r.nodes.size:  # A Thiele fraction needs twice as many nodes.
        x = np.union1d(x, subdivide(r.nodes))
    y = r(x)
    exact = Samples(x[np.isfinite(y)], y[np.isfinite(y)], samples.domain)
    fit = run_interpolation(exact, options._replace(rtol=None)).best
    return fit.function, fit.error * exact.max_value / samples.max_value


def _retry_with_midpoints(samples: Samples, rtol: float, max_nodes: int) -> Outcome | None:
    """Fit data that no Thiele fraction on its own points matches, or return None if that fails.

    Three samples of x², say, need degree (2, 1), and so a fourth node. An AAA fit supplies values
    for more nodes, near the middle of each gap.
    """
    x = samples.x
    between = np.setdiff1d(x[:-1] + SPLIT_FRACTION * np.diff(x), x)
    values = run_greedy(AAA(samples), rtol, x.size).best.function(between)
    finite = np.isfinite(values)
    augmented = Samples(
        np.append(x, between[finite]), np.append(samples.y, values[finite]), samples.domain
    )
    outcome = run_greedy(GreedyThiele(augmented), rtol, max_nodes)
    error = float(samples.errors(outcome.best.function).max())
    if error > rtol:
        return None
    return outcome._replace(best=replace(outcome.best, error=error), reason="converged")
