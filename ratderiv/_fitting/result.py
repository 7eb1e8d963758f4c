"""What each way of fitting hands back to `fit` and `approximate`."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._info import FitInfo
from ..rational import RationalFunction, assemble
from .options import Options


class Result(NamedTuple):
    """A function and its report."""

    #: The fit. It does not carry `info` yet.
    function: RationalFunction
    #: What the user will find at ``r.info``.
    info: FitInfo
    #: The text of the `ConvergenceWarning`, if one is due.
    message: str | None

    def accept_if_no_tolerance(self, options: Options) -> "Result":
        """Mark the fit as converged and drop its warning, if the user gave only a degree."""
        if not options.has_no_tolerance:
            return self
        return Result(self.function, replace(self.info, converged=True), None)

    def with_dtype(self, dtype: np.dtype[Any]) -> "Result":
        """Give the function, which was fitted in double precision, the dtype of the data."""
        r = self.function
        if r.dtype == dtype:
            return self
        return self._replace(function=assemble(type(r), r.nodes, r.values, r.weights, dtype))
