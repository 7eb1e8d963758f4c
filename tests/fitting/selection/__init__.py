"""Tests of `ratderiv._fitting.selection`."""
