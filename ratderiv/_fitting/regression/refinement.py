"""Least squares from good guesses of the poles, with no search for the degree or the noise."""

import numpy as np

from ..._info import FitInfo, packed
from ..._types import Array
from ...barycentric import Barycentric
from .averaging import modes_of
from .options import RegressOptions
from .scaling import ScaledData
from .search.pole_moves import settle
from .varpro.levenberg_marquardt import in_pairs
from .varpro.model import fitted


@np.errstate(all="ignore")  # A step that overflows is rejected like any other bad one.
def polished(x: Array, y: Array, poles: Array) -> tuple[Barycentric, FitInfo] | None:
    """Move the poles to a local minimum of the sum of squares. None if that breaks down."""
    statement = ScaledData(x, y, None, RegressOptions(poles.size, True, may_leave_out=False))
    problem, poles = statement.problem, poles / statement.length
    if problem.spare(poles.size) <= 0:
        return None
    if (model := fitted(problem, in_pairs(poles) if problem.is_real else poles, None)) is None:
        return None
    model = settle(model)
    modes = packed([statement.in_units(modes_of(model))], np.ones(1))
    error = float(statement.errors(model).max())
    info = FitInfo(True, error, np.empty(0), None, statement.noise(model), _modes=modes)
    return statement.function(model), info
