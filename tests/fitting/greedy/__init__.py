"""Tests of `ratderiv._fitting.greedy`."""
