"""Tests of `ratderiv._fitting.constraints`."""
