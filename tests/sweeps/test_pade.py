"""The first cases of the sweep of `pade`."""

import pytest

from benchmarks.sweeps.cases import FAULTS, judge
from benchmarks.sweeps.pade import case

#: On a longer series, `pade` gives up some digits to have real nodes and no spurious poles. The
#: whole sweep lists the cases where that exceeds the allowance.
MOST_TERMS = 21


@pytest.mark.parametrize("seed", range(80))
def test_result_is_near_a_plain_peers(seed):
    assert judge(case(seed, MOST_TERMS)).outcome not in FAULTS
