"""What a fit that falls short tells its user."""

from .greedy.loop import Outcome, Reason
from .sampling.samples import Samples

_POLE_ADVICE = (
    "Closer fits have a pole near {:.6g}, where the domain allows none: "
    "look for a pole or a jump there."
)
_ADVICE: dict[Reason, str] = {
    "pole": "Closer fits have poles where the domain allows none.",
    "noise": "It stopped at the noise level of the values; set rtol a little above that.",
    "stalled": "The error stopped falling: look for noise, a jump or a pole there, or raise rtol.",
    "max_nodes": "It ran into max_nodes: raise that or rtol, or look for a jump or a pole there.",
    "exhausted": "No further sample could be added: supply more, or try the other method.",
}


def missed_tolerance(outcome: Outcome, samples: Samples, rtol: float) -> str:
    """Say what a fit reached, where it is worst, and what to do about it."""
    r, error = outcome.verdict.function, outcome.verdict.error
    advice, pole = _ADVICE[outcome.reason], outcome.forbidden_pole
    if pole is not None and outcome.reason != "noise":
        advice = _POLE_ADVICE.format(pole if pole.imag else pole.real)
    where = samples.x[samples.errors(r).argmax()]
    return (
        f"the fit reached a relative error of {error:.2e} with {r.nodes.size} nodes, not "
        f"rtol={rtol:.2e}; the error is largest at {where:.6g}. {advice}"
    )
