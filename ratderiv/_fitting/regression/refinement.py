"""Least squares from good guesses of the poles, with no search for the degree or the noise.

`fit` and `approximate` use it to improve on an AAA interpolant.
"""

import numpy as np

from ..._info import FitInfo, flatten_uncertainty
from ..._types import Array
from ...barycentric import Barycentric
from .averaging import error_modes
from .options import RegressOptions
from .scaling import ScaledData
from .search.pole_moves import optimize_roughly
from .varpro.levenberg_marquardt import make_conjugate
from .varpro.model import fit_values


@np.errstate(all="ignore")  # A step that overflows is rejected like any other bad one.
def optimize_poles(x: Array, y: Array, poles: Array) -> tuple[Barycentric, FitInfo] | None:
    """Move the poles to a local minimum of the sum of squares, and return the fit and its report.

    Returns None if there are no more observations than unknowns, or if the fit breaks down.
    """
    data = ScaledData(x, y, None, RegressOptions(poles.size, True, drop_outliers=False))
    problem, poles = data.problem, poles / data.length
    if problem.spare_fraction(poles.size) <= 0:
        return None
    poles = make_conjugate(poles) if problem.is_real else poles
    if (model := fit_values(problem, poles, None)) is None:
        return None
    model = optimize_roughly(model)
    modes = flatten_uncertainty([data.modes_in_user_units(error_modes(model))], np.ones(1))
    error = float(data.errors(model).max())
    info = FitInfo(True, error, np.empty(0), None, data.noise(model), _modes=modes)
    return data.function(model), info
