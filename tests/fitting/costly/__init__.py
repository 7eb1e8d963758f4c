"""Tests of `ratderiv._fitting.costly`."""
