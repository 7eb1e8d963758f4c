"""Choosing the number of poles, the noise model and the outliers."""
