"""Tests of `ratderiv._fitting.sampling`."""
