"""Tests of `ratderiv._files`."""
