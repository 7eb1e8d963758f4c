"""Building rational approximants from samples and from functions.

A call of `fit` or `approximate` passes through these, which is also the order to read them in:

1. `api` holds the two functions, and `options` checks their arguments.
2. `sampling/` cleans the user's data, or samples the user's function. Either gives a `Samples`.
3. `interpolation` runs the loop in `greedy/` on them, which is AAA or greedy Thiele interpolation.
4. `selection/` cross-validates that fit. If it may be poor between the samples, least squares
   (`regression/`) and other interpolants, such as Floater and Hormann's, are tried, and the best
   wins.
5. The winner returns as a `result.Result`. If it misses the tolerance, that carries one of the
   `messages`, which `api` issues as a warning.

Some arguments lead elsewhere:

- ``method="minimax"`` leads to `minimax/`, which starts from an AAA fit.
- ``dydx`` leads to `hermite`, which fits values and slopes together.
- ``nu`` leads to `derivative_tolerance`, which repeats the fit with tighter tolerances until
  `derivative_error` finds the derivative accurate enough.
- ``max_calls`` leads to `costly/`, where the `Sampler` chooses one point at a time.

`each/` fits many series at once.
`regress` and `pade` enter at `regression/api` and `pade/api`. `constraints/` enforces passivity and
shapes on a regression. `arithmetic` fits sums and products of two functions. `linalg` holds dense
solvers for all of these.

Unless a docstring says otherwise, an error is relative to the largest absolute value of the data.
"""

from .api import approximate, fit
from .costly.sampler import Sampler
from .derivative_error import derivative_error
from .each.api import fit_each, regress_each
from .pade import pade
from .regression.api import regress

__all__ = [
    "Sampler",
    "approximate",
    "derivative_error",
    "fit",
    "fit_each",
    "pade",
    "regress",
    "regress_each",
]
