"""A quick part of the sweep of `Sampler` and `max_calls`."""

import pytest

from benchmarks.sweeps.cases import FAULTS, judge
from benchmarks.sweeps.sampler import case


@pytest.mark.parametrize("seed", range(70))
def test_result_is_near_the_function_or_a_message_says_why(seed):
    judgement = judge(case(seed))
    assert judgement.outcome not in FAULTS, judgement
