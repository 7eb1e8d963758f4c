"""The first cases of the sweep of `fit`."""

import pytest

from benchmarks.sweeps.cases import FAULTS, judge
from benchmarks.sweeps.fit import case


@pytest.mark.parametrize("seed", [*range(40), 206])
def test_result_is_near_or_says_why_not(seed):
    judgement = judge(case(seed))
    assert judgement.outcome not in FAULTS, judgement
