"""Tests of `ratderiv._fitting.pade`."""
