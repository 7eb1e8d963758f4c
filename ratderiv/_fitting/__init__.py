"""Building approximants from samples and from functions."""

from .api import approximate, fit
from .derivative_error import derivative_error

__all__ = ["approximate", "derivative_error", "fit"]
