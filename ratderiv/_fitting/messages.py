"""The texts of the `ConvergenceWarning` that a fit gives when it falls short.

Each says what was reached, and what the user can do about it.
"""

import math

from .._types import Array
from ..rational import RationalFunction
from .greedy.loop import Outcome, Reason
from .sampling.samples import Samples

#: The advice for each reason why the greedy loop can stop short of the tolerance.
_ADVICE: dict[Reason, str] = {
    "pole": "Closer fits have poles where the domain allows none.",
    "noise": "It stopped at the noise level of the values; set rtol a little above that.",
    "stalled": "The error stopped falling: look for a jump or a pole there, or raise rtol.",
    "max_nodes": "It ran into max_nodes or degree: raise that or rtol, or look for a jump or pole.",
    "exhausted": "No further sample could be added: supply more, or try the other method.",
}


def _pole_advice(pole: complex) -> str:
    return (
        f"Closer fits have a pole near {pole if pole.imag else pole.real:.6g}, where the domain "
        "allows none: look for a pole or a jump there."
    )


def accuracy_message(r: RationalFunction, samples: Samples, rtol: float) -> str:
    """Say what a fit reached, and where it is worst."""
    errors = samples.errors(r)
    return (
        f"the fit reached a relative error of {samples.largest_error(r):.2e} with {r.nodes.size} "
        f"nodes, not rtol={rtol:.2e}; the error is largest at {samples.x[errors.argmax()]:.6g}."
    )


def missed_tolerance_message(outcome: Outcome, samples: Samples, rtol: float) -> str:
    """Say what a greedy fit reached, and what to do about it."""
    advice, pole = _ADVICE[outcome.reason], outcome.forbidden_pole
    if pole is not None and outcome.reason != "noise":
        advice = _pole_advice(pole)
    return f"{accuracy_message(outcome.best.function, samples, rtol)} {advice}"


def poor_validation_message(validation_error: float) -> str:
    """Say that a fit may be far off between its samples."""
    return (
        "the samples are too few to determine the fit between them: its validation error, from "
        f"leaving out one at a time, is {validation_error:.1e} of the largest value. Supply more "
        "samples where it changes fastest, or look for a bad sample, a jump or a pole there."
    )


def not_proven_best_message(
    errors: Array,
    samples: Samples,
    degree: int | tuple[int, int],
    bound: float,
    pole: complex | None,
) -> str:
    """Say that a minimax fit is not proven to be the best of its degree.

    `errors` are its errors at the samples, and `bound` is a lower bound on the best error. `pole`
    is where closer fits have a pole that the domain forbids, if they do.
    """
    advice = "Try another degree, or look for noise or a jump there."
    if pole is not None:
        advice = _pole_advice(pole)
    return (
        f"the fit may not be the best of degree {degree}: its relative error is "
        f"{errors.max():.2e}, and the least possible is only known to be at least {bound:.2e}; "
        f"the error is largest at {samples.x[errors.argmax()]:.6g}. {advice}"
    )


def best_misses_tolerance_message(error: float, degree: int | tuple[int, int], rtol: float) -> str:
    """Say that even the best function of its degree misses the tolerance."""
    return (
        f"the best fit of degree {degree} has a relative error of {error:.2e}, "
        f"not rtol={rtol:.2e}. Raise rtol, or allow a higher degree if that error is neither "
        "noise nor rounding error."
    )


def missed_derivative_message(nu: int, error: float, rtol: float, value_error: float) -> str:
    """Say that a derivative misses `rtol`. An infinite `error` could not be measured."""
    if error == math.inf:
        return (
            f"the error of the derivative of order {nu} cannot be measured against "
            f"rtol={rtol:.2e}, since the values of f cannot tell that derivative from zero; they "
            f"were fitted to {value_error:.2e}. Fit on a larger domain, or pass a lower nu."
        )
    return (
        f"the derivative of order {nu} reached a relative error of about {error:.2e}, not "
        f"rtol={rtol:.2e}, with the values fitted to {value_error:.2e}. Raise rtol, or fit on a "
        "larger domain than you need: derivatives lose most digits at its ends, and at a kink."
    )
