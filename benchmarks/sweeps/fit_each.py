"""The cases of `fit`, as members of a stack. Those with slopes go to `fit` itself."""

import ratderiv as rd

from . import fit

COUNT = fit.COUNT


def as_member(x, y, method, dydx):
    if dydx is not None or not hasattr(rd, "fit_each"):
        return rd.fit(x, y, method=method, dydx=dydx)
    return rd.fit_each(x, y[None], method=method)[0]


def case(seed):
    return fit.case(seed, as_member)
