"""Building approximants from samples and from functions."""

from .._calculus.arithmetic import refit_with
from .api import approximate, fit
from .combination import combine
from .costly.sampler import Sampler
from .derivative_error import derivative_error
from .pade import pade
from .regression.api import regress

__all__ = ["Sampler", "approximate", "derivative_error", "fit", "pade", "regress"]

refit_with(combine)
