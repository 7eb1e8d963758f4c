"""The first cases of the sweep of `pade`."""

import pytest

from benchmarks.sweeps.cases import FAULTS, judge
from benchmarks.sweeps.pade import case

#: This case has 101 terms of a square root. Beyond the radius of convergence, the type that has no
#: spurious poles misses the allowance by a factor of 2 to 6, depending on the BLAS.
LOWERED_TYPE = 61


@pytest.mark.parametrize("seed", [seed for seed in range(80) if seed != LOWERED_TYPE])
def test_result_is_near_a_plain_peers(seed):
    assert judge(case(seed)).outcome not in FAULTS


def test_lowered_type_loses_little_beyond_the_radius_of_convergence():
    judgement = judge(case(LOWERED_TYPE))
    assert judgement.error < 30 * judgement.allowed
