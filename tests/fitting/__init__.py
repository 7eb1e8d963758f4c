"""Tests of `ratderiv._fitting`."""
