"""Padé approximation of a Taylor series."""

from .api import pade

__all__ = ["pade"]
