"""Some cases of the sweep of `fit_each`."""

import pytest

from benchmarks.sweeps.cases import FAULTS, judge
from benchmarks.sweeps.fit_each import case


@pytest.mark.parametrize("seed", range(40, 70))
def test_result_is_near_or_says_why_not(seed):
    judgement = judge(case(seed))
    assert judgement.outcome not in FAULTS, judgement
