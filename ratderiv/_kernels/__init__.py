"""The numerical kernels: the mathematics that numba compiles.

The evaluation of a rational function and its derivatives, in reading order:

- `barycentric`: the recurrence for derivatives of the barycentric form. It takes the function's
  arrays from `packing`, and the node nearest to each point from `nearest`.
- `values`: the ordinary barycentric formula, which is quicker if no derivative is wanted.
- `thiele`: the recurrence for derivatives of a continued fraction.
- `cardinal`: the recurrence for the rows of a differentiation matrix.
- `infinity`: the limits of both forms at infinite points.
- `point`: both recurrences with a scalar argument, for gufuncs and users' compiled code.
- `piecewise`: piecewise polynomials, for lookup tables and antiderivatives.
- `formulas`: the published formulas without any safeguard, for `ratderiv.formulas`.
- `results` and `scaling`: small functions that all of these use.

The inner loops of fitting and root finding, which Python calls directly:

- `greedy`: the loop of AAA and greedy Thiele, with its state in `progress`. Its steps are in `aaa`
  and `greedy_thiele`, and use `vectors`, `loewner`, `differences` and `residuals`. `cells` refines
  the mesh of a continuum.
- `series` and `least_squares`: fits of many series in one call, with the tests of `screening`.
- `aberth`, `rough_poles` and `polynomials`: poles and zeros.
- `lagrange` and `curves`: barycentric weights, Leja points, and distances to the samples.

To read a kernel, take each variable of the type `Block` as one number. It really holds a number for
each of several points, one in each lane of a SIMD vector, and arithmetic acts on all lanes at once.
A loop over ``start`` takes the points a block at a time, ``load`` and ``store`` move a block
between an array and the lanes, and ``where`` replaces ``if``. The last argument of many kernels,
`lanes`, is a block of zeros whose type selects the number of lanes and the precision.
`ratderiv._lanes` defines all this.

A *component* is one entry of an array-valued function, and the *span* is the largest distance of a
node from the first node. The annotations are for the reader: numba infers the real types.
"""

import importlib
import pkgutil
from typing import Any, TypeAlias

from .._lanes.compiling import compiling

#: A value of the numba type `Lanes`: one number for each point of a block.
Block: TypeAlias = Any

# All kernels are declared here, with the compiler on. Under NUMBA_DISABLE_JIT, `njit` would leave
# them as plain Python, in which lanes have no meaning.
with compiling():
    for _module in pkgutil.iter_modules(__path__, f"{__name__}."):
        importlib.import_module(_module.name)
