"""Tests of `ratderiv._lanes`."""
