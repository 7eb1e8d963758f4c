"""Tests of `ratderiv._kernels`."""
