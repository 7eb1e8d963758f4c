"""Tests of `ratderiv._calculus`."""
