"""Least squares by variable projection, for a given number of poles."""
