"""Tests of `ratderiv._arguments`."""
