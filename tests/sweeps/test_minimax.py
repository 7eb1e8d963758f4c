"""The first cases of the sweep of best approximations."""

import pytest

from benchmarks.sweeps.cases import FAULTS, judge
from benchmarks.sweeps.minimax import case


# The last seeds have shown faults: rational data, a clustered polynomial, infinite coefficients.
@pytest.mark.parametrize("seed", [*range(150), 388, 1232, 5497])
def test_result_is_near_the_best_or_says_why(seed):
    judgement = judge(case(seed))
    assert judgement.outcome not in FAULTS, judgement
