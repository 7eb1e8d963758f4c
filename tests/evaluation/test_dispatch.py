"""Every call of a function runs through a gufunc that `rd.gufuncs` also offers."""

import dataclasses

import numpy as np
import pytest

import ratderiv as rd
from ratderiv._evaluation.evaluable import evaluator_of

from ..helpers import FORMS, sample_function

X = np.linspace(-1, 1, 7)
CALLS = {
    "a scalar": lambda r: r(0.3, 1),
    "values": lambda r: r(X),
    "a list": lambda r: r([0.1, 0.2j], 2),
    "many orders": lambda r: r(X, [[0], [3]]),
    "derivatives": lambda r: r.derivatives(0.3, 2),
    "taylor": lambda r: r.taylor(X, 2),
    "extended": lambda r: r(X, precision="extended"),
    "into out": lambda r: r(X, out=np.empty(7, "f4")),
    "on threads": lambda r: r(np.linspace(-1, 1, 10**5), 1, workers=2),
    "a derivative": lambda r: r.derivative()(X),
}


class Intercepted(np.ndarray):
    """Nodes to which NumPy hands any ufunc that is called on them. They answer 42."""

    def __array_ufunc__(self, ufunc, method, *inputs, out):
        self.ufuncs.add(ufunc)
        out[0][...] = 42


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("form", FORMS)
def test_all_results_come_from_the_public_definition(form, name):
    r, ufuncs = sample_function(form), set()
    CALLS[name](r)
    memo = evaluator_of(r).memo
    for key, bound in memo.items():
        if dataclasses.is_dataclass(bound):
            nodes = bound.arrays[0].view(Intercepted)
            nodes.ufuncs = ufuncs
            memo[key] = dataclasses.replace(bound, arrays=(nodes, *bound.arrays[1:]))
    assert np.all(CALLS[name](r) == 42)
    public = getattr(rd.gufuncs, f"{form}_points")
    assert {(type(u), u.__name__, u.signature) for u in ufuncs} == {
        (np.ufunc, public.__name__, public.signature)
    }
    assert evaluator_of(r).recurrence.with_all_loops.ufunc is public
