"""Choosing the result of `fit` among several methods, by cross-validation."""
