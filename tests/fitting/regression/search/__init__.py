"""Tests of `ratderiv._fitting.regression.search`."""
