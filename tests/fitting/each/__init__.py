"""Tests of `ratderiv._fitting.each`."""
