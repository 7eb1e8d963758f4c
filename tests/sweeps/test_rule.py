"""The rule of the sweeps must be able to fail."""

import json
import warnings

import numpy as np
import pytest

import ratderiv as rd
from benchmarks.sweeps.cases import Case, Judgement, judge


def warning(message, category):
    return lambda: warnings.warn(message, category, stacklevel=1) or 1.0


@pytest.mark.parametrize(
    ("error", "outcome"),
    [
        (lambda: 1e-4, "near"),
        (lambda: 1.0, "silent"),
        (lambda: np.nan, "silent"),
        (warning("left out a NaN", RuntimeWarning), "silent"),
        (warning("there is a pole", RuntimeWarning), "warned"),
        (warning("it stalled", rd.ConvergenceWarning), "warned"),
        (lambda: float("pole"), "refused"),
        (lambda: [][0], "unclear"),
        (lambda: 1 / (np.ones(1) / 0).item(), "unclear"),
    ],
)
def test_outcome(error, outcome):
    assert judge(Case("a case", error, 1e-3, "pole")).outcome == outcome


def test_judgement_in_single_precision_can_come_from_another_process():
    judgement = judge(Case("a case", lambda: np.float32(0.25), np.float32(0.5)))
    assert Judgement(*json.loads(json.dumps(judgement)))[:4] == ("a case", "near", 0.25, 0.5)
