"""Building approximants from samples and from functions."""

from .api import approximate, fit
from .trust import derivative_error

__all__ = ["approximate", "derivative_error", "fit"]
