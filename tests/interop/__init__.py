"""Tests of `ratderiv._interop`."""
