"""Tests of `ratderiv._fitting.minimax`."""
