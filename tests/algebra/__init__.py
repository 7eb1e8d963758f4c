"""Tests of `ratderiv._algebra`."""
