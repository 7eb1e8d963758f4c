"""Tests of `ratderiv._fitting.regression.covariance`."""
