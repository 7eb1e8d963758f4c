"""One case of a sweep, and the rule that judges it."""

import re
import time
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import ratderiv as rd

#: The outcomes that break the rule.
FAULTS = ("silent", "unclear")
OUTCOMES = ("near", "warned", "refused", *FAULTS)


class Case(NamedTuple):
    """An input, with the error that a plain peer or an exact reference allows on it."""

    #: What was drawn, in words.
    name: str
    #: Calls ratderiv, and returns the error of its result.
    error: Callable[[], float]
    allowed: float
    #: A pattern for the messages that name a true cause of failure on this input. The text of a
    #: `ConvergenceWarning` always counts.
    causes: str | None = None


class Judgement(NamedTuple):
    """What became of a case."""

    name: str
    #: "near": within the allowed error. "warned" or "refused": not so, and ratderiv said why.
    #: "silent": not so, and it did not. "unclear": an exception or a warning names no cause.
    outcome: str
    error: float
    allowed: float
    seconds: float
    message: str


def judge(case):
    """Run a case. Its result must be near the reference, or a message must name the cause."""

    def names_a_cause(message):
        return bool(case.causes and re.search(case.causes, str(message)))

    start = time.process_time()
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            error, failure = float(np.nan_to_num(case.error(), nan=np.inf, posinf=np.inf)), None
        except Exception as exception:
            error, failure = np.inf, exception
    messages = [each.message for each in caught]
    # NumPy words its floating-point warnings in this way, and they tell a user nothing.
    stray = [message for message in messages if " encountered in " in str(message)]
    causes = [m for m in messages if isinstance(m, rd.ConvergenceWarning) or names_a_cause(m)]
    if failure is not None:
        outcome, shown = "refused" if names_a_cause(failure) else "unclear", [repr(failure)]
    elif stray:
        outcome, shown = "unclear", stray
    elif error <= case.allowed:
        outcome, shown = "near", messages
    else:
        outcome, shown = "warned" if causes else "silent", causes or messages
    message = str(shown[0]) if shown else ""
    seconds = time.process_time() - start
    return Judgement(case.name, outcome, error, float(case.allowed), seconds, message)


def pick(rng, options):
    """Draw one item of a sequence, or one (key, value) pair of a dictionary."""
    items = list(options.items()) if isinstance(options, dict) else options
    return items[rng.integers(len(items))]
