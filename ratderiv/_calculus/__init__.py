"""Integrals, solutions and arithmetic, for a function of either form."""
