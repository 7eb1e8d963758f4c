"""What each way of fitting hands back to `fit` and `approximate`."""

from typing import NamedTuple

from .._info import FitInfo
from ..rational import RationalFunction


class Result(NamedTuple):
    """A function in double precision, and its report."""

    function: RationalFunction
    info: FitInfo
    #: The text of the `ConvergenceWarning`, if one is due.
    complaint: str | None
