"""Tests of `ratderiv._fitting.regression.varpro`."""
