"""Tests of `ratderiv._evaluation`."""
