"""Tests of `Stack` and of `ratderiv._stacks`."""
