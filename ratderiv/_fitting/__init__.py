"""Building approximants from samples and from functions."""

from .api import approximate, fit
from .costly.sampler import Sampler
from .derivative_error import derivative_error
from .pade import pade
from .regression.api import regress

__all__ = ["Sampler", "approximate", "derivative_error", "fit", "pade", "regress"]
