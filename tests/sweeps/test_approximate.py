"""Some cases of the sweep of `approximate`."""

import pytest

from benchmarks.sweeps.approximate import case
from benchmarks.sweeps.cases import FAULTS, judge


@pytest.mark.parametrize("seed", range(5, 20))  # Case 4 takes half a minute.
def test_result_is_near_or_says_why_not(seed):
    judgement = judge(case(seed))
    assert judgement.outcome not in FAULTS, judgement
