"""Rational functions and their derivatives of any order, stable and fast.

These functions build a rational function:

- `approximate`, from a function on an `Interval`, `Circle`, `Polygon` or `Curve`;
- `fit`, from accurate samples, and `regress`, from noisy ones;
- `Sampler`, from a costly function, at points that it chooses a few at a time;
- `pade`, from a Taylor series;
- `from_scipy`, from a SciPy interpolant, and `load`, from a saved file.

The result is a `Barycentric` or a `Thiele`. Both are a `RationalFunction`, which evaluates
derivatives, integrates, finds poles and roots, and reports on its fit in a `FitInfo`.
`derivative_error` checks a derivative against the original function, and `plot` draws fits. `jit`,
`gufuncs` and `to_jax` evaluate in numba, NumPy and JAX code, and `formulas` has alternative
formulas for derivatives, for comparison.

Examples
--------
>>> import numpy as np, ratderiv as rd
>>> r = rd.approximate(np.tanh, (-5, 5))
>>> print(r(0.0, nu=3).round(6))
-2.0
"""

from . import formulas, gufuncs, jax, jit, plot
from ._fitting import (
    Sampler,
    approximate,
    derivative_error,
    fit,
    fit_each,
    pade,
    regress,
    regress_each,
)
from ._info import ConvergenceWarning, FitInfo
from ._interop.files import load
from ._interop.jax import to_jax
from ._interop.scipy import from_scipy
from .barycentric import Barycentric
from .domains import Circle, Curve, Interval, Polygon
from .rational import RationalFunction
from .stack import Stack
from .thiele import Thiele

__version__ = "0.4.0"

__all__ = [
    "Barycentric",
    "Circle",
    "ConvergenceWarning",
    "Curve",
    "FitInfo",
    "Interval",
    "Polygon",
    "RationalFunction",
    "Sampler",
    "Stack",
    "Thiele",
    "approximate",
    "derivative_error",
    "fit",
    "fit_each",
    "formulas",
    "from_scipy",
    "gufuncs",
    "jax",
    "jit",
    "load",
    "pade",
    "plot",
    "regress",
    "regress_each",
    "to_jax",
]
