"""Tests of `ratderiv._systems`."""
