"""The first cases of the sweep over `regress`."""

import pytest

from benchmarks.sweeps.cases import FAULTS, judge
from benchmarks.sweeps.regress import case


@pytest.mark.parametrize("seed", range(20))
def test_fit_is_near_its_peer_or_says_why_not(seed):
    assert judge(case(seed)).outcome not in FAULTS
